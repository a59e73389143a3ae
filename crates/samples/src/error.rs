//! The crate's error, and the places that it points to.

use std::{fmt, io};

/// Why a sample file could not be read or written. The message gives the file, the place and the cause.
#[derive(Debug)]
pub struct Error {
    location: String,
    cause: String,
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
    pub fn without_flags(mut self) -> Self {
        const REMEDIES: [(&str, &str); 4] = [
            ("--decimal", "save the file with decimal points and no thousands separators"),
            ("--header", "name the columns"),
            ("--variable", "save the one that you mean in a file of its own"),
            ("--input-format", "end the file's name with its type: .csv, .cf32, .ci16, .npy or .mat"),
        ];
        if let Some((cause, advice)) = self.cause.rsplit_once("; ")
            && let Some((_, remedy)) = REMEDIES.iter().find(|(flag, _)| advice.contains(flag))
        {
            self.cause = format!("{cause}; {remedy}");
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.location, self.cause)
    }
}

impl std::error::Error for Error {}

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

    pub(crate) fn fault(self, cause: impl Into<String>) -> Fault {
        Fault { place: self, cause: cause.into(), io_kind: None }
    }
}

/// An [`Error`] that lacks the name of its file, which the parsers need not know.
#[derive(Debug)]
pub(crate) struct Fault {
    place: Place,
    cause: String,
    io_kind: Option<io::ErrorKind>,
}

impl Fault {
    /// A fault of the file as a whole.
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Place::File.fault(cause)
    }

    pub(crate) fn in_file(self, file: &str) -> Error {
        Error { location: self.place.in_file(file), cause: self.cause, io_kind: self.io_kind }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        let cause = match error.kind() {
            io::ErrorKind::UnexpectedEof => "the file is cut short".to_owned(),
            _ => error.to_string(),
        };
        Self { place: Place::File, cause, io_kind: Some(error.kind()) }
    }
}

/// `1 column` or `2 columns`.
pub(crate) fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// Text from a file, made short and safe for a terminal.
pub(crate) fn quoted(text: impl AsRef<[u8]>) -> String {
    const LONGEST: usize = 40;
    let text = String::from_utf8_lossy(text.as_ref());
    let shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "..." } else { "" })
}
