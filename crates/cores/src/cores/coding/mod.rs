//! Channel decoding.

pub(super) mod survivors;
mod traceback;
mod viterbi;
