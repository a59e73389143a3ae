//! The operations on symbolic values. Each adds nodes to the recording of its thread.

use std::cell::RefCell;

use num_traits::Zero;

use super::node::{Bounds, Id, Limit, Node, Recording, Window};
use crate::lanes::Rounder;
use crate::{Fixed, Overflow, Quantizer, Range, Rounding};

/// A recording takes about 100 bytes for each node, so a larger one is given up.
const MAX_NODES: usize = 1 << 21;

thread_local! {
    /// `None` unless a recording is under way and has not failed.
    static RECORDING: RefCell<Option<Recording>> = const { RefCell::new(None) };
}

/// Declares the inputs of a tape.
pub struct Inputs(());

impl Inputs {
    /// A value within `range`, whose raw value counts the last bit of that.
    pub fn one(&mut self, range: Range) -> Fixed {
        self.window(range, 1)[0]
    }

    /// So many successive values of a [`Source::column`](super::Source::column), the earliest first.
    pub fn window(&mut self, range: Range, len: usize) -> Vec<Fixed> {
        // The rows of a window overlap, so none can be used again.
        self.declare(range, len, len > 1)
    }

    /// A value that may come from a [`Source::cycle`](super::Source::cycle).
    pub fn lasting(&mut self, range: Range) -> Fixed {
        self.declare(range, 1, true)[0]
    }

    fn declare(&mut self, range: Range, len: usize, lasts: bool) -> Vec<Fixed> {
        let bounds = bounds_of(range);
        let input = |index| {
            extend(range.frac_bits(), |recording| {
                let id = recording.push(Node::Input, bounds?)?;
                recording.inputs.extend((index == 0).then_some(Window { first: id, len: len as u32, lasts }));
                Some(id)
            })
        };
        (0..len).map(input).collect()
    }
}

pub(super) fn record(compute: impl FnOnce(&mut Inputs) -> Vec<(Fixed, i32)>) -> Option<Recording> {
    let outer = RECORDING.replace(Some(Recording::default()));
    let outputs = compute(&mut Inputs(()));
    let mut recording = RECORDING.replace(outer)?;
    for (value, frac_bits) in outputs {
        let id = recording.aligned(value, frac_bits)?;
        recording.outputs.push(id);
    }
    Some(recording)
}

/// Gives up the recording, because code has looked at a symbolic value.
#[cold]
pub(crate) fn abandon() {
    RECORDING.set(None);
}

/// The value of the node that `add` gives. Once the recording has failed, values no longer matter.
fn extend(frac_bits: i32, add: impl FnOnce(&mut Recording) -> Option<Id>) -> Fixed {
    let id = RECORDING.with_borrow_mut(|recording| recording.as_mut().and_then(add));
    if id.is_none() {
        abandon();
    }
    Fixed::symbolic(id.unwrap_or(0), frac_bits)
}

fn bounds_of(range: Range) -> Option<Bounds> {
    Bounds::new(range.min().raw()?, range.max().raw()?)
}

impl Recording {
    fn push(&mut self, node: Node, bounds: Bounds) -> Option<Id> {
        self.nodes.push(node);
        self.bounds.push(bounds);
        (self.nodes.len() <= MAX_NODES).then_some(self.nodes.len() as Id - 1)
    }

    fn of(&self, id: Id) -> Bounds {
        self.bounds[id as usize]
    }

    fn scaled(&mut self, id: Id, factor: i64) -> Option<Id> {
        match factor {
            1 => Some(id),
            _ => self.push(Node::Scaled(id, factor), self.of(id).times(Bounds::point(factor))?),
        }
    }

    /// The node with the raw value of `value` for so many fraction bits, if no bit is lost by that.
    fn aligned(&mut self, value: Fixed, frac_bits: i32) -> Option<Id> {
        let power =
            |value: Fixed| (0..63).contains(&(frac_bits - value.frac_bits)).then(|| 1 << (frac_bits - value.frac_bits));
        let Some(id) = value.node() else {
            let value = value.reduced();
            let raw = if value.is_zero() { 0 } else { i64::try_from(value.raw).ok()?.checked_mul(power(value)?)? };
            return self.push(Node::Constant(raw), Bounds::point(raw));
        };
        self.scaled(id, power(value)?)
    }
}

/// The fewest fraction bits that hold each of some values, of which one is symbolic.
fn common_frac_bits(values: &[Fixed]) -> i32 {
    let needed = |value: &Fixed| match value.node() {
        Some(_) => Some(value.frac_bits),
        None => (!value.is_zero()).then(|| value.reduced().frac_bits),
    };
    values.iter().filter_map(needed).max().unwrap_or(0)
}

/// An operation on two values whose binary points it lines up first.
fn lined_up(a: Fixed, b: Fixed, add: impl FnOnce(&mut Recording, Id, Id) -> Option<Id>) -> Fixed {
    let frac_bits = common_frac_bits(&[a, b]);
    extend(frac_bits, |recording| {
        let a = recording.aligned(a, frac_bits)?;
        let b = recording.aligned(b, frac_bits)?;
        add(recording, a, b)
    })
}

fn is_constant_zero(value: Fixed) -> bool {
    value.node().is_none() && value.is_zero()
}

#[cold]
pub(crate) fn sum(a: Fixed, b: Fixed) -> Fixed {
    match (is_constant_zero(a), is_constant_zero(b)) {
        (true, _) => b,
        (_, true) => a,
        _ => lined_up(a, b, |recording, a, b| recording.push(Node::Sum(a, b), recording.of(a).plus(recording.of(b))?)),
    }
}

