use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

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
    /// The key path and the origin of each value that the text does not hold, oldest first.
    overrides: Vec<(Vec<String>, Origin)>,
}

/// Where a value that was laid over a document comes from.
#[derive(Debug, Clone)]
enum Origin {
    /// The text of a `--set`.
    CommandLine(String),
    /// A key of another document.
    Key(Arc<Document>, Vec<String>),
}

fn owned(path: &[&str]) -> Vec<String> {
    path.iter().map(|key| (*key).to_owned()).collect()
}

fn joined<'a>(start: &'a [String], rest: &[&'a str]) -> Vec<&'a str> {
    start.iter().map(String::as_str).chain(rest.iter().copied()).collect()
}

/// The table at `path`, made if need be. The error is the key that holds something else.
fn table_at<'t, 'k>(mut table: &'t mut Table, path: &[&'k str]) -> Result<&'t mut Table, &'k str> {
    for (depth, name) in path.iter().enumerate() {
        let entry = table.entry(*name).or_insert_with(|| Table::new().into());
        // `signal = "s2.5"` is short for `signal = { format = "s2.5" }`.
        if depth > 0 && path[depth - 1] == "formats" && entry.is_str() {
            *entry = Table::from_iter([("format".to_owned(), entry.clone())]).into();
        }
        table = entry.as_table_mut().ok_or(*name)?;
    }
    Ok(table)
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
        let path: Vec<&str> = key.split('.').map(str::trim).collect();
        let (last, tables) = path.split_last().expect("split gives at least one part");
        let table = table_at(&mut self.root, tables).map_err(|name| refuse(&format!("`{name}` is not a table")))?;
        table.insert((*last).to_owned(), text.trim().parse().unwrap_or_else(|_| Value::from(text.trim())));
        self.overrides.push((owned(&path), Origin::CommandLine(assignment.to_owned())));
        Ok(())
    }

    /// An empty document whose errors point at the key `path` of `parent`.
    pub(crate) fn within(parent: &Arc<Self>, path: &[&str]) -> Self {
        let overrides = vec![(Vec::new(), Origin::Key(Arc::clone(parent), owned(path)))];
        Self {
            name: parent.name.clone(),
            text: String::new(),
            folder: parent.folder.clone(),
            root: Table::new(),
            overrides,
        }
    }

    /// The value at `path`.
    pub(crate) fn get(&self, path: &[&str]) -> Option<&Value> {
        let (first, rest) = path.split_first()?;
        rest.iter().try_fold(self.root.get(*first)?, |value, key| value.get(key))
    }

    /// Sets a value that no file holds. Where a key above it is no table, that stays for its reader to refuse.
    pub(crate) fn insert(&mut self, path: &[&str], value: Value) {
        let (last, tables) = path.split_last().expect("a path has a key");
        if let Ok(table) = table_at(&mut self.root, tables) {
            table.insert((*last).to_owned(), value);
        }
    }

    /// Lays the value at `from` in `source`, if it has one, over that at `path`. Tables are merged key by key.
    pub(crate) fn overlay(&mut self, path: &[&str], source: &Arc<Self>, from: &[&str]) {
        match source.get(from) {
            Some(Value::Table(table)) if self.get(path).is_some() => {
                for key in table.keys() {
                    self.overlay(&[path, &[key]].concat(), source, &[from, &[key]].concat());
                }
            }
            Some(value) => {
                self.insert(path, value.clone());
                self.point(path, source, from);
            }
            None => {}
        }
    }

    /// Makes errors about `path` point at `from` in `source`.
    pub(crate) fn point(&mut self, path: &[&str], source: &Arc<Self>, from: &[&str]) {
        self.overrides.push((owned(path), Origin::Key(Arc::clone(source), owned(from))));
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

    /// The document as it would be without the `--set`s within any table called `table`, if there are some.
    pub(crate) fn before_overrides_of(&self, table: &str) -> Option<Self> {
        let (undone, kept): (Vec<_>, Vec<_>) =
            self.overrides.iter().partition(|(path, _)| path.iter().any(|key| key == table));
        if undone.is_empty() {
            return None;
        }
        let mut document = Self { folder: self.folder.clone(), ..Self::parse(&self.name, &self.text).ok()? };
        for (_, origin) in kept {
            let Origin::CommandLine(assignment) = origin else { return None };
            document.set(assignment).ok()?;
        }
        Some(document)
    }

    /// Whether the value at `path` was laid over the file's own.
    pub(crate) fn is_overridden(&self, path: &[&str]) -> bool {
        self.override_of(path).is_some()
    }

    /// The latest override that sets `path` or a table above it, and the rest of the path below that.
    fn override_of<'p>(&self, path: &'p [&'p str]) -> Option<(&Origin, &'p [&'p str])> {
        let covers = |set: &[String]| set.len() <= path.len() && set.iter().zip(path).all(|(a, b)| a == b);
        self.overrides.iter().rev().find(|(set, _)| covers(set)).map(|(set, origin)| (origin, &path[set.len()..]))
    }

    /// A file named at `path`. One named on the command line is looked for in the working directory first.
    pub(super) fn resolve(&self, path: &[&str], file: &str) -> PathBuf {
        match self.override_of(path) {
            Some((Origin::CommandLine(_), _)) if Path::new(file).exists() => file.into(),
            Some((Origin::Key(source, from), rest)) => source.resolve(&joined(from, rest), file),
            _ => self.folder.join(file),
        }
    }

    /// The byte of the file that is byte `at` of the string at `path`, unless escapes hide its line.
    fn offset_within(&self, path: &[&str], at: usize) -> Option<usize> {
        let string = self.get(path)?.as_str()?;
        let root = DeTable::parse(&self.text).ok()?;
        let (first, rest) = path.split_first()?;
        let value = rest.iter().try_fold(root.get_ref().get(*first)?, |value, key| value.get_ref().get(*key))?;
        let start = string.get(..at)?.rfind('\n').map_or(0, |newline| newline + 1);
        let line = string[start..].lines().next().filter(|line| !line.is_empty())?;
        let earlier = string[..start].matches(line).count();
        let (found, _) = self.text[value.span()].match_indices(line).nth(earlier)?;
        Some(value.span().start + found + at - start)
    }

    /// Where byte `at` of the string at `path` is. Failing that, the place of its key, and the line within the string.
    pub(super) fn place_within(&self, path: &[&str], at: usize) -> Place {
        match (self.override_of(path), self.offset_within(path, at)) {
            (Some((Origin::Key(source, from), rest)), _) => source.place_within(&joined(from, rest), at),
            (None, Some(offset)) => Place::in_text(&self.name, &self.text, offset),
            _ => {
                let string = self.get(path).and_then(Value::as_str).unwrap_or_default();
                Place::in_text(&format!("{}, {}", self.place(path).name, path[path.len() - 1]), string, at)
            }
        }
    }

    /// Where `path` was set, or failing that, the nearest table above it.
    pub(super) fn place(&self, path: &[&str]) -> Place {
        let place_of = |origin: &Origin, rest: &[&str]| match origin {
            Origin::CommandLine(text) => Place::named(format!("{}, --set {text}", self.name)),
            Origin::Key(source, from) => source.place(&joined(from, rest)),
        };
        if let Some((origin, rest)) = self.override_of(path) {
            return place_of(origin, rest);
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
            (Some((_, origin)), _) => place_of(origin, &[]),
            (None, Some(offset)) => Place::in_text(&self.name, &self.text, offset),
            (None, None) => Place::named(&self.name),
        }
    }
}
