//! Line plots as SVG. A plot has no ids, styles or scripts, so any number can stand inline in one HTML page.

mod axis;

pub(crate) use axis::Axis;
use axis::Scale;
use serde::Deserialize;

/// The frame round the data, in pixels. The legend lies to its right.
const LEFT: f64 = 80.0;
const TOP: f64 = 36.0;
const WIDTH: f64 = 480.0;
const HEIGHT: f64 = 320.0;
const LEGEND_PITCH: f64 = 20.0;
/// A generous mean for 13-pixel text, since the viewer chooses the font.
const CHARACTER_WIDTH: f64 = 7.6;
/// A series with more samples is drawn as a bare line.
const MAX_MARKERS: usize = 40;

/// After Okabe and Ito's palette for colour-blind readers.
const COLOURS: [&str; 8] = ["#222222", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#888888"];
/// Open shapes of different outlines, so that curves that coincide can all be seen.
const MARKERS: [&str; 6] = [
    "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "m-4-4h8v8h-8z",
    "m-4-4l8 8m0-8l-8 8",
    "m0-5l4.5 8h-9z",
    "m0-5l5 5l-5 5l-5-5z",
    "m0 5l4.5-8h-9z",
];

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plot {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) series: Vec<Series>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Series {
    pub(crate) label: String,
    /// Joined in this order. One that the axes cannot show, such as zero on a logarithmic one, breaks the line.
    pub(crate) samples: Vec<Sample>,
    /// Which colour and marker it has; by default that of its place in the plot.
    pub(crate) colour: Option<usize>,
    pub(crate) dashed: bool,
}

#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Sample {
    pub(crate) x: f64,
    pub(crate) y: f64,
    /// The ends of a vertical bar.
    pub(crate) interval: Option<[f64; 2]>,
}

/// `text` as character data or an attribute's value, in XML or HTML.
pub(crate) fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        // XML has no way to write these.
        _ if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => " ".to_owned(),
        _ => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

pub(crate) fn text(x: f64, y: f64, anchor: &str, markup: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{markup}</text>\n")
}

fn path(data: &str, colour: &str, attributes: &str) -> String {
    if data.is_empty() {
        String::new()
    } else {
        format!("<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\"{attributes}/>\n")
    }
}

impl Series {
    pub(crate) fn new(label: &str, samples: Vec<Sample>) -> Self {
        Self { label: label.to_owned(), samples, ..Self::default() }
    }

