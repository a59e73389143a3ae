//! The glue. All but `pick`, `interleaver` and `fifo` act on each beat as it comes, and give it a cycle later:
//!
//! ```text
//! s_axis ─▶ choose, convert ─▶ register with a spare ─▶ m_axis
//! ```
//!
//! A system sees to it that `tlast` is right, and that a core which counts frames gets only whole ones.

mod interleaver;
mod join;
mod pick;
mod stored_frames;

use ofdmgen_model::cores::glue::{Convert, Fifo, Reframe, Route, Split};
use ofdmgen_model::{Model, Rate};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use crate::Timing;
use crate::blocks::axis::{BeatCounter, first_beat, look_up, tdata};
use crate::blocks::{Counter, Skid, quantize};
use crate::core::{Implement, Manner};
use crate::graph::bus::{Bus, Cargo};
use crate::graph::queue::{self, Buffer, fifo};
use crate::graph::{Built, Cargoes};

/// A beat and all that travels with it.
#[derive(Clone)]
struct Beat {
    fields: Vec<Net>,
    last: Net,
    tag: Option<Net>,
    flags: Vec<(&'static str, Net)>,
}

impl Beat {
    /// The beat on a bus, with a net for each field.
    fn on(m: &mut Module, prefix: &str, bus: &Bus, cargo: &Cargo<'_>) -> Self {
        let fields = cargo.stream.fields.iter().zip(bus.axis.fields(cargo.stream));
        let fields = fields.map(|(field, bits)| {
            m.wire(&format!("{prefix}_{}", field.name), "", Value::from(bits).typed(field.format))
        });
        Self { fields: fields.collect(), last: bus.axis.last, tag: bus.tag, flags: bus.flags.clone() }
    }
}

/// A module with a port for each stream of a core.
struct Shell<'a> {
    m: Module,
    inputs: Vec<Bus>,
    outputs: Vec<Bus>,
    cargoes: &'a Cargoes<'a>,
    /// For each output, whether its register takes a beat.
    readies: Vec<Net>,
    /// Whether all do.
    ready: Net,
}

impl<'a> Shell<'a> {
    fn new(purpose: &str, model: &dyn Model, cargoes: &'a Cargoes<'a>) -> Self {
        let mut m = Module::top(purpose);
        let mut buses = |ports: Vec<(String, _)>, cargoes: &[Cargo<'_>]| {
            Vec::from_iter(ports.iter().zip(cargoes).map(|((prefix, _), cargo)| Bus::ports(&mut m, prefix, cargo)))
        };
        let inputs = buses(model.signature().input_ports(), &cargoes.inputs);
        let outputs = buses(model.signature().output_ports(), &cargoes.outputs);
        let register = |output| m.ready_register(&format!("out{output}_ready"), "the output has room");
        let readies = Vec::from_iter((0..outputs.len()).map(register));
        let ready = m.wire("ready", "", readies.iter().fold(Expr::from(true), |all, ready| all & *ready));
        Self { m, inputs, outputs, cargoes, readies, ready }
    }

    /// The beat on the one input, and whether it is taken. It is whenever every output has room.
    fn take(&mut self) -> (Beat, Net) {
        self.m.assign(self.inputs[0].axis.ready, self.ready);
        let taken = self.m.wire("taken", "", self.inputs[0].axis.valid & self.ready);
        (Beat::on(&mut self.m, "in", &self.inputs[0], &self.cargoes.inputs[0]), taken)
    }

    /// Sends a beat to an output where `sent` is high, which it may be only with `ready`.
    fn give(&mut self, output: usize, beat: &Beat, sent: impl Into<Expr>) {
        let (m, bus, stream) = (&mut self.m, &self.outputs[output], self.cargoes.outputs[output].stream);
        m.section(&format!("Output {output}. Each field is extended to whole bytes."));
        let skid = Skid::new(m, &format!("out{output}_"), sent, self.readies[output], bus.axis.ready);
        let fields = Vec::from_iter(
            stream.fields.iter().zip(&beat.fields).map(|(field, net)| skid.hold(m, &field.name, *net).into()),
        );
        m.assign(bus.axis.data, tdata(stream, fields));
        m.assign(bus.axis.valid, skid.valid);
        let tag = bus.tag.zip(beat.tag).map(|(port, tag)| ("tuser", port, tag));
        let flags = beat.flags.iter().filter_map(|(flag, net)| Some((*flag, bus.flag(flag)?, *net)));
        for (name, port, net) in std::iter::once(("tlast", bus.axis.last, beat.last)).chain(tag).chain(flags) {
            let held = skid.hold(m, name, net);
            m.assign(port, held);
        }
    }

