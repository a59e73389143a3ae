//! Following what changes after the channel was estimated: phase, gain, and the drift of the sample clock.
//!
//! z(k) = x(k) · gain · exp(j·(phase − 2π·k·delay/64))
//!
//! Kalman filters follow these on the pilots, so they average more as the SNR falls.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use ofdmgen_phy::Constellation;
use ofdmgen_phy::precision::narrow;
use ofdmgen_phy::wifi::{FFT_SIZE, HT_CARRIERS, PILOT_CARRIERS, PREFIX, Rate, SYMBOL, ht_pilots, pilots};

use super::datapath::Equalised;

/// The standard deviation of each change in a symbol: radians of phase, radians a symbol of frequency, and gain.
const WANDER: [f64; 3] = [0.03, 0.002, 0.01];
/// The clock error to expect. The standard allows 20 ppm at each end.
const CLOCK_ERROR: f64 = 60e-6;
/// No estimate is trusted as if the SNR were above 35 dB.
const LEAST_NOISE: f64 = 3e-4;
/// Symbols from the middle of the long training to the middle of SIGNAL's window.
const FIRST_STEP: f64 = (FFT_SIZE + PREFIX + FFT_SIZE / 2) as f64 / SYMBOL as f64;
/// The phase between neighbouring carriers for a delay of one sample.
const SLOPE: f64 = TAU / FFT_SIZE as f64;

/// A Kalman filter for a value that moves at a nearly steady rate.
#[derive(Clone, Copy, Debug)]
struct Trend {
    value: f64,
    rate: f64,
    /// The variance of the value, the covariance, and the variance of the rate.
    covariance: [f64; 3],
    /// What each step adds to the two variances.
    wander: [f64; 2],
}

impl Trend {
    fn new(value: f64, deviations: [f64; 2], wander: [f64; 2]) -> Self {
        let covariance = [deviations[0].powi(2), 0.0, deviations[1].powi(2)];
        Self { value, rate: 0.0, covariance, wander: wander.map(|deviation| deviation * deviation) }
    }

    fn advance(&mut self, time: f64) {
        let [value, both, rate] = self.covariance;
        self.value += self.rate * time;
        self.covariance =
            [value + time * (2.0 * both + time * rate) + self.wander[0], both + time * rate, rate + self.wander[1]];
    }

    /// Takes in a measurement that lies `error` above the value.
    fn correct(&mut self, error: f64, variance: f64) {
        let [value, both, rate] = self.covariance;
        let gains = [value, both].map(|covariance| covariance / (value + variance));
        self.value += gains[0] * error;
        self.rate += gains[1] * error;
        self.covariance = [value * (1.0 - gains[0]), both * (1.0 - gains[0]), rate - gains[1] * both];
    }
}

/// The data carriers of a symbol, each with the channel's power as its weight.
pub(super) struct Points {
    pub(super) values: Vec<Complex32>,
    pub(super) weights: Vec<f32>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Tracker {
    noise: f64,
    /// The symbols that it has followed. For 802.11a, SIGNAL is the first.
    symbol: usize,
    /// That of the symbols, as far as their carriers, pilots and length go.
    rate: Rate,
    /// Symbols of 4 µs from the channel estimate to the first symbol.
    first_step: f64,
    phase: Trend,
    gain: Trend,
    /// In samples. Its value also takes up the error of the pilots' channel estimates, so only its rate is applied.
    delay: Trend,
}

impl Tracker {
    /// `noise` is the variance on a carrier.
    pub(super) fn new(noise: f64) -> Self {
        let noise = noise.max(LEAST_NOISE);
        let deviation = noise.sqrt();
        Self {
            noise,
            symbol: 0,
            rate: Rate::LOWEST,
            first_step: FIRST_STEP,
            phase: Trend::new(0.0, [0.1 * deviation, 0.01 + 0.15 * deviation], [WANDER[0], WANDER[1]]),
            gain: Trend::new(1.0, [WANDER[2], 0.0], [WANDER[2], 0.0]),
            delay: Trend::new(0.0, [0.15 * deviation, CLOCK_ERROR * SYMBOL as f64], [0.0; 2]),
        }
    }

    /// Starts again from the channel estimate of 802.11n, after HT-SIG. Only the rates of change carry over.
    pub(super) fn for_ht(mut self, rate: Rate) -> Self {
        let fresh = Self::new(self.noise);
        for (trend, fresh) in
            [(&mut self.phase, fresh.phase), (&mut self.gain, fresh.gain), (&mut self.delay, fresh.delay)]
        {
            trend.value = fresh.value;
            // One training symbol has twice the noise of two.
            trend.covariance = [2.0 * fresh.covariance[0], 0.0, trend.covariance[2]];
        }
        Self { symbol: 0, rate, first_step: rate.symbol_length() as f64 / SYMBOL as f64, ..self }
    }

