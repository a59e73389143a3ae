//! Makes one frame of a frame from each input: side by side as antennas, or end to end.

use super::{AS_GIVEN, MAX_BEATS, MAX_PORTS, MAX_VALUES, SIGNALS};
use super::{Mover, Number, Shape, Signals, State, model_of_mover};
use crate::file::{self, Section};
use crate::graph::intern;
use crate::signature::Key;
use crate::{CoreModel, Design, Error, Frame, Load, Preset, Signature, model};

const KEYS: [Key; 5] = [
    ("inputs", "streams to join"),
    ("along", "antennas, which puts their beats side by side; or beats, which puts their frames end to end"),
    ("beats", "in a frame of every input, or a list with that of each"),
    ("channels", "complex values in a beat of every input, or of each"),
    ("reals", "real values in a beat of every input, or of each"),
];
const DIRECTIONS: [(&str, Along); 2] = [("antennas", Along::Antennas), ("beats", Along::Beats)];

/// How the frames are put together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Along {
    /// A beat has the complex values of every input, and then their real ones.
    Antennas,
    /// A frame has the beats of each input in turn.
    Beats,
}

/// The model of the core `join`. The output has the tag of the first input.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Join {
    signature: Signature,
    /// How the frames are put together.
    pub along: Along,
}

fn read_shapes(design: &Design, params: &Section<'_>, inputs: usize) -> Result<Vec<Shape>, Error> {
    let each = |key: &str, least: usize, most: usize| match params.counts(key, least..=most)? {
        Some(list) if ![1, inputs].contains(&list.len()) => {
            Err(params.error(key, format!("`{key}` has {} entries, but there are {inputs} inputs", list.len())))
        }
        list => Ok(move |input: usize| list.as_ref().map(|list| list[input % list.len()])),
    };
    let beats = each("beats", 1, MAX_BEATS)?;
    let channels = each("channels", 0, MAX_VALUES)?;
    let reals = each("reals", 0, MAX_VALUES)?;
    let shape = |input: usize| {
        let given = (beats(input).map(|beats| vec![beats]), channels(input), reals(input));
        let fed = design.feeds.get(input).or(design.feeds.first()).map(Shape::of);
        Shape::given_or_fed(params, given, fed)?.fixed(params)
    };
    (0..inputs).map(shape).collect()
}

/// The shape of the output.
fn joined(params: &Section<'_>, shapes: &[Shape], along: Along) -> Result<Shape, Error> {
    let total = |size: fn(&Shape) -> usize| shapes.iter().map(size).sum();
    let agree = |key: &str, what: &str, size: fn(&Shape) -> usize| {
        if shapes.iter().all(|shape| size(shape) == size(&shapes[0])) {
            return Ok(());
        }
        let sizes = Vec::from_iter(shapes.iter().map(|shape| size(shape).to_string())).join(" and ");
        Err(params.error(key, format!("the inputs do not meet: they have {sizes} {what}")))
    };
    if along == Along::Antennas {
        agree("beats", "beats a frame", |shape| shape.pattern[0])?;
        let channels = total(|shape| shape.channels);
        return Ok(Shape { channels, reals: total(|shape| shape.reals), ..shapes[0].clone() });
    }
    agree("channels", "complex values a beat", |shape| shape.channels)?;
    agree("reals", "real values a beat", |shape| shape.reals)?;
    Ok(Shape { pattern: vec![total(|shape| shape.pattern[0])], ..shapes[0].clone() })
}

impl CoreModel for Join {
    const NAME: &'static str = "join";
    const SUMMARY: &'static str = "Joins several streams: side by side as antennas, or end to end";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &SIGNALS)?;
        let inputs = params.count("inputs", 2..=MAX_PORTS)?.unwrap_or(design.feeds.len().max(2));
        let along = params.choice("along", &DIRECTIONS)?.unwrap_or(Along::Antennas);
        let shapes = read_shapes(design, &params, inputs)?;
        let signals = Signals::declare(&mut formats, &shapes);
        let layout = match along {
            Along::Antennas => "A beat holds the complex values of each input, and then their real ones.",
            Along::Beats => "The frame of each input follows that of the one before.",
        };
        let ports = (shapes[0].stream(signals, AS_GIVEN), joined(&params, &shapes, along)?.stream(signals, layout));

        let each = |size: fn(&Shape) -> usize| {
            let sizes = Vec::from_iter(shapes.iter().map(size));
            file::counts(if sizes.iter().all(|size| *size == sizes[0]) { &sizes[..1] } else { &sizes })
        };
        let values = [
            file::count(inputs),
            DIRECTIONS[along as usize].0.into(),
            each(|shape| shape.pattern[0]),
            each(|shape| shape.channels),
            each(|shape| shape.reals),
        ];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        for (index, shape) in shapes.iter().enumerate().skip(1) {
            signature
                .loads
                .push(Load::with_every_frame(intern(&format!("in{index}")), shape.stream(signals, AS_GIVEN)));
        }
        Ok(Self { signature, along })
    }

    fn presets() -> Vec<Preset> {
        vec![Preset::new("join-2", "Two antennas, 64 beats a frame", Self::NAME, "[params]\nbeats = 64\n")]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let choices = [
            "beats = 5\nchannels = [1, 2]\nreals = [1, 1]",
            "inputs = 3\nbeats = 1\nchannels = [1, 0, 1]\nreals = [0, 2, 0]",
            "along = 'beats'\nbeats = [2, 6]\nreals = 1",
            "along = 'beats'\ninputs = 3\nbeats = [1, 4, 1]\nchannels = 2",
        ];
        format!("{}\n", choices[pick(choices.len())])
    }
}

impl Join {
    /// For each field of a beat that is joined along the antennas, its input and its field there.
    pub fn sources(&self) -> Vec<(usize, usize)> {
        let streams = self.signature.input_streams().enumerate();
        let fields = streams.flat_map(|(input, stream)| {
            stream.fields.iter().enumerate().map(move |(column, field)| (field.real, input, column))
        });
        let mut fields = Vec::from_iter(fields);
        fields.sort_unstable();
        fields.into_iter().map(|(_, input, column)| (input, column)).collect()
    }
}

impl Mover for Join {
    fn moved<T: Number>(&self, frame: &Frame<T>, _: &mut State<T>) -> Vec<(usize, Frame<T>)> {
        if self.along == Along::Beats {
            return vec![(0, frame.clone())];
        }
        let mut rest = &frame.values[..];
        let beats = self.signature.input_streams().map(|stream| {
            let values = rest.split_off(..stream.frame_len()).expect("the frame has been checked");
            Vec::from_iter(values.chunks(stream.fields.len()))
        });
        let inputs = Vec::from_iter(beats);
        let sources = self.sources();
        let fields = |beat: usize| Vec::from_iter(sources.iter().map(|(input, column)| inputs[*input][beat][*column]));
        vec![(0, frame.with((0..self.signature.output.beats).flat_map(fields).collect()))]
    }
}

model_of_mover!(Join);
