//! Conversion to and from the compile-time types of the `fixed` crate.

use fixed::traits::Fixed as Typed;
use fixed::types::extra::{LeEqU8, LeEqU16, LeEqU32, LeEqU64};
use fixed::{FixedI8, FixedI16, FixedI32, FixedI64, FixedU8, FixedU16, FixedU32, FixedU64};

use crate::{Error, Fixed, Format, Overflow, Quantizer, Rounding};

impl Format {
    /// The format of a type from the `fixed` crate. The 128-bit types are too wide.
    ///
    /// ```
    /// use ofdmgen_fixed::Format;
    ///
    /// assert_eq!(Format::of::<fixed::types::I4F12>()?.to_string(), "s4.12");
    /// # Ok::<(), ofdmgen_fixed::Error>(())
    /// ```
    pub fn of<T: Typed>() -> Result<Self, Error> {
        Self::new(T::IS_SIGNED, T::INT_NBITS as i32, T::FRAC_NBITS as i32)
    }
}

impl Fixed {
    /// The value as a type from the `fixed` crate, rounded and brought into range by the given modes.
    ///
    /// ```
    /// use fixed::types::{I2F6, I4F12};
    /// use ofdmgen_fixed::{Fixed, Overflow, Rounding};
    ///
    /// let a = Fixed::from(I4F12::from_num(1.25));
    /// let square: I2F6 = (a * a).to_typed(Rounding::HalfEven, Overflow::Saturate)?;
    /// assert_eq!(square, 1.5625);
    /// # Ok::<(), ofdmgen_fixed::Error>(())
    /// ```
    pub fn to_typed<T: Typed>(self, rounding: Rounding, overflow: Overflow) -> Result<T, Error> {
        let raw = Quantizer::new(Format::of::<T>()?, rounding, overflow).apply(self).raw;
        Ok(T::from_bits(T::Bits::try_from(raw).unwrap_or_else(|_| unreachable!("the value is in the type's range"))))
    }
}

macro_rules! from_typed {
    ($($typed:ident: $bound:ident),+) => {$(
        impl<Frac: $bound> From<$typed<Frac>> for Fixed {
            fn from(value: $typed<Frac>) -> Self {
                Self::new(value.to_bits().into(), $typed::<Frac>::FRAC_NBITS as i32)
            }
        }
    )+};
}

from_typed!(FixedI8: LeEqU8, FixedI16: LeEqU16, FixedI32: LeEqU32, FixedI64: LeEqU64);
from_typed!(FixedU8: LeEqU8, FixedU16: LeEqU16, FixedU32: LeEqU32, FixedU64: LeEqU64);
