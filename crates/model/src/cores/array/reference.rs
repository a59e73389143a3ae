//! The steps to the weights in floating point: the same powers of the same matrices, but with an exact inverse.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Training;
use super::weights::Solver;

pub(super) type Matrix = DMatrix<Complex64>;

/// The matrix times the power of two that puts its largest part between 1/2 and 1.
pub(super) fn normalised(matrix: Matrix) -> Matrix {
    let peak = matrix.iter().fold(0.0, |peak: f64, z| peak.max(z.re.abs()).max(z.im.abs()));
    matrix.map(|z| z * libm::ldexp(1.0, -libm::frexp(peak).1))
}

/// A high power of the matrix, times a piece of the training signal.
pub(super) fn eigenvector(matrix: Matrix, solver: &Solver, training: &Training, phase: usize) -> Matrix {
    let seed = Matrix::from_fn(matrix.nrows(), 1, |lag, _| training.delayed(phase, lag));
    let power = (0..solver.squarings).fold(normalised(matrix), |power, _| normalised(&power * &power));
    &power * (&power * seed)
}

/// R⁻¹, for a column of `received` for each sample.
pub(super) fn inverse_covariance(received: &Matrix, solver: &Solver) -> Matrix {
    let antennas = received.nrows();
    let mut covariance = received * received.adjoint();
    // The trace's share keeps a singular matrix from having no inverse at all.
    let loading = solver.loading * solver.samples as f64 + 1e-12 * covariance.trace().re;
    (0..antennas).for_each(|n| covariance[(n, n)] += loading);
    covariance.cholesky().map_or(Matrix::zeros(antennas, antennas), |factor| factor.inverse())
}

/// The weights after the rounds of the commutative scheme, each of which multiplies them by R⁻¹C.
pub(super) fn rounds(quotient: &Matrix, first: Matrix, solver: &Solver) -> Matrix {
    (0..solver.rounds).fold(first, |weights, _| quotient * normalised(weights))
}
