//! Receiving with the cyclic prefix.

pub mod cp_combiner;
pub mod cp_receiver;
pub mod equalizer;
pub mod fft;
pub mod matrix_vector;
