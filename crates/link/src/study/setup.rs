//! What a link is built from. Whatever it reads here is recorded, so it needs no code for files or fingerprints.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_model::file::{Section, format_list};
use ofdmgen_model::{CoreModel, Error};
use ofdmgen_samples::ReadOptions;
use toml::Value;

use super::simulation::Setting;
use super::{Core, Simulation, Stages, Study, Wrap};
use crate::Result;
use crate::error::ensure;
use crate::links::LinkKind;

const MAX_LIST: usize = 1 << 16;

/// A study's parameters, cores and receivers, as its link reads them.
pub struct Setup<'a> {
    study: &'a Study,
    kind: &'static LinkKind,
    params: Section<'a>,
    wrap: Wrap<'a>,
    receivers: Vec<&'static str>,
    settings: Vec<Setting>,
    attachments: Vec<(String, String)>,
    cores: Vec<Core>,
    warnings: Vec<String>,
    stages: Stages,
}

impl<'a> Setup<'a> {
    pub(super) fn new(study: &'a Study, kind: &'static LinkKind, wanted: &[&str], wrap: Wrap<'a>) -> Result<Self> {
        let params = study.root()?.section("params")?;
        params.check_keys(&kind.keys.iter().map(|(key, _)| *key).collect::<Vec<_>>())?;
        let mut receivers = Vec::new();
        for name in if wanted.is_empty() { kind.receivers } else { wanted } {
            let unknown = || {
                Error::new(format!("the link `{}` has no receiver `{name}`", kind.name))
                    .suggest(name, kind.receivers.iter().copied())
            };
            let receiver = kind.receivers.iter().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(unknown)?;
            ensure!(!receivers.contains(receiver), "the receiver `{name}` is named twice");
            receivers.push(*receiver);
        }
        let (settings, attachments, cores, warnings, stages) = Default::default();
        Ok(Self { study, kind, params, wrap, receivers, settings, attachments, cores, warnings, stages })
    }

    pub(super) fn build(mut self) -> Result<Simulation> {
        let link = (self.kind.build)(&mut self)?;
        // A link checks some values only as it allocates.
        link.worker()?;
        let Self { study, kind, params, receivers, settings, attachments, cores, mut warnings, stages, .. } = self;
        let keys = params.keys().filter(|key| settings.iter().all(|setting| setting.key != *key));
        let roles = study.cores()?.keys().filter(|role| cores.iter().all(|core| core.role() != *role));
        warnings.extend(keys.chain(roles).map(|key| format!("`{key}` is ignored, as this study has no use for it")));
        for core in &cores {
            warnings.extend(core.signature().warnings.iter().map(|warning| format!("{}: {warning}", core.role())));
        }
        let sweep = study.sweep()?;
        Ok(Simulation { kind, link, receivers, settings, attachments, cores, warnings, stages, sweep })
    }

    /// The receivers to run, in the order of their outcomes. `all` goes with the kind's list of names.
    pub fn receivers<T: Copy>(&self, all: &[T]) -> Vec<T> {
        let find = |name| self.kind.receivers.iter().zip(all).find(|(known, _)| *known == name).map(|(_, r)| *r);
        self.receivers.iter().filter_map(find).collect()
    }

    /// Whether the study has a design for a role. A link need not use every role.
    pub fn has_core(&self, role: &str) -> bool {
        self.study.fills(role)
    }

    /// The core in a role, and what `inspect` takes from its model: sizes, pilots and the like.
    pub fn core<M: CoreModel + 'static, T>(&mut self, role: &'static str, inspect: fn(&M) -> T) -> Result<(Core, T)> {
        let model = M::new(&self.study.design(role)?)?;
        let facts = inspect(&model);
        let core = Core::new(role, (self.wrap)(role, Arc::new(model)));
        self.cores.retain(|core| core.role() != role);
        self.cores.push(core.clone());
        Ok((core, facts))
    }

    /// Where the link's workers may record the time that each stage takes.
    pub(crate) fn stages(&self) -> Stages {
        self.stages.clone()
    }

    /// An error that points at a key of `[params]`, or at a role.
    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        match self.study.cores() {
            Ok(cores) if self.kind.roles.iter().any(|role| role.name == key) => cores.error(key, cause),
            _ => self.params.error(key, cause),
        }
    }

    /// Tells the user of something that works but is probably not meant.
    pub fn warn(&mut self, warning: impl Display) {
        self.warnings.push(warning.to_string());
    }

    fn record(&mut self, key: &'static str, value: impl Into<Value>) {
        debug_assert!(self.kind.keys.iter().any(|(known, _)| *known == key), "`{key}` is not among the link's keys");
        self.settings.push(Setting { key, value: value.into(), explicit: self.params.has(key) });
    }

    /// A whole number within `range`.
    pub fn count(&mut self, key: &'static str, range: RangeInclusive<usize>, default: usize) -> Result<usize> {
        let count = self.params.count(key, range)?.unwrap_or(default);
        self.record(key, count as i64);
        Ok(count)
    }

    /// A number within `range`.
    pub fn number(&mut self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
        let number = self.params.number(key, range)?.unwrap_or(default);
        self.record(key, number);
        Ok(number)
    }

    /// One of several names. The first is the default.
    pub fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let named: Vec<_> = choices.iter().map(|choice| (choice.0, choice)).collect();
        let &(name, value) = self.params.choice(key, &named)?.unwrap_or(&choices[0]);
        self.record(key, name);
        Ok(value)
    }

    /// Integers, as in `"-150..-1, 1..150"`.
    pub fn list(&mut self, key: &'static str, default: Vec<i64>) -> Result<Vec<i64>> {
        let list = self.params.list(key, MAX_LIST)?.unwrap_or(default);
        self.record(key, format_list(&list));
        Ok(list)
    }

    /// An array of numbers within `range`, if the key is set.
    pub fn numbers(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<Option<Vec<f64>>> {
        Ok(self.params.numbers(key, range)?.inspect(|numbers| self.record(key, numbers.clone())))
    }

    /// The complex values of a one-channel sample file, if the key names one.
    pub fn samples(&mut self, key: &'static str) -> Result<Option<Vec<Complex64>>> {
        let Some((name, path)) = self.params.text(key)?.zip(self.params.file(key)?) else {
            return Ok(None);
        };
        let samples = ofdmgen_samples::read_all(&path, 1, &ReadOptions::default()).map_err(|e| self.error(key, e))?;
        let rows: String = samples.iter().map(|z| format!("{},{}\n", z.re, z.im)).collect();
        self.attachments.push((key.to_owned(), format!("re0,im0\n{rows}")));
        self.record(key, name);
        Ok(Some(samples))
    }
}
