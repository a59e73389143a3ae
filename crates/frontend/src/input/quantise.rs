//! Rounds a sample, times its gain, exactly to a format.

use ofdmgen_fixed::{Fixed, Format, Quantizer};

/// What multiplies the numbers of a column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gain {
    pub(super) value: f64,
    /// `None` for a gain such as 0.1, which is no binary fraction. Its products are taken in double precision.
    pub(super) exact: Option<Fixed>,
}

impl Gain {
    pub(super) fn new(value: f64) -> Self {
        // No gain that was rounded to a double ends in this many zero bits, unless by rare chance.
        const SPARE_BITS: u32 = 20;
        let is_short = value.to_bits().trailing_zeros() >= SPARE_BITS;
        Self { value, exact: Fixed::from_f64(value).filter(|exact| is_short || exact.to_string() == value.to_string()) }
    }
}

/// The raw value of `value` · `gain`, and whether it was clipped. `lsbs` is that product in units of the last bit.
#[inline]
pub(super) fn quantise(
    (format, limits): (Format, (f64, f64)),
    lsbs: f64,
    sample: (f64, Option<&str>),
    gain: Option<Fixed>,
) -> (i128, bool) {
    // Adding and taking away 1.5 · 2⁵² rounds half-even without a call into the maths library.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let near = lsbs + ROUNDER - ROUNDER;
    if lsbs.abs() <= 1e12 && (lsbs - near).abs() <= 0.499 && (limits.0..=limits.1).contains(&near) {
        return ((near as i64).into(), false);
    }
    quantise_with_care(format, lsbs, sample, gain)
}

#[cold]
fn quantise_with_care(
    format: Format,
    lsbs: f64,
    (value, text): (f64, Option<&str>),
    gain: Option<Fixed>,
) -> (i128, bool) {
    // A double decides unless it is too coarse for the value, or too near a tie.
    let rounded = lsbs.round_ties_even();
    let doubtful = lsbs.abs() > 1e12 || (lsbs - rounded).abs() > 0.499;
    let exact = gain.filter(|_| doubtful).and_then(|gain| match text {
        Some(text) => Quantizer::nearest(format).apply_decimal(text, gain).ok(),
        None => Some(Quantizer::nearest(format).apply(Fixed::from_f64(value)? * gain)),
    });
    exact.map(|exact| (exact.raw, exact.overflowed)).unwrap_or_else(|| {
        let raw = (rounded as i128).clamp(format.min_raw(), format.max_raw());
        (raw, raw != rounded as i128)
    })
}
