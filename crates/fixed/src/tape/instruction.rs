//! The instructions of a tape. Before they are placed their operands are nodes, and then places in memory.

use std::sync::Arc;

use super::node::{Limit, Window};
use crate::lanes::Rounder;

/// The operands of an instruction come in these.
#[derive(Debug, Clone, Copy)]
pub(super) struct Term<P> {
    pub(super) a: P,
    /// The same as `a` where there is only one.
    pub(super) b: P,
    pub(super) factor: i64,
}

/// What follows the terms of a sum, in this order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Finish {
    /// With the rounder's bias.
    pub(super) constant: i64,
    pub(super) rounder: Rounder,
    pub(super) limit: Option<Limit>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    /// a + b.
    Add,
    /// a − b.
    Subtract,
    /// Σ a · factor over the first `scaled` terms, Σ ±a · b over the rest, and then the [`Finish`] at a place.
    Sum {
        scaled: u32,
        finish: u32,
    },
    Min,
    Max,
    /// The first term is the test. The second has the value if that is negative, and the other.
    Choice,
    /// For a dividend that a double holds with a bit to spare.
    ShortQuotient,
    Quotient,
    Entry {
        table: u32,
    },
}

/// The lanes that an instruction computes in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    /// 32 bits. A sum may wrap on its way, since its end fits.
    Narrow,
    /// 64 bits, from operands and factors of 32.
    Widening,
    Wide,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction<P> {
    pub(super) operation: Operation,
    pub(super) width: Width,
    /// It takes so many of the terms, after those of the instruction before.
    pub(super) terms: u32,
    pub(super) result: P,
}

/// Instructions on nodes.
#[derive(Debug, Default)]
pub(super) struct Code {
    pub(super) instructions: Vec<Instruction<u32>>,
    pub(super) terms: Vec<Term<u32>>,
    pub(super) finishes: Vec<Finish>,
    pub(super) tables: Vec<Arc<[i64]>>,
    /// For each node, whether it needs more than 32 bits.
    pub(super) is_wide: Vec<bool>,
    pub(super) inputs: Vec<Window>,
    pub(super) outputs: Vec<u32>,
}
