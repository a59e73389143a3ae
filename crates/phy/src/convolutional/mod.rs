//! The K = 7 convolutional code of IEEE 802.11a §17.3.5.5, with its puncturing and decoders.
//!
//! A = u·133₈, B = u·171₈, sent in that order
//!
//! A block starts in state zero, and its last [`TAIL`] bits are zeros, which bring it back there.

mod plain;
mod soft_output;
#[cfg(test)]
mod tests;
mod viterbi;

pub use plain::decode_plain;
pub use soft_output::{SoftAlgorithm, SoftDecoder};
pub use viterbi::Viterbi;

use crate::error::{Result, check_bits, check_length};

/// The zeros at the end of a block.
pub const TAIL: usize = 6;

/// A state holds the last six bits, the newest lowest.
const STATES: usize = 1 << TAIL;

/// The generators, reversed to match a register whose newest bit is lowest.
const GENERATORS: [usize; 2] = [0o155, 0o117];

/// A and B for a register: a state, followed by the new bit.
fn outputs(register: usize) -> [u8; 2] {
    GENERATORS.map(|generator| (register & generator).count_ones() as u8 & 1)
}

/// The rate after puncturing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeRate {
    /// 1/2: nothing is left out.
    Half,
    /// 2/3.
    TwoThirds,
    /// 3/4.
    ThreeQuarters,
    /// 5/6, of 802.11n.
    FiveSixths,
}

impl CodeRate {
    /// Which of A₀, B₀, A₁, B₁ … are sent.
    pub fn pattern(self) -> &'static [bool] {
        match self {
            Self::Half => &[true, true],
            Self::TwoThirds => &[true, true, true, false],
            Self::ThreeQuarters => &[true, true, true, false, false, true],
            Self::FiveSixths => &[true, true, true, false, false, true, true, false, false, true],
        }
    }

    /// The bits that go in and those that come out, in one period of the puncturing.
    pub fn fraction(self) -> (usize, usize) {
        let bits = self.pattern().len() / 2;
        (bits, bits + 1)
    }

    /// The coded bits for a block of `bits`.
    pub fn coded_length(self, bits: usize) -> usize {
        bits + bits.div_ceil(self.fraction().0)
    }

    /// Of two values a bit, those that are sent.
    pub fn puncture<T: Copy>(self, pairs: &[T]) -> impl Iterator<Item = T> {
        pairs.iter().zip(self.pattern().iter().cycle()).filter(|(_, sent)| **sent).map(|(value, _)| *value)
    }

    /// Puts the LLRs of the bits that were sent among zeros for the others, as the decoders take them: two a bit.
    pub fn depuncture(self, llrs: &[f32], pairs: &mut [f32]) -> Result<()> {
        check_length("LLRs", pairs, pairs.len() / 2 * 2)?;
        check_length("LLRs", llrs, self.coded_length(pairs.len() / 2))?;
        for (period, llrs) in pairs.chunks_mut(self.pattern().len()).zip(llrs.chunks(self.fraction().1)) {
            let mut llrs = llrs.iter();
            for (out, &sent) in period.iter_mut().zip(self.pattern()) {
                *out = if sent { llrs.next().copied().unwrap_or(0.0) } else { 0.0 };
            }
        }
        Ok(())
    }
}

/// Encodes and punctures a block. The tail is the caller's to include.
pub fn encode(rate: CodeRate, bits: &[u8], coded: &mut [u8]) -> Result<()> {
    check_bits(bits, bits.len())?;
    check_length("coded bits", coded, rate.coded_length(bits.len()))?;
    let table: [[u8; 2]; 2 * STATES] = std::array::from_fn(outputs);
    let (mut register, mut length) = (0, 0);
    for (&bit, sent) in bits.iter().zip(rate.pattern().chunks_exact(2).cycle()) {
        register = (register << 1 | usize::from(bit)) % (2 * STATES);
        for output in (0..2).filter(|&output| sent[output]) {
            coded[length] = table[register][output];
            length += 1;
        }
    }
    Ok(())
}
