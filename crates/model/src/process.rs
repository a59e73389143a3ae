//! A model as it runs: frame after frame, with whatever state it keeps.

use crate::{Batch, Error, Model, Monitor, OVERFLOW, Signature};

/// The beats up to a `tlast`, and what travels beside them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frame<T> {
    /// The numbers: beat after beat, field after field.
    pub values: Vec<T>,
    /// `tuser`.
    pub tag: u32,
    /// The status flags that come with its last beat, the first of [`Signature::flags`](crate::Signature::flags) lowest.
    pub flags: u64,
}

impl<T> Frame<T> {
    /// A frame with a tag.
    pub fn tagged(values: Vec<T>, tag: u32) -> Self {
        Self { values, tag, flags: 0 }
    }

    /// Other values under the same tag and flags.
    pub(crate) fn with<U>(&self, values: Vec<U>) -> Frame<U> {
        Frame { values, tag: self.tag, flags: self.flags }
    }
}

impl<T> From<Vec<T>> for Frame<T> {
    fn from(values: Vec<T>) -> Self {
        Self::tagged(values, 0)
    }
}

/// How a bit-exact model computes. The bits and the counts of overflows are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arithmetic {
    /// As [`Model::run`] does.
    Fast,
    /// As [`Model::run_plain`] does.
    Plain,
}

/// The frames that an input frame completes, each after the place of its output.
pub(crate) type Given<T> = Vec<(usize, Frame<T>)>;

/// A model that has been started. `T` is `i128` for raw values, or `f64` for the reference.
pub trait Process<T> {
    /// Takes the next input frame, with its loaded values as for [`Model::run`]. Gives the frames that this completes,
    /// each after the place of its stream in [`Signature::outputs`](crate::Signature::outputs).
    fn step(&mut self, frame: &Frame<T>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<T>)>, Error>;

    /// What [`step`](Self::step) gives for each of these frames in turn. Many at once can fill vector lanes.
    #[doc(hidden)]
    fn step_all(&mut self, frames: &[Frame<T>], monitor: &mut Monitor) -> Result<Vec<Given<T>>, Error> {
        frames.iter().map(|frame| self.step(frame, monitor)).collect()
    }

    /// The same for a checked batch that is not empty, if each frame gives one on `m_axis`. A process that has no quick
    /// way for it does nothing, and gives false.
    #[doc(hidden)]
    fn step_batch(&mut self, _input: &Batch, _output: &mut Batch, _: &mut Monitor) -> bool {
        false
    }

    /// Whether it holds beats that only further input can bring out.
    fn is_waiting(&self) -> bool {
        false
    }
}

/// What `m_axis` gives for one frame after reset.
pub(crate) fn first_output<T: Clone>(
    mut process: Box<dyn Process<T> + '_>,
    frame: &[T],
    monitor: &mut Monitor,
) -> Result<Vec<T>, Error> {
    let frames = process.step(&frame.to_vec().into(), monitor)?;
    Ok(frames.into_iter().filter(|(output, _)| *output == 0).flat_map(|(_, frame)| frame.values).collect())
}

/// The one output frame that `compute` gives, with the flags that it has raised.
pub(crate) fn flagged(
    signature: &Signature,
    tag: u32,
    monitor: &mut Monitor,
    compute: impl FnOnce(&mut Monitor) -> Result<Vec<i128>, Error>,
) -> Result<Vec<(usize, Frame<i128>)>, Error> {
    let before = monitor.raised_each(&signature.flags);
    let earlier_overflows = monitor.total_overflows();
    let values = compute(monitor)?;
    // The flag that the options add comes first. A core that has it anyway may have raised it.
    if signature.flags_every_overflow() && monitor.raised(OVERFLOW.name) == before[0] {
        monitor.flag(&OVERFLOW, monitor.total_overflows() > earlier_overflows);
    }
    let raised = signature.flags.iter().zip(before).map(|(flag, before)| monitor.raised(flag.name) > before);
    let flags = raised.rev().fold(0, |bits, raised| bits << 1 | u64::from(raised));
    Ok(vec![(0, Frame { values, tag, flags })])
}

/// A model that gives one frame for each, and remembers nothing.
pub(crate) struct Stateless<'a, M: ?Sized> {
    pub(crate) model: &'a M,
    pub(crate) arithmetic: Arithmetic,
}

impl<M: Model + ?Sized> Process<i128> for Stateless<'_, M> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        flagged(self.model.signature(), frame.tag, monitor, |monitor| match self.arithmetic {
            Arithmetic::Fast => self.model.run(&frame.values, monitor),
            Arithmetic::Plain => self.model.run_plain(&frame.values, monitor),
        })
    }
}

impl<M: Model + ?Sized> Process<f64> for Stateless<'_, M> {
    fn step(&mut self, frame: &Frame<f64>, _: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        Ok(vec![(0, Frame::tagged(self.model.reference(&frame.values)?, frame.tag))])
    }
}

/// The methods of [`Model`] that follow from `start` and `start_reference`.
macro_rules! run_from_reset {
    () => {
        fn run(&self, frame: &[i128], monitor: &mut $crate::Monitor) -> Result<Vec<i128>, $crate::Error> {
            $crate::process::first_output(self.start($crate::Arithmetic::Fast), frame, monitor)
        }

        fn run_plain(&self, frame: &[i128], monitor: &mut $crate::Monitor) -> Result<Vec<i128>, $crate::Error> {
            $crate::process::first_output(self.start($crate::Arithmetic::Plain), frame, monitor)
        }

        fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, $crate::Error> {
            $crate::process::first_output(self.start_reference(), frame, &mut $crate::Monitor::new(self.signature()))
        }
    };
}
pub(crate) use run_from_reset;
