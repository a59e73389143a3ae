//! Top modules that are built from other cores.
//!
//! ```text
//! s_axis ─▶ part ─▶ part ─▶ (hold) ─▶ part ─▶ m_axis
//!                    │         ▲       ▲
//! s_axis_<role> ─────│─────▶ gate ─────┘
//!                    └─▶ flag queue ─────────▶ flag
//! ```
//!
//! A frame reaches a later part long after it started. So a gate keeps a load's last beat from that part until the
//! earlier frames have passed, and a queue keeps a part's flag until its frame leaves.

use std::rc::Rc;

use ofdmgen_model::compose::Part;
use ofdmgen_model::{Load, Model, Signature, Stream};
use ofdmgen_rtl::{Instance, Module, Net, Type, when};

use super::load::{Framing, drained, load_port};
use super::stream::{self, Axis, SUFFIXES, axis_ports, connect};
use crate::core::Hardware;
use crate::{Timing, packing};

/// The hardware of a part, ready to be placed.
pub(crate) struct Built<'a> {
    name: &'static str,
    signature: &'a Signature,
    module: Rc<Module>,
    pub(crate) timing: Timing,
}

impl<'a> Built<'a> {
    pub(crate) fn new<M: Hardware>(part: &'a Part<M>) -> Self {
        let (module, timing) = part.model.hardware();
        Self { name: part.name, signature: Model::signature(&part.model), module: module.into_part(part.name), timing }
    }

    /// Places the part between streams. `status` may connect its flags and errors, by the names of its ports; the
    /// instance has them all.
    pub(crate) fn place(
        &self,
        m: &mut Module,
        (input, loads, output): (Axis, &[Axis], Axis),
        status: Vec<(String, Net)>,
    ) -> Instance {
        let streams = [input].into_iter().chain(loads.iter().copied()).chain([output]);
        let ports = packing::ports(self.signature);
        let streams = ports.iter().zip(streams).flat_map(|((prefix, _), axis)| connect(prefix, axis.map(Net::untimed)));
        m.instance(self.name, &self.module, streams.chain(status))
    }

    /// A bound on the frames within it: those in its pipeline, two in a buffer, and two on their way out.
    pub(crate) fn frames(&self) -> usize {
        self.timing.latency.div_ceil(self.timing.interval) + 4
    }
}

/// Declares the nets of a stream between two parts.
pub(crate) fn link(m: &mut Module, name: &str, stream: &Stream) -> Axis {
    let ty = |suffix| if suffix == "tdata" { Type::word(packing::layout(stream).width()) } else { Type::bit() };
    SUFFIXES.map(|suffix| m.declare(&format!("{name}_{suffix}"), ty(suffix), ""))
}

