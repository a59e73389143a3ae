//! Receiving with the cyclic prefix.

mod cp_combiner;
mod equalizer;
mod fft;
mod matrix_vector;
