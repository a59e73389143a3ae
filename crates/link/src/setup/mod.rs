//! What a link is built from. Whatever it reads here is recorded, so it needs no code for files or fingerprints.
//!
//! The links stand on this module, and the studies on both.

mod channel;
mod counted_model;
mod kind;
mod record;
mod stopwatch;
mod subsystem;
mod system_parts;

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_model::file::{Section, format_list, samples_to_csv};
use ofdmgen_model::{CoreModel, Design, Error, Model};
use ofdmgen_phy::ensure;
use toml::Value;

use crate::Result;
use crate::runner::Link;
pub(crate) use channel::{DELAYS_KEY, POWERS_KEY, PROFILE_KEY};
pub use counted_model::CountedModel;
pub(crate) use counted_model::Evaluation;
pub(crate) use kind::VERSION;
pub use kind::{FIXED, LinkKind, Preset, Role};
pub(crate) use record::{Record, Setting, Source, Unfollowed};
pub(crate) use stopwatch::{Stages, Stopwatch};
pub use subsystem::RoleWire;
pub(crate) use subsystem::{Subsystem, Wire, Wiring, role_wires};
pub(crate) use system_parts::{load_port, part_of};

const MAX_LIST: usize = 1 << 16;

/// Gets a role's name and its model, and returns the model that the link is to run.
pub type Wrap<'a> = &'a dyn Fn(&'static str, Arc<dyn Model>) -> Arc<dyn Model>;

/// What a [`Setup`] reads.
pub(crate) trait StudyFile {
    /// The table `[params]`.
    fn params(&self) -> Result<Section<'_>>;

    /// The table `[cores]`.
    fn cores(&self) -> Result<Section<'_>>;

    /// Whether there is a design for a role.
    fn fills(&self, role: &str) -> bool;

    /// That design.
    fn design_in(&self, role: &str) -> Result<Design>;
}

/// A study's parameters, cores and receivers, as its link reads them.
pub(crate) struct Setup<'a> {
    study: &'a dyn StudyFile,
    kind: &'static LinkKind,
    params: Section<'a>,
    wrap: Wrap<'a>,
    record: Record,
}

impl<'a> Setup<'a> {
    pub(crate) fn new(
        study: &'a dyn StudyFile,
        kind: &'static LinkKind,
        wanted: &[&str],
        wrap: Wrap<'a>,
    ) -> Result<Self> {
        let params = study.params()?;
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
        Ok(Self { study, kind, params, wrap, record: Record { receivers, ..Record::default() } })
    }

    /// The link, and all that it has read.
    pub(crate) fn build(mut self) -> Result<(Box<dyn Link>, Record)> {
        let link = (self.kind.build)(&mut self)?;
        // A link checks some values only as it allocates.
        link.worker()?;
        let Record { settings, cores, warnings, .. } = &mut self.record;
        let keys = self.params.keys().filter(|key| settings.iter().all(|setting| setting.key != *key));
        let roles = self.study.cores()?.keys().filter(|role| cores.iter().all(|core| core.role() != *role));
        warnings.extend(keys.chain(roles).map(|key| format!("`{key}` is ignored, as this study has no use for it")));
        for core in cores {
            warnings.extend(core.signature().warnings.iter().map(|warning| format!("{}: {warning}", core.role())));
        }
        Ok((link, self.record))
    }

    /// The receivers to run, in the order of their outcomes. `all` goes with [`LinkKind::all_receivers`].
    pub(crate) fn receivers<T: Copy>(&self, all: &[T]) -> Vec<T> {
        let find = |name: &&str| self.kind.all_receivers().zip(all).find(|(known, _)| known == name).map(|(_, r)| *r);
        self.record.receivers.iter().filter_map(find).collect()
    }

    /// Whether the study has a design for a role. A link need not use every role.
    pub(crate) fn has_core(&self, role: &str) -> bool {
        self.study.fills(role)
    }

    /// The design in a role.
    pub(crate) fn design(&self, role: &str) -> Result<Design> {
        self.study.design_in(role)
    }

