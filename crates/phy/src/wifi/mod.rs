//! The OFDM physical layer of IEEE 802.11a at 20 MS/s, and that of 802.11n for one stream in 20 MHz.
//!
//! | Field | Samples |
//! |---|---|
//! | Short training | 10 × 16 |
//! | Long training | 32 + 2 × 64 |
//! | SIGNAL | 16 + 64 |
//! | DATA | 16 + 64 a symbol |

mod air;
mod carriers;
mod coding;
mod ht;
mod packet;
mod rate;
#[cfg(test)]
mod tests;
mod transmitter;
mod tuner;

pub use air::Air;
pub use carriers::{
    CARRIERS, DATA_CARRIERS, FFT_SIZE, HT_CARRIERS, HT_DATA_CARRIERS, PILOT_CARRIERS, PREFIX, SAMPLE_RATE, SYMBOL,
    among_pilots, long_training, modem, pilots, short_training, with_pilots,
};
pub use coding::{Codec, Scrambler};
pub use ht::{HT_PREAMBLE_SYMBOLS, HtSignal, ht_long_training, ht_pilots};
pub use packet::{Header, MAX_LENGTH, PREAMBLE, SERVICE, fcs_is_valid, with_fcs};
pub use rate::Rate;
pub use transmitter::Transmitter;
pub use tuner::{BANDWIDTHS, Tuner, Tuning};
