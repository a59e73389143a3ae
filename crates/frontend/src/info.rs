//! A design's signals, ports, timing and resources, as JSON and as text.

use ofdmgen_cores::{Core, SystemReport, packing};
use ofdmgen_model::{Lengths, Load, Signal, SignalKind, Stream};
use ofdmgen_rtl::Resources;
use serde_json::{Value, json};

use crate::table::table;

pub fn json(core: &Core, resources: &Resources) -> Value {
    let signature = core.signature();
    let signal = |signal: &Signal| {
        json!({
            "name": signal.name,
            "format": signal.format().to_string(),
            "bits": signal.format().width(),
            "rounding": signal.quantizer.rounding.name(),
            "overflow": signal.quantizer.overflow.name(),
            "can_overflow": signal.can_overflow,
            "meaning": signal.meaning,
        })
    };
    let stream = |stream: &Stream| {
        let fields = stream.fields.iter().zip(packing::layout(stream).fields).map(|(field, place)| {
            json!({ "name": field.name, "signal": field.signal, "format": field.format.to_string(), "lowest_bit": place.low })
        });
        let lengths = (stream.lengths != Lengths::Any).then(|| stream.pattern());
        json!({ "beats": stream.beats, "lengths": lengths, "fields": fields.collect::<Value>() })
    };
    let load = |load: &Load| json!({ "role": load.role, "stream": stream(&load.stream), "after_reset": load.after_reset, "every_frame": load.every_frame });
    let ports = core.netlist().ports().into_iter();
    let mut json = json!({
        "name": signature.name,
        "core": signature.core,
        "latency_cycles": core.timing().latency,
        "interval_cycles": core.timing().interval,
        "timing_is_exact": core.timing().is_exact,
        "beats_per_cycle": beats_per_cycle(core),
        "tag_bits": signature.tag_bits,
        "multipliers": resources.multipliers.len(),
        "memory_bits": resources.rom_bits + resources.ram_bits,
        "table_bits": resources.rom_bits,
        "ram_bits": resources.ram_bits,
        "single_buffer_memory_bits": resources.single_buffer_bits(),
        "signals": signature.signals.iter().map(signal).collect::<Value>(),
        "ports": ports
            .map(|port| json!({ "name": port.name, "direction": if port.is_input { "in" } else { "out" }, "bits": port.width }))
            .collect::<Value>(),
        "input": stream(&signature.input),
        "output": stream(&signature.output),
        "further_outputs": signature.further_outputs.iter().map(|output| json!({ "name": output.name, "stream": stream(&output.stream) })).collect::<Value>(),
        "loads": signature.loads.iter().map(load).collect::<Value>(),
        "flags": signature.flags.iter().map(|flag| json!({ "name": flag.name, "meaning": flag.meaning })).collect::<Value>(),
    });
    if let Some(system) = core.system() {
        add_parts(&mut json, system);
    }
    json
}

/// The input beats in a cycle of a steady stream.
fn beats_per_cycle(core: &Core) -> f64 {
    let pattern = core.signature().input.pattern();
    let mean_beats = pattern.iter().sum::<usize>() as f64 / pattern.len() as f64;
    // The interval is a mean that was rounded up, so it is left out of a core that never pauses.
    let own = if mean_beats.ceil() >= core.timing().interval as f64 {
        1.0
    } else {
        mean_beats / core.timing().interval as f64
    };
    core.system().map_or(own, |system| system.beats_per_cycle)
}

fn add_parts(json: &mut Value, system: &SystemReport) {
    let parts = system.parts.iter().map(|part| {
        json!({
            "name": part.name,
            "core": part.core,
            "from": part.from,
            "latency_cycles": part.timing.latency,
            "interval_cycles": part.timing.interval,
            "utilisation": part.utilisation,
        })
    });
    let conversions = system.conversions.iter().flat_map(|conversion| {
        conversion.formats.iter().map(|(from, to)| {
            json!({ "wire": conversion.wire, "reader": conversion.reader, "from": from.to_string(), "to": to.to_string() })
        })
    });
    json["limiting_part"] = json!(system.limiting_part);
    json["parts"] = parts.collect();
    json["conversions"] = conversions.collect();
    json["buffers"] =
        system.buffers.iter().map(|buffer| json!({ "reader": buffer.reader, "beats": buffer.beats })).collect();
}

/// A table under a heading, unless it is empty.
fn section(heading: &str, rows: String) -> String {
    if rows.is_empty() { rows } else { format!("\n{heading}\n{rows}") }
}

