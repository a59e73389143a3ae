//! Many frames at once, which is what fills vector lanes and threads.

use fearless_simd::dispatch;
use ofdmgen_fixed::InstructionSet;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::process::Given;
use crate::{Arithmetic, Error, Frame, Model, Monitor, Process, Signature, Stream};

/// Where a frame of a [`Batch`] ends, and what travels beside it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameEnd {
    /// The values up to here.
    pub end: usize,
    /// `tuser`.
    pub tag: u32,
    /// As [`Frame::flags`].
    pub flags: u64,
}

/// Frames of one stream, end to end, as raw values of 32 bits.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// Beat after beat, field after field.
    pub values: Vec<i32>,
    /// One for each frame.
    pub frames: Vec<FrameEnd>,
    /// For each [`Load`](crate::Load) of the design, its values: once for all the frames, or for each in turn.
    pub loads: Vec<Vec<i32>>,
}

impl Batch {
    /// An input with no frames yet, under the values that the loads have after reset.
    pub fn after_reset(signature: &Signature) -> Self {
        let loads = signature.loads.iter().map(|load| load.reset.iter().map(|raw| *raw as i32).collect());
        Self { loads: loads.collect(), ..Self::default() }
    }

    /// Makes a frame of the values since the last one.
    pub fn end_frame(&mut self, tag: u32) {
        self.frames.push(FrameEnd { end: self.values.len(), tag, flags: 0 });
    }

    /// Drops the frames, and keeps the loads.
    pub fn clear(&mut self) {
        self.values.clear();
        self.frames.clear();
    }

    /// The values of each frame, and its end.
    pub fn iter(&self) -> impl Iterator<Item = (&[i32], FrameEnd)> {
        let starts = std::iter::once(0).chain(self.frames.iter().map(|frame| frame.end));
        starts.zip(&self.frames).map(|(start, frame)| (&self.values[start..frame.end], *frame))
    }

    /// Its frames as a [`Process`] takes them, or as it gives them if there are no loads.
    fn unpacked<'a>(&'a self, signature: &'a Signature) -> impl Iterator<Item = Frame<i128>> + 'a {
        self.iter().enumerate().map(|(number, (values, FrameEnd { tag, flags, .. }))| {
            let mut values = Vec::from_iter(values.iter().copied().map(i128::from));
            for (loaded, load) in self.loads.iter().zip(&signature.loads) {
                let len = load.stream.frame_len();
                values.extend(loaded[number * len % loaded.len()..][..len].iter().copied().map(i128::from));
            }
            Frame { values, tag, flags }
        })
    }

    /// `None` if a frame is not valid. Loads that all frames share are kept once.
    fn packed(signature: &Signature, frames: &[Frame<i128>]) -> Option<Self> {
        let mut batch = Self { loads: vec![Vec::new(); signature.loads.len()], ..Self::default() };
        for frame in frames {
            let (data, loads) = signature.split(&frame.values).ok()?;
            signature.input.narrow_onto(data, &mut batch.values).ok()?;
            batch.end_frame(frame.tag);
            for ((load, raw), values) in signature.loads.iter().zip(loads).zip(&mut batch.loads) {
                load.stream.narrow_onto(raw, values).ok()?;
            }
        }
        for (load, values) in signature.loads.iter().zip(&mut batch.loads) {
            let len = load.stream.frame_len();
            if values[len..] == values[..values.len() - len] {
                values.truncate(len);
            }
        }
        Some(batch)
    }

    fn check(&self, signature: &Signature, first_number: usize) -> Result<(), Error> {
        let has_pattern = signature.input.pattern().len() > 1;
        let mut checked = None;
        let mut start = 0;
        for (number, frame) in (first_number..).zip(&self.frames) {
            let len = frame.end.saturating_sub(start);
            if has_pattern || checked != Some((len, frame.tag)) {
                signature.check_frame(number, len, frame.tag)?;
                checked = Some((len, frame.tag));
            }
            start = frame.end;
        }
        if start != self.values.len() {
            return Err(Error::new(format!("the frames end after {start} of {} values", self.values.len())));
        } else if self.loads.len() != signature.loads.len() {
            return Err(Error::new(format!(
                "the design has {} loads, not {}",
                signature.loads.len(),
                self.loads.len()
            )));
        }
        for (load, values) in signature.loads.iter().zip(&self.loads) {
            let len = load.stream.frame_len();
            if values.len() != len && values.len() != len * self.frames.len() {
                let (role, found) = (load.role, values.len());
                return Err(Error::new(format!("`{role}` takes {len} values, once or for each frame, not {found}")));
            }
            check_values(&load.stream, values)?;
        }
        check_values(&signature.input, &self.values)
    }
}

fn check_values(stream: &Stream, values: &[i32]) -> Result<(), Error> {
    let (min, max) = stream.shared_limits();
    let extremes = || values.iter().fold((0, 0), |(least, most), raw| (*raw.min(&least), *raw.max(&most)));
    let (least, most) = dispatch!(InstructionSet::best().level(), _ => extremes());
    if min <= i64::from(least) && max >= i64::from(most) {
        return Ok(());
    }
    stream.check_values(values.iter().copied().map(i128::from))
}