    /// The core in a role, and what `inspect` takes from its model: sizes, pilots and the like.
    pub(crate) fn core<M: CoreModel + 'static, T>(
        &mut self,
        role: &'static str,
        inspect: fn(&M) -> T,
    ) -> Result<(CountedModel, T)> {
        let model = M::new(&self.study.design_in(role)?)?;
        let facts = inspect(&model);
        let core = CountedModel::new(role, (self.wrap)(role, Arc::new(model)));
        self.record.cores.retain(|core| core.role() != role);
        self.record.cores.push(core.clone());
        Ok((core, facts))
    }

    /// Where the link's workers may record the time that each stage takes.
    pub(crate) fn stages(&self) -> Stages {
        self.record.stages.clone()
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
        self.record.warnings.push(warning.to_string());
    }

    /// Notes that, with this study's cores, `fixed` has the algorithm of a receiver that runs by default.
    pub(crate) fn fixed_follows(&mut self, receiver: &'static str) {
        self.record.unquantised = Some(receiver);
    }

    /// Notes that `fixed` does something else than a key says, if the study sets that key. `is_usual` is for a value
    /// that asks nothing of `fixed`, such as a default that a resolved study spells out.
    pub(crate) fn unfollowed(&mut self, key: &'static str, is_usual: bool, help: impl Display) {
        if self.has(key) {
            let cause = format!("`fixed` cannot follow this `{key}`, so word lengths cannot be found for it");
            let refusal = (!is_usual).then(|| self.params.error(key, cause).help(help.to_string()));
            self.record.unfollowed.push(Unfollowed { key, refusal });
        }
    }

    fn note(&mut self, key: &'static str, value: impl Into<Value>) {
        assert!(self.kind.keys.iter().any(|(known, _)| *known == key), "`{key}` is not among the link's keys");
        let source = if self.has(key) { Source::Study } else { Source::Default };
        self.record.settings.push(Setting { key, value: value.into(), source });
    }

    /// A whole number within `range`.
    pub(crate) fn count(&mut self, key: &'static str, range: RangeInclusive<usize>, default: usize) -> Result<usize> {
        let count = self.params.count(key, range)?.unwrap_or(default);
        self.note(key, count as i64);
        Ok(count)
    }

    /// A number within `range`.
    pub(crate) fn number(&mut self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
        let number = self.params.number(key, range)?.unwrap_or(default);
        self.note(key, number);
        Ok(number)
    }

    /// The same, which may be written as a fraction.
    pub(crate) fn ratio(&mut self, key: &'static str, range: RangeInclusive<f64>, default: f64) -> Result<f64> {
        let ratio = self.params.ratio(key, range)?.unwrap_or(default);
        self.note(key, ratio);
        Ok(ratio)
    }

    /// Shows in a starter file what a key that is not set comes to, where a design decides that.
    pub(crate) fn show(&mut self, key: &'static str, value: impl Into<Value>) {
        if !self.has(key) {
            self.record.settings.push(Setting { key, value: value.into(), source: Source::Design });
        }
    }

    /// One of several names. The first is the default.
    pub(crate) fn choice<T: Copy>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let named: Vec<_> = choices.iter().map(|choice| (choice.0, choice)).collect();
        let &(name, value) = self.params.choice(key, &named)?.unwrap_or(&choices[0]);
        self.note(key, name);
        Ok(value)
    }

    /// Integers, as in `"-150..-1, 1..150"`.
    pub(crate) fn list(&mut self, key: &'static str, default: Vec<i64>) -> Result<Vec<i64>> {
        let list = self.params.list(key, MAX_LIST)?.unwrap_or(default);
        self.note(key, format_list(&list));
        Ok(list)
    }

    /// An array of numbers within `range`, if the key is set.
    pub(crate) fn numbers(&mut self, key: &'static str, range: RangeInclusive<f64>) -> Result<Option<Vec<f64>>> {
        Ok(self.params.numbers(key, range)?.inspect(|numbers| self.note(key, numbers.clone())))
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
        self.record.attachments.push((key.to_owned(), text));
        self.note(key, self.params.text(key)?.unwrap_or_default());
        Ok(())
    }
}
