//! What a link is built from. Whatever it reads here is recorded, so it needs no code for files or fingerprints.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_model::file::{Section, format_list, samples_to_csv};
use ofdmgen_model::{CoreModel, Error};
use toml::Value;

use super::simulation::{Setting, Source, Unfollowed};
use super::subsystem::{Connection, role_wires};
use super::{Core, Simulation, Stages, Study, Wrap};
use crate::Result;
use crate::error::ensure;
use crate::links::LinkKind;

const MAX_LIST: usize = 1 << 16;

/// A study's parameters, cores and receivers, as its link reads them.
pub(crate) struct Setup<'a> {
    study: &'a Study,
    kind: &'static LinkKind,
    params: Section<'a>,
    wrap: Wrap<'a>,
    receivers: Vec<&'static str>,
    settings: Vec<Setting>,
    attachments: Vec<(String, String)>,
    cores: Vec<Core>,
    pub(super) connections: Vec<Connection>,
    warnings: Vec<String>,
    unfollowed: Vec<Unfollowed>,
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
                    .suggest(name, kind.all_receivers())
            };
            let receiver = kind.all_receivers().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(unknown)?;
            ensure!(!receivers.contains(&receiver), "the receiver `{name}` is named twice");
            receivers.push(receiver);
        }
        Ok(Self {
            study,
            kind,
            params,
            wrap,
            receivers,
            settings: Vec::new(),
            attachments: Vec::new(),
            cores: Vec::new(),
            connections: Vec::new(),
            warnings: Vec::new(),
            unfollowed: Vec::new(),
            stages: Stages::default(),
        })
    }

    pub(super) fn build(mut self) -> Result<Simulation> {
        let link = (self.kind.build)(&mut self)?;
        // A link checks some values only as it allocates.
        link.worker()?;
        let mut warnings = self.warnings;
        let keys = self.params.keys().filter(|key| self.settings.iter().all(|setting| setting.key != *key));
        let roles = self.study.cores()?.keys().filter(|role| self.cores.iter().all(|core| core.role() != *role));
        warnings.extend(keys.chain(roles).map(|key| format!("`{key}` is ignored, as this study has no use for it")));
        for core in &self.cores {
            warnings.extend(core.signature().warnings.iter().map(|warning| format!("{}: {warning}", core.role())));
        }
        Ok(Simulation {
            kind: self.kind,
            link,
            receivers: self.receivers,
            settings: self.settings,
            attachments: self.attachments,
            cores: self.cores,
            wires: role_wires(&self.connections),
            warnings,
            unfollowed: self.unfollowed,
            stages: self.stages,
            sweep: self.study.sweep()?,
        })
    }

    /// The receivers to run, in the order of their outcomes. `all` goes with [`LinkKind::all_receivers`].
    pub(crate) fn receivers<T: Copy>(&self, all: &[T]) -> Vec<T> {
        let find = |name: &&str| self.kind.all_receivers().zip(all).find(|(known, _)| known == name).map(|(_, r)| *r);
        self.receivers.iter().filter_map(find).collect()
    }

    /// Whether the study has a design for a role. A link need not use every role.
    pub(crate) fn has_core(&self, role: &str) -> bool {
        self.study.fills(role)
    }

    /// The core in a role, and what `inspect` takes from its model: sizes, pilots and the like.
    pub(crate) fn core<M: CoreModel + 'static, T>(
        &mut self,
        role: &'static str,
        inspect: fn(&M) -> T,
    ) -> Result<(Core, T)> {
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
    pub(crate) fn error(&self, key: &str, cause: impl Display) -> Error {
        match self.study.cores() {
            Ok(cores) if self.kind.roles.iter().any(|role| role.name == key) => cores.error(key, cause),
            _ => self.params.error(key, cause),
        }
    }

    /// Tells the user of something that works but is probably not meant.
    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.warnings.push(warning.to_string());
    }

    /// Notes that `fixed` does something else than a key says, if the study sets that key. `is_usual` is for a value
    /// that asks nothing of `fixed`, such as a default that a resolved study spells out.
    pub(crate) fn unfollowed(&mut self, key: &'static str, is_usual: bool, help: impl Display) {
        if self.has(key) {
            let cause = format!("`fixed` cannot follow this `{key}`, so word lengths cannot be found for it");
            let refusal = (!is_usual).then(|| self.params.error(key, cause).help(help.to_string()));
            self.unfollowed.push(Unfollowed { key, refusal });
        }
    }

    fn record(&mut self, key: &'static str, value: impl Into<Value>) {
        assert!(self.kind.keys.iter().any(|(known, _)| *known == key), "`{key}` is not among the link's keys");
        let source = if self.has(key) { Source::Study } else { Source::Default };
        self.settings.push(Setting { key, value: value.into(), source });
    }

    /// A whole number within `range`.
    pub(crate) fn count(&mut self, key: &'static str, range: RangeInclusive<usize>, default: usize) -> Result<usize> {
        let count = self.params.count(key, range)?.unwrap_or(default);
        self.record(key, count as i64);
        Ok(count)
    }

    /// A number within `range`.
    pub(crate) fn number(&mut self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
        let number = self.params.number(key, range)?.unwrap_or(default);
        self.record(key, number);
        Ok(number)
    }

    /// The same, which may be written as a fraction.
    pub(crate) fn ratio(&mut self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
        let ratio = self.params.ratio(key, range)?.unwrap_or(default);
        self.record(key, ratio);
        Ok(ratio)
    }

    /// Shows in a starter file what a key that is not set comes to, where a design decides that.
    pub(crate) fn show(&mut self, key: &'static str, value: impl Into<Value>) {
        if !self.has(key) {
            self.settings.push(Setting { key, value: value.into(), source: Source::Design });
        }
    }

    /// One of several names. The first is the default.
    pub(crate) fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let named: Vec<_> = choices.iter().map(|choice| (choice.0, choice)).collect();
        let &(name, value) = self.params.choice(key, &named)?.unwrap_or(&choices[0]);
        self.record(key, name);
        Ok(value)
    }

    /// Integers, as in `"-150..-1, 1..150"`.
    pub(crate) fn list(&mut self, key: &'static str, default: Vec<i64>) -> Result<Vec<i64>> {
        let list = self.params.list(key, MAX_LIST)?.unwrap_or(default);
        self.record(key, format_list(&list));
        Ok(list)
    }

    /// An array of numbers within `range`, if the key is set.
    pub(crate) fn numbers(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<Option<Vec<f64>>> {
        Ok(self.params.numbers(key, range)?.inspect(|numbers| self.record(key, numbers.clone())))
    }

    /// Whether the study sets a key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.params.has(key)
    }

    /// Whether a key is set to a file, and not to a number or the name of something built in.
    pub(crate) fn names_file(&self, key: &str) -> bool {
        let named = self.params.text(key).ok().flatten().zip(self.params.file(key).ok().flatten());
        named.is_some_and(|(text, path)| text.contains(['.', '/', '\\']) || path.is_file())
    }

    /// The path and the complex values of a one-channel sample file, if the key names one.
    pub(crate) fn samples(&mut self, key: &'static str) -> Result<Option<(PathBuf, Vec<Complex64>)>> {
        let file = self.params.file(key)?.zip(self.params.samples(key, 1)?);
        file.iter().try_for_each(|(_, samples)| self.attach(key, samples_to_csv(samples, 1)))?;
        Ok(file)
    }

    /// The real numbers of a file with these columns, row after row, if the key names one.
    pub(crate) fn table(&mut self, key: &'static str, columns: &[&str]) -> Result<Option<Vec<f64>>> {
        let Some(table) = self.params.reals(key, columns)? else { return Ok(None) };
        let rows = table.chunks(columns.len()).map(|row| Vec::from_iter(row.iter().map(f64::to_string)).join(","));
        self.attach(key, std::iter::once(columns.join(",")).chain(rows).map(|line| line + "\n").collect())?;
        Ok(Some(table))
    }

    /// Records a key that names a file, and what the file holds.
    fn attach(&mut self, key: &'static str, text: String) -> Result<()> {
        self.attachments.push((key.to_owned(), text));
        self.record(key, self.params.text(key)?.unwrap_or_default());
        Ok(())
    }
}
