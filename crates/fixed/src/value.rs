use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

use ethnum::I256;
use num_traits::{One, Zero};

use crate::Rounding;

/// A complex value whose parts are exact.
pub type ComplexFixed = num_complex::Complex<Fixed>;

/// An exact binary fraction: an integer times 2^-`frac_bits`.
///
/// Sums and products are exact, and values compare by what they are worth, wherever their binary points lie.
///
/// # Panics
///
/// The operators panic, as the integers' do, when a result needs more than 256 bits. A sum of up to 2¹² products of two
/// values from any two [`Format`](crate::Format)s never does.
#[derive(Debug, Clone, Copy)]
pub struct Fixed {
    pub(crate) raw: I256,
    pub(crate) frac_bits: i32,
}

const TOO_WIDE: &str = "an exact result needs more than 256 bits";

impl Fixed {
    /// The value `raw` · 2^-`frac_bits`.
    pub fn new(raw: i128, frac_bits: i32) -> Self {
        Self { raw: I256::new(raw), frac_bits }
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Option<Self> {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        let exact = Self::new(i128::from(sign) * i128::from(mantissa), -i32::from(exponent));
        value.is_finite().then(|| exact.reduced())
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        // Two steps, since 2^-frac_bits alone can lie outside the doubles while the value does not.
        let half = self.frac_bits / 2;
        self.raw.as_f64() * 2f64.powi(-half) * 2f64.powi(half - self.frac_bits)
    }

    /// The value in units of its last bit, if that fits an `i128`, as every value of a format does.
    pub fn raw(self) -> Option<i128> {
        self.raw.try_into().ok()
    }

    /// Where the binary point lies.
    pub fn frac_bits(self) -> i32 {
        self.frac_bits
    }

    /// Whether the value is below zero.
    pub fn is_negative(self) -> bool {
        self.raw.is_negative()
    }

    /// The magnitude.
    #[must_use]
    pub fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    /// The value times 2^`exponent`. Only the binary point moves.
    #[must_use]
    pub fn scaled(self, exponent: i32) -> Self {
        Self { raw: self.raw, frac_bits: self.frac_bits - exponent }
    }

    /// The same value with no trailing zero bits.
    #[must_use]
    pub fn reduced(self) -> Self {
        if self.is_zero() {
            return Self::zero();
        }
        let zeros = self.raw.trailing_zeros();
        Self { raw: self.raw >> zeros, frac_bits: self.frac_bits - zeros as i32 }
    }

    /// The value rounded to `frac_bits` fraction bits, with no limit on its range.
    #[must_use]
    pub fn round(self, frac_bits: i32, rounding: Rounding) -> Self {
        if frac_bits >= self.frac_bits {
            return Self { raw: self.aligned(frac_bits).expect(TOO_WIDE), frac_bits };
        }
        // Once every bit is below a quarter of the last place, dropping more changes nothing.
        let dropped = self.frac_bits.abs_diff(frac_bits).min(self.signed_width() + 1).min(255);
        let floor = self.raw >> dropped;
        let remainder = self.raw - (floor << dropped);
        let half = I256::ONE << (dropped - 1);
        let (negative, odd) = (self.is_negative(), floor & 1 == 1);
        let nearest = |tie_goes_up: bool| remainder > half || (remainder == half && tie_goes_up);
        let up = match rounding {
            Rounding::Floor => false,
            Rounding::TowardZero => negative && remainder != 0,
            Rounding::HalfUp => nearest(true),
            Rounding::HalfDown => nearest(false),
            Rounding::HalfAway => nearest(!negative),
            Rounding::HalfZero => nearest(negative),
            Rounding::HalfEven => nearest(odd),
            Rounding::HalfOdd => nearest(!odd),
        };
        Self { raw: floor + i128::from(up), frac_bits }
    }

    /// A value that rounds to `frac_bits` as `self / divisor` does, in every mode: the quotient to one more fraction bit,
    /// and below that a bit for any remainder. `divisor` is above zero, and both must fit 256 bits once lined up.
    #[doc(hidden)]
    #[must_use]
    pub fn quotient(self, divisor: Self, frac_bits: i32) -> Self {
        let unit = divisor.scaled(-frac_bits - 1);
        let [a, b] = [self, unit].map(|x| x.aligned(self.frac_bits.max(unit.frac_bits)).expect(TOO_WIDE));
        Self { raw: a.div_euclid(b) * 2 + i128::from(a.rem_euclid(b) != 0), frac_bits: frac_bits + 2 }
    }

    /// Bits of the shortest two's complement form.
    pub(crate) fn signed_width(self) -> u32 {
        257 - if self.is_negative() { self.raw.leading_ones() } else { self.raw.leading_zeros() }
    }

    /// The integer with the binary point at `frac_bits`, which is not above the value's own.
    fn aligned(self, frac_bits: i32) -> Option<I256> {
        let shift = frac_bits.abs_diff(self.frac_bits);
        if shift == 0 || self.is_zero() {
            return Some(self.raw);
        }
        (shift <= 256 - self.signed_width()).then(|| self.raw << shift)
    }
}

impl Add for Fixed {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let frac_bits = self.frac_bits.max(other.frac_bits);
        let raw = self.aligned(frac_bits).zip(other.aligned(frac_bits)).and_then(|(a, b)| a.checked_add(b));
        Self { raw: raw.expect(TOO_WIDE), frac_bits }
    }
}

impl Sub for Fixed {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Neg for Fixed {
    type Output = Self;

    fn neg(self) -> Self {
        Self { raw: self.raw.checked_neg().expect(TOO_WIDE), ..self }
    }
}

impl Mul for Fixed {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let raw = match (i64::try_from(self.raw), i64::try_from(other.raw)) {
            (Ok(a), Ok(b)) => I256::new(i128::from(a) * i128::from(b)),
            _ => self.raw.checked_mul(other.raw).expect(TOO_WIDE),
        };
        Self { raw, frac_bits: self.frac_bits + other.frac_bits }
    }
}

impl Sum for Fixed {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(Add::add).unwrap_or_else(Self::zero)
    }
}

impl Zero for Fixed {
    fn zero() -> Self {
        Self::new(0, 0)
    }

    fn is_zero(&self) -> bool {
        self.raw == 0
    }
}

impl One for Fixed {
    fn one() -> Self {
        Self::new(1, 0)
    }
}

impl Ord for Fixed {
    fn cmp(&self, other: &Self) -> Ordering {
        let frac_bits = self.frac_bits.max(other.frac_bits);
        // A value too large to align outweighs the other, so its sign decides.
        match (self.aligned(frac_bits), other.aligned(frac_bits)) {
            (Some(a), Some(b)) => a.cmp(&b),
            (None, _) => self.raw.cmp(&I256::ZERO),
            (_, None) => I256::ZERO.cmp(&other.raw),
        }
    }
}

impl PartialOrd for Fixed {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fixed {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fixed {}
