//! The mean SQNR on generated stimulus, which comes in numbered sets of frames.
//!
//! A design with state takes a set in runs from reset. Those are independent, so their scatter gives the interval.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_model::{Model, stimulus};

use super::sqnr::{REPLAYED, SqnrTarget, outputs, run_len, silent, worst, worst_noise};
use super::{Amount, Criterion, Measure, Purpose, influences, variance};
use crate::journal::{Journal, Work};
use crate::playback::Reference;
use crate::replay::{Energies, Replay, Replayed, ratio};
use crate::scan::Input;
use crate::space::Space;
use crate::verdict::{Bounds, Candidate, LAST_LOOK};
use crate::{Comparison, Frame, Result};

/// One set, which measures the noise to a few percent.
const SET: Amount = Amount { values: 100_000, least_runs: 64 };
/// The periods of a run. In the second, every load that a part feeds has come, wherever it lies in the pattern.
const PERIODS: usize = 2;
/// The most numbers in a run with state. A set of such runs takes half a gigabyte, and as much for its outputs.
const MAX_RUN_VALUES: usize = 1 << 20;
/// The peak of a frame, over the full scale of the design's input.
const LEVEL: f64 = 0.9;
/// The standard errors that a trial must keep clear: 1.6 for its own chance, and 0.9 for the last look of a confirmation.
const MARGIN_ERRORS: f64 = 2.5;
/// About 1 dB. Beyond it, a margin would cost more bits than a retreat does.
const MAX_MARGIN: f64 = 0.2;
/// A standard error above this part of the value means that under about fifty frames carry the noise, as after a division
/// by a fading channel. The normal law is then a poor guide, so only the last look may say "met".
const HEAVY_TAIL: f64 = 0.15;

pub(crate) struct Stimulus<'a> {
    target: SqnrTarget,
    model: Box<dyn Model>,
    seed: u64,
    journal: &'a Journal,
    threads: Threads<'a>,
    /// Set 0. The later ones confirm.
    search: Replay,
    run_len: usize,
    /// It stays set, since later frames may happen to miss the tail.
    has_heavy_tail: AtomicBool,
}

fn generated(model: &dyn Model, seed: u64, set: u64) -> Vec<Frame> {
    let signature = model.signature();
    let frame_len = signature.frame_formats().count();
    let run_len = run_len(signature, PERIODS);
    let count = SET.runs(run_len * frame_len) * run_len;
    let first = seed.wrapping_mul(1 << 32).wrapping_add(set * count as u64);
    let values = |index| stimulus::scaled(signature, &model.realistic_frame(first.wrapping_add(index)), LEVEL);
    let frames = (0..count as u64).map(values);
    if signature.is_stateless() {
        return frames.map(Frame::from).collect();
    }
    // The testbenches' tags. Their random lengths would leave runs short of whole periods.
    let tags = stimulus::in_sequence(model, &vec![vec![0; frame_len]; count], first).into_iter().map(|frame| frame.tag);
    let input = &signature.input;
    let fitted = |(number, (mut values, tag)): (usize, (Vec<f64>, u32))| {
        Frame::tagged(values.split_off((input.beats - input.beats_of(number)) * input.fields.len()), tag)
    };
    frames.zip(tags).enumerate().map(fitted).collect()
}

fn set_of(model: &dyn Model, reference: &dyn Model, seed: u64, set: u64) -> Result<Replay> {
    Replay::new(&generated(model, seed, set), run_len(model.signature(), PERIODS), || Reference::start(reference))
}

/// A candidate follows from what the confirmations before it showed, so it has sets of its own.
fn confirming_sets(candidate: Candidate, look: u64) -> Range<u64> {
    let first = 1 + candidate as u64 * LAST_LOOK;
    first..first + look
}

impl<'a> Stimulus<'a> {
    pub(crate) fn new(
        model: Box<dyn Model>,
        target: SqnrTarget,
        seed: u64,
        journal: &'a Journal,
        threads: Threads<'a>,
    ) -> Result<Self> {
        let run_len = run_len(model.signature(), PERIODS);
        if run_len > 1 && run_len * model.signature().frame_formats().count() > MAX_RUN_VALUES {
            let cause = match (model.signature().period(), model.signature().memory) {
                (period, 0) => format!("the design's patterns take {period} frames to repeat"),
                (_, beats) => format!("the design remembers {beats} beats"),
            };
            let cause = format!("{cause}, too many for generated stimulus");
            return Err(ofdmgen_model::Error::new(cause).help("give your own samples with --input").into());
        }
        let search = set_of(&*model, &*model, seed, 0)?;
        if !search.runs.iter().flat_map(|run| &run.wanted).flatten().any(|value| value.is_finite() && *value != 0.0) {
            return Err(silent());
        }
        Ok(Self { target, model, seed, journal, threads, search, run_len, has_heavy_tail: AtomicBool::new(false) })
    }

