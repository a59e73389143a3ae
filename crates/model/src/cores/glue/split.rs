//! Deals the values of each beat to several streams: the antennas in equal groups, and then the real values.

use std::ops::Range;

use super::{ALL_LENGTHS, AS_GIVEN, BEATS, CHANNELS, MAX_PORTS, REALS, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Frame, Output, Preset, Signature, file, model};

const KEYS: [Key; 4] =
    [BEATS, CHANNELS, REALS, ("groups", "outputs that share the complex values; real ones leave on one more")];

/// The model of the core `split`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Split {
    signature: Signature,
    /// The input's fields that each output gets.
    pub fields: Vec<Range<usize>>,
}

impl CoreModel for Split {
    const NAME: &'static str = "split";
    const SUMMARY: &'static str = "Deals the antennas of a beat to several streams";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let shape = Shape::read(design, &params)?;
        let groups = params.count("groups", shape.channels.min(1)..=MAX_PORTS)?.unwrap_or(shape.channels);
        if groups > shape.channels.min(MAX_PORTS) || !shape.channels.is_multiple_of(groups) {
            let cause = format!("{} complex values cannot be dealt into {groups} equal groups", shape.channels);
            return Err(params.error("groups", cause));
        }

        let signals = Signals::declare(&mut formats, std::slice::from_ref(&shape));
        let group = |_| Shape { channels: shape.channels / groups, reals: 0, ..shape.clone() };
        let reals = (shape.reals > 0).then(|| Shape { channels: 0, ..shape.clone() });
        let outputs = (0..groups).map(group).chain(reals);
        let outputs =
            Vec::from_iter(outputs.map(|shape| shape.stream(signals, "A beat holds a group of the input's values.")));
        let mut fields: Vec<Range<usize>> = Vec::new();
        for output in &outputs {
            let start = fields.last().map_or(0, |earlier| earlier.end);
            fields.push(start..start + output.fields.len());
        }

        let [beats, channels, reals] = shape.values();
        let values = [beats, channels, reals, file::count(groups)];
        let ports = (shape.stream(signals, AS_GIVEN), outputs[0].clone());
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.further_outputs = outputs.into_iter().enumerate().skip(1).map(Output::numbered).collect();
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, fields })
    }

    fn presets() -> Vec<Preset> {
        vec![Preset::new(
            "split-2",
            "Two antennas, 64 beats a frame",
            Self::NAME,
            "[params]\nbeats = 64\nchannels = 2\n",
        )]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        Shape::random(pick, &ALL_LENGTHS) + ["", "groups = 2\n"][pick(2)]
    }
}

impl Mover for Split {
    fn moved<T: Number>(&self, frame: &Frame<T>, _: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        let beats = || frame.values.chunks(self.signature.input.fields.len());
        let group =
            |fields: &Range<usize>| frame.with(beats().flat_map(|beat| &beat[fields.clone()]).copied().collect());
        self.fields.iter().map(group).enumerate().collect()
    }
}

model_of_mover!(Split);
