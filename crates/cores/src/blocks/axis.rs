//! The nets of an AXI4-Stream, and what its frames do in each cycle.

use ofdmgen_model::{Lengths, Stream};
use ofdmgen_rtl::{Expr, Instance, Module, Net, Type, Value, when};

use super::Counter;
use crate::packing;

pub(crate) const TLAST_ERROR: &str = "high for a cycle after a beat whose tlast is wrong";

/// One stream. No net belongs to a pipeline, unless it is an input port.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Axis {
    pub(crate) data: Net,
    pub(crate) valid: Net,
    pub(crate) ready: Net,
    pub(crate) last: Net,
}

/// An input port, or else an output port that is yet to be driven.
pub(crate) fn port(m: &mut Module, name: &str, ty: Type, is_input: bool, comment: &str) -> Net {
    if is_input {
        return m.input(name, ty, comment);
    }
    let net = m.declare(name, ty, comment);
    m.output(net);
    net
}

impl Axis {
    /// `net` makes each from its name, its type and whether it runs with the data.
    fn from_fn(prefix: &str, stream: &Stream, mut net: impl FnMut(&str, Type, bool) -> Net) -> Self {
        Self {
            data: net(&format!("{prefix}_tdata"), Type::word(packing::layout(stream).width()), true),
            valid: net(&format!("{prefix}_tvalid"), Type::bit(), true),
            ready: net(&format!("{prefix}_tready"), Type::bit(), false),
            last: net(&format!("{prefix}_tlast"), Type::bit(), true),
        }
    }

    /// Ports, whose beats come in if `prefix` starts with `s_axis`. Those that the module drives are only declared.
    pub(crate) fn ports(m: &mut Module, prefix: &str, stream: &Stream) -> Self {
        Self::from_fn(prefix, stream, |name, ty, forward| {
            port(m, name, ty, prefix.starts_with("s_axis") == forward, "")
        })
    }

    /// Nets between two modules.
    pub(crate) fn declare(m: &mut Module, prefix: &str, stream: &Stream) -> Self {
        Self::from_fn(prefix, stream, |name, ty, _| m.declare(name, ty, ""))
    }

    pub(crate) fn untimed(self) -> Self {
        Self {
            data: self.data.untimed(),
            valid: self.valid.untimed(),
            ready: self.ready.untimed(),
            last: self.last.untimed(),
        }
    }

    /// Connections to the ports that start with `prefix`.
    pub(crate) fn connect(self, prefix: &str) -> impl Iterator<Item = (String, Net)> + use<> {
        let nets = [("tdata", self.data), ("tvalid", self.valid), ("tready", self.ready), ("tlast", self.last)];
        nets.map(|(suffix, net)| (format!("{prefix}_{suffix}"), net)).into_iter()
    }

    /// Each field of the beat.
    pub(crate) fn fields(self, stream: &Stream) -> Vec<Expr> {
        let places = stream.fields.iter().zip(packing::layout(stream).fields);
        places.map(|(field, place)| self.data.field(place.low, field.format)).collect()
    }
}

/// `tdata` with these fields, each extended to whole bytes.
pub(crate) fn tdata(stream: &Stream, fields: impl IntoIterator<Item = Expr>) -> Expr {
    Expr::concat(fields.into_iter().zip(packing::layout(stream).fields).map(|(value, place)| (value, place.width)))
}

/// What a stream does in this cycle. No flag belongs to a pipeline.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framing {
    pub(crate) taken: Net,
    /// The beat makes a frame whole.
    pub(crate) completes: Net,
    /// The beat ends a frame, whole or cut short.
    pub(crate) ends: Net,
}

impl Framing {
    pub(super) fn of(framer: &Instance) -> Self {
        let [taken, completes, ends] = ["taken", "completes", "ends"].map(|port| framer[port].untimed());
        Self { taken, completes, ends }
    }

    /// Follows a stream. Also gives the count of beats within the frame.
    pub(crate) fn follow(m: &mut Module, name: &str, axis: Axis, stream: &Stream) -> (Self, BeatCounter) {
        let Axis { valid, ready, last, .. } = axis.untimed();
        let index = BeatCounter::of_port(
            m,
            &format!("{name}_index"),
            (stream, last),
            "of the beat on the stream, within its frame",
        );
        let taken = m.wire(&format!("{name}_taken"), "", valid & ready);
        let completes = m.wire(&format!("{name}_completes"), "", taken & index.at_end);
        let ends = m.wire(&format!("{name}_ends"), "", taken & index.ends_frame(last));
        index.run(m, taken, ends);
        (Self { taken, completes, ends }, index)
    }
}

/// Whether the beat on a stream is the first of its frame. `ends` is read only with `taken`.
pub(crate) fn first_beat(m: &mut Module, name: &str, taken: impl Into<Expr>, ends: Net) -> Net {
    let first = m.register(name, Type::bit(), true, "the next beat starts a frame");
    m.update(first, when(taken, ends));
    first
}

