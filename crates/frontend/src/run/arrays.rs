//! A run whose results stay in memory, as doubles.

use std::time::Duration;

use ofdmgen_cores::Core;
use ofdmgen_fixed::Format;
use ofdmgen_model::{Batch, Frame, Model, Monitor, SignalKind, Signature, Stream};
use ofdmgen_verify::{Player, Simulator};

use super::exact::{Pace, in_batches, step_bit_exact};
use super::{Given, extend_scaled, flag_warning, overflow_warnings, silence_warning, step_reference, steps};
use crate::Warn;
use crate::failure::Failure;
use crate::input::{Frames, Input};

/// The frames of one stream, end to end.
#[derive(Debug, Clone, Default)]
pub struct Collected {
    pub values: Vec<f64>,
    /// For each frame, its rows.
    pub lengths: Vec<u64>,
    /// For each frame, its `tuser`.
    pub tags: Vec<u32>,
    /// For each frame, its status flags, the first lowest.
    pub flags: Vec<u64>,
    /// For each column, what a last bit is given as.
    steps: Vec<f64>,
    /// Whether a column has more bits than a double.
    is_wide: bool,
    /// The values that a double does not hold exactly.
    rounded: u64,
}

impl Collected {
    fn new(formats: impl Iterator<Item = Format> + Clone, raw_codes: bool) -> Self {
        let is_wide = formats.clone().any(|format| format.width() > f64::MANTISSA_DIGITS);
        Self { steps: steps(formats, raw_codes), is_wide, ..Self::default() }
    }

    fn of(stream: &Stream, raw_codes: bool) -> Self {
        Self::new(stream.columns().iter().map(|field| field.format), raw_codes)
    }

    fn extend(&mut self, codes: &[i128]) {
        // One instruction converts an i64, where an i128 takes a library call.
        if self.is_wide {
            self.rounded += codes.iter().filter(|code| **code as f64 as i128 != **code).count() as u64;
            extend_scaled(&mut self.values, codes.iter().map(|code| *code as f64), &self.steps);
        } else {
            extend_scaled(&mut self.values, codes.iter().map(|code| *code as i64 as f64), &self.steps);
        }
    }

    /// Ends a frame of so many numbers.
    fn end(&mut self, len: usize, tag: u32, flags: u64) {
        self.lengths.push((len / self.steps.len()) as u64);
        self.tags.push(tag);
        self.flags.push(flags);
    }

    fn push(&mut self, frame: &Frame<i128>) {
        self.extend(&frame.values);
        self.end(frame.values.len(), frame.tag, frame.flags);
    }

    fn push_batch(&mut self, batch: &Batch) {
        extend_scaled(&mut self.values, batch.values.iter().copied().map(f64::from), &self.steps);
        batch.iter().for_each(|(values, end)| self.end(values.len(), end.tag, end.flags));
    }

    /// Adds a frame of the reference, in the same unit as those of the model.
    fn push_float(&mut self, frame: &Frame<f64>, stream: &Stream) {
        let unit = |(field, step): (&ofdmgen_model::Field, &f64)| step / field.format.value(1).to_f64();
        let units = Vec::from_iter(stream.columns().iter().zip(&self.steps).map(unit));
        self.values.extend(frame.values.iter().zip(units.iter().cycle()).map(|(value, unit)| value * unit));
        self.end(frame.values.len(), frame.tag, frame.flags);
    }
}

/// What a run has given.
#[derive(Debug)]
pub struct Arrays {
    /// In the order of [`Signature::outputs`].
    pub outputs: Vec<Collected>,
    /// The input values that were clipped.
    pub clipped: u64,
    pub monitor: Monitor,
}

/// The values within a design.
#[derive(Debug)]
pub struct Traced {
    /// Each computed signal, after its name.
    pub signals: Vec<(&'static str, Vec<f64>)>,
    /// In the order of the graph's wires.
    pub wires: Vec<Vec<f64>>,
}

/// The user's samples, ready for any engine. With raw codes going in, codes come out.
pub struct Job<'a> {
    model: &'a dyn Model,
    frames: Frames<'a>,
    name: std::path::PathBuf,
    raw_codes: bool,
    outputs: Vec<Collected>,
    /// Called for each frame, or for each batch of them. Its failure ends the run.
    proceed: &'a dyn Fn() -> Result<(), Failure>,
    warn: Warn<'a>,
}

impl<'a> Job<'a> {
    pub fn new(
        model: &'a dyn Model,
        input: Input<'a>,
        proceed: &'a dyn Fn() -> Result<(), Failure>,
        warn: Warn<'a>,
    ) -> Result<Self, Failure> {
        let name = input.samples.name().to_owned();
        let raw_codes = input.options.raw_codes;
        let mut frames = Frames::of(input, model.signature())?;
        frames.guesses().into_iter().for_each(warn);
        let outputs = model.signature().outputs().map(|(_, stream)| Collected::of(stream, raw_codes)).collect();
        Ok(Self { model, frames, name, raw_codes, outputs, proceed, warn })
    }

