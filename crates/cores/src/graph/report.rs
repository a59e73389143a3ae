//! What `info` and the data sheet say of a system's parts.

use ofdmgen_fixed::Format;
use ofdmgen_model::graph::{Graph, Part, Reader, Source};
use ofdmgen_model::{Rate, Signature, Stream};

use super::diagram;
use super::plan::Speed;
use super::schedule::Schedule;
use crate::Timing;

/// One part of a system.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PartReport {
    /// Its name. That of a part within a part is `<outer>_<inner>`.
    pub name: String,
    /// Its core.
    pub core: &'static str,
    /// The wires that bring its data.
    pub from: Vec<String>,
    /// Its own speed.
    pub timing: Timing,
    /// The share of the time for which it is busy while the system runs at full speed.
    /// It is NaN where the data decides how many frames reach the part.
    pub utilisation: f64,
}

/// A place where the two ends of a wire differ in format.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ConversionReport {
    /// The wire.
    pub wire: String,
    /// What reads it: a part, or `part.role` for a load.
    pub reader: String,
    /// Each format on the wire, and the one that it becomes.
    pub formats: Vec<(Format, Format)>,
}

/// A buffer that the system has added.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct BufferReport {
    /// What reads it: a part, or `part.role` for a load or a further input.
    pub reader: String,
    /// The beats that can wait in it.
    pub beats: usize,
}

/// The parts of a system, and what it has put between them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SystemReport {
    /// Each after those that feed it.
    pub parts: Vec<PartReport>,
    /// The part that sets the interval: the first of the busiest.
    pub limiting_part: String,
    /// The input beats in a cycle, in a steady stream.
    pub beats_per_cycle: f64,
    /// The conversions.
    pub conversions: Vec<ConversionReport>,
    /// The buffers.
    pub buffers: Vec<BufferReport>,
    /// A block diagram, in Mermaid's notation.
    pub diagram: String,
}

impl PartReport {
    /// Its utilisation, as in `75%`, if that is known.
    #[doc(hidden)]
    pub fn busy_percent(&self) -> Option<String> {
        self.utilisation.is_finite().then(|| format!("{:.0}%", 100.0 * self.utilisation))
    }
}

/// A wire as `from` names it.
fn wire_name(graph: &Graph, wire: usize) -> String {
    match graph.wires[wire].source {
        Source::Part { part, output } if graph.parts[part].outputs.len() > 1 => {
            format!("{}.{output}", graph.parts[part].name)
        }
        _ => graph.wires[wire].name.clone(),
    }
}

fn reader_name(graph: &Graph, reader: Reader) -> String {
    let with_role = |part: &Part, load: usize| format!("{}.{}", part.name, part.signature().loads[load].role);
    match reader {
        Reader::Input(part, 0) => graph.parts[part].name.clone(),
        Reader::Input(part, input) => with_role(&graph.parts[part], input - 1),
        Reader::Load(part, load) => with_role(&graph.parts[part], load),
        Reader::Output(output) => format!("output {output}"),
    }
}

/// The formats that differ between two streams, each pair once.
fn changes(from: &Stream, to: &Stream) -> Vec<(Format, Format)> {
    let mut pairs = Vec::from_iter(from.fields.iter().zip(&to.fields).map(|(from, to)| (from.format, to.format)));
    pairs.retain(|(from, to)| from != to);
    pairs.dedup();
    pairs
}

impl SystemReport {
    pub(super) fn new(graph: &Graph, signature: &Signature, schedule: &Schedule, speeds: &[Speed]) -> Self {
        // The user knows a conversion by the wire that it is on.
        let source =
            |wire: usize| graph.driver(wire).filter(|part| part.is_inserted).map_or(wire, |part| part.inputs[0]);
        let part = |((part, speed), busy): ((&Part, &Speed), &usize)| PartReport {
            name: part.name.clone(),
            core: part.signature().core,
            from: part.inputs.iter().map(|wire| wire_name(graph, source(*wire))).collect(),
            timing: speed.timing,
            utilisation: if *busy == 0 && signature.rate == Rate::Sporadic {
                f64::NAN
            } else {
                *busy as f64 / schedule.cycles as f64
            },
        };
        let conversion = |part: &Part| ConversionReport {
            wire: wire_name(graph, part.inputs[0]),
            reader: reader_name(graph, graph.readers(part.outputs[0])[0]),
            formats: changes(&part.signature().input, &part.signature().output),
        };
        let readers = graph.parts.iter().enumerate().flat_map(|(index, part)| {
            let inputs = (0..part.inputs.len()).map(move |input| Reader::Input(index, input));
            inputs.chain((0..part.loads.len()).map(move |load| Reader::Load(index, load)))
        });
        let buffer = |reader| {
            Some(BufferReport { beats: schedule.buffers.get(&reader)?.beats, reader: reader_name(graph, reader) })
        };
        let limit = match &graph.parts[schedule.limit] {
            part if part.is_inserted => graph.readers(part.outputs[0])[0].part().unwrap_or(schedule.limit),
            _ => schedule.limit,
        };
        let beats: usize = (0..signature.period()).map(|frame| signature.input.beats_of(frame)).sum();
        Self {
            parts: graph
                .parts
                .iter()
                .zip(speeds)
                .zip(&schedule.busy)
                .filter(|((part, _), _)| !part.is_inserted)
                .map(part)
                .collect(),
            limiting_part: graph.parts[limit].name.clone(),
            beats_per_cycle: beats as f64 / schedule.cycles as f64,
            conversions: graph.parts.iter().filter(|part| part.is_inserted).map(conversion).collect(),
            buffers: readers.filter_map(buffer).collect(),
            diagram: diagram::mermaid(graph, signature, &schedule.buffers),
        }
    }
}
