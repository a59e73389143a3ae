//! The key `beats` of a core that takes frames as they come. Its value is the lengths that frames have in turn, of which
//! there are none if `tlast` alone ends them.

use crate::file::{self, Section};
use crate::signature::Key;
use crate::{Error, Lengths, Stream};

pub(super) const KEY: Key = ("beats", "in an input frame: a number, a list that frames take in turn, or any");
pub(super) const MAX_BEATS: usize = 1 << 20;
/// The length for which timing is stated, where frames may have any.
pub(super) const TYPICAL_BEATS: usize = 16;
const ANY: &str = "any";

pub(super) fn given(params: &Section<'_>) -> Result<Option<Vec<usize>>, Error> {
    match params.value(KEY.0).and_then(toml::Value::as_str) {
        Some(text) if text.eq_ignore_ascii_case(ANY) => Ok(Some(Vec::new())),
        _ => params.counts(KEY.0, 1..=MAX_BEATS),
    }
}

pub(super) fn of(stream: &Stream) -> Vec<usize> {
    if stream.lengths == Lengths::Any { Vec::new() } else { stream.pattern().to_vec() }
}

pub(super) fn value(lengths: &[usize]) -> toml::Value {
    if lengths.is_empty() { ANY.into() } else { file::counts(lengths) }
}

/// The stream with these lengths. With none, it keeps its own as the typical one.
pub(super) fn applied(stream: Stream, lengths: &[usize]) -> Stream {
    if lengths.is_empty() { Stream { lengths: Lengths::Any, ..stream } } else { stream.with_lengths(lengths) }
}
