//! Cores that are built from other cores.
//!
//! A part's signals and flags appear in the whole as `<part>_<name>`. An input that another part feeds takes that
//! part's format, and so has no name of its own.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Mutex, PoisonError};

use ofdmgen_fixed::Format;

use crate::design::VERSION;
use crate::file::Section;
use crate::formats::Formats;
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Flag, Load, Model, Monitor, Signal, Signature, Stream, model};

/// `<part>_<name>`, for as long as the program runs. Each such name is stored once.
fn qualified(part: &str, name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let (name, mut names) = (format!("{part}_{name}"), NAMES.lock().unwrap_or_else(PoisonError::into_inner));
    names.get(name.as_str()).copied().unwrap_or_else(|| {
        let name = &*name.leak();
        names.insert(name);
        name
    })
}

/// One core within another.
#[derive(Debug, Clone)]
pub struct Part<M: ?Sized> {
    /// The prefix of its signals, flags and modules.
    pub name: &'static str,
    /// Its signals as the whole has them, each after its name in the part.
    signals: Vec<(&'static str, Signal)>,
    /// Its status flags as the whole has them.
    pub flags: Vec<Flag>,
    /// Its model.
    pub model: M,
}

impl<M: Model + ?Sized> Part<M> {
    /// The part's output. Its overflows and flags go to the monitor of the whole.
    pub(crate) fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.watched(monitor, |own| self.model.run(frame, own))
    }

    /// The same from its plain model.
    pub(crate) fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        self.watched(monitor, |own| self.model.run_plain(frame, own))
    }

    fn watched(
        &self,
        monitor: &mut Monitor,
        run: impl FnOnce(&mut Monitor) -> Result<Vec<i128>, Error>,
    ) -> Result<Vec<i128>, Error> {
        let signature = self.model.signature();
        let mut own = monitor.for_part(signature);
        let output = run(&mut own)?;
        for inner in &signature.signals {
            if let Some(outer) = self.signal(inner.name) {
                monitor.record(outer, own.recorded(inner).iter().copied());
            }
        }
        for (name, count) in own.overflows() {
            self.signal(name).into_iter().for_each(|signal| monitor.count(signal, count));
        }
        for (inner, outer) in signature.flags.iter().zip(&self.flags) {
            monitor.flag(outer, own.raised(inner.name) > 0);
        }
        Ok(output)
    }

    /// One of the part's signals, as the whole has it.
    pub(crate) fn signal(&self, name: &str) -> Option<&Signal> {
        self.signals.iter().find(|(inner, _)| *inner == name).map(|(_, signal)| signal)
    }

    /// One of the part's streams, as a port of the whole.
    pub(crate) fn port(&self, stream: &Stream) -> Stream {
        let mut stream = stream.clone();
        for field in &mut stream.fields {
            field.signal = self.signal(field.signal).map_or(field.signal, |signal| signal.name);
        }
        stream
    }

    /// The part's loads, as ports of the whole.
    pub(crate) fn loads(&self) -> impl Iterator<Item = Load> + '_ {
        self.model.signature().loads.iter().map(|load| Load { stream: self.port(&load.stream), ..load.clone() })
    }
}

/// Builds the parts of a design, and gathers their signals.
pub(crate) struct Composer<'a> {
    design: &'a Design,
    section: Section<'a>,
    /// Formats that suit the whole better than a part's own defaults, by the signal's name in the whole.
    pub(crate) defaults: Vec<(&'static str, Format)>,
    pub(crate) params: Section<'a>,
    /// The signals so far. The whole may declare its own between those of its parts.
    pub(crate) formats: Formats<'a>,
}

impl<'a> Composer<'a> {
    pub(crate) fn new<M: CoreModel>(design: &'a Design, keys: &[Key]) -> Result<Self, Error> {
        let section = design.root()?.section("formats")?;
        // Which signals there are is known only once the parts are built, so `finish` checks the names.
        let names: Vec<_> = section.keys().filter(|key| !["rounding", "overflow"].contains(key)).collect();
        let (params, formats) = model::open::<M>(design, keys, &names)?;
        Ok(Self { design, section, defaults: Vec::new(), params, formats })
    }

