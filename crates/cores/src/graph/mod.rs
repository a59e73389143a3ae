//! The hardware of a graph: its parts, and around them the forks, buffers and gates that it needs.
//!
//! Glue on its own, and any core with tags, is built here as a graph of one part.

mod assembly;
pub(crate) mod bus;
mod diagram;
mod gate;
mod plan;
pub(crate) mod queue;
mod report;
mod schedule;
mod sideband;

use ofdmgen_model::graph::{Feed, Graph, Part, WireId};
use ofdmgen_model::{Rate, Signature};
use ofdmgen_rtl::Module;
pub use report::{BufferReport, ConversionReport, PartReport, SystemReport};

use self::assembly::Assembly;
use self::bus::Cargo;
use self::plan::{Rules, Speed};
use self::schedule::Schedule;
use crate::Timing;
use crate::registry::kind_of;

/// The module of one part.
pub(crate) struct Built {
    pub(crate) module: Module,
    pub(crate) timing: Timing,
    /// Glue has a port for all that its buses carry, and trusts their `tlast`. Other cores have the standard ports.
    pub(crate) is_glue: bool,
    /// Whether it gives each frame in successive cycles, however it was fed.
    pub(crate) is_gapless: bool,
}

/// What each stream of a part carries.
pub(crate) struct Cargoes<'a> {
    pub(crate) inputs: Vec<Cargo<'a>>,
    loads: Vec<Cargo<'a>>,
    pub(crate) outputs: Vec<Cargo<'a>>,
}

impl<'a> Cargoes<'a> {
    fn of(graph: &'a Graph, signature: &Signature, part: &'a Part) -> Self {
        let passed_on = part.outputs.iter().fold(0, |flags, wire| flags | graph.wires[*wire].flags);
        let cargo = |wire: WireId, has_tag: bool| {
            let flags =
                (0..).zip(&signature.flags).filter(|(bit, _)| (graph.wires[wire].flags & passed_on) >> bit & 1 == 1);
            let tag_bits = if has_tag { signature.tag_bits } else { 0 };
            Cargo { stream: &graph.wires[wire].stream, tag_bits, flags: flags.map(|(_, flag)| flag.name).collect() }
        };
        let load = |(feed, load): (&Feed, &'a ofdmgen_model::Load)| match feed {
            Feed::Wire(wire) => cargo(*wire, false),
            Feed::Port(_) => Cargo { stream: &load.stream, tag_bits: 0, flags: Vec::new() },
        };
        Self {
            inputs: part.inputs.iter().enumerate().map(|(input, wire)| cargo(*wire, input == 0)).collect(),
            loads: part.loads.iter().zip(&part.signature().loads).map(load).collect(),
            outputs: part.outputs.iter().map(|wire| cargo(*wire, true)).collect(),
        }
    }
}

/// A graph's hardware, and what is known of it.
pub(crate) struct Assembled {
    pub(crate) top: Module,
    pub(crate) timing: Timing,
    /// The most cycles that any output can be in coming, once the input has stopped.
    pub(crate) longest_wait: usize,
    /// For each output, its beats of an input frame that `tlast` ends half-way.
    pub(crate) short_frames: Vec<usize>,
    /// Whether such a frame can reach an output at all.
    pub(crate) cuts_through: bool,
    pub(crate) report: SystemReport,
}

pub(crate) fn assemble(purpose: &str, graph: &Graph, signature: &Signature) -> Assembled {
    let build = |part| (kind_of(Part::signature(part)).build_part)(part, &Cargoes::of(graph, signature, part));
    let parts = Vec::from_iter(graph.parts.iter().map(build));
    let speeds = Vec::from_iter(
        graph.parts.iter().zip(&parts).map(|(part, built)| Speed::of(part, built.timing, built.is_gapless)),
    );
    let rules = Rules::new(graph);
    let period = signature.period();
    let schedule = Schedule::new(graph, period, &rules, &speeds);

    let is_chain =
        graph.parts.iter().all(|part| part.read_wires().count() == 1 && part.signature().rate == Rate::EachFrame);
    let has_data_buffers =
        schedule.buffers.keys().any(|reader| matches!(reader, ofdmgen_model::graph::Reader::Input(..)));
    let interval = schedule.cycles.div_ceil(period);
    let is_exact = is_chain && !has_data_buffers && signature.input.lengths != ofdmgen_model::Lengths::Any;
    let stored: usize =
        graph.parts.iter().filter_map(Part::model_as::<ofdmgen_model::cores::glue::Fifo>).map(|fifo| fifo.depth).sum();
    let stored = stored + schedule.buffers.values().map(|buffer| buffer.beats).sum::<usize>();
    Assembled {
        timing: Timing { latency: schedule.latency, interval, is_exact },
        longest_wait: schedule.worst_latency + schedule.cycles + stored * interval.div_ceil(signature.input.beats),
        short_frames: graph
            .outputs
            .iter()
            .map(|wire| rules.short_frame(*wire, signature.input.beats_of(0) / 2))
            .collect(),
        cuts_through: graph.outputs.iter().any(|wire| rules.is_ragged[*wire]),
        report: SystemReport::new(graph, signature, &schedule, &speeds),
        top: Assembly::build(purpose, (graph, signature), (&rules, &schedule), parts),
    }
}
