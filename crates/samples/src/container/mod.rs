//! Files that hold other files. Nothing is unpacked under its own name, and nothing large into memory.

mod npz;
pub(crate) mod tar;
mod workbook;
pub(crate) mod zip;

use crate::error::{Fault, listed, quoted};
use crate::remedy::Remedy;

/// The place in `names` of the `wanted` sheet or recording, or else of the only one.
fn choose(kind: &str, names: &[&str], wanted: Option<&str>) -> Result<usize, Fault> {
    let cause = match (wanted, names) {
        (_, []) => return Err(Fault::new(format!("the file holds no {kind}"))),
        (None, [_]) => return Ok(0),
        (None, _) => format!("the file holds several {kind}s"),
        (Some(wanted), _) => match names.iter().position(|name| name.trim() == wanted.trim()) {
            Some(index) => return Ok(index),
            None => format!("no {kind} is named {}", quoted(wanted)),
        },
    };
    Err(Fault::new(cause).with(Remedy::Variable(listed(names))))
}

/// The name of a recording's samples in an archive, given that of its metadata.
fn data_member(meta: &str) -> String {
    format!("{}.sigmf-data", meta.trim_end_matches(".sigmf-meta"))
}

/// The last part of a member's path, if it has this extension, without it.
fn stem<'a>(member: &'a str, extension: &str) -> Option<&'a str> {
    // macOS adds a `._` twin for the attributes of each file.
    member.rsplit('/').next()?.strip_suffix(extension).filter(|stem| !stem.starts_with("._"))
}
