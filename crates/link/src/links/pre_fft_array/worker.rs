//! One burst, from bits to decisions.

use std::cell::LazyCell;

use num_complex::{Complex32, Complex64};
use ofdmgen_model::array::select_paths;

use super::beamformers::{Knowledge, Matrix, Vector, best_ratio, covariance, interference, unit};
use super::burst::{LEAD, Modem};
use super::scene::{Path, Scene};
use super::{FIELD, GUARD, PERIOD, PreFftArray, Receiver, Scheme};
use crate::channel::add_scaled;
use crate::precision::{narrow, widen};
use crate::runner::{Frame, Outcome, Worker};
use crate::study::Evaluation;
use crate::wifi::CARRIERS;
use crate::{InstructionSet, Result, random};

pub(super) struct Simulator<'a> {
    link: &'a PreFftArray,
    modem: Modem,
    /// The ticks of a burst.
    length: usize,
    /// `[antenna][tick]`.
    received: Vec<Complex32>,
}

/// The noise power of a tick. A carrier holds one bit of information, and the guard interval is not counted.
pub(super) fn noise_power(snr_db: f64) -> f32 {
    random::noise_variance(snr_db) * PERIOD as f32 / CARRIERS.len() as f32
}

impl<'a> Simulator<'a> {
    pub(super) fn new(link: &'a PreFftArray) -> Result<Self> {
        let modem = Modem::new(link.symbols)?;
        let length = modem.sent.len() - LEAD;
        Ok(Self { link, modem, length, received: vec![Complex32::ZERO; link.shape.antennas * length] })
    }

    pub(super) fn transmit(&mut self, frame: Frame) -> Result<Scene> {
        let scene = Scene::draw(&self.link.params, &mut frame.rng(Frame::CHANNEL));
        self.modem.transmit(&mut frame.rng(Frame::DATA))?;
        self.received.fill(Complex32::ZERO);
        random::add_noise(&mut frame.rng(Frame::NOISE), noise_power(frame.snr_db), &mut self.received)?;
        let mut arrive = |path: &Path, sent: &[Complex32]| {
            for (received, gain) in self.received.chunks_mut(self.length).zip(&path.gains) {
                add_scaled(InstructionSet::best(), received, narrow(*gain), &sent[LEAD - path.lag..]);
            }
        };
        scene.desired.iter().chain(&scene.delayed).for_each(|path| arrive(path, &self.modem.sent));
        let mut rng = frame.rng(Frame::INTERFERENCE);
        for path in &scene.interferers {
            arrive(path, &self.modem.interference(&mut rng)?);
        }
        Ok(scene)
    }

    /// The first `ticks` of the burst, a column for each.
    pub(super) fn columns(&self, ticks: usize) -> Matrix {
        Matrix::from_fn(self.link.shape.antennas, ticks, |antenna, tick| {
            widen(self.received[antenna * self.length + tick])
        })
    }

    /// The impulse response and the payload after the weights.
    fn combine(&self, weights: Vector, paths: &[Path]) -> Vec<Complex32> {
        let (weights, mut combined) = (unit(weights), vec![Complex32::ZERO; GUARD + self.length - FIELD]);
        paths.iter().for_each(|path| combined[path.lag] = narrow(weights.dotc(&path.gains)));
        for (received, weight) in self.received.chunks(self.length).zip(&weights) {
            add_scaled(InstructionSet::best(), &mut combined[GUARD..], narrow(weight.conj()), &received[FIELD..]);
        }
        combined
    }

    /// The same from the core. Its gain control knows the mean power over all channels, and nothing of this burst.
    fn through_core(&self, evaluation: Evaluation, noise: f64) -> Result<Vec<Complex32>> {
        let (params, width) = (&self.link.params, 2 * self.link.shape.antennas);
        let gain = params.input_level / (1.0 + noise + params.interferers.iter().sum::<f64>()).sqrt();
        let mut burst = vec![0.0; width * self.length];
        for (antenna, received) in self.received.chunks(self.length).enumerate() {
            for (beat, sample) in burst.chunks_exact_mut(width).zip(received) {
                (beat[2 * antenna], beat[2 * antenna + 1]) = (gain * f64::from(sample.re), gain * f64::from(sample.im));
            }
        }
        Ok(self
            .link
            .core
            .evaluate(evaluation, &burst)?
            .chunks(2)
            .map(|pair| narrow(Complex64::new(pair[0], pair[1])))
            .collect())
    }
}

/// The paths that a threshold leaves of a correlation.
fn selected(correlation: &[Complex64], antennas: usize, threshold: f64) -> Vec<Path> {
    let mut gains = correlation.to_vec();
    select_paths(&mut gains, antennas, threshold);
    let kept =
        gains.chunks(antennas).enumerate().filter(|(_, gains)| gains.iter().any(|gain| *gain != Complex64::ZERO));
    kept.map(|(lag, gains)| Path { lag, gains: Vector::from_column_slice(gains) }).collect()
}

impl Worker for Simulator<'_> {
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()> {
        let PreFftArray { params, shape, receivers, .. } = self.link;
        let (scene, noise) = (self.transmit(frame)?, f64::from(noise_power(frame.snr_db)));
        let (field, antennas, training) = (self.columns(FIELD), shape.antennas, &shape.training);
        // The field is periodic, so only its start tells a delayed path from a desired one.
        let window = &field.as_slice()[GUARD * antennas..][..PERIOD * antennas];
        let correlation = LazyCell::new(|| training.correlate(window, training.phase_at(GUARD), GUARD));
        let paths = |scheme: Scheme| match params.perfect_csi {
            true => scene.desired.clone(),
            false => selected(&correlation, antennas, params.thresholds[scheme as usize]),
        };
        for (receiver, outcome) in receivers.iter().zip(outcomes) {
            let combined = match *receiver {
                Receiver::Fixed => self.through_core(Evaluation::BitExact, noise)?,
                Receiver::Float => self.through_core(Evaluation::Reference, noise)?,
                Receiver::Bound => {
                    let signal = covariance(&scene.desired, antennas, true);
                    self.combine(best_ratio(&signal, interference(&scene, antennas), noise), &scene.desired)
                }
                Receiver::None => {
                    let paths = &paths(Scheme::Commutative);
                    self.combine(Knowledge { params, training, field: &field, paths }.matched(), paths)
                }
                Receiver::Adaptive(scheme) => {
                    let paths = &paths(scheme);
                    self.combine(Knowledge { params, training, field: &field, paths }.weights(scheme), paths)
                }
            };
            self.modem.receive(&combined, outcome)?;
        }
        Ok(())
    }
}
