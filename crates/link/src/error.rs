//! What can go wrong.

use std::path::PathBuf;

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter or an input value is out of range.
    #[error("{0}")]
    Invalid(String),
    /// A study or one of its designs is at fault.
    #[error(transparent)]
    File(#[from] ofdmgen_model::Error),
    /// A buffer has the wrong length.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// What the buffer holds.
        what: &'static str,
        /// The length that it needs.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// The caller asked for the work to stop.
    #[error("interrupted")]
    Interrupted,
    /// A checkpoint cannot be read, written or used.
    #[error("checkpoint {}: {reason}", path.display())]
    Checkpoint {
        /// The checkpoint's file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
}

impl From<ofdmgen_phy::Error> for Error {
    fn from(error: ofdmgen_phy::Error) -> Self {
        match error {
            ofdmgen_phy::Error::Invalid(cause) => Self::Invalid(cause),
            ofdmgen_phy::Error::Length { what, expected, found } => Self::Length { what, expected, found },
        }
    }
}
