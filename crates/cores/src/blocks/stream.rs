//! The AXI4-Stream ports of a core. Every output depends on registers alone.

use std::rc::Rc;

use ofdmgen_model::{Lengths, OVERFLOW, Signature, Stream};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::axis::{Axis, BeatCounter, Framing, TLAST_ERROR, first_beat, tdata};
use super::{Complex, Occupancy, Skid};
use crate::packing;

/// Beats on their way out.
#[derive(Debug, Clone)]
pub(crate) struct Beats {
    pub(crate) data: Vec<Complex>,
    pub(crate) valid: Net,
    pub(crate) last: Net,
}

/// What decides whether the input takes a beat.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pacing {
    /// The beats go straight into the pipeline, and stall with it.
    Pipeline,
    /// The same, but the core has steps of its own to take while this register is high.
    Paused { pause: Net },
    /// They go to a [`FrameBuffer`](super::FrameBuffer), which has room again after this flag.
    Buffer { finished: Net },
    /// The same with room for so many frames.
    Frames { finished: Net, frames: usize },
    /// The core takes one frame, and no other until after this flag.
    Single { finished: Net },
}

impl Pacing {
    fn stalls(self) -> bool {
        matches!(self, Self::Pipeline | Self::Paused { .. })
    }
}

/// The beat that the input took, at stage 1.
#[derive(Debug, Clone)]
pub(crate) struct Input {
    pub(crate) data: Vec<Complex>,
    pub(crate) reals: Vec<Net>,
    pub(crate) valid: Net,
    pub(crate) first: Net,
    /// The beat is valid, and completes a frame.
    pub(crate) last: Net,
    /// The beat is valid, and ends a frame, whole or cut short.
    pub(crate) restart: Net,
    /// The place in its frame of the beat on the port, at stage 0.
    pub(crate) index: Net,
    /// Where frames differ in length: the index at which that beat's frame has started.
    pub(crate) start: Option<Net>,
    /// What the port does in this cycle, if the core follows it.
    pub(super) framing: Option<Framing>,
    /// Whether the port stalls with the pipeline.
    pub(super) stalls: bool,
}

/// The ports of a top module.
pub(crate) struct Ports<'a> {
    pub(crate) signature: &'a Signature,
    pub(crate) s_axis: Axis,
    /// Each load's stream, and its `<role>_tlast_error`.
    pub(crate) loads: Vec<(Axis, Net)>,
    pub(crate) m_axis: Axis,
    pub(crate) tlast_error: Net,
    pub(crate) flags: Vec<Net>,
}

/// Where each field lies in `tdata`, as comment lines.
fn describe(prefix: &str, stream: &Stream) -> String {
    let mut text = format!("{prefix}, {} beats a frame. {}", stream.length_text(), stream.layout);
    for (field, place) in stream.fields.iter().zip(packing::layout(stream).fields) {
        let bits = format!("{}..{}", place.low + place.width - 1, place.low);
        text += &format!("\n  bits {bits:<9} {:<4} {} {}", field.name, field.format, field.signal);
    }
    text
}

/// A top module with the standard ports, and the net `advance`, which the output buffer drives.
pub(crate) fn top<'a>(purpose: &str, signature: &'a Signature) -> (Module, Ports<'a>) {
    let (mut m, ports) = bare_top(purpose, signature);
    m.declare(Module::ADVANCE, Type::bit(), "the pipeline holds still while this is low");
    (m, ports)
}

/// The same without `advance`, for a top module that only joins its parts.
pub(crate) fn bare_top<'a>(purpose: &str, signature: &'a Signature) -> (Module, Ports<'a>) {
    let streams: Vec<_> = packing::ports(signature).iter().map(|(prefix, stream)| describe(prefix, stream)).collect();
    let formats = "A format sI.F has I integer bits, the sign among them, and F fraction bits.";
    let mut m = Module::top(&format!("{purpose}\n\n{}\n{formats}", streams.join("\n")));
    let s_axis = Axis::ports(&mut m, "s_axis", &signature.input);
    let loads = signature.loads.iter().map(|load| Axis::ports(&mut m, &format!("s_axis_{}", load.role), &load.stream));
    let loads: Vec<Axis> = loads.collect();
    let m_axis = Axis::ports(&mut m, "m_axis", &signature.output);
    let mut status = |name: &str, comment: &str| {
        let net = m.declare(name, Type::bit(), comment);
        m.output(net);
        net
    };
    let tlast_error = status("tlast_error", TLAST_ERROR);
    let errors = signature.loads.iter().map(|load| status(&format!("{}_tlast_error", load.role), TLAST_ERROR));
    let loads = loads.into_iter().zip(errors).collect();
    let flags = signature.flags.iter().map(|flag| status(flag.name, &format!("with m_axis_tlast: {}", flag.meaning)));
    let flags = flags.collect();
    (m, Ports { signature, s_axis, loads, m_axis, tlast_error, flags })
}

