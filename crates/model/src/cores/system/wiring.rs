//! What a system's file says: its parts, and what feeds each.

use std::fmt::Display;
use std::path::PathBuf;

use toml::{Table, Value};

use crate::file::Section;
use crate::{Design, Error, presets};

/// In `from` and `loads`, the system's own input.
pub(super) const INPUT: &str = "input";
const PART_KEYS: [&str; 9] = ["design", "core", "from", "loads", "params", "formats", "parts", "output", "outputs"];
/// The keys of a part that go to its design.
const DESIGN_KEYS: [&str; 5] = ["params", "formats", "parts", "output", "outputs"];

/// `PART`, `PART.OUTPUT`, `input` or `input.NAME`, and the key that says so.
#[derive(Clone)]
pub(super) struct Endpoint<'a> {
    pub(super) part: &'a str,
    pub(super) port: Option<&'a str>,
    key: (Section<'a>, &'a str),
}

impl<'a> Endpoint<'a> {
    fn new(text: &'a str, section: &Section<'a>, key: &'a str) -> Self {
        let (part, port) = text.split_once('.').map_or((text, None), |(part, port)| (part, Some(port)));
        Self { part, port, key: (section.clone(), key) }
    }

    /// Those that the keys of a table name.
    fn table(section: &Section<'a>) -> Result<Vec<(&'a str, Self)>, Error> {
        let entry = |key| Ok((key, Self::new(section.text(key)?.unwrap_or_default(), section, key)));
        section.keys().map(entry).collect()
    }

    pub(super) fn error(&self, cause: impl Display) -> Error {
        self.key.0.error(self.key.1, cause)
    }

    fn value(&self) -> Value {
        self.port.map_or(self.part.to_owned(), |port| format!("{}.{port}", self.part)).into()
    }
}

fn table_of(entries: &[(&str, Endpoint<'_>)]) -> Option<Value> {
    let table = Table::from_iter(entries.iter().map(|(key, endpoint)| ((*key).to_owned(), endpoint.value())));
    (!table.is_empty()).then(|| table.into())
}

/// Refuses a name that could not be a part of a name in the HDL.
fn check_name(name: &str, what: &str, error: impl Fn(String) -> Error) -> Result<(), Error> {
    let is_word = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric());
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.split('_').all(is_word) {
        return Ok(());
    }
    let error = error(format!("`{}` cannot name {what}", name.escape_debug()));
    Err(error.help("start with a letter, and go on with letters, digits and single underscores"))
}

/// One table of `[parts]`.
pub(super) struct PartTable<'a> {
    pub(super) name: &'a str,
    pub(super) section: Section<'a>,
    pub(super) from: Vec<Endpoint<'a>>,
    pub(super) loads: Vec<(&'a str, Endpoint<'a>)>,
}

impl<'a> PartTable<'a> {
    fn read(parts: &Section<'a>, name: &'a str, above: &'a str) -> Result<Self, Error> {
        check_name(name, "a part", |cause| parts.error(name, cause))?;
        if name.eq_ignore_ascii_case(INPUT) {
            return Err(parts.error(name, "`input` stands for the system's own input, so no part can have that name"));
        }
        let section = parts.section(name)?;
        section.check_keys(&PART_KEYS)?;
        let texts = match section.value("from") {
            None => Some(vec![above]),
            Some(Value::Array(items)) if !items.is_empty() => items.iter().map(Value::as_str).collect(),
            Some(value) => value.as_str().map(|text| vec![text]),
        };
        let texts =
            texts.ok_or_else(|| section.error("from", "`from` must name a part, or for a join a list of them"))?;
        let from = texts.into_iter().map(|text| Endpoint::new(text, &section, "from")).collect();
        Ok(Self { name, from, loads: Endpoint::table(&section.section("loads")?)?, section })
    }

    fn endpoints(&self) -> impl Iterator<Item = &Endpoint<'a>> {
        self.from.iter().chain(self.loads.iter().map(|(_, endpoint)| endpoint))
    }

    /// The part's design, and the file that it stands on.
    pub(super) fn design(&self, system: &Design) -> Result<(Design, Option<PathBuf>), Error> {
        let section = &self.section;
        let own = |key| ["parts", self.name, key];
        let (mut design, file) = match (section.text("design")?, section.file("design")?, section.has("core")) {
            (Some(name), Some(path), false) => {
                let presets = presets();
                let found = Design::find(&path, name, &presets)?.ok_or_else(|| {
                    let error = section.error("design", format!("`{name}` is neither a file nor a preset of a design"));
                    if name.contains(['.', '/']) {
                        error
                    } else {
                        error.suggest(name, presets.iter().map(|preset| &*preset.name))
                    }
                })?;
                (found, path.canonicalize().ok())
            }
            (None, _, true) => (system.blank_part(&["parts", self.name]), None),
            (None, _, false) => {
                let cause =
                    format!("the part `{}` needs a `design`, which is a preset or a file, or a `core`", self.name);
                return Err(section.error("core", cause));
            }
            _ => return Err(section.error("core", "a part has a `design` or a `core`, not both")),
        };
        for key in DESIGN_KEYS.into_iter().chain(["core"]) {
            design.overlay(&[key], system, &own(key));
        }
        // Errors about its wiring point at the system's file, whatever the part stands on.
        design.point(&["from"], system, &own("from"));
        Ok((design, file))
    }

    /// `from` and `loads`, resolved.
    pub(super) fn keys(&self) -> Vec<(&'static str, Value)> {
        let from = match &self.from[..] {
            [only] => only.value(),
            several => several.iter().map(Endpoint::value).collect::<Vec<_>>().into(),
        };
        std::iter::once(("from", from)).chain(table_of(&self.loads).map(|loads| ("loads", loads))).collect()
    }
}

