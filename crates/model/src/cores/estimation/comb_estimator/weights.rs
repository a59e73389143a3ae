//! The weights of each window, in floating point.
//!
//! A window's pilots are z\[m\] = H₀(f\[m\]) + (−1)ᵐ·H₁(f\[m\]) + noise. Fit them with paths at every delay that the design
//! allows, by least squares with the SNR as the regulariser. With R the correlation of such a channel over frequency,
//! the fit at the frequency f is
//!
//! Ĥ₀(f) = wᴴz, where (C + σ²·I)·w = r, C\[m, n\] = R(f\[m\] − f\[n\])·(1 + (−1)ᵐ⁺ⁿ), and r\[m\] = R(f\[m\] − f)
//!
//! Ĥ₁ has the same weights with the odd ones negated. They depend only on the distances f\[m\] − f, so all carriers but
//! those near an edge share a few rows.
//!
//! A vector v with vᴴCv near zero passes only noise, whose power is then the mean of |vᴴz|².

use std::collections::HashMap;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::params::{Comb, Params};

/// The power of one more path, at a delay of zero. It keeps a flat channel flat at the edges of the band, where the
/// weights extrapolate, and costs 0.02 dB elsewhere.
const DIRECT_PATH: f64 = 1.0;
/// The regulariser with which C is inverted to find v.
const NULL_FLOOR: f64 = 1e-8;
/// A channel that shows in the noise by more than this is worth a warning.
const MOST_LEAKAGE: f64 = 1e-3;

/// One walk over a window.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Pass {
    /// The window's first pair of pilots.
    pub pair: usize,
    /// Its row of weights.
    pub row: usize,
}

/// The passes of a frame, and their weights.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Weights {
    /// Those that measure the noise, and then one for each carrier.
    pub passes: Vec<Pass>,
    /// How many measure the noise.
    pub noise_passes: usize,
    /// The noise power is the sum of their squares, over 2 to this power.
    pub noise_shift: i32,
    /// For each row, for each comb, a window of them.
    pub(super) values: Vec<Complex64>,
    /// The most of the channel's power that a pass for the noise lets through.
    leakage: f64,
}

fn correlation(params: &Params, distance: i64) -> Complex64 {
    let [earliest, latest] = params.delays().map(|delay| PI * delay * distance as f64);
    let spread = latest - earliest;
    let sinc = if spread == 0.0 { 1.0 } else { libm::sin(spread) / spread };
    sinc * Complex64::new(libm::cos(earliest + latest), -libm::sin(earliest + latest)) + DIRECT_PATH
}

/// C for pilots at these frequencies.
fn covariance(params: &Params, comb: &Comb, frequencies: &[i64]) -> DMatrix<Complex64> {
    DMatrix::from_fn(params.window, params.window, |m, n| {
        let covered = if (m + n) % 2 == 0 { 1.0 } else { -1.0 };
        correlation(params, frequencies[m] - frequencies[n]) * (1.0 + covered * (comb.ports.len() - 1) as f64)
    })
}

fn solve(covariance: &DMatrix<Complex64>, floor: f64, right: &DVector<Complex64>) -> DVector<Complex64> {
    let loaded = covariance + DMatrix::identity(right.len(), right.len()).scale(floor);
    loaded.cholesky().expect("a covariance with a floor is positive definite").solve(right)
}

/// w, for pilots at these distances from the carrier.
fn interpolator(params: &Params, comb: &Comb, distances: &[i64]) -> DVector<Complex64> {
    let noise = comb.ports.len() as f64 * libm::exp10(-params.snr_db / 10.0);
    let right = DVector::from_fn(params.window, |m, _| correlation(params, distances[m]));
    solve(&covariance(params, comb, distances), noise, &right)
}

/// v of unit length, which is the error of predicting the middle pilot from the others; and vᴴCv.
fn null_vector(params: &Params, comb: &Comb, frequencies: &[i64]) -> (DVector<Complex64>, f64) {
    let covariance = covariance(params, comb, frequencies);
    let middle = DVector::from_fn(params.window, |m, _| f64::from(m == params.steps()).into());
    let vector = solve(&covariance, NULL_FLOOR, &middle).normalize();
    let leakage = vector.dotc(&(covariance * &vector)).re;
    (vector, leakage)
}

impl Weights {
    pub(super) fn new(params: &Params) -> Self {
        let noise_passes = if params.noise { params.pairs() / params.steps() } else { 0 };
        let squares = (noise_passes * params.combs.len() * params.rx).max(1);
        let noise_shift = squares.next_power_of_two().ilog2() as i32;
        // This length makes the mean a shift.
        let length = (squares.next_power_of_two() as f64 / squares as f64).sqrt();
        // The descrambler leaves the phase of a Gold sequence's first point.
        let left =
            if params.descrambler.gold.is_some() { Complex64::new(FRAC_1_SQRT_2, FRAC_1_SQRT_2) } else { 1.0.into() };

        let mut weights = Self { passes: Vec::new(), noise_passes, noise_shift, values: Vec::new(), leakage: 0.0 };
        let mut rows = HashMap::new();
        let for_noise = (0..noise_passes).map(|pass| (pass * params.steps(), None));
        let for_carriers = (0..params.carriers).map(|carrier| (nearest_window(params, carrier), Some(carrier)));
        for (pair, carrier) in for_noise.chain(for_carriers) {
            let origin = params.frequency(carrier.unwrap_or(2 * pair * params.spacing));
            let distances = |comb| Vec::from_iter(params.window_at(comb, pair).map(|k| params.frequency(k) - origin));
            let distances = Vec::from_iter(params.combs.iter().map(distances));
            let next_row = rows.len();
            let row = *rows.entry((carrier.is_some(), distances.clone())).or_insert(next_row);
            weights.passes.push(Pass { pair, row });
            for (comb, distances) in params.combs.iter().zip(&distances).filter(|_| row == next_row) {
                let vector = if carrier.is_some() {
                    interpolator(params, comb, distances)
                } else {
                    let (vector, leakage) = null_vector(params, comb, distances);
                    weights.leakage = weights.leakage.max(leakage);
                    vector.scale(length)
                };
                weights.values.extend(vector.iter().map(|weight| weight * left));
            }
        }
        weights
    }

    /// A warning if the noise cannot be told from the channel.
    pub(super) fn warning(&self) -> Option<String> {
        (self.leakage > MOST_LEAKAGE).then(|| {
            let db = 10.0 * self.leakage.log10();
            format!("the channel shows in `noise` at {db:.0} dB: widen `window`, or narrow `delays_ns`")
        })
    }
}

/// The first pair of the window whose middle is nearest to a carrier.
fn nearest_window(params: &Params, carrier: usize) -> usize {
    let pair = 2 * params.spacing;
    let centred = (2 * carrier + 1 + pair).saturating_sub(params.steps() * pair) / (2 * pair);
    centred.min(params.pairs() - params.steps())
}