/// The net's name for each field: `names` has one for each complex value, and a real value keeps its own.
pub(super) fn field_names<S: AsRef<str>>(stream: &Stream, names: &[S]) -> Vec<String> {
    let parts = names.iter().flat_map(|name| ["re", "im"].map(|part| format!("{}_{part}", name.as_ref())));
    parts.chain(real_names(stream).map(str::to_owned)).collect()
}

pub(super) fn real_names(stream: &Stream) -> impl Iterator<Item = &str> {
    stream.fields.iter().filter(|field| field.real).map(|field| field.name.as_str())
}

/// A status flag for [`Ports::output_fields`]: whether `event` came with any valid beat of the frame, up to this one.
pub(crate) fn any_in_frame(m: &mut Module, name: &str, event: Net, valid: Net, last: Net) -> Net {
    let stage = event.stage().max(valid.stage());
    let [event, valid, last] = [event, valid, last].map(|flag| m.delay_to(flag, stage).untimed());
    let earlier = m.register(&format!("{name}_earlier"), Type::bit(), false, "in an earlier beat of this frame");
    let so_far = m.wire(&format!("{name}_so_far"), "", earlier | event);
    m.update(earlier, when(valid, so_far & !last));
    so_far.as_data().at(stage)
}

/// Whether any valid beat of the frame, up to this one, stems from an overflow.
fn overflow_in_frame(m: &mut Module, parts: &[Net], valid: Net, last: Net) -> Net {
    m.section(&format!("Whether {}", OVERFLOW.meaning));
    let stage = parts.iter().map(|part| part.stage()).fold(valid.stage(), u32::max);
    let parts = Vec::from_iter(parts.iter().map(|part| m.delay_to(*part, stage)));
    let event = m.overflow_in("beat_overflowed", &parts);
    any_in_frame(m, "frame_overflowed", event, valid, last)
}

