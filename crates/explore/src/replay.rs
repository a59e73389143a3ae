//! Cached input frames, and the noise at a core's outputs when they are run through it again.

use ofdmgen_model::{Arithmetic, Model, Signature};

use crate::playback::{BitExact, Outputs, Playback};
use crate::{Frame, Result};

/// Stands for any greater noise, since JSON has no infinity.
pub(crate) const MAX_NOISE: f64 = 1e60;

/// Consecutive input frames from reset. For a stateless design it is one frame.
pub(crate) struct Run {
    /// Frames that only bring the design into its state.
    pub(crate) lead_in: Vec<Frame>,
    pub(crate) frames: Vec<Frame>,
    /// The outputs that those should give.
    pub(crate) wanted: Outputs,
    /// How many runs it stands for.
    pub(crate) weight: f64,
}

pub(crate) struct Replay {
    pub(crate) runs: Vec<Run>,
    /// What the journal knows these frames by.
    pub(crate) key: String,
    /// Whether the outputs are those of [`Model::before_decoding`].
    pub(crate) is_before_decoding: bool,
}

/// For one output signal, the energies of the error and of the wanted values in each run.
pub(crate) type Energies = Vec<[f64; 2]>;

pub(crate) fn totals(pairs: &[[f64; 2]]) -> [f64; 2] {
    pairs.iter().fold([0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]])
}

pub(crate) fn ratio(pairs: &[[f64; 2]]) -> f64 {
    let [errors, total] = totals(pairs);
    (errors / total).min(MAX_NOISE)
}

/// The columns of all the output streams together.
pub(crate) fn output_columns(signature: &Signature) -> usize {
    signature.outputs().map(|(_, stream)| stream.fields.len()).sum()
}

/// For each of those columns, the energies of the error and of the wanted values. A signal has them at its first column
/// in each stream.
pub(crate) fn column_energies(signature: &Signature, outputs: &Outputs, wanted: &Outputs) -> Vec<[f64; 2]> {
    let mut energies = vec![[0.0; 2]; output_columns(signature)];
    let mut start = 0;
    for ((_, stream), (output, wanted)) in signature.outputs().zip(outputs.iter().zip(wanted)) {
        let first = |name| stream.fields.iter().position(|field| field.signal == name).unwrap_or(0);
        let columns = Vec::from_iter(stream.fields.iter().map(|field| start + first(field.signal)));
        // A receiver that misses a packet gives nothing for it.
        let values = output.iter().chain(std::iter::repeat(&0.0)).zip(wanted).zip(columns.iter().cycle());
        for ((value, wanted), column) in values.filter(|((_, wanted), _)| wanted.is_finite()) {
            let [error, energy] = &mut energies[*column];
            *error += (value - wanted) * (value - wanted);
            *energy += wanted * wanted;
        }
        start += stream.fields.len();
    }
    energies
}

impl Run {
    /// A run that should give what `playback` gives, which has just been reset.
    pub(crate) fn new(lead_in: &[Frame], frames: &[Frame], mut playback: impl Playback) -> Result<Self> {
        playback.play(lead_in)?;
        Ok(Self { wanted: playback.play(frames)?, lead_in: lead_in.to_vec(), frames: frames.to_vec(), weight: 1.0 })
    }
}

/// What a replay has shown of a candidate.
pub(crate) struct Replayed {
    /// Of each output signal that is not always zero. They are kept apart, since their scales differ.
    pub(crate) energies: Vec<Energies>,
    /// The signals that overflowed or were clipped, some of them several times.
    pub(crate) overflowed: Vec<&'static str>,
}

impl Replay {
    /// Runs of `run_len` frames, each of which should give what a playback from `reset` gives.
    pub(crate) fn new<P: Playback>(frames: &[Frame], run_len: usize, reset: impl Fn() -> P) -> Result<Self> {
        let runs = frames.chunks(run_len).map(|run| Run::new(&[], run, reset())).collect::<Result<_>>()?;
        Ok(Self { runs, key: "replay".to_owned(), is_before_decoding: false })
    }

    /// The frames whose noise it measures.
    pub(crate) fn frames(&self) -> usize {
        self.runs.iter().map(|run| run.frames.len()).sum()
    }

    pub(crate) fn through(&self, model: &dyn Model) -> Result<Replayed> {
        let soft = self.is_before_decoding.then(|| model.before_decoding()).flatten();
        let model = soft.as_deref().unwrap_or(model);
        let mut signals = vec![Energies::new(); output_columns(model.signature())];
        let mut overflowed = Vec::new();
        for run in &self.runs {
            let mut playback = BitExact::start(model, Arithmetic::Fast);
            playback.play(&run.lead_in)?;
            let energies = column_energies(model.signature(), &playback.play(&run.frames)?, &run.wanted);
            for (signal, pair) in signals.iter_mut().zip(energies) {
                signal.push(pair.map(|energy| run.weight * energy));
            }
            overflowed.extend(playback.take_overflows().into_iter().map(|(signal, _)| signal));
        }
        signals.retain(|energies| totals(energies)[1] > 0.0);
        Ok(Replayed { energies: signals, overflowed })
    }
}
