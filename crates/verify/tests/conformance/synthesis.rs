//! What synthesis makes of the RTL.

use std::process::Command;

use ofdmgen_cores::{Core, preset};
use ofdmgen_rtl::Language;
use ofdmgen_verify::{Simulator, Synthesis, Target, Workspace};

use crate::checks;

crate::trials!(
    a_multiplication_takes_one_dsp_block,
    the_folded_presets_have_few_multipliers,
    the_mimo_presets_keep_their_budgets,
    tables_and_buffers_map_to_ram
);

fn yosys(core: &Core, workspace: &Workspace, script: &str) -> String {
    let sources = workspace.rtl(Language::Verilog).join(" ");
    let script = format!("read_verilog {sources}; hierarchy -check -top {}; {script}", core.signature().name);
    checks::run(workspace, Command::new("yosys").args(["-q", "-p", &script]))
}

/// No latch, loop, multiple driver or path from an input port to an output port, and GHDL synthesises the VHDL.
pub(crate) fn check_structure(core: &Core) {
    let workspace = checks::workspace(core, &[]);
    let script = "proc; flatten; check -assert; select -assert-none t:$dlatch t:$adlatch t:$dlatchsr t:$sr; \
                  opt_clean; memory -nomap; select -assert-none i:* %co*:-$dff,$mem_v2 o:* %i";
    assert_eq!(yosys(core, &workspace, script), "");
    let mut ghdl = Command::new("ghdl");
    ghdl.args(["--synth", "--out=none"]).args(workspace.rtl(Language::Vhdl)).args(["-e", &core.signature().name]);
    let log = checks::run(&workspace, &mut ghdl);
    assert!(!log.contains("warning") && !log.contains("error"), "{log}");
}

/// The netlist of gates, flip-flops and memories passes the golden vectors.
pub(crate) fn check_gate_level(core: &Core) {
    let frames = checks::few_frames(core, 4);
    let vectors = checks::vectors(core, &frames);
    let mut workspace = checks::workspace(core, &frames);
    workspace.rounds = Some(2);
    let script = "synth -flatten -run :fine; opt -fast -full; techmap; opt -fast; splitnets; opt_clean -purge; \
                  select -assert-none t:$mul t:$macc t:$alu t:$add; write_verilog -noattr gates.v";
    yosys(core, &workspace, script);
    std::fs::remove_dir_all(workspace.path().join("verilog")).unwrap();
    workspace.write("verilog/gates.v", std::fs::read(workspace.path().join("gates.v")).unwrap()).unwrap();
    let run = Simulator::Icarus.check(&workspace, None).unwrap();
    assert!(run.passed, "{run:#?}");
    ofdmgen_stress::check::timing(core, &vectors, &run).unwrap();
}

fn synthesise(core: &Core, target: Target) -> Synthesis {
    target.synthesise(&checks::workspace(core, &[])).unwrap()
}

fn a_multiplication_takes_one_dsp_block() {
    for (target, coefficient, sample) in [
        (Target::Xc7, 25, 18),
        (Target::Xc4v, 18, 18),
        (Target::Ecp5, 18, 18),
        (Target::Ice40, 16, 16),
        (Target::Xcup, 27, 18),
        (Target::CycloneV, 18, 18),
    ] {
        let formats = format!("coefficient = \"s{coefficient}.0\"\nsample = \"s{sample}.0\"\nestimate = \"s8.0\"");
        let result = synthesise(&checks::core("vector-product", "length = 3\nmultipliers = 4", &formats), target);
        assert_eq!(result.dsps, 4, "{result:#?}");
        assert!(result.luts > 50 && result.flip_flops > 50, "{result:#?}");
    }
}

/// Counted on the elaborated Verilog, where one that later went into LUTs would still show.
fn the_folded_presets_have_few_multipliers() {
    for (name, limit) in [("2x2-epa", 6), ("4x4-epa", 12), ("2x2-etu", 12), ("4x4-etu", 24)] {
        let core = Core::new(&preset(&format!("ls-{name}-folded")).unwrap()).unwrap();
        let multipliers = core.resources().multipliers;
        assert!(multipliers.len() <= limit && multipliers.iter().all(|(a, b)| *a <= 18 && *b <= 18), "{multipliers:?}");
        let script = format!("proc; flatten; select -assert-count {} t:$mul", multipliers.len());
        yosys(&core, &checks::workspace(&core, &[]), &script);
    }
}

fn the_mimo_presets_keep_their_budgets() {
    // A symbol of 548 samples lasts so many cycles at 7.68 MS/s and 100 MHz.
    let symbol = 548 * 10_000 / 768;
    for (name, multipliers, interval) in [
        ("mimo-receiver-2x2", 48, symbol),
        ("mimo-receiver-4x4", 156, symbol),
        ("mimo-detector-4x4", 66, 48 * 24),
        ("nr-273prb-2x2", 24, 25_000),
        // A quarter of the paper's 32 DSP blocks for 4931 cycles.
        ("ls-4x4-etu-transform", 8, 4931),
    ] {
        let core = Core::new(&preset(name).unwrap()).unwrap();
        let resources = core.resources();
        assert!(resources.multipliers.iter().all(|(a, b)| *a.max(b) <= 25 && *a.min(b) <= 18), "{name}");
        assert!(resources.multipliers.len() <= multipliers && core.timing().interval <= interval, "{name}");
        assert!(name != "nr-273prb-2x2" || resources.rom_bits <= 100_000, "{}", resources.rom_bits);
    }
}

fn tables_and_buffers_map_to_ram() {
    let core = Core::new(&preset("ls-2x2-epa").unwrap()).unwrap();
    let (result, resources) = (synthesise(&core, Target::Xc4v), core.resources());
    assert_eq!(result.dsps, 12);
    assert!(
        result.block_rams * 18 * 1024 >= resources.rom_bits + resources.ram_bits && result.luts < 2000,
        "{result:#?}"
    );
}
