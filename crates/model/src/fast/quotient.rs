use ofdmgen_fixed::{Fixed, Range};

use super::FastSignal;
use crate::Signal;

/// The fast path of [`quotient`](crate::blocks::quotient) and the rounding after it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FastQuotient {
    /// What lines up the dividend and the divisor, so that the quotient has one more fraction bit than its signal.
    shifts: [u32; 2],
    signal: FastSignal,
}

impl FastQuotient {
    pub(crate) fn new(dividend: Range, divisor: Range, signal: Signal) -> Option<Self> {
        let frac_bits = signal.format().frac_bits() + 1;
        let shift = frac_bits + divisor.frac_bits() - dividend.frac_bits();
        let shifts = [shift, -shift].map(|shift| shift.max(0).unsigned_abs());
        let bits = (dividend.width(true) + shifts[0]).max(divisor.width(true) + shifts[1]);
        let beyond = Fixed::new(1 << bits.min(64), frac_bits + 1);
        Some(Self { shifts, signal: FastSignal::new(signal, Range::new(-beyond - beyond, beyond + beyond))? })
    }

    /// Adds one to `overflows` if the quotient is clipped.
    pub(crate) fn apply(&self, dividend: i64, divisor: i64, overflows: &mut u64) -> i64 {
        let (dividend, divisor) = (dividend << self.shifts[0], divisor << self.shifts[1]);
        let exact = if divisor > 0 { 2 * (dividend / divisor) + (dividend % divisor).signum() } else { 0 };
        self.signal.lanes.apply(exact, overflows)
    }
}
