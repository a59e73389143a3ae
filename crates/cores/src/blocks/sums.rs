//! Exact sums of products, on the multipliers that a [`Fold`] shares.
//!
//! ```text
//! a0 b0 ─▶ × ─▶ ± ─┐
//! a1 b1 ─▶ × ─▶ ± ─┼─▶ + ─▶ accumulate ─▶ finish ─▶ result
//! addend ──────────┘
//! ```

use ofdmgen_fixed::Range;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::fold::Operand;
use super::{Fold, Held, Job, add_tree};

/// The operands of the smallest DSP block among the targets, with their signs.
const DSP_WIDTH: u32 = 18;

/// A product, which is added or subtracted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Term {
    pub(crate) factors: [Held; 2],
    pub(crate) minus: bool,
}

/// One result.
#[derive(Debug, Clone)]
pub(crate) struct Sum {
    pub(crate) name: String,
    pub(crate) addend: Option<Held>,
    pub(crate) terms: Vec<Term>,
}

impl Sum {
    /// A single product.
    pub(crate) fn product(name: String, a: Held, b: Held) -> Self {
        Self { name, addend: None, terms: vec![Term { factors: [a, b], minus: false }] }
    }
}

/// The held parts of a complex value, or of its conjugate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pair {
    parts: [Held; 2],
    conjugated: bool,
}

impl Pair {
    pub(crate) fn new(parts: [Held; 2]) -> Self {
        Self { parts, conjugated: false }
    }

    pub(crate) fn conjugate_if(self, condition: bool) -> Self {
        Self { conjugated: self.conjugated != condition, ..self }
    }

    /// The terms of the product's real part, and those of its imaginary part.
    pub(crate) fn times(self, other: Self) -> [[Term; 2]; 2] {
        let term = |own: usize, others: usize, minus| Term { factors: [self.parts[own], other.parts[others]], minus };
        [
            [term(0, 0, false), term(1, 1, self.conjugated == other.conjugated)],
            [term(0, 1, other.conjugated), term(1, 0, self.conjugated)],
        ]
    }
}

/// The shape of a unit.
struct Unit {
    multipliers: usize,
    /// The cycles of a sum.
    steps: usize,
    /// Whether each multiplier's product is ever subtracted.
    subtracts: Vec<bool>,
    has_addend: bool,
}

impl Unit {
    /// The one that takes the fewest multipliers in all.
    fn new(fold: &Fold, sums: &[Sum]) -> Self {
        let terms = sums.iter().map(|sum| sum.terms.len()).fold(1, usize::max);
        let widths = (terms.div_ceil(fold.interval)..=terms).rev();
        let in_all = |width: &usize| width * fold.units(sums.len(), terms.div_ceil(*width));
        let multipliers = widths.min_by_key(in_all).expect("a multiplier for each term will do");
        let subtracts = |place| {
            sums.iter().flat_map(|sum| sum.terms.iter().skip(place).step_by(multipliers)).any(|term| term.minus)
        };
        Self {
            multipliers,
            steps: terms.div_ceil(multipliers),
            subtracts: (0..multipliers).map(subtracts).collect(),
            has_addend: sums.iter().any(|sum| sum.addend.is_some()),
        }
    }

    /// Each port, and what it gets in one step of a sum.
    fn operands(&self, sum: &Sum, step: usize) -> Vec<(String, Operand)> {
        let mut operands = Vec::new();
        for (place, subtracts) in self.subtracts.iter().enumerate() {
            let term = sum.terms.get(step * self.multipliers + place);
            let factor = |side: usize| term.map_or(Operand::Zero, |term| Operand::Value(term.factors[side]));
            operands.extend([(format!("a{place}"), factor(0)), (format!("b{place}"), factor(1))]);
            let minus = Operand::Flag(term.is_some_and(|term| term.minus));
            operands.extend(subtracts.then(|| (format!("minus{place}"), minus)));
        }
        let addend = sum.addend.filter(|_| step == 0).map_or(Operand::Zero, Operand::Value);
        operands.extend(self.has_addend.then(|| ("addend".to_owned(), addend)));
        operands.extend((self.steps > 1).then(|| ("first".to_owned(), Operand::Flag(step == 0))));
        operands
    }