impl Signature {
    /// Whether the values of all its ports fit a [`Batch`].
    pub fn fits_batches(&self) -> bool {
        self.input_streams().chain(self.outputs().map(|(_, stream)| stream)).all(|stream| stream.fits(i32::BITS))
    }
}

/// [`Process::step_all`] for a process that has [`Process::step_batch`].
pub(crate) fn step_together(
    signature: &Signature,
    process: &mut dyn Process<i128>,
    frames: &[Frame<i128>],
    monitor: &mut Monitor,
) -> Result<Vec<Given<i128>>, Error> {
    let input = (frames.len() > 1 && signature.fits_batches()).then(|| Batch::packed(signature, frames)).flatten();
    let mut output = Batch::default();
    if input.is_some_and(|input| process.step_batch(&input, &mut output, monitor)) {
        return Ok(output.unpacked(signature).map(|frame| vec![(0, frame)]).collect());
    }
    frames.iter().map(|frame| process.step(frame, monitor)).collect()
}

/// The bit-exact model of a design on batches. It gives the bits and the counts that frame after frame would.
///
/// ```
/// use ofdmgen_model::{Batch, BatchRunner};
///
/// let model = ofdmgen_model::preset("fft-64").unwrap().model()?;
/// let mut input = Batch::after_reset(model.signature());
/// for level in 0..100 {
///     input.values.extend([level, 0].repeat(64));
///     input.end_frame(0);
/// }
/// let mut outputs = Vec::new();
/// BatchRunner::new(&*model)?.run(&input, &mut outputs)?;
/// let (last, _) = outputs[0].iter().last().unwrap();
/// assert_eq!(last[..4], [99 * 64 / 8, 0, 0, 0]);
/// # Ok::<(), ofdmgen_model::Error>(())
/// ```
pub struct BatchRunner<'a> {
    model: &'a dyn Model,
    process: Box<dyn Process<i128> + 'a>,
    monitor: Monitor,
    /// The frames so far.
    taken: usize,
    /// Its own, since a shared pool would not survive a `fork`.
    pool: Option<ThreadPool>,
}

impl<'a> BatchRunner<'a> {
    /// The model just after reset. It must [fit batches](Signature::fits_batches).
    pub fn new(model: &'a dyn Model) -> Result<Self, Error> {
        if !model.signature().fits_batches() {
            let error = Error::new("a port of this design has values that do not fit a signed 32-bit integer");
            return Err(error.help("`Ports` takes values of any width"));
        }
        let monitor = Monitor::new(model.signature());
        Ok(Self { model, process: model.start(Arithmetic::Fast), monitor, taken: 0, pool: None })
    }

    /// Takes the next frames. `outputs` becomes those that they complete, in the order of [`Signature::outputs`].
    pub fn run(&mut self, input: &Batch, outputs: &mut Vec<Batch>) -> Result<(), Error> {
        let signature = self.model.signature();
        input.check(signature, self.taken)?;
        self.taken += input.frames.len();
        outputs.resize_with(signature.outputs().count(), Batch::default);
        if !input.frames.is_empty() && self.process.step_batch(input, &mut outputs[0], &mut self.monitor) {
            return Ok(());
        }
        outputs.iter_mut().for_each(Batch::clear);
        let frames = Vec::from_iter(input.unpacked(signature).map(|frame| Frame { flags: 0, ..frame }));
        for (output, frame) in self.process.step_all(&frames, &mut self.monitor)?.into_iter().flatten() {
            let batch = &mut outputs[output];
            batch.values.extend(frame.values.iter().map(|raw| *raw as i32));
            batch.frames.push(FrameEnd { end: batch.values.len(), tag: frame.tag, flags: frame.flags });
        }
        Ok(())
    }

    /// The batches that [`Self::run_each`] can run at once. It is 1 for a design with state, and `RAYON_NUM_THREADS` limits it.
    pub fn threads(&mut self) -> usize {
        if self.pool.is_none() && self.model.signature().is_stateless() {
            self.pool = ThreadPoolBuilder::new().build().ok();
        }
        self.pool.as_ref().map_or(1, ThreadPool::current_num_threads)
    }

    /// [`Self::run`] for each input and its outputs, on several threads if the design [is stateless](Signature::is_stateless).
    pub fn run_each(&mut self, batches: &mut [(Batch, Vec<Batch>)]) -> Result<(), Error> {
        let is_shared = batches.len() > 1 && self.threads() > 1;
        let Some(pool) = self.pool.as_ref().filter(|_| is_shared) else {
            return batches.iter_mut().try_for_each(|(input, outputs)| self.run(input, outputs));
        };
        let model = self.model;
        let run = |(input, outputs): &mut (Batch, Vec<Batch>)| {
            let mut runner = BatchRunner::new(model)?;
            runner.run(input, outputs).map(|()| (runner.monitor, runner.taken))
        };
        for result in pool.install(|| batches.par_iter_mut().map(run).collect::<Vec<_>>()) {
            let (monitor, frames) = result?;
            self.monitor.add(&monitor);
            self.taken += frames;
        }
        Ok(())
    }

    /// The overflows so far.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// As [`Process::is_waiting`].
    pub fn is_waiting(&self) -> bool {
        self.process.is_waiting()
    }
}
