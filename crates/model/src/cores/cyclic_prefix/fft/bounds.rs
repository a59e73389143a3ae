//! How large the values of each step can get.

use std::f64::consts::SQRT_2;

use ofdmgen_fixed::{Fixed, Range, Rounding};

use super::{Operation, Twiddles};
use crate::Signal;

/// Bounds on a complex signal. Intervals alone would gain a needless bit at each twiddle, which keeps the modulus.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) parts: Range,
    modulus: f64,
}

impl Bounds {
    pub(super) fn of_parts(parts: Range) -> Self {
        Self { parts, modulus: SQRT_2 * parts.peak().to_f64() }
    }

    fn new(parts: Range, modulus: f64) -> Self {
        // The margin covers the rounding of the doubles.
        let limit = Fixed::from_f64(modulus * (1.0 + 1e-9)).filter(|limit| *limit < parts.peak());
        let limit = limit.map(|limit| limit.round(parts.frac_bits(), Rounding::Floor));
        Self { parts: limit.map_or(parts, |limit| parts.clamp(Range::new(-limit, limit))), modulus }
    }

    /// What holds once `signal` has taken the values.
    pub(super) fn quantised(self, signal: &Signal) -> Self {
        let corner = Self::of_parts(signal.range);
        if signal.can_overflow {
            return corner;
        }
        let error = if signal.lossless { 0.0 } else { SQRT_2 * signal.format().value(1).to_f64() };
        Self { modulus: corner.modulus.min(self.modulus + error), ..corner }
    }

    /// The values times 2^`exponent`.
    pub(super) fn scaled(self, exponent: i32) -> Self {
        Self { parts: self.parts.scaled(exponent), modulus: self.modulus * 2f64.powi(exponent) }
    }

    /// What an operation makes of the values. `gain` is the largest modulus of a twiddle.
    pub(super) fn after(self, operation: Operation, twiddles: &Twiddles, gain: f64) -> Self {
        let x = self.parts;
        let either_sign = |range: Range| range.union(-range);
        match operation {
            Operation::Butterflies { .. } => Self::new(x + either_sign(x), 2.0 * self.modulus),
            Operation::OddButterflies { radix, .. } => {
                let pair = |sum: Range, n: usize| {
                    let [cosine, sine] = twiddles.get(n, radix).map(Range::point);
                    sum + (x + x) * cosine + either_sign((x + -x) * sine)
                };
                let parts = (1..=radix / 2).fold(x, pair).union(x.summed(radix));
                Self::new(parts, radix as f64 * gain.max(1.0) * self.modulus)
            }
            Operation::Twiddles { .. } => {
                let term = x * twiddles.table.signal.range;
                Self::new(term + either_sign(term), gain * self.modulus)
            }
            Operation::Scale { factor, alternates } => {
                let parts = if alternates { either_sign(x) } else { x } * Range::point(factor);
                Self { parts, modulus: factor.to_f64() * self.modulus }
            }
        }
    }
}
