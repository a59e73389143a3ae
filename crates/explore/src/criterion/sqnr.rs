//! What both ways to an SQNR share: a core's output against its floating-point reference, on any frames.

use ofdmgen_fixed::Quantizer;
use ofdmgen_model::{Arithmetic, Signature};

use super::Amount;
use crate::playback::{BitExact, Playback, Reference};
use crate::replay::{Energies, ratio};
use crate::scan::Frames;
use crate::space::Space;
use crate::{Comparison, Error, Result};

/// What guides the search. It is replayed thousands of times.
pub(super) const REPLAYED: Amount = Amount { values: 12_000, least_runs: 16 };
/// Stands for any higher SQNR, such as that of an exact result.
const MAX_DB: f64 = 400.0;
/// The output values that the report plots.
const SHOWN: usize = 40;
/// The fewest frames in a run of a design with state, so that one with no pattern still meets several tags.
const LEAST_RUN_FRAMES: usize = 8;
/// A run lasts so many times as long as the design remembers, so that most of it is past the start.
const MEMORIES: usize = 4;

/// The frames of a run that holds at least so many whole periods. Each frame of a stateless design is a run.
pub(super) fn run_len(signature: &Signature, periods: usize) -> usize {
    let period = signature.period();
    let least = LEAST_RUN_FRAMES.max((MEMORIES * signature.memory).div_ceil(signature.input.beats));
    if signature.is_stateless() { 1 } else { (periods * period).max(least.next_multiple_of(period)) }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct SqnrTarget {
    /// The most noise over signal.
    pub(super) noise_ratio: f64,
}

impl SqnrTarget {
    /// Replays forecast an SQNR closely, so the search aims only 0.13 dB above it.
    pub(super) const AIM: f64 = 0.97;
    /// About 1 dB, or a sixth of a bit in every signal.
    pub(super) const RETREAT: f64 = 0.8;

    pub(crate) fn new(sqnr_db: f64) -> Result<Self> {
        if !(sqnr_db > 0.0 && sqnr_db < MAX_DB) {
            return Err(Error::Invalid(format!("the SQNR must lie between 0 and {MAX_DB} dB")));
        }
        Ok(Self { noise_ratio: libm::exp10(-sqnr_db / 10.0) })
    }

    pub(super) fn decibels(self, degradation: f64) -> f64 {
        (-10.0 * libm::log10(degradation * self.noise_ratio)).min(MAX_DB)
    }

    /// Replays show clipping only down to about one part in their number.
    pub(super) fn sees_clipping(self, replayed: usize) -> bool {
        replayed as f64 >= 1.0 / self.noise_ratio
    }
}

/// The worst of the output signals decides.
pub(super) fn worst(signals: &[Energies]) -> Option<&Energies> {
    signals.iter().max_by(|a, b| ratio(a).total_cmp(&ratio(b)))
}

pub(super) fn worst_noise(signals: &[Energies]) -> f64 {
    worst(signals).map_or(0.0, |energies| ratio(energies))
}

pub(super) fn silent() -> Error {
    Error::Invalid("the core's output for this input is zero, so it has no SQNR".to_owned())
}

/// The first values of the output's first column, in floating and in fixed point.
pub(super) fn outputs(space: &Space<'_>, choice: &[Quantizer], frames: &dyn Frames) -> Result<Comparison> {
    let model = space.slots[0].model(choice)?;
    let output = &model.signature().output;
    let mut float = Reference::start(&*model);
    let mut fixed = BitExact::start(&*model, Arithmetic::Fast);
    let mut pairs = Vec::new();
    for index in 0..frames.count() {
        let frame = frames.read(index..index + 1)?;
        let both = float.play(&frame)?.swap_remove(0).into_iter().zip(fixed.play(&frame)?.swap_remove(0));
        pairs.extend(both.step_by(output.fields.len()).map(<[f64; 2]>::from));
        if pairs.len() >= SHOWN {
            break;
        }
    }
    pairs.truncate(SHOWN);
    Ok(Comparison::Outputs { field: output.fields[0].name.clone(), pairs })
}
