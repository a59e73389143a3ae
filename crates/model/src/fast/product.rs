use std::ops::{Add, Mul, Shl, Sub};

use super::FastSignal;
use crate::Monitor;
use crate::blocks::Product;

/// The fast path of [`Product`].
#[derive(Debug, Clone)]
pub(crate) struct FastProduct {
    conjugate: bool,
    /// a + b and c + d, in the three-multiplier form.
    pub(crate) operand_sums: Option<[FastSignal; 2]>,
    /// The products of a, those of b, that of the sums (or a's again), then the result's sum and its difference.
    pub(crate) stages: [FastSignal; 5],
    /// The shifts that line up the three products for the sum.
    sum_shifts: [u32; 3],
    difference_shifts: [u32; 2],
}

impl FastProduct {
    pub(crate) fn new(product: &Product) -> Option<Self> {
        let [x, y] = product.operands.map(|operand| operand.range);
        let [p, q] = product.products.map(|product| product.range);
        let cross = [FastSignal::new(product.products[0], x * y)?, FastSignal::new(product.products[1], x * y)?];
        let (operand_sums, third, sum) = match &product.sums {
            Some(sums) => {
                let [s, t] = sums.operands;
                let operands = [FastSignal::new(s, x + x)?, FastSignal::new(t, y + y)?];
                let r = sums.product.range;
                let partial = r.union(r - p).union(p).union(q);
                (Some(operands), FastSignal::new(sums.product, s.range * t.range)?, partial.union(r - p - q))
            }
            None => (None, cross[0], (p + q).union(p).union(q)),
        };
        let difference = (p - q).union(p).union(q);
        let [re, im] = product.result;
        let (of_sum, of_difference) = if product.conjugate { (re, im) } else { (im, re) };
        let results = [FastSignal::new(of_sum, sum)?, FastSignal::new(of_difference, difference)?];
        let fast_path = Self {
            conjugate: product.conjugate,
            operand_sums,
            stages: [cross[0], cross[1], third, results[0], results[1]],
            sum_shifts: [p, q, third.signal.range].map(|term| sum.frac_bits().abs_diff(term.frac_bits())),
            difference_shifts: [p, q].map(|term| difference.frac_bits().abs_diff(term.frac_bits())),
        };
        (fast_path.bits().max(x.width(true)).max(y.width(true)) <= 64).then_some(fast_path)
    }

    /// The least width of a lane for [`Self::combine`]. An operand may be cut to it: the product is still exact.
    pub(crate) fn bits(&self) -> u32 {
        let shifts = self.sum_shifts.iter().map(|shift| shift + 1);
        self.stages.iter().map(|stage| stage.lanes.bits()).chain(shifts).fold(0, u32::max)
    }

    /// The sum and the difference from each operand's two parts and their sum. `take` quantises to one of the stages.
    #[inline(always)]
    pub(crate) fn combine<V>(&self, [a, b, s]: [V; 3], [c, d, t]: [V; 3], mut take: impl FnMut(usize, V) -> V) -> [V; 2]
    where
        V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V> + Shl<u32, Output = V>,
    {
        let (ad, bc) = (take(0, a * d), take(1, b * c));
        let [p, q, r] = self.sum_shifts;
        let sum = if self.operand_sums.is_some() {
            (take(2, s * t) << r) - (ad << p) - (bc << q)
        } else {
            (take(0, a * c) << p) + (take(1, b * d) << q)
        };
        let [p, q] = self.difference_shifts;
        [take(3, sum), take(4, (ad << p) - (bc << q))]
    }

    /// The parts of operand 0 or 1 with their quantised sum, for an operand that enters `uses` products.
    #[inline(always)]
    pub(crate) fn operand(&self, which: usize, [re, im]: [i64; 2], uses: usize, monitor: &mut Monitor) -> [i64; 3] {
        [re, im, self.operand_sums.as_ref().map_or(0, |sums| sums[which].take(re + im, uses, monitor))]
    }

    pub(crate) fn apply(&self, x: [i64; 2], y: [i64; 2], monitor: &mut Monitor) -> [i64; 2] {
        let y = if self.conjugate { y } else { [y[1], y[0]] };
        let (x, y) = (self.operand(0, x, 1, monitor), self.operand(1, y, 1, monitor));
        let [sum, difference] = self.combine(x, y, |stage, exact| self.stages[stage].take(exact, 1, monitor));
        if self.conjugate { [sum, difference] } else { [difference, sum] }
    }
}
