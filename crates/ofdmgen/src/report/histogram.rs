//! A signal's magnitudes on an axis of bits, with its format shaded.

use ofdmgen_explore::ExploredSignal;

use crate::plot::{escape, text};

const WIDTH: f64 = 312.0;
const MARGIN: f64 = 14.0;
const TOP: f64 = 24.0;
const HEIGHT: f64 = 90.0;
/// Octaves shown below the last bit. Smaller values join the lowest bar.
const BELOW: i32 = 3;

/// Nothing, for a signal that had no values.
pub(super) fn svg(signal: &ExploredSignal) -> Option<String> {
    let (format, octaves) = (signal.chosen.format(), &signal.histogram.octaves);
    let (last_bit, full_scale) = (-format.frac_bits(), format.int_bits() - i32::from(format.is_signed()));
    let (low, high) = (last_bit - BELOW, full_scale.max(octaves.last_key_value()?.0 + 1) + 1);
    let pitch = (WIDTH - 2.0 * MARGIN) / f64::from(high - low);
    let across = |octave: i32| MARGIN + pitch * f64::from(octave - low);
    let count =
        |octave: i32| octaves.iter().filter(|(at, _)| low.max(**at) == octave).map(|(_, count)| count).sum::<u64>();
    let most = (low..high).map(count).max()? as f64;

    let bar = |octave: i32| {
        // Even one clipped value must show.
        let height = (0.95 * HEIGHT * count(octave) as f64 / most).max(1.5);
        let colour = if octave >= full_scale {
            "#d55e00"
        } else if octave < last_bit {
            "#999999"
        } else {
            "#0072b2"
        };
        let (x, y, width) = (across(octave) + 0.5, TOP + HEIGHT - height, (pitch - 1.0).max(0.5));
        format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{colour}\"/>\n")
    };
    let step = (high - low + 7) / 8;
    let tick = |octave: i32| {
        let power = format!("2<tspan dy=\"-5\" font-size=\"9\">{}</tspan>", octave.to_string().replace('-', "−"));
        text(across(octave), TOP + HEIGHT + 18.0, "middle", &power)
    };
    let (name, peak) = (escape(signal.chosen.name), signal.histogram.peak());
    let peak = if (0.01..1e4).contains(&peak) { format!("{peak:.2}") } else { format!("{peak:.1e}") };
    let (left, span, total) = (across(last_bit), pitch * f64::from(full_scale - last_bit), TOP + HEIGHT + 26.0);
    Some(format!(
        "<svg width=\"{WIDTH}\" height=\"{total}\" viewBox=\"0 0 {WIDTH} {total}\" role=\"img\" font-size=\"12\" fill=\"#222222\">\n\
         <title>Histogram of {name}</title>\n\
         <rect x=\"{left:.1}\" y=\"{TOP}\" width=\"{span:.1}\" height=\"{HEIGHT}\" fill=\"#e1eff8\"/>\n{}\
         <path d=\"M{MARGIN} {}H{}\" stroke=\"#666666\"/>\n{}{}{}</svg>\n",
        (low..high).filter(|octave| count(*octave) > 0).map(bar).collect::<String>(),
        TOP + HEIGHT,
        WIDTH - MARGIN,
        (low..=high).filter(|octave| octave % step == 0).map(tick).collect::<String>(),
        text(MARGIN, 16.0, "start", &format!("<tspan font-weight=\"bold\">{name}</tspan> {format}")),
        text(WIDTH - MARGIN, 16.0, "end", &format!("peak {peak}")),
    ))
}
