//! Exact arithmetic on complex fractions, written down as operations on real numbers.
//!
//! Every value is `(re + j·im) / over`, with `over` above zero. So however often an equation divides, it ends in one
//! quotient, which is rounded once.

use std::collections::HashMap;

use num_integer::Integer;
use num_traits::{One, Zero};
use ofdmgen_fixed::{Fixed, Range};

use super::limits::{TooWide, checked};
use super::literal::Literal;
use super::program::{Node, Op};

const ZERO: Node = 0;
const ONE: Node = 1;

#[derive(Debug, Clone, Copy)]
pub(super) struct Value {
    pub(super) re: Node,
    pub(super) im: Node,
    /// Where it is a number, that is whole and odd.
    over: Node,
    /// By the form of its expression, even where `im` is zero.
    pub(super) is_complex: bool,
}

impl Value {
    pub(super) fn real(re: Node) -> Self {
        Self { re, im: ZERO, over: ONE, is_complex: false }
    }

    pub(super) fn complex(re: Node, im: Node) -> Self {
        Self { re, im, over: ONE, is_complex: true }
    }

    pub(super) fn divisor(self) -> Option<Node> {
        (self.over != ONE).then_some(self.over)
    }

    /// `re` or `im` as a value of its own.
    pub(super) fn part(self, part: Node) -> Self {
        Self { over: self.over, ..Self::real(part) }
    }
}

/// The operations of one equation. None is listed twice, and those on numbers are done at once.
pub(super) struct Algebra {
    pub(super) ops: Vec<Op>,
    known: HashMap<Op, Node>,
    /// The operations and terms so far, those that were done at once included.
    pub(super) work: usize,
}

type Exact<T = Value> = Result<T, TooWide>;

impl Algebra {
    pub(super) fn new(work: usize) -> Self {
        let mut algebra = Self { ops: Vec::new(), known: HashMap::new(), work };
        algebra.push(Op::Number(0, 0));
        algebra.push(Op::Number(1, 0));
        algebra
    }

    pub(super) fn push(&mut self, op: Op) -> Node {
        *self.known.entry(op).or_insert_with_key(|op| {
            self.work += 1;
            self.ops.push(op.clone());
            self.ops.len() - 1
        })
    }

    pub(super) fn number(&mut self, value: Fixed) -> Exact<Node> {
        let value = checked(Range::point(value.reduced()))?.min();
        Ok(self.push(Op::Number(value.raw().ok_or(TooWide)?, value.frac_bits())))
    }

