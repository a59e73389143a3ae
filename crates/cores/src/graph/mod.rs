//! The hardware of a graph: its parts, and around them the forks, buffers and gates that it needs.
//!
//! Glue on its own, and any core with tags, is built here as a graph of one part.

mod assembly;
pub(crate) mod bus;
mod diagram;
mod direct;
mod gate;
mod plan;
pub(crate) mod queue;
mod report;
mod reservoir;
mod schedule;
mod sideband;

pub(crate) use direct::Direct;
pub(crate) use gate::frames_of;
use ofdmgen_model::cores::glue::Fifo;
use ofdmgen_model::graph::{Feed, Graph, Part, Reader, WireId};
use ofdmgen_model::{Lengths, Model, Rate, Signature, Stream};
use ofdmgen_rtl::{Module, Runt};
pub use report::{BufferReport, ConversionReport, PartReport, SystemReport};
pub(crate) use sideband::frames_within;

use self::assembly::Assembly;
use self::bus::Cargo;
use self::plan::{Rules, Speed};
use self::schedule::Schedule;
use crate::Timing;
use crate::checker::Contract;
use crate::core::Manner;
use crate::registry::kind_of;
use crate::testbench::runts;

/// The cycles for which a part that finds its frames in the data may work off the samples that it has queued.
pub(crate) const SPORADIC_WAIT: usize = 3000;

/// The module of one part.
pub(crate) struct Built {
    pub(crate) module: Module,
    pub(crate) timing: Timing,
    /// Glue has a port for all that its buses carry, and trusts their `tlast`. Other cores have the standard ports.
    pub(crate) is_glue: bool,
    pub(crate) manner: Manner,
}

/// What each stream of a part carries.
pub(crate) struct Cargoes<'a> {
    pub(crate) inputs: Vec<Cargo<'a>>,
    loads: Vec<Cargo<'a>>,
    pub(crate) outputs: Vec<Cargo<'a>>,
    /// The flags that it raises itself, as its outputs name them.
    pub(crate) own_flags: Vec<&'static str>,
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
            own_flags: part.flags.iter().map(|flag| signature.flags[*flag].name).collect(),
        }
    }
}

/// A graph's hardware, and what is known of it.
pub(crate) struct Assembled {
    pub(crate) top: Module,
    pub(crate) timing: Timing,
    pub(crate) contract: Contract,
    pub(crate) runts: Vec<Runt>,
    /// Whether a frame that `tlast` cuts short can reach an output at all.
    pub(crate) passes_runts: bool,
    pub(crate) report: SystemReport,
}

pub(crate) fn assemble(purpose: &str, graph: &Graph, signature: &Signature) -> Assembled {
    let build = |part| (kind_of(Part::signature(part)).build_part)(part, &Cargoes::of(graph, signature, part));
    let mut parts = Vec::from_iter(graph.parts.iter().map(build));
    let rules = Rules::new(graph);
    let outflows = reservoir::plan(graph, signature, &rules, &mut parts);
    let speeds =
        Vec::from_iter(graph.parts.iter().zip(&parts).map(|(part, built)| Speed::of(part, built.timing, built.manner)));
    let period = signature.period();
    let mut schedule = Schedule::new(graph, period, &rules, &speeds);
    if signature.rate == Rate::Sporadic {
        schedule.leave_open_behind_sporadic_parts(graph, &rules, &speeds);
    }

    let is_chain =
        graph.parts.iter().all(|part| part.read_wires().count() == 1 && part.signature().rate == Rate::EachFrame);
    let has_data_buffers = schedule.buffers.keys().any(|reader| matches!(reader, Reader::Input(..)));
    let interval = schedule.cycles.div_ceil(period);
    // A part's pauses are taken to be the same in each frame, which they are not if its frames differ.
    let pauses_vary = graph
        .parts
        .iter()
        .zip(&speeds)
        .any(|(part, speed)| speed.pauses > 0 && part.signature().input.pattern().len() > 1);
    let lengths_vary =
        graph.parts.iter().any(|part| part.signature().period() > part.signature().input.pattern().len());
    let has_bounds = graph.parts.iter().any(|part| part.signature().ends_short_frames);
    let is_exact = is_chain
        && !has_bounds
        && !lengths_vary
        && !pauses_vary
        && !has_data_buffers
        && signature.input.lengths != Lengths::Any;
    let fifos = graph.parts.iter().filter_map(Part::model_as::<Fifo>).map(|fifo| (fifo.depth, &fifo.signature().input));
    let buffers = schedule.buffers.iter().map(|(reader, buffer)| (buffer.beats, graph.stream_read(*reader)));
    let queues = Vec::from_iter(fifos.chain(buffers));
    let stored: usize = queues.iter().map(|(beats, _)| beats).sum();
    let in_queues = queues.iter().map(|(beats, stream)| {
        (beats + queue::SLACK + 2 * queue::output_stages(stream)).div_ceil(shortest(stream)) + 2
    });
    let in_part = |(part, built): (&Part, &Built)| {
        let input = &part.signature().input;
        let interval = if input.lengths == Lengths::Fixed { built.timing.interval } else { shortest(input) };
        frames_within(Timing { interval, ..built.timing }, input)
    };
    let passes_runts = graph.outputs.iter().any(|wire| rules.is_ragged[*wire]);
    let contract = Contract {
        cadences: graph.outputs.iter().map(|wire| graph.exact_cadence(*wire)).collect(),
        frames_held: graph.parts.iter().zip(&parts).map(in_part).chain(in_queues).sum(),
        longest_wait: schedule.worst_latency + schedule.cycles + stored * interval.div_ceil(signature.input.beats),
        cuts_through: passes_runts || crate::packing::is_marked(signature),
    };
    Assembled {
        timing: Timing { latency: schedule.latency, interval, is_exact },
        contract,
        runts: runts(signature, |beats| graph.outputs.iter().map(|wire| rules.short_frame(*wire, beats)).collect()),
        passes_runts,
        report: SystemReport::new(graph, signature, &schedule, &speeds),
        top: Assembly::build(purpose, (graph, signature), (&rules, &schedule), parts.into_iter().zip(outflows)),
    }
}

/// The fewest beats that a whole frame can have.
fn shortest(stream: &Stream) -> usize {
    if stream.lengths == Lengths::Any { 1 } else { stream.pattern().iter().copied().fold(stream.beats, usize::min) }
}
