//! A testbench must fail when the vectors or the RTL are wrong.

use ofdmgen_cores::preset;
use ofdmgen_model::{Design, stimulus};
use ofdmgen_rtl::Fault;
use ofdmgen_stress::mutants::{Sample, measure};
use ofdmgen_verify::{Run, Simulator, Workspace};

use crate::checks;

crate::trials!(
    a_changed_bit_is_named_with_its_cycle,
    bad_vector_files_fail,
    broken_cores_fail,
    rtl_that_does_not_compile_fails,
    seeded_faults_are_caught,
    the_faults_that_the_first_release_missed_are_caught,
    a_handshake_out_of_step_fails_unless_that_is_turned_off,
);

pub(crate) const FAST: [Simulator; 2] = [Simulator::Ghdl, Simulator::Icarus];

fn fresh() -> Workspace {
    let core = checks::core("ls-estimator", "tx = 2\nrx = 2\nsubcarriers = 6\ntaps = \"0..1\"", "sample = \"s1.5\"");
    checks::workspace(&core, &stimulus::corners_first(core.model(), 1))
}

pub(crate) fn edit(workspace: &Workspace, path: &str, change: impl FnOnce(&str) -> String) {
    let old = std::fs::read_to_string(workspace.path().join(path)).unwrap();
    let new = change(&old);
    assert_ne!(old, new, "{path}");
    workspace.write(path, new).unwrap();
}

pub(crate) fn assert_fails(run: &Run, cause: &str) {
    assert!(!run.passed && run.failures.iter().any(|failure| failure.contains(cause)), "{cause}: {run:#?}");
}

fn a_changed_bit_is_named_with_its_cycle() {
    let workspace = fresh();
    // Line 6 is beat 2 of frame 1, and its last digit belongs to re0.
    edit(&workspace, "vectors/expected.hex", |text| {
        let flip = |line: &str| format!("{:01$x}\n", u64::from_str_radix(line, 16).unwrap() ^ 1, line.len());
        text.lines().enumerate().map(|(n, line)| if n == 6 { flip(line) } else { format!("{line}\n") }).collect()
    });
    let runs =
        Simulator::ALL.map(|simulator| simulator.check(&workspace, Some(&workspace.path().join("kept.vcd"))).unwrap());
    for run in &runs {
        assert_fails(run, "frame 1, beat 2, field re0: expected ");
        assert_eq!((&run.failures, run.mismatch_cycle), (&runs[0].failures, runs[0].mismatch_cycle));
    }
    let values: Vec<i64> = runs[0].failures[0].split([' ', ',']).rev().filter_map(|word| word.parse().ok()).collect();
    assert_eq!(values[0] ^ values[1], 1);
    // After a cycle of reset and one for tready to rise, the first frame takes 6 cycles to load.
    let core = checks::core("ls-estimator", "tx = 2\nrx = 2\nsubcarriers = 6\ntaps = \"0..1\"", "sample = \"s1.5\"");
    let end_of_frame_1 = (7 + core.timing().latency + core.timing().interval) as u64;
    assert!((end_of_frame_1 - 4..end_of_frame_1).contains(&runs[0].mismatch_cycle.unwrap()), "{runs:#?}");

    std::fs::remove_file(workspace.path().join("vectors/expected.hex")).unwrap();
    assert_fails(&Simulator::Verilator.check(&workspace, None).unwrap(), "cannot open");
}

fn bad_vector_files_fail() {
    type Change = fn(&str) -> String;
    let changes: [(Change, &str); 5] = [
        (|_| String::new(), "has 0 beats"),
        (|text| text.split_once('\n').unwrap().1.to_owned(), "beats, not"),
        (|text| text.repeat(2), "beats, not"),
        (|text| format!("oops\n{text}"), "line 1 of"),
        (|text| format!("1{text}"), "line 1 of"),
    ];
    for file in ["vectors/stimulus.hex", "vectors/expected.hex"] {
        for (change, cause) in changes {
            let workspace = fresh();
            edit(&workspace, file, change);
            FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), cause));
        }
        let workspace = fresh();
        std::fs::remove_file(workspace.path().join(file)).unwrap();
        FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), "cannot open"));
    }
}

