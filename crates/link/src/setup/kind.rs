//! How a link describes itself: its receivers, its roles, its keys and its presets.

use ofdmgen_model::CoreModel;

use super::Setup;
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint};

/// The version of the study file format.
pub(crate) const VERSION: i64 = 1;

/// The receiver that every link has, which runs the bit-exact models of its cores.
pub const FIXED: &str = "fixed";

/// All that the commands know about a kind of link.
#[derive(Debug)]
#[non_exhaustive]
pub struct LinkKind {
    /// The value of `link` in a study.
    pub name: &'static str,
    /// One line on what it is.
    pub summary: &'static str,
    /// The receivers that run unless others are named, [`FIXED`] among them.
    pub receivers: &'static [&'static str],
    /// The one of those that [`FIXED`] is judged against, unless [`Self::unquantised`] runs too.
    pub reference: &'static str,
    /// The receiver with the very algorithm of [`FIXED`] in floating point, so that only word lengths part the two.
    /// If it is not [`Self::reference`], it runs only when it is named.
    pub unquantised: &'static str,
    /// What is worth reporting.
    pub metrics: &'static [Metric],
    /// Where the two are compared, unless the user says otherwise.
    pub operating_point: OperatingPoint,
    /// What its SNR means, as the title of an axis.
    pub snr_label: &'static str,
    /// The keys of `[cores]`.
    pub roles: &'static [Role],
    /// The keys of `[params]`, and what each one sets.
    pub(crate) keys: &'static [(&'static str, &'static str)],
    /// The name, the summary and the tables of each built-in study.
    pub(crate) presets: fn() -> Vec<[String; 3]>,
    pub(crate) build: fn(&mut Setup<'_>) -> Result<Box<dyn Link>>,
    /// For a link whose cores must agree on some parameters.
    pub(crate) passed_on: Option<PassOn>,
}

/// What a study's own keys set in the design of a role, as arguments of `--set`.
type PassOn = fn(&mut Setup<'_>, &str) -> Result<Vec<String>>;

impl LinkKind {
    /// Every receiver that can be named.
    pub(crate) fn all_receivers(&self) -> impl Iterator<Item = &'static str> + Clone {
        let extra = (self.unquantised != self.reference).then_some(self.unquantised);
        self.receivers.iter().copied().chain(extra)
    }

    /// Its built-in studies.
    pub fn presets(&self) -> Vec<Preset> {
        let preset = |[name, summary, tables]: [String; 3]| Preset {
            name,
            summary,
            text: format!("version = {VERSION}\nlink = \"{}\"\n{tables}", self.name),
        };
        (self.presets)().into_iter().map(preset).collect()
    }
}

/// A place for a core in a link.
#[derive(Debug)]
#[non_exhaustive]
pub struct Role {
    /// Its key in `[cores]`.
    pub name: &'static str,
    /// What the core does there.
    pub meaning: &'static str,
    /// The kind of core that it takes.
    pub core: &'static str,
    pub(crate) presets: fn() -> Vec<ofdmgen_model::Preset>,
}

impl Role {
    pub(crate) const fn of<M: CoreModel + 'static>(name: &'static str, meaning: &'static str) -> Self {
        Self { name, meaning, core: M::NAME, presets: M::presets }
    }
}

/// A built-in study.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preset {
    /// What users call it.
    pub name: String,
    /// One line on what it is.
    pub summary: String,
    pub(crate) text: String,
}
