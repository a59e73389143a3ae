//! What can go wrong, and the checks that the modules share.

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

/// Returns [`Error::Invalid`] with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use ensure;

pub(crate) fn check_length<T>(what: &'static str, buffer: &[T], expected: usize) -> Result<()> {
    let found = buffer.len();
    if found == expected { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn check_bits(bits: &[u8], expected: usize) -> Result<()> {
    ensure!(bits.iter().fold(0, |all, bit| all | bit) <= 1, "a bit must be 0 or 1");
    check_length("bits", bits, expected)
}

pub(crate) fn check_noise_variance(variance: f32) -> Result<()> {
    ensure!(variance.is_normal() && variance > 0.0, "the noise variance must be positive and finite, not {variance}");
    Ok(())
}
