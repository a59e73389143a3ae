//! Follows the carrier's phase and the drift of the sample clock on the four pilots.
//!
//! Each is a value that moves at a nearly steady rate. A Kalman filter's gains for that depend only on the SNR and on the
//! symbol's number, so they come from a table. The errors are sums of the pilots' imaginary parts, which weighs each
//! pilot by its power. All of it is in whole numbers whose widths no format changes.

use std::f64::consts::TAU;

use ofdmgen_phy::wifi::{CARRIERS, FFT_SIZE, PILOT_CARRIERS, SYMBOL};

use super::smoother::CENTRE;
use crate::beatwise::{floor, two_to, wrapped};

/// The bits of the phase and of its rate, which are a whole turn.
pub const PHASE_BITS: u32 = 18;
/// The drift and its rate are in turns a carrier, with so many fraction bits.
pub const DRIFT_FRAC_BITS: u32 = 26;
/// A delay of one sample, on that scale.
pub const ONE_SAMPLE: i64 = (1 << DRIFT_FRAC_BITS) / FFT_SIZE as i64;
/// Their bits, which hold ±4 samples.
pub const DRIFT_BITS: u32 = 23;
/// The slope of the centre, on the scale of the phase.
pub const CENTRE_SLOPE: i64 = ((CENTRE << PHASE_BITS) / FFT_SIZE) as i64;
/// The fraction bits of an error, and all its bits. It saturates.
pub const ERROR_BITS: (u32, u32) = (10, 15);
/// The bits of a gain, and those that its product with an error loses.
pub const GAIN_BITS: (u32, u32) = (17, 12);
/// The gains of the first symbols, which have an entry each. Later ones share an entry among eight.
pub const EARLY_STEPS: usize = 16;
/// All entries for one SNR.
pub const STEPS: usize = 32;
/// The SNRs that have gains of their own.
pub const CLASSES: usize = 8;
/// The fraction bits of the sum that measures the noise, and all its bits. It saturates.
pub const NOISE_BITS: (u32, u32) = (8, 15);
/// The bits after its leading one that address the table of SNRs.
pub const MANTISSA_BITS: u32 = 3;

/// The SNR of the first class, and the step between two, in dB.
const CLASS_DB: (f64, f64) = (2.0, 4.0);
/// The standard deviation of each change in a symbol: radians of phase, and radians a symbol of frequency.
const WANDER: [f64; 2] = [0.02, 0.002];
/// The clock error to expect. The standard allows 20 ppm at each end.
const CLOCK_ERROR: f64 = 40e-6;
/// Strong pilots may double a gain, and the loops must then still be stable.
const MOST_GAINS: [f64; 2] = [0.8, 0.4];
/// Symbols from the middle of the long training to the middle of SIGNAL's window.
const FIRST_STEP: f64 = 1.4;

/// The tables.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Schedule {
    /// For each class and step: the gains of the phase, its rate, the drift and its rate.
    pub gains: Vec<[i64; 4]>,
    /// For each logarithm of the noise: the SNR in halves of a dB, and its class.
    pub snrs: Vec<[i64; 2]>,
}

/// The gains of a value and of its rate for each symbol, from the variances of both at the start.
fn kalman(start: [f64; 2], wander: [f64; 2], variance: f64) -> impl Iterator<Item = [f64; 2]> {
    let steps = std::iter::once(FIRST_STEP).chain(std::iter::repeat(1.0));
    steps.scan([start[0], 0.0, start[1]], move |[value, both, rate], time| {
        *value += time * (2.0 * *both + time * *rate) + wander[0] * wander[0];
        *both += time * *rate;
        *rate += wander[1] * wander[1];
        let gains = [*value, *both].map(|covariance| covariance / (*value + variance));
        *rate -= gains[1] * *both;
        *both *= 1.0 - gains[0];
        *value *= 1.0 - gains[0];
        Some(gains)
    })
}

/// The gain makes the power of signal and noise together 1, and noise lies on the empty carriers too.
const NOISE_SHARE: f64 = FFT_SIZE as f64 / CARRIERS.len() as f64;

fn gains_of(class: usize) -> Vec<[i64; 4]> {
    let noise = libm::exp10(-(CLASS_DB.0 + CLASS_DB.1 * class as f64) / 10.0);
    let power = 1.0 / (1.0 + NOISE_SHARE * noise);
    let squares: f64 = PILOT_CARRIERS.iter().map(|carrier| f64::from(carrier * carrier)).sum();
    // Both in radians; the drift for each carrier.
    let (phase_variance, drift_variance) = (noise / 8.0, noise / (2.0 * squares));
    let offset = 0.01 + 0.17 * noise.sqrt();
    let phase = kalman([0.2 * phase_variance, offset * offset], WANDER, phase_variance);
    let clock = CLOCK_ERROR * SYMBOL as f64 * TAU / FFT_SIZE as f64;
    let drift = kalman([0.2 * drift_variance, clock * clock], [0.0; 2], drift_variance);

    let scale = |frac_bits: u32, error_of_a_radian: f64| {
        two_to((frac_bits + GAIN_BITS.1 - ERROR_BITS.0) as i32) / (TAU * error_of_a_radian * power)
    };
    let scales = [scale(PHASE_BITS, 4.0), scale(DRIFT_FRAC_BITS, squares / 7.0)];
    let entry = |(phase, drift): ([f64; 2], [f64; 2])| {
        let gains = [phase[0].min(MOST_GAINS[0]), phase[1], drift[0].min(MOST_GAINS[1]), drift[1]];
        std::array::from_fn(|place| ((gains[place] * scales[place / 2]).round() as i64).min((1 << GAIN_BITS.0) - 1))
    };
    let is_kept = |symbol: usize| symbol < EARLY_STEPS || symbol % 8 == 4;
    phase
        .zip(drift)
        .map(entry)
        .enumerate()
        .filter(|(symbol, _)| is_kept(*symbol))
        .map(|(_, gains)| gains)
        .take(STEPS)
        .collect()
}

