//! CP-OFDM as in 802.11a: two training symbols, and then the same data with a prefix in place of the postfix.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::{Complex32, Complex64};

use super::chain::Equalized;
use super::params::tap_powers;
use super::{PrpOfdm, convolve, whole_block};
use crate::precision::{narrow, widen};
use crate::runner::Outcome;
use crate::wifi::{self, CARRIERS, FFT_SIZE, PILOT_CARRIERS};
use crate::{Ofdm, Result};

/// The training symbols.
pub(super) const TRAINING: usize = 2;

pub(super) struct Baseline {
    ofdm: Ofdm,
    /// That of an MMSE estimator, or else the channel's own.
    prior: Vec<f64>,
}

/// The power of a carrier, if a sample has 1.
const CARRIER_POWER: f32 = FFT_SIZE as f32 / CARRIERS.len() as f32;

/// From taps to the gain of each carrier.
fn steering(taps: usize) -> DMatrix<Complex64> {
    DMatrix::from_fn(CARRIERS.len(), taps, |k, lag| {
        let (sin, cos) = libm::sincos(-TAU * f64::from(CARRIERS[k]) * lag as f64 / FFT_SIZE as f64);
        Complex64::new(cos, sin)
    })
}

fn response(taps: &[Complex64]) -> Vec<Complex32> {
    (steering(taps.len()) * DVector::from_column_slice(taps)).iter().copied().map(narrow).collect()
}

impl Baseline {
    pub(super) fn new(link: &PrpOfdm) -> Result<Self> {
        let length = link.chain.window().layout.postfix;
        let prior = link.chain.model.prior.clone().unwrap_or_else(|| tap_powers(&link.params.channel.profile, length));
        Ok(Self { ofdm: Ofdm::new(FFT_SIZE, length, &CARRIERS)?, prior })
    }

    /// The carriers that arrive, `[symbol][carrier]`, over their level. `noise` ends with that of the training.
    pub(super) fn transmit(
        &mut self,
        points: &[Complex32],
        taps: &[Complex64],
        noise: &[Complex32],
    ) -> Result<Vec<Complex32>> {
        let data = points.as_chunks().0.iter().enumerate().map(|(block, data)| wifi::with_pilots(data, block));
        let mut grid = Vec::from_iter([wifi::long_training(); TRAINING].into_iter().chain(data).flatten());
        let mut waveform = vec![Complex32::ZERO; noise.len()];
        self.ofdm.modulate(1, &grid, &mut waveform)?;
        let arrived = convolve(&Vec::from_iter(waveform.iter().copied().map(widen)), taps, true);
        let (of_data, of_training) = noise.split_at(noise.len() - TRAINING * self.ofdm.symbol_length());
        for ((sample, arrived), noise) in waveform.iter_mut().zip(arrived).zip(of_training.iter().chain(of_data)) {
            *sample = narrow(arrived) + noise / CARRIER_POWER.sqrt();
        }
        self.ofdm.demodulate(1, &waveform, &mut grid)?;
        Ok(grid)
    }

    /// Estimates the channel, counts that estimate's error on the carriers, and equalises the data.
    pub(super) fn equalize(
        &self,
        grid: &[Complex32],
        (taps, noise): (&[Complex64], f32),
        with_prior: bool,
        outcome: &mut Outcome,
    ) -> Result<Equalized> {
        let (noise, (training, data)) = (noise / CARRIER_POWER, grid.split_at(TRAINING * CARRIERS.len()));
        let mean = |k: usize| training.iter().skip(k).step_by(CARRIERS.len()).sum::<Complex32>() / TRAINING as f32;
        let mut gains = Vec::from_iter(wifi::long_training().into_iter().enumerate().map(|(k, sent)| mean(k) * sent));
        if with_prior {
            let steering = steering(self.prior.len());
            let matched = steering.ad_mul(&DVector::from_iterator(gains.len(), gains.iter().copied().map(widen)));
            let variance = f64::from(noise) / TRAINING as f64;
            gains = response(
                &whole_block::regularised(steering.ad_mul(&steering), &matched, Some(&self.prior), variance)?.taps,
            );
        }
        outcome.count_estimate(&response(taps), &gains)?;

        let carriers = data.iter().zip(gains.iter().zip(CARRIERS).cycle());
        let (points, weights) = carriers
            .filter(|(_, (_, carrier))| !PILOT_CARRIERS.contains(carrier))
            .map(|(value, (gain, _))| (value * gain.conj() / gain.norm_sqr().max(1e-20), gain.norm_sqr() / noise))
            .unzip();
        Ok(Equalized { points, weights })
    }
}
