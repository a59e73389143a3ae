//! Channel decoding.

mod trellis;
mod viterbi;

pub use trellis::Code;
pub(crate) use trellis::Trellis;
pub use viterbi::Viterbi;