    /// The exact sum, from the ports in the order of [`Self::operands`].
    fn build(&self, m: &mut Module, ports: Vec<Net>) -> Net {
        let mut ports = ports.into_iter();
        let mut next = || ports.next().expect("there is a port for each operand");
        let mut terms = Vec::new();
        for (place, subtracts) in self.subtracts.iter().enumerate() {
            let product = multiply(m, &format!("product{place}"), next(), next());
            let signed = |minus| m.stage(&format!("term{place}"), "", when(minus, -product).otherwise(product));
            terms.push(subtracts.then(&mut next).map_or(product, signed));
        }
        terms.extend(self.has_addend.then(&mut next));
        let total = add_tree(m, "terms", &terms);
        if self.steps == 1 {
            return total;
        }
        let ty = Type::holding(total.ty().range().summed(self.steps));
        let sum = m.declare("sum", ty, "over the steps so far").at(total.stage());
        let kept = m.wire("kept", "", when(next(), 0).otherwise(sum).typed(ty));
        m.update(sum, Value::from(kept + total).typed(ty));
        sum.at(total.stage() + 1)
    }
}

/// What a port of a unit is for.
fn meaning(port: &str) -> &'static str {
    match port.trim_end_matches(char::is_numeric) {
        "a" => "the first factor of a product",
        "b" => "its second factor",
        "minus" => "that product is subtracted",
        "first" => "a new sum starts",
        _ => "added to the products",
    }
}

/// A number as the sum of fields that each fit a DSP block.
pub(crate) fn dsp_fields(x: Net) -> Vec<Expr> {
    let (width, range) = (x.ty().width(), x.ty().range());
    let unsigned_width = DSP_WIDTH - 1;
    let count = (width - u32::from(range.is_signed())).div_ceil(unsigned_width);
    if count <= 1 {
        return vec![x.into()];
    }
    let field = |place: u32| {
        let low = place * unsigned_width;
        let (signed, width) =
            if place + 1 == count { (range.is_signed(), width - low) } else { (false, unsigned_width) };
        x.field(low, Type::holding(Range::of_bits(signed, width, range.frac_bits() - low as i32)))
    };
    (0..count).map(field).collect()
}

/// a · b. Synthesis would add the partial products of wide operands within the cycle, so they are registered here.
fn multiply(m: &mut Module, name: &str, a: Net, b: Net) -> Net {
    let pairs =
        Vec::from_iter(dsp_fields(a).into_iter().flat_map(|a| dsp_fields(b).into_iter().map(move |b| a.clone() * b)));
    let count = pairs.len();
    let partial = |(place, product)| {
        let product = m.stage(&super::indexed(name, &[("part", place, count)]), "", product);
        m.delay_to(product, product.stage() + 1)
    };
    let partials = Vec::from_iter(pairs.into_iter().enumerate().map(partial));
    if let [product] = partials[..] {
        return product;
    }
    let sum = add_tree(m, &format!("{name}_parts"), &partials);
    m.wire(name, "", Value::from(sum).typed(Type::holding(a.ty().range() * b.ty().range())))
}

impl Fold {
    /// The sums. `finish` makes the register `result` from an exact sum.
    pub(crate) fn sums(
        &mut self,
        m: &mut Module,
        (label, purpose): (&str, &str),
        sums: &[Sum],
        finish: impl FnOnce(&mut Module, Net) -> Net,
    ) -> Vec<Held> {
        let unit = Unit::new(self, sums);
        let ports = Vec::from_iter(unit.operands(&sums[0], 0).into_iter().map(|(port, _)| port));
        let step = |sum: &Sum, step| unit.operands(sum, step).into_iter().map(|(_, operand)| operand).collect();
        let job = |sum: &Sum| Job { name: sum.name.clone(), steps: (0..unit.steps).map(|n| step(sum, n)).collect() };
        let module = |parent: &Module, types: &[Type]| {
            let mut m = parent.child(label, purpose);
            let inputs = ports.iter().zip(types).map(|(port, ty)| m.input(port, *ty, meaning(port))).collect();
            let exact = unit.build(&mut m, inputs);
            let result = finish(&mut m, exact);
            m.output(result);
            m
        };
        self.share(m, label, (&ports, &["result".to_owned()]), &Vec::from_iter(sums.iter().map(job)), module).concat()
    }
}
