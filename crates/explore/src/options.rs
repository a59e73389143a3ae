//! What the user asks for, and what the caller provides.

use std::path::PathBuf;
use std::str::FromStr;

use ofdmgen_fixed::Format;
use ofdmgen_link::runner::{Plan, Point, Threads};
use ofdmgen_link::study::Simulation;

use crate::{Cost, Result};

/// How fraction bits are found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Method {
    /// All signals together, guided by the noise at the cores' outputs.
    #[default]
    Joint,
    /// That of Tiiro et al.: each signal in turn loses a bit at a time, with a full trial for each.
    OneAtATime,
}

/// A signal that the search must leave alone: `sample`, `sample=s2.6`, or `sample=12` for its width only.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pin {
    /// Its name, perhaps after a role and a dot. In a system, `part.signal` stands for `part_signal`.
    pub(crate) signal: String,
    pub(crate) format: Option<Format>,
    pub(crate) width: Option<u32>,
}

impl Pin {
    /// Whether it is for this signal of the core in `role`.
    pub(crate) fn names(&self, role: &str, signal: &str) -> bool {
        let within_role = self.signal.strip_prefix(role).and_then(|rest| rest.strip_prefix('.'));
        within_role.into_iter().chain([&*self.signal]).any(|path| path.replace('.', "_") == signal)
    }
}

impl FromStr for Pin {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (signal, value) = text.split_once('=').map_or((text, None), |(signal, value)| (signal, Some(value.trim())));
        let mut pin = Self { signal: signal.trim().to_owned(), format: None, width: None };
        match value.map(|value| (value, value.parse::<i64>())) {
            Some((_, Ok(width @ 1..=64))) => pin.width = Some(width as u32),
            Some((_, Ok(_))) => return Err("a signal is 1 to 64 bits wide".to_owned()),
            Some((format, Err(_))) => pin.format = Some(format.parse().map_err(|error| format!("{error}"))?),
            None => {}
        }
        Ok(pin)
    }
}

/// With the target, these decide the result.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The search.
    pub method: Method,
    /// What it minimises.
    pub cost: Cost,
    /// Gives computed signals the integer bits that no input can overflow, in place of those that the data needs.
    pub worst_case: bool,
    /// Searches rounding and overflow modes too.
    pub modes: bool,
    /// Signals to leave alone. Of two pins for one signal, the later holds.
    pub pins: Vec<Pin>,
    /// The seed of all randomness.
    pub seed: u64,
}

/// Simulates a plan of one SNR elsewhere, and returns a point for each run of the given number of frames.
#[doc(hidden)]
pub type Cluster<'a> = &'a dyn Fn(&Simulation, &Plan, u64) -> Result<Vec<Point>>;

/// Where the work is done. None of it changes the result.
#[non_exhaustive]
pub struct Host<'a> {
    /// Local threads, and the means to stop them.
    pub threads: Threads<'a>,
    /// A file that keeps every measurement, so that a search can resume. It must be another for any other input.
    pub journal: Option<PathBuf>,
    /// Takes the larger simulations.
    #[doc(hidden)]
    pub cluster: Option<Cluster<'a>>,
    /// Gets a line for each step.
    pub progress: &'a dyn Fn(&str),
}

impl Default for Host<'_> {
    fn default() -> Self {
        Self { threads: Threads::new(0, &|| false), journal: None, cluster: None, progress: &|_| {} }
    }
}
