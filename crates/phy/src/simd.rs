//! The choice of SIMD instructions at run time, which this crate shares with the models.

pub use ofdmgen_fixed::InstructionSet;

/// Storage that starts on a cache line, so that no vector load straddles two.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(crate) struct Aligned<T>(pub(crate) T);
