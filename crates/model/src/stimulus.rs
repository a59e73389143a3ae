//! Input frames for testbenches: realistic ones, random ones and corners.

use num_complex::Complex64;
use ofdmgen_fixed::{Format, Quantizer};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::{Model, Monitor, Stream};

/// Short frames are drawn several times over, until each kind has about this many beats.
const BEATS_OF_EACH_KIND: usize = 48;

/// A seeded set of frames of every kind.
pub fn frames(model: &dyn Model, seed: u64) -> Vec<Vec<i128>> {
    let input = &model.signature().input;
    let mut rng = Rng::seed_from_u64(seed);
    let mut frames = Vec::new();
    for _ in 0..(BEATS_OF_EACH_KIND / input.beats).clamp(1, 12) {
        frames.push(realistic(model, rng.random()));
        frames.push(input.formats().map(|format| rng.random_range(format.min_raw()..=format.max_raw())).collect());
        frames.push(input.formats().map(|format| extreme(format, rng.random())).collect());
        frames.push(input.formats().map(|format| tie_prone(format, &mut rng)).collect());
    }
    frames.push(input.formats().zip(model.worst_case_signs()).map(|(format, sign)| extreme(format, sign)).collect());
    frames.push(input.formats().map(Format::min_raw).collect());
    // One beat alone reaches the last rounding undisturbed, and shows that nothing is left of earlier frames.
    let beat = rng.random_range(0..input.beats);
    let in_beat = |(index, format)| if index / input.fields.len() == beat { tie_prone(format, &mut rng) } else { 0 };
    frames.push(input.formats().enumerate().map(in_beat).collect());
    frames
}

/// A realistic frame near full scale, backed off until the core no longer overflows on it.
pub fn realistic(model: &dyn Model, seed: u64) -> Vec<i128> {
    let signature = model.signature();
    let values = model.realistic_frame(seed);
    let mut levels = (0..6).map(|halvings| at_level(&signature.input, &values, 0.9 / f64::from(1 << halvings)));
    let quiet = |frame: &Vec<i128>| {
        let mut monitor = Monitor::new(signature);
        model.run(frame, &mut monitor).is_ok() && monitor.overflows().next().is_none()
    };
    levels.find(quiet).unwrap_or_else(|| at_level(&signature.input, &values, 0.25))
}

/// Quantises a frame with its peak at `level` times full scale.
fn at_level(input: &Stream, values: &[f64], level: f64) -> Vec<i128> {
    let peak = values.iter().fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    let quantise = |(value, format): (&f64, Format)| {
        let scaled = value / peak * level * format.range().peak().to_f64();
        Quantizer::nearest(format).apply_f64(scaled).map_or(0, |result| result.raw)
    };
    values.iter().zip(input.formats()).map(quantise).collect()
}

fn extreme(format: Format, positive: bool) -> i128 {
    if positive { format.max_raw() } else { format.min_raw() }
}

/// A small odd number times a power of two. Its products end in a run of zeros of any length, so they fall on ties.
fn tie_prone(format: Format, rng: &mut Rng) -> i128 {
    let odd = 2 * rng.random_range(-2..2) + 1;
    (odd << rng.random_range(0..format.width().max(3) - 2)).clamp(format.min_raw(), format.max_raw())
}

/// An endless seeded sequence of complex Gaussian values of unit power.
pub(crate) fn gaussians(seed: u64) -> impl FnMut() -> Complex64 {
    let mut rng = Rng::seed_from_u64(seed);
    move || Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * std::f64::consts::FRAC_1_SQRT_2
}
