use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use toml::de::DeTable;
use toml::{Table, Value};

use super::Section;
use crate::error::{Error, Place};

/// Far above any real design, and small enough to refuse a capture given by mistake.
const MAX_BYTES: u64 = 1 << 20;

/// A parsed file that remembers where each value came from.
#[derive(Debug, Clone)]
pub struct Document {
    pub(crate) name: String,
    text: String,
    folder: PathBuf,
    pub(super) root: Table,
    /// The key path and the text of each override, oldest first.
    overrides: Vec<(Vec<String>, String)>,
}

impl Document {
    /// Parses `text`. `name` stands for it in messages, and relative paths start at the working directory.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let root = text.parse().map_err(|error: toml::de::Error| {
            let place = error.span().map_or_else(|| Place::named(name), |span| Place::in_text(name, text, span.start));
            Error::at(place, format!("this is not valid TOML: {}", error.message().trim()))
        })?;
        Ok(Self { name: name.to_owned(), text: text.to_owned(), folder: PathBuf::new(), root, overrides: Vec::new() })
    }

    /// Reads a file. Relative paths in it start at its folder.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let refuse = |cause: String| Error::at(Place::named(&name), cause);
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| refuse(format!("cannot be read: {error}")))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(refuse("is larger than 1 MiB, the limit for a TOML file".to_owned()));
        }
        let text = ofdmgen_samples::decode_text(&bytes).map_err(refuse)?;
        Ok(Self { folder: path.parent().map(Path::to_owned).unwrap_or_default(), ..Self::parse(&name, &text)? })
    }

    /// Applies `table.key=value`. The value is read as TOML, or else as a string.
    pub fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let refuse = |cause: &str| Error::at(Place::named(format!("--set {assignment}")), cause);
        let (key, text) = assignment.split_once('=').ok_or_else(|| refuse("expected table.key=value"))?;
        let path: Vec<String> = key.split('.').map(|part| part.trim().to_owned()).collect();
        let (last, tables) = path.split_last().expect("split gives at least one part");
        let mut table = &mut self.root;
        for (depth, name) in tables.iter().enumerate() {
            let entry = table.entry(name).or_insert_with(|| Table::new().into());
            // `signal = "s2.5"` is short for `signal = { format = "s2.5" }`.
            if depth == 1 && path[0] == "formats" && entry.is_str() {
                *entry = Table::from_iter([("format".to_owned(), entry.clone())]).into();
            }
            table = entry.as_table_mut().ok_or_else(|| refuse(&format!("`{name}` is not a table")))?;
        }
        table.insert(last.clone(), text.trim().parse().unwrap_or_else(|_| Value::from(text.trim())));
        self.overrides.push((path, assignment.to_owned()));
        Ok(())
    }

    /// The keys above the first table.
    pub fn root(&self) -> Section<'_> {
        Section::new(self)
    }

    /// Checks that the file says `version = current`.
    pub fn check_version(&self, current: i64) -> Result<(), Error> {
        let root = self.root();
        match root.value("version") {
            Some(Value::Integer(version)) if *version == current => Ok(()),
            Some(Value::Integer(version)) if *version > current => Err(root
                .error(
                    "version",
                    format!("version {version} is newer than this ofdmgen, which reads version {current}"),
                )
                .help("install a later ofdmgen")),
            Some(_) => Err(root.error("version", format!("`version` must be {current}"))),
            None => Err(root.missing("version").help(format!("start the file with `version = {current}`"))),
        }
    }

    /// The document as it would be without the overrides within `table`, if there are any.
    pub(crate) fn before_overrides_of(&self, table: &str) -> Option<Self> {
        let (undone, kept): (Vec<_>, Vec<_>) = self.overrides.iter().partition(|(path, _)| path[0] == table);
        if undone.is_empty() {
            return None;
        }
        let mut document = Self { folder: self.folder.clone(), ..Self::parse(&self.name, &self.text).ok()? };
        kept.iter().try_for_each(|(_, assignment)| document.set(assignment)).ok()?;
        Some(document)
    }

    /// The latest override that sets `path` or a table above it.
    pub(crate) fn override_of(&self, path: &[&str]) -> Option<&str> {
        let covers = |set: &[String]| set.len() <= path.len() && set.iter().zip(path).all(|(a, b)| a == b);
        self.overrides.iter().rev().find(|(set, _)| covers(set)).map(|(_, text)| text.as_str())
    }

    /// A file named at `path`. One named on the command line is looked for in the working directory first.
    pub(super) fn resolve(&self, path: &[&str], file: &str) -> PathBuf {
        if self.override_of(path).is_some() && Path::new(file).exists() { file.into() } else { self.folder.join(file) }
    }

    /// Where `path` was set, or failing that, the nearest table above it.
    pub(super) fn place(&self, path: &[&str]) -> Place {
        let on_command_line = |text: &str| Place::named(format!("{}, --set {text}", self.name));
        if let Some(text) = self.override_of(path) {
            return on_command_line(text);
        }
        let (mut offset, mut depth) = (None, 0);
        let parsed = DeTable::parse(&self.text).ok();
        let mut table = parsed.as_ref().map(|root| root.get_ref());
        for name in path {
            let Some((key, value)) = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name)) else {
                break;
            };
            (offset, depth, table) = (Some(key.span().start), depth + 1, value.get_ref().as_table());
        }
        // A table that exists only because an override reaches through it.
        let creates = |set: &[String]| set.len() > path.len() && set.iter().zip(path).all(|(a, b)| a == b);
        match (self.overrides.iter().find(|(set, _)| depth < path.len() && creates(set)), offset) {
            (Some((_, text)), _) => on_command_line(text),
            (None, Some(offset)) => Place::in_text(&self.name, &self.text, offset),
            (None, None) => Place::named(&self.name),
        }
    }
}
