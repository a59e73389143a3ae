//! From nodes to instructions. A sum of products, its rounding and its overflow rule become one, which keeps what lies
//! between them in registers.

use std::collections::HashMap;

use super::instruction::{Code, Finish, Instruction, Operation, Term, Width};
use super::node::{Bounds, Id, Node, Recording};
use crate::lanes::Rounder;

const NARROW_BITS: u32 = i32::BITS;
/// With fewer terms, a partial sum in narrow lanes saves less than its instruction costs.
const LEAST_PARTIAL_TERMS: usize = 4;

/// constant + Σ a · factor + Σ ±a · b, modulo 2⁶⁴.
#[derive(Default)]
struct Polynomial {
    constant: i64,
    scaled: Vec<Term<Id>>,
    products: Vec<Term<Id>>,
}

struct Lowering<'a> {
    recording: &'a Recording,
    /// For each node, the nodes and outputs that read it.
    readers: Vec<u32>,
    /// Its instructions and terms lie backwards until the end.
    code: Code,
    finishes: HashMap<Finish, u32>,
}

/// Whether a node must run though nothing reads it.
fn counts_overflows(node: Node) -> bool {
    matches!(node, Node::Limited(..))
}

fn count_readers(recording: &Recording) -> Vec<u32> {
    let mut readers = vec![0; recording.nodes.len()];
    recording.outputs.iter().for_each(|id| readers[*id as usize] += 1);
    for (id, node) in recording.nodes.iter().enumerate().rev() {
        if readers[id] > 0 || counts_overflows(*node) {
            node.operands().for_each(|operand| readers[operand as usize] += 1);
        }
    }
    readers
}

/// Goes from the last node to the first, so that it meets only those that no later instruction has taken in.
pub(super) fn lower(recording: &Recording) -> Code {
    let code = Code {
        is_wide: recording.bounds.iter().map(|bounds| !bounds.fits(NARROW_BITS)).collect(),
        tables: recording.tables.clone(),
        inputs: recording.inputs.clone(),
        outputs: recording.outputs.clone(),
        ..Code::default()
    };
    let mut lowering = Lowering { recording, readers: count_readers(recording), code, finishes: HashMap::new() };
    let mut is_needed = vec![false; recording.nodes.len()];
    recording.outputs.iter().for_each(|id| is_needed[*id as usize] = true);
    for (id, node) in recording.nodes.iter().enumerate().rev() {
        if is_needed[id] || counts_overflows(*node) {
            let earlier = lowering.code.terms.len();
            lowering.add(id as Id);
            is_needed.resize(lowering.code.is_wide.len(), false);
            for Term { a, b, .. } in &lowering.code.terms[earlier..] {
                (is_needed[*a as usize], is_needed[*b as usize]) = (true, true);
            }
        }
    }
    let mut code = lowering.code;
    code.instructions.reverse();
    code.terms.reverse();
    code
}

fn pair(a: Id, b: Id) -> Term<Id> {
    Term { a, b, factor: 1 }
}