impl Ports<'_> {
    /// Places the module that takes beats from `s_axis`. `names` has one for each complex value of a beat.
    pub(crate) fn input<S: AsRef<str>>(&self, m: &mut Module, names: &[S], pacing: Pacing) -> Input {
        self.place_framer(m, names, pacing, !self.loads.is_empty())
    }

    /// The same, and what the port does in this cycle, for a core that counts the beats as they are taken.
    pub(crate) fn followed_input<S: AsRef<str>>(
        &self,
        m: &mut Module,
        names: &[S],
        pacing: Pacing,
    ) -> (Input, Framing) {
        let input = self.place_framer(m, names, pacing, true);
        let framing = input.framing.expect("the port is followed");
        (input, framing)
    }

    fn place_framer<S: AsRef<str>>(&self, m: &mut Module, names: &[S], pacing: Pacing, followed: bool) -> Input {
        let mut connections: Vec<_> = self.s_axis.connect("s_axis").collect();
        connections.push(("tlast_error".to_owned(), self.tlast_error));
        match pacing {
            Pacing::Pipeline => {}
            Pacing::Paused { pause } => connections.push(("pause".to_owned(), pause)),
            Pacing::Buffer { finished } | Pacing::Frames { finished, .. } | Pacing::Single { finished } => {
                connections.push(("finished".to_owned(), finished))
            }
        }
        m.section("The input port");
        let input = m.instance("input", &Rc::new(framer(self.signature, names, pacing, followed)), connections);
        Input {
            data: names.iter().map(|name| Complex::of(&input, name.as_ref())).collect(),
            reals: real_names(&self.signature.input).map(|name| input[name]).collect(),
            framing: followed.then(|| Framing::of(&input)),
            stalls: pacing.stalls(),
            valid: input["valid"],
            first: input["first"],
            last: input["last"],
            restart: input["restart"],
            index: input["index"],
            start: (self.signature.input.pattern().len() > 1).then(|| input["index_start"]),
        }
    }

    /// Places the buffer that gives beats to `m_axis`. Returns the stage at which they are on the port.
    pub(crate) fn output(&self, m: &mut Module, beats: &Beats) -> usize {
        let parts: Vec<Net> = beats.data.iter().flat_map(|value| value.parts()).collect();
        self.output_fields(m, &parts, beats.valid, beats.last, &[])
    }

    /// The same for any stream: a net for each field, and one for each of the core's own status flags, which counts with `last`.
    pub(crate) fn output_fields(&self, m: &mut Module, parts: &[Net], valid: Net, last: Net, status: &[Net]) -> usize {
        self.output_watching(m, parts, &[], valid, last, status)
    }

    /// The same, where an overflow in `watched` counts for its beat though the fields may not depend on it.
    pub(crate) fn output_watching(
        &self,
        m: &mut Module,
        parts: &[Net],
        watched: &[Net],
        valid: Net,
        last: Net,
        status: &[Net],
    ) -> usize {
        let mut status = status.to_vec();
        if self.signature.flags_every_overflow() {
            // The flag comes first, and takes the place of any that the core has under that name.
            let own = status.len() + 1 - self.signature.flags.len();
            status.splice(..own, [overflow_in_frame(m, &[parts, watched].concat(), valid, last)]);
        }
        self.place_output(m, parts, valid, last, &status)
    }

    /// The same for a core that makes every status flag itself.
    pub(crate) fn place_output(&self, m: &mut Module, parts: &[Net], valid: Net, last: Net, status: &[Net]) -> usize {
        if self.signature.flags_every_overflow() {
            m.contain_overflows();
        }
        m.section("The output port");
        let layout = packing::layout(&self.signature.output);
        let module = Rc::new(skid_buffer(self.signature, parts));
        let status = self.signature.flags.iter().zip(status).zip(&self.flags);
        let status =
            status.flat_map(|((flag, net), port)| [(format!("{}_in", flag.name), *net), (flag.name.into(), *port)]);
        let fields = layout.fields.into_iter().map(|field| field.name).zip(parts.iter().copied()).chain(status);
        let stage = fields.clone().map(|(_, net)| net.stage()).fold(valid.stage(), u32::max);
        let flags = [("valid", valid), ("last", last), ("ready", m.advance())];
        let flags = flags.map(|(port, net)| (port.to_owned(), net));
        let m_axis = self.m_axis.untimed().connect("m_axis");
        m.instance("output", &module, fields.chain(flags).chain(m_axis));
        stage as usize + 1
    }
}

