//! Sends each frame to one of several streams, by its place in a pattern or by its tag.

use super::{AS_GIVEN, CHANNELS, FIXED_LENGTHS, MAX_PORTS, REALS, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::file::format_counts;
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Output, Preset, Rate, Signature, model};

const BEATS: Key = ("beats", "in an input frame: a number, or any");
const PATTERN: Key = ("pattern", "the output for each frame in turn; -1 drops the frame");
const TAGS: Key =
    ("tags", "the output for each tag from 0 up; higher tags take the last entry, and -1 drops the frame");

/// The model of the core `route`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Route {
    signature: Signature,
}

impl CoreModel for Route {
    const NAME: &'static str = "route";
    const SUMMARY: &'static str = "Sends each frame to one of several streams, by a pattern or by its tag";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &[BEATS, CHANNELS, REALS, PATTERN, TAGS], &SIGNALS)?;
        let shape = Shape::read(design, &params)?;
        let shape = if shape.pattern.is_empty() { shape } else { shape.fixed(&params)? };
        let read = |(key, _): Key| params.pattern(key, -1..=MAX_PORTS as i64 - 1);
        let (key, table) = match (read(PATTERN)?, read(TAGS)?) {
            (Some(pattern), None) => (PATTERN, pattern),
            (None, Some(tags)) => (TAGS, tags),
            (None, None) => return Err(params.missing("pattern").help("give `pattern`, or `tags` to route by tuser")),
            _ => return Err(params.error("tags", "frames are routed by `pattern` or by `tags`, not by both")),
        };
        let targets = Vec::from_iter(table.iter().map(|entry| usize::try_from(*entry).ok()));
        let outputs = targets.iter().flatten().max().map_or(1, |highest| highest + 1);
        if let Some(idle) = (0..outputs).find(|output| !targets.contains(&Some(*output))) {
            return Err(params.error(key.0, format!("`{}` sends no frame to output {idle}", key.0)));
        }

        let stream = shape.stream(Signals::declare(&mut formats, std::slice::from_ref(&shape)), AS_GIVEN);
        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, format_counts(&table).into()];
        let keys = [BEATS, CHANNELS, REALS, key];
        let mut signature =
            Signature::new(Self::NAME, design, (&keys, values), formats, (stream.clone(), stream.clone()))?;
        signature.further_outputs = (1..outputs).map(|output| Output::numbered((output, stream.clone()))).collect();
        if key == TAGS {
            signature.require_tag_bits(design, table.len().max(2).next_power_of_two().ilog2())?;
        }
        signature.rate = if key == TAGS { Rate::Tags(targets) } else { Rate::Pattern(targets) };
        Ok(Self { signature })
    }

    fn presets() -> Vec<Preset> {
        let preset =
            |name, summary, table| Preset::new(name, summary, Self::NAME, &format!("[params]\nbeats = 64\n{table}\n"));
        vec![
            preset(
                "route-pilots",
                "One pilot symbol to output 0, then six of data to output 1",
                "pattern = \"0, 1*6\"",
            ),
            preset("route-tags", "Symbols with the tag 0 to output 0, and the others to output 1", "tags = [0, 1]"),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let table = Vec::from_iter((0..1 + pick(5)).map(|_| pick(4) as i64 - 1));
        let shape = Shape::random(pick, &[&FIXED_LENGTHS[..], &["'any'"]].concat());
        format!("{shape}{} = {table:?}\n", [PATTERN.0, TAGS.0][pick(2)])
    }
}

impl Mover for Route {
    fn moved<T: Number>(&self, frame: &Frame<T>, state: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        let target = match &self.signature.rate {
            Rate::Tags(table) => table[(frame.tag as usize).min(table.len() - 1)],
            Rate::Pattern(table) => table[state.frames % table.len()],
            _ => None,
        };
        state.frames += 1;
        target.map(|output| (output, frame.clone())).into_iter().collect()
    }
}

model_of_mover!(Route);
