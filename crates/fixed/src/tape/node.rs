//! What a recording leaves: operations on whole numbers, each with bounds on its result.

use std::sync::Arc;

use crate::Rounding;

/// The place of a node in its recording. Operands come before their results.
pub(super) type Id = u32;

/// The lowest and the highest value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub(super) min: i64,
    pub(super) max: i64,
}

impl Bounds {
    /// `None` if 64 bits are too few.
    pub(super) fn new(min: i128, max: i128) -> Option<Self> {
        Some(Self { min: min.try_into().ok()?, max: max.try_into().ok()? })
    }

    pub(super) fn point(value: i64) -> Self {
        Self { min: value, max: value }
    }

    pub(super) fn plus(self, other: Self) -> Option<Self> {
        Some(Self { min: self.min.checked_add(other.min)?, max: self.max.checked_add(other.max)? })
    }

    pub(super) fn times(self, other: Self) -> Option<Self> {
        let by = |factor: i64| {
            let ends = [self.min.checked_mul(factor)?, self.max.checked_mul(factor)?];
            Some(Self::point(ends[0]).union(Self::point(ends[1])))
        };
        Some(by(other.min)?.union(by(other.max)?))
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// What saturation into `limits` leaves.
    pub(super) fn clamp(self, limits: Self) -> Self {
        Self { min: self.min.clamp(limits.min, limits.max), max: self.max.clamp(limits.min, limits.max) }
    }

    /// Whether every value fits a signed number of so many bits.
    pub(super) fn fits(self, bits: u32) -> bool {
        self.min >> (bits - 1) >= -1 && self.max >> (bits - 1) <= 0
    }
}

/// An overflow rule, and where its overflows are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Limit {
    pub(super) min: i64,
    pub(super) max: i64,
    pub(super) wraps: bool,
    pub(super) counter: u32,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Node {
    Input,
    Constant(i64),
    Scaled(Id, i64),
    Sum(Id, Id),
    Product(Id, Id),
    /// Without so many low bits.
    Rounded(Id, u32, Rounding),
    Limited(Id, Limit),
    Min(Id, Id),
    Max(Id, Id),
    /// The second if the first is negative, and else the third.
    Choice(Id, Id, Id),
    /// The sum of the floor and the ceiling of a / b, or zero unless b is above zero.
    Quotient(Id, Id),
    /// An entry of the table at this place. The index lies within it.
    Entry(Id, u32),
}

impl Node {
    pub(super) fn operands(self) -> impl Iterator<Item = Id> {
        let (operands, count) = match self {
            Self::Input | Self::Constant(_) => ([0; 3], 0),
            Self::Scaled(a, _) | Self::Rounded(a, ..) | Self::Limited(a, _) | Self::Entry(a, _) => ([a; 3], 1),
            Self::Sum(a, b) | Self::Product(a, b) | Self::Min(a, b) | Self::Max(a, b) | Self::Quotient(a, b) => {
                ([a, b, b], 2)
            }
            Self::Choice(test, a, b) => ([test, a, b], 3),
        };
        operands.into_iter().take(count)
    }
}

/// Successive nodes that are successive values of one source.
#[derive(Debug, Clone, Copy)]
pub(super) struct Window {
    pub(super) first: Id,
    pub(super) len: u32,
    /// Whether a block must leave its values as they are.
    pub(super) lasts: bool,
}

#[derive(Debug, Default)]
pub(super) struct Recording {
    pub(super) nodes: Vec<Node>,
    /// One for each node.
    pub(super) bounds: Vec<Bounds>,
    pub(super) tables: Vec<Arc<[i64]>>,
    pub(super) inputs: Vec<Window>,
    pub(super) outputs: Vec<Id>,
}
