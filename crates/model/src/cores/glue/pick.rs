//! Picks, reorders and pads the beats of a frame:
//!
//! output\[place\[i\]\] = input\[take\[i\]\], and every other output beat is zero.

use super::{AS_GIVEN, CHANNELS, FIXED_BEATS, FIXED_LENGTHS, MAX_BEATS, REALS, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::file::{self, Section, format_list};
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Preset, Signature, model};

const KEYS: [Key; 6] = [
    FIXED_BEATS,
    CHANNELS,
    REALS,
    ("take", "the input beats to keep, in order; -1 is the last"),
    ("size", "beats in an output frame"),
    ("place", "where each of them goes in the output, whose other beats are zero; -1 is the last"),
];

/// The model of the core `pick`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Pick {
    signature: Signature,
    /// For each output beat, the input beat that it repeats, unless it is zero.
    pub sources: Vec<Option<usize>>,
}

/// The beats that a list names in a frame of `len` beats.
fn beats_in(params: &Section<'_>, key: &str, list: &[i64], len: usize) -> Result<Vec<usize>, Error> {
    let len = len as i64;
    match list.iter().find(|beat| !(-len..len).contains(*beat)) {
        Some(beat) => {
            let error = params.error(key, format!("`{key}` names beat {beat}, but the frame has {len}"));
            Err(error.help(format!("beats count from 0 to {}, or back from -1 to -{len}", len - 1)))
        }
        None => Ok(list.iter().map(|beat| beat.rem_euclid(len) as usize).collect()),
    }
}

impl CoreModel for Pick {
    const NAME: &'static str = "pick";
    const SUMMARY: &'static str = "Picks, reorders and pads the beats of a frame: carriers, guard bands, taps";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let shape = Shape::read_fixed(design, &params)?;
        let take = params.list("take", MAX_BEATS)?.unwrap_or_else(|| (0..shape.pattern[0] as i64).collect());
        let size = params.count("size", 1..=MAX_BEATS)?.unwrap_or(take.len());
        let place = params.list("place", MAX_BEATS)?.unwrap_or_else(|| (0..take.len() as i64).collect());
        if place.len() != take.len() {
            let cause = format!("`place` has {} entries, but {} beats are taken", place.len(), take.len());
            return Err(params.error("place", cause));
        }
        if size < take.len() {
            return Err(params.error("size", format!("`size` is {size}, but {} beats are taken", take.len())));
        }
        let mut sources = vec![None; size];
        let taken = beats_in(&params, "take", &take, shape.pattern[0])?;
        for (source, target) in taken.into_iter().zip(beats_in(&params, "place", &place, size)?) {
            if sources[target].replace(source).is_some() {
                return Err(params.error("place", format!("`place` puts two beats at {target}")));
            }
        }

        let signals = Signals::declare(&mut formats, std::slice::from_ref(&shape));
        let output = Shape { pattern: vec![size], ..shape.clone() };
        let ports = (shape.stream(signals, AS_GIVEN), output.stream(signals, "The beats are those that were picked."));
        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, format_list(&take).into(), file::count(size), format_list(&place).into()];
        Ok(Self { signature: Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?, sources })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nbeats = 64\ntake = \"-26..-1, 1..26\"\n";
        vec![Preset::new("pick-52", "The 52 carriers of 802.11a from an FFT, the lowest first", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let beats = pick(FIXED_LENGTHS.len());
        let len: i64 = FIXED_LENGTHS[beats].parse().expect("a number");
        let take = Vec::from_iter((0..1 + pick(7)).map(|_| pick(2 * len as usize) as i64 - len));
        let size = take.len() + pick(3);
        let first = -(pick(size) as i64);
        let place = format!("'{first}..{}'", first + take.len() as i64 - 1);
        format!(
            "{}take = {take:?}\nsize = {size}\nplace = {place}\n",
            Shape::random(pick, &FIXED_LENGTHS[beats..=beats])
        )
    }
}

impl Mover for Pick {
    fn moved<T: Number>(&self, frame: &Frame<T>, _: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        let width = self.signature.input.fields.len();
        let mut values = vec![T::default(); self.sources.len() * width];
        for (beat, source) in values.chunks_mut(width).zip(&self.sources) {
            if let Some(source) = source {
                beat.copy_from_slice(&frame.values[source * width..][..width]);
            }
        }
        vec![(0, frame.with(values))]
    }
}

model_of_mover!(Pick);
