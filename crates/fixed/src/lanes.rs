//! Quantisers for machine integers, one at a time or in SIMD lanes.
//!
//! Each is prepared for the [`Range`] of its input, from which it knows the lane width that it needs and the work that
//! it can skip. Modes are data, not types, so a kernel is compiled once for all of them.

use fearless_simd::{SimdIntElement, prelude::*};

use crate::{Overflow, Quantizer, Range, Rounding};

/// A signed integer that vectors are made of.
pub trait Lane: SimdIntElement + Into<i64> + Send + Sync + 'static {
    /// Its width.
    const WIDTH: u32;

    /// The low bits of `value`.
    fn truncate(value: i64) -> Self;
}

macro_rules! lanes {
    ($($lane:ty),+) => {$(
        impl Lane for $lane {
            const WIDTH: u32 = <$lane>::BITS;

            #[inline(always)]
            fn truncate(value: i64) -> Self {
                value as Self
            }
        }
    )+};
}

lanes!(i16, i32, i64);

/// The widest vector of `T` in the instruction set `S`.
pub type Vector<T, S> = <T as SimdIntElement>::Native<S>;

/// The low bits of `value`, in every lane.
#[inline(always)]
pub fn splat<T: Lane, S: Simd>(simd: S, value: i64) -> Vector<T, S> {
    SimdBase::splat(simd, T::truncate(value))
}

/// Drops low bits. Every mode is (x + bias + nudge) >> dropped, where the nudge is ((x >> probe) ^ flip) & mask.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Rounder {
    pub(crate) dropped: u32,
    pub(crate) bias: i64,
    pub(crate) probe: u32,
    pub(crate) flip: i64,
    pub(crate) mask: i64,
}

impl Rounder {
    /// A rounder that drops at most 62 bits. Its lanes must hold the input plus 2^`dropped` - 1.
    pub fn new(dropped: u32, rounding: Rounding) -> Option<Self> {
        const SIGN: u32 = 63;
        let half = match dropped {
            0 => return Some(Self::default()),
            1..=62 => 1 << (dropped - 1),
            _ => return None,
        };
        let (bias, probe, flip, mask) = match rounding {
            Rounding::Floor => (0, 0, 0, 0),
            Rounding::TowardZero => (0, SIGN, 0, 2 * half - 1),
            Rounding::HalfUp => (half, 0, 0, 0),
            Rounding::HalfDown => (half - 1, 0, 0, 0),
            Rounding::HalfAway => (half - 1, SIGN, 1, 1),
            Rounding::HalfZero => (half - 1, SIGN, 0, 1),
            Rounding::HalfEven => (half - 1, dropped, 0, 1),
            Rounding::HalfOdd => (half - 1, dropped, 1, 1),
        };
        Some(Self { dropped, bias, probe, flip, mask })
    }

    /// Whether it drops no bit.
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.dropped == 0
    }

    /// Whether the mode looks at the sign or the parity of a value.
    #[inline(always)]
    pub fn nudges(&self) -> bool {
        self.mask != 0
    }

    /// Rounds one value.
    #[inline(always)]
    pub fn apply(&self, x: i64) -> i64 {
        (x + self.bias + (((x >> self.probe) ^ self.flip) & self.mask)) >> self.dropped
    }

    /// Rounds each lane. `nudge` may be false unless the rounder [`nudges`](Self::nudges); a constant saves a branch.
    #[inline(always)]
    pub fn apply_lanes<T: Lane, S: Simd>(&self, simd: S, x: Vector<T, S>, nudge: bool) -> Vector<T, S> {
        let mut biased = x + splat::<T, S>(simd, self.bias);
        if nudge {
            let probed = x >> self.probe.min(T::WIDTH - 1);
            biased += (probed ^ splat::<T, S>(simd, self.flip)) & splat::<T, S>(simd, self.mask);
        }
        biased >> self.dropped
    }
}

/// A [`Quantizer`] for raw integers within a known range.
#[derive(Debug, Clone, Copy)]
pub struct LaneQuantizer {
    appended: u32,
    rounder: Rounder,
    /// `None` where no value can overflow.
    overflow: Option<Overflow>,
    min: i64,
    max: i64,
    bits: u32,
}

impl LaneQuantizer {
    /// For values in `exact`, in units of its last bit. `None` if 64 bits are too few.
    ///
    /// A caller that knows a tighter bound than `exact` passes false for `can_overflow`.
    pub fn new(quantizer: Quantizer, exact: Range, can_overflow: bool) -> Option<Self> {
        let frac_bits = quantizer.format.frac_bits();
        let mut lanes = Self::rounding(exact, frac_bits, quantizer.rounding)?;
        if can_overflow && !quantizer.range().contains(exact.round(frac_bits, quantizer.rounding)) {
            let (min, max) = quantizer.limits();
            (lanes.overflow, lanes.min, lanes.max) = (Some(quantizer.overflow), min as i64, max as i64);
            lanes.bits = lanes.bits.max(quantizer.format.width() + 1);
        }
        (lanes.bits <= 64).then_some(lanes)
    }

    /// One that only moves values in `exact` to `frac_bits` fraction bits.
    pub fn rounding(exact: Range, frac_bits: i32, rounding: Rounding) -> Option<Self> {
        let gained = frac_bits - exact.frac_bits();
        let (appended, dropped) = (gained.max(0).unsigned_abs(), gained.min(0).unsigned_abs());
        let bits = exact.width(true).max(dropped + 1) + appended + u32::from(dropped > 0);
        let rounder = Rounder::new(dropped, rounding)?;
        (bits <= 64).then_some(Self { appended, rounder, overflow: None, min: i64::MIN, max: i64::MAX, bits })
    }

    /// The least width of a lane.
    pub fn bits(&self) -> u32 {
        self.bits
    }

    /// The lowest and highest raw value that does not overflow.
    pub fn limits(&self) -> (i64, i64) {
        (self.min, self.max)
    }

    /// Quantises one value, and adds one to `overflows` if it overflows.
    #[inline(always)]
    pub fn apply(&self, x: i64, overflows: &mut u64) -> i64 {
        let rounded = self.rounder.apply(x << self.appended);
        if (self.min..=self.max).contains(&rounded) {
            return rounded;
        }
        *overflows += 1;
        match self.overflow {
            Some(Overflow::Wrap) => (rounded.wrapping_sub(self.min) & (self.max - self.min)) + self.min,
            _ => rounded.max(self.min).min(self.max),
        }
    }

    /// The same for each lane.
    #[inline(always)]
    pub fn apply_lanes<T: Lane, S: Simd>(&self, simd: S, x: Vector<T, S>, overflows: &mut u64) -> Vector<T, S> {
        let rounded = if self.rounder.is_idle() {
            x << self.appended
        } else {
            self.rounder.apply_lanes::<T, S>(simd, x, self.rounder.nudges())
        };
        let Some(overflow) = self.overflow else {
            return rounded;
        };
        let min = splat::<T, S>(simd, self.min);
        let result = match overflow {
            Overflow::Wrap => ((rounded - min) & splat::<T, S>(simd, self.max - self.min)) + min,
            _ => rounded.max(min).min(splat::<T, S>(simd, self.max)),
        };
        let changed = result.simd_ne(rounded);
        if changed.any_true() {
            *overflows += u64::from(changed.to_bitmask().count_ones());
        }
        result
    }
}