fn framer<S: AsRef<str>>(signature: &Signature, names: &[S], pacing: Pacing, followed: bool) -> Module {
    let stream = &signature.input;
    let fate = if signature.cut_through.is_some() { "ends with `restart` alone" } else { "is dropped" };
    let purpose = format!(
        "Takes frames of {} beats. A frame ends after so many or at tlast, whichever comes first. One that tlast \
         cuts short never gets its `last` flag, so it {fate}.",
        stream.length_text()
    );
    let has_any_length = stream.lengths == Lengths::Any;
    let mut m = Module::new("input", if has_any_length { "Takes frames that tlast alone ends." } else { &purpose });
    m.set_stalls(pacing.stalls());
    let axis = Axis::ports(&mut m, "s_axis", stream);

    let index = BeatCounter::of_port(&mut m, "index", (stream, axis.last), "of the beat on the port, within its frame");
    let ready = match pacing {
        Pacing::Pipeline => m.advance(),
        Pacing::Paused { .. } => {
            let flows = m.advance() & !m.input_untimed("pause", Type::bit(), "the core takes a step of its own");
            m.wire("ready", "", flows)
        }
        _ => m.register("ready", Type::bit(), false, "the buffer has room"),
    };
    m.assign(axis.ready, ready);
    let taken = m.wire("taken", "", axis.valid & ready).as_valid();
    let completes = m.wire("completes", "", taken & index.at_end);
    let ends = m.wire("ends", "", taken & index.ends_frame(axis.last));
    index.run(&mut m, taken, taken & axis.last);
    index.start.into_iter().chain([index.value]).for_each(|net| m.output(net.at(0)));
    if followed {
        [taken, completes, ends].into_iter().for_each(|flag| m.output(flag));
    }

    m.section("The beat, a cycle later");
    for (name, field) in field_names(stream, names).into_iter().zip(axis.fields(stream)) {
        let part = m.stage(&name, "", field);
        m.output(part);
    }
    let opens = first_beat(&mut m, "opens", taken, ends);
    for (name, comment, flag) in [
        ("valid", "a beat was taken", taken),
        ("first", "it starts a frame", opens.as_data().at(0)),
        ("last", "it completes a frame", completes),
        ("restart", "it ends a frame, whole or cut short", ends),
    ] {
        let flag = m.stage(name, comment, flag);
        m.output(flag);
    }

    m.section("Status, which does not wait for the pipeline");
    m.set_stalls(false);
    let is_wrong = if has_any_length { false.into() } else { taken & (index.at_end ^ axis.last) };
    let error = m.stage("tlast_error", TLAST_ERROR, is_wrong);
    m.output(error);
    if let Pacing::Buffer { .. } = pacing {
        m.section("The buffer takes two frames.");
        let finished = m.input_valid("finished", "the buffer's older frame has been read for the last time").untimed();
        let released = m.stage("released", "", finished);
        let held = Occupancy::new(&mut m, ["holds_one", "holds_two"], completes.untimed(), released);
        m.update(ready, !held.both_next);
    }
    if let Pacing::Frames { frames, .. } = pacing {
        m.section(&format!("The core has room for {frames} frames."));
        let finished = m.input_untimed("finished", Type::bit(), "the oldest has been read for the last time");
        let held = m.register("held", Type::index(frames + 1), 0, "whole frames");
        let grows = m.wire("grows", "", completes.untimed() & !finished);
        m.update(held, when(grows, held + 1).when(finished & !completes.untimed(), held - 1));
        m.update(ready, finished | held.below(frames - 1) | held.below(frames) & !grows);
    }
    if let Pacing::Single { .. } = pacing {
        m.section("The core takes one frame at a time.");
        let finished = m.input_untimed("finished", Type::bit(), "the core is done with its frame");
        let busy = m.register("busy", Type::bit(), false, "it holds a whole frame");
        let busy_next = m.wire("busy_next", "", completes.untimed() | busy & !finished);
        m.update(busy, busy_next);
        m.update(ready, !busy_next);
    }
    m
}

fn skid_buffer(signature: &Signature, like: &[Net]) -> Module {
    let stream = &signature.output;
    let purpose = "Gives beats to m_axis. It has room for a second beat, so that `ready`, which stalls the whole \
                   pipeline, is a register that follows m_axis_tready a cycle late.";
    let mut m = Module::new("output", purpose);
    let layout = packing::layout(stream).fields;
    let fields: Vec<Net> =
        layout.iter().zip(like).map(|(field, like)| m.input(&field.name, like.ty(), "").untimed()).collect();
    let [valid, last] = ["valid", "last"].map(|name| m.input(name, Type::bit(), "").untimed());
    let status = signature.flags.iter().map(|flag| m.input(&format!("{}_in", flag.name), Type::bit(), "").untimed());
    let status: Vec<Net> = status.collect();
    let ready = m.ready_register("ready", "a valid beat is taken");
    m.output(ready);
    let axis = Axis::ports(&mut m, "m_axis", stream).untimed();

    let skid = Skid::new(&mut m, "", valid, ready, axis.ready);
    let held = Vec::from_iter(layout.iter().zip(fields).map(|(field, net)| skid.hold(&mut m, &field.name, net).into()));
    let last = skid.hold(&mut m, "last", last);
    let status =
        Vec::from_iter(signature.flags.iter().zip(status).map(|(flag, net)| (flag, skid.hold(&mut m, flag.name, net))));
    for (flag, held) in status {
        let port = m.wire(flag.name, flag.meaning, held);
        m.output(port);
    }
    m.section("Each field is extended to whole bytes.");
    m.assign(axis.data, tdata(stream, held));
    m.assign(axis.valid, skid.valid);
    m.assign(axis.last, last);
    m
}
