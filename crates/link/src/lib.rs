//! Simulates OFDM links around bit-exact cores. A [`study`] names one of the [`links`], and the [`runner`] measures it.
//!
//! The modems, codes, channels and detectors that links are made of share these conventions:
//!
//! - A bit is a `u8` that holds 0 or 1. A soft bit is the LLR ln P(0)/P(1).
//! - Constellations and channels have unit mean power, and transforms are unitary, so a noise
//!   variance is the same for a sample as for a carrier. It counts both components.
//! - Arrays are flat. `[symbol][antenna][carrier]` means that the carrier varies fastest.
//! - Buffers are allocated on construction, and a wrong size or parameter is an [`Error`].
//! - No result depends on the instruction set or on the number of threads.

pub mod channel;
mod constellation;
pub mod convolutional;
pub mod detect;
mod error;
pub mod links;
mod ofdm;
mod precision;
pub mod random;
pub mod runner;
mod simd;
mod soft;
pub mod study;
pub mod turbo;
pub mod wifi;

pub use constellation::{Constellation, Labelling, Modulation};
pub use error::{Error, Result};
pub use ofdm::Ofdm;
pub use simd::InstructionSet;
