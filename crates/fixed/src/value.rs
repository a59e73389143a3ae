use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::num::NonZeroU32;
use std::ops::{Add, Mul, Neg, Sub};

use ethnum::I256;
use num_traits::{One, Zero};

use crate::Rounding;
use crate::tape::record;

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
#[derive(Clone, Copy)]
pub struct Fixed {
    pub(crate) raw: I256,
    pub(crate) frac_bits: i32,
    /// While a [tape](crate::tape) is recorded: one more than the node that stands for the integer.
    pub(crate) symbol: Option<NonZeroU32>,
}

impl fmt::Debug for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fixed").field("raw", &self.raw).field("frac_bits", &self.frac_bits).finish()
    }
}

const TOO_WIDE: &str = "an exact result needs more than 256 bits";

impl Fixed {
    /// The value `raw` · 2^-`frac_bits`.
    #[inline]
    pub fn new(raw: i128, frac_bits: i32) -> Self {
        Self::of(I256::new(raw), frac_bits)
    }

    #[inline]
    fn of(raw: I256, frac_bits: i32) -> Self {
        Self { raw, frac_bits, symbol: None }
    }

    /// The integer, if it is known and fits a register.
    #[inline]
    pub(crate) fn short(self) -> Option<i64> {
        let (high, low) = self.raw.into_words();
        let raw = low as i64;
        let fits = (low == i128::from(raw)) & (high == i128::from(raw >> 63));
        (fits & !self.is_symbolic()).then_some(raw)
    }

    pub(crate) fn symbolic(node: u32, frac_bits: i32) -> Self {
        Self { raw: I256::ZERO, frac_bits, symbol: NonZeroU32::new(node + 1) }
    }

    pub(crate) fn node(self) -> Option<u32> {
        self.symbol.map(|symbol| symbol.get() - 1)
    }

    /// Whether it stands for any value of a [tape](crate::tape) that is being recorded.
    #[doc(hidden)]
    #[inline]
    pub fn is_symbolic(self) -> bool {
        self.symbol.is_some()
    }

    /// The value for code that may branch on it, which no tape can follow.
    #[inline]
    pub(crate) fn looked_at(self) -> Self {
        if self.is_symbolic() {
            record::abandon();
        }
        Self { symbol: None, ..self }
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
        let half = self.frac_bits() / 2;
        self.raw.as_f64() * 2f64.powi(-half) * 2f64.powi(half - self.frac_bits)
    }

    /// The value in units of its last bit, if that fits an `i128`, as every value of a format does.
    #[inline]
    pub fn raw(self) -> Option<i128> {
        self.looked_at().raw.try_into().ok()
    }

    /// Where the binary point lies.
    pub fn frac_bits(self) -> i32 {
        self.looked_at().frac_bits
    }

    /// Whether the value is below zero.
    pub fn is_negative(self) -> bool {
        self.looked_at().raw.is_negative()
    }

    /// `then` if the value is below zero, and else `otherwise`. Unlike a branch, a [tape](crate::tape) can follow it.
    #[doc(hidden)]
    #[must_use]
    pub fn if_negative(self, then: Self, otherwise: Self) -> Self {
        match self.node() {
            Some(test) => record::choice(test, then, otherwise),
            None if self.is_negative() => then,
            None => otherwise,
        }
    }

    /// The same for a value that is zero.
    #[doc(hidden)]
    #[must_use]
    pub fn if_zero(self, then: Self, otherwise: Self) -> Self {
        (-self.abs()).if_negative(otherwise, then)
    }

    /// The magnitude.
    #[must_use]
    pub fn abs(self) -> Self {
        match self.is_symbolic() {
            true => record::max(record::max(self, -self), Self::zero()),
            false if self.is_negative() => -self,
            false => self,
        }
    }

    /// The value times 2^`exponent`. Only the binary point moves.
    #[must_use]
    #[inline]
    pub fn scaled(self, exponent: i32) -> Self {
        Self { frac_bits: self.frac_bits - exponent, ..self }
    }

    /// The same value with no trailing zero bits.
    #[must_use]
    pub fn reduced(self) -> Self {
        if self.is_zero() {
            return Self::zero();
        }
        let zeros = self.raw.trailing_zeros();
        Self::of(self.raw >> zeros, self.frac_bits - zeros as i32)
    }

    /// The value rounded to `frac_bits` fraction bits, with no limit on its range.
    #[must_use]
    #[inline]
    pub fn round(self, frac_bits: i32, rounding: Rounding) -> Self {
        match (self.short(), self.frac_bits.saturating_sub(frac_bits)) {
            (Some(raw), gained @ -63..=0) => Self::new(i128::from(raw) << -gained, frac_bits),
            (Some(raw), dropped @ 1..=62) => {
                let floor = raw >> dropped;
                let remainder = raw - (floor << dropped);
                let up =
                    goes_up(rounding, [raw < 0, floor & 1 == 1, remainder != 0], remainder.cmp(&(1 << (dropped - 1))));
                Self::new((floor + i64::from(up)).into(), frac_bits)
            }
            _ => self.round_long(frac_bits, rounding),
        }
    }

