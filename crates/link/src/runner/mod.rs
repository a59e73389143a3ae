//! The Monte Carlo runner, for any [`Link`].
//!
//! tally(SNR) = Σᵢ outcome(seed, i, SNR)
//!
//! Frames run in parallel in batches of 16, which are summed exactly and in order. The stop rule is
//! asked after each batch, so neither threads nor interruptions change a result.

mod checkpoint;
mod link;
mod metric;
mod queue;
mod shard;
mod spread;
mod statistics;
mod tally;
#[cfg(test)]
mod tests;

use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use ofdmgen_phy::ensure;
use rayon::ThreadPoolBuilder;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};
pub use checkpoint::Checkpoint;
pub use link::{Frame, Link, Outcome, Worker};
pub use metric::{Metric, OperatingPoint};
use queue::Queue;
#[doc(hidden)]
pub use shard::Sharding;
pub use spread::Threads;
pub use statistics::IntervalEstimate;
/// The name that [`IntervalEstimate`] had in the first release.
pub use statistics::IntervalEstimate as Estimate;
pub use tally::{Point, Tally};

const BATCH_FRAMES: u64 = 16;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

/// What to simulate. With the link, it decides the result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The points of the curve.
    pub snrs_db: Vec<f64>,
    /// The seed of all randomness.
    pub seed: u64,
    /// The indices of the frames at each point. A shard takes a part of the whole range.
    pub frames: Range<u64>,
    /// Ends a point early, once every receiver has lost this many frames.
    pub frame_errors: Option<u64>,
}

impl Plan {
    /// Exactly `frames` frames at each SNR.
    pub fn new(snrs_db: &[f64], seed: u64, frames: u64) -> Self {
        Self { snrs_db: snrs_db.to_vec(), seed, frames: 0..frames, frame_errors: None }
    }

    /// Whether a point needs no more frames.
    pub fn is_finished(&self, point: &Point) -> bool {
        let Range { start, end } = point.frames;
        let enough = self.frame_errors.is_some_and(|count| point.fewest_frame_errors() >= count);
        end >= self.frames.end || enough && end.saturating_sub(start).is_multiple_of(BATCH_FRAMES)
    }

    fn check(&self) -> Result<()> {
        ensure!(!self.snrs_db.is_empty(), "there must be at least one SNR");
        ensure!(self.snrs_db.iter().all(|snr| snr.is_finite()), "an SNR must be finite");
        ensure!(!self.frames.is_empty(), "there must be at least one frame");
        ensure!(self.frame_errors != Some(0), "the error count to stop at must be at least 1");
        Ok(())
    }
}

/// How to simulate. None of it changes the result.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Runner {
    /// Worker threads; 0, the default, takes all cores.
    pub threads: usize,
    /// Keeps finished work, and supplies that of earlier runs.
    pub checkpoint: Option<Checkpoint>,
}

impl Runner {
    /// The most threads that a run may ask for.
    pub const MAX_THREADS: usize = 1024;

    /// Simulates `plan`, and returns a point for each SNR.
    ///
    /// `progress` gets the points before any work, and then ten times a second. If it breaks, the
    /// run saves its work and returns it; see [`Plan::is_finished`].
    pub fn run(
        &mut self,
        link: &dyn Link,
        plan: &Plan,
        mut progress: impl FnMut(&[Point]) -> ControlFlow<()>,
    ) -> Result<Vec<Point>> {
        plan.check()?;
        ensure!(link.receivers() > 0, "there must be at least one receiver");
        ensure!(self.threads <= Self::MAX_THREADS, "{} threads are too many", self.threads);
        let threads = spread::thread_count(self.threads);
        let start = |&snr_db: &f64| {
            let empty = Point::empty(snr_db, plan.frames.start, link.receivers());
            self.checkpoint.as_ref().and_then(|checkpoint| checkpoint.resume(plan, &empty)).unwrap_or(empty)
        };
        let first: Vec<Point> = plan.snrs_db.iter().map(start).collect();
        if progress(&first).is_break() {
            return Ok(first);
        }

        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(|error| Error::Invalid(format!("cannot start {threads} threads: {error}")))?;
        let queue = Queue::new(plan, &first);
        let save = |points: &[Point]| self.checkpoint.as_ref().map_or(Ok(Vec::new()), |c| c.save(plan, &first, points));
        let watched = pool.in_place_scope(|scope| {
            let _closer = queue.closer();
            // Nothing is sent: the channel hangs up when the last worker ends.
            let (alive, ended) = mpsc::channel::<()>();
            for alive in std::iter::repeat_n(alive, threads) {
                let queue = &queue;
                scope.spawn(move |_| {
                    queue.work(link);
                    drop(alive);
                });
            }
            let mut saved = Instant::now();
            while ended.recv_timeout(PROGRESS_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                let points = queue.points();
                if progress(&points).is_break() {
                    break;
                }
                if saved.elapsed() >= CHECKPOINT_INTERVAL {
                    save(&points)?;
                    saved = Instant::now();
                }
            }
            Ok(())
        });
        let points = queue.points();
        let entries = save(&points)?;
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.entries = entries;
        }
        watched.and(queue.finish()).map(|()| points)
    }
}
