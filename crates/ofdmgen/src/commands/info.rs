use ofdmgen_cores::{Core, packing};
use ofdmgen_model::{Load, Signal, SignalKind, Stream};
use ofdmgen_rtl::Resources;
use serde_json::{Value, json};

use crate::console::{Console, table};
use crate::design_args::DesignArgs;
use crate::failure::Failure;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen info ls-4x4-etu --set params.unroll=3")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = args.design.core()?;
    let resources = core.resources();
    console.result(&json(&core, &resources), text(&core, &resources))
}

fn json(core: &Core, resources: &Resources) -> Value {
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
        json!({ "beats": stream.beats, "fields": fields.collect::<Value>() })
    };
    let load =
        |load: &Load| json!({ "role": load.role, "stream": stream(&load.stream), "after_reset": load.after_reset });
    let ports = core.netlist().ports().into_iter();
    json!({
        "name": signature.name,
        "core": signature.core,
        "latency_cycles": core.timing().latency,
        "interval_cycles": core.timing().interval,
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
        "loads": signature.loads.iter().map(load).collect::<Value>(),
        "flags": signature.flags.iter().map(|flag| json!({ "name": flag.name, "meaning": flag.meaning })).collect::<Value>(),
    })
}

fn memory_note(resources: &Resources) -> String {
    let kinds = format!("{} in tables and {} in RAM", resources.rom_bits, resources.ram_bits);
    if resources.double_buffer_bits == 0 {
        return kinds;
    }
    format!("{kinds}; {} counting half of each double buffer", resources.single_buffer_bits())
}

fn text(core: &Core, resources: &Resources) -> String {
    let (signature, timing) = (core.signature(), core.timing());
    let mut widths = resources.multipliers.clone();
    widths.sort_unstable();
    let sizes =
        widths.chunk_by(|a, b| a == b).map(|same| format!("{} of {}x{} bits", same.len(), same[0].0, same[0].1));
    let figure = |name: &str, value: String, note: String| [name.to_owned(), value, note];
    let figures = table([
        figure(
            "latency",
            format!("{} cycles", timing.latency),
            "from a frame's last input beat to its last output beat".into(),
        ),
        figure("interval", format!("{} cycles", timing.interval), "from one frame to the next".into()),
        figure("multipliers", widths.len().to_string(), sizes.collect::<Vec<_>>().join(", ")),
        figure("memory", format!("{} bits", resources.rom_bits + resources.ram_bits), memory_note(resources)),
    ]);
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
        let frames = |stream: &Stream| format!("{} beats a frame. {}", stream.beats, stream.layout);
        let note = match port.name.as_str() {
            "s_axis_tdata" => frames(&signature.input),
            "m_axis_tdata" => frames(&signature.output),
            name => match signature.loads.iter().find(|load| name == format!("s_axis_{}_tdata", load.role)) {
                Some(load) => format!("{} After reset, {}.", frames(&load.stream), load.after_reset),
                None => port.comment,
            },
        };
        [port.name, if port.is_input { "in" } else { "out" }.to_owned(), port.width.to_string(), note]
    }));
    let parameters =
        table(signature.parameters.iter().map(|parameter| [parameter.name.to_owned(), parameter.value.clone()]));
    format!(
        "{} ({})\n{figures}\nParameters\n{parameters}\nSignals\n{signals}\nPorts\n{ports}",
        signature.name, signature.core
    )
}