    fn round_long(self, frac_bits: i32, rounding: Rounding) -> Self {
        if self.is_symbolic() {
            return record::rounded(self, frac_bits, rounding);
        } else if frac_bits >= self.frac_bits {
            return Self::of(self.aligned(frac_bits).expect(TOO_WIDE), frac_bits);
        }
        // Once every bit is below a quarter of the last place, dropping more changes nothing.
        let dropped = self.frac_bits.abs_diff(frac_bits).min(self.signed_width() + 1).min(255);
        let floor = self.raw >> dropped;
        let remainder = self.raw - (floor << dropped);
        let half = I256::ONE << (dropped - 1);
        let up = goes_up(rounding, [self.is_negative(), floor & 1 == 1, remainder != 0], remainder.cmp(&half));
        Self::of(floor + i128::from(up), frac_bits)
    }

    /// A value that rounds to `frac_bits` as `self / divisor` does, in every mode: the quotient to one more fraction bit,
    /// and below that a bit for any remainder. `divisor` is above zero, and both must fit 256 bits once lined up.
    #[doc(hidden)]
    #[must_use]
    pub fn quotient(self, divisor: Self, frac_bits: i32) -> Self {
        if self.is_symbolic() || divisor.is_symbolic() {
            return record::quotient(self, divisor, frac_bits);
        }
        let unit = divisor.scaled(-frac_bits - 1);
        let [a, b] = [self, unit].map(|x| x.aligned(self.frac_bits.max(unit.frac_bits)).expect(TOO_WIDE));
        Self::of(a.div_euclid(b) * 2 + i128::from(a.rem_euclid(b) != 0), frac_bits + 2)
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

/// Whether a value rounds to one more than its floor. `odd` is of that floor, and `to_half` of the remainder.
#[inline]
fn goes_up(rounding: Rounding, [negative, odd, inexact]: [bool; 3], to_half: Ordering) -> bool {
    let nearest = |tie_goes_up: bool| to_half.is_gt() | to_half.is_eq() & tie_goes_up;
    match rounding {
        Rounding::Floor => false,
        Rounding::TowardZero => negative & inexact,
        Rounding::HalfUp => nearest(true),
        Rounding::HalfDown => nearest(false),
        Rounding::HalfAway => nearest(!negative),
        Rounding::HalfZero => nearest(negative),
        Rounding::HalfEven => nearest(odd),
        Rounding::HalfOdd => nearest(!odd),
    }
}

/// The operators on values of any length. Nearly all values are [short](Fixed::short), and never come here.
impl Fixed {
    fn add_long(self, other: Self) -> Self {
        if self.is_symbolic() || other.is_symbolic() {
            return record::sum(self, other);
        }
        let frac_bits = self.frac_bits.max(other.frac_bits);
        let raw = self.aligned(frac_bits).zip(other.aligned(frac_bits)).and_then(|(a, b)| a.checked_add(b));
        Self::of(raw.expect(TOO_WIDE), frac_bits)
    }

    fn mul_long(self, other: Self) -> Self {
        if self.is_symbolic() || other.is_symbolic() {
            return record::product(self, other);
        }
        Self::of(self.raw.checked_mul(other.raw).expect(TOO_WIDE), self.frac_bits + other.frac_bits)
    }

    fn neg_long(self) -> Self {
        if self.is_symbolic() {
            return record::product(self, Self::new(-1, 0));
        }
        Self::of(self.raw.checked_neg().expect(TOO_WIDE), self.frac_bits)
    }
}

impl Add for Fixed {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (a, b) = (self.short().map(i128::from), other.short().map(i128::from));
        match (a, b, self.frac_bits.saturating_sub(other.frac_bits)) {
            (Some(a), Some(b), finer @ 0..=62) => Self::new(a + (b << finer), self.frac_bits),
            (Some(a), Some(b), coarser @ -62..0) => Self::new((a << -coarser) + b, other.frac_bits),
            _ => self.add_long(other),
        }
    }
}

impl Sub for Fixed {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Neg for Fixed {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.short().map_or_else(|| self.neg_long(), |raw| Self::new(-i128::from(raw), self.frac_bits))
    }
}

impl Mul for Fixed {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        match (self.short(), other.short()) {
            (Some(a), Some(b)) => Self::new(i128::from(a) * i128::from(b), self.frac_bits + other.frac_bits),
            _ => self.mul_long(other),
        }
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
        self.looked_at().raw == 0
    }
}

impl One for Fixed {
    fn one() -> Self {
        Self::new(1, 0)
    }
}

impl Ord for Fixed {
    fn cmp(&self, other: &Self) -> Ordering {
        let frac_bits = self.frac_bits().max(other.frac_bits());
        // A value too large to align outweighs the other, so its sign decides.
        match (self.aligned(frac_bits), other.aligned(frac_bits)) {
            (Some(a), Some(b)) => a.cmp(&b),
            (None, _) => self.raw.cmp(&I256::ZERO),
            (_, None) => I256::ZERO.cmp(&other.raw),
        }
    }

    fn min(self, other: Self) -> Self {
        match self.is_symbolic() || other.is_symbolic() {
            true => record::min(self, other),
            false => std::cmp::min_by(self, other, Self::cmp),
        }
    }

    fn max(self, other: Self) -> Self {
        match self.is_symbolic() || other.is_symbolic() {
            true => record::max(self, other),
            false => std::cmp::max_by(self, other, Self::cmp),
        }
    }

    fn clamp(self, min: Self, max: Self) -> Self {
        assert!(min <= max, "the lower limit lies above the upper one");
        // On a tie the value stays as it is, with its own binary point.
        if self.is_symbolic() { self.max(min).min(max) } else { min.max(self).min(max) }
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
