//! A signal's magnitudes on an axis of bits, with its format shaded.

use askama::Template;
use ofdmgen_explore::ExploredSignal;
use ofdmgen_fixed::Format;

const WIDTH: f64 = 312.0;
const HEIGHT: f64 = 140.0;
const MARGIN: f64 = 14.0;
/// Where the bars stand, and how high the shade reaches above that.
const BASE: f64 = 114.0;
const SHADE_HEIGHT: f64 = 90.0;
/// Even one clipped value must show.
const LEAST_BAR: f64 = 1.5;
/// Octaves shown below the last bit. Smaller values join the lowest bar.
const BELOW: i32 = 3;
/// As many labels as fit side by side.
const MAX_TICKS: i32 = 8;

struct Area {
    x: f64,
    width: f64,
    height: f64,
    colour: &'static str,
}

#[derive(Template)]
#[template(path = "histogram.svg")]
pub(super) struct Histogram {
    name: &'static str,
    format: Format,
    peak: String,
    /// The shade, and then the bars.
    areas: Vec<Area>,
    /// The place and the exponent of each label.
    ticks: Vec<(f64, String)>,
}

impl Histogram {
    /// Nothing, for a signal that had no values.
    pub(super) fn of(signal: &ExploredSignal) -> Option<Self> {
        let format = signal.chosen.format();
        let octaves = &signal.histogram.octaves;
        let last_bit = -format.frac_bits();
        let full_scale = format.int_bits() - i32::from(format.is_signed());
        let low = last_bit - BELOW;
        let high = full_scale.max(octaves.last_key_value()?.0 + 1) + 1;
        let pitch = (WIDTH - 2.0 * MARGIN) / f64::from(high - low);
        let across = |octave: i32| MARGIN + pitch * f64::from(octave - low);
        let count =
            |octave: i32| octaves.iter().filter(|(at, _)| low.max(**at) == octave).map(|(_, count)| count).sum::<u64>();
        let most = (low..high).map(count).max()? as f64;

        let width = pitch * f64::from(full_scale - last_bit);
        let shade = Area { x: across(last_bit), width, height: SHADE_HEIGHT, colour: "#e1eff8" };
        let bar = |octave: i32| Area {
            x: across(octave) + 0.5,
            width: (pitch - 1.0).max(0.5),
            height: (0.95 * SHADE_HEIGHT * count(octave) as f64 / most).max(LEAST_BAR),
            colour: match octave {
                _ if octave >= full_scale => "#d55e00",
                _ if octave < last_bit => "#999999",
                _ => "#0072b2",
            },
        };
        let step = (high - low + MAX_TICKS - 1) / MAX_TICKS;
        let tick = |octave: i32| (across(octave), octave.to_string().replace('-', "−"));
        let peak = signal.histogram.peak();
        Some(Self {
            name: signal.chosen.name,
            format,
            peak: if (0.01..1e4).contains(&peak) { format!("{peak:.2}") } else { format!("{peak:.1e}") },
            areas: [shade].into_iter().chain((low..high).filter(|octave| count(*octave) > 0).map(bar)).collect(),
            ticks: (low..=high).filter(|octave| octave % step == 0).map(tick).collect(),
        })
    }
}
