//! Interval arithmetic over one equation.

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Format, Range, Rounding};

use super::limits::{MAX_EXACT_BITS, TooWide, checked, int_bits};
use super::program::{Equation, Op};
use crate::Table;

/// The range with zero, on its own grid.
pub fn with_zero(range: Range) -> Range {
    range.union(Range::point(Fixed::new(0, range.frac_bits())))
}

/// Its one value, if it has no other.
pub fn only_value(range: Range) -> Option<Fixed> {
    (range.min() == range.max()).then_some(range.min())
}

/// The magnitudes of its values.
pub fn magnitudes(range: Range) -> Range {
    let least = range.min().max(-range.max()).max(Fixed::new(0, range.frac_bits()));
    Range::new(least, range.peak())
}

/// Whether a < b, if the ranges alone decide that.
pub fn is_less(a: Range, b: Range) -> Option<bool> {
    (a.max() < b.min() || a.min() >= b.max()).then_some(a.max() < b.min())
}

/// Whether a = b, if the ranges alone decide that.
pub fn is_equal(a: Range, b: Range) -> Option<bool> {
    let are_apart = a.max() < b.min() || b.max() < a.min();
    (are_apart || only_value(a).and(only_value(b)).is_some()).then_some(!are_apart)
}

/// The range of `pick(a, b)`, which is the lower or the higher.
pub fn extremes(a: Range, b: Range, pick: fn(Fixed, Fixed) -> Fixed) -> Range {
    Range::new(pick(a.min(), b.min()), pick(a.max(), b.max())).round(a.frac_bits().max(b.frac_bits()), Rounding::Floor)
}

fn flag(decided: Option<bool>) -> Range {
    let [low, high] = [false, true].map(|otherwise| Fixed::new(decided.unwrap_or(otherwise).into(), 0));
    Range::new(low, high)
}

/// What is known of the values that equations read.
#[derive(Debug, Clone)]
pub(super) struct Known {
    /// For each variable, its present value.
    pub(super) present: Vec<Range>,
    /// The same for its earlier values, which are zero at first.
    pub(super) past: Vec<Range>,
    /// For each constant that is computed with.
    pub(super) tables: Vec<Option<Table>>,
    pub(super) loads: Vec<Range>,
}

/// The ranges of an equation's operations.
pub(super) struct Intervals {
    pub(super) ops: Vec<Range>,
    /// Of both parts.
    pub(super) dividend: Range,
    /// It is above zero.
    pub(super) divisor: Option<Range>,
}

impl Known {
    fn table(&self, constant: usize) -> &Table {
        self.tables[constant].as_ref().expect("a constant that is read has a table")
    }

    pub(super) fn set(&mut self, variable: usize, range: Range) {
        self.present[variable] = range;
        self.past[variable] = with_zero(range);
    }

    /// The grid of a result never depends on how far its operands reach.
    fn of_op(&self, op: &Op, earlier: &[Range]) -> Result<Range, TooWide> {
        let both = |a: usize, b: usize| checked(earlier[a].union(earlier[b]));
        checked(match *op {
            Op::Number(raw, frac_bits) => Range::point(Fixed::new(raw, frac_bits)),
            Op::Constant(constant, place) => Range::point(self.table(constant).real(place).reduced()),
            Op::Loaded(load, _) => self.loads[load],
            Op::Tap(tap) if tap.delay == 0 => self.present[tap.variable],
            Op::Tap(tap) => self.past[tap.variable],
            Op::Lookup { constant, .. } => self.table(constant).signal.range,
            Op::Sum(ref terms) => {
                // The hardware may add them in any order.
                terms.iter().try_fold(earlier[terms[0].1], |all, (_, term)| checked(all.union(earlier[*term])))?;
                let signed = terms.iter().map(|(minus, term)| if *minus { -earlier[*term] } else { earlier[*term] });
                signed.reduce(|a, b| a + b).expect("a sum has a term")
            }
            Op::Product(a, b) if a == b => magnitudes(earlier[a]) * magnitudes(earlier[a]),
            Op::Product(a, b) => earlier[a] * earlier[b],
            Op::Abs(a) => magnitudes(earlier[a]),
            Op::Min(a, b) => both(a, b).map(|_| extremes(earlier[a], earlier[b], Ord::min))?,
            Op::Max(a, b) => both(a, b).map(|_| extremes(earlier[a], earlier[b], Ord::max))?,
            Op::Less(a, b) => both(a, b).map(|_| flag(is_less(earlier[a], earlier[b])))?,
            Op::Equal(a, b) => both(a, b).map(|_| flag(is_equal(earlier[a], earlier[b])))?,
            Op::Choice(condition, a, b) => match is_equal(earlier[condition], Range::point(Fixed::zero())) {
                Some(is_zero) => earlier[if is_zero { b } else { a }].round(both(a, b)?.frac_bits(), Rounding::Floor),
                None => both(a, b)?,
            },
        })
    }

    pub(super) fn of(&self, equation: &Equation) -> Result<Intervals, TooWide> {
        let mut ops = Vec::with_capacity(equation.ops.len());
        for op in &equation.ops {
            ops.push(self.of_op(op, &ops)?);
        }
        let dividend = equation.parts.iter().map(|part| ops[*part]).reduce(Range::union).expect("it has a part");
        let positive = |range: Range| {
            let least = range.min().max(Fixed::new(1, range.frac_bits()));
            Range::new(least, range.max().max(least))
        };
        Ok(Intervals { dividend: checked(dividend)?, divisor: equation.divisor.map(|node| positive(ops[node])), ops })
    }
}

impl Intervals {
    /// The divisor, if it never changes.
    pub(super) fn constant_divisor(&self) -> Option<Fixed> {
        self.divisor.and_then(only_value)
    }

    /// The range of the result, if that is a sum of products: it has no divisor but a power of two.
    pub(super) fn terminating(&self) -> Option<Range> {
        let Some(divisor) = self.divisor else { return Some(self.dividend) };
        let power = only_value(divisor)?.reduced();
        (power.raw() == Some(1)).then(|| self.dividend.scaled(power.frac_bits()))
    }

    /// The integer bits of the largest result, or one more.
    pub(super) fn int_bits(&self) -> i32 {
        let least_divisor = |divisor: Range| int_bits(Range::point(divisor.min())) - 2;
        self.terminating().map_or_else(|| int_bits(self.dividend) - self.divisor.map_or(0, least_divisor), int_bits)
    }

    /// The range of the result, as finely as rounding it to `format` needs.
    pub(super) fn exact(&self, format: Format) -> Result<Range, TooWide> {
        let Some(divisor) = self.divisor.filter(|_| self.terminating().is_none()) else {
            return checked(self.terminating().unwrap_or(self.dividend));
        };
        // A divider lines the divisor up with each bit of the result. A constant becomes a reciprocal, as long again.
        let above = int_bits(self.dividend).max(int_bits(divisor) + format.int_bits());
        let below = self.dividend.frac_bits().max(divisor.frac_bits() + format.frac_bits());
        let reciprocal = self.constant_divisor().map_or(0, |_| self.dividend.width(true) + divisor.width(true));
        if above + below + reciprocal as i32 > 2 * MAX_EXACT_BITS {
            return Err(TooWide);
        }
        let over = |divisor: Fixed| {
            let [low, high] =
                [self.dividend.min(), self.dividend.max()].map(|x| x.quotient(divisor, format.frac_bits()));
            Range::new(low, high)
        };
        Ok(over(divisor.min()).union(over(divisor.max())))
    }
}
