//! Simulates OFDM links around bit-exact cores. A [`study`] names one of the [`links`], and the [`runner`] measures it.
//!
//! No result depends on the instruction set or on the number of threads.

// The modems, codes, channels and detectors that links are made of are internal, and share these conventions:
//
// - A bit is a `u8` that holds 0 or 1. A soft bit is the LLR ln P(0)/P(1).
// - Constellations and channels have unit mean power, and transforms are unitary, so a noise
//   variance is the same for a sample as for a carrier. It counts both components.
// - Arrays are flat. `[symbol][antenna][carrier]` means that the carrier varies fastest.
// - Buffers are allocated on construction, and a wrong size or parameter is an [`Error`].

#[doc(hidden)]
pub mod channel;
mod constellation;
#[doc(hidden)]
pub mod convolutional;
#[doc(hidden)]
pub mod detect;
mod error;
pub mod links;
mod ofdm;
mod precision;
#[doc(hidden)]
pub mod random;
pub mod runner;
mod simd;
mod soft;
pub mod study;
#[doc(hidden)]
pub mod turbo;
#[doc(hidden)]
pub mod wifi;

#[doc(hidden)]
pub use constellation::{Constellation, Labelling, Modulation};
pub use error::{Error, Result};
#[doc(hidden)]
pub use ofdm::Ofdm;
#[doc(hidden)]
pub use simd::InstructionSet;
