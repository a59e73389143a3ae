//! The bit-exact models as a C library. `include/ofdmgen.h` is its manual.

#[allow(unsafe_code)]
pub mod ffi;
mod guard;
mod model;

pub use model::OfdmgenModel;
