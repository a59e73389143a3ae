//! One real number in a binary file.

use crate::error::{Fault, Place};
use crate::request::Request;
use crate::source::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// How a number is stored, and how it maps to a value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element {
    kind: Kind,
    bytes: usize,
    big_endian: bool,
    scale: f64,
    offset: f64,
}

impl Element {
    pub(crate) const F32: Self = Self { kind: Kind::Float, bytes: 4, big_endian: false, scale: 1.0, offset: 0.0 };
    pub(crate) const I16: Self = Self { kind: Kind::Signed, bytes: 2, ..Self::F32 };
    pub(crate) const I8: Self = Self { kind: Kind::Signed, bytes: 1, ..Self::F32 };
    pub(crate) const U8: Self = Self { kind: Kind::Unsigned, bytes: 1, ..Self::F32 };

    /// An unscaled element, if there is one of that size.
    pub(crate) fn new(kind: Kind, bytes: usize, big_endian: bool) -> Option<Self> {
        let exists = match bytes {
            4 | 8 => true,
            1 | 2 => kind != Kind::Float,
            3 => kind == Kind::Signed && !big_endian,
            _ => false,
        };
        exists.then_some(Self { kind, bytes, big_endian, ..Self::F32 })
    }

    /// Gives integers their scale: samples lie in [-1, 1), their codes about zero, and real tables hold plain values.
    ///
    /// MATLAB may store a `class` in a narrower element than itself.
    pub(crate) fn for_request(self, class: Self, request: &Request<'_>) -> Self {
        if class.kind == Kind::Float || matches!(request.shape, Shape::Real(_)) {
            return self;
        }
        let half_range = (1_u64 << (8 * class.bytes - 1)) as f64;
        let scale = if request.options.raw_codes { 1.0 } else { 1.0 / half_range };
        Self { scale, offset: if class.kind == Kind::Unsigned { half_range * scale } else { 0.0 }, ..self }
    }

    pub(crate) fn is_integer(self) -> bool {
        self.kind != Kind::Float
    }

    pub(crate) fn bytes(self) -> usize {
        self.bytes
    }

    /// The exact value of the first number, if it is a 64-bit integer that is not scaled.
    pub(crate) fn long_integer(self, bytes: &[u8]) -> Option<i128> {
        let bytes = *bytes.first_chunk().filter(|_| self.bytes == 8 && self.scale == 1.0)?;
        let bits = if self.big_endian { u64::from_be_bytes(bytes) } else { u64::from_le_bytes(bytes) };
        match self.kind {
            Kind::Float => None,
            Kind::Signed => Some(bits.cast_signed().into()),
            Kind::Unsigned => Some(i128::from(bits) - self.offset as i128),
        }
    }

    /// Decodes consecutive numbers.
    pub(crate) fn decode<'a>(self, bytes: &[u8], values: impl IntoIterator<Item = &'a mut f64>) {
        macro_rules! decode_as {
            ($type:ty) => {{
                let numbers = bytes.as_chunks().0.iter().zip(values);
                let scaled = |number: $type| number as f64 * self.scale - self.offset;
                match self.big_endian {
                    true => numbers.for_each(|(number, value)| *value = scaled(<$type>::from_be_bytes(*number))),
                    false => numbers.for_each(|(number, value)| *value = scaled(<$type>::from_le_bytes(*number))),
                }
            }};
        }
        match (self.kind, self.bytes) {
            (Kind::Float, 4) => decode_as!(f32),
            (Kind::Float, _) => decode_as!(f64),
            (Kind::Signed, 1) => decode_as!(i8),
            (Kind::Signed, 2) => decode_as!(i16),
            (Kind::Signed, 3) => {
                for (&[low, middle, high], value) in bytes.as_chunks().0.iter().zip(values) {
                    *value = f64::from(i32::from_le_bytes([0, low, middle, high]) >> 8) * self.scale;
                }
            }
            (Kind::Signed, 4) => decode_as!(i32),
            (Kind::Signed, _) => decode_as!(i64),
            (Kind::Unsigned, 1) => decode_as!(u8),
            (Kind::Unsigned, 2) => decode_as!(u16),
            (Kind::Unsigned, 4) => decode_as!(u32),
            (Kind::Unsigned, _) => decode_as!(u64),
        }
    }
}

/// With no early exit and no comparison, this test is vectorised.
pub(crate) fn are_finite(values: &[f64]) -> bool {
    // One more carries into the sign from the highest exponent alone.
    let exponents = values.iter().map(|value| value.to_bits() & f64::INFINITY.to_bits());
    exponents.fold(0, |any, exponent| any | exponent.wrapping_add(f64::MIN_POSITIVE.to_bits())).cast_signed() >= 0
}

pub(crate) fn check_finite(values: &[f64], place: Place) -> Result<(), Fault> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(place.fault(format!("component {} is {}, not a finite number", index + 1, values[index]))),
        None => Ok(()),
    }
}
