//! A frame on its way through the model or the reference.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use num_complex::Complex64;
use ofdmgen_fixed::Fixed;
use rustfft::FftDirection;
use rustfft::algorithm::butterflies::{Butterfly3, Butterfly5};
use rustfft::algorithm::{MixedRadix, Radix4};

use super::config::{Config, WRONG_LENGTH};
use super::{Fft, Form, Order, Scaling, reversed};
use crate::batch::step_together;
use crate::lanewise::{self, Lanewise, Tapes, Unit, Watch};
use crate::process::{Given, flagged};
use crate::stream::encode_numbers;
use crate::{Arithmetic, Batch, Error, Frame, Lengths, Monitor, OVERFLOW, Process};

/// Recording a tape takes about as long as so many frames take one by one.
const FRAMES_BEFORE_A_TAPE: usize = 256;
/// With fewer frames than this, the idle lanes of a block cost more than the others save.
const LEAST_IN_LANES: usize = 4;

pub(super) type Reference = Arc<dyn rustfft::Fft<f64>>;

/// A planner would compile every algorithm that RustFFT has, where these sizes need four.
pub(super) fn reference(form: &Form, config: Config) -> Reference {
    let direction = if config.inverse { FftDirection::Inverse } else { FftDirection::Forward };
    let with_factor = |rest: Reference, radix: usize| -> Reference {
        let butterfly: Reference =
            if radix == 3 { Arc::new(Butterfly3::new(direction)) } else { Arc::new(Butterfly5::new(direction)) };
        Arc::new(MixedRadix::new(butterfly, rest))
    };
    let binary = Arc::new(Radix4::new(1 << config.size.trailing_zeros(), direction));
    form.odd_radices().into_iter().fold(binary, with_factor)
}

/// Where the steps leave a bin: at its number with the digits reversed.
fn position(mut bin: usize, odd_radices: &[usize], mut span: usize) -> usize {
    let mut position = 0;
    for radix in odd_radices {
        span /= radix;
        position += bin % radix * span;
        bin /= radix;
    }
    position + reversed(bin, span)
}

