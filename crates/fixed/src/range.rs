use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use crate::{Fixed, Rounding};

/// The values that an exact expression can take: a closed interval on a grid of 2^-`frac_bits`.
///
/// The operators are interval arithmetic, so the width of a result is the least that holds every case. It may exceed
/// the 64 bits of a [`Format`](crate::Format).
#[derive(Debug, Clone, Copy)]
pub struct Range {
    min: Fixed,
    max: Fixed,
}

impl Range {
    /// The interval between two values, on the finer of their grids.
    pub fn new(a: Fixed, b: Fixed) -> Self {
        let frac_bits = a.frac_bits.max(b.frac_bits);
        let [min, max] = [a.min(b), a.max(b)].map(|end| end.round(frac_bits, Rounding::Floor));
        Self { min, max }
    }

    /// The interval that holds just `value`.
    pub fn point(value: Fixed) -> Self {
        Self::new(value, value)
    }

    /// Everything that `width` bits can hold.
    pub fn of_bits(signed: bool, width: u32, frac_bits: i32) -> Self {
        let last = Fixed::new(1, frac_bits);
        let top = last.scaled(width as i32 - i32::from(signed));
        Self::new(if signed { -top } else { Fixed::new(0, frac_bits) }, top - last)
    }

    /// The lower end.
    pub fn min(self) -> Fixed {
        self.min
    }

    /// The upper end.
    pub fn max(self) -> Fixed {
        self.max
    }

    /// The largest magnitude.
    pub fn peak(self) -> Fixed {
        self.min.abs().max(self.max.abs())
    }

    /// Where the binary point lies.
    pub fn frac_bits(self) -> i32 {
        self.min.frac_bits
    }

    /// Whether any value is negative.
    pub fn is_signed(self) -> bool {
        self.min.is_negative()
    }

    /// The fewest bits that hold every value: with a sign bit if `signed` or if any value needs one.
    pub fn width(self, signed: bool) -> u32 {
        let bits = self.min.signed_width().max(self.max.signed_width());
        if signed || self.is_signed() { bits } else { (bits - 1).max(1) }
    }

    /// Whether `other` lies between the two ends.
    pub fn contains(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    /// The least interval that holds both.
    #[must_use]
    pub fn union(self, other: Self) -> Self {
        let frac_bits = self.frac_bits().max(other.frac_bits());
        Self::new(self.min.min(other.min), self.max.max(other.max)).round(frac_bits, Rounding::Floor)
    }

    /// What saturation into `limits` leaves of the interval.
    #[must_use]
    pub fn clamp(self, limits: Self) -> Self {
        Self::new(self.min.clamp(limits.min, limits.max), self.max.clamp(limits.min, limits.max))
    }

    /// The interval after rounding. Every mode is monotonic, so the ends stay the ends.
    #[must_use]
    pub fn round(self, frac_bits: i32, rounding: Rounding) -> Self {
        Self { min: self.min.round(frac_bits, rounding), max: self.max.round(frac_bits, rounding) }
    }

    /// The interval times 2^`exponent`.
    #[must_use]
    pub fn scaled(self, exponent: i32) -> Self {
        Self { min: self.min.scaled(exponent), max: self.max.scaled(exponent) }
    }

    /// Any sum of one to `count` values from the interval.
    #[must_use]
    pub fn summed(self, count: usize) -> Self {
        self.union(self * Self::point(Fixed::new(count as i128, 0)))
    }
}

impl Add for Range {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.min + other.min, self.max + other.max)
    }
}

impl Sub for Range {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.min - other.max, self.max - other.min)
    }
}

impl Neg for Range {
    type Output = Self;

    fn neg(self) -> Self {
        Self { min: -self.max, max: -self.min }
    }
}

impl Mul for Range {
    type Output = Self;

    /// A product is bilinear, so its extremes lie at the corners.
    fn mul(self, other: Self) -> Self {
        let by = |factor: Fixed| Self::new(self.min * factor, self.max * factor);
        by(other.min).union(by(other.max))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.min, self.max)
    }
}
