//! A system's block diagram, in the notation of Mermaid, which GitHub, GitLab and most editors draw within Markdown.

use std::collections::HashMap;

use ofdmgen_model::graph::{Feed, Graph, Reader, Source, WireId};
use ofdmgen_model::{Signature, Stream};

use super::queue::Buffer;

/// `64 × s1.15`: the beats of a frame, and each format in a beat.
fn frames(stream: &Stream) -> String {
    let mut formats = Vec::from_iter(stream.fields.iter().map(|field| field.format.to_string()));
    formats.dedup();
    format!("{} × {}", stream.length_text(), formats.join(", "))
}

pub(super) fn mermaid(graph: &Graph, signature: &Signature, buffers: &HashMap<Reader, Buffer>) -> String {
    let mut lines = vec!["flowchart TD".to_owned()];
    let inputs = signature.input_ports();
    let outputs = signature.output_ports();
    lines.extend(inputs.iter().chain(&outputs).map(|(port, _)| format!("  {port}([{port}])")));
    for part in &graph.parts {
        lines.push(match part.is_inserted {
            true => format!("  u_{}[/convert/]", part.name),
            false => format!("  u_{0}[\"{0}<br>{1}\"]", part.name, part.signature().core),
        });
    }

    let source = |wire: WireId| match graph.wires[wire].source {
        Source::Input => (inputs[0].0.clone(), String::new()),
        Source::Port(load) => (inputs[1 + load].0.clone(), String::new()),
        Source::Part { part, output } => {
            let part = &graph.parts[part];
            (format!("u_{}", part.name), if part.outputs.len() > 1 { format!("out{output}: ") } else { String::new() })
        }
    };
    let mut arrow = |(from, note): (String, String), stream: &Stream, reader: Reader| {
        let (to, line, role) = match reader {
            Reader::Input(part, _) => (format!("u_{}", graph.parts[part].name), "-->", String::new()),
            Reader::Load(part, load) => {
                let part = &graph.parts[part];
                (format!("u_{}", part.name), "-.->", format!("{}: ", part.signature().loads[load].role))
            }
            Reader::Output(output) => (outputs[output].0.clone(), "-->", String::new()),
        };
        let buffer = buffers.get(&reader).map_or(String::new(), |buffer| format!("<br>FIFO of {}", buffer.beats));
        lines.push(format!("  {from} {line}|\"{note}{role}{}{buffer}\"| {to}", frames(stream)));
    };
    for (index, wire) in graph.wires.iter().enumerate() {
        graph.readers(index).into_iter().for_each(|reader| arrow(source(index), &wire.stream, reader));
    }
    for (index, part) in graph.parts.iter().enumerate() {
        for (load, feed) in part.loads.iter().enumerate() {
            if let Feed::Port(port) = feed {
                arrow((inputs[1 + port].0.clone(), String::new()), inputs[1 + port].1, Reader::Load(index, load));
            }
        }
    }
    lines.join("\n")
}
