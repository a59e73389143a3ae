//! The cores that stand between others: they convert, choose, deal out and gather beats and frames.
//!
//! All describe their input by the same three keys, which in a system follow from the wire that feeds them.

mod convert;
mod fifo;
mod interleaver;
mod join;
mod pick;
mod reframe;
mod route;
mod split;

pub use convert::Convert;
pub use fifo::Fifo;
pub use interleaver::Interleaver;
pub use join::{Along, Join};
pub use pick::Pick;
pub use reframe::Reframe;
pub use route::Route;
pub use split::Split;

use super::frame_lengths::{self, MAX_BEATS, TYPICAL_BEATS};
use crate::file::{self, Section};
use crate::formats::Formats;
use crate::signature::Key;
use crate::{Design, Error, Frame, Monitor, Process, Signal, Signature, Stream};

const MAX_VALUES: usize = 128;
/// The most inputs or outputs of one core.
const MAX_PORTS: usize = 64;

const BEATS: Key = frame_lengths::KEY;
const FIXED_BEATS: Key = ("beats", "in an input frame");
const CHANNELS: Key = ("channels", "complex values in an input beat, such as antennas");
const REALS: Key = ("reals", "real values in an input beat, after the complex ones");
const SIGNALS: [&str; 2] = ["sample", "value"];

/// The signals of a stream's complex values and of its real ones, where it has any.
#[derive(Debug, Clone, Copy)]
struct Signals {
    complex: Option<Signal>,
    real: Option<Signal>,
}

impl Signals {
    /// Declares the inputs that beats of these shapes need.
    fn declare(formats: &mut Formats<'_>, shapes: &[Shape]) -> Self {
        let has_complex = shapes.iter().any(|shape| shape.channels > 0);
        let has_reals = shapes.iter().any(|shape| shape.reals > 0);
        Self {
            complex: has_complex.then(|| formats.input(("sample", "a complex value of the input"))),
            real: has_reals.then(|| formats.input(("value", "a real value of the input"))),
        }
    }
}

/// The frames of a stream, without their formats.
#[derive(Debug, Clone)]
struct Shape {
    /// The lengths that frames have in turn. There are none if they may have any.
    pattern: Vec<usize>,
    channels: usize,
    reals: usize,
    /// The names that the real values have on the wire that brings them.
    real_names: Vec<String>,
    /// The wire that brings it. A beat that stays whole keeps its lanes and its exponent.
    origin: Option<Stream>,
}

impl Shape {
    fn of(stream: &Stream) -> Self {
        let pattern = frame_lengths::of(stream);
        let real_names = stream.fields.iter().filter(|field| field.real).map(|field| field.name.clone()).collect();
        Self { pattern, channels: stream.channels(), reals: stream.reals(), real_names, origin: Some(stream.clone()) }
    }

    fn read(design: &Design, params: &Section<'_>) -> Result<Self, Error> {
        let fed = design.feeds.first().map(Self::of);
        let pattern = frame_lengths::given(params)?;
        let channels = params.count("channels", 0..=MAX_VALUES)?;
        let reals = params.count("reals", 0..=MAX_VALUES)?;
        Self::given_or_fed(params, (pattern, channels, reals), fed)
    }

    /// The same for a core whose frames all have one length.
    fn read_fixed(design: &Design, params: &Section<'_>) -> Result<Self, Error> {
        Self::read(design, params)?.fixed(params)
    }

    fn given_or_fed(
        params: &Section<'_>,
        (pattern, channels, reals): (Option<Vec<usize>>, Option<usize>, Option<usize>),
        fed: Option<Self>,
    ) -> Result<Self, Error> {
        let missing = || params.missing("beats").help("it is needed unless another part feeds this one");
        let shape = Self {
            pattern: pattern.or_else(|| Some(fed.as_ref()?.pattern.clone())).ok_or_else(missing)?,
            channels: channels.or(fed.as_ref().map(|fed| fed.channels)).unwrap_or(1),
            reals: reals.or(fed.as_ref().map(|fed| fed.reals)).unwrap_or(0),
            origin: fed.as_ref().and_then(|fed| fed.origin.clone()),
            real_names: fed.map(|fed| fed.real_names).unwrap_or_default(),
        };
        match shape.channels + shape.reals {
            0 => Err(params.error("channels", "a beat must hold a value, but `channels` and `reals` are both 0")),
            _ => Ok(shape),
        }
    }

    fn fixed(self, params: &Section<'_>) -> Result<Self, Error> {
        if self.pattern.first().is_some_and(|first| self.pattern.iter().all(|beats| beats == first)) {
            return Ok(Self { pattern: vec![self.pattern[0]], ..self });
        }
        let error = params.error("beats", "this core needs frames that all have one length");
        Err(error.help("a `reframe` before it makes them so"))
    }

