//! The parts of a graph with nothing between them but forks, for a core whose own control keeps loads and data in order.
//!
//! The graph must have no flags and no tags, each part one output, and every frame must be whole.

use std::collections::HashMap;

use ofdmgen_model::Signature;
use ofdmgen_model::graph::{Graph, Reader, WireId};
use ofdmgen_rtl::Module;

use super::bus::Bus;
use super::{Built, Cargoes};
use crate::Timing;
use crate::blocks::axis::Axis;
use crate::registry::kind_of;

pub(crate) struct Direct<'a> {
    graph: &'a Graph,
    signature: &'a Signature,
    /// The bus of each reader whose wire has been placed.
    pub(crate) buses: HashMap<Reader, Bus>,
}

impl<'a> Direct<'a> {
    pub(crate) fn new(graph: &'a Graph, signature: &'a Signature) -> Self {
        Self { graph, signature, buses: HashMap::new() }
    }

    /// Gives a bus to each reader of a wire.
    pub(crate) fn fork(&mut self, m: &mut Module, wire: WireId, bus: Bus) {
        let readers = self.graph.readers(wire);
        let label = |number| format!("{}_branch{number}", self.graph.wires[wire].name);
        let buses =
            if readers.len() == 1 { vec![bus] } else { bus.forked(m, &Vec::from_iter((0..readers.len()).map(label))) };
        self.buses.extend(readers.into_iter().zip(buses));
    }

    /// Places a part on the buses of its inputs and its loads, which it leaves in place. Gives its output.
    pub(crate) fn place(&self, m: &mut Module, index: usize) -> (Bus, Timing) {
        let part = &self.graph.parts[index];
        let own = part.signature();
        let cargoes = Cargoes::of(self.graph, self.signature, part);
        let Built { module, timing, .. } = (kind_of(own).build_part)(part, &cargoes);
        let inputs = (0..part.inputs.len()).map(|input| Reader::Input(index, input));
        let readers = inputs.chain((0..part.loads.len()).map(|load| Reader::Load(index, load)));
        let ports = own.input_ports().into_iter().zip(readers);
        let connections = ports.flat_map(|((prefix, _), reader)| self.buses[&reader].axis.connect(&prefix));

        m.section(&format!("The part `{}`, a core `{}`", part.name, own.core));
        let output = Axis::declare(m, &part.name, &own.output);
        m.instance(&part.name, &module.into_part(&part.name), connections.chain(output.connect("m_axis")));
        (output.into(), timing)
    }
}
