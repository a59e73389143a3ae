//! The estimate (11), for any number of antennas, without its large inverse.
//!
//! The N samples of the FFT window give an estimate s₀ on each carrier, whose error has the covariance C. The clean
//! samples of the prefix, p = A·s + noise, then correct it:
//!
//! s = s₀ + C·Aᴴ·(σ²·I + A·C·Aᴴ)⁻¹·(p − A·s₀)
//!
//! As in (15), the matrix to invert has a row for each clean sample.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use num_complex::Complex64;
use ofdmgen_model::blocks::phasor;

use super::params::Shape;
use crate::{Error, Result};

type Matrix = DMatrix<Complex64>;

/// The estimator for one channel.
pub(super) struct Mmse<'a> {
    shape: Shape,
    circle: &'a [Complex64],
    /// The matrix that gives s₀ on each carrier.
    filters: Vec<Matrix>,
    /// Where each clean sample lies in a symbol.
    clean: Vec<usize>,
    /// A.
    paths: Matrix,
    /// With L·Lᴴ the matrix to invert: L, and L⁻¹·A·C.
    factor: Cholesky<Complex64, Dyn>,
    update: Matrix,
    /// The mean of each estimate over the value that was sent.
    pub(super) bias: Vec<f64>,
}

/// exp(j2πn/N) / √N for each n below N.
pub(super) fn circle(size: usize) -> Vec<Complex64> {
    (0..size).map(|n| phasor(n, size) / (size as f64).sqrt()).collect()
}

fn factorise(mut matrix: Matrix, noise: f64) -> Result<Cholesky<Complex64, Dyn>> {
    (0..matrix.nrows()).for_each(|n| matrix[(n, n)] += noise);
    matrix.cholesky().ok_or_else(|| Error::Invalid("the SNR is too high for the receiver `mmse`".into()))
}

impl<'a> Mmse<'a> {
    /// `channel` is `[carrier][rx][tx]`, and `orders` has each receive antenna's L.
    pub(super) fn new(
        shape: Shape,
        circle: &'a [Complex64],
        channel: &[Complex64],
        orders: &[usize],
        noise: f64,
    ) -> Result<Self> {
        let Shape { size, prefix, rx, tx, .. } = shape;
        let clean: Vec<_> = (0..prefix * rx).filter(|place| place / rx >= orders[place % rx]).collect();
        let paths = Matrix::from_fn(clean.len(), size * tx, |row, column| {
            let (time, antenna, carrier) = (clean[row] / rx + size - prefix, clean[row] % rx, column / tx);
            circle[carrier * time % size] * channel[(carrier * rx + antenna) * tx + column % tx]
        });
        let (mut filters, mut bias, mut update) = (Vec::new(), Vec::new(), paths.clone());
        for (carrier, gains) in channel.chunks_exact(rx * tx).enumerate() {
            let gains = Matrix::from_row_slice(rx, tx, gains);
            let inverse = factorise(gains.ad_mul(&gains), noise)?.inverse();
            update.columns_mut(carrier * tx, tx).gemm(
                noise.into(),
                &paths.columns(carrier * tx, tx),
                &inverse,
                0.0.into(),
            );
            bias.extend((0..tx).map(|n| 1.0 - noise * inverse[(n, n)].re));
            filters.push(inverse * gains.adjoint());
        }
        let factor = factorise(&update * paths.adjoint(), noise)?;
        factor.l_dirty().solve_lower_triangular_mut(&mut update);
        bias.iter_mut().zip(update.column_iter()).for_each(|(bias, column)| *bias += column.norm_squared());
        Ok(Self { shape, circle, filters, clean, paths, factor, update, bias })
    }

    /// The estimates, `[carrier][tx]`, from one symbol with its prefix, `[sample][rx]`.
    pub(super) fn estimate(&self, symbol: &[Complex64]) -> Vec<Complex64> {
        let Shape { size, prefix, rx, tx, .. } = self.shape;
        let mut estimate = DVector::zeros(size * tx);
        for (carrier, filter) in self.filters.iter().enumerate() {
            let bins = DVector::from_fn(rx, |antenna, _| {
                // The FFT's size is a power of two.
                let terms = symbol[prefix * rx + antenna..].iter().step_by(rx).enumerate();
                terms.map(|(time, sample)| sample * self.circle[(carrier * time) & (size - 1)].conj()).sum()
            });
            filter.mul_to(&bins, &mut estimate.rows_mut(carrier * tx, tx));
        }
        let observed = DVector::from_iterator(self.clean.len(), self.clean.iter().map(|&place| symbol[place]));
        let mut surprise = observed - &self.paths * &estimate;
        self.factor.l_dirty().solve_lower_triangular_mut(&mut surprise);
        (estimate + self.update.ad_mul(&surprise)).data.into()
    }
}
