//! A queue of beats. It changes only when they leave.

use super::{ALL_LENGTHS, AS_GIVEN, BEATS, CHANNELS, MAX_BEATS, REALS, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Frame, Preset, Signature, file, model};

const KEYS: [Key; 4] = [BEATS, CHANNELS, REALS, ("depth", "the beats that it takes at least while none leaves")];

/// The model of the core `fifo`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fifo {
    signature: Signature,
    /// The beats that it holds.
    pub depth: usize,
}

impl CoreModel for Fifo {
    const NAME: &'static str = "fifo";
    const SUMMARY: &'static str = "A queue of beats, for a source that cannot wait";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let shape = Shape::read(design, &params)?;
        let stream = shape.stream(Signals::declare(&mut formats, std::slice::from_ref(&shape)), AS_GIVEN);
        let depth = params.count("depth", 1..=MAX_BEATS)?.unwrap_or(stream.beats);

        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, file::count(depth)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (stream.clone(), stream))?;
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, depth })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nbeats = \"any\"\ndepth = 500\n";
        vec![Preset::new("fifo-500", "500 samples, in frames of any length", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}depth = {}\n", Shape::random(pick, &ALL_LENGTHS), 1 + pick(20))
    }
}

impl Mover for Fifo {
    fn moved<T: Number>(&self, frame: &Frame<T>, _: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        vec![(0, frame.clone())]
    }
}

model_of_mover!(Fifo);