    fn search_frames(&self) -> Vec<Frame> {
        self.search.runs.iter().flat_map(|run| run.frames.clone()).collect()
    }

    /// The degradation on one set, its standard error, and the variables that overflowed.
    fn measure_set(&self, space: &Space<'_>, choice: &[Quantizer], set: u64) -> Result<(f64, f64, Vec<usize>)> {
        let slot = &space.slots[0];
        let work = Work { core_frames: self.search.frames() as u64, ..Work::default() };
        self.journal.recall(format!("sqnr {:?} {}", set.checked_sub(1), slot.key(choice)), work, || {
            let candidate = slot.model(choice)?;
            let Replayed { energies: signals, overflowed } = match set {
                0 => self.search.through(&*candidate)?,
                _ => set_of(&*self.model, &*candidate, self.seed, set)?.through(&*candidate)?,
            };
            let energies = worst(&signals).map_or(&[][..], Vec::as_slice);
            let degradation = if energies.is_empty() { 0.0 } else { ratio(energies) / self.target.noise_ratio };
            let clipped =
                slot.variables.clone().filter(|index| overflowed.contains(&space.variables[*index].signal.name));
            Ok((degradation, degradation * variance(influences(energies)).sqrt(), Vec::from_iter(clipped)))
        })
    }
}

impl Criterion for Stimulus<'_> {
    fn aim(&self) -> f64 {
        SqnrTarget::AIM
    }

    fn margin(&self, measure: &Measure) -> f64 {
        (MARGIN_ERRORS * measure.error).min(MAX_MARGIN)
    }

    fn retreat(&self, confirmation: Bounds) -> f64 {
        SqnrTarget::RETREAT / confirmation.high.max(1.0)
    }

    fn measure_ranges(&mut self, space: &mut Space<'_>) -> Result<Vec<String>> {
        space.measure(&[Input { frames: &self.search_frames(), run_len: self.run_len as u64 }], self.threads)
    }

    fn replays(&self, _: &Space<'_>, _: &[Quantizer]) -> Result<Vec<Replay>> {
        let frames = REPLAYED.thinned(&self.search_frames(), self.run_len);
        Ok(vec![Replay::new(&frames, self.run_len, || Reference::start(&*self.model))?])
    }

    fn noise(&self) -> fn(&[Energies]) -> f64 {
        worst_noise
    }

    fn weight(&self) -> Option<f64> {
        Some(1.0 / self.target.noise_ratio)
    }

    fn sees_clipping(&self, replayed: usize) -> bool {
        self.target.sees_clipping(replayed)
    }

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], purpose: Purpose) -> Result<Measure> {
        let sets = Vec::from_iter(match purpose {
            Purpose::Confirm { candidate, look } => confirming_sets(candidate, look),
            _ => 0..1,
        });
        let results = self.threads.map(&sets, |set| self.measure_set(space, choice, *set))?;
        let count = sets.len() as f64;
        let error = results.iter().map(|(_, error, _)| error * error).sum::<f64>().sqrt() / count;
        let has_clipped = |index: &usize| results.iter().any(|(_, _, clipped)| clipped.contains(index));
        let degradation = results.iter().map(|(degradation, _, _)| degradation).sum::<f64>() / count;
        if matches!(purpose, Purpose::Search | Purpose::Confirm { .. }) && error > HEAVY_TAIL * degradation {
            self.has_heavy_tail.store(true, Ordering::Relaxed);
        }
        Ok(Measure {
            degradation,
            error,
            sampling_error: error,
            frames: (sets.len() * self.search.frames()) as u64,
            clipped: (0..choice.len()).filter(has_clipped).collect(),
        })
    }

    /// Symmetric in decibels.
    fn bounds(&self, measure: &Measure, critical_value: f64) -> Bounds {
        let value = measure.degradation;
        let factor = if value > 0.0 { libm::exp(critical_value * measure.error / value) } else { 1.0 };
        let is_provisional = self.has_heavy_tail() && measure.frames < LAST_LOOK * self.search.frames() as u64;
        Bounds { value, low: value / factor, high: value * factor, is_provisional }
    }

    fn has_heavy_tail(&self) -> bool {
        self.has_heavy_tail.load(Ordering::Relaxed)
    }

    fn decibels(&self, degradation: f64) -> f64 {
        self.target.decibels(degradation)
    }

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison> {
        outputs(space, choice, &self.search_frames())
    }
}
