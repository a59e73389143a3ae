//! The top module of a graph.
//!
//! ```text
//!                 ┌─▶ buffer ─▶ gates ─▶ part ─▶ wire
//! wire ─▶ fork ───┤               ▲
//!   │             └─▶ …           │
//!   └──── ticks, for loads that stem from this wire
//! ```

use std::collections::HashMap;
use std::rc::Rc;

use ofdmgen_model::graph::{Feed, Graph, Reader, Source, WireId};
use ofdmgen_model::{Lengths, Signature, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::bus::{Bus, Cargo};
use super::gate::{gate, reads_tags};
use super::plan::Rules;
use super::queue::system_buffer;
use super::reservoir::{Outflow, Reservoir};
use super::schedule::Schedule;
use super::sideband::Sideband;
use super::{Built, Cargoes};
use crate::blocks::axis::{Axis, Framing, first_beat, port};
use crate::blocks::stream::{self, Ports};

/// What a gate sees of the wire that its load stems from.
#[derive(Debug, Clone, Copy)]
struct Watch {
    /// A whole frame passes.
    tick: Net,
    tag: Option<Net>,
    /// For the gate to drive.
    room: Net,
}

pub(super) struct Assembly<'a> {
    m: Module,
    ports: Ports<'a>,
    graph: &'a Graph,
    signature: &'a Signature,
    rules: &'a Rules<'a>,
    schedule: &'a Schedule,
    /// What `s_axis` does, once it is placed.
    entering: Option<Framing>,
    /// The bus of each reader whose wire has been placed.
    buses: HashMap<Reader, Bus>,
    watches: HashMap<Reader, Watch>,
}