#[cold]
pub(crate) fn product(a: Fixed, b: Fixed) -> Fixed {
    match (a.node(), b.node()) {
        (Some(x), Some(y)) => extend(a.frac_bits + b.frac_bits, |recording| {
            let bounds = recording.of(x).times(recording.of(y))?;
            recording.push(Node::Product(x, y), if x == y { Bounds { min: 0, ..bounds } } else { bounds })
        }),
        (Some(_), None) if b.is_zero() => b,
        (Some(x), None) => {
            let factor = b.reduced();
            extend(a.frac_bits + factor.frac_bits, |recording| recording.scaled(x, factor.raw.try_into().ok()?))
        }
        (None, _) => product(b, a),
    }
}

#[cold]
pub(crate) fn min(a: Fixed, b: Fixed) -> Fixed {
    lined_up(a, b, |recording, a, b| match (recording.of(a), recording.of(b)) {
        (x, y) if x.max <= y.min => Some(a),
        (x, y) => recording.push(Node::Min(a, b), Bounds { min: x.min.min(y.min), max: x.max.min(y.max) }),
    })
}

#[cold]
pub(crate) fn max(a: Fixed, b: Fixed) -> Fixed {
    lined_up(a, b, |recording, a, b| match (recording.of(a), recording.of(b)) {
        (x, y) if x.min >= y.max => Some(a),
        (x, y) => recording.push(Node::Max(a, b), Bounds { min: x.min.max(y.min), max: x.max.max(y.max) }),
    })
}

#[cold]
pub(crate) fn choice(test: Id, if_negative: Fixed, otherwise: Fixed) -> Fixed {
    lined_up(if_negative, otherwise, |recording, a, b| match recording.of(test) {
        Bounds { min: 0.., .. } => Some(b),
        _ => recording.push(Node::Choice(test, a, b), recording.of(a).union(recording.of(b))),
    })
}

/// The value has at most `frac_bits` fraction bits then. It may have fewer.
#[cold]
pub(crate) fn rounded(value: Fixed, frac_bits: i32, rounding: Rounding) -> Fixed {
    if frac_bits >= value.frac_bits {
        return value;
    }
    extend(frac_bits, |recording| {
        let id = value.node()?;
        let dropped = value.frac_bits.abs_diff(frac_bits);
        let rounder = Rounder::new(dropped, rounding)?;
        let Bounds { min, max } = recording.of(id);
        max.checked_add(1 << dropped)?;
        recording
            .push(Node::Rounded(id, dropped, rounding), Bounds { min: rounder.apply(min), max: rounder.apply(max) })
    })
}

/// As [`Fixed::quotient`], and zero unless the divisor is above zero.
#[cold]
pub(crate) fn quotient(dividend: Fixed, divisor: Fixed, frac_bits: i32) -> Fixed {
    let ratio = lined_up(dividend, divisor.scaled(-frac_bits - 1), |recording, a, b| {
        let least_divisor = recording.of(b).min.max(1);
        let Bounds { min, max } = recording.of(a);
        let [min, max] =
            [min.min(0), max.max(0)].map(|end| 2 * (i128::from(end / least_divisor) + i128::from(end.signum())));
        recording.push(Node::Quotient(a, b), Bounds::new(min, max)?)
    });
    Fixed { frac_bits: frac_bits + 2, ..ratio }
}

impl Fixed {
    /// What `quantizer` makes of a symbolic value. Its overflows go to `counter`.
    ///
    /// A caller that knows better than interval arithmetic that it cannot overflow gives the result's range as `proved`.
    #[doc(hidden)]
    #[must_use]
    pub fn quantised(self, quantizer: Quantizer, counter: usize, proved: Option<Range>) -> Self {
        let frac_bits = quantizer.format.frac_bits();
        let value = rounded(self, frac_bits, quantizer.rounding);
        let proved = proved.map(|range| range.round(frac_bits, quantizer.rounding));
        extend(frac_bits, |recording| {
            let id = recording.aligned(value, frac_bits)?;
            let (min, max) = quantizer.limits();
            let limits = Bounds::new(min, max)?;
            let bounds = recording.of(id);
            if let Some(proved) = proved {
                // The inputs of a window lie in one memory, so they keep one width.
                if !matches!(recording.nodes[id as usize], Node::Input) {
                    recording.bounds[id as usize] = bounds.clamp(bounds_of(proved)?).clamp(limits);
                }
                return Some(id);
            } else if limits.min <= bounds.min && bounds.max <= limits.max {
                return Some(id);
            }
            let wraps = quantizer.overflow == Overflow::Wrap;
            let limit = Limit { min: limits.min, max: limits.max, wraps, counter: counter as u32 };
            recording.push(Node::Limited(id, limit), if wraps { limits } else { bounds.clamp(limits) })
        })
    }

    /// The entry of `table`, which has so many fraction bits, at this value rounded down and held within the table.
    #[doc(hidden)]
    #[must_use]
    pub fn look_up(self, table: &[i64], frac_bits: i32) -> Self {
        let index = self.round(0, Rounding::Floor).clamp(Self::zero(), Self::new(table.len() as i128 - 1, 0));
        if index.node().is_none() {
            return Self::new(table[index.round(0, Rounding::Floor).raw.as_usize()].into(), frac_bits);
        }
        extend(frac_bits, |recording| {
            let index = recording.aligned(index, 0)?;
            let known = recording.tables.iter().position(|known| **known == *table);
            let place = known.unwrap_or(recording.tables.len());
            recording.tables.extend(known.is_none().then(|| table.into()));
            let bounds = table.iter().copied().map(Bounds::point).reduce(Bounds::union)?;
            recording.push(Node::Entry(index, place as u32), bounds)
        })
    }
}
