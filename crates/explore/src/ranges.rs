//! The values that each signal takes on the cached inputs, and the integer bits that follow from them.

use std::collections::BTreeMap;

use ofdmgen_fixed::{Overflow, Quantizer};
use ofdmgen_link::runner::Threads;
use ofdmgen_model::{Arithmetic, Monitor, Signal, SignalKind, Signature};

use crate::playback::{BitExact, Playback, input_parts};
use crate::scan::Input;
use crate::space::{Freedom, Space, Variable, resized};
use crate::{Frame, Result};

/// The width of inputs while ranges are measured.
pub(crate) const INPUT_WIDTH: i32 = 16;
/// How many of the frames' peaks show how long the tail is.
const TAIL_FRAMES: usize = 8;
/// Fewer frames show no tail, so their peak gets half as much again.
const LEAST_TAIL_FRAMES: u64 = 4;
/// A signal without a bound, such as a quotient, may clip at first and so hide the ranges of those after it.
const MAX_PASSES: usize = 3;
/// A default format holds the worst case, which grows from part to part of a system far beyond any real value. A rounded
/// signal whose peak is left with fewer bits than this may hide the range of one after it, above all as a divisor.
const LEAST_USED_BITS: i32 = 24;
/// It is measured again with so many bits, of which some are room above its peak.
const FINER_WIDTH: i32 = 32;
const FINER_HEADROOM: i32 = 2;

/// A signal's magnitudes, an octave to a bin.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Histogram {
    /// Under the key n, the number of values from 2ⁿ up to 2ⁿ⁺¹. Zeros are left out.
    pub octaves: BTreeMap<i32, u64>,
    /// The frames that had any values.
    frames: u64,
    /// The highest of their peaks, from the top.
    peaks: Vec<f64>,
}

/// A histogram in the making, with a bin for each exponent of a double.
#[derive(Clone)]
struct Counter {
    counts: Vec<u64>,
    peaks: Vec<f64>,
}

impl Counter {
    fn new() -> Self {
        Self { counts: vec![0; 2 * f64::MAX_EXP as usize], peaks: Vec::new() }
    }

    fn add_frame(&mut self, values: impl IntoIterator<Item = f64>) {
        let mut peak = None::<f64>;
        for value in values.into_iter().map(f64::abs) {
            self.counts[(value.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize] += 1;
            peak = Some(peak.map_or(value, |peak| peak.max(value)));
        }
        self.peaks.extend(peak);
    }
}

impl Histogram {
    /// One for each of `signals` over the whole `input`. `count` adds a frame to their counters.
    fn of_each<S>(
        signals: usize,
        input: Input<'_>,
        threads: Threads<'_>,
        reset: impl Fn() -> S + Sync,
        count: impl Fn(&mut S, &Frame, &mut [Counter]) -> Result<()> + Sync,
    ) -> Result<Vec<Self>> {
        let job = |state: &mut S, piece: &[Frame]| {
            let mut counters = vec![Counter::new(); signals];
            piece.iter().try_for_each(|frame| count(state, frame, &mut counters))?;
            Ok(Vec::from_iter(counters.into_iter().map(Self::of)))
        };
        let mut sums = vec![Self::default(); signals];
        input.scan(threads, reset, job, |piece| sums.iter_mut().zip(&piece).for_each(|(sum, part)| sum.add(part)))?;
        Ok(sums)
    }

    fn of(counter: Counter) -> Self {
        // The first bin holds the zeros.
        let octaves = (1 - f64::MAX_EXP..).zip(counter.counts).skip(1).filter(|(_, count)| *count > 0).collect();
        let mut histogram = Self { octaves, frames: counter.peaks.len() as u64, peaks: Vec::new() };
        histogram.add_peaks(&counter.peaks);
        histogram
    }

    fn add(&mut self, other: &Self) {
        other.octaves.iter().for_each(|(octave, count)| *self.octaves.entry(*octave).or_default() += count);
        self.frames += other.frames;
        self.add_peaks(&other.peaks);
    }

    fn add_peaks(&mut self, peaks: &[f64]) {
        let mut all = [&self.peaks, peaks].concat();
        all.sort_by(|a, b| b.total_cmp(a));
        self.peaks = all[..all.len().min(TAIL_FRAMES + 1)].to_vec();
    }

    /// The largest magnitude.
    pub fn peak(&self) -> f64 {
        self.peaks.first().copied().unwrap_or(0.0)
    }

