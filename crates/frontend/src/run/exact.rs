//! The bit-exact model on the user's frames, as many at once as the input allows.
//!
//! Whatever comes before a fault in the input is run and given out first.

use ofdmgen_fixed::tape::LANES;
use ofdmgen_model::{Arithmetic, Batch, BatchRunner, Model, Monitor, Signature};

use super::{Given, LEFTOVERS};
use crate::Warn;
use crate::failure::Failure;
use crate::input::Frames;

/// So many input values stay in a core's own cache, with their output.
const USUAL_VALUES: usize = 1 << 15;
/// Up to so many are taken to give each lane a frame.
const MOST_VALUES: usize = 1 << 18;
/// The batches of each thread between two reads, which makes up for the time that waking it takes.
const BATCHES_A_THREAD: usize = 4;
/// One thread reads and writes for all, and could not keep more busy.
const MOST_BATCHES: usize = 32;

/// How far [`step_bit_exact`] reads ahead.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// Not at all, and through the plain model, which alone computes every signal.
    Traced,
    /// Not at all, since the writer of the input may wait for each frame's answer.
    Live,
    Ahead,
}

/// Whether so many frames, with so many values in all, are enough to run at once.
fn are_enough(frames: usize, values: usize) -> bool {
    values >= MOST_VALUES || values >= USUAL_VALUES && frames.is_multiple_of(LANES)
}

/// Gives `take` each input frame, and what the model makes of it.
pub(super) fn step_bit_exact(
    model: &dyn Model,
    frames: &mut Frames<'_>,
    pace: Pace,
    warn: Warn<'_>,
    mut take: impl FnMut(&[i128], &Given<i128>, &mut Monitor) -> Result<(), Failure>,
) -> Result<Monitor, Failure> {
    let (mut process, mut monitor) = match pace {
        Pace::Traced => (model.start(Arithmetic::Plain), Monitor::tracing(model.signature())),
        _ => (model.start(Arithmetic::Fast), Monitor::new(model.signature())),
    };
    let (mut inputs, mut values) = (Vec::new(), 0);
    loop {
        let read = frames.next_tagged(Frames::next_raw).map(|frame| {
            frame.map(|frame| {
                values += frame.values.len();
                inputs.push(frame);
            })
        });
        if !matches!(read, Ok(Some(()))) || pace != Pace::Ahead || are_enough(inputs.len(), values) {
            let given = process.step_all(&inputs, &mut monitor)?;
            inputs.drain(..).zip(given).try_for_each(|(input, given)| take(&input.values, &given, &mut monitor))?;
            values = 0;
        }
        if read?.is_none() {
            break;
        }
    }
    if process.is_waiting() {
        warn(LEFTOVERS.to_owned());
    }
    Ok(monitor)
}

/// Reads a batch, and tells whether more may follow.
fn fill(batch: &mut Batch, frames: &mut Frames<'_>, signature: &Signature) -> Result<bool, Failure> {
    let loaded: usize = signature.loads.iter().map(|load| load.stream.frame_len()).sum();
    batch.clear();
    while !are_enough(batch.frames.len(), batch.values.len() + loaded * batch.frames.len()) {
        if !frames.next_onto(batch)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// For a design that fits batches. Gives `take` each batch that comes out, after the place of its output.
pub(super) fn in_batches(
    model: &dyn Model,
    frames: &mut Frames<'_>,
    warn: Warn<'_>,
    mut take: impl FnMut(usize, &Batch) -> Result<(), Failure>,
) -> Result<Monitor, Failure> {
    let signature = model.signature();
    let mut runner = BatchRunner::new(model)?;
    // A short input starts no thread.
    let mut batches = vec![(Batch::after_reset(signature), Vec::new())];
    loop {
        let mut filled = 0;
        let mut goes_on = Ok(true);
        while filled < batches.len() && matches!(goes_on, Ok(true)) {
            goes_on = fill(&mut batches[filled].0, frames, signature);
            filled += usize::from(!batches[filled].0.frames.is_empty());
        }
        runner.run_each(&mut batches[..filled])?;
        let mut outputs = batches[..filled].iter().flat_map(|(_, outputs)| outputs.iter().enumerate());
        outputs.try_for_each(|(output, batch)| take(output, batch))?;
        if !goes_on? {
            break;
        } else if batches.len() == 1 && runner.threads() > 1 {
            batches = vec![batches[0].clone(); MOST_BATCHES.min(BATCHES_A_THREAD * runner.threads())];
        }
    }
    if runner.is_waiting() {
        warn(LEFTOVERS.to_owned());
    }
    Ok(runner.monitor().clone())
}
