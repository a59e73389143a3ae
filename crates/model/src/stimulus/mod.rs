//! Input frames for testbenches: realistic ones, random ones and corners.

mod search;

use num_complex::Complex64;
use ofdmgen_fixed::Format;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

#[doc(hidden)]
pub use self::search::searched;
use crate::load::nearest;
use crate::{Frame, Lengths, Model, Monitor, Rate, Signature};

/// Short frames are drawn several times over, until each kind has about this many beats.
const BEATS_OF_EACH_KIND: usize = 48;

/// How far a frame is backed off to keep it from overflowing.
const HALVINGS: usize = 6;

/// Two periods to fill the pipeline, and more to measure a steady stream.
const PERIODS: usize = 5;

/// The tags of the first frames of a system that routes. They go there and back, so that a route which brings a load has
/// data before it and after it.
const OPENING_TAGS: [u32; 7] = [3, 2, 1, 0, 1, 2, 3];

/// The kinds of frame that are drawn several times over.
const DRAWN_KINDS: usize = 4;

/// Realistic, uniform, extreme and tie-prone frames in turn; then the worst case, the least value, and one beat alone.
fn every_kind(model: &dyn Model, rng: &mut Rng) -> Vec<Vec<i128>> {
    let signature = model.signature();
    let (input, formats) = (&signature.input, || signature.frame_formats());
    let mut frames = Vec::new();
    for _ in 0..(BEATS_OF_EACH_KIND / input.beats).clamp(1, 12) {
        frames.push(realistic(model, rng.random()));
        frames.push(formats().map(|format| uniform(format, rng)).collect());
        frames.push(formats().map(|format| extreme(format, rng.random())).collect());
        frames.push(formats().map(|format| tie_prone(format, rng)).collect());
    }
    let signs = model.worst_case_signs().into_iter().chain(std::iter::repeat(true));
    frames.push(formats().zip(signs).map(|(format, sign)| extreme(format, sign)).collect());
    frames.push(formats().map(Format::min_raw).collect());
    // One beat alone reaches the last rounding undisturbed, and shows that nothing is left of earlier frames.
    let beat = rng.random_range(0..input.beats);
    let in_beat = |(index, format)| {
        let chosen = index / input.fields.len() == beat || index >= input.frame_len();
        if chosen { tie_prone(format, rng) } else { 0 }
    };
    frames.push(formats().enumerate().map(in_beat).collect());
    frames
}

/// A seeded set of frames of every kind. [`in_sequence`] fits them to a design that is not stateless.
pub fn frames(model: &dyn Model, seed: u64) -> Vec<Vec<i128>> {
    let mut rng = Rng::seed_from_u64(seed);
    let frames = every_kind(model, &mut rng);
    if model.signature().loads.is_empty() { frames } else { with_lasting_loads(model.signature(), frames, &mut rng) }
}

/// The same kinds of frame with the corners first, so that a short run has them. The last of each turn is realistic.
pub fn corners_first(model: &dyn Model, seed: u64) -> Vec<Vec<i128>> {
    let signature = model.signature();
    let input = &signature.input;
    let mut rng = Rng::seed_from_u64(seed);
    let mut frames = every_kind(model, &mut rng);
    let drawn_once = frames.split_off(frames.len() / DRAWN_KINDS * DRAWN_KINDS);
    frames.chunks_mut(DRAWN_KINDS).for_each(<[_]>::reverse);
    frames.splice(2..2, drawn_once);
    if !signature.loads.is_empty() {
        let first = signature.frame_after_reset(&frames.remove(0)[..input.frame_len()]);
        frames = with_lasting_loads(signature, frames, &mut rng);
        frames[0] = first;
    }
    // The first frame follows every reset of a bench. With no overflow, it shows a flag that reset has not cleared.
    let halved = |frame: &Vec<i128>| {
        let (data, loads) = frame.split_at(input.frame_len());
        Some(Vec::from_iter(data.iter().map(|raw| raw / 2).chain(loads.iter().copied())))
    };
    let softer =
        std::iter::successors(Some(frames[0].clone()), halved).take(HALVINGS).find(|frame| is_quiet(model, frame));
    frames[0] = softer.unwrap_or_else(|| frames[0].clone());
    frames
}

fn is_quiet(model: &dyn Model, frame: &[i128]) -> bool {
    let mut monitor = Monitor::new(model.signature());
    model.run(frame, &mut monitor).is_ok() && monitor.overflows().next().is_none()
}