fn broken_cores_fail() {
    // The module, a line of it in VHDL and in Verilog, what replaces each, and what the bench must say.
    let faults = [
        (
            "output",
            ["m_axis_tvalid <= main_valid", "m_axis_tvalid = main_valid"],
            ["m_axis_tvalid <= '0'", "m_axis_tvalid = 0"],
            "time-out",
        ),
        (
            "output",
            ["m_axis_tlast <= main_last", "m_axis_tlast = main_last"],
            ["m_axis_tlast <= '0'", "m_axis_tlast = 0"],
            "field tlast",
        ),
        ("output", ["or m_axis_tready", "|| m_axis_tready"], ["or '1'", "|| 1"], "withdrawn"),
        (
            "output",
            ["m_axis_tvalid <= main_valid", "m_axis_tvalid = main_valid"],
            ["m_axis_tvalid <= 'X'", "m_axis_tvalid = 1'bx"],
            "is X",
        ),
        (
            "output",
            ["spare_valid <= '0';", "spare_valid <= 1'b0;"],
            ["", "if (spare_valid !== 1'b1) spare_valid <= 0;"],
            "no input frame asked for",
        ),
        (
            "input",
            ["s_axis_tready <= ready", "s_axis_tready = ready"],
            ["s_axis_tready <= taken", "s_axis_tready = taken"],
            "no clock edge",
        ),
        ("input", [" xor s_axis_tlast", " ^ s_axis_tlast"], [" and '0'", " && 0"], "tlast_error"),
    ];
    for (module, lines, replacements, cause) in faults {
        let workspace = fresh();
        for (index, simulator) in FAST.into_iter().enumerate() {
            let language = simulator.language();
            let path = format!("{}/ls_estimator_{module}.{}", language.name(), language.extension());
            edit(&workspace, &path, |text| text.replace(lines[index], replacements[index]));
            assert_fails(&simulator.check(&workspace, None).unwrap(), cause);
        }
    }
}

fn rtl_that_does_not_compile_fails() {
    let workspace = fresh();
    edit(&workspace, "verilog/ls_estimator.v", |text| text.replace("endmodule", "?"));
    edit(&workspace, "vhdl/ls_estimator.vhd", |text| text.replace("begin", "?"));
    Simulator::ALL
        .iter()
        .for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), "ls_estimator.v"));
}

/// A small sample of `cargo xtask bench mutants`.
fn seeded_faults_are_caught() {
    let examples: &[&str] = if crate::is_thorough() { &["pick", "cp-combiner"] } else { &["pick"] };
    for example in examples {
        let design = Design::read(&crate::root().join("generated").join(example).join("design.toml")).unwrap();
        let outcome = measure(&design, Sample { seed: 1, verilog: 60, vhdl: 12, among: |_| true }).unwrap();
        assert!(outcome.verilog.visible >= 50 && outcome.vhdl.visible == 12, "{outcome:#?}");
        assert!(outcome.verilog.missed.is_empty() && outcome.vhdl.missed.is_empty(), "{outcome:#?}");
    }
}

/// Each clock enable of `vector-product-16` tied high, and each reset of a valid flag in an FFT set to 1.
fn the_faults_that_the_first_release_missed_are_caught() {
    let enables: fn(&Fault) -> bool = |fault| fault.right == "advance" && fault.wrong == "1'b1";
    let resets: fn(&Fault) -> bool = |fault| fault.target.contains("valid") && fault.right == "1'b0";
    let fft = Design::read(&crate::root().join("generated/fft/design.toml")).unwrap();
    let cases = [(fft, resets), (preset("vector-product-16").unwrap(), enables)];
    for (design, among) in cases.into_iter().take(if crate::is_thorough() { 2 } else { 1 }) {
        let outcome = measure(&design, Sample { seed: 1, verilog: usize::MAX, vhdl: 4, among }).unwrap();
        assert!(outcome.verilog.visible >= 6, "{outcome:#?}");
        assert!(outcome.verilog.missed.is_empty() && outcome.vhdl.missed.is_empty(), "{outcome:#?}");
    }
}

fn a_handshake_out_of_step_fails_unless_that_is_turned_off() {
    let core = checks::core("vector-product", "length = 2", "");
    let workspace = checks::workspace(&core, &stimulus::corners_first(core.model(), 1));
    // The core then stops a beat sooner, which loses nothing.
    edit(&workspace, "verilog/vector_product_output.v", |text| text.replace("moves || !pending", "moves"));
    edit(&workspace, "vhdl/vector_product_output.vhd", |text| text.replace("moves or not pending", "moves"));
    FAST.iter().for_each(|simulator| assert_fails(&simulator.check(&workspace, None).unwrap(), "early or late"));
    edit(&workspace, "tb/vector_product_tb.v", |text| text.replace("CYCLE_EXACT = 1", "CYCLE_EXACT = 0"));
    edit(&workspace, "tb/vector_product_tb.vhd", |text| {
        text.replace("EXACT : boolean := true", "EXACT : boolean := false")
    });
    assert!(FAST.iter().all(|simulator| simulator.check(&workspace, None).unwrap().passed));
}
