//! From bits to the data carriers and back: scrambling, coding, interleaving and mapping (§17.3.5.4 to 7).

use num_complex::Complex32;

use super::{HT_DATA_CARRIERS, Rate};
use crate::convolutional::{self, SoftDecoder, Viterbi};
use crate::error::{Result, check_length, ensure};
use crate::{Constellation, Labelling};

/// The endless sequence of x⁷ + x⁴ + 1.
#[derive(Clone, Debug)]
pub struct Scrambler(u8);

impl Scrambler {
    /// The bits after which it repeats.
    pub const PERIOD: usize = 127;

    /// The sequence that follows the low seven bits of `state`, the latest lowest.
    pub fn new(state: u8) -> Self {
        Self(state)
    }

    /// Adds the sequence to `bits`, which scrambles or descrambles them.
    pub fn apply(self, bits: &mut [u8]) {
        bits.iter_mut().zip(self).for_each(|(bit, mask)| *bit ^= mask);
    }
}

impl Iterator for Scrambler {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        let bit = (self.0 >> 6 ^ self.0 >> 3) & 1;
        self.0 = self.0 << 1 | bit;
        Some(bit)
    }
}

/// The code, the interleaver and the constellation of one rate.
#[derive(Clone, Debug)]
pub struct Codec {
    rate: Rate,
    constellation: Constellation,
    /// Where each coded bit of a symbol is sent.
    places: Vec<usize>,
    viterbi: Viterbi,
    coded: Vec<u8>,
    ordered: Vec<f32>,
    pairs: Vec<f32>,
}

impl Codec {
    /// The codec of `rate`. Its buffers grow with the longest block.
    pub fn new(rate: Rate) -> Self {
        Self {
            rate,
            constellation: Constellation::new(rate.modulation(), Labelling::Ieee80211),
            places: rate.places(),
            viterbi: Viterbi::default(),
            coded: Vec::new(),
            ordered: Vec::new(),
            pairs: Vec::new(),
        }
    }

    /// The rate.
    pub fn rate(&self) -> Rate {
        self.rate
    }

    /// The constellation.
    pub fn constellation(&self) -> &Constellation {
        &self.constellation
    }

    /// Turns [`Rate::data_bits`] for each symbol, the tail among them, into `[symbol][data carrier]`.
    pub fn encode(&mut self, bits: &[u8], points: &mut [Complex32]) -> Result<()> {
        let symbols = bits.len().div_ceil(self.rate.data_bits());
        check_length("bits", bits, symbols * self.rate.data_bits())?;
        let carriers = self.rate.data_carriers().len();
        check_length("points", points, symbols * carriers)?;
        self.coded.resize(symbols * self.places.len(), 0);
        convolutional::encode(self.rate.code_rate(), bits, &mut self.coded)?;
        let mut sent = [0; 6 * HT_DATA_CARRIERS.len()];
        for (coded, points) in self.coded.chunks(self.places.len()).zip(points.chunks_mut(carriers)) {
            coded.iter().zip(&self.places).for_each(|(&bit, &place)| sent[place] = bit);
            self.constellation.map(&sent[..coded.len()], points)?;
        }
        Ok(())
    }

    /// Writes the LLRs, `[point][bit]`, of equalised and unbiased points. A point's weight is its SINR, on any scale.
    pub fn demap(&self, points: &[Complex32], weights: &[f32], llrs: &mut [f32]) -> Result<()> {
        check_length("weights", weights, points.len())?;
        self.constellation.demap(points, 1.0, llrs)?;
        for (llrs, weight) in llrs.chunks_exact_mut(self.constellation.bits()).zip(weights) {
            llrs.iter_mut().for_each(|llr| *llr *= weight);
        }
        Ok(())
    }

    /// Decodes the LLRs of whole symbols. `bits` ends with the tail; any padding after that is not read.
    pub fn decode(&mut self, llrs: &[f32], bits: &mut [u8]) -> Result<()> {
        self.gather(llrs, bits.len())?;
        self.viterbi.decode(&self.pairs, bits)
    }

    /// Writes the a-posteriori LLR of each bit that was sent, for whole symbols that end with the tail.
    pub fn decode_softly(&mut self, decoder: &mut SoftDecoder, llrs: &[f32], posterior: &mut [f32]) -> Result<()> {
        check_length("LLRs", posterior, llrs.len())?;
        self.gather(llrs, llrs.len() / self.places.len() * self.rate.data_bits())?;
        let mut sent = self.rate.code_rate().puncture(decoder.decode(&self.pairs)?);
        for posterior in posterior.chunks_exact_mut(self.places.len()) {
            self.places.iter().zip(&mut sent).for_each(|(&place, llr)| posterior[place] = llr);
        }
        Ok(())
    }

    /// Undoes the interleaver and the puncturing, into `pairs`.
    fn gather(&mut self, llrs: &[f32], bits: usize) -> Result<()> {
        let (size, code_rate) = (self.places.len(), self.rate.code_rate());
        let needed = code_rate.coded_length(bits);
        ensure!(
            llrs.len().is_multiple_of(size) && llrs.len() >= needed,
            "{} LLRs are not enough whole symbols for {bits} bits",
            llrs.len()
        );
        self.ordered.clear();
        for llrs in llrs.chunks_exact(size) {
            self.ordered.extend(self.places.iter().map(|&place| llrs[place]));
        }
        self.pairs.resize(2 * bits, 0.0);
        code_rate.depuncture(&self.ordered[..needed], &mut self.pairs)
    }
}
