//! Passes over input frames of any number, in bounded memory.

use std::ops::Range;

use ofdmgen_link::runner::Threads;

use crate::{Frame, Result};

/// A job of a pass takes about this many numbers: enough to outweigh its read, and few enough to share a short input.
const JOB_VALUES: usize = 1 << 13;
/// The jobs whose results wait in memory together.
const JOBS_AT_ONCE: usize = 128;

/// Frames that can be read in any order.
pub(crate) trait Frames: Sync {
    fn count(&self) -> u64;

    /// The numbers in a typical frame.
    fn frame_len(&self) -> usize;

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>>;
}

impl Frames for Vec<Frame> {
    fn count(&self) -> u64 {
        self.len() as u64
    }

    fn frame_len(&self) -> usize {
        self.first().map_or(0, |frame| frame.values.len())
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>> {
        Ok(self[range.start as usize..range.end as usize].to_vec())
    }
}

/// Frames, and where a design is reset among them.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(crate) frames: &'a dyn Frames,
    /// The frames from one reset to the next. It is 1 for a stateless design, whose frames threads can share.
    pub(crate) run_len: u64,
}

/// `range` in pieces of `step`.
pub(crate) fn pieces(range: Range<u64>, step: u64) -> impl Iterator<Item = Range<u64>> {
    range.clone().step_by(step as usize).map(move |first| first..range.end.min(first + step))
}

impl Input<'_> {
    /// Runs `job` on each piece of the frames, and gives its results to `gather` in order, so that threads change no sum.
    /// `reset` makes the state that the jobs of one run share.
    pub(crate) fn scan<S, T: Send>(
        self,
        threads: Threads<'_>,
        reset: impl Fn() -> S + Sync,
        job: impl Fn(&mut S, &[Frame]) -> Result<T> + Sync,
        mut gather: impl FnMut(T),
    ) -> Result<()> {
        let Self { frames, run_len } = self;
        let step = (JOB_VALUES / frames.frame_len().max(1)).max(1) as u64;
        if run_len > 1 {
            for run in pieces(0..frames.count(), run_len) {
                let mut state = reset();
                for piece in pieces(run, step) {
                    threads.check()?;
                    gather(job(&mut state, &frames.read(piece)?)?);
                }
            }
            return Ok(());
        }
        let mut left = pieces(0..frames.count(), step);
        loop {
            let batch = Vec::from_iter(left.by_ref().take(JOBS_AT_ONCE));
            if batch.is_empty() {
                return Ok(());
            }
            let results = threads.map(&batch, |piece| job(&mut reset(), &frames.read(piece.clone())?))?;
            results.into_iter().for_each(&mut gather);
        }
    }

    /// The same with a job for each frame. `gather` gets the frame's index too.
    pub(crate) fn scan_each<S, T: Send>(
        self,
        threads: Threads<'_>,
        reset: impl Fn() -> S + Sync,
        job: impl Fn(&mut S, &Frame) -> Result<T> + Sync,
        mut gather: impl FnMut(u64, T),
    ) -> Result<()> {
        let mut indices = 0..;
        let each =
            |piece: Vec<T>| piece.into_iter().zip(&mut indices).for_each(|(result, index)| gather(index, result));
        self.scan(threads, reset, |state, piece| piece.iter().map(|frame| job(state, frame)).collect(), each)
    }
}