    pub(super) fn known_number(&self, node: Node) -> Option<Fixed> {
        self.ops[node].number()
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Exact {
        let number = self.number(literal.numerator)?;
        let value = if literal.is_imaginary { Value::complex(ZERO, number) } else { Value::real(number) };
        Ok(Value { over: self.number(Fixed::new(literal.denominator, 0))?, ..value })
    }

    fn sum(&mut self, terms: impl IntoIterator<Item = (bool, Node)>) -> Exact<Node> {
        let mut constant = Fixed::zero();
        let mut others = Vec::new();
        for (minus, term) in terms {
            match self.known_number(term) {
                Some(number) => {
                    constant = checked(Range::point(constant + if minus { -number } else { number }))?.min()
                }
                None => others.push((minus, term)),
            }
        }
        let constant = self.number(constant)?;
        others.extend((constant != ZERO).then_some((false, constant)));
        Ok(match others[..] {
            [] => ZERO,
            [(false, term)] => term,
            _ => self.push(Op::Sum(others)),
        })
    }

    fn product(&mut self, a: Node, b: Node) -> Exact<Node> {
        match (a.min(b), a.max(b), self.known_number(a).zip(self.known_number(b))) {
            (ZERO, ..) => Ok(ZERO),
            (ONE, other, _) => Ok(other),
            (.., Some((a, b))) => self.number(a * b),
            (a, b, None) => Ok(self.push(Op::Product(a, b))),
        }
    }

    /// An operation on two real numbers, which `fold` does at once where it can.
    fn binary(&mut self, op: fn(Node, Node) -> Op, [a, b]: [Node; 2], fold: fn(Fixed, Fixed) -> Fixed) -> Exact<Node> {
        match self.known_number(a).zip(self.known_number(b)) {
            Some((a, b)) => self.number(fold(a, b)),
            None => Ok(self.push(op(a, b))),
        }
    }

    fn less(&mut self, a: Node, b: Node) -> Exact<Node> {
        self.binary(Op::Less, [a, b], |a, b| Fixed::new((a < b).into(), 0))
    }

    fn choice(&mut self, condition: Node, a: Node, b: Node) -> Node {
        match self.known_number(condition) {
            _ if a == b => a,
            Some(number) if number.is_zero() => b,
            Some(_) => a,
            None => self.push(Op::Choice(condition, a, b)),
        }
    }

    fn scaled(&mut self, value: Value, factor: Node) -> Exact {
        Ok(Value { re: self.product(value.re, factor)?, im: self.product(value.im, factor)?, ..value })
    }

    fn whole_number(&self, node: Node) -> Option<i128> {
        self.known_number(node)?.raw()
    }

    /// Brings the values over one divisor.
    fn on_common_divisor(&mut self, values: &mut [Value]) -> Exact<()> {
        /// Each divisor that varies widens the product by a bit at the least.
        const MOST_DIVISORS: usize = 16;
        let mut multiple: i128 = 1;
        let mut varying = Vec::new();
        for value in &*values {
            match self.whole_number(value.over) {
                Some(own) => multiple = (multiple / multiple.gcd(&own)).checked_mul(own).ok_or(TooWide)?,
                None if varying.contains(&value.over) => {}
                None if varying.len() == MOST_DIVISORS => return Err(TooWide),
                None => varying.push(value.over),
            }
        }
        let mut common = None;
        for value in values {
            let whole = self.number(Fixed::new(multiple / self.whole_number(value.over).unwrap_or(1), 0))?;
            let mut others = varying.iter().filter(|over| **over != value.over);
            let factor = others.try_fold(whole, |factor, over| self.product(factor, *over))?;
            let over = common.map_or_else(|| self.product(value.over, factor), Ok)?;
            *value = Value { over: *common.insert(over), ..self.scaled(*value, factor)? };
        }
        Ok(())
    }

    /// The sum of the terms, each with whether it is subtracted.
    pub(super) fn add(&mut self, terms: Vec<(bool, Value)>) -> Exact {
        let (signs, mut values): (Vec<bool>, Vec<Value>) = terms.into_iter().unzip();
        self.on_common_divisor(&mut values)?;
        Ok(Value {
            re: self.sum(signs.iter().copied().zip(values.iter().map(|value| value.re)))?,
            im: self.sum(signs.iter().copied().zip(values.iter().map(|value| value.im)))?,
            over: values.first().map_or(ONE, |value| value.over),
            is_complex: values.iter().any(|value| value.is_complex),
        })
    }

    pub(super) fn multiply(&mut self, a: Value, b: Value) -> Exact {
        let re = [(false, self.product(a.re, b.re)?), (true, self.product(a.im, b.im)?)];
        let im = [(false, self.product(a.re, b.im)?), (false, self.product(a.im, b.re)?)];
        Ok(Value {
            re: self.sum(re)?,
            im: self.sum(im)?,
            over: self.product(a.over, b.over)?,
            is_complex: a.is_complex || b.is_complex,
        })
    }

    pub(super) fn is_zero(&self, value: Value) -> bool {
        value.re == ZERO && value.im == ZERO
    }

    /// `a / b`, which is zero where `b` is.
    pub(super) fn divide(&mut self, a: Value, b: Value) -> Exact {
        let mut a = Value { is_complex: a.is_complex || b.is_complex, ..self.scaled(a, b.over)? };
        let mut divisor = b.re;
        if b.im != ZERO {
            let numerator = Value::complex(b.re, b.im);
            let conjugate = self.conj(numerator)?;
            a = self.multiply(a, conjugate)?;
            divisor = self.abs2(numerator)?.re;
        }
        if let Some(number) = self.known_number(divisor).filter(|number| !number.is_zero()) {
            let sign = if number.is_negative() { -Fixed::one() } else { Fixed::one() };
            let shift = self.number(sign.scaled(number.frac_bits()))?;
            let odd = self.number(number.abs().scaled(number.frac_bits()))?;
            return Ok(Value { over: self.product(a.over, odd)?, ..self.scaled(a, shift)? });
        }
        let is_negative = self.less(divisor, ZERO)?;
        let mut signed = |part: Node| {
            let negated = self.sum([(true, part)])?;
            let otherwise = self.choice(divisor, part, ZERO);
            Ok(self.choice(is_negative, negated, otherwise))
        };
        let (re, im) = (signed(a.re)?, signed(a.im)?);
        let magnitude = self.abs(Value::real(divisor))?.re;
        let positive = self.choice(divisor, magnitude, ONE);
        Ok(Value { re, im, over: self.product(a.over, positive)?, ..a })
    }

    pub(super) fn conj(&mut self, z: Value) -> Exact {
        Ok(Value { im: self.sum([(true, z.im)])?, ..z })
    }

    pub(super) fn abs2(&mut self, z: Value) -> Exact {
        let squares = [(false, self.product(z.re, z.re)?), (false, self.product(z.im, z.im)?)];
        Ok(Value { over: self.product(z.over, z.over)?, ..Value::real(self.sum(squares)?) })
    }

    pub(super) fn abs(&mut self, x: Value) -> Exact {
        Ok(x.part(match self.known_number(x.re) {
            Some(number) => self.number(number.abs())?,
            None => self.push(Op::Abs(x.re)),
        }))
    }

    pub(super) fn complex(&mut self, mut parts: [Value; 2]) -> Exact {
        self.on_common_divisor(&mut parts)?;
        Ok(Value { im: parts[1].re, is_complex: true, ..parts[0] })
    }

    pub(super) fn extreme(&mut self, is_max: bool, mut pair: [Value; 2]) -> Exact {
        self.on_common_divisor(&mut pair)?;
        let nodes = pair.map(|value| value.re);
        let extreme =
            if is_max { self.binary(Op::Max, nodes, Ord::max) } else { self.binary(Op::Min, nodes, Ord::min) };
        Ok(pair[0].part(extreme?))
    }

    /// 1 or 0.
    pub(super) fn compare(&mut self, symbol: &str, mut pair: [Value; 2]) -> Exact {
        self.on_common_divisor(&mut pair)?;
        let [a, b] = pair.map(|value| value.re);
        let holds = match symbol {
            "<" | ">=" => self.less(a, b)?,
            ">" | "<=" => self.less(b, a)?,
            _ => self.binary(Op::Equal, [a, b], |a, b| Fixed::new((a == b).into(), 0))?,
        };
        let is_inverted = matches!(symbol, ">=" | "<=" | "!=");
        Ok(Value::real(if is_inverted { self.choice(holds, ZERO, ONE) } else { holds }))
    }

    /// The first of the pair unless `condition` is zero.
    pub(super) fn choose(&mut self, condition: Value, mut pair: [Value; 2]) -> Exact {
        if pair.iter().all(|value| self.whole_number(value.over).is_some()) {
            self.on_common_divisor(&mut pair)?;
        }
        let [a, b] = pair;
        Ok(Value {
            re: self.choice(condition.re, a.re, b.re),
            im: self.choice(condition.re, a.im, b.im),
            over: self.choice(condition.re, a.over, b.over),
            is_complex: a.is_complex || b.is_complex,
        })
    }

    /// The entry at `index`, rounded down and held within the list, as a tree of choices. `entries` start at `first`.
    pub(super) fn select(&mut self, index: Value, entries: &[Value], first: usize) -> Exact {
        if let [entry] = entries {
            return Ok(*entry);
        }
        let (low, high) = entries.split_at(entries.len() / 2);
        let middle = Value::real(self.number(Fixed::new((first + low.len()) as i128, 0))?);
        let is_low = self.compare("<", [index, middle])?;
        let halves = [self.select(index, low, first)?, self.select(index, high, first + low.len())?];
        self.choose(is_low, halves)
    }
}
