//! One choice of formats on every frame of a capture.

use std::collections::BTreeMap;

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Threads;
use ofdmgen_model::{Arithmetic, Signature};
use serde::{Deserialize, Serialize};

use crate::playback::{BitExact, Playback, Reference};
use crate::replay::{MAX_NOISE, column_energies, totals};
use crate::scan::Input;
use crate::space::Slot;
use crate::{Frame, Overflows, Result};

/// The noisiest frames that are kept, for the search to learn from. More would slow every replay.
const NOISIEST_FRAMES: usize = 8;

/// The errors in the output frames that one input frame completes.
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

fn run(signature: &Signature, (fixed, float): &mut (BitExact<'_>, Reference<'_>), frame: &Frame) -> Result<Outcome> {
    let energies = column_energies(signature, &fixed.step(frame)?, &float.step(frame)?);
    let mut overflows = BTreeMap::new();
    for (signal, count) in fixed.take_overflows() {
        *overflows.entry(signal).or_default() += count;
    }
    Ok(Outcome { energies, overflows })
}

/// The highest quotient of an error and an energy. A signal without energy has no SQNR.
fn worst_ratio(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
    pairs.filter(|[_, energy]| *energy > 0.0).map(|[error, energy]| (error / energy).min(MAX_NOISE)).fold(0.0, f64::max)
}

impl Audit {
    /// `energies` are those of each output signal over the whole `input`, and `limit` is the noise ratio of the target.
    pub(crate) fn of(
        slot: &Slot,
        choice: &[Quantizer],
        input: Input<'_>,
        energies: &[f64],
        limit: f64,
        threads: Threads<'_>,
    ) -> Result<Self> {
        let model = slot.model(choice)?;
        let none_yet = slot.given.signals.iter().map(|signal| Overflows::none(signal.name));
        let mut audit = Self { overflows: none_yet.collect(), ..Self::default() };
        // The reference is this choice's own, as in `run`: a load that a part feeds is in its wire's format after reset.
        let mut sums = vec![[0.0; 2]; energies.len()];
        let gather = |index, outcome: Outcome| {
            sums.iter_mut().zip(&outcome.energies).for_each(|(sum, frame)| *sum = totals(&[*sum, *frame]));
            let against_all = outcome.energies.iter().zip(energies).map(|([error, _], energy)| [*error, *energy]);
            let own_ratio = worst_ratio(outcome.energies.iter().copied());
            audit.frames_over_limit += u64::from(own_ratio > limit);
            audit.rank(FrameNoise { index, own_ratio, contribution: worst_ratio(against_all) });
            for (signal, count) in outcome.overflows {
                audit.overflows.iter_mut().filter(|sum| sum.signal == signal).for_each(|sum| sum.add(index, count));
            }
        };
        let reset = || (BitExact::start(&*model, Arithmetic::Fast), Reference::start(&*model));
        input.scan_each(threads, reset, |both, frame| run(model.signature(), both, frame), gather)?;
        audit.overflows.retain(|overflows| overflows.count > 0);
        audit.noise_ratio = worst_ratio(sums.into_iter());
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