    pub fn bit_exact(mut self) -> Result<Arrays, Failure> {
        let monitor = if self.model.signature().fits_batches() {
            in_batches(self.model, &mut self.frames, self.warn, |output, batch| {
                self.outputs[output].push_batch(batch);
                (self.proceed)()
            })?
        } else {
            step_bit_exact(self.model, &mut self.frames, Pace::Ahead, self.warn, |_, given, _| {
                given.iter().for_each(|(output, frame)| self.outputs[*output].push(frame));
                (self.proceed)()
            })?
        };
        self.warn_of_levels(&monitor);
        Ok(self.finish(monitor))
    }

    pub fn reference(mut self) -> Result<Arrays, Failure> {
        let signature = self.model.signature();
        let streams = Vec::from_iter(signature.outputs().map(|(_, stream)| stream));
        step_reference(self.model, (&mut self.frames, &self.name), self.warn, |given: &Given<f64>| {
            given.iter().for_each(|(output, frame)| self.outputs[*output].push_float(frame, streams[*output]));
            (self.proceed)()
        })?;
        Ok(self.finish(Monitor::new(signature)))
    }

    /// `core` is the hardware of the job's model.
    pub fn simulate(mut self, core: &Core, simulator: Simulator, limit: Duration) -> Result<Arrays, Failure> {
        let next = || (self.proceed)().and_then(|()| self.frames.next_tagged(Frames::next_raw)).transpose();
        Player::new(core, simulator, limit)?.play_frames(std::iter::from_fn(next), |output, frame| {
            self.outputs[output].push(&frame);
            (self.proceed)()
        })?;
        let monitor = Monitor::new(core.signature());
        self.warn_of_levels(&monitor);
        Ok(self.finish(monitor))
    }

    pub fn trace(mut self) -> Result<Traced, Failure> {
        let signals = &self.model.signature().signals;
        let of_signal = |format| Collected::new(std::iter::once(format), self.raw_codes);
        let mut values = Vec::from_iter(signals.iter().map(|signal| of_signal(signal.format())));
        let wires = self.model.graph().into_iter().flat_map(|graph| &graph.wires);
        let mut wires = Vec::from_iter(wires.map(|wire| Collected::of(&wire.stream, self.raw_codes)));
        let monitor = step_bit_exact(self.model, &mut self.frames, Pace::Traced, self.warn, |_, _, monitor| {
            let trace = monitor.take_trace();
            values.iter_mut().zip(&trace.signals).for_each(|(all, codes)| all.extend(codes));
            wires.iter_mut().zip(&trace.wires).for_each(|(all, codes)| all.extend(codes));
            (self.proceed)()
        })?;
        self.warn_of_levels(&monitor);
        warn_of_rounding(values.iter().chain(&wires), self.warn);
        let computed = signals.iter().zip(values).filter(|(signal, _)| signal.kind == SignalKind::Computed);
        Ok(Traced {
            signals: computed.map(|(signal, all)| (signal.name, all.values)).collect(),
            wires: wires.into_iter().map(|wire| wire.values).collect(),
        })
    }

    fn warn_of_levels(&self, monitor: &Monitor) {
        self.frames.level_warnings().into_iter().chain(overflow_warnings(monitor)).for_each(self.warn);
    }

    fn finish(self, monitor: Monitor) -> Arrays {
        warn_of_flags(self.model.signature(), &self.outputs[0].flags, self.warn);
        warn_of_rounding(self.outputs.iter(), self.warn);
        if self.outputs[0].lengths.is_empty() {
            (self.warn)(silence_warning(self.frames.frames));
        }
        Arrays { outputs: self.outputs, clipped: self.frames.clipped(), monitor }
    }
}

fn warn_of_flags(signature: &Signature, frames: &[u64], warn: Warn<'_>) {
    for (bit, flag) in signature.flags.iter().enumerate() {
        let mut raised = (0..).zip(frames).filter(|(_, flags)| *flags >> bit & 1 == 1);
        if let Some((first, _)) = raised.next() {
            warn(flag_warning(flag.name, 1 + raised.count() as u64, frames.len() as u64, first));
        }
    }
}

fn warn_of_rounding<'a>(streams: impl Iterator<Item = &'a Collected>, warn: Warn<'_>) {
    let count: u64 = streams.map(|stream| stream.rounded).sum();
    if count > 0 {
        warn(format!("{count} values were rounded to fit a double; a scoreboard gives their exact codes"));
    }
}