    fn finish(self, interval: usize) -> Built {
        let manner = Manner { is_always_ready: self.inputs.len() == 1, ..Manner::default() };
        Built { module: self.m, timing: Timing::exact(1, interval), is_glue: true, manner }
    }
}

impl Implement for Convert {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let mut shell =
            Shell::new(&format!("Multiplies by 2^{}, and converts to another format.", self.shift), self, cargoes);
        let (mut beat, taken) = shell.take();
        let m = &mut shell.m;
        for ((net, field), signal) in beat.fields.iter_mut().zip(&self.signature().output.fields).zip(&self.results) {
            let name = format!("converted_{}", field.name);
            let scaled = if self.shift == 0 {
                *net
            } else {
                m.wire(&format!("scaled_{}", field.name), "", net.scaled(self.shift))
            };
            let value = quantize(m, &name, scaled, signal);
            *net = m.wire(&name, "", value);
        }
        for flag in &cargoes.own_flags {
            let overflowed = m.overflow_in("beat_overflowed", &beat.fields);
            beat.flags.push((flag, gather_flag(m, flag, overflowed.into(), taken, beat.last)));
        }
        shell.give(0, &beat, taken);
        shell.finish(self.signature().input.beats)
    }
}

impl Implement for Split {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let mut shell = Shell::new("Deals the values of each beat to its outputs.", self, cargoes);
        let (beat, taken) = shell.take();
        for (output, fields) in self.fields.iter().enumerate() {
            shell.give(output, &Beat { fields: beat.fields[fields.clone()].to_vec(), ..beat.clone() }, taken);
        }
        shell.finish(self.signature().input.beats)
    }
}

impl Implement for Route {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let mut shell = Shell::new("Sends each frame to one of its outputs, or drops it.", self, cargoes);
        let (beat, taken) = shell.take();
        let (key, table): (Expr, _) = match (&self.signature().rate, beat.tag) {
            (Rate::Tags(table), Some(tag)) => (tag.bits(0, tag.ty().width(), false), table),
            (Rate::Pattern(table), _) => {
                let phase = Counter::new(&mut shell.m, "phase", table.len(), "of the frame, within the pattern");
                phase.run(&mut shell.m, taken & beat.last, false);
                (phase.value.into(), table)
            }
            _ => unreachable!("a route has a pattern, or tags"),
        };
        for output in 0..cargoes.outputs.len() {
            let is_target = Vec::from_iter(table.iter().map(|target| *target == Some(output)));
            let chosen = shell.m.wire(&format!("out{output}_chosen"), "", look_up(key.clone(), &is_target));
            shell.give(output, &beat, taken & chosen);
        }
        shell.finish(self.signature().input.beats)
    }
}

impl Implement for Reframe {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let output = &self.signature().output;
        let mut shell =
            Shell::new(&format!("Passes every beat on, in frames of {}.", output.length_text()), self, cargoes);
        let (mut beat, taken) = shell.take();
        let m = &mut shell.m;
        let index = BeatCounter::new(m, "index", output, "of the beat, within its output frame");
        index.run(m, taken, false);
        if let Some(tag) = &mut beat.tag {
            m.section("A frame keeps the tag that it starts under.");
            let first = first_beat(m, "opens", taken, index.at_end);
            let kept = m.declare("kept_tuser", tag.ty(), "");
            m.update(kept, when(first, *tag));
            *tag = m.wire("frame_tuser", "", when(first, *tag).otherwise(kept));
        }
        for (flag, net) in &mut beat.flags {
            *net = gather_flag(m, flag, *net & beat.last, taken, index.at_end);
        }
        shell.give(0, &Beat { last: index.at_end, ..beat }, taken);
        shell.finish(self.signature().input.beats)
    }
}

/// Whether a flag was `raised` with any beat of the output frame, up to this one.
fn gather_flag(m: &mut Module, flag: &str, raised: Expr, taken: Net, last: Net) -> Net {
    let earlier = m.register(&format!("earlier_{flag}"), Type::bit(), false, "in this output frame");
    let so_far = m.wire(&format!("any_{flag}"), "", earlier | raised);
    m.update(earlier, when(taken, so_far & !last));
    so_far
}

impl Implement for Fifo {
    fn part(&self, cargoes: &Cargoes<'_>) -> Built {
        let module = fifo("", &cargoes.inputs[0], Buffer { beats: self.depth, whole_frames: false });
        Built {
            module,
            timing: Timing::exact(queue::LATENCY, self.signature().input.beats),
            is_glue: true,
            manner: Manner::default(),
        }
    }
}
