//! The transmitter, and what follows the array: FFT, soft decisions and Viterbi decoder. Table I of the paper.

use num_complex::Complex32;
use ofdmgen_phy::convolutional::{self, CodeRate, TAIL, Viterbi};
use ofdmgen_phy::wifi::{self, CARRIERS, DATA_CARRIERS, PILOT_CARRIERS};
use ofdmgen_phy::{Constellation, Labelling, Modulation, Ofdm, random};
use rand::Rng;

use super::{FIELD, GUARD, PERIOD, SYMBOL};
use crate::Result;
use crate::runner::Outcome;

/// The ticks before the long training field that a delayed path can still bring.
pub(super) const LEAD: usize = SYMBOL;

const DATA: usize = DATA_CARRIERS.len();
const ROWS: usize = 12;
const COLUMNS: usize = 8;

/// Where the block interleaver, which works on a symbol at a time, puts a coded bit.
fn interleaved(bit: usize) -> usize {
    let (symbol, place) = (bit / (ROWS * COLUMNS), bit % (ROWS * COLUMNS));
    symbol * ROWS * COLUMNS + place % COLUMNS * ROWS + place / COLUMNS
}

pub(super) struct Modem {
    ofdm: Ofdm,
    qpsk: Constellation,
    viterbi: Viterbi,
    /// Those of the latest burst, with their tail.
    bits: Vec<u8>,
    /// That burst from tick -[`LEAD`] on, with unit power.
    pub(super) sent: Vec<Complex32>,
}

/// What gives a waveform on 52 carriers unit power.
fn level() -> f32 {
    (PERIOD as f32 / CARRIERS.len() as f32).sqrt()
}

impl Modem {
    pub(super) fn new(symbols: usize) -> Result<Self> {
        let (mut ofdm, mut sent) = (Ofdm::new(PERIOD, GUARD, &CARRIERS)?, Vec::new());
        for (values, ticks) in [(wifi::short_training(), LEAD), (wifi::long_training(), FIELD)] {
            // Both fields end with a whole period.
            let period = ofdm.synthesise(&values.map(|value| value * level()));
            sent.extend(period.iter().cycle().skip(PERIOD - ticks % PERIOD).take(ticks));
        }
        sent.resize(LEAD + FIELD + symbols * SYMBOL, Complex32::ZERO);
        let qpsk = Constellation::new(Modulation::Qpsk, Labelling::Ieee80211);
        Ok(Self { ofdm, qpsk, viterbi: Viterbi::default(), bits: vec![0; symbols * DATA], sent })
    }

    /// The bits of the latest burst, without their tail.
    pub(super) fn message(&self) -> &[u8] {
        &self.bits[..self.bits.len() - TAIL]
    }

    /// Gives the burst a new payload.
    pub(super) fn transmit(&mut self, rng: &mut impl Rng) -> Result<()> {
        let count = self.bits.len();
        random::fill_bits(rng, &mut self.bits[..count - TAIL]);
        let (mut coded, mut mixed) = (vec![0; 2 * count], vec![0; 2 * count]);
        convolutional::encode(CodeRate::Half, &self.bits, &mut coded)?;
        coded.iter().enumerate().for_each(|(place, bit)| mixed[interleaved(place)] = *bit);
        let mut points = vec![Complex32::ZERO; count];
        self.qpsk.map(&mixed, &mut points)?;
        let symbols = points.as_chunks().0.iter().enumerate().flat_map(|(n, data)| wifi::with_pilots(data, n + 1));
        let grid: Vec<_> = symbols.map(|value| value * level()).collect();
        Ok(self.ofdm.modulate(1, &grid, &mut self.sent[LEAD + FIELD..])?)
    }

    /// Another sender's QPSK symbols, for as long as the burst.
    pub(super) fn interference(&mut self, rng: &mut impl Rng) -> Result<Vec<Complex32>> {
        let mut grid = vec![Complex32::ZERO; self.sent.len() / SYMBOL * CARRIERS.len()];
        let (mut bits, mut waveform) = (vec![0; 2 * grid.len()], vec![Complex32::ZERO; self.sent.len()]);
        random::fill_bits(rng, &mut bits);
        self.qpsk.map(&bits, &mut grid)?;
        grid.iter_mut().for_each(|value| *value *= level());
        self.ofdm.modulate(1, &grid, &mut waveform)?;
        Ok(waveform)
    }

    /// Decodes the array's output, which is an impulse response of [`GUARD`] ticks and then the payload.
    pub(super) fn receive(&mut self, combined: &[Complex32], outcome: &mut Outcome) -> Result<()> {
        let (response, payload) = combined.split_at(GUARD);
        let (mut padded, mut channel) = ([Complex32::ZERO; SYMBOL], [Complex32::ZERO; CARRIERS.len()]);
        padded[GUARD..][..GUARD].copy_from_slice(response);
        self.ofdm.demodulate(1, &padded, &mut channel)?;
        let mut grid = vec![Complex32::ZERO; payload.len() / SYMBOL * CARRIERS.len()];
        self.ofdm.demodulate(1, payload, &mut grid)?;

        // QPSK's LLRs are linear in the matched value, and the decoder takes them on any scale.
        let carriers = grid.iter().zip(channel.iter().zip(CARRIERS).cycle());
        let data = carriers.filter(|(_, (_, carrier))| !PILOT_CARRIERS.contains(carrier));
        let matched: Vec<_> = data.map(|(value, (gain, _))| gain.conj() * value).collect();
        let (mut mixed, mut decoded) = (vec![0.0; 2 * matched.len()], vec![0; self.bits.len()]);
        self.qpsk.demap(&matched, 1.0, &mut mixed)?;
        let llrs: Vec<f32> = (0..mixed.len()).map(|place| mixed[interleaved(place)]).collect();
        self.viterbi.decode(&llrs, &mut decoded)?;
        outcome.count_bits(self.message(), &decoded[..decoded.len() - TAIL])
    }
}
