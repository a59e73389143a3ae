//! The eight rates of §17.3.2.2.

use super::DATA_CARRIERS;
use crate::Modulation::{self, Bpsk, Qam16, Qam64, Qpsk};
use crate::convolutional::CodeRate::{self, Half, ThreeQuarters, TwoThirds};
use crate::error::{Error, Result};

/// A modulation with a code rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    modulation: Modulation,
    code_rate: CodeRate,
    /// R1 to R4 of SIGNAL, R1 most significant.
    pub(super) field: u8,
}

impl Rate {
    /// From 6 to 54 Mb/s.
    pub const ALL: [Self; 8] = [
        Self::new(Bpsk, Half, 0b1101),
        Self::new(Bpsk, ThreeQuarters, 0b1111),
        Self::new(Qpsk, Half, 0b0101),
        Self::new(Qpsk, ThreeQuarters, 0b0111),
        Self::new(Qam16, Half, 0b1001),
        Self::new(Qam16, ThreeQuarters, 0b1011),
        Self::new(Qam64, TwoThirds, 0b0001),
        Self::new(Qam64, ThreeQuarters, 0b0011),
    ];

    /// 6 Mb/s, at which SIGNAL is sent.
    pub const LOWEST: Self = Self::ALL[0];

    const fn new(modulation: Modulation, code_rate: CodeRate, field: u8) -> Self {
        Self { modulation, code_rate, field }
    }

    /// Any pair, whether or not SIGNAL can name it.
    pub fn of(modulation: Modulation, code_rate: CodeRate) -> Self {
        Self::new(modulation, code_rate, 0)
    }

    /// The rate of so many megabits a second.
    pub fn from_mbps(mbps: usize) -> Result<Self> {
        let unknown = || Error::Invalid(format!("the rate must be 6, 9, 12, 18, 24, 36, 48 or 54 Mb/s, not {mbps}"));
        Self::ALL.into_iter().find(|rate| rate.mbps() == mbps).ok_or_else(unknown)
    }

    /// Megabits a second. A symbol lasts 4 µs.
    pub fn mbps(self) -> usize {
        self.data_bits() / 4
    }

    /// The modulation of the data carriers.
    pub fn modulation(self) -> Modulation {
        self.modulation
    }

    /// The rate of the code.
    pub fn code_rate(self) -> CodeRate {
        self.code_rate
    }

    /// Coded bits a symbol.
    pub fn coded_bits(self) -> usize {
        DATA_CARRIERS.len() * self.modulation.bits()
    }

    /// Data bits a symbol.
    pub fn data_bits(self) -> usize {
        let (data, coded) = self.code_rate.fraction();
        self.coded_bits() / coded * data
    }
}
