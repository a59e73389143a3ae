//! Puts the user's frames through a design, and writes what comes out.

mod arrays;
mod exact;
mod outputs;
mod sink;
mod trace;

use std::path::Path;

use ofdmgen_fixed::Format;
use ofdmgen_model::{Frame, Model, Monitor};

use self::exact::{Pace, in_batches, step_bit_exact};
use crate::Warn;
use crate::failure::Failure;
use crate::input::Frames;
pub use arrays::{Arrays, Collected, Job, Traced};
pub use outputs::{Outputs, Summary};
pub use sink::{Columns, Sink, Style};
pub use trace::TraceFiles;

const LEFTOVERS: &str = "the input ends part-way through a frame within the design, so its last beats give no output";

/// The frames that an input frame completes, each after the place of its output.
type Given<T> = [(usize, Frame<T>)];

/// Runs the floating-point reference. `path` names the input in errors.
pub fn reference(
    model: &dyn Model,
    input: (&mut Frames<'_>, &Path),
    outputs: &mut Outputs<'_>,
    warn: Warn<'_>,
) -> Result<(), Failure> {
    step_reference(model, input, warn, |given| {
        given.iter().try_for_each(|(output, frame)| outputs.take((*output, frame), Sink::write_float))
    })
}

/// Runs the bit-exact model, and gives its overflows.
pub fn bit_exact(
    model: &dyn Model,
    frames: &mut Frames<'_>,
    outputs: &mut Outputs<'_>,
    mut trace: Option<TraceFiles<'_>>,
    warn: Warn<'_>,
) -> Result<Monitor, Failure> {
    let pace = match (&trace, outputs.is_live) {
        (Some(_), _) => Pace::Traced,
        (None, true) => Pace::Live,
        (None, false) if model.signature().fits_batches() => {
            return in_batches(model, frames, warn, |output, batch| outputs.take_batch(output, batch));
        }
        (None, false) => Pace::Ahead,
    };
    let monitor = step_bit_exact(model, frames, pace, warn, |input, given, monitor| {
        given.iter().try_for_each(|(output, frame)| outputs.take((*output, frame), Sink::write_raw))?;
        trace.iter_mut().try_for_each(|trace| trace.add(input, given, &monitor.take_trace()))
    })?;
    trace.map(TraceFiles::finish).transpose()?;
    Ok(monitor)
}

/// A warning for each signal that has overflowed.
pub fn overflow_warnings(monitor: &Monitor) -> impl Iterator<Item = String> {
    monitor.overflows().map(|(signal, count)| format!("`{signal}` overflowed {count} times"))
}

/// The warning for a run that has brought nothing out.
pub fn silence_warning(input_frames: u64) -> String {
    format!("the {input_frames} input frames gave no frame on m_axis")
}

fn flag_warning(name: &str, raised: u64, frames: u64, first: u64) -> String {
    format!("`{name}` was raised in {raised} of {frames} frames, first in frame {first}")
}

/// Gives `take` what the reference makes of each frame.
fn step_reference(
    model: &dyn Model,
    (frames, path): (&mut Frames<'_>, &Path),
    warn: Warn<'_>,
    mut take: impl FnMut(&Given<f64>) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut process = model.start_reference();
    let mut monitor = Monitor::new(model.signature());
    while let Some(frame) = frames.next_tagged(Frames::next_f64)? {
        let given = process.step(&frame, &mut monitor)?;
        if !given.iter().flat_map(|(_, frame)| &frame.values).all(|value| value.is_finite()) {
            return Err(Failure::at(path)(format!("frame {} is too large for floating point", frames.frames - 1)));
        }
        take(&given)?;
    }
    if process.is_waiting() {
        warn(LEFTOVERS.to_owned());
    }
    Ok(())
}

/// For each column, what a last bit is given as.
fn steps(formats: impl Iterator<Item = Format>, raw_codes: bool) -> Vec<f64> {
    formats.map(|format| if raw_codes { 1.0 } else { format.value(1).to_f64() }).collect()
}

/// Appends whole rows of codes, each times the step of its column.
fn extend_scaled(values: &mut Vec<f64>, codes: impl Iterator<Item = f64>, steps: &[f64]) {
    match *steps {
        // Only this loop is vectorised.
        [step, ..] if steps.iter().all(|other| *other == step) => values.extend(codes.map(|code| code * step)),
        _ => values.extend(codes.zip(steps.iter().cycle()).map(|(code, step)| code * step)),
    }
}
