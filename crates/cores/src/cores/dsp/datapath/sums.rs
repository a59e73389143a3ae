//! Sums of products: shifts and adds or multipliers, and then a tree of adders.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::dsp::datapath::magnitudes;
use ofdmgen_rtl::{Expr, Net, Value};

use super::pipeline::{MULTIPLIER, Pipeline, Source, adder};
use super::plan::{Atom, Linear};
use crate::blocks::{self, Fold, dsp_fields, signed_digits};

/// The bits of adders that cost as much as a DSP block, with their registers.
const BITS_OF_A_MULTIPLIER: usize = 64;
/// The signed operands of one DSP48. Wider products are split, so that registers can stand between their parts.
const WIDEST_OPERANDS: [u32; 2] = [18, 25];

/// A term, and whether it is subtracted.
pub(super) type Addend = (bool, Source);

/// A term that takes a multiplier.
#[derive(Debug, Clone, Copy)]
struct Product {
    minus: bool,
    /// The second may be a constant.
    factors: [Source; 2],
}

/// The terms of one sum.
pub(super) struct Terms {
    addends: Vec<Addend>,
    products: Vec<Product>,
    /// Of the result. The adders' own ranges are wider, as they take x and x / 2 for unrelated.
    range: Range,
}

/// `x` times a constant, as shifted copies.
pub(super) fn shifted_copies(x: Source, factor: Fixed) -> Vec<Addend> {
    signed_digits(factor).into_iter().map(|(minus, exponent)| (minus, x.scaled(exponent))).collect()
}

impl Terms {
    /// `sources` has each step that the sum reads. A multiplier serves `interval` products.
    pub(super) fn new(sum: &Linear, sources: &[Source], interval: usize) -> Self {
        let mut terms = Self { addends: Vec::new(), products: Vec::new(), range: Range::point(sum.constant) };
        let mut constant = sum.constant;
        for (atom, &factor) in &sum.terms {
            let (a, b, is_square) = match *atom {
                Atom::Value(a) => (sources[a], Source::Constant(Fixed::new(1, 0)), false),
                Atom::Product(a, b) => (sources[a], sources[b], a == b),
            };
            let range = if is_square { magnitudes(a.range()) * magnitudes(a.range()) } else { a.range() * b.range() };
            terms.range = terms.range + range * Range::point(factor);
            match (a, b) {
                (Source::Constant(a), Source::Constant(b)) => constant = constant + a * b * factor,
                (x, Source::Constant(by)) | (Source::Constant(by), x) => {
                    terms.add_multiple(x, (by * factor).reduced(), interval)
                }
                _ => terms
                    .products
                    .push(Product { minus: factor.is_negative(), factors: [a.scaled(-factor.frac_bits()), b] }),
            }
        }
        terms.addends.extend((!constant.is_zero()).then_some((false, Source::Constant(constant.reduced()))));
        terms
    }

    fn add_multiple(&mut self, x: Source, factor: Fixed, interval: usize) {
        let copies = shifted_copies(x, factor);
        let width = x.range().width(true);
        let blocks = width.div_ceil(WIDEST_OPERANDS[1]) as usize;
        if copies.len() <= 2 || (copies.len() - 1) * width as usize * interval <= blocks * BITS_OF_A_MULTIPLIER {
            self.addends.extend(copies);
        } else {
            self.products.push(Product { minus: false, factors: [x, Source::Constant(factor)] });
        }
    }
}

/// What products must have in common to take turns on a multiplier without widening it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    first_grid: i32,
    second: Operand,
    exponent: i32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Operand {
    OnGrid(i32),
    /// One of a set of constants that one port can take.
    Constant(usize),
}

