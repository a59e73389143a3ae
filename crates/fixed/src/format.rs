use std::{fmt, str::FromStr};

use crate::{Error, Fixed, Range};

/// The layout of a signal: `s2.5` is signed, with 2 integer bits (the sign among them) and 5 fraction bits.
///
/// Either count may be zero or negative, as long as the two add up to between 1 and 64.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Format {
    signed: bool,
    int_bits: i32,
    frac_bits: i32,
}

impl Format {
    /// The widest signal.
    pub const MAX_WIDTH: u32 = 64;
    /// The most integer or fraction bits. It keeps every sum of products of signals within the 256 bits of [`Fixed`].
    pub const MAX_COUNT: i32 = 80;

    /// A signed or unsigned format with the given counts.
    pub fn new(signed: bool, int_bits: i32, frac_bits: i32) -> Result<Self, Error> {
        let width = i64::from(int_bits) + i64::from(frac_bits);
        if !(1..=i64::from(Self::MAX_WIDTH)).contains(&width) {
            return Err(Error::Width(width));
        }
        if int_bits.max(frac_bits) > Self::MAX_COUNT {
            return Err(Error::BinaryPoint(int_bits.max(frac_bits)));
        }
        Ok(Self { signed, int_bits, frac_bits })
    }

    /// Whether the top bit is a two's complement sign.
    #[inline]
    pub fn is_signed(self) -> bool {
        self.signed
    }

    /// Bits above the binary point, the sign included.
    pub fn int_bits(self) -> i32 {
        self.int_bits
    }

    /// Bits below the binary point.
    #[inline]
    pub fn frac_bits(self) -> i32 {
        self.frac_bits
    }

    /// Bits in all.
    #[inline]
    pub fn width(self) -> u32 {
        (self.int_bits + self.frac_bits).unsigned_abs()
    }

    /// The lowest value, in units of the last bit.
    #[inline]
    pub fn min_raw(self) -> i128 {
        if self.signed { -(1 << (self.width() - 1)) } else { 0 }
    }

    /// The highest value, in units of the last bit.
    #[inline]
    pub fn max_raw(self) -> i128 {
        (1 << (self.width() - u32::from(self.signed))) - 1
    }

    /// The value of `raw` units of the last bit.
    #[inline]
    pub fn value(self, raw: i128) -> Fixed {
        Fixed::new(raw, self.frac_bits)
    }

    /// Everything that the format can hold.
    pub fn range(self) -> Range {
        Range::new(self.value(self.min_raw()), self.value(self.max_raw()))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}{}.{}", if self.signed { 's' } else { 'u' }, self.int_bits, self.frac_bits))
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = || {
            let (sign, counts) = text.trim().split_at_checked(1)?;
            let signed = match sign {
                "s" | "S" => true,
                "u" | "U" => false,
                _ => return None,
            };
            let (int_bits, frac_bits) = counts.split_once('.')?;
            Some((signed, int_bits.parse().ok()?, frac_bits.parse().ok()?))
        };
        let (signed, int_bits, frac_bits) = parts().ok_or_else(|| Error::FormatSyntax(text.to_owned()))?;
        Self::new(signed, int_bits, frac_bits)
    }
}