/// The exponent of a sum, and its next bits.
fn logarithm(sum: i64) -> usize {
    let shift = (sum | 1 << MANTISSA_BITS).ilog2() - MANTISSA_BITS;
    ((i64::from(shift) << MANTISSA_BITS) + (sum >> shift)) as usize
}

fn snr_of(logarithm: usize) -> [i64; 2] {
    let shift = (logarithm >> MANTISSA_BITS).max(1) - 1;
    let sum = ((logarithm - (shift << MANTISSA_BITS)) as f64 + 0.5) * two_to(shift as i32 - NOISE_BITS.0 as i32);
    // Each part of a difference has the noise's variance, and a mean magnitude of √(2/π) deviations.
    let noise = (sum / (2 * CARRIERS.len()) as f64).powi(2) * TAU / 4.0;
    let snr_db = (10.0 * libm::log10((1.0 - NOISE_SHARE * noise).max(0.1) / noise)).min(60.0);
    let class = ((snr_db - CLASS_DB.0) / CLASS_DB.1).round().clamp(0.0, CLASSES as f64 - 1.0);
    [(2.0 * snr_db).round() as i64, class as i64]
}

impl Schedule {
    pub(super) fn new() -> Self {
        let snrs = (0..=logarithm((1 << NOISE_BITS.1) - 1)).map(snr_of).collect();
        Self { gains: (0..CLASSES).flat_map(gains_of).collect(), snrs }
    }

    /// The entry of [`Self::snrs`] for the summed magnitudes of the differences between both long symbols.
    pub(super) fn snr(&self, sum: f64) -> [i64; 2] {
        self.snrs[logarithm(floor(sum * two_to(NOISE_BITS.0 as i32)).min((1 << NOISE_BITS.1) - 1))]
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tracker {
    phase: i64,
    phase_rate: i64,
    drift: i64,
    drift_rate: i64,
    /// The symbols whose pilots it has seen, and the entry for the next.
    symbols: usize,
    step: usize,
}

impl Tracker {
    /// Goes on to the next symbol, whose window was moved so many samples later.
    pub(super) fn advance(&mut self, shift: i64) {
        self.phase = wrapped(self.phase + self.phase_rate, PHASE_BITS);
        self.drift = wrapped(self.drift + self.drift_rate - shift * ONE_SAMPLE, DRIFT_BITS);
    }

    /// What a carrier is turned by.
    pub(super) fn angle(&self, carrier: i32) -> i64 {
        i64::from(carrier) * ((self.drift >> (DRIFT_FRAC_BITS - PHASE_BITS)) + CENTRE_SLOPE) - self.phase
    }

    /// Takes in the imaginary parts of the pilots.
    pub(super) fn correct(&mut self, schedule: &Schedule, class: usize, pilots: [f64; 4]) {
        let error = |weights: [f64; 4]| {
            let sum: f64 = pilots.iter().zip(weights).map(|(pilot, weight)| pilot * weight).sum();
            let limit = 1 << (ERROR_BITS.1 - 1);
            floor(sum * two_to(ERROR_BITS.0 as i32)).clamp(-limit, limit - 1)
        };
        let errors = [error([1.0; 4]), error(PILOT_CARRIERS.map(|carrier| f64::from(-carrier / 7)))];
        let gains = schedule.gains[class * STEPS + self.step];
        let change = |place: usize| (errors[place / 2] * gains[place] + (1 << (GAIN_BITS.1 - 1))) >> GAIN_BITS.1;
        self.phase = wrapped(self.phase + change(0), PHASE_BITS);
        self.phase_rate = wrapped(self.phase_rate + change(1), PHASE_BITS);
        self.drift = wrapped(self.drift + change(2), DRIFT_BITS);
        self.drift_rate = wrapped(self.drift_rate + change(3), DRIFT_BITS);
        self.step += usize::from(self.step < EARLY_STEPS || self.step < STEPS - 1 && self.symbols % 8 == 7);
        self.symbols += 1;
    }

    /// By how many samples the windows should move: one, once the drift has reached that.
    pub(super) fn wanted_shift(&self) -> i64 {
        i64::from(self.drift >= ONE_SAMPLE) - i64::from(self.drift < -ONE_SAMPLE)
    }
}
