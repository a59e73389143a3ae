//! The space-time channel of the paper's Figure 8: clusters of equal mean power, each from one direction and with one
//! delay.

use std::f64::consts::TAU;

use nalgebra::DVector;
use num_complex::Complex64;
use ofdmgen_phy::precision::widen;
use ofdmgen_phy::random;
use rand::{Rng, RngExt};

use super::params::Params;
use super::{GUARD, SYMBOL};

/// What arrives with one delay.
#[derive(Debug, Clone)]
pub(super) struct Path {
    /// In ticks.
    pub(super) lag: usize,
    /// For each antenna.
    pub(super) gains: DVector<Complex64>,
}

/// The channel of one burst.
pub(super) struct Scene {
    /// No two have the same lag.
    pub(super) desired: Vec<Path>,
    pub(super) delayed: Vec<Path>,
    /// Each carries a signal of its own, whose symbols are `lag` out of step.
    pub(super) interferers: Vec<Path>,
}

/// Rayleigh waves from directions that are uniform within the spread, about a centre that is uniform on the circle.
fn cluster(params: &Params, power: f64, rng: &mut impl Rng) -> DVector<Complex64> {
    let (centre, mut gains) = (TAU * rng.random::<f64>(), DVector::zeros(params.places.len()));
    for _ in 0..params.waves {
        let (sin, cos) = libm::sincos(centre + params.spread * (rng.random::<f64>() - 0.5));
        let wave = widen(random::gaussian(rng)) * (power / params.waves as f64).sqrt();
        for (gain, [x, y]) in gains.iter_mut().zip(&params.places) {
            let (im, re) = libm::sincos(x * cos + y * sin);
            *gain += wave * Complex64::new(re, im);
        }
    }
    gains
}

impl Scene {
    pub(super) fn draw(params: &Params, rng: &mut impl Rng) -> Self {
        let mut path =
            |lags, power| Path { lag: rng.random_range::<u32, _>(lags) as usize, gains: cluster(params, power, rng) };
        let path_power = 1.0 / (params.desired + params.delayed) as f64;
        let (guard, symbol) = (GUARD as u32, SYMBOL as u32);
        let mut desired: Vec<Path> = Vec::new();
        for new in (0..params.desired).map(|_| path(0..guard, path_power)) {
            match desired.iter_mut().find(|known| known.lag == new.lag) {
                Some(known) => known.gains += new.gains,
                None => desired.push(new),
            }
        }
        let delayed = (0..params.delayed).map(|_| path(guard..symbol, path_power)).collect();
        Self { desired, delayed, interferers: params.interferers.iter().map(|power| path(0..symbol, *power)).collect() }
    }
}
