//! Puts the user's frames through a design, and writes what comes out.

mod outputs;
mod sink;
mod trace;

use std::path::Path;

use ofdmgen_model::{Arithmetic, Model, Monitor};

use crate::Warn;
use crate::failure::Failure;
use crate::input::Frames;
pub use outputs::{Outputs, Summary};
pub use sink::{Columns, Sink, Style};
pub use trace::TraceFiles;

const LEFTOVERS: &str = "the input ends part-way through a frame within the design, so its last beats give no output";

/// Runs the floating-point reference. `path` names the input in errors.
pub fn reference(
    model: &dyn Model,
    (frames, path): (&mut Frames<'_>, &Path),
    outputs: &mut Outputs<'_>,
    warn: Warn<'_>,
) -> Result<(), Failure> {
    let mut process = model.start_reference();
    let mut monitor = Monitor::new(model.signature());
    while let Some(frame) = frames.next_tagged(Frames::next_f64)? {
        for (output, frame) in process.step(&frame, &mut monitor)? {
            if !frame.values.iter().all(|value| value.is_finite()) {
                let cause = format!("frame {} is too large for floating point", frames.frames - 1);
                return Err(Failure::at(path)(cause));
            }
            outputs.take((output, &frame), Sink::write_float)?;
        }
    }
    if process.is_waiting() {
        warn(LEFTOVERS.to_owned());
    }
    Ok(())
}

/// Runs the bit-exact model, and gives its overflows.
pub fn bit_exact(
    model: &dyn Model,
    frames: &mut Frames<'_>,
    outputs: &mut Outputs<'_>,
    mut trace: Option<TraceFiles<'_>>,
    warn: Warn<'_>,
) -> Result<Monitor, Failure> {
    // Only the plain model computes every signal.
    let (mut process, mut monitor) = match trace {
        Some(_) => (model.start(Arithmetic::Plain), Monitor::tracing(model.signature())),
        None => (model.start(Arithmetic::Fast), Monitor::new(model.signature())),
    };
    while let Some(frame) = frames.next_tagged(Frames::next_raw)? {
        let given = process.step(&frame, &mut monitor)?;
        given.iter().try_for_each(|(output, frame)| outputs.take((*output, frame), Sink::write_raw))?;
        if let Some(trace) = &mut trace {
            trace.add(&frame.values, &given, &monitor.take_trace())?;
        }
    }
    if process.is_waiting() {
        warn(LEFTOVERS.to_owned());
    }
    trace.map(TraceFiles::finish).transpose()?;
    Ok(monitor)
}
