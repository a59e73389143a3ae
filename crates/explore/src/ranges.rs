//! The values that each signal takes on the cached inputs, and the integer bits that follow from them.

use std::collections::BTreeMap;

use ofdmgen_fixed::{Overflow, Quantizer};
use ofdmgen_link::runner::Threads;
use ofdmgen_link::study::Core;
use ofdmgen_model::{Monitor, SignalKind, Signature};

use crate::space::{Freedom, Space, Variable, resized};
use crate::{Frame, Result};

/// The width of inputs while ranges are measured.
pub(crate) const INPUT_WIDTH: i32 = 16;
/// How many of the frames' peaks show how long the tail is.
const TAIL_FRAMES: usize = 8;

/// A signal's magnitudes, an octave to a bin.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Histogram {
    /// Under the key n, the number of values from 2ⁿ up to 2ⁿ⁺¹. Zeros are left out.
    pub octaves: BTreeMap<i32, u64>,
    /// The largest magnitude in each frame that had any values.
    peaks: Vec<f64>,
}

impl Histogram {
    fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (mut counts, mut peak) = ([0; 2048], None::<f64>);
        for value in values.into_iter().map(f64::abs) {
            counts[(value.to_bits() >> 52) as usize] += 1;
            peak = Some(peak.map_or(value, |peak| peak.max(value)));
        }
        let octaves = (-1023..).zip(counts).skip(1).filter(|(_, count)| *count > 0).collect();
        Self { octaves, peaks: Vec::from_iter(peak) }
    }

    fn add(&mut self, other: &Self) {
        other.octaves.iter().for_each(|(octave, count)| *self.octaves.entry(*octave).or_default() += count);
        self.peaks.extend(&other.peaks);
    }

    /// The largest magnitude.
    pub fn peak(&self) -> f64 {
        self.peaks.iter().copied().fold(0.0, f64::max)
    }

    /// How far other frames may go: beyond the peak by as much again as the highest few frames are spread.
    fn reach(&self) -> f64 {
        let mut peaks = self.peaks.clone();
        peaks.sort_by(|a, b| b.total_cmp(a));
        let lower = if peaks.len() < 4 { self.peak() / 2.0 } else { peaks[TAIL_FRAMES.min(peaks.len() / 2)] };
        2.0 * self.peak() - lower
    }
}

/// The integer bits that hold magnitudes up to `peak`.
pub(crate) fn int_bits_for(peak: f64, signed: bool) -> i32 {
    libm::ilogb(peak) + 1 + i32::from(signed)
}

/// The values of one input signal in a frame.
pub(crate) fn input_values<'a>(
    signature: &'a Signature,
    name: &'a str,
    frame: &'a [f64],
) -> impl Iterator<Item = f64> + 'a {
    let fields = signature.input_streams().flat_map(|stream| stream.fields.iter().cycle().take(stream.frame_len()));
    fields.zip(frame).filter(move |(field, _)| field.signal == name).map(|(_, value)| *value)
}

impl Variable {
    fn observe(&mut self, histogram: Histogram) {
        if histogram.peak() > 0.0 {
            let guard = i32::from(self.signal.quantizer.overflow == Overflow::Wrap);
            self.int_bits = int_bits_for(histogram.reach(), self.signal.format().is_signed()) + guard;
        }
        self.int_bits = self.int_bits.min(self.safe_int_bits.unwrap_or(i32::MAX));
        self.histogram = histogram;
    }

    /// Its setting while ranges are measured. The core's defaults lose next to nothing, so most are left to those.
    pub(crate) fn while_measuring(&self) -> Option<Quantizer> {
        let given = self.signal.quantizer;
        match (self.freedom, self.signal.kind) {
            (Freedom::Pinned, _) => Some(given),
            (_, SignalKind::Input) => resized(given, self.int_bits, INPUT_WIDTH - self.int_bits).or(Some(given)),
            _ => None,
        }
    }
}

