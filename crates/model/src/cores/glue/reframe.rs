//! Cuts the same beats into frames of another length.
//!
//! An output frame has the tag of the input frame in which it starts, and the flags of those that end within it.

use super::{ALL_LENGTHS, AS_GIVEN, BEATS, CHANNELS, MAX_BEATS, REALS, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Preset, Rate, Signature, file, model};

const KEYS: [Key; 4] =
    [BEATS, CHANNELS, REALS, ("size", "beats in an output frame, or a list that frames take in turn")];

/// The model of the core `reframe`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reframe {
    signature: Signature,
}

impl CoreModel for Reframe {
    const NAME: &'static str = "reframe";
    const SUMMARY: &'static str = "Cuts the same beats into frames of another length";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let shape = Shape::read(design, &params)?;
        let sizes = params.counts("size", 1..=MAX_BEATS)?.ok_or_else(|| params.missing("size"))?;

        let signals = Signals::declare(&mut formats, std::slice::from_ref(&shape));
        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, file::counts(&sizes)];
        let ports = (shape.stream(signals, AS_GIVEN), Shape { pattern: sizes, ..shape }.stream(signals, AS_GIVEN));
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.rate = Rate::Reframe;
        Ok(Self { signature })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nbeats = \"any\"\nsize = 80\n";
        vec![Preset::new("reframe-80", "Symbols of 802.11a from frames of any length", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}size = {}\n", Shape::random(pick, &ALL_LENGTHS), ["1", "3", "4", "12", "[2, 1, 5]"][pick(5)])
    }
}

impl Mover for Reframe {
    fn moved<T: Number>(&self, frame: &Frame<T>, state: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        let output = &self.signature.output;
        let mut given = Vec::new();
        let mut rest = &frame.values[..];
        while !rest.is_empty() {
            let len = output.beats_of(state.frames) * output.fields.len();
            let open = state.open.get_or_insert_with(|| Frame::tagged(Vec::with_capacity(len), frame.tag));
            let (now, later) = rest.split_at(rest.len().min(len - open.values.len()));
            open.values.extend_from_slice(now);
            rest = later;
            if rest.is_empty() {
                open.flags |= frame.flags;
            }
            if let Some(whole) = state.open.take_if(|open| open.values.len() == len) {
                given.push((0, whole));
                state.frames += 1;
            }
        }
        given
    }
}

model_of_mover!(Reframe);