/// The parts of a system as the file lists them, and its outputs.
pub(super) struct Wiring<'a> {
    pub(super) parts: Vec<PartTable<'a>>,
    /// `m_axis` first, under the name `out0`.
    pub(super) outputs: Vec<(&'a str, Endpoint<'a>)>,
}

impl<'a> Wiring<'a> {
    pub(super) fn read(design: &'a Design) -> Result<Self, Error> {
        let root = design.root()?;
        if let Some(key) = root.section("params")?.keys().next() {
            let error = root.section("params")?.error(key, "a system has no parameters of its own");
            return Err(error.help(format!("set those of a part, as in parts.NAME.params.{key}")));
        }
        let tables = root.section("parts")?;
        let mut parts: Vec<PartTable<'a>> = Vec::new();
        for name in tables.keys() {
            parts.push(PartTable::read(&tables, name, parts.last().map_or(INPUT, |above| above.name))?);
        }
        let no_parts = || root.error("parts", "a system needs a part").help("add a table such as [parts.transform]");
        let last = parts.last().ok_or_else(no_parts)?.name;
        let mut outputs = vec![("out0", Endpoint::new(root.text("output")?.unwrap_or(last), &root, "output"))];
        outputs.extend(Endpoint::table(&root.section("outputs")?)?);
        let wiring = Self { parts, outputs };
        wiring.check_endpoints()?;
        Ok(wiring)
    }

    fn check_endpoints(&self) -> Result<(), Error> {
        let names = || self.parts.iter().map(|part| part.name);
        for (name, output) in &self.outputs {
            check_name(name, "an output", |cause| output.error(cause))?;
            if output.part == INPUT {
                return Err(output.error("an output comes from a part").help("a `fifo` passes the input on unchanged"));
            }
        }
        let outputs = self.outputs.iter().map(|(_, endpoint)| endpoint);
        for endpoint in self.parts.iter().flat_map(PartTable::endpoints).chain(outputs) {
            if endpoint.part == INPUT {
                endpoint.port.map_or(Ok(()), |name| check_name(name, "an input", |cause| endpoint.error(cause)))?;
            } else if !names().any(|name| name == endpoint.part) {
                let error = endpoint.error(format!("there is no part `{}`", endpoint.part));
                return Err(error.suggest(endpoint.part, names().chain([INPUT])));
            }
        }
        Ok(())
    }

    /// The names of the inputs beside `s_axis`.
    pub(super) fn further_inputs(&self) -> Vec<String> {
        let endpoints = self.parts.iter().flat_map(PartTable::endpoints).filter(|endpoint| endpoint.part == INPUT);
        endpoints.filter_map(|endpoint| endpoint.port.map(str::to_owned)).collect()
    }

    /// The parts in the file's order, but each after all that feed it.
    pub(super) fn in_order(&self) -> Result<Vec<&PartTable<'a>>, Error> {
        let mut order: Vec<&PartTable<'a>> = Vec::new();
        loop {
            let is_placed = |name: &str| name == INPUT || order.iter().any(|part| part.name == name);
            let awaited =
                |part: &'_ PartTable<'a>| part.endpoints().find(|endpoint| !is_placed(endpoint.part)).cloned();
            let mut left = self.parts.iter().filter(|part| !is_placed(part.name));
            if let Some(ready) = left.clone().find(|part| awaited(part).is_none()) {
                order.push(ready);
                continue;
            }
            let Some(start) = left.next() else { return Ok(order) };
            // Every part that is left waits for another, so going upstream must come round.
            let mut path = vec![start.name];
            loop {
                let part = self.parts.iter().find(|part| part.name == path[0]).expect("the names have been checked");
                let endpoint = awaited(part).expect("it is not ready");
                if let Some(end) = path.iter().position(|name| *name == endpoint.part) {
                    let cause = format!("the parts form a loop: {} -> {}", endpoint.part, path[..=end].join(" -> "));
                    return Err(endpoint.error(cause).help("a part with no `from` reads the part above it"));
                }
                path.insert(0, endpoint.part);
            }
        }
    }

    /// `output` and `outputs`, resolved.
    pub(super) fn keys(&self) -> Vec<(&'static str, Value)> {
        let further = table_of(&self.outputs[1..]).map(|outputs| ("outputs", outputs));
        std::iter::once(("output", self.outputs[0].1.value())).chain(further).collect()
    }
}
