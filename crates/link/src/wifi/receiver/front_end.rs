//! What is done to a packet's samples before the cores see them: DC, carrier offset, gain, and the choice of L.

use num_complex::Complex64;
use ofdmgen_phy::wifi::{CARRIERS, FFT_SIZE, HT_PREAMBLE_SYMBOLS, PREFIX, Rate, SYMBOL};

use super::search::{Preamble, energy, mean};

/// A symbol with its prefix.
pub(super) type Symbol = [Complex64; SYMBOL];

/// The corrections for one packet. Places count samples from the window of the first long symbol.
#[derive(Clone, Copy, Debug)]
pub(super) struct FrontEnd {
    /// Place zero in the capture.
    pub(super) origin: i64,
    /// The carrier offset, in radians a sample.
    pub(super) offset: f64,
    dc: Complex64,
    /// Gives the carriers of the long symbols a mean power of one after an unscaled FFT.
    gain: f64,
    /// The power of the long symbols as they were received.
    pub(super) power: f64,
    /// The noise variance of a corrected sample.
    noise: f64,
}

/// The part of a capture that is in memory.
#[derive(Clone, Debug)]
pub(super) struct Samples {
    /// The number of the first in the capture.
    pub(super) first: i64,
    pub(super) values: Vec<Complex64>,
}

impl Samples {
    pub(super) fn end(&self) -> i64 {
        self.first + self.values.len() as i64
    }
}

/// The places of both long symbols, with the 16 samples before each as a prefix.
pub(super) const LONG_PLACES: [i64; 2] = [-(PREFIX as i64), (FFT_SIZE - PREFIX) as i64];

/// The place of a symbol's prefix. SIGNAL is symbol 0.
pub(super) fn place(symbol: usize) -> i64 {
    (2 * FFT_SIZE + symbol * SYMBOL) as i64
}

/// The place of the 16 samples before the window of a DATA symbol, counted from 0.
pub(super) fn data_place(rate: Rate, symbol: usize) -> i64 {
    let first = if rate.mcs().is_some() { 1 + HT_PREAMBLE_SYMBOLS } else { 1 };
    place(first) + ((symbol + 1) * rate.symbol_length()) as i64 - SYMBOL as i64
}

impl FrontEnd {
    pub(super) fn new(samples: &Samples, preamble: Preamble) -> Self {
        let (origin, offset) = (samples.first + preamble.window as i64, preamble.offset);
        let mut front = Self { origin, offset, dc: Complex64::ZERO, gain: 1.0, power: 0.0, noise: 0.0 };
        front.dc = front.measure_dc(samples);
        let [first, second] = LONG_PLACES.map(|place| front.cut(samples, place));
        let (first, second) = (&first[PREFIX..], &second[PREFIX..]);
        front.power = (energy(first) + energy(second)) / (2 * FFT_SIZE) as f64;
        front.gain = (CARRIERS.len() as f64 / front.power).sqrt() / FFT_SIZE as f64;
        let difference: f64 = first.iter().zip(second).map(|(a, b)| ((a - b) * front.gain).norm_sqr()).sum();
        front.noise = difference / (2 * FFT_SIZE) as f64;
        front
    }

    /// Nothing is sent on carrier 0, so the mean of a window is the receiver's DC, which the offset turns from one
    /// window to the next, plus the transmitter's, which stays and does no harm. A straight-line fit parts the two.
    fn measure_dc(&self, samples: &Samples) -> Complex64 {
        let places = [LONG_PLACES[0], LONG_PLACES[1], place(0)];
        let means = places.map(|place| mean(&self.cut(samples, place)[PREFIX..]));
        let responses = places.map(|place| self.turns(place).take(SYMBOL).skip(PREFIX).sum::<Complex64>() / 64.0);
        // Where the offset is too small to tell them apart, a slight lean takes both for the receiver's.
        let centre = mean(&responses) * 0.999;
        let fit = |values: &[Complex64]| -> Complex64 {
            responses.iter().zip(values).map(|(response, value)| (response - centre).conj() * value).sum()
        };
        // An offset of a whole carrier hides the DC from carrier 0.
        fit(&means) / (fit(&responses).re + 1e-4)
    }

    fn turns(&self, place: i64) -> impl Iterator<Item = Complex64> {
        let step = Complex64::cis(-self.offset);
        std::iter::successors(Some(Complex64::cis(-self.offset * place as f64)), move |turn| Some(turn * step))
    }

    /// The corrected symbol whose prefix starts at `place`, with zeros for samples that the capture lacks.
    pub(super) fn cut(&self, samples: &Samples, place: i64) -> Symbol {
        let present = usize::try_from(self.origin + place - samples.first).ok().and_then(|at| samples.values.get(at..));
        let mut symbol = [Complex64::ZERO; SYMBOL];
        for ((out, sample), turn) in symbol.iter_mut().zip(present.unwrap_or_default()).zip(self.turns(place)) {
            *out = (sample - self.dc) * self.gain * turn;
        }
        symbol
    }

    /// The noise variance of a carrier.
    pub(super) fn carrier_noise(&self) -> f64 {
        self.noise * FFT_SIZE as f64
    }

    /// The L that leaves the least error in these symbols.
    ///
    /// The mean of a prefix sample and its copy has a quarter of their difference's power as its error, interference
    /// included, where the copy alone has the noise variance.
    pub(super) fn channel_length(&self, symbols: &[Symbol]) -> usize {
        let (mut best, mut saving) = ((0.0, PREFIX), 0.0);
        for n in (0..PREFIX).rev() {
            saving += symbols.iter().map(|x| self.noise - (x[n] - x[n + FFT_SIZE]).norm_sqr() / 4.0).sum::<f64>();
            if saving > best.0 {
                best = (saving, n);
            }
        }
        best.1
    }
}
