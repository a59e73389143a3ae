//! The crate's error, and the places that it points to.

use std::{fmt, io};

use crate::remedy::Remedy;

/// Why a sample file could not be read or written. The message gives the file, the place and the cause.
#[derive(Debug)]
pub struct Error {
    location: String,
    cause: Cause,
    flags_apply: bool,
    io_kind: Option<io::ErrorKind>,
}

impl Error {
    /// Whether the program that read the output has gone, as `head` does. That is seldom worth a message.
    pub fn is_broken_pipe(&self) -> bool {
        self.io_kind == Some(io::ErrorKind::BrokenPipe)
    }

    /// The same error for a file that no flag applies to, such as one that a design names. Where the message would
    /// name a flag, it says how to change the file.
    #[must_use]
    #[doc(hidden)]
    pub fn without_flags(self) -> Self {
        Self { flags_apply: false, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location, self.cause.text)?;
        match &self.cause.remedy {
            Some(remedy) if self.flags_apply => write!(f, "; {}", remedy.by_flag()),
            Some(remedy) => write!(f, "; {}", remedy.by_editing()),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// What is wrong, and what would settle it.
#[derive(Debug)]
pub(crate) struct Cause {
    text: String,
    remedy: Option<Remedy>,
}

impl Cause {
    pub(crate) fn new(text: impl Into<String>, remedy: impl Into<Option<Remedy>>) -> Self {
        Self { text: text.into(), remedy: remedy.into() }
    }
}

impl From<String> for Cause {
    fn from(text: String) -> Self {
        Self::new(text, None)
    }
}

impl From<&str> for Cause {
    fn from(text: &str) -> Self {
        Self::new(text, None)
    }
}

/// A place in a file. Lines, columns and rows count from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place {
    File,
    Line(u64),
    Cell { line: u64, column: usize },
    Row(u64),
}

impl Place {
    pub(crate) fn in_file(self, file: &str) -> String {
        match self {
            Self::File => file.to_owned(),
            Self::Line(line) => format!("{file}:{line}"),
            Self::Cell { line, column } => format!("{file}:{line}, column {column}"),
            Self::Row(row) => format!("{file}, row {row}"),
        }
    }

    pub(crate) fn fault(self, cause: impl Into<Cause>) -> Fault {
        Fault { place: self, cause: cause.into(), io_kind: None }
    }
}

/// An [`Error`] that lacks the name of its file, which the parsers need not know.
#[derive(Debug)]
pub(crate) struct Fault {
    place: Place,
    cause: Cause,
    io_kind: Option<io::ErrorKind>,
}

impl Fault {
    /// A fault of the file as a whole.
    pub(crate) fn new(cause: impl Into<Cause>) -> Self {
        Place::File.fault(cause)
    }

    pub(crate) fn with(mut self, remedy: impl Into<Option<Remedy>>) -> Self {
        self.cause.remedy = remedy.into();
        self
    }

    pub(crate) fn in_file(self, file: &str) -> Error {
        Error { location: self.place.in_file(file), cause: self.cause, flags_apply: true, io_kind: self.io_kind }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        let cause = match error.kind() {
            io::ErrorKind::UnexpectedEof => "the file is cut short".to_owned(),
            _ => error.to_string(),
        };
        Self { place: Place::File, cause: cause.into(), io_kind: Some(error.kind()) }
    }
}

/// `1 column` or `2 columns`.
pub(crate) fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The first few of `names`, quoted.
pub(crate) fn listed(names: &[&str]) -> String {
    const LISTED: usize = 12;
    let mut shown: Vec<_> = names.iter().take(LISTED).map(quoted).collect();
    shown.extend(names.get(LISTED).map(|_| "...".to_owned()));
    shown.join(", ")
}

/// Text from a file, made short and safe for a terminal.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const LONGEST: usize = 40;
    let text = String::from_utf8_lossy(text.as_ref());
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}
