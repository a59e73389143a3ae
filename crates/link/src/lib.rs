//! Simulates OFDM links around bit-exact cores. A [`study`] names one of the [`links`], and the [`runner`] measures it.
//!
//! No result depends on the instruction set or on the number of threads.

mod error;
pub mod links;
pub mod runner;
mod setup;
pub mod study;
#[cfg(test)]
mod testing;
#[doc(hidden)]
pub mod wifi;

pub use error::{Error, Result};
#[doc(hidden)]
pub use ofdmgen_phy::{
    Constellation, InstructionSet, Labelling, Modulation, Ofdm, channel, convolutional, detect, random, turbo,
};
