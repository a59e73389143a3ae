//! A JSON array of any length, held back so that stdout is one document even if the command fails.

use std::fmt::Display;
use std::io::{self, BufWriter, Seek, Write};

use serde::Serialize;
use tempfile::SpooledTempFile;

use crate::failure::Failure;

/// The bytes that are kept in memory. The rest go to a temporary file.
const IN_MEMORY: usize = 1 << 23;

pub(crate) struct JsonList {
    spool: BufWriter<SpooledTempFile>,
    is_empty: bool,
}

fn spool_failure(error: io::Error) -> Failure {
    Failure::at(&std::env::temp_dir())(error)
}

impl JsonList {
    pub(crate) fn new() -> Self {
        Self { spool: BufWriter::new(SpooledTempFile::new(IN_MEMORY)), is_empty: true }
    }

    /// Adds an item that displays as JSON.
    pub(crate) fn push(&mut self, item: impl Display) -> Result<(), Failure> {
        let comma = if std::mem::take(&mut self.is_empty) { "" } else { "," };
        write!(self.spool, "{comma}\n    {item}").map_err(spool_failure)
    }

    /// Prints the object `head`, with the array as its last member.
    pub(crate) fn print(self, head: &impl Serialize, key: &str) -> Result<(), Failure> {
        let mut items = self.spool.into_inner().map_err(|error| spool_failure(error.into_error()))?;
        items.rewind().map_err(spool_failure)?;
        let (mut stdout, head) = (io::stdout().lock(), serde_json::to_string_pretty(head).map_err(Failure::input)?);
        write!(stdout, "{},\n  \"{key}\": [", head.strip_suffix("\n}").expect("an object with members"))
            .and_then(|()| io::copy(&mut items, &mut stdout))
            .and_then(|_| writeln!(stdout, "\n  ]\n}}"))
            .map_err(Failure::stdout)
    }
}
