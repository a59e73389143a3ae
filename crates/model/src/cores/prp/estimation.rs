//! The matrices that turn the folded sum f into a channel estimate.
//!
//! With α removed, the heads and tails of a window add up to f = A·h + w. A is Z times the circulant matrix of the
//! postfix, equation (4), less one head if the frame follows silence. w is white, with the variance Z·noise·level².
//!
//! ZF: G = A⁻¹. MMSE, for taps of the powers R: G = R·Aᴴ·(A·R·Aᴴ + var(w)·I)⁻¹.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Window;

/// A matrix whose noise gain exceeds that of a flat spectrum by this factor is taken to be singular.
const SINGULAR: f64 = 1e10;

/// A matrix G, and the error that it leaves.
#[derive(Debug, Clone)]
pub(super) struct Estimation {
    /// Row after row.
    pub(super) entries: Vec<Complex64>,
    /// The mean of ‖ĥ - h‖² without noise, for a channel of unit power.
    bias: f64,
    /// What each unit of noise adds to that.
    pub(super) noise_gain: f64,
}

fn response(window: &Window) -> DMatrix<Complex64> {
    let (length, tails) = (window.layout.postfix, window.layout.blocks);
    let heads = tails - usize::from(window.burst);
    let count = |n, l| if l <= n { tails } else { heads } as f64;
    DMatrix::from_fn(length, length, |n, l| window.postfix[(length + n - l) % length] * count(n, l))
}

/// The variance of w for each unit of noise.
fn spread(window: &Window) -> f64 {
    window.layout.blocks as f64 * window.level * window.level
}

impl Estimation {
    fn new(window: &Window, matrix: &DMatrix<Complex64>, bias: f64) -> Self {
        let entries = matrix.transpose().iter().copied().collect();
        Self { entries, bias, noise_gain: spread(window) * matrix.norm_squared() }
    }

    /// `None` if the postfix's spectrum has a null.
    pub(super) fn zero_forcing(window: &Window) -> Option<Self> {
        let estimation = Self::new(window, &response(window).lu().try_inverse()?, 0.0);
        (estimation.noise_gain * (window.layout.blocks as f64) < SINGULAR).then_some(estimation)
    }

    /// `prior` has a power for each tap, and they sum to 1. `None` if the noise is too low to make up for a null.
    pub(super) fn mmse(window: &Window, prior: &[f64], noise: f64) -> Option<Self> {
        let (response, length) = (response(window), prior.len());
        let weighted = DMatrix::from_fn(length, length, |n, l| response[(n, l)] * prior[l]);
        let identity = DMatrix::<Complex64>::identity(length, length);
        let covariance = &weighted * response.adjoint() + identity.scale(noise * spread(window));
        let matrix = covariance.cholesky()?.solve(&weighted).adjoint();
        let error = &matrix * response - identity;
        let bias = error.column_iter().zip(prior).map(|(column, power)| column.norm_squared() * power).sum();
        Some(Self::new(window, &matrix, bias))
    }

    pub(super) fn expected_error(&self, noise: f64) -> f64 {
        self.bias + self.noise_gain * noise
    }
}
