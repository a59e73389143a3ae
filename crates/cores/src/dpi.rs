//! The SystemVerilog that runs a design's model beside its hardware, through the C library.

use askama::Template;
use ofdmgen_fixed::Format;
use ofdmgen_model::{Lengths, Signature, Stream};
use ofdmgen_rtl::Port;

use crate::{Core, packing};

/// The fewest frames that the bench sends, so that loads come between some of them.
const LEAST_FRAMES: usize = 40;
/// Far more cycles than the bench's own gaps and stalls ever last.
const PAUSE_CYCLES: usize = 200;

/// One number in `tdata`.
struct Slice {
    name: String,
    format: Format,
    low: u32,
    /// Its bits with those that extend it.
    width: u32,
}

/// One AXI4-Stream port.
struct Axis {
    name: String,
    width: u32,
    slices: Vec<Slice>,
    /// The beats that its frames have in turn, or the usual number if they may have any.
    lengths: Vec<usize>,
    has_any_length: bool,
    has_tag: bool,
    is_load: bool,
    /// The condition on which a beat moves.
    moves: String,
}

struct Facts<'a> {
    name: &'a str,
    banner: String,
    signature: &'a Signature,
    ports: Vec<Port>,
    inputs: Vec<Axis>,
    outputs: Vec<Axis>,
    frames: usize,
    /// The cycles without a beat after which nothing more will come.
    patience: usize,
}

macro_rules! templates {
    ($($name:ident = $path:literal),+) => {$(
        #[derive(Template)]
        #[template(path = $path, escape = "none")]
        struct $name<'a> {
            f: &'a Facts<'a>,
        }
    )+};
}

templates!(Package = "dpi/package.sv", Scoreboard = "dpi/scoreboard.sv", Bench = "dpi/testbench.sv");

fn axis(name: String, stream: &Stream, is_load: bool, ports: &[Port]) -> Axis {
    let has = |signal: &str| ports.iter().any(|port| port.name == format!("{name}_{signal}"));
    let layout = packing::layout(stream);
    let slices = stream.fields.iter().zip(&layout.fields).map(|(field, place)| Slice {
        name: field.name.clone(),
        format: field.format,
        low: place.low,
        width: place.width,
    });
    Axis {
        width: layout.width(),
        slices: slices.collect(),
        lengths: stream.pattern().to_vec(),
        has_any_length: stream.lengths == Lengths::Any,
        has_tag: has("tuser"),
        is_load,
        moves: if has("tready") { format!("{name}_tvalid && {name}_tready") } else { format!("{name}_tvalid") },
        name,
    }
}

/// The path and the text of each file. The package's name sorts first, as a compiler needs it.
pub(crate) fn files(core: &Core) -> [(String, String); 3] {
    let signature = core.signature();
    let ports = core.netlist().ports();
    let are_loads = std::iter::once(false).chain(signature.loads.iter().map(|load| !load.every_frame));
    let inputs = signature.input_ports().into_iter().zip(are_loads);
    let outputs = signature.output_ports().into_iter();
    let name = &signature.name;
    let f = &Facts {
        name,
        banner: core.banner().remove(0),
        signature,
        inputs: inputs.map(|((name, stream), is_load)| axis(name, stream, is_load, &ports)).collect(),
        outputs: outputs.map(|(name, stream)| axis(name, stream, false, &ports)).collect(),
        ports,
        frames: LEAST_FRAMES.next_multiple_of(signature.period()),
        patience: core.contract.longest_wait + PAUSE_CYCLES,
    };
    [
        (format!("dpi/{name}_dpi.sv"), format!("{}\n", Package { f })),
        (format!("dpi/{name}_scoreboard.sv"), format!("{}\n", Scoreboard { f })),
        (format!("dpi/{name}_scoreboard_tb.sv"), format!("{}\n", Bench { f })),
    ]
}