fn parts_text(system: &SystemReport) -> String {
    let parts = table(system.parts.iter().map(|part| {
        let timing = format!("latency {}, interval {}", part.timing.latency, part.timing.interval);
        let busy = part.busy_percent().map_or(String::new(), |percent| format!("{percent} busy"));
        [part.name.clone(), part.core.to_owned(), format!("from {}", part.from.join(", ")), timing, busy]
    }));
    let conversions = table(system.conversions.iter().map(|conversion| {
        let formats = Vec::from_iter(conversion.formats.iter().map(|(from, to)| format!("{from} to {to}")));
        [format!("{} -> {}", conversion.wire, conversion.reader), formats.join(", ")]
    }));
    let buffers = table(
        system.buffers.iter().map(|buffer| [format!("before {}", buffer.reader), format!("{} beats", buffer.beats)]),
    );
    [section("Parts", parts), section("Conversions", conversions), section("Buffers", buffers)].concat()
}

fn memory_note(resources: &Resources) -> String {
    let kinds = format!("{} in tables and {} in RAM", resources.rom_bits, resources.ram_bits);
    if resources.double_buffer_bits == 0 {
        return kinds;
    }
    format!("{kinds}; {} counting half of each double buffer", resources.single_buffer_bits())
}

pub fn text(core: &Core, resources: &Resources) -> String {
    let (signature, timing) = (core.signature(), core.timing());
    let mut widths = resources.multipliers.clone();
    widths.sort_unstable();
    let sizes =
        widths.chunk_by(|a, b| a == b).map(|same| format!("{} of {}x{} bits", same.len(), same[0].0, same[0].1));
    let figure = |name: &str, value: String, note: String| [name.to_owned(), value, note];
    let cycles = |count: usize| format!("{}{count} cycles", if timing.is_exact { "" } else { "at most " });
    let throughput = core.system().map(|system| {
        let limit = format!("`{}` limits it", system.limiting_part);
        figure("throughput", format!("{:.3}", system.beats_per_cycle), format!("input beats a cycle; {limit}"))
    });
    // Where a frame may have any length, the interval alone says little.
    let beats = signature.input.beats;
    let is_paced =
        signature.input.lengths == Lengths::Any || signature.memory > 0 && signature.input.lengths == Lengths::Fixed;
    let throughput = throughput.or_else(|| {
        let note = match timing.interval.div_ceil(beats) {
            1 => "input beats a cycle".to_owned(),
            cycles => format!("input beats a cycle: one in {cycles} cycles"),
        };
        is_paced.then(|| figure("throughput", format!("{:.3}", beats_per_cycle(core)), note))
    });
    let typical =
        if signature.input.lengths == Lengths::Any { format!(", for frames of {beats} beats") } else { String::new() };
    let speed = [
        figure("latency", cycles(timing.latency), "from a frame's last input beat to its last output beat".into()),
        figure("interval", cycles(timing.interval), format!("from one frame to the next{typical}")),
    ];
    let figures = table(speed.into_iter().chain(throughput).chain([
        figure("multipliers", widths.len().to_string(), sizes.collect::<Vec<_>>().join(", ")),
        figure("memory", format!("{} bits", resources.rom_bits + resources.ram_bits), memory_note(resources)),
    ]));
    let signals = table(signature.signals.iter().map(|signal| {
        let (rounding, overflow) = match signal.kind {
            SignalKind::Computed => (
                if signal.lossless { "exact" } else { signal.quantizer.rounding.name() },
                if signal.can_overflow { signal.quantizer.overflow.name() } else { "no overflow" },
            ),
            SignalKind::Input => ("input", ""),
            _ => ("constant", ""),
        };
        let (format, bits) = (signal.format().to_string(), format!("{} bits", signal.format().width()));
        [signal.name, &format, &bits, rounding, overflow, signal.meaning].map(str::to_owned)
    }));
    let ports = table(core.netlist().ports().into_iter().map(|port| {
        let frames = |stream: &Stream| format!("{} beats a frame. {}", stream.length_text(), stream.layout);
        let is_it = |prefix: &str| port.name == format!("{prefix}_tdata");
        let load = signature.loads.iter().find(|load| !load.every_frame && is_it(&format!("s_axis_{}", load.role)));
        let note = match (load, packing::ports(signature).into_iter().find(|(prefix, _)| is_it(prefix))) {
            (Some(load), _) => format!("{} After reset, {}.", frames(&load.stream), load.after_reset),
            (None, Some((_, stream))) => frames(stream),
            (None, None) => port.comment,
        };
        [port.name, if port.is_input { "in" } else { "out" }.to_owned(), port.width.to_string(), note]
    }));
    let parameters = table(signature.parameters.iter().flat_map(|parameter| {
        let names = std::iter::once(parameter.name).chain(std::iter::repeat(""));
        names.zip(parameter.value.lines()).map(|(name, line)| [name.to_owned(), line.to_owned()])
    }));
    let parts = core.system().map(parts_text).unwrap_or_default();
    let sections = [section("Parameters", parameters), parts, section("Signals", signals), section("Ports", ports)];
    format!("{} ({})\n{figures}{}", signature.name, signature.core, sections.concat())
}
