//! Results go to stdout, as text or JSON; progress and warnings go to stderr.

use std::fmt::Display;
use std::io::{self, Write};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::json_list::JsonList;
use serde::Serialize;
use serde_json::json;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Console {
    pub(crate) json: bool,
}

impl Console {
    /// Prints a command's result in the form that was asked for.
    pub(crate) fn result(self, json: &impl Serialize, text: impl Display) -> Result<(), Failure> {
        let text =
            if self.json { serde_json::to_string_pretty(json).map_err(Failure::input)? } else { text.to_string() };
        if text.is_empty() {
            return Ok(());
        }
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            // A reader such as `head` has seen enough.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::input(format!("stdout: {error}"))),
            _ => Ok(()),
        }
    }

    /// Prints why a command failed, and gives its exit status.
    pub(crate) fn fail(self, failure: Failure) -> u8 {
        let (status, message) = match failure {
            Failure::PipeClosed => return 0,
            Failure::Interrupted => return 130,
            Failure::Check => return 1,
            Failure::Input(message) => (2, message),
            Failure::Tool(message) => (3, message),
        };
        note(format_args!("error: {message}"));
        let _ = self.result(&json!({ "error": message, "status": status }), "");
        status
    }
}

/// Prints the object `head`, with `list` as its last member.
pub(crate) fn print_with_list(head: &impl Serialize, key: &str, list: JsonList) -> Result<(), Failure> {
    list.write_after(head, key, &mut io::stdout().lock(), Failure::stdout)
}

/// A line of progress. `eprintln!` would panic if stderr were closed.
pub(crate) fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}
