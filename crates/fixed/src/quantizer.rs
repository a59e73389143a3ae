use ethnum::I256;
use num_traits::Zero;

use crate::{Error, Fixed, Format, Overflow, Range, Rounding, decimal};

/// A format with its two modes: all that defines how a signal takes a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Quantizer {
    /// The signal's layout.
    pub format: Format,
    /// Applied first.
    pub rounding: Rounding,
    /// Applied to the rounded value.
    pub overflow: Overflow,
}

/// What a [`Quantizer`] made of a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quantized {
    /// The result.
    pub value: Fixed,
    /// The result in units of the format's last bit.
    pub raw: i128,
    /// Whether the overflow rule changed the rounded value.
    pub overflowed: bool,
}

impl Quantizer {
    /// A quantizer with the given modes.
    pub fn new(format: Format, rounding: Rounding, overflow: Overflow) -> Self {
        Self { format, rounding, overflow }
    }

    /// Half-even and saturating: the rule for input samples and constant tables.
    pub fn nearest(format: Format) -> Self {
        Self::new(format, Rounding::HalfEven, Overflow::Saturate)
    }

    /// The lowest and highest result, in units of the last bit.
    #[inline]
    pub fn limits(self) -> (i128, i128) {
        let max = self.format.max_raw();
        let symmetric = self.overflow == Overflow::SaturateSymmetric && self.format.is_signed();
        (if symmetric { -max } else { self.format.min_raw() }, max)
    }

    /// Every result that the quantizer can give.
    pub fn range(self) -> Range {
        let (min, max) = self.limits();
        Range::new(self.format.value(min), self.format.value(max))
    }

    /// Rounds `exact` to the format, then brings it into range.
    #[inline]
    pub fn apply(self, exact: Fixed) -> Quantized {
        let (frac_bits, (min, max)) = (self.format.frac_bits(), self.limits());
        // Most values are short and fit, and need no wide arithmetic to show it.
        if exact.short().is_some() && exact.frac_bits.abs_diff(frac_bits) < 63 {
            let raw = exact.round(frac_bits, self.rounding).raw.as_i128();
            if (min..=max).contains(&raw) {
                return Quantized { value: self.format.value(raw), raw, overflowed: false };
            }
        }
        self.apply_long(exact.looked_at())
    }

    fn apply_long(self, exact: Fixed) -> Quantized {
        let (frac_bits, (min, max)) = (self.format.frac_bits(), self.limits());
        let rounded = if frac_bits.saturating_sub(exact.frac_bits) > 64 && !exact.is_zero() {
            // Far out of range, with all the format's bits zero: only the sign matters.
            exact.raw.signum() << 65
        } else if frac_bits > exact.frac_bits && exact.signed_width() > 128 {
            // Out of range too. Keep the sign and the low bits, so that the shift cannot overflow.
            ((exact.raw.signum() << 100) + I256::from(exact.raw.as_u64())) << (frac_bits - exact.frac_bits)
        } else {
            exact.round(frac_bits, self.rounding).raw
        };
        let raw = match self.overflow {
            Overflow::Wrap => (rounded.as_i128().wrapping_sub(min) & ((1 << self.format.width()) - 1)) + min,
            Overflow::Saturate | Overflow::SaturateSymmetric => rounded.clamp(min.into(), max.into()).as_i128(),
        };
        Quantized { value: self.format.value(raw), raw, overflowed: rounded != raw }
    }

    /// Quantises the exact value of a double.
    pub fn apply_f64(self, value: f64) -> Result<Quantized, Error> {
        Fixed::from_f64(value).map(|exact| self.apply(exact)).ok_or_else(|| Error::NotANumber(value.to_string()))
    }

    /// Quantises a decimal literal such as `-1.25e-3`, times `gain`, exactly: it never passes through a double.
    pub fn apply_decimal(self, text: &str, gain: Fixed) -> Result<Quantized, Error> {
        decimal::parse(text, gain, self.format.frac_bits()).map(|stand_in| self.apply(stand_in))
    }
}
