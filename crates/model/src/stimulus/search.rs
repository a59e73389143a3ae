//! A search for the frames that plain random ones seldom are: those that take a signal to an edge.
//!
//! The model runs on many frames, at all levels and of all kinds. A frame is kept if it brings a signal to a tie, to a
//! limit or just beyond it, and few earlier frames have. Frames that were kept are changed a little, to find more.

use std::collections::{BTreeSet, HashMap};

use ofdmgen_fixed::Format;
use rand::{RngExt, SeedableRng};

use super::{Rng, extreme, tie_prone, uniform};
use crate::{Model, Monitor, Signal, SignalKind, Signature};

/// The frames that are tried for each that is wanted.
const TRIES: usize = 16;
/// A later rounding can hide an edge, so each is wanted in so many frames.
const WITNESSES: usize = 4;
/// Those of [`Edge::Near`] in the whole range.
const STEPS: f64 = 32.0;

/// Where the exact value of a signal lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Edge {
    Tie {
        is_odd: bool,
        is_negative: bool,
    },
    /// In one of the steps from half the range to its end. They lead the search to a limit that is hard to reach.
    Near {
        step: u32,
        is_negative: bool,
    },
    AtLimit {
        is_negative: bool,
    },
    JustBeyond {
        is_negative: bool,
    },
    FarBeyond {
        is_negative: bool,
    },
}

/// An edge, as a frame has met it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Event {
    signal: usize,
    /// Values come in pairs, and each part has logic of its own.
    is_imaginary: bool,
    edge: Edge,
    /// No other value of the frame has overflowed, so this one alone decides a status flag.
    is_alone: bool,
    /// It is in the signal's last pair, so it reaches such a flag in the last moment.
    is_last: bool,
}

fn edge(signal: &Signal, exact: f64) -> Option<Edge> {
    let format = signal.format();
    let raw = exact * 2f64.powi(format.frac_bits());
    let is_negative = raw < 0.0;
    let limit = if is_negative { format.min_raw() } else { format.max_raw() };
    match raw.round().abs() - (limit as f64).abs() {
        1.0 => Some(Edge::JustBeyond { is_negative }),
        2.0.. => Some(Edge::FarBeyond { is_negative }),
        0.0 => Some(Edge::AtLimit { is_negative }),
        _ if raw - raw.floor() == 0.5 => Some(Edge::Tie { is_odd: raw.floor() % 2.0 != 0.0, is_negative }),
        _ => {
            let step = (raw / limit as f64 * STEPS) as u32;
            (signal.can_overflow && step >= STEPS as u32 / 2).then_some(Edge::Near { step, is_negative })
        }
    }
}

fn events(model: &dyn Model, frame: &[i128]) -> BTreeSet<Event> {
    let signature = model.signature();
    let mut monitor = Monitor::recording(signature);
    let mut events = BTreeSet::new();
    // With a pattern of lengths, the longest frame may not be the first.
    let cut = (signature.input.beats - signature.input.beats_of(0)) * signature.input.fields.len();
    if model.run_plain(&frame[cut..], &mut monitor).is_err() {
        return events;
    }
    let overflows = monitor.total_overflows();
    for signal in signature.signals.iter().filter(|signal| signal.kind == SignalKind::Computed) {
        let values = monitor.recorded(signal);
        for (index, exact) in values.iter().enumerate() {
            let Some(edge) = edge(signal, *exact) else { continue };
            let is_beyond = matches!(edge, Edge::JustBeyond { .. } | Edge::FarBeyond { .. });
            let is_alone = !matches!(edge, Edge::Near { .. } | Edge::Tie { .. }) && overflows == u64::from(is_beyond);
            let is_last = is_alone && index + 2 >= values.len();
            events.insert(Event { signal: signal.index, is_imaginary: index % 2 == 1, edge, is_alone, is_last });
        }
    }
    events
}

/// The values of one stream, all of one kind.
fn draw_stream(formats: impl Iterator<Item = Format>, rng: &mut Rng) -> Vec<i128> {
    let kind = rng.random_range(0..8);
    let level: f64 = 2f64.powf(-rng.random_range(0.0..4.0));
    let density = rng.random_range(0.05..0.5);
    let value = |format| match kind {
        0 => tie_prone(format, rng),
        1 => (extreme(format, rng.random()) as f64 * level.sqrt().sqrt()) as i128,
        5 => extreme(format, rng.random()),
        2 if rng.random_bool(density) => uniform(format, rng),
        2 => 0,
        3 | 4 => (uniform(format, rng) as f64 * level) as i128,
        _ => uniform(format, rng),
    };
    formats.map(value).collect()
}

fn draw(signature: &Signature, rng: &mut Rng) -> Vec<i128> {
    signature.input_streams().flat_map(|stream| draw_stream(stream.formats(), rng)).collect()
}

/// The frame with its data a little louder or softer, or with a few values drawn anew.
fn nudged(signature: &Signature, frame: &[i128], rng: &mut Rng) -> Vec<i128> {
    let gain = if rng.random() { rng.random_range(0.85..1.15) } else { 1.0 };
    let odds = if gain == 1.0 { (2.0 / frame.len() as f64).min(1.0) } else { 0.0 };
    let value = |(index, (raw, format)): (usize, (&i128, Format))| match rng.random_bool(odds) {
        true if rng.random() => uniform(format, rng),
        true => extreme(format, rng.random()),
        false if index < signature.input.frame_len() => (*raw as f64 * gain).round() as i128,
        false => *raw,
    };
    frame.iter().zip(signature.frame_formats()).enumerate().map(value).collect()
}

/// So many further frames: first those at the edges, and then random ones, which show errors in the lowest bits.
pub fn searched(model: &dyn Model, seed: u64, count: usize) -> Vec<Vec<i128>> {
    let signature = model.signature();
    let mut rng = Rng::seed_from_u64(seed ^ 0x5eac);
    // A double rounds the widest values, which may then lie outside their format.
    let in_range = |mut frame: Vec<i128>| {
        let values = frame.iter_mut().zip(signature.frame_formats());
        values.for_each(|(raw, format)| *raw = (*raw).clamp(format.min_raw(), format.max_raw()));
        frame
    };
    let mut witnesses: HashMap<Event, usize> = HashMap::new();
    let mut frames: Vec<Vec<i128>> = Vec::new();
    for _ in 0..TRIES * count {
        if frames.len() >= count / 2 {
            break;
        }
        let frame = in_range(match frames.is_empty() || rng.random() {
            true => draw(signature, &mut rng),
            // The latest finds are the rarest.
            false => nudged(signature, &frames[rng.random_range(frames.len() * 3 / 4..frames.len())], &mut rng),
        });
        let events = events(model, &frame);
        let wanted = |event: &Event| if matches!(event.edge, Edge::Near { .. }) { 1 } else { WITNESSES };
        if events.iter().any(|event| witnesses.get(event).is_none_or(|seen| *seen < wanted(event))) {
            events.into_iter().for_each(|event| *witnesses.entry(event).or_default() += 1);
            frames.push(frame);
        }
    }
    frames.resize_with(count, || in_range(draw(signature, &mut rng)));
    frames
}
