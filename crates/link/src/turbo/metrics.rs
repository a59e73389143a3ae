//! The integer arithmetic and the windows that both decoders share.
//!
//! γ(u, z) = (1 − u)·(systematic + a priori) + (1 − z)·parity
//!
//! With the limits below, the branches of a step differ by at most G = 2·511 + 1535 = 2557. Any
//! state leads to any other in three steps, so state metrics lie within 3G of state zero's, or
//! 2G + 8192 in the first two steps. No sum α + γ + β then exceeds 5G + 8192 + 511 < 2¹⁵.

use super::encoder::{STATES, feedback, transition};
use crate::error::{Result, ensure};

const CHANNEL_LIMIT: f32 = 511.0;
/// The limit of an extrinsic value before it is scaled by 3/4, to at most 1535.
pub(super) const EXTRINSIC_LIMIT: i16 = 2047;
/// What the geometric mean of the channel's magnitudes becomes.
const TYPICAL_MAGNITUDE: f32 = 32.0;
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

/// Rounds LLRs to integers. A NaN becomes an erasure.
///
/// Max-log decoding ignores a common factor, so each block gets the one that suits its level. A
/// geometric mean is not carried off by a few huge values, and a float's bits are a good enough
/// logarithm, whose sum is the same in any order.
#[inline(always)]
pub(super) fn quantise(llrs: &[f32], quantised: &mut [i16]) {
    let (mut sum, mut count) = (0u32, 0u32);
    for llr in llrs {
        let counts = u32::from((f32::MIN_POSITIVE..f32::MAX).contains(&llr.abs()));
        sum += counts * (llr.abs().to_bits() >> 16);
        count += counts;
    }
    let typical = sum.checked_div(count).map_or(1.0, |mean| f32::from_bits(mean << 16));
    let scale = (TYPICAL_MAGNITUDE / typical).min(f32::MAX);
    // Adding 1.5·2²³ leaves the rounded integer in the low bits; `as` would not vectorise.
    const ROUNDER: f32 = 12_582_912.0;
    for (out, &llr) in quantised.iter_mut().zip(llrs) {
        let scaled = if llr.is_nan() { 0.0 } else { llr * scale };
        *out = (scaled.clamp(-CHANNEL_LIMIT, CHANNEL_LIMIT) + ROUNDER).to_bits() as i16;
    }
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
