//! One choice of formats on every frame of a capture.

use std::collections::BTreeMap;

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_link::study::Core;
use ofdmgen_model::{Model, Monitor};
use serde::{Deserialize, Serialize};

use crate::capture::{Frames, scan_each};
use crate::proxy::{MAX_NOISE, frame_energies};
use crate::space::Slot;
use crate::{Overflows, Result};

/// The noisiest frames that are kept, for the search to learn from. More would slow every replay.
const NOISIEST_FRAMES: usize = 8;

/// One frame's errors.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FrameNoise {
    pub(crate) index: u64,
    /// Over the frame's own energy, in the output signal for which that is highest.
    pub(crate) own_ratio: f64,
    /// Over the energy of the whole capture, likewise.
    pub(crate) contribution: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Audit {
    /// Noise over signal for the whole capture, in the worst output signal.
    pub(crate) noise_ratio: f64,
    /// The frame with the highest [`FrameNoise::own_ratio`].
    pub(crate) worst: Option<FrameNoise>,
    /// Those with the highest [`FrameNoise::contribution`], from the top.
    pub(crate) noisiest: Vec<FrameNoise>,
    /// The frames whose own ratio is above the limit.
    pub(crate) frames_over_limit: u64,
    pub(crate) overflows: Vec<Overflows>,
}

/// What one frame gave: for each output signal the energies of the error and of the reference, and the overflows.
struct Outcome {
    energies: Vec<[f64; 2]>,
    overflows: BTreeMap<&'static str, u64>,
}

/// Runs a frame. `ports` only quantises, since its own counts mix the frames of all threads.
fn run(model: &dyn Model, ports: &Core, frame: &[f64]) -> Result<Outcome> {
    let signature = model.signature();
    let raw = ports.quantise(frame)?;
    let mut monitor = Monitor::new(signature);
    let output = signature.output.to_f64(&model.run(&raw, &mut monitor)?);
    let mut overflows = BTreeMap::from_iter(monitor.overflows());
    let fields = signature.input_streams().flat_map(|stream| stream.fields.iter().cycle().take(stream.frame_len()));
    for ((field, value), raw) in fields.zip(frame).zip(raw) {
        let is_at_limit = raw == field.format.min_raw() || raw == field.format.max_raw();
        if is_at_limit && libm::ldexp(*value, field.format.frac_bits()).round_ties_even() != raw as f64 {
            *overflows.entry(field.signal).or_default() += 1;
        }
    }
    Ok(Outcome { energies: frame_energies(signature, &output, &model.reference(frame)?), overflows })
}

/// The highest quotient of an error and an energy. A signal without energy has no SQNR.
fn worst_ratio(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
    pairs.filter(|[_, energy]| *energy > 0.0).map(|[error, energy]| (error / energy).min(MAX_NOISE)).fold(0.0, f64::max)
}

impl Audit {
    /// `energies` are those of each output signal over all `frames`, and `limit` is the noise ratio of the target.
    pub(crate) fn of(
        slot: &Slot,
        choice: &[Quantizer],
        frames: &dyn Frames,
        energies: &[f64],
        limit: f64,
        threads: Threads<'_>,
    ) -> Result<Self> {
        let model = slot.model(choice)?;
        let ports = Core::from(slot.model(choice)?);
        let none_yet = slot.given.signals.iter().map(|signal| Overflows::none(signal.name));
        let mut audit = Self { overflows: none_yet.collect(), ..Self::default() };
        let mut errors = vec![0.0; energies.len()];
        let gather = |index, outcome: Outcome| {
            errors.iter_mut().zip(&outcome.energies).for_each(|(sum, [error, _])| *sum += error);
            let against_all = outcome.energies.iter().zip(energies).map(|([error, _], energy)| [*error, *energy]);
            let own_ratio = worst_ratio(outcome.energies.iter().copied());
            audit.frames_over_limit += u64::from(own_ratio > limit);
            audit.rank(FrameNoise { index, own_ratio, contribution: worst_ratio(against_all) });
            for (signal, count) in outcome.overflows {
                audit.overflows.iter_mut().filter(|sum| sum.signal == signal).for_each(|sum| sum.add(index, count));
            }
        };
        scan_each(frames, threads, |frame| run(&*model, &ports, frame), gather)?;
        audit.overflows.retain(|overflows| overflows.count > 0);
        audit.noise_ratio = worst_ratio(errors.into_iter().zip(energies).map(|(error, energy)| [error, *energy]));
        Ok(audit)
    }

    fn rank(&mut self, frame: FrameNoise) {
        if self.worst.is_none_or(|worst| frame.own_ratio > worst.own_ratio) {
            self.worst = Some(frame);
        }
        let place = self.noisiest.partition_point(|other| other.contribution >= frame.contribution);
        self.noisiest.insert(place, frame);
        self.noisiest.truncate(NOISIEST_FRAMES);
    }
}
