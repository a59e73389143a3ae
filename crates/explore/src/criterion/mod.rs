//! What a choice is judged by. Both criteria speak in shares of their target: 1 is just met, and 0 is floating point.

mod loss;
mod recorder;
mod sqnr;

use ofdmgen_fixed::Quantizer;

pub(crate) use loss::Loss;
pub use loss::LossTarget;
pub(crate) use sqnr::Sqnr;

use crate::proxy::{Energies, Replay};
use crate::space::Space;
use crate::{Comparison, Frame, Interval, Result};

/// The normal distribution's 97.5% point.
const Z: f64 = 1.96;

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
    /// Frames that no other trial has seen, other ones for each attempt.
    Confirm(usize),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Measure {
    pub(crate) share: f64,
    /// The standard error of the share.
    pub(crate) error: f64,
    pub(crate) frames: u64,
    /// Variables that were seen to overflow.
    pub(crate) clipped: Vec<usize>,
}

pub(crate) trait Criterion {
    /// The share that the search aims for, which leaves room for chance.
    fn aim(&self) -> f64;

    /// How far a share must stay below the target for a search to take it.
    fn margin(&self, measure: &Measure) -> f64;

    /// Each core's input frames, for measuring ranges.
    fn inputs(&self, space: &mut Space<'_>) -> Result<Vec<Vec<Frame>>>;

    /// Those of them that guide the search, with the outputs to compare with.
    fn replays(&self, space: &Space<'_>, inputs: Vec<Vec<Frame>>, start: &[Quantizer]) -> Result<Vec<Replay>>;

    fn noise(&self) -> fn(&[Energies]) -> f64;

    /// The share that a unit of noise takes, unless that has to be measured.
    fn weight(&self) -> Option<f64>;

    /// Whether the search, with replays of so many frames, meets enough rare peaks to judge what clipping them costs.
    fn sees_clipping(&self, replayed: usize) -> bool;

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], purpose: Purpose) -> Result<Measure>;

    /// Whether this attempt at confirming had frames of its own.
    fn is_unseen(&self, _attempt: usize) -> bool {
        true
    }

    /// A share as the user knows it: a loss or an SQNR.
    fn decibels(&self, share: f64) -> f64;

    fn interval(&self, measure: &Measure) -> Interval;

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison>;
}

/// For each of independent pairs (x, y), its part in the error of ln(Σx / Σy).
fn influences(pairs: &[[f64; 2]]) -> impl Iterator<Item = f64> + '_ {
    let [errors, total] = crate::proxy::totals(pairs);
    pairs.iter().map(move |[x, y]| if errors > 0.0 { x / errors - y / total } else { 0.0 })
}

/// The variance of the sum of such parts.
fn variance(influences: impl Iterator<Item = f64>) -> f64 {
    let (count, squares) = influences.fold((0.0, 0.0), |(count, squares), x| (count + 1.0, squares + x * x));
    if count > 1.0 { squares * count / (count - 1.0) } else { 0.0 }
}

/// Frames spread evenly through `frames`: about `values` numbers in all, but at least `least` frames.
fn thinned(frames: &[Frame], values: usize, least: usize) -> Vec<Frame> {
    let count = (values / frames.first().map_or(1, Vec::len)).max(least).min(frames.len());
    (0..count).map(|index| frames[index * frames.len() / count].clone()).collect()
}
