//! Path gains with a Jakes spectrum, as a sum of sinusoids with Gaussian weights.
//!
//! g(t) = Σₙ cₙ·exp(j2π·f_D·t·cos θₙ) / √M, with θₙ = π(n + ½)/M and cₙ ~ CN(0, R_rx ⊗ R_tx)
//!
//! The process is exactly Gaussian. Its autocorrelation is the M-point Gauss-Chebyshev rule for
//! J₀(x), x = 2π·f_D·τ, which errs by about 2·J₂ₘ(x); M makes that negligible within a frame.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;
use num_complex::Complex32;
use rand::{Rng, RngExt};

use super::{ChannelParams, MAX_TABLE, phasor};
use crate::error::{Error, Result, ensure};
use crate::random::gaussian;

#[derive(Clone, Debug)]
pub(super) struct Fading {
    /// The r.m.s. value of each path's fading part.
    deviations: Vec<f32>,
    line_of_sight: f32,
    /// `[sinusoid][symbol]`, over √M.
    phasors: Vec<Complex32>,
    symbols: usize,
    tx_root: DMatrix<f32>,
    rx_root: DMatrix<f32>,
    /// One sinusoid's weights on one path, `[rx][tx]`.
    weights: Vec<Complex32>,
}

impl Fading {
    pub(super) fn new(params: &ChannelParams, symbol_time: f64) -> Result<Self> {
        let &ChannelParams { symbols, doppler, rice_factor, tx, rx, correlation, .. } = params;
        ensure!(
            (0.0..=0.5).contains(&(doppler * symbol_time)),
            "the Doppler shift must lie between 0 and half the symbol rate, not {doppler} Hz"
        );
        ensure!(rice_factor >= 0.0, "the Rice factor must not be negative, not {rice_factor}");
        let span = TAU * doppler * symbol_time * (symbols - 1) as f64;
        // Jₙ(x) falls steadily once n exceeds x.
        let mut count = (span / 2.0) as usize + 1;
        while libm::jn(2 * count as i32, span).abs() > 1e-8 {
            count += 1;
        }
        ensure!(count <= MAX_TABLE / symbols, "{symbols} symbols are too many at {doppler} Hz");
        let sinusoid = |n: usize| {
            let turns = doppler * symbol_time * libm::cos(PI * (n as f64 + 0.5) / count as f64);
            (0..symbols).map(move |symbol| phasor(turns * symbol as f64) / (count as f32).sqrt())
        };
        let mut powers: Vec<_> = params.profile.paths().iter().map(|path| path.power).collect();
        let first = powers[0];
        powers[0] /= 1.0 + rice_factor;
        Ok(Self {
            deviations: powers.iter().map(|power| power.sqrt() as f32).collect(),
            line_of_sight: (first - powers[0]).sqrt() as f32,
            phasors: (0..count).flat_map(sinusoid).collect(),
            symbols,
            tx_root: correlation_root(correlation.tx, tx)?,
            rx_root: correlation_root(correlation.rx, rx)?,
            weights: vec![Complex32::ZERO; rx * tx],
        })
    }

    /// Fills `[symbol][rx][tx][path]`.
    pub(super) fn draw(&mut self, rng: &mut impl Rng, gains: &mut [Complex32]) {
        let (paths, tx, rx) = (self.deviations.len(), self.tx_root.nrows(), self.rx_root.nrows());
        let steady = phasor(rng.random()) * self.line_of_sight;
        gains.fill(Complex32::ZERO);
        gains.iter_mut().step_by(paths).for_each(|gain| *gain = steady);
        for (path, deviation) in self.deviations.iter().enumerate() {
            for phasors in self.phasors.chunks_exact(self.symbols) {
                self.weights.fill_with(|| gaussian(rng) * deviation);
                (0..rx).for_each(|r| correlate(&self.tx_root, &mut self.weights[r * tx..], 1));
                (0..tx).for_each(|t| correlate(&self.rx_root, &mut self.weights[t..], tx));
                for (gains, phasor) in gains.chunks_exact_mut(rx * tx * paths).zip(phasors) {
                    for (gains, weight) in gains.chunks_exact_mut(paths).zip(&self.weights) {
                        gains[path] += weight * phasor;
                    }
                }
            }
        }
    }
}

/// The Cholesky factor of one side's correlation matrix.
fn correlation_root(coefficient: f64, antennas: usize) -> Result<DMatrix<f32>> {
    let invalid = || Error::Invalid(format!("a correlation must be 0 to 1, not {coefficient}"));
    if !(0.0..=1.0).contains(&coefficient) {
        return Err(invalid());
    }
    // A little extra on the diagonal lets a singular matrix be factored.
    let entry = |i: usize, j: usize| match i.abs_diff(j) as f64 / (antennas - 1).max(1) as f64 {
        0.0 => 1.0 + 1e-10,
        distance => libm::pow(coefficient, distance * distance),
    };
    let root = DMatrix::from_fn(antennas, antennas, entry).cholesky().ok_or_else(invalid)?;
    Ok(root.l().cast())
}

/// Multiplies every `stride`-th value by a lower triangular matrix, in place.
fn correlate(root: &DMatrix<f32>, values: &mut [Complex32], stride: usize) {
    for i in (0..root.nrows()).rev() {
        values[i * stride] = (0..=i).map(|j| values[j * stride] * root[(i, j)]).sum();
    }
}
