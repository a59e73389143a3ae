//! A JSON array of any length, held back so that stdout is one document even if the command fails.

use std::fmt::Display;
use std::io::{self, BufWriter, Seek, Write};

use serde::Serialize;
use tempfile::SpooledTempFile;

use crate::failure::Failure;

/// The bytes that are kept in memory. The rest go to a temporary file.
const IN_MEMORY: usize = 1 << 23;

pub struct JsonList {
    spool: BufWriter<SpooledTempFile>,
    is_empty: bool,
}

fn spool_failure(error: io::Error) -> Failure {
    Failure::at(&std::env::temp_dir())(error)
}

impl Default for JsonList {
    fn default() -> Self {
        Self { spool: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), is_empty: true }
    }
}

impl JsonList {
    /// Adds an item that displays as JSON.
    pub fn push(&mut self, item: impl Display) -> Result<(), Failure> {
        let comma = if std::mem::take(&mut self.is_empty) { "" } else { "," };
        write!(self.spool, "{comma}\n    {item}").map_err(spool_failure)
    }

    /// Writes the object `head`, with the array as its last member. `failed` explains an error of `out`.
    pub fn write_after(
        self,
        head: &impl Serialize,
        key: &str,
        out: &mut impl Write,
        failed: fn(io::Error) -> Failure,
    ) -> Result<(), Failure> {
        let mut items = self.spool.into_inner().map_err(|error| spool_failure(error.into_error()))?;
        items.rewind().map_err(spool_failure)?;
        let head = serde_json::to_string_pretty(head).map_err(Failure::input)?;
        write!(out, "{},\n  \"{key}\": [", head.strip_suffix("\n}").expect("an object with members"))
            .and_then(|()| io::copy(&mut items, out))
            .and_then(|_| writeln!(out, "\n  ]\n}}"))
            .map_err(failed)
    }
}
