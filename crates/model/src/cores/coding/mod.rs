//! Channel decoding.

mod bcjr;
mod params;
mod trellis;
mod viterbi;

pub use bcjr::Bcjr;
pub use trellis::Code;
pub(crate) use trellis::Trellis;
pub use viterbi::Viterbi;