/// A model's frames as a sequence from reset: cut to the lengths that the input takes in turn, and with seeded tags.
///
/// For a design with patterns they are repeated, until each pattern has come round several times. A core that
/// works on packets gets such packets in their place.
pub fn in_sequence(model: &dyn Model, frames: &[Vec<i128>], seed: u64) -> Vec<Frame<i128>> {
    let signature = model.signature();
    let input = &signature.input;
    let mut rng = Rng::seed_from_u64(!seed);
    let tag_mask = ((1u64 << signature.tag_bits) - 1) as u32;
    if let Some(traffic) = model.traffic(seed).filter(|_| !frames.is_empty()) {
        return traffic.into_iter().map(|frame| Frame::tagged(frame.values, rng.random::<u32>() & tag_mask)).collect();
    }
    let least = if signature.is_stateless() { 0 } else { PERIODS * signature.period() };
    // Frames of any length are half as long on average, and the longest delay should be passed with beats to spare.
    let least = least.max((3 * signature.longest_delay).div_ceil(input.beats));
    // The first frame is a quiet one. It goes down each route first, to show a flag that reset has not cleared there.
    let has_routes = matches!(signature.rate, Rate::Mixed { .. }) && signature.tag_bits > 0;
    let opening = if has_routes && !signature.flags.is_empty() { &OPENING_TAGS[..] } else { &[] };
    let frame = |(number, frame): (usize, &Vec<i128>)| {
        let beats = match input.lengths {
            Lengths::Any => [1, rng.random_range(1..=input.beats), input.beats][rng.random_range(0..3)],
            _ => input.beats_of(number),
        };
        // The start is cut off, which leaves a shorter prefix as true a copy of the symbol's end as before.
        let values = frame[(input.beats - beats) * input.fields.len()..].to_vec();
        // Routing tables are short, so half of the tags are small.
        let tag = if rng.random() { rng.random_range(0..4) } else { rng.random::<u32>() };
        let tag = opening.get(number).copied().unwrap_or(tag);
        Frame::tagged(values, tag & tag_mask)
    };
    let steady = under_first_loads(signature, frames);
    let rest = frames.iter().cycle().take(frames.len().max(least.saturating_sub(steady.len())));
    let quiet = frames.first().into_iter().cycle().take(opening.len());
    quiet.chain(&steady).chain(rest).enumerate().map(frame).collect()
}

/// A bench measures the interval on frames with no load between them. Where it cannot just repeat the first frame, it
/// knows their values only if the sequence starts with such frames.
fn under_first_loads(signature: &Signature, frames: &[Vec<i128>]) -> Vec<Vec<i128>> {
    let (further, loaded): (Vec<_>, Vec<_>) = signature.loads.iter().partition(|load| load.every_frame);
    let is_plain = signature.is_stateless() && signature.tag_bits == 0 && signature.further_outputs.is_empty();
    if loaded.is_empty() || is_plain && further.is_empty() {
        return Vec::new();
    }
    let with_first_loads = |frame: &Vec<i128>| {
        let (mut frame, mut start) = (frame.clone(), signature.input.frame_len());
        for load in &signature.loads {
            let place = start..start + load.stream.frame_len();
            start = place.end;
            if !load.every_frame {
                frame[place.clone()].copy_from_slice(&frames[0][place]);
            }
        }
        frame
    };
    frames.iter().cycle().take((PERIODS + 1) * signature.period()).map(with_first_loads).collect()
}

/// Adds frames under the values after reset, under loads that earlier frames left, and under a load of zeros.
fn with_lasting_loads(signature: &Signature, frames: Vec<Vec<i128>>, rng: &mut Rng) -> Vec<Vec<i128>> {
    let mut fresh_data = |mut frame: Vec<i128>| {
        frame.iter_mut().zip(signature.input.formats()).for_each(|(raw, format)| *raw = uniform(format, rng));
        frame
    };
    let mut start = signature.input.frame_len();
    let mut all = vec![fresh_data(signature.frame_after_reset(&vec![0; start]))];
    for (index, frame) in frames.into_iter().enumerate() {
        let again = (index % 3 == 0).then(|| fresh_data(frame.clone()));
        all.extend([frame].into_iter().chain(again));
    }
    for load in &signature.loads {
        let mut frame = fresh_data(all[all.len() - 1].clone());
        frame[start..][..load.reset.len()].fill(0);
        start += load.reset.len();
        all.push(frame);
    }
    all
}

/// A realistic frame near full scale, backed off until the core no longer overflows on it.
pub fn realistic(model: &dyn Model, seed: u64) -> Vec<i128> {
    let signature = model.signature();
    let values = model.realistic_frame(seed);
    let mut levels = (0..HALVINGS).map(|halvings| at_level(signature, &values, 0.9 / f64::from(1 << halvings)));
    levels.find(|frame| is_quiet(model, frame)).unwrap_or_else(|| at_level(signature, &values, 0.25))
}

/// Quantises a frame with the peak of its data at `level` times full scale.
fn at_level(signature: &Signature, values: &[f64], level: f64) -> Vec<i128> {
    let scaled = scaled(signature, values, level).into_iter();
    scaled.zip(signature.frame_formats()).map(|(value, format)| nearest(value, format)).collect()
}

/// A frame with the peak of its data at `level` times full scale. Loaded values stay as they are.
#[doc(hidden)]
pub fn scaled(signature: &Signature, values: &[f64], level: f64) -> Vec<f64> {
    let data = signature.input.frame_len();
    let peak = values.iter().take(data).fold(f64::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    let scale = |(index, (value, format)): (usize, (&f64, Format))| {
        if index < data { value / peak * level * format.range().peak().to_f64() } else { *value }
    };
    values.iter().zip(signature.frame_formats()).enumerate().map(scale).collect()
}

fn uniform(format: Format, rng: &mut Rng) -> i128 {
    rng.random_range(format.min_raw()..=format.max_raw())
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
