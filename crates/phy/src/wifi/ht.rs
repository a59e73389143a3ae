//! What a mixed-mode packet of 802.11n adds (IEEE 802.11-2016 §19.3.9.4): HT-SIG, a training symbol of its own, four
//! more carriers, and pilots that take turns.
//!
//! | After SIGNAL | Samples |
//! |---|---|
//! | HT-SIG, with BPSK on the imaginary axis | 2 × 80 |
//! | Short training | 80 |
//! | Long training | 80 |
//! | DATA | 80 a symbol, or 72 with the short guard interval |

use num_complex::Complex32;

use super::packet::{pack, unpack};
use super::{Header, Rate, SYMBOL, long_training, pilots};

/// The symbols between SIGNAL and DATA.
pub const HT_PREAMBLE_SYMBOLS: usize = 4;

/// The long training symbol, on [`HT_CARRIERS`](super::HT_CARRIERS).
pub fn ht_long_training() -> [Complex32; 56] {
    let inner = long_training();
    std::array::from_fn(|index| match index {
        0 | 1 => Complex32::ONE,
        54 | 55 => -Complex32::ONE,
        _ => inner[index - 2],
    })
}

/// The pilots of a DATA symbol, counted from 0. Their polarity goes on from that of HT-SIG.
pub fn ht_pilots(symbol: usize) -> [f32; 4] {
    let mut values = pilots(symbol + 3);
    values.rotate_left(symbol % 4);
    values
}

/// What HT-SIG says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HtSignal {
    /// Below 128.
    pub mcs: usize,
    /// The octets of the PSDU, below 2¹⁶.
    pub length: usize,
    /// Whether DATA has the short guard interval.
    pub short_gi: bool,
    /// Whether the channel estimate may be smoothed. It may not if the packet is beamformed.
    pub smoothing: bool,
    /// Whether the PSDU is an A-MPDU, whose frames each have an FCS of their own.
    pub aggregated: bool,
    /// Whether it has 40 MHz, STBC, LDPC or extension streams. Such a packet is sent here as one with LDPC.
    pub has_extras: bool,
}

impl HtSignal {
    /// Its bits, with the tail.
    pub const BITS: usize = 48;
    /// Those that the CRC covers. Its eight bits follow them.
    pub const COVERED: usize = 34;
    /// The places of its fields.
    pub const LENGTH: usize = 8;
    /// See [`Self::LENGTH`].
    pub const SMOOTHING: usize = 24;
    /// See [`Self::LENGTH`].
    pub const AGGREGATED: usize = 27;
    /// See [`Self::LENGTH`].
    pub const SHORT_GI: usize = 31;
    /// The bits for 40 MHz, STBC, LDPC and extension streams.
    pub const EXTRAS: [usize; 6] = [7, 28, 29, Self::LDPC, 32, 33];
    const LDPC: usize = 30;
    /// "Not sounding", and the reserved bit.
    const ONES: [usize; 2] = [25, 26];

    /// That of a plain packet. The rate must be of 802.11n.
    pub fn of(header: Header) -> Self {
        Self {
            mcs: header.rate.mcs().expect("the rate is of 802.11n"),
            length: header.length,
            short_gi: header.rate.has_short_gi(),
            smoothing: true,
            aggregated: false,
            has_extras: false,
        }
    }

    /// The rate and the length of DATA, if it has any, on one stream and with no extras.
    pub fn header(self) -> Option<Header> {
        let rate = Rate::HT.get(self.mcs).filter(|_| !self.has_extras && self.length > 0)?;
        Some(Header { rate: rate.with_short_gi(self.short_gi), length: self.length })
    }

    /// The CRC of the covered bits, as it is sent: x⁸ + x² + x + 1 from all ones, inverted, the highest bit first.
    pub fn crc(covered: &[u8]) -> [u8; 8] {
        let step = |state: u8, bit: &u8| state << 1 ^ if state >> 7 == *bit { 0 } else { 0b111 };
        let state = !covered.iter().fold(0xff, step);
        std::array::from_fn(|place| state >> (7 - place) & 1)
    }

    /// Its bits.
    pub fn to_bits(self) -> Vec<u8> {
        let mut bits = Vec::from_iter(unpack(self.mcs, Self::LENGTH).chain(unpack(self.length, 16)));
        bits.resize(Self::COVERED, 0);
        bits[Self::SMOOTHING] = self.smoothing.into();
        bits[Self::AGGREGATED] = self.aggregated.into();
        bits[Self::LDPC] = self.has_extras.into();
        bits[Self::SHORT_GI] = self.short_gi.into();
        Self::ONES.iter().for_each(|place| bits[*place] = 1);
        bits.extend(Self::crc(&bits));
        bits.resize(Self::BITS, 0);
        bits
    }

    /// What the bits say, if their CRC holds.
    pub fn from_bits(bits: &[u8]) -> Option<Self> {
        let (covered, rest) = bits.split_at(Self::COVERED);
        (Self::crc(covered) == rest[..8]).then(|| Self {
            mcs: pack(bits[..7].iter().rev()),
            length: pack(bits[Self::LENGTH..][..16].iter().rev()),
            short_gi: bits[Self::SHORT_GI] == 1,
            smoothing: bits[Self::SMOOTHING] == 1,
            aggregated: bits[Self::AGGREGATED] == 1,
            has_extras: Self::EXTRAS.iter().any(|place| bits[*place] == 1),
        })
    }
}

impl Header {
    /// The SIGNAL of a packet of 802.11n: one at 6 Mb/s that would last as long.
    pub(super) fn for_older_receivers(self) -> Self {
        let symbols = HT_PREAMBLE_SYMBOLS + (self.symbols() * self.rate.symbol_length()).div_ceil(SYMBOL);
        Self { rate: Rate::LOWEST, length: 3 * symbols - 3 }
    }
}
