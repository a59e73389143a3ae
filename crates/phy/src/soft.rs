//! Soft bits as the small integers that the decoders work on.

const CHANNEL_LIMIT: f32 = 511.0;
/// What the geometric mean of the channel's magnitudes becomes.
const TYPICAL_MAGNITUDE: f32 = 32.0;

/// Rounds LLRs to integers. A NaN becomes an erasure.
///
/// Max-log decoding ignores a common factor, so each block gets the one that suits its level. A
/// geometric mean is not carried off by a few huge values, and a float's bits are a good enough
/// logarithm, whose sum is the same in any order.
#[inline(always)]
pub(crate) fn quantise(llrs: &[f32], quantised: &mut [i16]) {
    let (mut total, mut counted) = (0u64, 0u64);
    // Narrow sums vectorise better, and cannot overflow within a chunk.
    for chunk in llrs.chunks(1 << 16) {
        let (mut sum, mut count) = (0u32, 0u32);
        for llr in chunk {
            let counts = u32::from((f32::MIN_POSITIVE..f32::MAX).contains(&llr.abs()));
            sum += counts * (llr.abs().to_bits() >> 16);
            count += counts;
        }
        (total, counted) = (total + u64::from(sum), counted + u64::from(count));
    }
    let typical = total.checked_div(counted).map_or(1.0, |mean| f32::from_bits((mean as u32) << 16));
    let scale = (TYPICAL_MAGNITUDE / typical).min(f32::MAX);
    // Adding 1.5·2²³ leaves the rounded integer in the low bits; `as` would not vectorise.
    const ROUNDER: f32 = 12_582_912.0;
    for (out, &llr) in quantised.iter_mut().zip(llrs) {
        let scaled = if llr.is_nan() { 0.0 } else { llr * scale };
        *out = (scaled.clamp(-CHANNEL_LIMIT, CHANNEL_LIMIT) + ROUNDER).to_bits() as i16;
    }
}
