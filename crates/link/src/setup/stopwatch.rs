//! Where a link's time goes.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

type Seconds = Vec<(&'static str, f64)>;

fn add(totals: &mut Seconds, stage: &'static str, seconds: f64) {
    match totals.iter_mut().find(|(name, _)| *name == stage) {
        Some((_, total)) => *total += seconds,
        None => totals.push((stage, seconds)),
    }
}

/// The time of each stage, over all threads.
#[derive(Debug, Clone, Default)]
pub(crate) struct Stages(Arc<Mutex<Seconds>>);

impl Stages {
    pub(crate) fn stopwatch(&self) -> Stopwatch {
        Stopwatch { stages: self.clone(), own: Vec::new(), last: Instant::now() }
    }

    pub(crate) fn seconds(&self) -> Seconds {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// One thread's times, which join the others' when it is dropped.
pub(crate) struct Stopwatch {
    stages: Stages,
    own: Seconds,
    last: Instant,
}

impl Stopwatch {
    /// Counts the time since the last lap towards `stage`.
    pub(crate) fn lap(&mut self, stage: &'static str) {
        let start = std::mem::replace(&mut self.last, Instant::now());
        add(&mut self.own, stage, (self.last - start).as_secs_f64());
    }
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        let mut totals = self.stages.0.lock().unwrap_or_else(PoisonError::into_inner);
        self.own.iter().for_each(|&(stage, seconds)| add(&mut totals, stage, seconds));
    }
}
