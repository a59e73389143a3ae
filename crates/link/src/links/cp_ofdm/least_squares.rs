//! The estimates (18) and (24) in floating point, with no core: W, then F on each antenna, then T on each carrier.

use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_model::coefficients::mimo_matrices;
use rustfft::{Fft, FftPlannerScalar};

use super::params::Shape;
use crate::Result;

pub(super) struct LeastSquares {
    shape: Shape,
    transform: Arc<dyn Fft<f64>>,
    /// T, `[carrier][tx][rx]`.
    matrices: Vec<Complex64>,
}

impl LeastSquares {
    pub(super) fn new(shape: Shape) -> Self {
        // The SIMD planners round differently, which would tie a result to its machine.
        let transform = FftPlannerScalar::new().plan_fft_forward(shape.size);
        Self { shape, transform, matrices: Vec::new() }
    }

    /// `channel` is `[carrier][rx][tx]`.
    pub(super) fn set_channel(&mut self, channel: &[Complex64]) -> Result<()> {
        self.matrices = mimo_matrices(channel, self.shape.rx, self.shape.tx)?;
        Ok(())
    }

    /// The estimates, `[carrier][tx]`, from one symbol with its prefix, `[sample][rx]`. `orders` has each antenna's L.
    pub(super) fn estimate(&self, symbol: &[Complex64], orders: &[usize]) -> Vec<Complex64> {
        let Shape { size, prefix, rx, tx, .. } = self.shape;
        let spectrum = |(antenna, &order): (usize, &usize)| {
            let mut samples = Vec::from_iter(symbol[antenna..].iter().step_by(rx).copied());
            for clean in order..prefix {
                samples[clean + size] = (samples[clean + size] + samples[clean]) / 2.0;
            }
            let mut window = samples.split_off(prefix);
            self.transform.process(&mut window);
            window
        };
        let spectra = Vec::from_iter(orders.iter().enumerate().map(spectrum));
        let unitary = (size as f64).sqrt().recip();
        let estimate = |(place, row): (usize, &[Complex64])| {
            let terms = row.iter().zip(&spectra).map(|(weight, spectrum)| weight * spectrum[place / tx]);
            terms.sum::<Complex64>() * unitary
        };
        self.matrices.chunks_exact(rx).enumerate().map(estimate).collect()
    }
}