/// The top module for parts in a row, whose signature comes from `Composer::finish_chain`.
///
/// The timing is exact if each part gives a frame's beats without gaps, and the next takes them so.
pub(crate) fn chain(purpose: &str, signature: &Signature, parts: &[Built<'_>]) -> (Module, Timing) {
    let (mut m, ports) = stream::bare_top(purpose, signature);
    let (mut loads, mut flags) = (ports.loads.iter(), signature.flags.iter().zip(&ports.flags));
    let (mut entering, mut leaving, mut input) = (None, None, ports.s_axis);
    let follow = |m: &mut Module, name: &str, axis, stream: &Stream| Framing::follow(m, name, axis, stream.beats).0;
    for (index, part) in parts.iter().enumerate() {
        let (name, own, is_last) = (part.name, part.signature, index + 1 == parts.len());
        let mut status: Vec<_> =
            (index == 0).then(|| ("tlast_error".to_owned(), ports.tlast_error)).into_iter().collect();
        let (mut own_loads, mut holds) = (Vec::new(), Vec::new());
        if index > 0 && !own.loads.is_empty() {
            m.section(&format!("A load reaches `{name}` after the frames that started before it."));
            let top = *entering.get_or_insert_with(|| follow(&mut m, "entering", ports.s_axis, &signature.input));
            let arrived = follow(&mut m, &format!("reaching_{name}"), input, &own.input).completes;
            let frames = parts[..index].iter().map(Built::frames).sum();
            for (load, (axis, error)) in own.loads.iter().zip(&mut loads) {
                let passed = link(&mut m, &format!("{name}_{}", load.role), &load.stream);
                let streams = connect("s_axis", *axis).chain(connect("m_axis", passed));
                let connections = streams.chain(top.ports(Some(arrived))).chain([("tlast_error".to_owned(), *error)]);
                holds.push(
                    m.instance(&format!("{}_gate", load.role), &Rc::new(gate(load, frames)), connections)["hold"],
                );
                own_loads.push(passed);
            }
            let flows = holds.iter().fold(true.into(), |flows: ofdmgen_rtl::Expr, hold| flows & !*hold);
            let flows = m.wire(&format!("{name}_flows"), "no load is due", flows);
            let valid = m.wire(&format!("{name}_input_valid"), "", input[1] & flows);
            let ready = m.declare(&format!("{name}_input_ready"), Type::bit(), "");
            m.assign(input[2], ready & flows);
            input = [input[0], valid, ready, input[3]];
        } else {
            for (load, (axis, error)) in own.loads.iter().zip(&mut loads) {
                status.push((format!("{}_tlast_error", load.role), *error));
                own_loads.push(*axis);
            }
        }

        m.section(&format!("The part `{name}`, a core `{}`", own.core));
        let output = if is_last { ports.m_axis } else { link(&mut m, name, &own.output) };
        let own_flags: Vec<_> = own.flags.iter().zip(&mut flags).collect();
        for (flag, (outer, port)) in &own_flags {
            let net = if is_last { **port } else { m.declare(&format!("{}_early", outer.name), Type::bit(), "") };
            status.push((flag.name.to_owned(), net));
        }
        let placed = part.place(&mut m, (input, &own_loads, output), status);
        if !is_last && !own_flags.is_empty() {
            m.section(&format!("The flags of `{name}` wait for their frames to leave."));
            let push = follow(&mut m, &format!("leaving_{name}"), output, &own.output).completes;
            let pop =
                leaving.get_or_insert_with(|| follow(&mut m, "leaving", ports.m_axis, &signature.output)).completes;
            let queue = Rc::new(flag_queue(name, parts[index + 1..].iter().map(Built::frames).sum()));
            for (flag, (outer, port)) in own_flags {
                let connections = [("push", push), ("pop", pop), ("flag", placed[flag.name]), ("oldest", *port)];
                m.instance(&format!("{}_queue", outer.name), &queue, connections);
            }
        }
        input = output;
    }
    let timings = parts.iter().map(|part| part.timing);
    let latency = timings.clone().map(|timing| timing.latency).sum();
    (m, Timing { latency, interval: timings.map(|timing| timing.interval).max().unwrap_or(1) })
}

/// Passes a load from `s_axis` to `m_axis`, for a part with at most `frames` frames before it.
fn gate(load: &Load, frames: usize) -> Module {
    let purpose = format!(
        "Passes s_axis_{} on, but keeps a load's last beat until the frames that started before it have reached the \
         part. `hold` then keeps later frames out until the part has taken that beat.",
        load.role
    );
    let mut m = Module::new(&format!("{}_gate", load.role), &purpose);
    let ([tdata, _, tready, _], port, _) = load_port(&mut m, load);
    let [out_data, out_valid, out_ready, out_last] = axis_ports(&mut m, "m_axis", &load.stream).map(Net::untimed);
    let drained = drained(&mut m, port.completes, Some(frames));

    m.section("One beat waits here.");
    let full = m.register("full", Type::bit(), false, "");
    let closing = m.register("closing", Type::bit(), false, "it completes a load");
    let hold = m.wire("hold", "the part is to take the load before another frame", closing & drained);
    m.output(hold);
    m.assign(out_valid, full & !closing | hold);
    let moves = m.wire("moves", "", out_valid & out_ready);
    let awake = m.register("awake", Type::bit(), false, "reset is over");
    m.update(awake, true);
    m.assign(tready, awake & (!full | !closing & out_ready));
    m.update(full, when(port.taken, true).when(moves, false));
    m.update(closing, when(port.taken, port.completes).when(moves, false));
    m.update(out_data, when(port.taken, tdata));
    m.update(out_last, when(port.taken, port.ends));
    m
}

/// A queue of up to `depth` flags, whose oldest is in a register.
pub(crate) fn flag_queue(part: &str, depth: usize) -> Module {
    let mut m =
        Module::new(&format!("{part}_flag_queue"), "Keeps a status flag for each frame that is on its way out.");
    let [push, pop, flag] = ["push", "pop", "flag"].map(|name| m.input_untimed(name, Type::bit(), ""));
    let count = m.register("count", Type::index(depth + 1), 0, "flags in the queue");
    m.update(count, when(push & !pop, count + 1).when(pop & !push, count - 1));
    let name = |place| if place == 0 { "oldest".to_owned() } else { format!("place{place}") };
    let places: Vec<Net> = (0..depth).map(|place| m.register(&name(place), Type::bit(), false, "")).collect();
    for (place, net) in places.iter().enumerate() {
        // A free place follows `flag`, so it holds the right value once `count` has grown past it.
        let behind = places.get(place + 1).copied().unwrap_or(flag);
        m.update(*net, when(pop & !count.below(place + 2), behind).when(pop | count.below(place + 1), flag));
    }
    m.output(places[0]);
    m
}