impl Lowering<'_> {
    fn node(&self, id: Id) -> Node {
        self.recording.nodes[id as usize]
    }

    fn bounds(&self, id: Id) -> Bounds {
        self.recording.bounds[id as usize]
    }

    fn has_one_reader(&self, id: Id) -> bool {
        self.readers[id as usize] == 1
    }

    /// `inner` bounds all that the instruction compares or shifts, beside its operands and its result.
    fn emit(&mut self, operation: Operation, terms: &[Term<Id>], inner: Bounds, result: Id) {
        let is_narrow = |id: Id| !self.code.is_wide[id as usize];
        let has_narrow_operands = terms.iter().all(|term| is_narrow(term.a) && is_narrow(term.b));
        let has_narrow_factors = terms.iter().all(|term| Bounds::point(term.factor).fits(NARROW_BITS));
        let width = match operation {
            Operation::ShortQuotient | Operation::Quotient | Operation::Entry { .. } => Width::Wide,
            _ if has_narrow_operands && is_narrow(result) && inner.fits(NARROW_BITS) => Width::Narrow,
            Operation::Sum { .. } if has_narrow_operands && has_narrow_factors => Width::Widening,
            _ => Width::Wide,
        };
        self.code.instructions.push(Instruction { operation, width, terms: terms.len() as u32, result });
        self.code.terms.extend(terms.iter().rev());
    }

    fn add(&mut self, id: Id) {
        let (operation, terms): (_, &[_]) = match self.node(id) {
            Node::Input => return,
            Node::Min(a, b) => (Operation::Min, &[pair(a, b)]),
            Node::Max(a, b) => (Operation::Max, &[pair(a, b)]),
            Node::Choice(test, a, b) => (Operation::Choice, &[pair(test, test), pair(a, b)]),
            Node::Quotient(a, b) if self.bounds(a).fits(f64::MANTISSA_DIGITS) => {
                (Operation::ShortQuotient, &[pair(a, b)])
            }
            Node::Quotient(a, b) => (Operation::Quotient, &[pair(a, b)]),
            Node::Entry(index, table) => (Operation::Entry { table }, &[pair(index, index)]),
            _ => return self.add_sum(id),
        };
        self.emit(operation, terms, self.bounds(id), id);
    }

    fn add_sum(&mut self, result: Id) {
        let is_own = |id: Id| id == result || self.has_one_reader(id);
        let mut finish = Finish::default();
        let mut inner = self.bounds(result);
        let mut id = result;
        if let Node::Limited(operand, limit) = self.node(id) {
            finish.limit = Some(limit);
            inner = self.bounds(operand).union(Bounds { min: limit.min, max: limit.max });
            id = operand;
        }
        if let Node::Rounded(operand, dropped, rounding) = self.node(id)
            && is_own(id)
        {
            finish.rounder = Rounder::new(dropped, rounding).expect("the recording has made this rounder");
            let exact = self.bounds(operand);
            inner = inner.union(Bounds { max: exact.max.max(0) + (1 << dropped), ..exact });
            id = operand;
        }
        let Polynomial { constant, mut scaled, products } = self.expand(id, is_own(id));
        finish.constant = constant.wrapping_add(finish.rounder.bias);

        if constant == 0 && id == result && products.is_empty() {
            match scaled[..] {
                [Term { a, factor: 1, .. }, Term { b, factor: 1, .. }] => {
                    return self.emit(Operation::Add, &[pair(a, b)], inner, result);
                }
                [Term { a, factor: 1, .. }, Term { b, factor: -1, .. }]
                | [Term { b, factor: -1, .. }, Term { a, factor: 1, .. }] => {
                    return self.emit(Operation::Subtract, &[pair(a, b)], inner, result);
                }
                _ => {}
            }
        }
        let partial_sums = if inner.fits(NARROW_BITS) { Vec::new() } else { self.gather_narrow(&mut scaled) };
        self.emit_sum((scaled, products), finish, inner, result);
        for (terms, id) in partial_sums {
            self.emit_sum((terms, Vec::new()), Finish::default(), Bounds::point(0), id);
        }
    }

    /// Takes runs of terms whose sum fits 32 bits out of a long sum, and gives each after a new node that stands for it.
    fn gather_narrow(&mut self, scaled: &mut Vec<Term<Id>>) -> Vec<(Vec<Term<Id>>, Id)> {
        let mut runs = vec![(Vec::new(), Some(Bounds::point(0)))];
        for term in scaled.drain(..) {
            let narrow = |bounds: Option<Bounds>| bounds.filter(|bounds| bounds.fits(NARROW_BITS));
            let own = narrow(narrow(Some(self.bounds(term.a))).and_then(|a| a.times(Bounds::point(term.factor))));
            let (terms, sum) = runs.last_mut().expect("there is always one");
            match narrow(sum.zip(own).and_then(|(sum, own)| sum.plus(own))) {
                Some(longer) => {
                    terms.push(term);
                    *sum = Some(longer);
                }
                None => runs.push((vec![term], own)),
            }
        }
        let mut partial_sums = Vec::new();
        for (terms, _) in runs {
            if terms.len() < LEAST_PARTIAL_TERMS {
                scaled.extend(terms);
                continue;
            }
            let id = self.code.is_wide.len() as Id;
            self.code.is_wide.push(false);
            scaled.push(pair(id, id));
            partial_sums.push((terms, id));
        }
        partial_sums
    }

    fn emit_sum(
        &mut self,
        (mut scaled, products): (Vec<Term<Id>>, Vec<Term<Id>>),
        finish: Finish,
        inner: Bounds,
        result: Id,
    ) {
        let place = *self.finishes.entry(finish).or_insert_with(|| {
            self.code.finishes.push(finish);
            self.code.finishes.len() as u32 - 1
        });
        let operation = Operation::Sum { scaled: scaled.len() as u32, finish: place };
        scaled.extend(products);
        self.emit(operation, &scaled, inner, result);
    }

    /// A node in terms of those that are worth storing. It `is_own` if no other instruction reads it.
    fn expand(&self, id: Id, is_own: bool) -> Polynomial {
        let mut polynomial = Polynomial::default();
        let mut pending = vec![(id, 1i64, is_own)];
        while let Some((id, factor, is_own)) = pending.pop() {
            let own = |operand: Id, factor: i64| (operand, factor, is_own && self.has_one_reader(operand));
            match self.node(id) {
                Node::Constant(value) => {
                    polynomial.constant = polynomial.constant.wrapping_add(value.wrapping_mul(factor))
                }
                Node::Scaled(a, by) => pending.push(own(a, factor.wrapping_mul(by))),
                Node::Sum(a, b) if is_own => pending.extend([own(b, factor), own(a, factor)]),
                // To multiply again costs less than to store and to load.
                Node::Product(a, b) if factor.unsigned_abs() == 1 => polynomial.products.push(Term { a, b, factor }),
                _ => polynomial.scaled.push(Term { a: id, b: id, factor }),
            }
        }
        self.multiply_out(&mut polynomial.products);
        polynomial
    }

    /// Turns (a + b)(c + d) − ad − bc into ac + bd. Hardware saves a multiplier by the first form, and lanes lose by it.
    fn multiply_out(&self, products: &mut Vec<Term<Id>>) {
        let mut shorter = Vec::with_capacity(products.len());
        let mut rest = &products[..];
        while let Some((first, later)) = rest.split_first() {
            rest = later;
            if let (Node::Sum(a, b), Node::Sum(c, d), [x, y, ..]) = (self.node(first.a), self.node(first.b), later)
                && [x, y].map(|term| (term.a, term.b, -term.factor)) == [(a, d, first.factor), (b, c, first.factor)]
            {
                shorter.extend([Term { a, b: c, ..*first }, Term { a: b, b: d, ..*first }]);
                rest = &later[2..];
            } else {
                shorter.push(*first);
            }
        }
        *products = shorter;
    }
}
