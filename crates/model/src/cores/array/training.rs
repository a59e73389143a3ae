//! The training symbol, and what an array receives of it.

use num_complex::Complex64;

use super::Shape;
use crate::blocks::phasor;
use crate::file::Section;
use crate::stream::interleave;
use crate::{Error, stimulus};

/// The long training symbol of IEEE 802.11a (§17.3.3), on carriers -26 to 26 without DC.
pub const LONG_TRAINING_SIGNS: &[u8; 52] = b"++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Symbol {
    Wifi,
    Chirp,
}

impl Symbol {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Wifi => "802.11a",
            Self::Chirp => "chirp",
        }
    }
}

/// A periodic training signal of unit power. Its field is half a period, as a guard, and then two whole ones.
#[derive(Debug, Clone)]
pub struct Training {
    pub(super) symbol: Symbol,
    samples: Vec<Complex64>,
}

impl Training {
    pub(super) fn read(params: &Section<'_>) -> Result<Self, Error> {
        let choices = [Symbol::Wifi, Symbol::Chirp].map(|symbol| (symbol.name(), symbol));
        let symbol = params.choice("training", &choices)?.unwrap_or(Symbol::Wifi);
        let period = params.count("period", 4..=1024)?.unwrap_or(256);
        if !period.is_power_of_two() {
            return Err(params.error("period", format!("`period` must be a power of two, not {period}")));
        }
        if symbol == Symbol::Wifi && period < 64 {
            let error = params.error("period", "the symbol of 802.11a needs a `period` of at least 64");
            return Err(error.help("training = \"chirp\" has any period"));
        }
        let sample = |n: usize| match symbol {
            Symbol::Chirp => phasor(n * n % (2 * period), 2 * period),
            Symbol::Wifi => {
                let carriers = (period - 26..period).chain(1..=26).zip(LONG_TRAINING_SIGNS);
                let tones =
                    carriers.map(|(k, sign)| phasor(k * n % period, period) * if *sign == b'+' { 1.0 } else { -1.0 });
                tones.sum::<Complex64>() / 52f64.sqrt()
            }
        };
        Ok(Self { symbol, samples: (0..period).map(sample).collect() })
    }

    /// Samples in the symbol.
    pub fn period(&self) -> usize {
        self.samples.len()
    }

    /// Whether it is the long symbol of 802.11a.
    pub fn is_wifi(&self) -> bool {
        self.symbol == Symbol::Wifi
    }

    /// Samples in the training field.
    pub fn field(&self) -> usize {
        self.period() * 5 / 2
    }

    /// The sample of the symbol that is sent at `tick` of the field.
    pub fn phase_at(&self, tick: usize) -> usize {
        (tick + self.period() / 2) % self.period()
    }

    /// Sample `phase` of the symbol, delayed by `lag`.
    pub fn delayed(&self, phase: usize, lag: usize) -> Complex64 {
        self.samples[phase.wrapping_sub(lag) & (self.period() - 1)]
    }

    /// The Fourier coefficient at `carrier` of the period that starts at `phase`.
    pub(super) fn coefficient(&self, phase: usize, carrier: usize) -> Complex64 {
        let period = self.period();
        let term = |n| self.delayed(phase + n, 0) * phasor(carrier * n % period, period).conj();
        (0..period).map(term).sum::<Complex64>() / period as f64
    }

    /// The correlation, `[lag][antenna]`, of one period of samples, `[sample][antenna]`, that starts at `phase`.
    pub fn correlate(&self, samples: &[Complex64], phase: usize, lags: usize) -> Vec<Complex64> {
        let antennas = samples.len() / self.period();
        let mut sums = vec![Complex64::ZERO; lags * antennas];
        for (lag, sums) in sums.chunks_mut(antennas).enumerate() {
            for (n, beat) in samples.chunks(antennas).enumerate() {
                let tap = self.delayed(phase + n, lag).conj() * (1.0 / self.period() as f64);
                sums.iter_mut().zip(beat).for_each(|(sum, sample)| *sum += sample * tap);
            }
        }
        sums
    }
}

impl Shape {
    /// A burst in such a [scene](Self::scene). The training signal goes on as the payload.
    pub(super) fn burst(&self, seed: u64, beats: usize) -> Vec<f64> {
        let [_, burst] = self.scene(seed, self.training.phase_at(0), beats);
        interleave(burst)
    }

    /// A random channel, `[lag][antenna]`, of two desired paths, and `beats` of training through it from `phase` on.
    /// These also hold an interferer as strong as a path, and noise.
    pub(super) fn scene(&self, seed: u64, phase: usize, beats: usize) -> [Vec<Complex64>; 2] {
        let (mut gaussian, antennas) = (stimulus::gaussians(seed), self.antennas);
        let (lags, mut csi) = ([0, self.lags - 1], vec![Complex64::ZERO; self.lags * antennas]);
        for lag in lags {
            csi[lag * antennas..][..antennas].fill_with(&mut gaussian);
        }
        let direction: Vec<_> = (0..antennas).map(|_| gaussian()).collect();
        let mut samples = Vec::with_capacity(beats * antennas);
        for n in 0..beats {
            let interference = gaussian();
            for (antenna, gain) in direction.iter().enumerate() {
                let [early, late] =
                    lags.map(|lag| csi[lag * antennas + antenna] * self.training.delayed(phase + n, lag));
                samples.push(early + late + gain * interference + 0.5 * gaussian());
            }
        }
        [csi, samples]
    }
}