/// The first set that takes `value` with no further DSP block. Each is given by the range of its constants.
fn constant_set(sets: &mut Vec<Range>, value: Fixed) -> usize {
    let blocks = |range: Range| (range.width(true) - 1).div_ceil(WIDEST_OPERANDS[0] - 1);
    let own = Range::point(value);
    let place = sets.iter().position(|set| blocks(set.union(own)) <= blocks(*set).max(blocks(own)));
    let place = place.unwrap_or(sets.len());
    sets.resize(sets.len().max(place + 1), own);
    sets[place] = sets[place].union(own);
    place
}

/// Takes the products out of the sums. Gives them by their shape, and then by the place of their sum.
fn batches(sums: &mut [Terms]) -> BTreeMap<Shape, BTreeMap<usize, Vec<Product>>> {
    let mut batches: BTreeMap<Shape, BTreeMap<usize, Vec<Product>>> = BTreeMap::new();
    let mut sets = Vec::new();
    for (place, sum) in sums.iter_mut().enumerate() {
        for product in std::mem::take(&mut sum.products) {
            let Source::Net { net, exponent, .. } = product.factors[0] else { unreachable!("a constant comes second") };
            let (second, further) = match product.factors[1] {
                Source::Net { net, exponent, .. } => (Operand::OnGrid(net.ty().range().frac_bits()), exponent),
                Source::Constant(value) => (Operand::Constant(constant_set(&mut sets, value)), 0),
            };
            let shape = Shape { first_grid: net.ty().range().frac_bits(), second, exponent: exponent + further };
            batches.entry(shape).or_default().entry(place).or_default().push(product);
        }
    }
    batches
}

