//! What the other modules ask of a design.

use std::process::Command;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_verify::{Simulator, Workspace};

pub(crate) fn core(kind: &str, params: &str, formats: &str) -> Core {
    let text = format!("version = 1\ncore = \"{kind}\"\n[params]\n{params}\n[formats]\n{formats}");
    Core::new(&Design::parse("test", &text).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

/// One or two frames of each kind. The stimulus draws short frames many times over, and its corners come last.
pub(crate) fn few_frames(core: &Core, seed: u64) -> Vec<Vec<i128>> {
    let frames = stimulus::frames(core.model(), seed);
    frames[frames.len().saturating_sub(11)..].to_vec()
}

pub(crate) fn workspace(core: &Core, frames: &[Vec<i128>]) -> Workspace {
    Workspace::of_core(core, &Vectors::of(core, frames).unwrap()).unwrap()
}

/// Runs a command in the workspace. It must succeed; gives all that it printed.
pub(crate) fn run(workspace: &Workspace, command: &mut Command) -> String {
    let program = command.get_program().to_owned();
    let output = command.current_dir(workspace.path()).output();
    let output = output.unwrap_or_else(|error| panic!("{program:?}: {error}; `cargo xtask install` gets it"));
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{program:?} failed:\n{log}");
    log
}

/// The RTL equals the model, no simulator warns, and the timing is as predicted.
pub(crate) fn simulate(core: &Core, frames: &[Vec<i128>], simulators: &[Simulator]) {
    let workspace = workspace(core, frames);
    let design = core.signature().resolved_file();
    for simulator in simulators {
        let run = simulator.check(&workspace, None).unwrap_or_else(|error| panic!("{error}\n{design}"));
        assert!(run.passed && run.warnings.is_empty(), "{run:#?}\n{design}");
        assert_eq!(run.outputs, frames.len() * core.signature().output.beats);
        assert_eq!(run.latency_cycles, Some(core.timing().latency), "latency\n{design}");
        if frames.len() >= 5 {
            assert_eq!(run.interval_cycles, Some(core.timing().interval), "interval\n{design}");
        }
    }
}

/// Verilator with `-Wall`, and GHDL under both standards, have nothing to say about the RTL.
pub(crate) fn lint(core: &Core) {
    let workspace = workspace(core, &[]);
    let (top, design) = (&core.signature().name, core.signature().resolved_file());
    let options = ["--lint-only", "-Wall", "-Wno-fatal", "--default-language", "1364-2005", "--top-module", top];
    let log = run(&workspace, Command::new("verilator").args(options).args(workspace.rtl(Language::Verilog)));
    assert_eq!(log, "", "{design}");
    for standard in ["--std=93", "--std=08"] {
        let bench = format!("tb/{top}_tb.vhd");
        let options = ["-a", standard, "-Wunused", "-Whide", "-Wbody", "-Wspecs", "-Wparenthesis"];
        let log = run(&workspace, Command::new("ghdl").args(options).args(workspace.rtl(Language::Vhdl)))
            + &run(&workspace, Command::new("ghdl").args(["-a", standard, &bench]))
            + &run(&workspace, Command::new("ghdl").args(["-e", standard, "-Wbinding", top]));
        assert_eq!(log, "", "{design}");
    }
    let switched_off = |text: &String| text.contains("lint_off") || text.contains("pragma");
    assert!(!Language::ALL.iter().flat_map(|language| core.rtl(*language)).any(|file| switched_off(&file.text)));
}
