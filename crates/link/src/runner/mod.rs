//! The Monte Carlo runner, for any [`Link`].
//!
//! tally(SNR) = Σᵢ outcome(seed, i, SNR)
//!
//! Frames run in parallel in batches of 16, which are summed exactly and in order. The stop rule is
//! asked after each batch, so neither threads nor interruptions change a result.

mod checkpoint;
mod link;
mod statistics;
mod tally;
#[cfg(test)]
mod tests;

use std::ops::{ControlFlow, Range};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, ensure};
use checkpoint::Checkpoint;
pub use link::{Frame, Link, Metrics, Outcome};
pub use statistics::Estimate;
pub use tally::{Point, Tally};

const BATCH_FRAMES: u64 = 16;
/// A round of batches grows until it takes this long, so that threads seldom wait for each other.
const ROUND_TIME: Duration = Duration::from_millis(250);
const MAX_ROUND_BATCHES: u64 = 4096;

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
        let enough = |count| point.tallies.iter().all(|tally| tally.frame_errors() >= count);
        point.frames.end >= self.frames.end || self.frame_errors.is_some_and(enough)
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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Runner {
    /// Worker threads; 0, the default, takes all cores.
    pub threads: usize,
    /// A file that keeps finished work, and from which a later run resumes.
    pub checkpoint: Option<PathBuf>,
    /// The least time between checkpoints within a point; a second by default.
    pub checkpoint_interval: Duration,
}

impl Default for Runner {
    fn default() -> Self {
        Self { threads: 0, checkpoint: None, checkpoint_interval: Duration::from_secs(1) }
    }
}

impl Runner {
    /// Simulates `plan`, and returns a point for each SNR.
    ///
    /// A few times a second, `progress` gets the index of the current point and its state. If it
    /// breaks, the run saves its work and returns it; see [`Plan::is_finished`].
    pub fn run<L: Link>(
        &self,
        link: &L,
        plan: &Plan,
        mut progress: impl FnMut(usize, &Point) -> ControlFlow<()>,
    ) -> Result<Vec<Point>> {
        plan.check()?;
        let receivers = link.receivers().len();
        ensure!(receivers > 0, "there must be at least one receiver");
        ensure!(self.threads <= 4096, "{} threads are too many", self.threads);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool = pool.map_err(|error| Error::Invalid(format!("cannot start threads: {error}")))?;
        let threads = pool.current_num_threads() as u64;
        let workers = Workers { link, seed: plan.seed, receivers, idle: Mutex::default() };
        let mut state = Checkpoint::open(self.checkpoint.as_deref(), link, plan)?;
        let mut saved = Instant::now();

        for index in 0..state.points.len() {
            let mut batches = threads;
            while !plan.is_finished(&state.points[index]) {
                let (point, start) = (&mut state.points[index], Instant::now());
                let end = plan.frames.end.min(point.frames.end.saturating_add(batches * BATCH_FRAMES));
                for batch in pool.install(|| workers.round(point.snr_db, point.frames.end..end)) {
                    point.merge(&batch?)?;
                    if plan.is_finished(point) {
                        break;
                    }
                }
                if start.elapsed() < ROUND_TIME && 2 * batches <= MAX_ROUND_BATCHES {
                    batches *= 2;
                }
                let interrupted = progress(index, point).is_break();
                if interrupted || plan.is_finished(point) || saved.elapsed() >= self.checkpoint_interval {
                    state.save(self.checkpoint.as_deref())?;
                    saved = Instant::now();
                }
                if interrupted {
                    return Ok(state.points);
                }
            }
        }
        Ok(state.points)
    }
}

struct Workers<'a, L: Link> {
    link: &'a L,
    seed: u64,
    receivers: usize,
    /// Workspaces between batches: at most one for each thread.
    idle: Mutex<Vec<L::Workspace>>,
}

impl<L: Link> Workers<'_, L> {
    fn round(&self, snr_db: f64, frames: Range<u64>) -> Vec<Result<Point>> {
        let starts: Vec<_> = frames.clone().step_by(BATCH_FRAMES as usize).collect();
        let batch = |start: u64| self.batch(snr_db, start..start + BATCH_FRAMES.min(frames.end - start));
        starts.into_par_iter().with_max_len(1).map(batch).collect()
    }

    fn batch(&self, snr_db: f64, frames: Range<u64>) -> Result<Point> {
        let spare = self.idle.lock().ok().and_then(|mut idle| idle.pop());
        let mut workspace = spare.map_or_else(|| self.link.workspace(), Ok)?;
        let mut point = Point::empty(snr_db, frames.start, self.receivers);
        let mut outcomes = vec![Outcome::default(); self.receivers];
        for index in frames {
            outcomes.fill(Outcome::default());
            self.link.simulate(&mut workspace, Frame::new(self.seed, index, snr_db), &mut outcomes)?;
            point.record(&outcomes)?;
        }
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(workspace);
        }
        Ok(point)
    }
}
