//! Independent jobs on several threads, with their results in order.

use std::num::NonZero;
use std::ops::Range;
use std::thread;

use rayon::ThreadPoolBuilder;
use rayon::iter::{IntoParallelRefIterator, ParallelIterator};

use super::{Frame, Link, Outcome, Point, Worker};
use crate::{Error, Result};

/// `count`, or for 0 the number of cores.
pub(super) fn thread_count(count: usize) -> usize {
    NonZero::new(count).or(thread::available_parallelism().ok()).map_or(1, NonZero::get)
}

/// Threads for jobs whose results do not depend on how many there are.
#[derive(Clone, Copy)]
pub struct Threads<'a> {
    pub(super) count: usize,
    stop: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Threads<'a> {
    /// `count` threads, or with 0 all cores. Once `stop` is true, work ends with [`Error::Interrupted`].
    pub fn new(count: usize, stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { count: thread_count(count), stop }
    }

    /// Fails if the work is to stop.
    pub fn check(self) -> Result<()> {
        if (self.stop)() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// `job` of each item.
    pub fn map<I: Sync, T: Send>(self, items: &[I], job: impl Fn(&I) -> Result<T> + Sync) -> Result<Vec<T>> {
        self.map_with(items, || Ok(()), |(), item| job(item))
    }

    /// The same, with a state that serves a run of items on one thread.
    fn map_with<I: Sync, S, T: Send>(
        self,
        items: &[I],
        start: impl Fn() -> Result<S> + Sync,
        job: impl Fn(&mut S, &I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let run = |state: &mut S, item: &I| self.check().and_then(|()| job(state, item));
        let count = self.count.min(items.len());
        // If the system has no threads to give, this one does the work.
        let Some(pool) = (count > 1).then(|| ThreadPoolBuilder::new().num_threads(count).build().ok()).flatten() else {
            let mut state = start()?;
            return items.iter().map(|item| run(&mut state, item)).collect();
        };
        let run_started = |state: &mut Option<S>, item: &I| match state {
            Some(state) => run(state, item),
            None => run(state.insert(start()?), item),
        };
        pool.install(|| items.par_iter().map_init(|| None, run_started).collect())
    }

    /// A point for each range of frames.
    pub fn simulate(self, link: &dyn Link, seed: u64, snr_db: f64, ranges: &[Range<u64>]) -> Result<Vec<Point>> {
        let run = |worker: &mut Box<dyn Worker + '_>, range: &Range<u64>| {
            let mut point = Point::empty(snr_db, range.start, link.receivers());
            for index in range.clone() {
                self.check()?;
                let mut outcomes = vec![Outcome::default(); link.receivers()];
                worker.simulate(Frame::new(seed, index, snr_db), &mut outcomes)?;
                point.record(&outcomes)?;
            }
            Ok(point)
        };
        self.map_with(ranges, || link.worker(), run)
    }
}
