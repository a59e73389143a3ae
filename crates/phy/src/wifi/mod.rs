//! The OFDM physical layer of IEEE 802.11a, at 20 MS/s.
//!
//! | Field | Samples |
//! |---|---|
//! | Short training | 10 × 16 |
//! | Long training | 32 + 2 × 64 |
//! | SIGNAL | 16 + 64 |
//! | DATA | 16 + 64 a symbol |

mod carriers;
mod coding;
mod packet;
mod rate;
#[cfg(test)]
mod tests;
mod tuner;

pub use carriers::{
    CARRIERS, DATA_CARRIERS, FFT_SIZE, PILOT_CARRIERS, PREFIX, SAMPLE_RATE, SYMBOL, long_training, modem, pilots,
    short_training, with_pilots,
};
pub use coding::{Codec, Scrambler};
pub use packet::{Header, PREAMBLE, Transmitter, fcs_is_valid, with_fcs};
pub use rate::Rate;
pub use tuner::{BANDWIDTHS, Tuner, Tuning};