impl<'a> Assembly<'a> {
    pub(super) fn build(
        purpose: &str,
        (graph, signature): (&'a Graph, &'a Signature),
        (rules, schedule): (&'a Rules<'a>, &'a Schedule),
        parts: impl Iterator<Item = (Built, Outflow)>,
    ) -> Module {
        let (m, ports) = stream::bare_top(purpose, signature);
        let (buses, watches) = Default::default();
        let mut assembly = Self { m, ports, graph, signature, rules, schedule, entering: None, buses, watches };
        assembly.place_inputs();
        for (index, (built, outflow)) in parts.enumerate() {
            assembly.place_part(index, built, outflow);
        }
        assembly.place_outputs();
        assembly.m
    }

    /// What the nets of a reader's own stretch of a wire start with.
    fn label(&self, reader: Reader) -> String {
        let part = |index: usize| &self.graph.parts[index];
        match reader {
            Reader::Input(index, 0) => format!("to_{}", part(index).name),
            Reader::Input(index, input) => format!("to_{}_in{input}", part(index).name),
            Reader::Load(index, load) => {
                format!("to_{}_{}", part(index).name, part(index).signature().loads[load].role)
            }
            Reader::Output(output) => format!("to_{}", self.signature.output_ports()[output].0),
        }
    }

    /// An input port with `tlast` where the frame ends. A wrong one on the port raises `error`.
    fn framed(&mut self, name: &str, axis: Axis, stream: &Stream, error: Net) -> (Axis, Framing) {
        let axis = axis.untimed();
        let (framing, index) = Framing::follow(&mut self.m, name, axis, stream);
        if stream.lengths == Lengths::Any {
            self.m.assign(error, false);
            return (axis, framing);
        }
        let wrong = self.m.register(&format!("{name}_wrong_tlast"), Type::bit(), false, "");
        self.m.update(wrong, framing.taken & (index.at_end ^ axis.last));
        self.m.assign(error, wrong);
        let last = self.m.wire(&format!("{name}_tlast"), "also where the port lacks it", index.at_end | axis.last);
        (Axis { last, ..axis }, framing)
    }

    fn place_inputs(&mut self) {
        let tag_type = Type::word(self.signature.tag_bits);
        for (wire, source) in self.graph.wires.iter().map(|wire| wire.source).enumerate() {
            let (name, stream) = (&self.graph.wires[wire].name, &self.graph.wires[wire].stream);
            let (axis, error) = match source {
                Source::Input => (self.ports.s_axis, self.ports.tlast_error),
                Source::Port(load) => self.ports.loads[load],
                Source::Part { .. } => continue,
            };
            self.m.section(&format!("The frames of `{name}`"));
            let (axis, framing) = self.framed(name, axis, stream, error);
            let mut bus = Bus::from(axis);
            if source == Source::Input {
                self.entering = Some(framing);
            }
            if self.signature.tag_bits > 0 && source == Source::Input {
                let given = self.m.input_untimed("s_axis_tuser", tag_type, "the frame's tag, read with its first beat");
                let first = first_beat(&mut self.m, "input_first", bus.transfer(), axis.last);
                let kept = self.m.declare("input_kept_tuser", tag_type, "");
                self.m.update(kept, when(first, given));
                bus.tag = Some(self.m.wire("input_tuser", "", when(first, given).otherwise(kept)));
            } else if self.signature.tag_bits > 0 {
                let zero = Expr::concat([(0.into(), self.signature.tag_bits)]);
                bus.tag = Some(self.m.wire(&format!("{name}_tuser"), "a further input has no tag", zero));
            }
            self.place_wire(wire, bus, Some(framing));
        }
    }

    /// Lets the gates that stem from a wire see its frames, and gives a bus to each of its readers.
    fn place_wire(&mut self, wire: WireId, mut bus: Bus, framing: Option<Framing>) {
        let (name, stream) = (&self.graph.wires[wire].name, &self.graph.wires[wire].stream);
        let gates = self.rules.gates_from(wire);
        if !gates.is_empty() {
            self.m.section(&format!("The frames of `{name}` set the order of loads and data further on."));
            let tick = match (self.rules.is_ragged[wire], framing) {
                (true, Some(framing)) => framing.completes,
                (true, None) => Framing::follow(&mut self.m, name, bus.axis, stream).0.completes,
                (false, _) => {
                    let first = first_beat(&mut self.m, &format!("{name}_opens"), bus.transfer(), bus.axis.last);
                    self.m.wire(&format!("{name}_starts"), "", bus.transfer() & first)
                }
            };
            let mut has_room = Expr::from(true);
            for reader in gates {
                let room = self.m.declare(&format!("{}_room", self.label(reader)), Type::bit(), "");
                self.watches.insert(reader, Watch { tick, tag: bus.tag, room });
                has_room = has_room & room;
            }
            bus = bus.held(&mut self.m, &format!("{name}_noted"), has_room);
        }
        let readers = self.graph.readers(wire);
        match readers[..] {
            [] => {
                self.m.section(&format!("Nothing reads `{name}`."));
                self.m.assign(bus.axis.ready, true);
            }
            [reader] => drop(self.buses.insert(reader, bus)),
            _ => {
                self.m.section(&format!("`{name}` has {} readers.", readers.len()));
                let labels = Vec::from_iter(readers.iter().map(|reader| self.label(*reader)));
                // No part is to see a beat that the port has not yet taken.
                let fork = if self.graph.driver(wire).is_some() { Bus::forked } else { Bus::forked_in_step };
                self.buses.extend(readers.into_iter().zip(fork(&bus, &mut self.m, &labels)));
            }
        }
    }

    /// What a reader takes of its bus, behind the buffer that the schedule gives it.
    fn buffered(&mut self, reader: Reader, mut bus: Bus, cargo: &Cargo<'_>) -> Bus {
        bus.tag = bus.tag.filter(|_| cargo.tag_bits > 0);
        bus.flags.retain(|(flag, _)| cargo.flags.contains(flag));
        let Some(buffer) = self.schedule.buffers.get(&reader) else { return bus };
        let name = format!("{}_fifo", self.label(reader));
        let output = Bus::declare(&mut self.m, &name, cargo);
        let connections = [bus.connect("s_axis", cargo), output.connect("m_axis", cargo)].concat();
        self.m.instance(&name, &Rc::new(system_buffer(&name, cargo, *buffer)), connections);
        output
    }

    fn take(&mut self, reader: Reader, cargo: &Cargo<'_>) -> Bus {
        let bus = self.buses.remove(&reader).expect("a wire is placed before its readers");
        self.buffered(reader, bus, cargo)
    }

    /// Puts a gate on one load of a part. Gives the data and the load as the part gets them.
    fn gated(&mut self, (index, load): (usize, usize), data: Bus, cargo: &Cargo<'_>) -> (Bus, Axis) {
        let (part, reader) = (&self.graph.parts[index], Reader::Load(index, load));
        let (label, order, watch) = (self.label(reader), &part.backlog.loads[load], self.watches[&reader]);
        self.m.section(&format!(
            "The load `{}` of `{}` keeps its place among the frames.",
            part.signature().loads[load].role,
            part.name
        ));
        let mut connections = vec![("tick", watch.tick), ("room", watch.room)];
        connections.extend(watch.tag.filter(|_| reads_tags(order)).map(|tag| ("tag", tag)));
        let mut output = |m: &mut Module, port: &'static str| {
            connections.push((port, m.declare(&format!("{label}_{port}"), Type::bit(), "")));
            connections[connections.len() - 1].1
        };
        let [load_flows, data_flows] = ["load_flows", "data_flows"].map(|port| output(&mut self.m, port));
        let values = match part.loads[load] {
            Feed::Wire(_) => self.take(reader, cargo),
            Feed::Port(port) => {
                let port_flows = output(&mut self.m, "port_flows");
                let (axis, error) = self.ports.loads[port];
                let (axis, own) = self.framed(&format!("{label}_port"), axis, cargo.stream, error);
                let entering = self.entering.expect("the inputs are placed first");
                connections.extend([
                    ("load_arrives", own.completes),
                    ("origin_taken", entering.taken),
                    ("origin_ends", entering.ends),
                ]);
                let bus = Bus::from(axis).held(&mut self.m, &format!("{label}_admitted"), port_flows);
                self.buffered(reader, bus, cargo)
            }
        };
        let values = values.held(&mut self.m, &format!("{label}_gated"), load_flows);
        let mut data = data.held(&mut self.m, &format!("{label}_data"), data_flows);
        let load_taken = self.m.wire(&format!("{label}_load_taken"), "", values.transfer());
        let data_taken = self.m.wire(&format!("{label}_data_taken"), "", data.transfer());
        connections.extend([
            ("load_taken", load_taken),
            ("load_last", values.axis.last),
            ("data_taken", data_taken),
            ("data_last", data.axis.last),
        ]);
        let name = format!("{label}_gate");
        let module = gate(&name, order, cargo.stream, self.signature.tag_bits, self.schedule.ticks[&reader]);
        let gate = self.m.instance(&name, &Rc::new(module), connections);

        // A load's flags go with every frame that it serves.
        for (flag, raised) in values.flags {
            let [latest, kept] = ["latest", "kept"]
                .map(|stem| self.m.register(&format!("{label}_{stem}_{flag}"), Type::bit(), false, ""));
            self.m.update(latest, when(gate["closes"], raised));
            self.m.update(kept, when(gate["data_first"], latest));
            let own = data.flag(flag).map_or(false.into(), Expr::from);
            let either = when(gate["data_first"], latest | own.clone()).otherwise(kept | own);
            data.flags.retain(|(other, _)| *other != flag);
            data.flags.push((flag, self.m.wire(&format!("{label}_with_{flag}"), "", either)));
        }
        (data, values.axis)
    }

