//! What the tests of studies and links have in common.

use std::ops::ControlFlow;

use crate::links::presets;
use crate::runner::{Plan, Point, Runner};
use crate::setup::Setup;
use crate::study::{Simulation, Study};

/// A preset with some `--set` options.
pub(crate) fn preset(name: &str, settings: &[&str]) -> Study {
    let study = presets().iter().find(|preset| preset.name == name).unwrap().study();
    settings.iter().try_fold(study, |study, setting| study.with(setting)).unwrap()
}

pub(crate) fn run(simulation: &Simulation, snrs_db: &[f64], frames: u64) -> Vec<Point> {
    Runner::default().run(simulation.link(), &Plan::new(snrs_db, 1, frames), |_| ControlFlow::Continue(())).unwrap()
}

/// What a link reads from a study, for tests that look inside the link.
pub(crate) fn with_setup<T>(study: &Study, read: impl FnOnce(&mut Setup<'_>) -> T) -> T {
    read(&mut Setup::new(study, study.kind().unwrap(), &[], &|_, model| model).unwrap())
}
