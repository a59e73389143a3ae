//! The AXI4-Stream ports of a core. Every output comes straight from a register.

use std::rc::Rc;

use ofdmgen_model::{Signature, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::{Complex, Counter, Occupancy};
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
    /// They go to a [`FrameBuffer`](super::FrameBuffer), which has room again after this flag.
    Buffer { finished: Net },
}

/// The beat that the input took, at stage 1.
#[derive(Debug, Clone)]
pub(crate) struct Input {
    pub(crate) data: Vec<Complex>,
    pub(crate) valid: Net,
    pub(crate) first: Net,
    /// The beat is valid, and completes a frame.
    pub(crate) last: Net,
    /// The beat is valid, and ends a frame, whole or cut short.
    pub(crate) restart: Net,
    /// The place in its frame of the beat on the port, at stage 0.
    pub(crate) index: Net,
}

/// The ports of a top module.
pub(crate) struct Ports<'a> {
    signature: &'a Signature,
    s_axis: [Net; 4],
    m_axis: [Net; 4],
    tlast_error: Net,
}

const SUFFIXES: [&str; 4] = ["tdata", "tvalid", "tready", "tlast"];
const TLAST_ERROR: &str = "high for a cycle after a beat whose tlast is wrong";

/// `tdata`, `tvalid`, `tready` and `tlast`. Those that the module drives are declared, for an instance to drive.
fn axis_ports(m: &mut Module, prefix: &str, stream: &Stream) -> [Net; 4] {
    SUFFIXES.map(|suffix| {
        let name = format!("{prefix}_{suffix}");
        let ty = if suffix == "tdata" { Type::word(packing::layout(stream).width()) } else { Type::bit() };
        if (prefix == "s_axis") != (suffix == "tready") {
            return m.input(&name, ty, "");
        }
        let net = m.declare(&name, ty, "");
        m.output(net);
        net
    })
}

fn connect(prefix: &str, nets: [Net; 4]) -> impl Iterator<Item = (String, Net)> {
    SUFFIXES.map(|suffix| format!("{prefix}_{suffix}")).into_iter().zip(nets)
}

/// Where each field lies in `tdata`, as comment lines.
fn describe(prefix: &str, stream: &Stream) -> String {
    let mut text = format!("{prefix}, {} beats a frame. {}", stream.beats, stream.layout);
    for (field, place) in stream.fields.iter().zip(packing::layout(stream).fields) {
        let bits = format!("{}..{}", place.low + place.width - 1, place.low);
        text += &format!("\n  bits {bits:<9} {:<4} {} {}", field.name, field.format, field.signal);
    }
    text
}

/// A top module with the standard ports, and the net `advance`, which the output buffer drives.
pub(crate) fn top<'a>(purpose: &str, signature: &'a Signature) -> (Module, Ports<'a>) {
    let (input, output) = (describe("s_axis", &signature.input), describe("m_axis", &signature.output));
    let formats = "A format sI.F has I integer bits, the sign among them, and F fraction bits.";
    let mut m = Module::top(&format!("{purpose}\n\n{input}\n{output}\n{formats}"));
    let s_axis = axis_ports(&mut m, "s_axis", &signature.input);
    let m_axis = axis_ports(&mut m, "m_axis", &signature.output);
    let tlast_error = m.declare("tlast_error", Type::bit(), TLAST_ERROR);
    m.output(tlast_error);
    m.declare(Module::ADVANCE, Type::bit(), "the pipeline holds still while this is low");
    (m, Ports { signature, s_axis, m_axis, tlast_error })
}

impl Ports<'_> {
    /// Places the module that takes beats from `s_axis`. `names` has one for each complex value of a beat.
    pub(crate) fn input<S: AsRef<str>>(&self, m: &mut Module, names: &[S], pacing: Pacing) -> Input {
        let mut connections: Vec<_> = connect("s_axis", self.s_axis).collect();
        connections.push(("tlast_error".to_owned(), self.tlast_error));
        if let Pacing::Buffer { finished } = pacing {
            connections.push(("finished".to_owned(), finished));
        }
        m.section("The input port");
        let input = m.instance("input", &Rc::new(framer(&self.signature.input, names, pacing)), connections);
        Input {
            data: names.iter().map(|name| Complex::of(&input, name.as_ref())).collect(),
            valid: input["valid"],
            first: input["first"],
            last: input["last"],
            restart: input["restart"],
            index: input["index"],
        }
    }

    /// Places the buffer that gives beats to `m_axis`. Returns the stage at which they are on the port.
    pub(crate) fn output(&self, m: &mut Module, beats: &Beats) -> usize {
        m.section("The output port");
        let layout = packing::layout(&self.signature.output);
        let parts: Vec<Net> = beats.data.iter().flat_map(|value| value.parts()).collect();
        let module = Rc::new(skid_buffer(&self.signature.output, &parts));
        let fields = layout.fields.into_iter().map(|field| field.name).zip(parts);
        let flags = [("valid", beats.valid), ("last", beats.last), ("ready", m.advance())];
        let flags = flags.map(|(port, net)| (port.to_owned(), net));
        let m_axis = connect("m_axis", self.m_axis.map(Net::untimed));
        m.instance("output", &module, fields.chain(flags).chain(m_axis));
        beats.valid.stage() as usize + 1
    }
}

