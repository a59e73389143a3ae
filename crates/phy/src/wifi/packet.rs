//! The bits of SIGNAL (§17.3.4) and DATA (§17.3.5).

use super::{Rate, Scrambler};
use crate::convolutional::TAIL;

/// The samples of both training fields.
pub const PREAMBLE: usize = 320;

/// The zeros ahead of the octets, from which the scrambler's state is learnt.
pub const SERVICE: usize = 16;
/// The most octets that SIGNAL can announce.
pub const MAX_LENGTH: usize = 4095;

/// The lowest `count` bits of `value`, lowest first.
pub(super) fn unpack(value: usize, count: usize) -> impl DoubleEndedIterator<Item = u8> {
    (0..count).map(move |bit| (value >> bit) as u8 & 1)
}

/// The number whose bits these are, highest first.
pub(super) fn pack<'a>(bits: impl IntoIterator<Item = &'a u8>) -> usize {
    bits.into_iter().fold(0, |value, &bit| value << 1 | usize::from(bit))
}

/// A MAC frame, followed by its frame check sequence.
pub fn with_fcs(frame: &[u8]) -> Vec<u8> {
    [frame, &crc32fast::hash(frame).to_le_bytes()].concat()
}

/// Whether the last four octets are the CRC-32 of those before them, of which there must be some.
pub fn fcs_is_valid(psdu: &[u8]) -> bool {
    psdu.split_last_chunk()
        .is_some_and(|(frame, fcs)| !frame.is_empty() && crc32fast::hash(frame).to_le_bytes() == *fcs)
}

/// What SIGNAL or HT-SIG says of DATA.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The rate of DATA.
    pub rate: Rate,
    /// The octets of the PSDU, with the FCS.
    pub length: usize,
}

impl Header {
    /// The bits of SIGNAL, with the tail.
    pub const BITS: usize = 24;

    /// The symbols of DATA.
    pub fn symbols(self) -> usize {
        self.bits_to_tail().div_ceil(self.rate.data_bits())
    }

    /// The bits of DATA without the padding.
    pub fn bits_to_tail(self) -> usize {
        SERVICE + 8 * self.length + TAIL
    }

    /// The bits of SIGNAL.
    pub fn to_bits(self) -> Vec<u8> {
        let mut bits: Vec<u8> =
            unpack(self.rate.field().into(), 4).rev().chain([0]).chain(unpack(self.length, 12)).collect();
        bits.push(bits.iter().sum::<u8>() % 2);
        bits.resize(Self::BITS, 0);
        bits
    }

    /// The header, if the rate exists, the length is not zero, the reserved bit is clear and the parity holds.
    pub fn from_bits(bits: &[u8; Self::BITS]) -> Option<Self> {
        let rate = Rate::ALL.into_iter().find(|rate| usize::from(rate.field()) == pack(&bits[..4]))?;
        let header = Self { rate, length: pack(bits[5..17].iter().rev()) };
        (header.length > 0 && header.to_bits() == bits).then_some(header)
    }

    /// The scrambled bits of DATA.
    pub(super) fn data_bits(self, psdu: &[u8], scrambler: Scrambler) -> Vec<u8> {
        let mut bits = vec![0; SERVICE];
        bits.extend(psdu.iter().flat_map(|&octet| unpack(octet.into(), 8)));
        bits.resize(self.symbols() * self.rate.data_bits(), 0);
        scrambler.apply(&mut bits);
        bits[self.bits_to_tail() - TAIL..][..TAIL].fill(0);
        bits
    }

    /// The octets in the scrambled bits of DATA.
    pub fn psdu(self, bits: &mut [u8]) -> Vec<u8> {
        let (state, rest) = bits.split_at_mut(7);
        Scrambler::new(pack(&*state) as u8).apply(rest);
        bits[SERVICE..].chunks_exact(8).take(self.length).map(|bits| pack(bits.iter().rev()) as u8).collect()
    }
}
