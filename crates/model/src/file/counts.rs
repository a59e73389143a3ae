//! Patterns of whole numbers, such as the lengths of frames. `72*6` stands for six times 72.

use std::ops::RangeInclusive;

use toml::Value;

use super::{Section, list};
use crate::Error;

/// The longest pattern. Each entry takes a little logic.
const MAX_PATTERN: usize = 1024;

impl Section<'_> {
    /// A pattern of integers within `range`: a list as for [`Self::list`], whose items may be repeated by `*`.
    pub(crate) fn pattern(&self, key: &str, range: RangeInclusive<i64>) -> Result<Option<Vec<i64>>, Error> {
        let Some(value) = self.value(key) else { return Ok(None) };
        let pattern =
            parse_pattern(value, MAX_PATTERN).map_err(|cause| self.error(key, format!("`{key}`: {cause}")))?;
        match pattern.iter().find(|entry| !range.contains(*entry)) {
            Some(entry) => {
                let (least, most) = range.into_inner();
                Err(self.error(key, format!("`{key}` must be a whole number from {least} to {most}, not {entry}")))
            }
            None => Ok(Some(pattern)),
        }
    }

    /// The same for numbers that are not negative.
    pub(crate) fn counts(&self, key: &str, range: RangeInclusive<usize>) -> Result<Option<Vec<usize>>, Error> {
        let pattern = self.pattern(key, *range.start() as i64..=*range.end() as i64)?;
        Ok(pattern.map(|pattern| pattern.into_iter().map(|entry| entry as usize).collect()))
    }
}

/// One to `max_len` integers, from a list whose items may be repeated by `*`.
pub fn parse_pattern(value: &Value, max_len: usize) -> Result<Vec<i64>, String> {
    let mut pattern = Vec::new();
    for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        let Some(text) = item.as_str() else {
            pattern.extend(list::parse(item, max_len)?);
            continue;
        };
        for part in text.split(',').filter(|part| !part.trim().is_empty()) {
            let (entries, times) = part.split_once('*').unwrap_or((part, "1"));
            let times: usize =
                times.trim().parse().map_err(|_| format!("`{}` is not a repeat such as 72*6", part.trim()))?;
            let entries = list::parse(&entries.into(), max_len)?;
            // One entry too many is enough to refuse it, so a slip of the finger cannot exhaust memory.
            let room = (max_len + 1).saturating_sub(pattern.len());
            pattern.extend(entries.iter().cycle().take(entries.len().saturating_mul(times).min(room)));
        }
    }
    match pattern.len() {
        0 => Err("the list is empty".to_owned()),
        len if len > max_len => Err(format!("the list has more than {max_len} entries")),
        _ => Ok(pattern),
    }
}

/// The text of a pattern, with runs written as repeats.
pub(crate) fn format_counts<T: PartialEq + std::fmt::Display>(pattern: &[T]) -> String {
    let run = |run: &[T]| if run.len() > 1 { format!("{}*{}", run[0], run.len()) } else { run[0].to_string() };
    Vec::from_iter(pattern.chunk_by(T::eq).map(run)).join(", ")
}

/// A whole number, as a file holds it.
pub(crate) fn count(number: usize) -> Value {
    (number as i64).into()
}

/// A pattern, as a file holds it.
pub(crate) fn counts(pattern: &[usize]) -> Value {
    match pattern {
        [only] => count(*only),
        _ => format_counts(pattern).into(),
    }
}
