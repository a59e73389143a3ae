//! Resources from Yosys, and the clock rate from nextpnr.

use std::collections::BTreeMap;

use ofdmgen_rtl::Language;
use serde::Serialize;
use serde_json::Value;

use crate::{Error, Tool, Workspace};

/// An FPGA family.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Target {
    /// Xilinx Virtex-4.
    Xc4v,
    /// Xilinx 7 series.
    Xc7,
    /// Lattice ECP5.
    Ecp5,
    /// Lattice iCE40 UltraPlus.
    Ice40,
    /// AMD UltraScale+.
    Xcup,
    /// Intel Cyclone V.
    CycloneV,
}

/// The tool that gave a figure.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ToolVersion {
    /// Its name.
    pub name: &'static str,
    /// The version, as it prints it.
    pub version: String,
}

/// What a design takes of an FPGA.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Synthesis {
    /// The family.
    pub target: Target,
    /// DSP blocks; on ECP5 and Cyclone V, multipliers.
    pub dsps: u64,
    /// LUTs in all uses: logic, carry chains, shift registers and distributed RAM.
    pub luts: u64,
    /// Those of them that are distributed RAM.
    pub lut_rams: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// Block RAMs, of 18 kbit (4 on iCE40, 10 on Cyclone V). One of 36 kbit counts as two, and an UltraRAM as sixteen.
    pub block_rams: u64,
    /// The count of each cell type, from which the figures above are summed.
    pub cells: BTreeMap<String, u64>,
    /// The clock rate after placing and routing.
    pub fmax_mhz: Option<f64>,
    /// The device that it was placed on.
    pub device: Option<String>,
    /// The cells at the two ends of the slowest path.
    pub critical_path: Option<[String; 2]>,
    /// The tools that were used.
    pub tools: Vec<ToolVersion>,
}

/// LUTs that a cell of distributed RAM occupies. `X1S`, `X1D` and `M` are Xilinx's single, dual and quad ports. The first name that fits counts.
const LUT_RAMS: [(&str, u64); 19] = [
    ("RAM32M16", 8),
    ("RAM64M8", 8),
    ("RAM32X16DR8", 8),
    ("RAM64X8SW", 8),
    ("RAM256X1D", 8),
    ("RAM512X1S", 8),
    ("MISTRAL_MLAB", 1),
    ("RAM16X1S", 1),
    ("RAM16X1D", 2),
    ("RAM32X1S", 1),
    ("RAM32X1D", 2),
    ("RAM64X1S", 1),
    ("RAM64X1D", 2),
    ("RAM128X1S", 2),
    ("RAM128X1D", 4),
    ("RAM256X1S", 4),
    ("RAM32M", 4),
    ("RAM64M", 4),
    ("TRELLIS_DPR16X4", 6),
];
/// The other cells, by the start of their names. Xilinx's carry cells lie beside LUTs that are already counted.
const LUTS: [(&str, u64); 7] =
    [("MISTRAL_ALUT", 1), ("MISTRAL_NOT", 1), ("LUT", 1), ("INV", 1), ("SRL", 1), ("CCU2C", 2), ("SB_LUT4", 1)];
const DSPS: [(&str, u64); 4] = [("MISTRAL_MUL", 1), ("DSP48", 1), ("MULT18X18", 1), ("SB_MAC16", 1)];
const FLIP_FLOPS: [(&str, u64); 4] = [("MISTRAL_FF", 1), ("FD", 1), ("TRELLIS_FF", 1), ("SB_DFF", 1)];
const BLOCK_RAMS: [(&str, u64); 8] = [
    ("URAM288", 16),
    ("MISTRAL_M10K", 1),
    ("RAMB16", 1),
    ("RAMB18", 1),
    ("RAMB36", 2),
    ("DP16KD", 1),
    ("PDPW16KD", 1),
    ("SB_RAM40", 1),
];

/// The ECP5 devices, smallest first: thousands of LUTs in the name, LUTs, multipliers and block RAMs.
const ECP5_DEVICES: [(u32, u64, u64, u64); 3] = [(25, 24_288, 28, 56), (45, 43_848, 72, 108), (85, 83_640, 156, 208)];

const LARGEST_ECP5: u32 = ECP5_DEVICES[ECP5_DEVICES.len() - 1].0;

const NETLIST: &str = "netlist.json";

fn read_json(workspace: &Workspace, name: &str, tool: Tool) -> Result<Value, Error> {
    let text = std::fs::read_to_string(workspace.path().join(name)).unwrap_or_default();
    // Some versions of Yosys put log lines before the document.
    let document = serde_json::Deserializer::from_str(&text[text.find('{').unwrap_or(0)..]).into_iter().next();
    document.and_then(Result::ok).ok_or_else(|| tool.broke(format!("wrote no readable {name}")))
}

