//! Exact fixed-point arithmetic with formats chosen at run time.
//!
//! Arithmetic on [`Fixed`] values never loses a bit. Precision is given up in one place only: a [`Quantizer`] rounds a
//! value to its [`Format`] and then brings it into range, as a signal in hardware does.
//!
//! ```
//! use ofdmgen_fixed::{Fixed, Overflow, Quantizer, Rounding};
//!
//! let signal = Quantizer::new("s2.2".parse()?, Rounding::HalfEven, Overflow::Saturate);
//! let a = Fixed::new(3, 2); // 3 · 2⁻² = 0.75
//! assert_eq!((a * a).to_string(), "0.5625");
//! assert_eq!(signal.apply(a * a).value.to_string(), "0.5");
//!
//! let clipped = signal.apply(a + a + a);
//! assert!(clipped.overflowed);
//! assert_eq!(clipped.value.to_string(), "1.75");
//! # Ok::<(), ofdmgen_fixed::Error>(())
//! ```

mod decimal;
mod format;
mod interop;
#[doc(hidden)]
pub mod lanes;
mod modes;
mod quantizer;
mod range;
mod simd;
#[doc(hidden)]
pub mod tape;
mod value;

pub use format::Format;
pub use modes::{Overflow, Rounding};
pub use quantizer::{Quantized, Quantizer};
pub use range::Range;
#[doc(hidden)]
pub use simd::InstructionSet;
pub use value::{ComplexFixed, Fixed};

/// Why a format, a mode or a number was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not of the form `s2.5`.
    #[error("`{0}` is not a format: write s or u, the integer bits, a dot and the fraction bits, as in s2.5")]
    FormatSyntax(String),
    /// The two counts add up to fewer than 1 or more than 64 bits.
    #[error("this format is {0} bits wide, and a signal takes 1 to {max}", max = Format::MAX_WIDTH)]
    Width(i64),
    /// One of the two counts is beyond [`Format::MAX_COUNT`].
    #[error("a format has at most {max} integer or fraction bits, not {0}", max = Format::MAX_COUNT)]
    BinaryPoint(i32),
    /// No rounding or overflow mode has this name.
    #[error("`{name}` is not {kind} mode: choose from {choices}")]
    Mode {
        /// The name that was given.
        name: String,
        /// "a rounding" or "an overflow".
        kind: &'static str,
        /// The names that exist.
        choices: String,
    },
    /// The value is NaN, infinite or not a decimal literal.
    #[error("`{0}` is not a finite number")]
    NotANumber(String),
}
