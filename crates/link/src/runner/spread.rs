//! Independent jobs on several threads, with their results in order.

use std::num::NonZero;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::{Frame, Link, Outcome, Point, Worker};
use crate::{Error, Result};

/// Threads for jobs whose results do not depend on how many there are.
#[derive(Clone, Copy)]
pub struct Threads<'a> {
    pub(super) count: usize,
    stop: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Threads<'a> {
    /// `count` threads, or with 0 all cores. Once `stop` is true, work ends with [`Error::Interrupted`].
    pub fn new(count: usize, stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { count: NonZero::new(count).or(thread::available_parallelism().ok()).map_or(1, NonZero::get), stop }
    }

    /// Fails if the work is to stop.
    pub fn check(self) -> Result<()> {
        if (self.stop)() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// `job` of each item.
    pub fn map<I: Sync, T: Send>(self, items: &[I], job: impl Fn(&I) -> Result<T> + Sync) -> Result<Vec<T>> {
        self.map_with(items, || Ok(()), |(), item| job(item))
    }

    /// The same, with a state for each thread.
    fn map_with<I: Sync, S, T: Send>(
        self,
        items: &[I],
        start: impl Fn() -> Result<S> + Sync,
        job: impl Fn(&mut S, &I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let take = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|index| *index < items.len());
        let work = || {
            let mut state = start()?;
            let run = |index: usize| self.check().and_then(|()| Ok((index, job(&mut state, &items[index])?)));
            let done: Result<Vec<_>> = std::iter::from_fn(&take).map(run).collect();
            done.inspect_err(|_| next.store(items.len(), Ordering::Relaxed))
        };
        let mut done = thread::scope(|scope| {
            // If the system has no more threads to give, those that did start share the work.
            let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
            let others: Vec<_> = (1..self.count.min(items.len())).map_while(spawn).collect();
            let mut done = work()?;
            for other in others {
                done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
            }
            Ok::<_, Error>(done)
        })?;
        done.sort_by_key(|(index, _)| *index);
        Ok(done.into_iter().map(|(_, result)| result).collect())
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