impl Space<'_> {
    /// Sets each variable's histogram and integer bits from its core's input frames, and returns warnings.
    pub(crate) fn measure(&mut self, inputs: &[Vec<Frame>], threads: Threads<'_>) -> Result<Vec<String>> {
        for variable in self.variables.iter_mut().filter(|variable| variable.signal.kind == SignalKind::Input) {
            let (signature, mut sum) = (&self.slots[variable.slot].given, Histogram::default());
            for frame in &inputs[variable.slot] {
                sum.add(&Histogram::of(input_values(signature, variable.signal.name, frame)));
            }
            variable.observe(sum);
        }
        let mut settings = self.measuring_settings();
        for (slot, frames) in inputs.iter().enumerate() {
            // A signal without a bound, such as a quotient, may clip at first and so hide the ranges of those after it.
            for _ in 0..3 {
                if !self.measure_slot(slot, frames, &mut settings, threads)? {
                    break;
                }
            }
        }
        let mut idle = Vec::new();
        for index in 0..self.variables.len() {
            let variable = &mut self.variables[index];
            let seen = !variable.histogram.peaks.is_empty() || inputs[variable.slot].is_empty();
            if seen && variable.histogram.peak() == 0.0 && variable.freedom == Freedom::Free {
                variable.freedom = Freedom::Kept;
                idle.push(format!("`{}`", self.name(index)));
            }
        }
        let warning =
            format!("these signals are never other than zero, so they keep their formats: {}", idle.join(", "));
        Ok(if idle.is_empty() { Vec::new() } else { vec![warning] })
    }

    /// [`Variable::while_measuring`], but with the given format for any input whose core insists on that.
    pub(crate) fn measuring_settings(&self) -> Vec<Option<Quantizer>> {
        let mut settings = Vec::from_iter(self.variables.iter().map(Variable::while_measuring));
        for slot in &self.slots {
            if slot.draft(&settings).is_ok() {
                continue;
            }
            let wanted = settings.clone();
            slot.variables.clone().for_each(|index| settings[index] = Some(self.variables[index].signal.quantizer));
            for index in slot.variables.clone().rev() {
                let given = std::mem::replace(&mut settings[index], wanted[index]);
                if slot.draft(&settings).is_err() {
                    settings[index] = given;
                }
            }
        }
        settings
    }

    /// Gives true if a signal clipped, and now has a wider setting.
    fn measure_slot(
        &mut self,
        slot: usize,
        frames: &[Frame],
        settings: &mut [Option<Quantizer>],
        threads: Threads<'_>,
    ) -> Result<bool> {
        let slot = &self.slots[slot];
        let (model, ports) = (slot.draft(settings)?.1, Core::from(slot.draft(settings)?.1));
        let signals = &model.signature().signals;
        let histograms = threads.map(frames, |frame| {
            let mut monitor = Monitor::recording(model.signature());
            model.run_plain(&ports.quantise(frame)?, &mut monitor)?;
            Ok(Vec::from_iter(signals.iter().map(|signal| Histogram::of(monitor.recorded(signal).iter().copied()))))
        })?;
        let mut clipped = false;
        for (place, (index, signal)) in slot.variables.clone().zip(signals).enumerate() {
            let (variable, format) = (&mut self.variables[index], signal.format());
            if signal.kind == SignalKind::Input {
                continue;
            }
            let mut sum = Histogram::default();
            histograms.iter().for_each(|frame| sum.add(&frame[place]));
            let bounded = signal.kind == SignalKind::Computed && !signal.can_overflow && settings[index].is_none();
            (variable.int_bits, variable.safe_int_bits) = (format.int_bits(), bounded.then_some(format.int_bits()));
            variable.observe(sum);
            if variable.int_bits > format.int_bits() && variable.freedom != Freedom::Pinned {
                settings[index] = resized(signal.quantizer, variable.int_bits, format.frac_bits());
                clipped = true;
            }
        }
        Ok(clipped)
    }
}
