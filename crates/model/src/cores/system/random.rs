//! Small random systems for the conformance suite, with forks that join again and loads that parts feed.

use std::fmt::Write;

/// A wire, and the shape of its frames.
#[derive(Clone)]
struct Tap {
    name: String,
    beats: usize,
    channels: usize,
}

struct Draw<'a> {
    pick: &'a mut dyn FnMut(usize) -> usize,
    text: String,
    parts: usize,
    /// The output of each section so far.
    earlier: Vec<Tap>,
}

impl Draw<'_> {
    fn below(&mut self, bound: usize) -> usize {
        (self.pick)(bound)
    }

    /// Adds a part, and gives its first output as if the frames were those of `from[0]`.
    fn part(&mut self, core: &str, from: &[&Tap], params: &str, more: &str) -> Tap {
        self.parts += 1;
        let name = format!("{}{}", core.replace('-', "_"), self.parts);
        let names = Vec::from_iter(from.iter().map(|tap| &tap.name));
        let _ =
            write!(self.text, "[parts.{name}]\ncore = '{core}'\nfrom = {names:?}\nparams = {{ {params} }}\n{more}\n");
        Tap { name, ..from[0].clone() }
    }

    /// Frames of `beats` beats from the beats of each frame.
    fn picked(&mut self, tap: &Tap, beats: usize) -> Tap {
        let take = Vec::from_iter((0..beats).map(|_| self.below(tap.beats)));
        Tap { beats, ..self.part("pick", &[tap], &format!("take = {take:?}"), "") }
    }

    /// One antenna, alone on a wire.
    fn single(&mut self, tap: &Tap) -> Tap {
        if tap.channels == 1 { tap.clone() } else { Tap { channels: 1, ..self.part("split", &[tap], "", "") } }
    }

    /// A part or two that give a frame for a frame.
    fn plain(&mut self, tap: &Tap) -> Tap {
        match self.below(9) {
            0 => {
                let params = format!("shift = {}", self.below(3) as i32 - 1);
                self.part("convert", &[tap], &params, "formats = { converted = 's2.4' }")
            }
            1 => {
                let params = format!("depth = {}", 1 + self.below(6));
                self.part("fifo", &[tap], &params, "")
            }
            2 if tap.beats > 1 => {
                let prefix = 1 + self.below(tap.beats / 2);
                let params = format!("size = {}, prefix = {prefix}, rx = {}", tap.beats - prefix, tap.channels);
                Tap { beats: tap.beats - prefix, ..self.part("cp-combiner", &[tap], &params, "") }
            }
            3 | 4 => {
                let single = self.single(tap);
                let input = if single.beats == 8 { single } else { self.picked(&single, 8) };
                let formats = "formats = { sample = 's1.4', twiddle = 's2.4', result = 's3.3' }";
                self.part("fft", &[&input], "size = 8", formats)
            }
            // It pauses its input within a frame.
            5 => {
                let single = self.single(tap);
                let input = if single.beats >= 4 { single } else { self.picked(&single, 4) };
                let params = format!("size = {}, postfix = 4, blocks = 1", input.beats);
                Tap {
                    beats: input.beats + 4,
                    ..self.part("prp-modulator", &[&input], &params, "formats = { postfix = 's1.4' }")
                }
            }
            // It is slow, and gives its beats with gaps.
            6 if tap.beats >= 3 && tap.channels <= 2 => {
                let params = format!("rx = {}, subcarriers = {}, taps = '0..2', pipeline = 1", tap.channels, tap.beats);
                let formats = "formats = { sample = 's1.4', coefficient = 's2.3', estimate = 's1.5' }";
                Tap { beats: 3, ..self.part("ls-estimator", &[tap], &params, formats) }
            }
            _ => {
                let beats = 1 + self.below(8);
                self.picked(tap, beats)
            }
        }
    }

    fn branch(&mut self, tap: &Tap) -> Tap {
        (0..self.below(3)).fold(tap.clone(), |tap, _| self.plain(&tap))
    }

    fn joined(&mut self, first: &Tap, second: &Tap) -> Tap {
        if first.channels == second.channels && self.below(2) == 0 {
            return Tap {
                beats: first.beats + second.beats,
                ..self.part("join", &[first, second], "along = 'beats'", "")
            };
        }
        let second = if first.beats == second.beats { second.clone() } else { self.picked(second, first.beats) };
        Tap { channels: first.channels + second.channels, ..self.part("join", &[first, &second], "", "") }
    }

    /// `data` times a matrix for each beat, which `load` brings or else a port.
    fn loaded(&mut self, data: &Tap, load: Option<&Tap>) -> Tap {
        let data = self.single(data);
        let loads = load.map_or(String::new(), |load| {
            let single = self.single(load);
            let load = if single.beats == data.beats { single } else { self.picked(&single, data.beats) };
            format!("loads = {{ matrix = '{}' }}\n", load.name)
        });
        let params = format!("rows = 1, columns = 1, beats = {}, pipeline = {}", data.beats, self.below(4));
        self.part("matrix-vector", &[&data], &params, &format!("{loads}formats = {{ result = 's2.5' }}"))
    }

    fn routed(&mut self, tap: &Tap, key: &str, table: &str) -> [Tap; 2] {
        let route = self.part("route", &[tap], &format!("{key} = {table}"), "");
        [0, 1].map(|output| Tap { name: format!("{}.{output}", route.name), ..route.clone() })
    }

    /// Some parts with one input and one output. `depth` limits how deeply forks lie within forks.
    fn section(&mut self, tap: &Tap, depth: usize) -> Tap {
        let output = self.draw_section(tap, depth);
        self.earlier.push(output.clone());
        output
    }

    /// Any wire so far, which makes graphs that are no mere nesting of forks and joins.
    fn any_earlier(&mut self) -> Tap {
        let index = self.below(self.earlier.len());
        self.earlier[index].clone()
    }

    fn draw_section(&mut self, tap: &Tap, depth: usize) -> Tap {
        let fork = |draw: &mut Self, taps: [&Tap; 2]| taps.map(|tap| draw.branch(tap));
        match self.below(if depth == 0 { 2 } else { 13 }) {
            0 => self.plain(tap),
            1 => self.loaded(tap, None),
            2 => {
                let [first, second] = fork(self, [tap, tap]);
                self.joined(&first, &second)
            }
            3 => {
                let [even, odd] = self.routed(tap, "pattern", ["[0, 1]", "[1, 1, 0, 0]", "[1, -1, 0]"][self.parts % 3]);
                let [first, second] = fork(self, [&even, &odd]);
                self.joined(&first, &second)
            }
            4 | 5 => {
                let [data, load] = [tap, tap].map(|tap| self.section(tap, depth - 1));
                self.loaded(&data, Some(&load))
            }
            6 | 7 => {
                let key = ["pattern", "tags"][self.below(2)];
                let table = ["[0, 1]", "[0, 0, 1, 1, 1]", "[1, 0, 1]"][self.below(3)];
                let [load, data] = self.routed(tap, key, table).map(|tap| self.section(&tap, depth - 1));
                self.loaded(&data, Some(&load))
            }
            8 | 9 => {
                let load = self.any_earlier();
                self.loaded(tap, Some(&load))
            }
            10 => {
                let other = self.any_earlier();
                self.joined(tap, &other)
            }
            _ => {
                let beats = [tap.beats * 2, tap.beats.div_ceil(2), tap.beats * 3 / 2, 1][self.below(4)].min(12);
                Tap { beats, ..self.part("reframe", &[tap], &format!("size = {beats}"), "") }
            }
        }
    }
}

/// The text of `[parts]`. A system may refuse some.
pub(super) fn parts(pick: &mut dyn FnMut(usize) -> usize) -> String {
    let mut draw = Draw { pick, text: String::new(), parts: 0, earlier: Vec::new() };
    let input = Tap { name: "input".to_owned(), beats: [1, 4, 6, 8][draw.below(4)], channels: 1 + draw.below(2) };
    let params = format!("beats = {}, channels = {}", input.beats, input.channels);
    let first = draw.part("convert", &[&input], &params, "formats = { sample = 's1.4' }");
    // Later parts may read the input itself, whose shape the first has set.
    let start = if draw.below(2) == 0 { first } else { draw.joined(&first, &input) };
    draw.earlier.extend([input, start.clone()]);
    (0..1 + draw.below(3)).fold(start, |tap, _| draw.section(&tap, 2));
    if draw.below(4) == 0 {
        let tap = draw.any_earlier();
        let _ = writeln!(draw.text, "[outputs]\nside = '{}'", tap.name);
    }
    draw.text
}