    /// How far other frames may go: beyond the peak by as much again as the highest few frames are spread.
    fn extrapolated_peak(&self) -> f64 {
        let rank = (TAIL_FRAMES as u64).min(self.frames / 2) as usize;
        let lower = if self.frames < LEAST_TAIL_FRAMES { self.peak() / 2.0 } else { self.peaks[rank] };
        2.0 * self.peak() - lower
    }
}

/// The integer bits that hold magnitudes up to `peak`.
pub(crate) fn int_bits_for(peak: f64, signed: bool) -> i32 {
    libm::ilogb(peak) + 1 + i32::from(signed)
}

/// The values of one input signal in a frame.
pub(crate) fn input_values(signature: &Signature, name: &str, frame: &Frame) -> Result<Vec<f64>> {
    let parts = input_parts(signature, frame)?.into_iter();
    let fields = parts.flat_map(|(stream, values)| stream.fields.iter().cycle().zip(values));
    Ok(fields.filter(|(field, _)| field.signal == name).map(|(_, value)| *value).collect())
}

impl Variable {
    fn observe(&mut self, histogram: Histogram) {
        if histogram.peak() > 0.0 {
            let guard = i32::from(self.signal.quantizer.overflow == Overflow::Wrap);
            self.int_bits = int_bits_for(histogram.extrapolated_peak(), self.signal.format().is_signed()) + guard;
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
    pub(crate) fn measure(&mut self, inputs: &[Input<'_>], threads: Threads<'_>) -> Result<Vec<String>> {
        for (slot, input) in self.slots.iter().zip(inputs) {
            let signals = &slot.given.signals;
            let is_input = |signal: &Signal| signal.kind == SignalKind::Input;
            let histograms = Histogram::of_each(
                signals.len(),
                *input,
                threads,
                || (),
                |(), frame, counters| {
                    for (signal, counter) in signals.iter().zip(counters).filter(|(signal, _)| is_input(signal)) {
                        counter.add_frame(input_values(&slot.given, signal.name, frame)?);
                    }
                    Ok(())
                },
            )?;
            let measured = self.variables[slot.variables.clone()].iter_mut().zip(histograms);
            measured.filter(|(variable, _)| is_input(&variable.signal)).for_each(|(input, seen)| input.observe(seen));
        }
        let mut settings = self.measuring_settings();
        for (slot, input) in inputs.iter().enumerate() {
            for _ in 0..MAX_PASSES + self.slots[slot].parts {
                if !self.measure_slot(slot, *input, &mut settings, threads)? {
                    break;
                }
            }
        }
        let mut idle = Vec::new();
        for index in 0..self.variables.len() {
            let variable = &mut self.variables[index];
            let input = inputs[variable.slot];
            // Routing may keep every frame from a part. A table has no values even in a part that runs.
            let may_be_bypassed = input.run_len > 1 && variable.signal.kind == SignalKind::Computed;
            let seen = variable.histogram.frames > 0 || input.frames.count() == 0 || may_be_bypassed;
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

    /// Gives true if a signal clipped or was too coarse, and now has a better setting.
    fn measure_slot(
        &mut self,
        slot: usize,
        input: Input<'_>,
        settings: &mut [Option<Quantizer>],
        threads: Threads<'_>,
    ) -> Result<bool> {
        let slot = &self.slots[slot];
        let (_, model) = slot.draft(settings)?;
        let signals = &model.signature().signals;
        let reset = || BitExact::start(&*model, Arithmetic::Plain);
        let histograms = Histogram::of_each(signals.len(), input, threads, reset, |playback, frame, counters| {
            playback.take_overflows();
            playback.monitor = Monitor::recording(model.signature());
            playback.step(frame)?;
            for (signal, counter) in signals.iter().zip(counters) {
                counter.add_frame(playback.monitor.recorded(signal).iter().copied());
            }
            Ok(())
        })?;
        let mut has_changed = false;
        for ((index, signal), histogram) in slot.variables_of(model.signature()).zip(histograms) {
            let variable = &mut self.variables[index];
            let format = signal.format();
            if signal.kind == SignalKind::Input {
                continue;
            }
            variable.int_bits = format.int_bits();
            if settings[index].is_none() {
                let is_bounded = signal.kind == SignalKind::Computed && !signal.can_overflow;
                variable.safe_int_bits = is_bounded.then_some(format.int_bits());
            }
            variable.observe(histogram);
            if variable.freedom == Freedom::Pinned {
                continue;
            }
            let spare = format.int_bits() - variable.int_bits;
            let is_coarse = !signal.lossless && format.width() as i32 - spare < LEAST_USED_BITS;
            if spare < 0 {
                let clipped = settings[index];
                // A core that limits the width must give up fraction bits for the range.
                has_changed |= [format.frac_bits(), format.frac_bits() + spare].into_iter().any(|frac_bits| {
                    settings[index] = resized(signal.quantizer, variable.int_bits, frac_bits);
                    let is_taken = slot.draft(settings).is_ok();
                    if !is_taken {
                        settings[index] = clipped;
                    }
                    is_taken
                });
            } else if slot.parts > 0 && is_coarse && variable.histogram.peak() > 0.0 {
                let int_bits = variable.int_bits + FINER_HEADROOM;
                let finer = resized(signal.quantizer, int_bits, FINER_WIDTH - int_bits);
                let coarse = std::mem::replace(&mut settings[index], finer);
                match slot.draft(settings) {
                    Ok(_) => has_changed = true,
                    Err(_) => settings[index] = coarse,
                }
            }
        }
        Ok(has_changed)
    }
}
