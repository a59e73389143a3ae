//! Linear MMSE detection.
//!
//! x̂ = (HᴴH + σ²I)⁻¹·Hᴴy = R⁻¹z, with error variance eᵢ = ‖row i of R⁻¹‖²
//!
//! x̂ᵢ is μ·xᵢ plus noise of variance μ·eᵢ, where μ = 1 − eᵢ. Up to a constant, an amplitude a then
//! costs (μ·a² − 2a·x̂)/eᵢ, which stays finite on a channel of zero.

use fearless_simd::{f32x16, prelude::*};

use super::lanes::{ComplexLanes, ComplexVector, demap};
use super::qr::Factors;
use super::{AXIS_BITS, SoftBits};
use crate::constellation::Axis;

#[inline(always)]
pub(super) fn detect<S: Simd>(
    simd: S,
    factors: &Factors,
    rx: usize,
    rotated: &[ComplexLanes],
    axes: &[Axis; 2],
    soft: &mut SoftBits,
) {
    let one = f32x16::splat(simd, 1.0);
    let mut costs = [one; 1 << AXIS_BITS];
    for (layer, soft) in soft[..rotated.len()].iter_mut().enumerate() {
        let (mut estimate, mut error) = (ComplexVector::zero(simd), f32x16::splat(simd, 0.0));
        for (column, value) in factors.columns.iter().zip(rotated).skip(layer) {
            let weight = column[rx + layer].load(simd);
            estimate = estimate.add_product(weight, value.load(simd));
            error += weight.norm_sqr();
        }
        let precision = one / error;
        for ((axis, value), soft) in axes.iter().zip([estimate.re, estimate.im]).zip(soft) {
            for (index, cost) in costs[..axis.points()].iter_mut().enumerate() {
                let amplitude = axis.amplitude(index);
                *cost = ((one - error) * amplitude - value * 2.0) * amplitude * precision;
            }
            demap(simd, axis, &costs, soft);
        }
    }
}
