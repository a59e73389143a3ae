use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use toml::{Table, Value};

use super::{Document, list};
use crate::Error;

/// One table of a [`Document`], with typed access to its keys. A table that the file lacks reads as empty.
#[derive(Debug, Clone)]
pub struct Section<'a> {
    document: &'a Document,
    path: Vec<&'a str>,
    table: Option<&'a Table>,
}

impl<'a> Section<'a> {
    pub(super) fn new(document: &'a Document) -> Self {
        Self { document, path: Vec::new(), table: Some(&document.root) }
    }

    pub(crate) fn value(&self, key: &str) -> Option<&'a Value> {
        self.table?.get(key)
    }

    /// The keys that are set, in the file's order.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.table.into_iter().flat_map(|table| table.keys().map(String::as_str))
    }

    /// Whether `key` is set.
    pub fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    /// Whether `key` is set to a string.
    pub fn is_text(&self, key: &str) -> bool {
        self.value(key).is_some_and(Value::is_str)
    }

    /// An error that points at `key`.
    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        Error::at(self.document.place(&[&self.path[..], &[key]].concat()), cause)
    }

    /// An error that points at byte `at` of the string under `key`.
    pub(crate) fn error_within(&self, key: &str, at: usize, cause: impl Display) -> Error {
        Error::at(self.document.place_within(&[&self.path[..], &[key]].concat(), at), cause)
    }

    /// The error for a required key that is not set.
    pub fn missing(&self, key: &str) -> Error {
        self.error(key, format!("`{key}` is missing{}", self.within()))
    }

    fn within(&self) -> String {
        if self.path.is_empty() { String::new() } else { format!(" in [{}]", self.path.join(".")) }
    }

    /// Refuses any key that is not among `known`.
    pub fn check_keys(&self, known: &[&str]) -> Result<(), Error> {
        match self.keys().find(|key| !known.contains(key)) {
            Some(key) => {
                Err(self.error(key, format!("unknown key `{key}`{}", self.within())).suggest(key, known.to_vec()))
            }
            None => Ok(()),
        }
    }

    fn typed<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let mismatch = |value: &Value| self.error(key, format!("`{key}` must be {expected}, not {value}"));
        self.value(key).map(|value| convert(value).ok_or_else(|| mismatch(value))).transpose()
    }

    /// The table under `key`.
    pub fn section(&self, key: &'a str) -> Result<Self, Error> {
        let table = self.typed(key, "a table", Value::as_table)?;
        Ok(Self { document: self.document, path: [&self.path[..], &[key]].concat(), table })
    }

    /// A string.
    pub fn text(&self, key: &str) -> Result<Option<&'a str>, Error> {
        self.typed(key, "a string", Value::as_str)
    }

    /// `true` or `false`.
    pub fn switch(&self, key: &str) -> Result<Option<bool>, Error> {
        self.typed(key, "true or false", Value::as_bool)
    }

    /// A string, parsed.
    pub fn parsed<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, Error> {
        self.text(key)?.map(|text| text.parse().map_err(|error| self.error(key, error))).transpose()
    }

    /// One of several names, in any case.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>, Error> {
        let find = |text: &str| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
            found.map(|(_, value)| *value).ok_or_else(|| {
                self.error(key, format!("unknown {key} `{text}`")).suggest(text, choices.iter().map(|(name, _)| *name))
            })
        };
        self.text(key)?.map(find).transpose()
    }

    /// A whole number within `range`.
    pub fn count(&self, key: &str, range: RangeInclusive<usize>) -> Result<Option<usize>, Error> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        self.typed(key, &expected, |value| usize::try_from(value.as_integer()?).ok().filter(|n| range.contains(n)))
    }

    /// The same, which may be negative.
    pub(crate) fn integer(&self, key: &str, range: RangeInclusive<i64>) -> Result<Option<i64>, Error> {
        let expected = format!("a whole number from {} to {}", range.start(), range.end());
        self.typed(key, &expected, |value| value.as_integer().filter(|n| range.contains(n)))
    }

    /// A number within `range`.
    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, Error> {
        let expected = format!("a number from {} to {}", range.start(), range.end());
        self.typed(key, &expected, |value| number_in(value, &range))
    }

    /// A number within `range`, which may be written as a fraction such as `"3/4"`.
    pub fn ratio(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>, Error> {
        let expected = format!("a number or a fraction from {} to {}", range.start(), range.end());
        let fraction = |text: &str| {
            let (above, below) = text.split_once('/')?;
            Some(above.trim().parse::<f64>().ok()? / below.trim().parse::<f64>().ok()?).filter(|x| range.contains(x))
        };
        self.typed(key, &expected, |value| value.as_str().map_or_else(|| number_in(value, &range), fraction))
    }

    /// An array of numbers within `range`, or a single one.
    pub fn numbers(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<Vec<f64>>, Error> {
        let expected = format!("an array of numbers from {} to {}", range.start(), range.end());
        self.typed(key, &expected, |value| {
            let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            items.iter().map(|item| number_in(item, &range)).collect()
        })
    }

    /// One to `max_len` integers, from a string such as `"-3..4, 9"`, an array or a single integer.
    pub fn list(&self, key: &str, max_len: usize) -> Result<Option<Vec<i64>>, Error> {
        let parse = |value| list::parse(value, max_len).map_err(|cause| self.error(key, format!("`{key}`: {cause}")));
        self.value(key).map(parse).transpose()
    }

    /// The path of a file, relative to the document.
    pub fn file(&self, key: &str) -> Result<Option<PathBuf>, Error> {
        Ok(self.text(key)?.map(|file| self.document.resolve(&[&self.path[..], &[key]].concat(), file)))
    }
}

fn number_in(value: &Value, range: &RangeInclusive<f64>) -> Option<f64> {
    value.as_float().or(value.as_integer().map(|n| n as f64)).filter(|x| range.contains(x))
}
