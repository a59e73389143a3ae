//! The integer arithmetic and the windows that both decoders share.
//!
//! γ(u, z) = (1 − u)·(systematic + a priori) + (1 − z)·parity
//!
//! With the limits below, the branches of a step differ by at most G = 2·511 + 1535 = 2557. Any
//! state leads to any other in three steps, so state metrics lie within 3G of state zero's, or
//! 2G + 8192 in the first two steps. No sum α + γ + β then exceeds 5G + 8192 + 511 < 2¹⁵.

use super::encoder::{STATES, feedback, transition};
use crate::error::{Result, ensure};
pub(super) use crate::soft::quantise;

/// The limit of an extrinsic value before it is scaled by 3/4, to at most 1535.
pub(super) const EXTRINSIC_LIMIT: i16 = 2047;
/// The forward metrics at the start of a block.
pub(super) const START: [i16; STATES] = [0, -8192, -8192, -8192, -8192, -8192, -8192, -8192];

pub(super) const MAX_WINDOWS: usize = 32;
/// The steps that a recursion runs in the neighbouring window before it enters its own.
pub(super) const WARM_UP: usize = 16;

/// The number of windows: each has at least 32 steps, and it divides every such block size.
pub(super) fn window_count(size: usize) -> usize {
    (1 << (size / 32).ilog2()).min(MAX_WINDOWS)
}

pub(super) fn check_iterations(iterations: usize) -> Result<()> {
    ensure!((1..=100).contains(&iterations), "iterations must be 1 to 100, not {iterations}");
    Ok(())
}

/// The backward metrics at the end of a block, from one encoder's three pairs of tail values.
pub(super) fn tail_metrics(tail: &[i16]) -> [i16; STATES] {
    let metric = |mut state| {
        let mut sum = 0;
        for pair in tail.chunks_exact(2) {
            let input = feedback(state);
            let (next, parity) = transition(state, input);
            sum -= input as i16 * pair[0] + parity as i16 * pair[1];
            state = next;
        }
        sum
    };
    std::array::from_fn(metric)
}
