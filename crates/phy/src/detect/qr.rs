//! The sorted QR decomposition of the extended channel, by modified Gram-Schmidt.
//!
//! [H/σ; I]·P = [Q₁; Q₂]·R
//!
//! The identity gives full rank to any channel, even one of zeros, and makes Q₂ = P·R⁻¹. Taking the
//! weakest column first leaves the strong ones to the last layers, where a tree search begins.

use fearless_simd::{f32x16, mask32x16, prelude::*};

use super::MAX_ANTENNAS;
use super::lanes::{ComplexLanes, LANES, Lanes, dot};
use crate::simd::Aligned;

/// The factors for sixteen carriers. A layer is a column after sorting.
#[derive(Clone, Debug, Default)]
pub(super) struct Factors {
    /// H/σ before the decomposition and Q after it. Q₂ starts at row `rx`.
    pub(super) columns: [[ComplexLanes; 2 * MAX_ANTENNAS]; MAX_ANTENNAS],
    /// R by row and column. Its diagonal is real.
    pub(super) triangle: [[ComplexLanes; MAX_ANTENNAS]; MAX_ANTENNAS],
    /// The transmit antenna of each layer.
    pub(super) streams: [[u8; LANES]; MAX_ANTENNAS],
}

impl Factors {
    /// Each layer's row of the identity is filled in when it is chosen, so Q₂ comes out as R⁻¹ in
    /// the order of the layers.
    #[inline(always)]
    pub(super) fn decompose<S: Simd>(&mut self, simd: S, tx: usize, rx: usize) {
        let mut streams = [0.0, 1.0, 2.0, 3.0].map(|stream| Aligned([stream; LANES]));
        for layer in 0..tx {
            let rows = rx + layer;
            let mut least = self.energy(simd, layer, rows);
            for other in layer + 1..tx {
                let energy = self.energy(simd, other, rows);
                let weaker = energy.simd_lt(least);
                least = weaker.select(energy, least);
                let (left, right) = self.columns.split_at_mut(other);
                for (a, b) in left[layer].iter_mut().zip(&mut right[0][..rows]) {
                    exchange(simd, weaker, &mut a.re, &mut b.re);
                    exchange(simd, weaker, &mut a.im, &mut b.im);
                }
                for row in &mut self.triangle[..layer] {
                    let (left, right) = row.split_at_mut(other);
                    exchange(simd, weaker, &mut left[layer].re, &mut right[0].re);
                    exchange(simd, weaker, &mut left[layer].im, &mut right[0].im);
                }
                let (left, right) = streams.split_at_mut(other);
                exchange(simd, weaker, &mut left[layer], &mut right[0]);
            }

            let norm = (least + 1.0).sqrt();
            let inverse = f32x16::splat(simd, 1.0) / norm;
            self.triangle[layer][layer].re.0 = *norm;
            let (done, rest) = self.columns.split_at_mut(layer + 1);
            let unit = &mut done[layer][..=rows];
            unit[rows].re.0 = [1.0; LANES];
            for value in unit.iter_mut() {
                *value = value.load(simd).scale(inverse).stored();
            }
            for (other, column) in (layer + 1..tx).zip(rest) {
                let projection = dot(simd, unit, column);
                self.triangle[layer][other] = projection.stored();
                for (value, unit) in column.iter_mut().zip(unit.iter()) {
                    *value = value.load(simd).add_product(projection.neg(), unit.load(simd)).stored();
                }
            }
            for (stream, &value) in self.streams[layer].iter_mut().zip(&streams[layer].0) {
                *stream = value as u8;
            }
        }
    }

    #[inline(always)]
    fn energy<S: Simd>(&self, simd: S, column: usize, rows: usize) -> f32x16<S> {
        let column = &self.columns[column][..rows];
        dot(simd, column, column).re
    }

    /// z = Q₁ᴴ·y/σ, from y/σ.
    #[inline(always)]
    pub(super) fn rotate<S: Simd>(
        &self,
        simd: S,
        tx: usize,
        received: &[ComplexLanes],
    ) -> [ComplexLanes; MAX_ANTENNAS] {
        let mut rotated = [ComplexLanes::default(); MAX_ANTENNAS];
        for (value, column) in rotated.iter_mut().zip(&self.columns[..tx]) {
            *value = dot(simd, column, received).stored();
        }
        rotated
    }
}

#[inline(always)]
fn exchange<S: Simd>(simd: S, mask: mask32x16<S>, a: &mut Lanes, b: &mut Lanes) {
    let (first, second) = (a.load(simd), b.load(simd));
    (a.0, b.0) = (*mask.select(second, first), *mask.select(first, second));
}