    fn place_part(&mut self, index: usize, built: Built, outflow: Outflow) {
        let part = &self.graph.parts[index];
        let (name, own) = (&part.name, part.signature());
        let cargoes = Cargoes::of(self.graph, self.signature, part);
        self.m.section(&format!("On the way to `{name}`"));
        let mut inputs = Vec::from_iter(
            cargoes.inputs.iter().enumerate().map(|(input, cargo)| self.take(Reader::Input(index, input), cargo)),
        );
        let mut connections = Vec::new();
        for (load, (feed, cargo)) in part.loads.iter().zip(&cargoes.loads).enumerate() {
            let role = own.loads[load].role;
            let (axis, error) = match feed {
                Feed::Port(port) if !self.rules.is_gated(index) => self.ports.loads[*port],
                _ => {
                    let (data, axis) = self.gated((index, load), inputs.remove(0), cargo);
                    inputs.insert(0, data);
                    (axis, self.m.declare(&format!("{name}_{role}_own_error"), Type::bit(), ""))
                }
            };
            connections.extend(
                axis.untimed().connect(&format!("s_axis_{role}")).chain([(format!("{role}_tlast_error"), error)]),
            );
        }

        let title = format!("The part `{name}`, a core `{}`", own.core);
        let module = built.module.into_part(name);
        let outputs = if built.is_glue {
            self.m.section(&title);
            let declare =
                |(wire, cargo): (&WireId, &Cargo<'_>)| Bus::declare(&mut self.m, &self.graph.wires[*wire].name, cargo);
            let outputs = Vec::from_iter(part.outputs.iter().zip(&cargoes.outputs).map(declare));
            let ports = own.input_ports().into_iter().chain(own.output_ports());
            let buses = inputs.iter().chain(&outputs).zip(cargoes.inputs.iter().chain(&cargoes.outputs));
            self.m.instance(
                name,
                &module,
                ports.zip(buses).flat_map(|((prefix, _), (bus, cargo))| bus.connect(&prefix, cargo)),
            );
            outputs
        } else {
            let (input, sideband) =
                Sideband::split_off(&mut self.m, name, &inputs[0], own, (built.timing, built.manner));
            let (input, reservoir) = match outflow {
                Outflow::Collected => {
                    let (input, reservoir) = Reservoir::admit(&mut self.m, name, &input.into(), own, built.timing);
                    (input.axis, Some(reservoir))
                }
                _ => (input, None),
            };
            self.m.section(&title);
            let output = Axis::declare(&mut self.m, name, &own.output);
            let raised = Vec::from_iter(
                own.flags.iter().map(|flag| self.m.declare(&format!("{name}_raises_{}", flag.name), Type::bit(), "")),
            );
            connections.extend(input.connect("s_axis").chain(output.connect("m_axis")));
            let mut further = Vec::new();
            for ((prefix, stream), wire) in own.output_ports().into_iter().zip(&part.outputs).skip(1) {
                further.push(Axis::declare(&mut self.m, &self.graph.wires[*wire].name, stream));
                connections.extend(further[further.len() - 1].connect(&prefix));
            }
            connections.extend(own.flags.iter().zip(&raised).map(|(flag, net)| (flag.name.to_owned(), *net)));
            connections.push(("tlast_error".to_owned(), self.m.declare(&format!("{name}_own_error"), Type::bit(), "")));
            self.m.instance(name, &module, connections);
            let mut given = Bus { flags: cargoes.own_flags.iter().copied().zip(raised).collect(), ..output.into() };
            if let Some(reservoir) = reservoir {
                given = reservoir.collect(&mut self.m, &given, &own.output);
            }
            std::iter::once(sideband.rejoin(&mut self.m, given, outflow))
                .chain(further.into_iter().map(Bus::from))
                .collect()
        };
        for (wire, bus) in part.outputs.iter().zip(outputs) {
            self.place_wire(*wire, bus, None);
        }
    }

    fn place_outputs(&mut self) {
        for (output, (prefix, stream)) in self.signature.output_ports().into_iter().enumerate() {
            self.m.section(&format!("The port {prefix}"));
            let bus = self.buses.remove(&Reader::Output(output)).expect("every wire has been placed");
            let axis =
                if output == 0 { self.ports.m_axis } else { Axis::ports(&mut self.m, &prefix, stream) }.untimed();
            self.m.assign(axis.data, bus.axis.data);
            self.m.assign(axis.valid, bus.axis.valid);
            self.m.assign(axis.last, bus.axis.last);
            self.m.assign(bus.axis.ready, axis.ready);
            if let Some(tag) = bus.tag {
                let tuser = port(
                    &mut self.m,
                    &format!("{prefix}_tuser"),
                    tag.ty(),
                    false,
                    "the frame's tag, on each of its beats",
                );
                self.m.assign(tuser, tag);
            }
            for (flag, port) in self.signature.flags.iter().zip(&self.ports.flags).filter(|_| output == 0) {
                self.m.assign(*port, bus.flag(flag.name).expect("a system's flags are those that reach m_axis"));
            }
        }
    }
}
