//! What a graph needs around its parts to be right: where frames may be short, which loads get a gate, and the least
//! that each buffer must hold.

use std::collections::HashMap;

use ofdmgen_model::cores::glue::{Along, Join};
use ofdmgen_model::graph::{Feed, Graph, Part, Reader, Source, WireId};
use ofdmgen_model::{Lengths, Rate};

use super::queue::Buffer;
use crate::Timing;
use crate::core::Manner;

/// How a part takes and gives frames in time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Speed {
    pub(super) timing: Timing,
    /// The cycles within a frame in which it takes no beat.
    pub(super) pauses: usize,
    /// The cycles after a frame before it takes the next.
    pub(super) rest: usize,
    /// Whether it takes a beat from all its inputs at once.
    pub(super) in_lockstep: bool,
    /// Whether it gives each frame in successive cycles, however it was fed.
    pub(super) is_gapless: bool,
}

impl Speed {
    pub(super) fn of(part: &Part, timing: Timing, manner: Manner) -> Self {
        let signature = part.signature();
        let along = part.model_as::<Join>().map(|join| join.along);
        let pattern = signature.input.pattern();
        let beats: usize = pattern.iter().sum();
        let never_idles = along.is_some() || timing.interval <= beats.div_ceil(pattern.len());
        let idle = if never_idles { 0 } else { timing.interval - beats / pattern.len() };
        let pauses = if signature.cut_through.is_some() { idle } else { manner.pauses };
        Self {
            timing,
            pauses,
            rest: idle - pauses,
            in_lockstep: along == Some(Along::Antennas),
            is_gapless: manner.is_gapless,
        }
    }
}

/// What follows from the graph alone, whatever its parts' speeds.
pub(super) struct Rules<'a> {
    graph: &'a Graph,
    /// For each wire, whether a frame that `tlast` cut short at a port can still be on it.
    pub(super) is_ragged: Vec<bool>,
    /// For each wire, whether a frame may start on it before the input frame that completes it has come.
    may_start_early: Vec<bool>,
    /// The one reader of the system's input, if it takes each beat in the very cycle in which the port does.
    pub(super) direct: Option<Reader>,
}

impl<'a> Rules<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        let is_port = |source| !matches!(source, Source::Part { .. });
        let is_ragged =
            graph.wires.iter().map(|wire| is_port(wire.source) && wire.stream.lengths != Lengths::Any).collect();
        let mut rules = Self { graph, is_ragged, may_start_early: graph.early_wires(), direct: None };
        if let [reader @ Reader::Input(index, _)] = graph.readers(Graph::INPUT)[..] {
            let part = &graph.parts[index];
            let needs_buffer =
                rules.is_ragged[Graph::INPUT] && counts_frames(part) || part.load_wires().next().is_some();
            rules.direct = (!needs_buffer).then_some(reader);
        }
        for (index, part) in graph.parts.iter().enumerate() {
            let passes_short_frames = part.signature().cut_through.is_some() && !rules.needs_whole_frames(index, 0);
            let is_ragged = rules.is_ragged[part.inputs[0]] && passes_short_frames;
            part.outputs.iter().for_each(|wire| rules.is_ragged[*wire] = is_ragged);
        }
        rules
    }

    /// Whether a part's loads need gates. They do unless the part itself sees the order at the ports.
    pub(super) fn is_gated(&self, part: usize) -> bool {
        !self.graph.parts[part].loads.is_empty() && self.direct != Some(Reader::Input(part, 0))
    }

    /// The loads whose gates watch the frames of this wire.
    pub(super) fn gates_from(&self, wire: WireId) -> Vec<Reader> {
        let gated = self.graph.parts.iter().enumerate().filter(|(index, _)| self.is_gated(*index));
        let orders = gated.flat_map(|(index, part)| {
            (0..).zip(&part.backlog.loads).map(move |(load, order)| (Reader::Load(index, load), order))
        });
        orders.filter(|(_, order)| order.origin == wire).map(|(reader, _)| reader).collect()
    }

    fn needs_whole_frames(&self, index: usize, input: usize) -> bool {
        let part = &self.graph.parts[index];
        let is_further_input = matches!(self.graph.wires[part.inputs[input]].source, Source::Port(_));
        counts_frames(part) || self.is_gated(index) || is_further_input
    }

    /// Whether a `reframe` could finish a frame before the input frame that its own input waits for has come.
    fn could_run_ahead(&self, part: &Part) -> bool {
        part.signature().rate == Rate::Reframe && self.may_start_early[part.inputs[0]]
    }

    /// The buffers without which frames would get out of step, or the system could lock up.
    pub(super) fn least_buffers(&self) -> HashMap<Reader, Buffer> {
        let mut buffers = HashMap::new();
        let mut need = |reader, wire: WireId, frames: usize, whole_frames: bool| {
            let beats = frames.max(whole_frames.into()) * self.graph.wires[wire].stream.beats;
            buffers.extend((beats > 0).then_some((reader, Buffer { beats, whole_frames })));
        };
        for (index, part) in self.graph.parts.iter().enumerate() {
            for (input, (wire, frames)) in part.inputs.iter().zip(&part.backlog.inputs).enumerate() {
                need(
                    Reader::Input(index, input),
                    *wire,
                    *frames,
                    self.is_ragged[*wire] && self.needs_whole_frames(index, input) || self.could_run_ahead(part),
                );
            }
            for (load, (feed, order)) in part.loads.iter().zip(&part.backlog.loads).enumerate() {
                if let Feed::Wire(wire) = feed {
                    need(Reader::Load(index, load), *wire, order.waiting_loads, false);
                }
            }
        }
        // Every load from a wire gets a beat of room. Its port pauses after each load, and those pauses would add up in
        // pipelines that stall as a whole. And one that is its own origin must get its last beat past the fork before
        // the gate can learn of it.
        for (index, part) in self.graph.parts.iter().enumerate() {
            for (load, _) in part.loads.iter().enumerate().filter(|(_, feed)| matches!(feed, Feed::Wire(_))) {
                buffers.entry(Reader::Load(index, load)).or_insert(Buffer { beats: 1, whole_frames: false });
            }
        }
        buffers
    }

    /// The beats that a wire gets of a first input frame that `tlast` ends after `beats`.
    pub(super) fn short_frame(&self, wire: WireId, beats: usize) -> usize {
        match self.graph.driver(wire) {
            _ if !self.is_ragged[wire] => 0,
            None => beats,
            Some(part) => part.signature().short_frame(self.short_frame(part.inputs[0], beats)),
        }
    }
}

/// Whether a frame that is cut short would upset a count of frames or beats that the part keeps.
fn counts_frames(part: &Part) -> bool {
    part.inputs.len() > 1 || part.signature().rate != Rate::EachFrame
}
