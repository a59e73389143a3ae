//! The eight rates of 802.11a (§17.3.2.2), and MCS 0 to 7 of 802.11n.

use super::{DATA_CARRIERS, FFT_SIZE, HT_DATA_CARRIERS, PREFIX, SAMPLE_RATE};
use crate::Modulation::{self, Bpsk, Qam16, Qam64, Qpsk};
use crate::convolutional::CodeRate::{self, FiveSixths, Half, ThreeQuarters, TwoThirds};
use crate::error::{Error, Result};

/// How a rate is announced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Name {
    /// R1 to R4 of SIGNAL, R1 most significant.
    Signal(u8),
    Mcs {
        index: usize,
        short_gi: bool,
    },
}

/// A modulation with a code rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    modulation: Modulation,
    code_rate: CodeRate,
    name: Name,
}

impl Rate {
    /// From 6 to 54 Mb/s.
    pub const ALL: [Self; 8] = [
        Self::legacy(Bpsk, Half, 0b1101),
        Self::legacy(Bpsk, ThreeQuarters, 0b1111),
        Self::legacy(Qpsk, Half, 0b0101),
        Self::legacy(Qpsk, ThreeQuarters, 0b0111),
        Self::legacy(Qam16, Half, 0b1001),
        Self::legacy(Qam16, ThreeQuarters, 0b1011),
        Self::legacy(Qam64, TwoThirds, 0b0001),
        Self::legacy(Qam64, ThreeQuarters, 0b0011),
    ];

    /// MCS 0 to 7, with the long guard interval.
    pub const HT: [Self; 8] = [
        Self::ht(0, Bpsk, Half),
        Self::ht(1, Qpsk, Half),
        Self::ht(2, Qpsk, ThreeQuarters),
        Self::ht(3, Qam16, Half),
        Self::ht(4, Qam16, ThreeQuarters),
        Self::ht(5, Qam64, TwoThirds),
        Self::ht(6, Qam64, ThreeQuarters),
        Self::ht(7, Qam64, FiveSixths),
    ];

    /// 6 Mb/s, at which SIGNAL is sent.
    pub const LOWEST: Self = Self::ALL[0];

    /// The number of rates in both lists.
    pub const COUNT: usize = Self::ALL.len() + Self::HT.len();

    const fn legacy(modulation: Modulation, code_rate: CodeRate, field: u8) -> Self {
        Self { modulation, code_rate, name: Name::Signal(field) }
    }

    const fn ht(index: usize, modulation: Modulation, code_rate: CodeRate) -> Self {
        Self { modulation, code_rate, name: Name::Mcs { index, short_gi: false } }
    }

    /// Any pair, whether or not SIGNAL can name it.
    pub fn of(modulation: Modulation, code_rate: CodeRate) -> Self {
        Self::legacy(modulation, code_rate, 0)
    }

    /// The rate of 802.11a with so many megabits a second.
    pub fn from_mbps(mbps: usize) -> Result<Self> {
        let unknown = || Error::Invalid(format!("the rate must be 6, 9, 12, 18, 24, 36, 48 or 54 Mb/s, not {mbps}"));
        Self::ALL.into_iter().find(|rate| rate.mbps() == mbps).ok_or_else(unknown)
    }

    /// The rate with a number below [`Self::COUNT`]: those of [`Self::ALL`], and then those of [`Self::HT`].
    pub fn numbered(number: usize) -> Self {
        number.checked_sub(Self::ALL.len()).map_or_else(|| Self::ALL[number], |index| Self::HT[index])
    }

    /// Its number for [`Self::numbered`].
    pub fn number(self) -> usize {
        let long = self.with_short_gi(false);
        (0..Self::COUNT).find(|number| Self::numbered(*number) == long).expect("the standard has this rate")
    }

    /// The same MCS with a prefix of 8 samples, or of 16. A rate of 802.11a stays as it is.
    pub fn with_short_gi(self, short_gi: bool) -> Self {
        self.mcs().map_or(self, |index| Self { name: Name::Mcs { index, short_gi }, ..self })
    }

    /// Its MCS, if it is a rate of 802.11n.
    pub fn mcs(self) -> Option<usize> {
        if let Name::Mcs { index, .. } = self.name { Some(index) } else { None }
    }

    /// Whether its symbols have the short guard interval.
    pub fn has_short_gi(self) -> bool {
        matches!(self.name, Name::Mcs { short_gi: true, .. })
    }

    /// R1 to R4 of SIGNAL, R1 most significant. A packet of 802.11n poses as one at 6 Mb/s.
    pub fn field(self) -> u8 {
        if let Name::Signal(field) = self.name { field } else { Self::LOWEST.field() }
    }

    /// Whole megabits a second, if a symbol lasts 4 µs.
    pub fn mbps(self) -> usize {
        self.data_bits() / 4
    }

    /// Bits a second.
    pub fn bit_rate(self) -> f64 {
        self.data_bits() as f64 * SAMPLE_RATE / self.symbol_length() as f64
    }

    /// The samples of a symbol with its prefix.
    pub fn symbol_length(self) -> usize {
        FFT_SIZE + if self.has_short_gi() { PREFIX / 2 } else { PREFIX }
    }

    /// The modulation of the data carriers.
    pub fn modulation(self) -> Modulation {
        self.modulation
    }

    /// The rate of the code.
    pub fn code_rate(self) -> CodeRate {
        self.code_rate
    }

    /// The carriers that hold data, in the order in which they are filled.
    pub fn data_carriers(self) -> &'static [i32] {
        if self.mcs().is_some() { &HT_DATA_CARRIERS } else { &DATA_CARRIERS }
    }

    /// Coded bits a symbol.
    pub fn coded_bits(self) -> usize {
        self.data_carriers().len() * self.modulation.bits()
    }

    /// Data bits a symbol.
    pub fn data_bits(self) -> usize {
        let (data, coded) = self.code_rate.fraction();
        self.coded_bits() / coded * data
    }

    /// Where the interleaver sends each coded bit of a symbol (§17.3.5.6).
    pub fn places(self) -> Vec<usize> {
        let columns = if self.mcs().is_some() { 13 } else { 16 };
        let size = self.coded_bits();
        let axis = self.modulation.bits().div_ceil(2);
        let place = |k: usize| {
            let i = size / columns * (k % columns) + k / columns;
            axis * (i / axis) + (i + size - columns * i / size) % axis
        };
        (0..size).map(place).collect()
    }
}