impl Fft {
    /// The data of a frame, and what its loaded values ask for.
    fn split<'a, T: Copy>(&self, frame: &'a [T], value: fn(T) -> f64) -> Result<(&'a [T], Config), Error> {
        if self.signature.loads.is_empty() {
            self.signature.input.check_len(frame.len())?;
            return Ok((frame, Config::of(&self.form, std::iter::empty())));
        }
        let (data, loads) = self.signature.split(frame)?;
        Ok((data, Config::of(&self.form, loads[0].iter().copied().map(value))))
    }

    /// The rows of the result, from the rows of `data`. `transform` takes one antenna's samples to its bins, in place,
    /// and `place` tells where it leaves a bin.
    fn each_antenna<T: Copy>(
        &self,
        (data, zero): (&[T], T),
        (size, input_order): (usize, Order),
        mut transform: impl FnMut(&mut [[T; 2]]),
        place: impl Fn(usize) -> usize,
    ) -> Vec<T> {
        let row_len = 2 * self.form.antennas;
        let mut output = vec![zero; size * row_len];
        for column in (0..row_len).step_by(2) {
            let mut values = vec![[zero; 2]; size];
            for (row, parts) in data.chunks(row_len).take(size).enumerate() {
                values[input_order.index(row, size)] = [parts[column], parts[column + 1]];
            }
            transform(&mut values);
            for (row, parts) in output.chunks_mut(row_len).enumerate() {
                [parts[column], parts[column + 1]] = values[place(self.form.order.index(row, size))];
            }
        }
        output
    }

    /// The same through the steps, which `run` applies.
    fn through_steps<T: Copy>(&self, data: (&[T], T), config: Config, mut run: impl FnMut(&mut [[T; 2]])) -> Vec<T> {
        let exchange = |values: &mut [[T; 2]]| values.iter_mut().for_each(|value| *value = config.exchanged(*value));
        let transform = |values: &mut [[T; 2]]| {
            exchange(values);
            run(values);
            exchange(values);
        };
        let input_order = if self.form.alternates() { Order::Natural } else { self.form.input_order };
        let radices = self.form.odd_radices();
        self.each_antenna(data, (config.size, input_order), transform, |bin| position(bin, &radices, config.size))
    }

    /// What the last step leaves.
    fn exact_bins(&self, data: &[Fixed], config: Config, monitor: &mut Monitor) -> Vec<Fixed> {
        let run = |values: &mut [[Fixed; 2]]| {
            for step in &self.steps {
                step.apply(values, &self.twiddles, |exact| monitor.take(&step.signal, exact.scaled(step.exponent)));
            }
        };
        self.through_steps((data, Fixed::new(0, 0)), config, run)
    }

    /// Whether every frame takes the same operations, so that frames can lie side by side in vector lanes.
    pub(super) fn is_uniform(&self) -> bool {
        self.signature.loads.is_empty() && self.block.is_none() && self.signature.output.lengths == Lengths::Fixed
    }

    /// The same as raw values, on machine integers if the formats allow it.
    fn bins(&self, data: &[i128], config: Config, how: Arithmetic, monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let input = &self.signature.input;
        let Some(fast_path) = self.fast_path.as_ref().filter(|_| how == Arithmetic::Fast) else {
            return Ok(encode_numbers(self.exact_bins(&input.numbers(data)?, config, monitor)));
        };
        let run = |values: &mut [[i64; 2]]| {
            for (step, fast) in self.steps.iter().zip(fast_path) {
                if step.signal.lossless && step.signal.format().frac_bits() == step.exact.frac_bits() {
                    step.apply(values, &self.twiddles, |exact| exact);
                } else {
                    let mut overflows = 0;
                    step.apply(values, &self.twiddles, |exact| fast.lanes.apply(exact, &mut overflows));
                    fast.report(overflows, monitor);
                }
            }
        };
        Ok(self.through_steps((&input.narrow(data)?, 0), config, run).into_iter().map(i128::from).collect())
    }

    /// The rows behind the cyclic prefix of the frame with this number.
    fn with_prefix<T: Clone>(&self, rows: Vec<T>, number: usize) -> Vec<T> {
        match self.form.prefix[number % self.form.prefix.len()] {
            0 => rows,
            prefix => [&rows[rows.len() - rows.len() / self.form.size * prefix..], &rows].concat(),
        }
    }

    /// The bit-exact output for the frame with this number since reset.
    pub(super) fn exact(
        &self,
        (frame, number): (&[i128], usize),
        arithmetic: Arithmetic,
        monitor: &mut Monitor,
    ) -> Result<Vec<i128>, Error> {
        let (data, config) = self.split(frame, |raw| raw as f64)?;
        if let Some(load) = self.signature.loads.first() {
            load.stream.check(&frame[data.len()..])?;
        }
        let before = monitor.total_overflows();
        let mut rows = self.bins(data, config, arithmetic, monitor)?;
        monitor.flag(&OVERFLOW, monitor.total_overflows() > before);
        if self.form.has_run_time_size() {
            monitor.flag(&WRONG_LENGTH, data.len() != rows.len());
        }
        if let Some(block) = &self.block {
            rows = block.scale(&rows, 2 * self.form.antennas, monitor);
        }
        Ok(self.with_prefix(rows, number))
    }

    /// The same in floating point, where block scaling has the exponent 0.
    pub(super) fn ideal(&self, (frame, number): (&[f64], usize)) -> Result<Vec<f64>, Error> {
        let (data, config) = self.split(frame, |value| value)?;
        let is_planned = config == Config::of(&self.form, std::iter::empty());
        let plan = if is_planned { Arc::clone(&self.reference) } else { reference(&self.form, config) };
        let gain = if self.form.scaling == Scaling::Mean { 1.0 / config.size as f64 } else { 1.0 };
        let transform = |values: &mut [[f64; 2]]| {
            let mut bins = Vec::from_iter(values.iter().map(|[re, im]| Complex64::new(*re, *im)));
            plan.process(&mut bins);
            values.iter_mut().zip(bins).for_each(|(value, bin)| *value = [gain * bin.re, gain * bin.im]);
        };
        let mut rows = self.each_antenna((data, 0.0), (config.size, self.form.input_order), transform, |bin| bin);
        if self.block.is_some() {
            rows = rows.chunks(2 * self.form.antennas).flat_map(|row| row.iter().copied().chain([0.0])).collect();
        }
        Ok(self.with_prefix(rows, number))
    }
}

/// For batches alone, if it [is uniform](Fft::is_uniform). A single frame is quicker through the steps on integers.
impl Lanewise for Fft {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        self.with_prefix(self.exact_bins(data, Config::of(&self.form, std::iter::empty()), monitor), 0)
    }

    fn watch(&self) -> Watch {
        Watch::Every
    }
}

/// Counts the frames, which take the lengths of the prefix in turn.
pub(super) struct Running<'a> {
    pub(super) model: &'a Fft,
    pub(super) arithmetic: Arithmetic,
    pub(super) frames: usize,
}

impl Process<i128> for Running<'_> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let compute = |monitor: &mut Monitor| self.model.exact((&frame.values, self.frames), self.arithmetic, monitor);
        flagged(&self.model.signature, frame.tag, monitor, compute).inspect(|_| self.frames += 1)
    }

    fn step_all(&mut self, frames: &[Frame<i128>], monitor: &mut Monitor) -> Result<Vec<Given<i128>>, Error> {
        step_together(&self.model.signature, self, frames, monitor)
    }

    fn step_batch(&mut self, input: &Batch, output: &mut Batch, monitor: &mut Monitor) -> bool {
        let (model, frames) = (self.model, input.frames.len());
        let suits = self.arithmetic == Arithmetic::Fast && model.is_uniform() && frames >= LEAST_IN_LANES;
        suits
            && model.batched.fetch_add(frames, Ordering::Relaxed) + frames >= FRAMES_BEFORE_A_TAPE
            && lanewise::step_batch(model, input, output, monitor)
    }
}

impl Process<f64> for Running<'_> {
    fn step(&mut self, frame: &Frame<f64>, _: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let values = self.model.ideal((&frame.values, self.frames))?;
        self.frames += 1;
        Ok(vec![(0, Frame::tagged(values, frame.tag))])
    }
}
