//! The LTE turbo code, 3GPP TS 36.212 §5.1.
//!
//! payload → CRC24A → code blocks, with CRC24B if several → rate-1/3 turbo code → rate matching
//!
//! [`TransportCode`] is the whole chain; the other types are its stages. A codeword holds the
//! standard's three streams interlaced: d⁰ₖ, d¹ₖ, d²ₖ for k = 0 … K + 3.

mod crc;
mod decoder;
mod encoder;
mod interleaver;
mod metrics;
mod plain;
mod rate_matching;
#[cfg(test)]
mod tests;
mod transport;

pub use crc::Crc;
pub use decoder::Decoder;
pub use encoder::Encoder;
pub use interleaver::block_sizes;
pub use plain::decode_plain;
pub use rate_matching::RateMatcher;
pub use transport::{TransportCode, TransportParams};

/// The length of the codeword of a block of `size` bits, tails included.
pub const fn codeword_length(size: usize) -> usize {
    3 * size + 12
}
