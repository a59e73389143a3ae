//! The signal-to-quantisation-noise ratio of one core's output, against its floating-point reference.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::study::Core;
use ofdmgen_model::{Model, stimulus};

use super::{Criterion, Measure, Purpose, Z, influences, thinned, variance};
use crate::journal::{Journal, Work};
use crate::proxy::{Energies, Replay, ratio};
use crate::space::Space;
use crate::{Comparison, Error, Frame, Interval, Result};

/// About this many numbers, in at least so many frames: those that guide the search, and those of a trial.
const REPLAYED: (usize, usize) = (12_000, 16);
const TRIAL: (usize, usize) = (100_000, 64);
/// The peak of generated stimulus, over the full scale of the design's input.
const LEVEL: f64 = 0.9;
/// The user's frames that are held back serve up to this many attempts at confirming, with at least so many each.
const PORTIONS: (usize, usize) = (3, 16);
/// Stands for any higher SQNR, such as that of an exact result.
const MAX_DB: f64 = 400.0;

pub(crate) struct Sqnr<'a> {
    /// The noise ratio that meets the target.
    limit: f64,
    model: Box<dyn Model>,
    seed: u64,
    journal: &'a Journal,
    search: Replay,
    /// The user's frames that the search does not see, or `None` for generated stimulus.
    held_back: Option<Vec<Frame>>,
}

/// The worst of the output signals decides.
fn worst(signals: &[Energies]) -> Option<&Energies> {
    signals.iter().max_by(|a, b| ratio(a).total_cmp(&ratio(b)))
}

/// Set 0 is for the search, and each later one for an attempt at confirming.
fn generated(model: &dyn Model, seed: u64, set: u64) -> Vec<Frame> {
    let count = (TRIAL.0 / model.signature().frame_formats().count()).max(TRIAL.1) as u64;
    let first = seed.wrapping_mul(1 << 32).wrapping_add(set * count);
    let frame = |index| stimulus::scaled(model.signature(), &model.realistic_frame(first.wrapping_add(index)), LEVEL);
    (0..count).map(frame).collect()
}

impl<'a> Sqnr<'a> {
    pub(crate) fn new(
        model: Box<dyn Model>,
        sqnr_db: f64,
        input: Option<Vec<Frame>>,
        seed: u64,
        journal: &'a Journal,
    ) -> Result<Self> {
        if !(sqnr_db > 0.0 && sqnr_db < MAX_DB) {
            return Err(Error::Invalid(format!("the SQNR must lie between 0 and {MAX_DB} dB")));
        }
        let (search, held_back) = match input {
            Some(frames) => {
                // The parity of the index's ones halves the frames evenly, yet follows no period that the data may have.
                let (search, rest): (Vec<_>, Vec<_>) =
                    frames.into_iter().enumerate().partition(|(index, _)| index.count_ones() % 2 == 0);
                let [search, rest] =
                    [search, rest].map(|half| Vec::from_iter(half.into_iter().map(|(_, frame)| frame)));
                (thinned(&search, 4 * TRIAL.0, TRIAL.1), Some(rest))
            }
            None => (generated(&*model, seed, 0), None),
        };
        let search = Replay::new(search, |frame| Ok(model.reference(frame)?))?;
        if !search.wanted.iter().flatten().any(|value| value.is_finite() && *value != 0.0) {
            return Err(Error::Invalid("the core's output for this input is zero, so it has no SQNR".to_owned()));
        }
        Ok(Self { limit: libm::exp10(-sqnr_db / 10.0), model, seed, journal, search, held_back })
    }

    fn portions(frames: &[Frame]) -> usize {
        (frames.len() / PORTIONS.1).clamp(1, PORTIONS.0)
    }

