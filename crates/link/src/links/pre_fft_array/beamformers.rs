//! The paper's ways to the weights, in floating point. Numbers in brackets are its equations.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use ofdmgen_model::array::Training;
use ofdmgen_phy::wifi::CARRIERS;

use super::params::Params;
use super::scene::{Path, Scene};
use super::{FIELD, PERIOD, Scheme};

pub(super) type Matrix = DMatrix<Complex64>;
pub(super) type Vector = DVector<Complex64>;

/// The signal's autocorrelation at each distance. It is real, since the carriers are symmetric.
static COLOUR: LazyLock<[f64; PERIOD]> = LazyLock::new(|| {
    let tone = |carrier: i32, distance: usize| libm::cos(TAU * f64::from(carrier) * distance as f64 / PERIOD as f64);
    std::array::from_fn(|distance| CARRIERS.iter().map(|k| tone(*k, distance)).sum::<f64>() / CARRIERS.len() as f64)
});

/// The covariance of what the paths bring: (16), or for a white signal (11).
pub(super) fn covariance(paths: &[Path], antennas: usize, coloured: bool) -> Matrix {
    let mut sum = Matrix::zeros(antennas, antennas);
    for path in paths {
        let mut alike = Vector::zeros(antennas);
        for other in paths.iter().filter(|other| coloured || other.lag == path.lag) {
            alike.axpy(COLOUR[other.lag.abs_diff(path.lag) % PERIOD].into(), &other.gains, Complex64::ONE);
        }
        sum.gerc(Complex64::ONE, &path.gains, &alike, Complex64::ONE);
    }
    sum
}

/// The eigenvector of a Hermitian matrix that has the largest eigenvalue.
pub(super) fn dominant(matrix: Matrix) -> Vector {
    let eigen = matrix.symmetric_eigen();
    eigen.eigenvectors.column(eigen.eigenvalues.imax()).into_owned()
}

/// The w with the largest λ in `signal`·w = λ·(`rest` + `loading`·I)·w.
pub(super) fn best_ratio(signal: &Matrix, mut rest: Matrix, loading: f64) -> Vector {
    // A fraction of the trace keeps a matrix with no noise positive definite.
    let (size, loading) = (rest.nrows(), loading + 1e-12 * rest.trace().re);
    (0..size).for_each(|n| rest[(n, n)] += loading);
    let whitener = rest.cholesky().and_then(|factor| factor.l().solve_lower_triangular(&Matrix::identity(size, size)));
    whitener.map_or(Vector::zeros(size), |whitener| whitener.ad_mul(&dominant(&whitener * signal * whitener.adjoint())))
}

/// The covariance of all but the desired paths and the noise.
pub(super) fn interference(scene: &Scene, antennas: usize) -> Matrix {
    let senders = scene.interferers.chunks(1).chain([&scene.delayed[..]]);
    senders.map(|paths| covariance(paths, antennas, true)).sum()
}

/// Recursive least squares without forgetting: the w for which wᴴ·input follows `wanted`, a column at a time.
pub(super) fn rls(inputs: &Matrix, wanted: &[Complex64], regularization: f64) -> Vector {
    let size = inputs.nrows();
    let mut inverse = Matrix::identity(size, size).unscale(regularization);
    let (mut weights, mut gain) = (vec![Complex64::ZERO; size], vec![Complex64::ZERO; size]);
    let dot = |left: &[Complex64], right: &[Complex64]| {
        left.iter().zip(right).fold(Complex64::ZERO, |sum, (left, right)| sum + left.conj() * right)
    };
    for (input, wanted) in inputs.as_slice().chunks(size).zip(wanted) {
        gain.iter_mut().zip(inverse.as_slice().chunks(size)).for_each(|(gain, column)| *gain = dot(column, input));
        let conversion_factor = 1.0 / (1.0 + dot(input, &gain).re);
        let step = (wanted - dot(&weights, input)).conj() * conversion_factor;
        for ((column, weight), own) in inverse.as_mut_slice().chunks_mut(size).zip(&mut weights).zip(&gain) {
            *weight += own * step;
            let factor = own.conj() * conversion_factor;
            column.iter_mut().zip(&gain).for_each(|(entry, other)| *entry -= other * factor);
        }
    }
    weights.into()
}

/// What a receiver knows of a burst.
pub(super) struct Knowledge<'a> {
    pub(super) params: &'a Params,
    pub(super) training: &'a Training,
    /// The training field, a column for each tick.
    pub(super) field: &'a Matrix,
    pub(super) paths: &'a [Path],
}

impl Knowledge<'_> {
    /// The training signal at iteration `step` of RLS, as a path brings it.
    fn sent(&self, step: usize, path: &Path) -> Complex64 {
        self.training.delayed(self.training.phase_at(self.params.start + step), path.lag)
    }

    /// The weights of maximum-ratio combining.
    pub(super) fn matched(&self) -> Vector {
        dominant(covariance(self.paths, self.field.nrows(), true))
    }

    /// Minimises (22) for the reference signal that `combining` makes of the paths.
    pub(super) fn round(&self, combining: &Vector, iterations: usize) -> Vector {
        let taps: Vec<Complex64> = self.paths.iter().map(|path| combining.dotc(&path.gains)).collect();
        let reference = |step| self.paths.iter().zip(&taps).map(|(path, tap)| tap * self.sent(step, path)).sum();
        let wanted: Vec<Complex64> = (0..iterations).map(reference).collect();
        rls(&self.field.columns(self.params.start, iterations).into_owned(), &wanted, self.params.regularization)
    }

    /// Minimises (25), with the strongest path as the one whose weight is held.
    fn weight_combining(&self) -> Vector {
        let (&Params { start, iterations, regularization, .. }, antennas) = (self.params, self.field.nrows());
        let mut paths: Vec<&Path> = self.paths.iter().collect();
        paths.sort_by(|a, b| a.gains.norm_squared().total_cmp(&b.gains.norm_squared()));
        let Some(held) = paths.pop() else { return Vector::zeros(antennas) };
        let input = |row: usize, step: usize| match row.checked_sub(antennas) {
            Some(path) => self.sent(step, paths[path]),
            None => self.field[(row, start + step)],
        };
        let wanted: Vec<Complex64> = (0..iterations).map(|step| self.sent(step, held)).collect();
        let inputs = Matrix::from_fn(antennas + paths.len(), iterations, input);
        rls(&inputs, &wanted, regularization).rows(0, antennas).into_owned()
    }

    pub(super) fn weights(&self, scheme: Scheme) -> Vector {
        let (params, antennas) = (self.params, self.field.nrows());
        match scheme {
            Scheme::MaxSnir => {
                let window = self.field.columns(FIELD - params.samples, params.samples).into_owned();
                let received = &window * window.adjoint();
                let loading = params.loading * received.trace().re / antennas as f64;
                best_ratio(&covariance(self.paths, antennas, params.coloured), received, loading)
            }
            Scheme::Suboptimal => self.round(&self.matched(), params.iterations),
            Scheme::WeightCombining => self.weight_combining(),
            Scheme::Commutative => {
                params.rounds.iter().fold(self.matched(), |weights, iterations| self.round(&unit(weights), *iterations))
            }
        }
    }
}

/// The same direction with a norm of 1, or zero.
pub(super) fn unit(weights: Vector) -> Vector {
    weights.try_normalize(0.0).unwrap_or(weights)
}