fn framer<S: AsRef<str>>(stream: &Stream, names: &[S], pacing: Pacing) -> Module {
    let purpose = format!(
        "Takes frames of {0} beats. A frame ends after {0} beats or at tlast, whichever comes first. One that tlast \
         cuts short never gets its `last` flag, so it is dropped.",
        stream.beats
    );
    let mut m = Module::new("input", &purpose);
    m.set_stalls(matches!(pacing, Pacing::Pipeline));
    let [tdata, tvalid, tready, tlast] = axis_ports(&mut m, "s_axis", stream);

    let index = Counter::new(&mut m, "index", stream.beats, "of the beat on the port, within its frame");
    let ready = match pacing {
        Pacing::Pipeline => m.advance(),
        Pacing::Buffer { .. } => m.register("ready", Type::bit(), false, "the buffer has room"),
    };
    m.assign(tready, ready);
    let taken = m.wire("taken", "", tvalid & ready).as_valid();
    let completes = m.wire("completes", "", taken & index.at_end);
    let ends = m.wire("ends", "", taken & (index.at_end | tlast));
    index.run(&mut m, taken, taken & tlast);
    m.output(index.value.at(0));

    m.section("The beat, a cycle later");
    let parts = names.iter().flat_map(|name| ["re", "im"].map(|part| format!("{}_{part}", name.as_ref())));
    for ((name, field), place) in parts.zip(&stream.fields).zip(packing::layout(stream).fields) {
        let part = m.stage(&name, "", tdata.field(place.low, field.format));
        m.output(part);
    }
    let opens = m.register("opens", Type::bit(), true, "the next beat starts a frame");
    m.update(opens, when(taken, ends));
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
    let error = m.stage("tlast_error", TLAST_ERROR, taken & (index.at_end ^ tlast));
    m.output(error);
    if let Pacing::Buffer { .. } = pacing {
        m.section("The buffer takes two frames.");
        let finished = m.input_valid("finished", "the buffer's older frame has been read for the last time").untimed();
        let released = m.stage("released", "", finished);
        let held = Occupancy::new(&mut m, ["holds_one", "holds_two"], completes.untimed(), released);
        m.update(ready, !held.both_next);
    }
    m
}

fn skid_buffer(stream: &Stream, like: &[Net]) -> Module {
    let purpose = "Gives beats to m_axis. It has room for a second beat, so that `ready`, which stalls the whole \
                   pipeline, is a register that follows m_axis_tready a cycle late.";
    let mut m = Module::new("output", purpose);
    let layout = packing::layout(stream).fields;
    let fields: Vec<Net> =
        layout.iter().zip(like).map(|(field, like)| m.input(&field.name, like.ty(), "").untimed()).collect();
    let [valid, last] = ["valid", "last"].map(|name| m.input(name, Type::bit(), "").untimed());
    let ready = m.register("ready", Type::bit(), false, "a valid beat is taken");
    m.output(ready);
    let [tdata, tvalid, tready, tlast] = axis_ports(&mut m, "m_axis", stream).map(Net::untimed);

    let main_valid = m.register("main_valid", Type::bit(), false, "the beat on the port");
    let spare_valid = m.register("spare_valid", Type::bit(), false, "the beat behind it");
    let moves = m.wire("moves", "the port is free for another beat", !main_valid | tready);
    let pending = m.wire("pending", "there is another beat", spare_valid | valid & ready);
    m.update(main_valid, when(moves, pending));
    m.update(spare_valid, !moves & pending);
    m.update(ready, moves | !pending);

    let mut hold = |name: &str, incoming: Net| {
        let [spare, main] = ["spare", "main"].map(|place| m.declare(&format!("{place}_{name}"), incoming.ty(), ""));
        m.update(spare, when(ready, incoming));
        m.update(main, when(moves & spare_valid, spare).when(moves, incoming));
        main
    };
    let held: Vec<_> =
        layout.iter().zip(fields).map(|(field, net)| (hold(&field.name, net).into(), field.width)).collect();
    let last = hold("last", last);
    m.section("Each field is extended to whole bytes.");
    m.assign(tdata, Expr::concat(held));
    m.assign(tvalid, main_valid);
    m.assign(tlast, last);
    m
}
