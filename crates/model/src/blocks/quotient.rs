//! Division, rounded as if the quotient were known exactly.

use ofdmgen_fixed::{Fixed, Format};

/// A value that rounds and saturates in `format` as `dividend / divisor` does: the quotient to one more fraction bit,
/// and below that a bit for any remainder. A divisor that is not positive gives zero.
///
/// Both operands are values of signals, so they have at most 64 bits.
pub(crate) fn quotient(dividend: Fixed, divisor: Fixed, format: Format) -> Fixed {
    /// Beyond every format's range, and low enough to take another step.
    const LIMIT: u128 = 1 << 66;
    const STEP: u32 = 56;
    if dividend.is_symbolic() || divisor.is_symbolic() {
        return dividend.quotient(divisor, format.frac_bits());
    }
    let frac_bits = format.frac_bits() + 1;
    let [a, b] = [dividend, divisor].map(|x| x.raw().expect("a signal fits 64 bits"));
    if b <= 0 {
        return Fixed::new(0, frac_bits);
    }
    let (magnitude, b) = (a.unsigned_abs(), b.unsigned_abs());
    let shift = frac_bits + divisor.frac_bits() - dividend.frac_bits();
    let (mut up, down) = (shift.max(0).unsigned_abs(), shift.min(0).unsigned_abs().min(127));
    let kept = magnitude >> down;
    let (mut whole, mut remainder) = (kept / b, kept % b);
    while up > 0 {
        let step = up.min(STEP);
        (whole, remainder) = ((whole.min(LIMIT) << step) + (remainder << step) / b, (remainder << step) % b);
        up -= step;
    }
    let inexact = remainder != 0 || kept << down != magnitude;
    Fixed::new(a.signum() * (2 * whole + u128::from(inexact)) as i128, frac_bits + 1)
}