impl Pipeline<'_> {
    /// The exact sum. The two terms that are ready first are added first, which balances the tree in time.
    pub(super) fn add_up(&mut self, name: &str, mut addends: Vec<Addend>) -> Source {
        // Equal arrivals keep their order, so that neighbours meet.
        let mut queue =
            BinaryHeap::from_iter((0..).zip(&addends).map(|(place, addend)| Reverse((addend.1.arrival(), place))));
        let name = &format!("{name}_sum");
        loop {
            let mut next = || queue.pop().map(|Reverse((_, place)): Reverse<(_, usize)>| addends[place]);
            let sum = match (next(), next()) {
                (None, _) => return Source::Constant(Fixed::zero()),
                (Some((false, sum)), None) => return sum,
                (Some((true, sum)), None) => return self.negated(name, sum),
                (Some((a_minus, a)), Some((b_minus, b))) if a_minus == b_minus => (
                    a_minus,
                    self.logic(name, [a, b], adder(a.range() + b.range()), |_, [a, b]| (Expr::from(a) + b).into()),
                ),
                (Some((false, a)), Some((_, b))) | (Some((true, b)), Some((_, a))) => (
                    false,
                    self.logic(name, [a, b], adder(a.range() - b.range()), |_, [a, b]| (Expr::from(a) - b).into()),
                ),
            };
            queue.push(Reverse((sum.1.arrival(), addends.len())));
            addends.push(sum);
        }
    }

    fn negated(&mut self, name: &str, x: Source) -> Source {
        self.logic(name, [x], adder(x.range()), |pipeline, [x]| (-pipeline.net(name, x)).into())
    }

    /// The net of a factor, and the exponent that goes with it.
    fn factor(&mut self, name: &str, factor: Source) -> (Net, i32) {
        match factor {
            Source::Net { net, exponent, .. } => (net, exponent),
            Source::Constant(value) => {
                (self.m.wire(&format!("{name}_factor"), &format!("{:.9}", value.to_f64()), value), 0)
            }
        }
    }

    /// The terms of a product on multipliers of its own.
    fn multiplied(&mut self, name: &str, Product { minus, factors }: Product) -> Vec<Addend> {
        let mut widths = factors.map(|factor| factor.range().width(true));
        widths.sort_unstable();
        let fits = widths.iter().zip(WIDEST_OPERANDS).all(|(width, widest)| *width <= widest);
        let (mut stage, mut delay) = factors.map(Source::arrival).into_iter().fold((0, 0), Ord::max);
        if delay > 0 && delay + MULTIPLIER > self.budget() {
            (stage, delay) = (stage + 1, 0);
        }
        let [(a, a_exponent), (b, b_exponent)] = factors.map(|factor| {
            let factor = self.at(factor, stage);
            self.factor(name, factor)
        });
        let [a, b] = [a, b].map(|net| if fits { vec![net.into()] } else { dsp_fields(net) });
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| a.clone() * b.clone()));
        let addend = |product: Expr| {
            let net = self.m.wire(&format!("{name}_product"), "", product).at(stage);
            let product = Source::Net { net, exponent: a_exponent + b_exponent, delay: delay + MULTIPLIER };
            // A DSP block reaches its highest rates only with two registers behind it.
            (minus, if MULTIPLIER > self.budget() { self.at(product, stage + 2) } else { product })
        };
        pairs.map(addend).collect()
    }

    /// Makes a multiplexer of each product with a factor of one unsigned bit, such as a comparison.
    fn gate_by_flags(&mut self, name: &str, sum: &mut Terms) {
        let is_flag = |factor: Source| factor.range().width(false) == 1 && !factor.range().is_signed();
        for product in std::mem::take(&mut sum.products) {
            let [a, b] = product.factors;
            let Some([flag, other]) = [[a, b], [b, a]].into_iter().find(|[flag, _]| is_flag(*flag)) else {
                sum.products.push(product);
                continue;
            };
            let gated = self.choice(name, [flag, other, Source::Constant(Fixed::zero())]);
            sum.addends.push((product.minus, gated.scaled(-flag.range().frac_bits())));
        }
    }

    /// Moves the products that can take turns onto shared multipliers.
    fn share(&mut self, name: &str, sums: &mut [Terms], interval: usize) {
        let mut fold = Fold::new(interval, self.valid);
        for (Shape { exponent, .. }, batch) in batches(sums) {
            if batch.values().map(Vec::len).sum::<usize>() == 1 {
                batch.into_iter().for_each(|(place, products)| sums[place].products.extend(products));
                continue;
            }
            let mut term = |product: &Product| {
                let stage = product.factors[0].arrival().0;
                let factors = product.factors.map(|factor| match self.factor(name, factor).0 {
                    net if matches!(factor, Source::Constant(_)) => fold.hold(&format!("{name}_factor"), net.at(stage)),
                    net => fold.hold(&format!("{name}_operand"), net),
                });
                blocks::Term { factors, minus: product.minus }
            };
            let sum = |products: &Vec<Product>| blocks::Sum {
                name: name.to_owned(),
                addend: None,
                terms: products.iter().map(&mut term).collect(),
            };
            let shared = Vec::from_iter(batch.values().map(sum));
            let label = self.m.free_name(&format!("{name}_multipliers"));
            let purpose = format!("Sums of products for `{name}`, which take turns.");
            let results =
                fold.sums(self.m, (&label, &purpose), &shared, |m, exact| m.wire("result", "", Value::from(exact)));
            for (place, result) in batch.into_keys().zip(results) {
                sums[place]
                    .addends
                    .push((false, Source::registered(fold.together(self.m, &[result])[0]).scaled(exponent)));
            }
        }
    }

    /// The sums, whose products share multipliers if `interval` is above 1.
    pub(super) fn sums(&mut self, name: &str, mut sums: Vec<Terms>, interval: usize) -> Vec<Source> {
        sums.iter_mut().for_each(|sum| self.gate_by_flags(name, sum));
        if interval > 1 {
            self.share(name, &mut sums, interval);
        }
        let total = |Terms { mut addends, products, range }: Terms| {
            products.into_iter().for_each(|product| addends.extend(self.multiplied(name, product)));
            self.add_up(name, addends).within(range)
        };
        sums.into_iter().map(total).collect()
    }
}