    /// The values of `beats`, `channels` and `reals`.
    fn values(&self) -> [toml::Value; 3] {
        [frame_lengths::value(&self.pattern), file::count(self.channels), file::count(self.reals)]
    }

    fn stream(&self, signals: Signals, layout: &'static str) -> Stream {
        let repeated = |signal: Option<Signal>, count| signal.map_or(Vec::new(), |signal| vec![signal; count]);
        let stream = Stream::complex(&repeated(signals.complex, self.channels), TYPICAL_BEATS, layout);
        let mut stream = frame_lengths::applied(stream.with_reals(&repeated(signals.real, self.reals)), &self.pattern);
        if self.real_names.len() == self.reals {
            let reals = stream.fields.iter_mut().filter(|field| field.real);
            reals.zip(&self.real_names).for_each(|(field, name)| field.name.clone_from(name));
        }
        match self.origin.as_ref().filter(|origin| origin.fields.len() == stream.fields.len()) {
            Some(origin) => Stream { lanes: origin.lanes, has_exponent: origin.has_exponent, ..stream },
            None => stream,
        }
    }

    /// Random values of the three keys. `lengths` has the values of `beats` to choose from.
    fn random(pick: &mut dyn FnMut(usize) -> usize, lengths: &[&str]) -> String {
        let (channels, reals) = [(1, 0), (2, 0), (1, 1), (0, 2), (4, 1)][pick(5)];
        format!("beats = {}\nchannels = {channels}\nreals = {reals}\n", lengths[pick(lengths.len())])
    }
}

const FIXED_LENGTHS: [&str; 3] = ["1", "4", "7"];
const ALL_LENGTHS: [&str; 5] = ["1", "6", "[3, 1, 4]", "'any'", "'any'"];

/// The layout of a stream that glue takes as it comes.
const AS_GIVEN: &str = "A beat holds the complex values, and then the real ones.";

/// A number that glue can move: a raw one, or a double.
trait Number: Copy + Default {
    fn check(stream: &Stream, values: &[Self]) -> Result<(), Error>;
}

impl Number for i128 {
    fn check(stream: &Stream, values: &[Self]) -> Result<(), Error> {
        stream.check(values)
    }
}

impl Number for f64 {
    fn check(stream: &Stream, values: &[Self]) -> Result<(), Error> {
        stream.check_len(values.len())
    }
}

/// What a core that only moves numbers remembers between frames.
#[derive(Debug)]
struct State<T> {
    /// The frames that it has taken, or for `reframe` given.
    frames: usize,
    /// An output frame that has started.
    open: Option<Frame<T>>,
}

/// A core that moves numbers and changes none, so that one description serves both the bits and the reference.
trait Mover: crate::Model {
    /// The output frames for a checked input frame. They pass on its flags.
    fn moved<T: Number>(&self, frame: &Frame<T>, state: &mut State<T>) -> Vec<(usize, Frame<T>)>;
}

struct Moving<'a, M, T> {
    mover: &'a M,
    state: State<T>,
}

fn start<'a, M: Mover, T: Number + 'a>(mover: &'a M) -> Box<dyn Process<T> + 'a> {
    Box::new(Moving { mover, state: State { frames: 0, open: None } })
}

impl<M: Mover, T: Number> Process<T> for Moving<'_, M, T> {
    fn step(&mut self, frame: &Frame<T>, _: &mut Monitor) -> Result<Vec<(usize, Frame<T>)>, Error> {
        let signature = self.mover.signature();
        let (data, further) = signature.split(&frame.values)?;
        let mut streams = signature.input_streams().zip(std::iter::once(data).chain(further));
        streams.try_for_each(|(stream, values)| T::check(stream, values))?;
        Ok(self.mover.moved(frame, &mut self.state))
    }

    fn is_waiting(&self) -> bool {
        self.state.open.is_some()
    }
}

/// Gaussian noise in every field.
fn noise(signature: &Signature, seed: u64) -> Vec<f64> {
    let mut gaussian = crate::stimulus::gaussians(seed);
    signature.frame_formats().map(|format| gaussian().re * format.range().peak().to_f64() / 4.0).collect()
}

/// Implements [`Model`](crate::Model) for a [`Mover`] with a field `signature`.
macro_rules! model_of_mover {
    ($mover:ty) => {
        impl $crate::Model for $mover {
            fn signature(&self) -> &$crate::Signature {
                &self.signature
            }

            $crate::process::run_from_reset!();

            fn realistic_frame(&self, seed: u64) -> Vec<f64> {
                super::noise(&self.signature, seed)
            }

            fn worst_case_signs(&self) -> Vec<bool> {
                vec![true; self.signature.frame_formats().count()]
            }

            fn start(&self, _: $crate::Arithmetic) -> Box<dyn $crate::Process<i128> + '_> {
                super::start(self)
            }

            fn start_reference(&self) -> Box<dyn $crate::Process<f64> + '_> {
                super::start(self)
            }
        }
    };
}
use model_of_mover;
