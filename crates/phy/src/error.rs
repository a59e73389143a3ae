//! What can go wrong, and the checks that the modules share.

/// The result of a call into this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call was refused.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A parameter or an input value is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The buffer that holds `what` has the wrong length.
    #[error("expected {expected} {what}, found {found}")]
    #[expect(missing_docs, reason = "the message says it all")]
    Length { what: &'static str, expected: usize, found: usize },
}

/// Unless the condition holds, returns [`Error::Invalid`] with a formatted message, as the caller's type of error.
#[doc(hidden)]
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)).into());
        }
    };
}
pub(crate) use ensure;

/// Fails unless `buffer`, which holds `what`, has the `expected` length.
pub fn check_length<T>(what: &'static str, buffer: &[T], expected: usize) -> Result<()> {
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
