//! Real and complex values of sixteen carriers, in memory and in registers.

use fearless_simd::{f32x16, prelude::*};
use num_complex::Complex32;

use super::AXIS_BITS;
use crate::constellation::Axis;
use crate::simd::Aligned;

pub(super) const LANES: usize = 16;

pub(super) type Lanes = Aligned<[f32; LANES]>;

impl Lanes {
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::load_array_ref(simd, &self.0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ComplexLanes {
    pub(super) re: Lanes,
    pub(super) im: Lanes,
}

impl ComplexLanes {
    /// The first sixteen of `values` times `gain`, with zeros where they run out.
    #[inline(always)]
    pub(super) fn gather<S: Simd>(simd: S, values: &[Complex32], gain: f32) -> Self {
        let mut lanes = Self::default();
        for (lane, value) in (0..LANES).zip(values) {
            (lanes.re.0[lane], lanes.im.0[lane]) = (value.re, value.im);
        }
        lanes.load(simd).scale(f32x16::splat(simd, gain)).stored()
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> ComplexVector<S> {
        ComplexVector { re: self.re.load(simd), im: self.im.load(simd) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct ComplexVector<S: Simd> {
    pub(super) re: f32x16<S>,
    pub(super) im: f32x16<S>,
}

impl<S: Simd> ComplexVector<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self { re: f32x16::splat(simd, 0.0), im: f32x16::splat(simd, 0.0) }
    }

    #[inline(always)]
    pub(super) fn stored(self) -> ComplexLanes {
        ComplexLanes { re: Aligned(*self.re), im: Aligned(*self.im) }
    }

    #[inline(always)]
    pub(super) fn scale(self, factor: f32x16<S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub(super) fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub(super) fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }

    #[inline(always)]
    pub(super) fn norm_sqr(self) -> f32x16<S> {
        self.re * self.re + self.im * self.im
    }

    /// self + a·b
    #[inline(always)]
    pub(super) fn add_product(self, a: Self, b: Self) -> Self {
        Self { re: self.re + (a.re * b.re - a.im * b.im), im: self.im + (a.re * b.im + a.im * b.re) }
    }
}

/// aᴴb, as far as the shorter reaches.
#[inline(always)]
pub(super) fn dot<S: Simd>(simd: S, a: &[ComplexLanes], b: &[ComplexLanes]) -> ComplexVector<S> {
    let mut sum = ComplexVector::zero(simd);
    for (a, b) in a.iter().zip(b) {
        sum = sum.add_product(a.load(simd).conj(), b.load(simd));
    }
    sum
}

/// The max-log LLRs of an axis's bits, from the cost of each of its amplitudes.
#[inline(always)]
pub(super) fn demap<S: Simd>(simd: S, axis: &Axis, costs: &[f32x16<S>], llrs: &mut [Lanes; AXIS_BITS]) {
    for (bit, llr) in llrs.iter_mut().enumerate().take(axis.bits) {
        let mut zero = f32x16::splat(simd, f32::INFINITY);
        let mut one = zero;
        for (index, &cost) in costs[..axis.points()].iter().enumerate() {
            if axis.label_bit(index, bit) == 0 {
                zero = zero.min(cost);
            } else {
                one = one.min(cost);
            }
        }
        llr.0 = *(one - zero);
    }
}
