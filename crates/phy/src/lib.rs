//! The codes, modems, channels and detectors that links are made of. It serves `ofdmgen-link`, and its API may change in
//! any release.
//!
//! - A bit is a `u8` that holds 0 or 1. A soft bit is the LLR ln P(0)/P(1).
//! - Constellations and channels have unit mean power, and transforms are unitary, so a noise
//!   variance is the same for a sample as for a carrier. It counts both components.
//! - Arrays are flat. `[symbol][antenna][carrier]` means that the carrier varies fastest.
//! - Buffers are allocated on construction, and a wrong size or parameter is an error.
//! - No result depends on the instruction set.

#[doc(hidden)]
pub mod channel;
mod constellation;
#[doc(hidden)]
pub mod convolutional;
#[doc(hidden)]
pub mod detect;
mod error;
mod ofdm;
#[doc(hidden)]
pub mod precision;
#[doc(hidden)]
pub mod random;
mod simd;
mod soft;
#[doc(hidden)]
pub mod turbo;
#[doc(hidden)]
pub mod wifi;

#[doc(hidden)]
pub use constellation::{Constellation, Labelling, Modulation};
#[doc(hidden)]
pub use error::{Error, Result, check_length};
#[doc(hidden)]
pub use ofdm::Ofdm;
#[doc(hidden)]
pub use simd::InstructionSet;