impl Target {
    /// The families of the first release. [`Self::EVERY`] has the later ones too.
    pub const ALL: [Self; 4] = [Self::Xc4v, Self::Xc7, Self::Ecp5, Self::Ice40];
    /// Every family.
    pub const EVERY: &[Self] = &[Self::Xc4v, Self::Xc7, Self::Xcup, Self::Ecp5, Self::Ice40, Self::CycloneV];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Xc4v => "xc4v",
            Self::Xc7 => "xc7",
            Self::Ecp5 => "ecp5",
            Self::Ice40 => "ice40",
            Self::Xcup => "xcup",
            Self::CycloneV => "cyclonev",
        }
    }

    /// Synthesises the workspace's Verilog, out of context.
    pub fn synthesise(self, workspace: &Workspace) -> Result<Synthesis, Error> {
        let (bench, _) = workspace.testbench(Language::Verilog)?;
        let top = bench.strip_suffix("_tb").unwrap_or(&bench);
        let flow = match self {
            Self::Xc4v | Self::Xc7 | Self::Xcup => {
                format!("synth_xilinx -family {} -flatten -noiopad -noclkbuf", self.name())
            }
            Self::Ecp5 => format!("synth_ecp5 -json {NETLIST}"),
            Self::Ice40 => "synth_ice40 -dsp".to_owned(),
            Self::CycloneV => "synth_intel_alm -family cyclonev -noiopad -noclkbuf".to_owned(),
        };
        let sources = workspace.rtl(Language::Verilog).join(" ");
        // Yosys has another word than AMD for a table in LUTs.
        let restyle = "setattr -set rom_style \"logic\" a:rom_style=distributed";
        let script = format!("read_verilog {sources}; {restyle}; {flow} -top {top}; tee -q -o cells.json stat -json");
        let yosys = Tool::YOSYS.locate()?;
        yosys.run_ok(workspace.path(), ["-q", "-p", &script], workspace.time_limit).map_err(|error| {
            match error.to_string().split_once("no valid mapping found for memory ") {
                Some((_, memory)) => Error::Files(format!(
                    "{} has no place for {} in the style that it asks for",
                    self.name(),
                    memory.trim()
                )),
                None => error,
            }
        })?;

        let report = read_json(workspace, "cells.json", Tool::YOSYS)?;
        let module = report["modules"].as_object().and_then(|modules| modules.get(&format!("\\{top}")));
        let cells = module.and_then(|module| serde_json::from_value(module["num_cells_by_type"].clone()).ok());
        let cells: BTreeMap<String, u64> = cells.ok_or_else(|| Tool::YOSYS.broke("reported no cells"))?;
        let total = |kinds: &[(&str, u64)]| -> u64 {
            let weight =
                |cell: &str| kinds.iter().find(|(prefix, _)| cell.starts_with(prefix)).map_or(0, |kind| kind.1);
            cells.iter().map(|(cell, count)| count * weight(cell)).sum()
        };
        Ok(Synthesis {
            target: self,
            dsps: total(&DSPS),
            luts: total(&LUTS) + total(&LUT_RAMS),
            lut_rams: total(&LUT_RAMS),
            flip_flops: total(&FLIP_FLOPS),
            block_rams: total(&BLOCK_RAMS),
            cells,
            fmax_mhz: None,
            device: None,
            critical_path: None,
            tools: vec![ToolVersion { name: Tool::YOSYS.name, version: yosys.version }],
        })
    }
}

/// Yosys 0.23 gives each flip-flop with an active-low reset an inverter of its own. A tile of an ECP5 has only one reset, so
/// the placer scatters those of a large design over the die, or never finds room for them.
fn merge_resets(workspace: &Workspace) -> Result<(), Error> {
    let drivers = "t:TRELLIS_FF %ci1:+[LSR] %ci1 t:LUT4 %i";
    let script = format!("read_json {NETLIST}; opt_merge -share_all {drivers}; opt_clean; write_json {NETLIST}");
    Tool::YOSYS.locate()?.run_ok(workspace.path(), ["-q", "-p", &script], workspace.time_limit).map(drop)
}

impl Synthesis {
    /// Places and routes an ECP5 result on the smallest device of speed grade 6 that holds it, and fills in the clock
    /// rate. Gives false, and changes nothing, for another family or a design that no device holds.
    pub fn place_and_route(&mut self, workspace: &Workspace, seed: u32) -> Result<bool, Error> {
        // Routing fails well before every LUT is taken.
        let logic = self.luts.max(self.flip_flops) * 4 / 3;
        let holds = |(_, luts, dsps, rams): &(u32, u64, u64, u64)| {
            logic <= *luts && self.dsps <= *dsps && self.block_rams <= *rams
        };
        let Some((size, ..)) = ECP5_DEVICES.into_iter().find(holds).filter(|_| self.target == Target::Ecp5) else {
            return Ok(false);
        };
        let tool = Tool::NEXTPNR_ECP5;
        let nextpnr = tool.locate()?;
        if size == LARGEST_ECP5 {
            merge_resets(workspace)?;
        }
        let options = format!(
            "--{size}k --package CABGA381 --speed 6 --out-of-context --freq 150 --timing-allow-fail --seed {seed} \
             --quiet --json {NETLIST} --report timing.json"
        );
        // The static placer keeps registers beside their multipliers, which is worth a quarter of the clock rate. Older
        // versions lack it.
        if !nextpnr
            .run(workspace.path(), options.split(' ').chain(["--placer", "static"]), workspace.time_limit)?
            .succeeded
        {
            nextpnr.run_ok(workspace.path(), options.split(' '), workspace.time_limit)?;
        }

        let report = read_json(workspace, "timing.json", tool)?;
        let rate = report["fmax"].as_object().and_then(|clocks| clocks.values().next()?["achieved"].as_f64());
        self.fmax_mhz = Some(rate.ok_or_else(|| tool.broke("reported no clock rate"))?);
        self.device = Some(format!("LFE5U-{size}F-6"));
        let clocked = |path: &&Value| {
            [&path["from"], &path["to"]].iter().all(|end| end.as_str().is_some_and(|end| end.contains("edge")))
        };
        let steps =
            report["critical_paths"].as_array().and_then(|paths| paths.iter().find(clocked)?["path"].as_array());
        let cell = |step: Option<&Value>| Some(step?["to"]["cell"].as_str()?.to_owned());
        self.critical_path = steps.and_then(|steps| Some([cell(steps.first())?, cell(steps.last())?]));
        self.tools.push(ToolVersion { name: tool.name, version: nextpnr.version });
        Ok(true)
    }
}
