//! Channel decoding.

mod bcjr;
mod recursions;
pub(super) mod survivors;
mod traceback;
mod viterbi;
