//! What the other modules ask of a design.

use std::process::Command;

use ofdmgen_cores::{Core, Vectors};
use ofdmgen_model::{Design, Lengths, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_verify::{Run, Simulator, Workspace};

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
    Workspace::of_core(core, &vectors(core, frames)).unwrap()
}

pub(crate) fn vectors(core: &Core, frames: &[Vec<i128>]) -> Vectors {
    Vectors::of_frames(core, &stimulus::in_sequence(core.model(), frames, 1)).unwrap()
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
    let vectors = vectors(core, frames);
    let workspace = Workspace::of_core(core, &vectors).unwrap();
    let design = core.signature().resolved_file();
    let expected = vectors.files().filter(|(name, _)| name.starts_with("expected"));
    let beats: usize = expected.map(|(_, text)| text.lines().count()).sum();
    for simulator in simulators {
        let run = simulator.check(&workspace, None).unwrap_or_else(|error| panic!("{error}\n{design}"));
        assert!(run.passed && run.warnings.is_empty(), "{run:#?}\n{design}");
        assert_eq!(run.outputs, beats, "{design}");
        check_timing(core, &vectors, &run);
    }
}

pub(crate) fn check_timing(core: &Core, vectors: &Vectors, run: &Run) {
    let (timing, signature) = (core.timing(), core.signature());
    let design = signature.resolved_file();
    let has_tag_routes = design.contains("\ntags = ");
    let is_steady =
        vectors.frames >= 5 * signature.period() && signature.input.lengths != Lengths::Any && !has_tag_routes;
    if is_steady && timing.is_exact {
        assert_eq!(run.interval_cycles, Some(timing.interval), "interval\n{design}");
    } else if is_steady {
        assert!(
            run.interval_cycles.unwrap() <= timing.interval,
            "interval {:?} of {timing:?}\n{design}",
            run.interval_cycles
        );
    }
    // A later first output has had earlier frames in its way.
    let first_is_alone = signature.is_stateless()
        || vectors.expected.starts_with("00000000 ") && signature.input.lengths != Lengths::Any;
    if timing.is_exact {
        assert_eq!(run.latency_cycles, Some(timing.latency), "latency\n{design}");
    } else if first_is_alone {
        assert!(
            run.latency_cycles.unwrap() <= timing.latency,
            "latency {:?} of {timing:?}\n{design}",
            run.latency_cycles
        );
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
