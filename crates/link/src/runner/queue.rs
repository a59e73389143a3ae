//! Hands batches to threads, and sums them in order as they come back. No thread waits for another's batch.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{BATCH_FRAMES, Frame, Link, Outcome, Plan, Point, Worker};
use crate::{Error, Result};

pub(super) struct Queue<'a> {
    plan: &'a Plan,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    points: Vec<Point>,
    /// For each point, the first frame that no thread has taken.
    untaken: Vec<u64>,
    /// Batches that came back before an earlier one, by point and first frame.
    early: BTreeMap<(usize, u64), Result<Point>>,
    closed: bool,
    error: Option<Error>,
}

/// Stops the handing out of batches when dropped, as it is by a panic too.
pub(super) struct Closer<'a>(&'a Queue<'a>);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.0.lock().closed = true;
    }
}

impl<'a> Queue<'a> {
    pub(super) fn new(plan: &'a Plan, points: &[Point]) -> Self {
        let untaken = points.iter().map(|point| point.frames.end).collect();
        Self { plan, state: Mutex::new(State { points: points.to_vec(), untaken, ..State::default() }) }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn closer(&self) -> Closer<'_> {
        Closer(self)
    }

    pub(super) fn points(&self) -> Vec<Point> {
        self.lock().points.clone()
    }

    pub(super) fn finish(&self) -> Result<()> {
        self.lock().error.take().map_or(Ok(()), Err)
    }

    /// Simulates batches until none is left.
    pub(super) fn work(&self, link: &dyn Link) {
        let _closer = self.closer();
        let worked = link.worker().and_then(|mut worker| {
            while let Some((index, frames)) = self.take() {
                let start = frames.start;
                self.give(index, start, self.simulate(&mut *worker, link.receivers(), index, frames))?;
            }
            Ok(())
        });
        if let Err(error) = worked {
            self.lock().error.get_or_insert(error);
        }
    }

    fn take(&self) -> Option<(usize, Range<u64>)> {
        let (mut state, all) = (self.lock(), &self.plan.frames);
        let open = |&index: &usize| state.untaken[index] < all.end && !self.plan.is_finished(&state.points[index]);
        let index = (0..state.points.len()).find(open).filter(|_| !state.closed)?;
        let start = state.untaken[index];
        // A resumed point may stand within a batch.
        let length = BATCH_FRAMES - (start - all.start) % BATCH_FRAMES;
        state.untaken[index] = start + length.min(all.end - start);
        Some((index, start..state.untaken[index]))
    }

    fn simulate(&self, worker: &mut dyn Worker, receivers: usize, index: usize, frames: Range<u64>) -> Result<Point> {
        let mut point = Point::empty(self.plan.snrs_db[index], frames.start, receivers);
        let mut outcomes = vec![Outcome::default(); receivers];
        for frame in frames {
            outcomes.fill(Outcome::default());
            worker.simulate(Frame::new(self.plan.seed, frame, point.snr_db), &mut outcomes)?;
            point.record(&outcomes)?;
        }
        Ok(point)
    }

    /// A batch beyond the stop is never counted, nor is its error.
    fn give(&self, index: usize, start: u64, batch: Result<Point>) -> Result<()> {
        let State { points, early, .. } = &mut *self.lock();
        let point = &mut points[index];
        early.insert((index, start), batch);
        while !self.plan.is_finished(point)
            && let Some(batch) = early.remove(&(index, point.frames.end))
        {
            point.merge(&batch?)?;
        }
        Ok(())
    }
}