    /// A line, with a marker at each of `places` if the series has few samples.
    fn stroke(&self, index: usize, line: &str, places: &[(f64, f64)]) -> String {
        let style = self.colour.unwrap_or(index);
        let (colour, marker) = (COLOURS[style % COLOURS.len()], MARKERS[style % MARKERS.len()]);
        let shown = places.iter().filter(|_| self.samples.len() <= MAX_MARKERS);
        let markers: String = shown.map(|(x, y)| format!("M{x:.1} {y:.1}{marker}")).collect();
        let dashes = if self.dashed { r#" stroke-dasharray="6 4""# } else { "" };
        path(line, colour, &format!(r#" stroke-width="1.5"{dashes}"#))
            + &path(&markers, colour, r#" stroke-width="1.2""#)
    }

    /// In pixels from the frame's top left corner.
    fn draw(&self, index: usize, x: &Scale, y: &Scale) -> String {
        let (mut line, mut bars, mut places, mut joined) = (String::new(), String::new(), Vec::new(), false);
        let down = |value: f64| HEIGHT * (1.0 - y.share(value));
        for sample in &self.samples {
            let (across, at) = (WIDTH * x.share(sample.x), down(sample.y));
            let shown = across.is_finite() && at.is_finite();
            if shown {
                line += &format!("{}{across:.1} {at:.1}", if joined { 'L' } else { 'M' });
                places.push((across, at));
            }
            if let Some(ends) = sample.interval.filter(|_| shown) {
                // An end that the axis cannot show lies below it.
                let [low, high] =
                    ends.map(down).map(|at| if at < 2.0 * HEIGHT { at.max(-HEIGHT) } else { 2.0 * HEIGHT });
                bars += &format!("M{across:.1} {low:.1}h-2h4h-2V{high:.1}h-2h4");
            }
            joined = shown;
        }
        let colour = COLOURS[self.colour.unwrap_or(index) % COLOURS.len()];
        path(&bars, colour, r#" opacity="0.55""#) + &self.stroke(index, &line, &places)
    }
}

impl Plot {
    pub fn svg(&self) -> String {
        let samples = || self.series.iter().flat_map(|series| &series.samples);
        // On a logarithmic axis, the interval of a rare error would add decades that hold nothing else.
        let bar_ends = samples().filter_map(|s| s.interval).flatten().filter(|_| !self.y.log);
        let (x, y) = (self.x.fit(samples().map(|s| s.x)), self.y.fit(samples().map(|s| s.y).chain(bar_ends)));
        let series: Vec<_> = self.series.iter().enumerate().filter(|(_, series)| !series.samples.is_empty()).collect();
        let longest = series.iter().map(|(_, series)| series.label.chars().count()).max().unwrap_or(0);
        let width = (LEFT + WIDTH + 62.0 + CHARACTER_WIDTH * longest as f64).ceil();
        let height = TOP + (HEIGHT + 50.0).max(LEGEND_PITCH * (series.len() + 1) as f64);

        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" font-family=\"sans-serif\" font-size=\"13\" fill=\"#222222\">\n<title>{}</title>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<g transform=\"translate({LEFT} {TOP})\">\n",
            escape(&self.title)
        );
        svg += &self.frame(&x, &y);
        // An inner viewport clips the curves, a marker's reach beyond the frame.
        let (clip_width, clip_height) = (WIDTH + 12.0, HEIGHT + 12.0);
        svg += &format!(
            "<svg x=\"-6\" y=\"-6\" width=\"{clip_width}\" height=\"{clip_height}\" viewBox=\"-6 -6 {clip_width} {clip_height}\">\n"
        );
        svg.extend(series.iter().map(|(index, series)| series.draw(*index, &x, &y)));
        svg += "</svg>\n";
        for (row, (index, series)) in series.iter().enumerate() {
            let (left, at) = (WIDTH + 16.0, LEGEND_PITCH * (row as f64 + 0.5));
            svg += &series.stroke(*index, &format!("M{left} {at}h30"), &[(left + 15.0, at)]);
            svg += &text(left + 36.0, at + 4.5, "start", &escape(&series.label));
        }
        svg + "</g>\n</svg>\n"
    }

    /// The grid, the labels and the title.
    fn frame(&self, x: &Scale, y: &Scale) -> String {
        let (mut labels, mut grid) = (String::new(), [String::new(), String::new()]);
        for (share, label) in x.ticks() {
            grid[usize::from(label.is_some())] += &format!("M{:.1} 0v{HEIGHT}", WIDTH * share);
            labels.extend(label.map(|label| text(WIDTH * share, HEIGHT + 20.0, "middle", &label)));
        }
        for (share, label) in y.ticks() {
            let at = HEIGHT * (1.0 - share);
            grid[usize::from(label.is_some())] += &format!("M0 {at:.1}h{WIDTH}");
            labels.extend(label.map(|label| text(-9.0, at + 4.5, "end", &label)));
        }
        let upright = text(-HEIGHT / 2.0, 16.0 - LEFT, "middle", &escape(&self.y.label));
        [
            path(&grid[0], "#f0f0f0", ""),
            path(&grid[1], "#d8d8d8", ""),
            path(&format!("M0 0h{WIDTH}v{HEIGHT}H0z"), "#666666", ""),
            labels,
            text(WIDTH / 2.0, HEIGHT + 40.0, "middle", &escape(&self.x.label)),
            format!("<g transform=\"rotate(-90)\">{upright}</g>\n"),
            format!("<g font-weight=\"bold\">{}</g>\n", text(0.0, -14.0, "start", &escape(&self.title))),
        ]
        .concat()
    }
}
