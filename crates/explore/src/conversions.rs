//! One format a wire within a system: an input that a wire feeds follows that wire, unless a pin asks for another format.

use ofdmgen_model::graph::{Feed, Graph, WireId};
use ofdmgen_model::{Design, Model};

use crate::space::with_settings;
use crate::{Pin, Result};

/// `design` with no conversions but those for pinned inputs. Every other signal keeps the format that it has in `model`.
pub(crate) fn remove(role: &str, design: Design, model: &dyn Model, pins: &[Pin]) -> Result<Design> {
    let Some(graph) = model.graph() else { return Ok(design) };
    let signature = model.signature();
    // Defaults would grow with a wire that is no longer narrowed.
    let mut design = with_settings(design, signature.signals.iter().map(|signal| (signal, Some(signal.quantizer))))?;
    let mut kept = Vec::new();
    for input in &graph.fed_inputs {
        let pin = pins.iter().rfind(|pin| pin.names(role, input)).filter(|pin| pin.width.is_none());
        if let Some(format) = pin.and_then(|pin| pin.format.or(signature.signal(input).map(|signal| signal.format()))) {
            design = design.with(&format!("formats.{input}={format}"))?;
            kept.push(input.as_str());
        }
    }
    Ok(design.with_one_format_a_wire(&kept)?)
}

/// An input of a part that is no signal of the system, since it follows its wires.
pub(crate) struct FedInput {
    /// Its key in `[formats]`.
    pub(crate) name: String,
    /// The signals whose formats those wires have.
    pub(crate) sources: Vec<&'static str>,
}

/// The wire before any conversion that the system has put on it.
fn unconverted(graph: &Graph, wire: WireId) -> WireId {
    graph.driver(wire).filter(|part| part.is_inserted).map_or(wire, |conversion| conversion.inputs[0])
}

fn sources(graph: &Graph, input: &str) -> Vec<&'static str> {
    let mut sources = Vec::new();
    for part in graph.parts.iter().filter(|part| !part.is_inserted) {
        let feeds = part.inputs.iter().copied().map(Feed::Wire).chain(part.loads.iter().copied());
        for (stream, feed) in part.signature().input_streams().zip(feeds) {
            let Feed::Wire(wire) = feed else { continue };
            let fields = stream.fields.iter().zip(&graph.wires[unconverted(graph, wire)].stream.fields);
            let own = fields.filter(|(own, _)| input == format!("{}_{}", part.name, own.signal));
            sources.extend(own.map(|(_, arriving)| arriving.signal));
        }
    }
    sources.sort_unstable();
    sources.dedup();
    sources
}

pub(crate) fn fed_inputs(model: &dyn Model) -> Vec<FedInput> {
    let Some(graph) = model.graph() else { return Vec::new() };
    let following = graph.fed_inputs.iter().filter(|name| model.signature().signal(name).is_none());
    following.map(|name| FedInput { name: name.clone(), sources: sources(graph, name) }).collect()
}