/// Counts the beats of a frame. Where frames differ in length, a shorter one starts above zero, so all end alike.
#[derive(Debug, Clone)]
pub(crate) struct BeatCounter {
    pub(crate) value: Net,
    pub(crate) at_end: Net,
    /// For a pattern of lengths, the value at which this frame has started.
    pub(crate) start: Option<Net>,
    kind: Counting,
}

#[derive(Debug, Clone)]
enum Counting {
    Fixed(Box<Counter>),
    Pattern {
        name: String,
        starts: Vec<usize>,
        beats: usize,
    },
    /// It counts no further than 1.
    Any,
}

impl BeatCounter {
    /// The same as [`Self::new`] for a stream with this `tlast`, which alone may end its frames.
    pub(crate) fn of_port(m: &mut Module, name: &str, (stream, last): (&Stream, Net), comment: &str) -> Self {
        if stream.lengths != Lengths::Any {
            return Self::new(m, name, stream, comment);
        }
        let value = m.register(name, Type::index(2), 0, "0 for the first beat of a frame, and 1 for any other");
        Self { value, at_end: last.untimed(), start: None, kind: Counting::Any }
    }

    /// Declares the registers, which [`Self::run`] then drives.
    pub(crate) fn new(m: &mut Module, name: &str, stream: &Stream, comment: &str) -> Self {
        let Lengths::Pattern(pattern) = &stream.lengths else {
            let counter = Counter::new(m, name, stream.beats, comment);
            let kind = Counting::Fixed(Box::new(counter));
            return Self { value: counter.value, at_end: counter.at_end, start: None, kind };
        };
        let starts = Vec::from_iter(pattern.iter().map(|beats| stream.beats - beats));
        let ty = Type::index(stream.beats);
        Self {
            value: m.register(name, ty, starts[0], comment),
            at_end: m.register(&format!("{name}_at_end"), Type::bit(), pattern[0] == 1, ""),
            start: Some(m.register(&format!("{name}_start"), ty, starts[0], "a short frame starts above 0")),
            kind: Counting::Pattern { name: name.to_owned(), starts, beats: stream.beats },
        }
    }

    /// Whether this is the beat after a lead of so many, counted as in the longest frame. A frame that starts beyond
    /// the lead has none, so it is then its first.
    pub(crate) fn follows_lead(&self, lead: usize) -> Expr {
        match (&self.kind, self.start) {
            (Counting::Pattern { starts, .. }, Some(start)) if starts.iter().any(|start| *start > lead) => {
                self.value.equals(lead) | self.value.equals(start) & !start.below(lead)
            }
            _ => self.value.equals(lead),
        }
    }

    /// Whether a beat with this `tlast` ends its frame, whole or cut short.
    pub(crate) fn ends_frame(&self, last: Net) -> Expr {
        if matches!(self.kind, Counting::Any) { last.into() } else { self.at_end | last }
    }

    /// Counts where `step` is high. `restart` starts the frame again, which keeps its place in a pattern.
    pub(crate) fn run(&self, m: &mut Module, step: Net, restart: impl Into<Expr>) {
        let (name, starts, beats) = match &self.kind {
            Counting::Fixed(counter) => return counter.run(m, step, restart),
            Counting::Any => {
                return m.update(self.value, when(step.untimed() & self.at_end, 0).when(step.untimed(), 1));
            }
            Counting::Pattern { name, starts, beats } => (name, starts, *beats),
        };
        let start = self.start.expect("a pattern has starts");
        let completes = m.wire(&format!("{name}_wraps"), "", step.untimed() & self.at_end);
        let phase = Counter::new(m, &format!("{name}_phase"), starts.len(), "of the frame, within the pattern");
        phase.run(m, completes, false);
        let following = Vec::from_iter(starts.iter().cycle().skip(1).take(starts.len()).copied());
        let next = m.wire(&format!("{name}_next_start"), "", look_up(phase.value, &following).typed(start.ty()));
        let restart = restart.into();
        m.update(start, when(completes, next));
        m.update(self.value, when(completes, next).when(restart.clone(), start).when(step, self.value + 1));
        let at_end = when(completes, next.equals(beats - 1)).when(restart, start.equals(beats - 1));
        m.update(self.at_end, at_end.when(step, self.value.equals(beats - 2)));
    }
}

/// The entry of a short table at `index`, as one comparison for each run of equal entries. The last entry stands for
/// all beyond it.
pub(crate) fn look_up<T: Copy + PartialEq + Into<Expr>>(index: impl Into<Expr>, table: &[T]) -> Value {
    let index = index.into();
    let mut value = Value::default();
    for (end, pair) in (1..).zip(table.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
        value = value.when(index.clone().below(end), pair[0]);
    }
    value.otherwise(table[table.len() - 1])
}