    /// Adds a part with the given text of `[params]`. `fed` sets the formats of inputs that the whole drives.
    pub(crate) fn add<M: CoreModel>(
        &mut self,
        name: &'static str,
        params: &str,
        fed: &[(&str, Format)],
    ) -> Result<Part<M>, Error> {
        let (rounding, overflow) = (self.formats.rounding, self.formats.overflow);
        let mut text = format!("version = {VERSION}\ncore = \"{}\"\n[params]\n{params}\n[formats]\n", M::NAME);
        let _ = writeln!(text, "rounding = \"{rounding}\"\noverflow = \"{overflow}\"");
        for (signal, format) in fed {
            let _ = writeln!(text, "{signal} = \"{format}\"");
        }
        let build = |text: &str| M::new(&Design::parse(name, text)?).map_err(|error| self.blame(name, error));
        let own = |signal: &&Signal| fed.iter().all(|(name, _)| *name != signal.name);

        // The part is built once to learn its signals, and again with what the design says about them.
        let mut model = build(&text)?;
        let setting = |signal: &Signal| {
            let outer = qualified(name, signal.name);
            let default = self.defaults.iter().find(|(name, _)| *name == outer).map(|(_, format)| format.to_string());
            let mut value = self.section.value(outer).cloned().or_else(|| default.clone().map(Into::into))?;
            if let (Some(table), Some(default)) = (value.as_table_mut(), default) {
                table.entry("format").or_insert(default.into());
            }
            Some(format!("{} = {value}\n", signal.name))
        };
        let settings: String = model.signature().signals.iter().filter(own).filter_map(setting).collect();
        if !settings.is_empty() {
            model = build(&(text + &settings))?;
        }

        let (signature, mut signals) = (model.signature(), Vec::new());
        for signal in signature.signals.iter().filter(own) {
            let (name, index) = (qualified(name, signal.name), self.formats.signals.len());
            let outer = Signal { name, index, explicit: signal.explicit && self.section.has(name), ..*signal };
            self.formats.signals.push(outer);
            signals.push((signal.name, outer));
        }
        self.formats.warnings.extend(signature.warnings.iter().map(|warning| format!("in `{name}`, {warning}")));
        let flags = signature.flags.iter().map(|flag| Flag { name: qualified(name, flag.name), ..*flag }).collect();
        Ok(Part { name, signals, flags, model })
    }

    /// Moves an error from the text of a part to the key of the design that the part's line came from.
    fn blame(&self, part: &str, error: Error) -> Error {
        let key = error.line().and_then(|line| line.split(" = ").next()).unwrap_or_default();
        let place = match qualified(part, key) {
            signal if self.section.has(signal) => self.section.error(signal, ""),
            _ if self.params.has(key) => self.params.error(key, ""),
            _ => self.design.error("core", ""),
        };
        error.moved_to(place, &format!("in `{part}`, "))
    }

    /// The signature of the whole, as yet with no loads or flags.
    pub(crate) fn finish<const N: usize>(
        self,
        core: &'static str,
        parameters: (&[Key; N], [toml::Value; N]),
        ports: (Stream, Stream),
    ) -> Result<Signature, Error> {
        let names = self.formats.signals.iter().map(|signal| signal.name);
        self.section.check_keys(&names.chain(["rounding", "overflow"]).collect::<Vec<_>>())?;
        Signature::new(core, self.design, parameters, self.formats, ports)
    }

    /// The signature of parts in a row, with all their loads and flags.
    pub(crate) fn finish_chain<const N: usize>(
        self,
        core: &'static str,
        parameters: (&[Key; N], [toml::Value; N]),
        parts: &[&Part<dyn Model>],
    ) -> Result<Signature, Error> {
        let (first, last) = (parts[0], parts[parts.len() - 1]);
        let ports = (first.port(&first.model.signature().input), last.port(&last.model.signature().output));
        let mut signature = self.finish(core, parameters, ports)?;
        signature.loads = parts.iter().flat_map(|part| part.loads()).collect();
        signature.flags = parts.iter().flat_map(|part| part.flags.clone()).collect();
        let leads = parts.iter().map(|part| part.model.signature().cut_through.map(|through| through.lead));
        signature.cut_through = leads.sum::<Option<usize>>().map(CutThrough::after);
        Ok(signature)
    }
}

/// Passes a frame of the whole through parts in a row. `step` is [`Part::run`] or the part's reference.
pub(crate) fn through_chain<T: Copy>(
    signature: &Signature,
    parts: &[&Part<dyn Model>],
    frame: &[T],
    mut step: impl FnMut(&Part<dyn Model>, &[T]) -> Result<Vec<T>, Error>,
) -> Result<Vec<T>, Error> {
    let (data, loads) = signature.split(frame)?;
    let mut loads = loads.into_iter();
    parts.iter().try_fold(data.to_vec(), |mut frame, part| {
        frame.extend(loads.by_ref().take(part.model.signature().loads.len()).flatten());
        step(part, &frame)
    })
}