    fn unseen(&self, attempt: usize) -> Result<Replay> {
        let frames = match &self.held_back {
            None => generated(&*self.model, self.seed, attempt as u64 + 1),
            Some(frames) if frames.is_empty() => self.search.frames.clone(),
            Some(frames) => {
                let portions = Self::portions(frames);
                frames.iter().skip(attempt % portions).step_by(portions).cloned().collect()
            }
        };
        Replay::new(frames, |frame| Ok(self.model.reference(frame)?))
    }
}

impl Criterion for Sqnr<'_> {
    fn aim(&self) -> f64 {
        0.97
    }

    fn margin(&self, measure: &Measure) -> f64 {
        measure.error.min(0.1)
    }

    fn inputs(&self, _: &mut Space<'_>) -> Result<Vec<Vec<Frame>>> {
        Ok(vec![self.search.frames.clone()])
    }

    fn replays(&self, _: &Space<'_>, inputs: Vec<Vec<Frame>>, _: &[Quantizer]) -> Result<Vec<Replay>> {
        let frames = thinned(&inputs[0], REPLAYED.0, REPLAYED.1);
        Ok(vec![Replay::new(frames, |frame| Ok(self.model.reference(frame)?))?])
    }

    fn noise(&self) -> fn(&[Energies]) -> f64 {
        |signals| worst(signals).map_or(0.0, |energies| ratio(energies))
    }

    fn weight(&self) -> Option<f64> {
        Some(1.0 / self.limit)
    }

    /// Replays show clipping only down to about one part in their number.
    fn sees_clipping(&self, replayed: usize) -> bool {
        self.weight().is_some_and(|weight| replayed as f64 >= weight)
    }

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], purpose: Purpose) -> Result<Measure> {
        let attempt = if let Purpose::Confirm(attempt) = purpose { Some(attempt) } else { None };
        let unseen = attempt.map(|attempt| self.unseen(attempt)).transpose()?;
        let (replay, slot) = (unseen.as_ref().unwrap_or(&self.search), &space.slots[0]);
        let work = Work { core_frames: replay.frames.len() as u64, ..Work::default() };
        let (share, error, clipped) =
            self.journal.recall(format!("sqnr {attempt:?} {}", slot.key(choice)), work, || {
                let core = Core::from(slot.model(choice)?);
                let signals = replay.energies(&core)?;
                let (energies, overflows) = (worst(&signals).map_or(&[][..], Vec::as_slice), core.overflows());
                let share = if energies.is_empty() { 0.0 } else { ratio(energies) / self.limit };
                let clipped =
                    slot.variables.clone().filter(|index| overflows.contains_key(space.variables[*index].signal.name));
                Ok((share, share * variance(influences(energies)).sqrt(), Vec::from_iter(clipped)))
            })?;
        Ok(Measure { share, error, frames: work.core_frames, clipped })
    }

    fn is_unseen(&self, attempt: usize) -> bool {
        self.held_back.as_ref().is_none_or(|frames| !frames.is_empty() && attempt < Self::portions(frames))
    }

    fn decibels(&self, share: f64) -> f64 {
        (-10.0 * libm::log10(share * self.limit)).min(MAX_DB)
    }

    fn interval(&self, measure: &Measure) -> Interval {
        let spread = if measure.share > 0.0 { measure.error / measure.share } else { 0.0 };
        let [value, low, high] = [0.0, Z, -Z].map(|reach| self.decibels(measure.share * libm::exp(reach * spread)));
        Interval { value, low, high }
    }

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison> {
        const SHOWN: usize = 40;
        let (core, replay) = (Core::from(space.slots[0].model(choice)?), self.unseen(0)?);
        let (columns, mut pairs) = (core.signature().output.fields.len(), Vec::new());
        for (frame, wanted) in replay.frames.iter().zip(&replay.wanted).take(SHOWN) {
            pairs.extend(wanted.iter().zip(core.run(frame)?).step_by(columns).map(|(float, fixed)| [*float, fixed]));
        }
        pairs.truncate(SHOWN);
        Ok(Comparison::Outputs { field: core.signature().output.fields[0].name.clone(), pairs })
    }
}
