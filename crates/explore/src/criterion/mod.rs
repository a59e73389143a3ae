//! What a choice is judged by. Every criterion measures a *degradation*: a loss or a noise power over the most that the
//! target allows. So 1 just meets the target, and 0 is floating point.

mod loss;
mod paired;
mod recorder;
mod sqnr;
mod stimulus;
mod whole_input;

use ofdmgen_fixed::Quantizer;

pub(crate) use loss::Loss;
pub use loss::LossTarget;
pub(crate) use sqnr::SqnrTarget;
pub(crate) use stimulus::Stimulus;
pub(crate) use whole_input::WholeInput;

use crate::replay::{Energies, Replay};
use crate::space::Space;
use crate::verdict::{Bounds, Candidate};
use crate::{Comparison, Frame, InputCheck, Interval, Result};

/// What a trial is for, which decides its frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A few frames, to see a loss that is large.
    Rough,
    /// To see whether a choice with bits to spare meets the target.
    Start,
    /// To judge a candidate. It ends as soon as the answer is clear.
    Search,
    /// All the frames of a trial, whatever they show.
    Full,
    /// Frames that had no part in choosing the candidate: `look` times those of the first look, which they include.
    Confirm { candidate: Candidate, look: u64 },
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Measure {
    pub(crate) degradation: f64,
    /// Its standard error.
    pub(crate) error: f64,
    /// The part of that which more frames would shrink.
    pub(crate) sampling_error: f64,
    pub(crate) frames: u64,
    /// Variables that were seen to overflow.
    pub(crate) clipped: Vec<usize>,
}

pub(crate) trait Criterion {
    /// The degradation that the search aims for, which leaves room to confirm it.
    fn aim(&self) -> f64;

    /// How far a degradation must stay below the target for a search to take it.
    fn margin(&self, measure: &Measure) -> f64;

    /// What the noise is multiplied by after a candidate that was not confirmed.
    fn retreat(&self, confirmation: Bounds) -> f64;

    /// Sets each variable's range from its core's inputs, and returns warnings.
    fn measure_ranges(&mut self, space: &mut Space<'_>) -> Result<Vec<String>>;

    /// For each core, the inputs that guide the search and the outputs to compare with.
    fn replays(&self, space: &Space<'_>, start: &[Quantizer]) -> Result<Vec<Replay>>;

    /// Better replays, if there are frames to be had that show why `choice` failed.
    fn learn(&mut self, _space: &Space<'_>, _choice: &[Quantizer]) -> Result<Option<Vec<Replay>>> {
        Ok(None)
    }

    fn noise(&self) -> fn(&[Energies]) -> f64;

    /// The degradation that a unit of noise causes, unless that has to be measured.
    fn weight(&self) -> Option<f64>;

    /// Whether the search, with replays of so many frames, meets enough rare peaks to judge what clipping them costs.
    fn sees_clipping(&self, replayed: usize) -> bool;

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], purpose: Purpose) -> Result<Measure>;

    /// The bounds that lie `critical_value` standard errors from the measure of a candidate.
    fn bounds(&self, measure: &Measure, critical_value: f64) -> Bounds;

    /// A degradation as the user knows it: a loss or an SQNR.
    fn decibels(&self, degradation: f64) -> f64;

    fn interval(&self, bounds: Bounds) -> Interval {
        let ends = [self.decibels(bounds.low), self.decibels(bounds.high)];
        Interval { value: self.decibels(bounds.value), low: ends[0].min(ends[1]), high: ends[0].max(ends[1]) }
    }

    /// The frames that the user should ask for, if a confirmation shows that those given were too few.
    fn frames_needed(&self, _confirmation: &Measure, _is_undecided: bool) -> Option<u64> {
        None
    }

    /// Whether a candidate has shown that a few frames hold much of the noise, so that rarer ones may hold more.
    fn has_heavy_tail(&self) -> bool {
        false
    }

    /// What the choice does to each frame of the user's input, if there is one.
    fn check_input(&self, _space: &Space<'_>, _choice: &[Quantizer]) -> Result<Option<InputCheck>> {
        Ok(None)
    }

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison>;
}

/// For each of independent pairs (x, y), its part in the error of ln(Σx / Σy).
fn influences(pairs: &[[f64; 2]]) -> impl Iterator<Item = f64> + '_ {
    let [errors, total] = crate::replay::totals(pairs);
    pairs.iter().map(move |[x, y]| if errors > 0.0 { x / errors - y / total } else { 0.0 })
}

/// The variance of the sum of such parts.
fn variance(influences: impl Iterator<Item = f64>) -> f64 {
    let (count, squares) = influences.fold((0.0, 0.0), |(count, squares), x| (count + 1.0, squares + x * x));
    if count > 1.0 { squares * count / (count - 1.0) } else { 0.0 }
}

/// An amount of input: about so many numbers, but in no fewer runs than show their scatter.
struct Amount {
    values: usize,
    least_runs: usize,
}

impl Amount {
    fn runs(&self, values_a_run: usize) -> usize {
        (self.values / values_a_run.max(1)).max(self.least_runs)
    }

    /// That much of `frames`, in whole runs that are spread evenly.
    fn thinned(&self, frames: &[Frame], run_len: usize) -> Vec<Frame> {
        let runs = Vec::from_iter(frames.chunks(run_len));
        let count = self.runs(frames.first().map_or(1, |frame| run_len * frame.values.len())).min(runs.len());
        (0..count).flat_map(|index| runs[index * runs.len() / count].to_vec()).collect()
    }
}
