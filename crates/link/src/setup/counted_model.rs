//! A link's only way to its cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use ofdmgen_model::{Arithmetic, Frame, Model, Monitor, Signature, Stream};
use ofdmgen_phy::{check_length, ensure};

use crate::Result;

/// Which of its two forms computes a core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Evaluation {
    /// The model, on quantised inputs.
    BitExact,
    /// Floating point.
    Reference,
}

/// The model in one role of a link. It counts clipped inputs and overflows; clones share the counts.
#[derive(Clone)]
pub struct CountedModel {
    role: &'static str,
    model: Arc<dyn Model>,
    counts: Arc<Counts>,
}

#[derive(Default)]
struct Counts {
    runs: AtomicU64,
    overflows: Mutex<BTreeMap<&'static str, u64>>,
}

impl CountedModel {
    pub(crate) fn new(role: &'static str, model: Arc<dyn Model>) -> Self {
        Self { role, model, counts: Arc::default() }
    }

    /// Its key in `[cores]`.
    pub fn role(&self) -> &'static str {
        self.role
    }

    /// The design's parameters, signals and ports.
    pub fn signature(&self) -> &Signature {
        self.model.signature()
    }

    /// The floating-point output for one frame.
    pub fn reference(&self, frame: &[f64]) -> Result<Vec<f64>> {
        Ok(self.model.reference(frame)?)
    }

    /// The bit-exact output for one frame, which is first [quantised](Self::quantise).
    pub fn run(&self, frame: &[f64]) -> Result<Vec<f64>> {
        Ok(self.signature().output.to_f64(&self.run_raw(&self.quantise(frame)?)?))
    }

    /// [`Self::run`] or [`Self::reference`].
    pub(crate) fn evaluate(&self, evaluation: Evaluation, frame: &[f64]) -> Result<Vec<f64>> {
        match evaluation {
            Evaluation::BitExact => self.run(frame),
            Evaluation::Reference => self.reference(frame),
        }
    }

    /// A frame's data and loaded values, rounded half-even and saturated to their formats.
    pub fn quantise(&self, frame: &[f64]) -> Result<Vec<i128>> {
        let streams = || self.signature().input_streams();
        check_length("input values", frame, streams().map(Stream::frame_len).sum())?;
        let mut raw = Vec::with_capacity(frame.len());
        for stream in streams() {
            self.quantise_onto(stream, &frame[raw.len()..][..stream.frame_len()], &mut raw)?;
        }
        Ok(raw)
    }

    /// Quantises a frame of a stream of this core's signals, and appends it to `raw`.
    pub(super) fn quantise_onto(&self, stream: &Stream, frame: &[f64], raw: &mut Vec<i128>) -> Result<()> {
        ensure!(frame.iter().all(|value| value.is_finite()), "the input of `{}` is not finite", self.role);
        let start = raw.len();
        raw.resize(start + frame.len(), 0);
        let raw = &mut raw[start..];
        for (column, field) in stream.fields.iter().enumerate() {
            let scale = 2f64.powi(field.format.frac_bits());
            let (min, max) = (field.format.min_raw(), field.format.max_raw());
            let mut clipped = 0;
            for place in (column..frame.len()).step_by(stream.fields.len()) {
                let rounded = round_half_even(frame[place] * scale);
                raw[place] = rounded.clamp(min, max);
                clipped += u64::from(raw[place] != rounded);
            }
            self.count(field.signal, clipped);
        }
        Ok(())
    }

    /// The bit-exact output for one raw frame.
    pub fn run_raw(&self, frame: &[i128]) -> Result<Vec<i128>> {
        Ok(self.run_counted(frame)?)
    }

    pub(super) fn run_counted(&self, frame: &[i128]) -> std::result::Result<Vec<i128>, ofdmgen_model::Error> {
        let mut monitor = Monitor::new(self.signature());
        let output = self.model.run(frame, &mut monitor)?;
        monitor.overflows().for_each(|(signal, count)| self.count(signal, count));
        self.counts.runs.fetch_add(1, Ordering::Relaxed);
        Ok(output)
    }

    /// All that `m_axis` gives for frames that follow a reset, for a design with state.
    pub(crate) fn run_from_reset(&self, frames: impl Iterator<Item = Vec<f64>>) -> Result<Vec<f64>> {
        let mut process = self.model.start(Arithmetic::Fast);
        let mut monitor = Monitor::new(self.signature());
        let mut output = Vec::new();
        for frame in frames {
            let given = process.step(&self.quantise(&frame)?.into(), &mut monitor)?;
            let own = given.iter().filter(|(stream, _)| *stream == 0);
            output.extend(own.flat_map(|(_, frame)| self.signature().output.to_f64(&frame.values)));
            self.counts.runs.fetch_add(1, Ordering::Relaxed);
        }
        monitor.overflows().for_each(|(signal, count)| self.count(signal, count));
        Ok(output)
    }

    /// The frames of every output for one frame of any length after reset, for a design with no loads.
    pub(crate) fn play(&self, evaluation: Evaluation, frame: Vec<f64>) -> Result<Vec<(usize, Frame<f64>)>> {
        let signature = self.signature();
        let mut monitor = Monitor::new(signature);
        if evaluation == Evaluation::Reference {
            return Ok(self.model.start_reference().step(&frame.into(), &mut monitor)?);
        }
        let mut raw = Vec::new();
        self.quantise_onto(&signature.input, &frame, &mut raw)?;
        let given = self.model.start(Arithmetic::Fast).step(&raw.into(), &mut monitor)?;
        monitor.overflows().for_each(|(signal, count)| self.count(signal, count));
        self.counts.runs.fetch_add(1, Ordering::Relaxed);
        Ok(given.iter().map(|(output, frame)| (*output, signature.output_to_f64(*output, frame))).collect())
    }

    pub(crate) fn model(&self) -> &dyn Model {
        &*self.model
    }

    /// The frames that the bit-exact model has run.
    pub fn runs(&self) -> u64 {
        self.counts.runs.load(Ordering::Relaxed)
    }

    /// Each signal that has overflowed or, as an input, been clipped in those frames, and how often.
    pub fn overflows(&self) -> BTreeMap<&'static str, u64> {
        self.counts.overflows.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn count(&self, signal: &'static str, count: u64) {
        if count > 0 {
            *self.counts.overflows.lock().unwrap_or_else(PoisonError::into_inner).entry(signal).or_default() += count;
        }
    }
}

/// A model outside any link. Its role is the name of its core.
impl From<Box<dyn Model>> for CountedModel {
    fn from(model: Box<dyn Model>) -> Self {
        Self::new(model.signature().core, model.into())
    }
}

fn round_half_even(value: f64) -> i128 {
    // Adding 1.5·2⁵² leaves no bits for a fraction. That spares two library calls for all but huge values.
    const BIAS: f64 = (3u64 << 51) as f64;
    if value.abs() < BIAS / 4.0 { ((value + BIAS - BIAS) as i64).into() } else { value.round_ties_even() as i128 }
}
