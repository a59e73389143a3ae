//! Rounds a sample, times its gain, exactly to a format.

use ofdmgen_fixed::{Fixed, Format, Quantizer};

/// Adding and taking away 1.5 · 2⁵² rounds half-even without a call into the maths library.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// Up to this many last bits, a double has ample bits below the last.
const MAX_LSBS: f64 = 1e12;

/// An integer for raw values: that of a frame, or that of a batch.
pub(super) trait Code {
    /// The value fits.
    fn of(raw: i128) -> Self;
}

impl Code for i128 {
    fn of(raw: i128) -> Self {
        raw
    }
}

impl Code for i32 {
    fn of(raw: i128) -> Self {
        raw as Self
    }
}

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
    let near = lsbs + ROUNDER - ROUNDER;
    if lsbs.abs() <= MAX_LSBS && (lsbs - near).abs() <= 0.499 && (limits.0..=limits.1).contains(&near) {
        return ((near as i64).into(), false);
    }
    quantise_with_care(format, lsbs, sample, gain)
}

/// Appends the same for many doubles in vector lanes. Gives their largest magnitude in last bits, of which `scale` make 1.
///
/// It declines if any would be clipped, or if a product in double precision could round otherwise than the exact one.
pub(super) fn quantise_all<C: Code>(
    values: &[f64],
    (gain, scale): (Gain, f64),
    limits: (f64, f64),
    codes: &mut Vec<C>,
) -> Option<f64> {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    let is_power_of_two = gain.value.to_bits().trailing_zeros() >= FRACTION_BITS;
    if gain.exact.is_some() && !is_power_of_two {
        return None;
    }
    let lsbs = |value: f64| value * gain.value * scale;
    let ends = extremes(values).map(lsbs);
    let fits = |end: &f64| end.abs() <= MAX_LSBS && (limits.0..=limits.1).contains(&(end + ROUNDER - ROUNDER));
    // The rounded integer lies in the low bits of the sum.
    let code = |value: &f64| C::of(((lsbs(*value) + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64).into());
    ends.iter().all(fits).then(|| {
        codes.extend(values.iter().map(code));
        ends[0].abs().max(ends[1].abs())
    })
}

/// The least and the greatest of zero and some finite values.
fn extremes(values: &[f64]) -> [f64; 2] {
    const LANES: usize = 8;
    let mut least = [0.0; LANES];
    let mut greatest = [0.0; LANES];
    let (chunks, rest) = values.as_chunks::<LANES>();
    for chunk in chunks {
        for (lane, &value) in chunk.iter().enumerate() {
            // `min` and `max` would also mind NaN, which takes several instructions.
            least[lane] = if value < least[lane] { value } else { least[lane] };
            greatest[lane] = if value > greatest[lane] { value } else { greatest[lane] };
        }
    }
    [least.iter().chain(rest).copied().fold(0.0, f64::min), greatest.iter().chain(rest).copied().fold(0.0, f64::max)]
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
    let doubtful = lsbs.abs() > MAX_LSBS || (lsbs - rounded).abs() > 0.499;
    let exact = gain.filter(|_| doubtful).and_then(|gain| match text {
        Some(text) => Quantizer::nearest(format).apply_decimal(text, gain).ok(),
        None => Some(Quantizer::nearest(format).apply(Fixed::from_f64(value)? * gain)),
    });
    exact.map(|exact| (exact.raw, exact.overflowed)).unwrap_or_else(|| {
        let raw = (rounded as i128).clamp(format.min_raw(), format.max_raw());
        (raw, raw != rounded as i128)
    })
}
