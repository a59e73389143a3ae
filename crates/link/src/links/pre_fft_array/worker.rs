//! One burst, from bits to decisions.

use std::cell::LazyCell;

use num_complex::{Complex32, Complex64};
use ofdmgen_model::array::select_paths;
use ofdmgen_phy::channel::add_scaled;
use ofdmgen_phy::precision::{narrow, widen};
use ofdmgen_phy::wifi::CARRIERS;
use ofdmgen_phy::{InstructionSet, random};

use super::beamformers::{Knowledge, Matrix, Vector, best_ratio, covariance, interference, unit};
use super::burst::{LEAD, Modem};
use super::hardware::Hardware;
use super::scene::{Path, Scene};
use super::{FIELD, GUARD, PERIOD, PreFftArray, Receiver, Scheme};
use crate::Result;
use crate::runner::{Frame, Outcome, Worker};
use crate::setup::Evaluation;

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
        let modem = Modem::new(link.hardware.symbols)?;
        let length = modem.sent.len() - LEAD;
        Ok(Self { link, modem, length, received: vec![Complex32::ZERO; link.hardware.shape.antennas * length] })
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
        Matrix::from_fn(self.link.hardware.shape.antennas, ticks, |antenna, tick| {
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

    /// Decodes the burst with the hardware. Its gain control knows the mean power over all channels, and nothing of this
    /// burst.
    fn through_hardware(&mut self, evaluation: Evaluation, noise: f64, outcome: &mut Outcome) -> Result<()> {
        let PreFftArray { params, hardware, .. } = self.link;
        let gain = params.input_level / (1.0 + noise + params.interferers.iter().sum::<f64>()).sqrt();
        hardware.receive(evaluation, hardware.burst(self.received.chunks(self.length), gain), &mut self.modem, outcome)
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
        let PreFftArray { params, hardware: Hardware { shape, .. }, receivers } = self.link;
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
                Receiver::Hardware(evaluation) => {
                    self.through_hardware(evaluation, noise, outcome)?;
                    continue;
                }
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
