//! A design as it runs from reset on frames that are not yet quantised: bit-exact, or in floating point.

use ofdmgen_fixed::Format;
use ofdmgen_model::{Arithmetic, Field, Model, Monitor, Process, Signature, Stream};

use crate::{Frame, Result};

/// The values that each output stream has given, `m_axis` first.
pub(crate) type Outputs = Vec<Vec<f64>>;

/// Either of the two ways to run a design.
pub(crate) trait Playback {
    /// The output frames that the next input frame completes.
    fn step(&mut self, frame: &Frame) -> Result<Outputs>;

    /// All that `frames` complete.
    fn play(&mut self, frames: &[Frame]) -> Result<Outputs> {
        let mut all = Outputs::new();
        for frame in frames {
            append(&mut all, self.step(frame)?);
        }
        Ok(all)
    }
}

pub(crate) fn append(all: &mut Outputs, more: Outputs) {
    if all.is_empty() {
        *all = more;
    } else {
        all.iter_mut().zip(more).for_each(|(stream, more)| stream.extend(more));
    }
}

/// Each input stream with its part of a frame: the data, and then each load.
pub(crate) fn input_parts<'a>(signature: &'a Signature, frame: &'a Frame) -> Result<Vec<(&'a Stream, &'a [f64])>> {
    let (data, loads) = signature.split(&frame.values)?;
    Ok(signature.input_streams().zip(std::iter::once(data).chain(loads)).collect())
}

/// The floating-point reference.
pub(crate) struct Reference<'a> {
    signature: &'a Signature,
    process: Box<dyn Process<f64> + 'a>,
    monitor: Monitor,
    frames: usize,
}

impl<'a> Reference<'a> {
    pub(crate) fn start(model: &'a dyn Model) -> Self {
        let signature = model.signature();
        Self { signature, process: model.start_reference(), monitor: Monitor::new(signature), frames: 0 }
    }
}

impl Playback for Reference<'_> {
    fn step(&mut self, frame: &Frame) -> Result<Outputs> {
        let (data, _) = self.signature.split(&frame.values)?;
        self.signature.check_frame(self.frames, data.len(), frame.tag)?;
        self.frames += 1;
        let mut outputs = vec![Vec::new(); self.signature.outputs().count()];
        for (output, given) in self.process.step(frame, &mut self.monitor)? {
            outputs[output].extend(given.values);
        }
        Ok(outputs)
    }
}

/// The bit-exact model, behind ports that round half-even and saturate.
pub(crate) struct BitExact<'a> {
    signature: &'a Signature,
    process: Box<dyn Process<i128> + 'a>,
    pub(crate) monitor: Monitor,
    /// Input signals and counts of their clipped values. A signal may have several entries.
    clipped: Vec<(&'static str, u64)>,
}

impl<'a> BitExact<'a> {
    pub(crate) fn start(model: &'a dyn Model, arithmetic: Arithmetic) -> Self {
        let signature = model.signature();
        Self { signature, process: model.start(arithmetic), monitor: Monitor::new(signature), clipped: Vec::new() }
    }

    /// Signals that have overflowed or been clipped since the last call, with counts that add up to their totals.
    pub(crate) fn take_overflows(&mut self) -> Vec<(&'static str, u64)> {
        let mut overflows = std::mem::take(&mut self.clipped);
        overflows.extend(std::mem::replace(&mut self.monitor, Monitor::new(self.signature)).overflows());
        overflows
    }

    fn quantise(&mut self, frame: &Frame) -> Result<Vec<i128>> {
        let mut raw = vec![0; frame.values.len()];
        let mut start = 0;
        for (stream, values) in input_parts(self.signature, frame)? {
            for (column, Field { signal, format, .. }) in stream.fields.iter().enumerate() {
                let pairs = raw[start..].iter_mut().zip(values).skip(column).step_by(stream.fields.len());
                let clipped = quantise_column(*format, pairs);
                self.clipped.extend((clipped > 0).then_some((*signal, clipped)));
            }
            start += values.len();
        }
        Ok(raw)
    }
}

/// Sets each raw number from its value, and counts those that were clipped.
fn quantise_column<'a>(format: Format, pairs: impl Iterator<Item = (&'a mut i128, &'a f64)>) -> u64 {
    let lsbs_a_unit = libm::ldexp(1.0, format.frac_bits());
    let (lowest, highest) = (format.min_raw(), format.max_raw());
    let mut clipped = 0;
    for (raw, value) in pairs {
        let lsbs = (value * lsbs_a_unit).round_ties_even();
        // The processor converts to 64 bits itself, where 128 take a library call.
        let nearest = if lsbs.abs() < i64::MAX as f64 { i128::from(lsbs as i64) } else { lsbs as i128 };
        *raw = nearest.clamp(lowest, highest);
        clipped += u64::from(*raw != nearest);
    }
    clipped
}

impl Playback for BitExact<'_> {
    fn step(&mut self, frame: &Frame) -> Result<Outputs> {
        let raw = ofdmgen_model::Frame::tagged(self.quantise(frame)?, frame.tag);
        let given = self.process.step(&raw, &mut self.monitor)?;
        let values = |(output, (_, stream)): (usize, (_, &Stream))| {
            let own = given.iter().filter(|(place, _)| *place == output);
            Vec::from_iter(own.map(|(_, frame)| stream.to_plain_f64(&frame.values))).concat()
        };
        Ok(self.signature.outputs().enumerate().map(values).collect())
    }
}