    /// Symbols of 4 µs from one symbol to the next.
    fn step(&self) -> f64 {
        self.rate.symbol_length() as f64 / SYMBOL as f64
    }

    /// By how many samples a symbol is expected to come late, if so many others come before it.
    pub(super) fn drift(&self, ahead: usize) -> f64 {
        self.delay.rate * (self.first_step + (self.symbol + ahead) as f64 * self.step())
    }

    /// Corrects the next symbol, whose window was moved `shift` samples later.
    pub(super) fn follow(&mut self, symbol: &Equalised, shift: i64) -> Points {
        let time = if self.symbol == 0 { self.first_step } else { self.step() };
        for trend in [&mut self.phase, &mut self.gain, &mut self.delay] {
            trend.advance(time);
        }
        self.measure(symbol, shift as f64);

        let slope = SLOPE * (self.drift(0) - shift as f64);
        let step = Complex64::cis(slope);
        let mut turn = Complex64::cis(slope * f64::from(HT_CARRIERS[0]) - self.phase.value) / self.gain.value.max(0.25);
        let mut points = Points { values: Vec::new(), weights: Vec::new() };
        let mut data_carriers = self.rate.data_carriers().iter().peekable();
        for (carrier, (value, power)) in HT_CARRIERS.iter().zip(symbol) {
            if data_carriers.next_if_eq(&carrier).is_some() {
                points.values.push(narrow(value * turn));
                points.weights.push(*power as f32);
            }
            turn *= if *carrier == -1 { step * step } else { step };
        }
        self.symbol += 1;
        points
    }

    fn measure(&mut self, symbol: &Equalised, shift: f64) {
        let sent = if self.rate.mcs().is_some() { ht_pilots(self.symbol) } else { pilots(self.symbol) };
        let slope = SLOPE * (self.delay.value - shift);
        let pilots: [(f64, Complex64, f64); 4] = std::array::from_fn(|pilot| {
            let (value, power) = symbol[HT_CARRIERS.partition_point(|&carrier| carrier < PILOT_CARRIERS[pilot])];
            let carrier = f64::from(PILOT_CARRIERS[pilot]);
            (carrier, value * f64::from(sent[pilot]) * Complex64::cis(slope * carrier - self.phase.value), power)
        });
        let weight: f64 = pilots.iter().map(|(_, _, power)| power).sum();
        let common = pilots.iter().map(|(_, value, power)| value * power).sum::<Complex64>() / weight;
        if !common.norm_sqr().is_normal() {
            return;
        }
        let (before, variance) = (self.phase.value, self.noise / (2.0 * weight));
        self.phase.correct(common.arg(), variance);
        let settled = Complex64::cis(before - self.phase.value);
        self.gain.correct((common * settled).re - self.gain.value, variance);

        let centre = pilots.iter().map(|(carrier, _, power)| carrier * power).sum::<f64>() / weight;
        let (mut moment, mut spread) = (0.0, 1e-9);
        for (carrier, value, power) in pilots {
            moment += power * (carrier - centre) * (value * settled).im;
            spread += power * (carrier - centre).powi(2);
        }
        self.delay.correct(-moment / (spread * SLOPE), self.noise / (2.0 * spread * SLOPE * SLOPE));
    }
}

impl Points {
    /// Takes out the common error that is left against the nearest points, which all carriers show better than 4 pilots.
    pub(super) fn refine(&mut self, constellation: &Constellation) {
        let (mut received, mut decided) = (Complex32::ZERO, 0.0);
        for (value, weight) in self.values.iter().zip(&self.weights) {
            let nearest = constellation.nearest(*value);
            received += value * nearest.conj() * weight;
            decided += nearest.norm_sqr() * weight;
        }
        let correction = Complex32::from(decided) / received;
        if (correction - 1.0).norm_sqr() < 0.1 {
            self.values.iter_mut().for_each(|value| *value *= correction);
        }
    }

    /// Whether BPSK was sent on the imaginary axis, as 802.11n and its successors do to announce themselves.
    pub(super) fn is_turned(&self) -> bool {
        let excess = self.values.iter().zip(&self.weights).map(|(z, weight)| weight * (z.im * z.im - z.re * z.re));
        excess.sum::<f32>() > 0.2 * self.weights.iter().sum::<f32>()
    }
}
