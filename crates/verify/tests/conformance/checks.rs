//! What the other modules ask of a design.

use std::process::Command;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_model::Design;
use ofdmgen_rtl::Language;
use ofdmgen_stress::check;
pub(crate) use ofdmgen_stress::check::few_frames;
use ofdmgen_verify::{Simulator, Workspace};

pub(crate) fn core(kind: &str, params: &str, formats: &str) -> Core {
    let text = format!("version = 1\ncore = \"{kind}\"\n[params]\n{params}\n[formats]\n{formats}");
    Core::new(&Design::parse("test", &text).unwrap()).unwrap_or_else(|error| panic!("{error}"))
}

/// The random runs of a bench, where a trial is not about the bench: one of each kind.
pub(crate) const ROUNDS: usize = 4;

pub(crate) fn workspace(core: &Core, frames: &[Vec<i128>]) -> Workspace {
    let mut workspace = Workspace::of_core(core, &vectors(core, frames)).unwrap();
    workspace.rounds = Some(ROUNDS);
    workspace
}

pub(crate) fn vectors(core: &Core, frames: &[Vec<i128>]) -> Vectors {
    check::vectors(core, frames).unwrap()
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
    // Verilator has time for all that a user's bench does.
    let rounds = (simulators != [Simulator::Verilator]).then(|| ROUNDS.min(core.bench_rounds()));
    check::simulate(core, frames, simulators, rounds)
        .unwrap_or_else(|error| panic!("{error}\n{}", core.signature().resolved_file()));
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
