//! The waveforms of packets.

use num_complex::Complex32;

use super::packet::MAX_LENGTH;
use super::{
    Codec, DATA_CARRIERS, FFT_SIZE, HT_CARRIERS, Header, HtSignal, PREAMBLE, PREFIX, Rate, SYMBOL, Scrambler,
    among_pilots, ht_long_training, ht_pilots, long_training, modem, short_training, with_pilots,
};
use crate::Ofdm;
use crate::error::{Result, ensure};

/// Makes the waveforms of packets, with a mean power of 52/64 and no window between symbols.
#[derive(Clone)]
pub struct Transmitter {
    ofdm: Ofdm,
    ht: Ofdm,
}

impl Default for Transmitter {
    fn default() -> Self {
        Self { ofdm: modem(), ht: Ofdm::new(FFT_SIZE, PREFIX, &HT_CARRIERS).expect("the carriers fit the FFT") }
    }
}

/// The last `length` samples of a period that repeats.
fn with_prefix(period: &[Complex32], length: usize) -> impl Iterator<Item = Complex32> {
    period.iter().copied().cycle().skip(2 * FFT_SIZE - length).take(length)
}

/// The data carriers of the symbols that hold `bits`.
fn points(rate: Rate, bits: &[u8]) -> Result<Vec<Complex32>> {
    let mut points = vec![Complex32::ZERO; bits.len() / rate.data_bits() * rate.data_carriers().len()];
    Codec::new(rate).encode(bits, &mut points)?;
    Ok(points)
}

impl Transmitter {
    /// The short and the long training field.
    pub fn preamble(&mut self) -> Vec<Complex32> {
        let mut waveform = Vec::with_capacity(PREAMBLE);
        for training in [short_training(), long_training()] {
            waveform.extend(self.ofdm.synthesise(&training).iter().cycle().skip(FFT_SIZE / 2).take(PREAMBLE / 2));
        }
        waveform
    }

    /// Appends symbols of 802.11a, of which the first has the number `first`.
    pub fn append_symbols(&mut self, waveform: &mut Vec<Complex32>, points: &[Complex32], first: usize) {
        for (symbol, points) in (first..).zip(points.as_chunks::<{ DATA_CARRIERS.len() }>().0) {
            waveform.extend(with_prefix(self.ofdm.synthesise(&with_pilots(points, symbol)), SYMBOL));
        }
    }

    /// The preamble and SIGNAL.
    pub fn opening(&mut self, signal: Header) -> Result<Vec<Complex32>> {
        let mut waveform = self.preamble();
        self.append_symbols(&mut waveform, &points(Rate::LOWEST, &signal.to_bits())?, 0);
        Ok(waveform)
    }

    /// A whole packet. `psdu` includes the FCS, and `scrambler` is the scrambler's first state, 1 to 127.
    pub fn packet(&mut self, rate: Rate, psdu: &[u8], scrambler: u8) -> Result<Vec<Complex32>> {
        self.packet_announced(rate, psdu, scrambler, |signal| signal)
    }

    /// The same, where `announce` may change what the HT-SIG of a packet of 802.11n says.
    pub fn packet_announced(
        &mut self,
        rate: Rate,
        psdu: &[u8],
        scrambler: u8,
        announce: impl FnOnce(HtSignal) -> HtSignal,
    ) -> Result<Vec<Complex32>> {
        ensure!(!psdu.is_empty(), "a PSDU has at least one octet");
        ensure!((1..=127).contains(&scrambler), "the scrambler's state must be 1 to 127, not {scrambler}");
        let header = Header { rate, length: psdu.len() };
        let signal = if rate.mcs().is_some() { header.for_older_receivers() } else { header };
        ensure!(signal.length <= MAX_LENGTH, "SIGNAL cannot announce a packet of {} octets at this rate", psdu.len());
        let mut waveform = self.opening(signal)?;
        let data = points(rate, &header.data_bits(psdu, Scrambler::new(scrambler)))?;
        if rate.mcs().is_none() {
            self.append_symbols(&mut waveform, &data, 1);
            return Ok(waveform);
        }

        let ht_signal = points(Rate::LOWEST, &announce(HtSignal::of(header)).to_bits())?;
        self.append_symbols(&mut waveform, &Vec::from_iter(ht_signal.iter().map(|point| point * Complex32::I)), 1);
        waveform.extend(with_prefix(self.ofdm.synthesise(&short_training()), SYMBOL));
        // The power stays the same on four more carriers.
        let scale = (52f32 / 56.0).sqrt();
        waveform.extend(with_prefix(self.ht.synthesise(&ht_long_training()), SYMBOL).map(|sample| sample * scale));
        for (symbol, points) in data.chunks(rate.data_carriers().len()).enumerate() {
            let period = self.ht.synthesise(&among_pilots(HT_CARRIERS, points, ht_pilots(symbol)));
            waveform.extend(with_prefix(period, rate.symbol_length()).map(|sample| sample * scale));
        }
        Ok(waveform)
    }
}
