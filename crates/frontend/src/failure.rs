//! The ways in which a command can end badly.

use std::fmt::Display;
use std::path::Path;

/// Why a command did not end with status 0.
#[derive(Debug)]
pub enum Failure {
    /// A check failed. The command has printed its result.
    Check,
    Input(String),
    Tool(String),
    /// The reader of stdout went away, which is no error.
    PipeClosed,
    /// A signal stopped the command, which has saved its work and printed its result so far.
    Interrupted,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self::Input(message.to_string())
    }

    /// Turns an error with a file into a message that names it.
    pub fn at<E: Display>(path: &Path) -> impl FnOnce(E) -> Self {
        move |error| Self::Input(format!("{}: {error}", path.display()))
    }

    pub fn stdout(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::BrokenPipe {
            Self::PipeClosed
        } else {
            Self::input(format!("stdout: {error}"))
        }
    }
}

impl From<ofdmgen_model::Error> for Failure {
    fn from(error: ofdmgen_model::Error) -> Self {
        Self::input(error)
    }
}

impl From<ofdmgen_link::Error> for Failure {
    fn from(error: ofdmgen_link::Error) -> Self {
        if matches!(error, ofdmgen_link::Error::Interrupted) { Self::Interrupted } else { Self::input(error) }
    }
}

impl From<ofdmgen_samples::Error> for Failure {
    fn from(error: ofdmgen_samples::Error) -> Self {
        if error.is_broken_pipe() { Self::PipeClosed } else { Self::input(error) }
    }
}

impl From<ofdmgen_verify::Error> for Failure {
    fn from(error: ofdmgen_verify::Error) -> Self {
        match error {
            ofdmgen_verify::Error::Files(message) => Self::Input(message),
            error => Self::Tool(error.to_string()),
        }
    }
}
