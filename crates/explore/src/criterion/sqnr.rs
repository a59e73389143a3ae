//! What both ways to an SQNR share: a core's output against its floating-point reference, on any frames.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::study::Core;

use super::Amount;
use crate::capture::Frames;
use crate::proxy::{Energies, ratio};
use crate::space::Space;
use crate::{Comparison, Error, Result};

/// What guides the search. It is replayed thousands of times.
pub(super) const REPLAYED: Amount = Amount { values: 12_000, least_frames: 16 };
/// Stands for any higher SQNR, such as that of an exact result.
const MAX_DB: f64 = 400.0;
/// The output values that the report plots.
const SHOWN: usize = 40;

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
    let core = Core::from(space.slots[0].model(choice)?);
    let output = &core.signature().output;
    let mut pairs = Vec::new();
    for frame in frames.read(0..frames.count().min(SHOWN.div_ceil(output.beats) as u64))? {
        let both = core.reference(&frame)?.into_iter().zip(core.run(&frame)?);
        pairs.extend(both.step_by(output.fields.len()).map(<[f64; 2]>::from));
    }
    pairs.truncate(SHOWN);
    Ok(Comparison::Outputs { field: output.fields[0].name.clone(), pairs })
}
