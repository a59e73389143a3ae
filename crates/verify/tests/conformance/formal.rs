//! The assertions hold for sound cores, and fail for faulty ones: in a proof, and in a user's bench.

use std::process::Command;
use std::time::Duration;

use ofdmgen_cores::Core;
use ofdmgen_rtl::Language;
use ofdmgen_verify::{Proof, Prover, Simulator, Verdict, Workspace};

use crate::benches::{assert_fails, edit};
use crate::checks;

crate::trials!(a_small_core_is_proved, each_rule_fails_for_its_fault, the_checker_serves_a_bench_in_either_language);

fn small() -> Core {
    checks::core("vector-product", "length = 3\npipeline = 0", "coefficient = 's1.2'\nsample = 's1.2'")
}

fn prove(workspace: &Workspace, seconds: u64) -> Vec<Proof> {
    let mut prover = Prover::new().unwrap();
    prover.time = Duration::from_secs(seconds);
    prover.prove(workspace, Some(&workspace.path().join("kept"))).unwrap()
}

/// A short try finds nothing wrong. `cargo xtask bench formal` takes longer.
pub(crate) fn check_assertions(core: &Core) {
    let proofs = prove(&checks::workspace(core, &[]), 1);
    assert!(proofs.len() >= 3 && proofs.iter().all(|proof| proof.verdict != Verdict::Failed), "{proofs:#?}");
}

fn a_small_core_is_proved() {
    let proofs = prove(&checks::workspace(&small(), &[]), 600);
    let proved = proofs.iter().filter(|proof| proof.verdict == Verdict::Proved).map(|proof| proof.property.as_str());
    assert_eq!(Vec::from_iter(proved), ["beat_changed", "stray_frame", "too_many_frames", "false_tlast_error", "hang"]);
}

fn each_rule_fails_for_its_fault() {
    let faults = [
        ("output", "else if (moves) main_re0", "else main_re0", "beat_changed"),
        ("output", "spare_valid <= 1'b0;", "spare_valid <= 1'b1;", "stray_frame"),
        ("output", "ready <= moves || !pending", "ready <= 1'b1", "too_many_frames"),
        ("input", "index_at_end ^ s_axis_tlast", "index_at_end && s_axis_tlast", "false_tlast_error"),
        ("output", "ready <= moves || !pending", "ready <= moves && pending", "hang"),
    ];
    for (module, right, wrong, property) in faults {
        let workspace = checks::workspace(&small(), &[]);
        edit(&workspace, &format!("verilog/vector_product_{module}.v"), |text| text.replace(right, wrong));
        let proofs = prove(&workspace, 600);
        let proof = proofs.iter().find(|proof| proof.property == property).unwrap();
        assert_eq!(proof.verdict, Verdict::Failed, "{proofs:#?}");

        let waveform = std::fs::read_to_string(proof.waveform.as_ref().unwrap()).unwrap();
        let declaration = waveform.lines().find(|line| line.ends_with(&format!(" {property} $end"))).unwrap();
        let code = declaration.split(' ').nth(3).unwrap();
        assert!(waveform.contains(&format!("b1 {code}\n")) && waveform.contains(" m_axis_tready $end"), "{property}");
    }
}

fn the_checker_serves_a_bench_in_either_language() {
    let core = small();
    let workspace = checks::workspace(&core, &checks::few_frames(&core, 1));
    ofdmgen_stress::check::attach_checker(&workspace, &core).unwrap();
    let ports = Vec::from_iter(core.netlist().ports().into_iter().map(|port| format!("{0} => {0}", port.name)));
    let instance = format!("rules : entity work.vector_product_protocol_checker port map ({});", ports.join(", "));
    edit(&workspace, "tb/vector_product_tb.vhd", |text| text.replace("  dut :", &format!("{instance}\n  dut :")));
    let vhdl_log = || {
        let mut ghdl = Command::new("ghdl");
        ghdl.arg("-a").args(workspace.rtl(Language::Vhdl));
        checks::run(&workspace, ghdl.args(["formal/vector_product_protocol_checker.vhd", "tb/vector_product_tb.vhd"]));
        let mut run = Command::new("ghdl");
        let output =
            run.args(["-r", "vector_product_tb", "-gROUNDS=2"]).current_dir(workspace.path()).output().unwrap();
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
    };
    assert!(Simulator::Icarus.check(&workspace, None).unwrap().passed);
    assert!(vhdl_log().starts_with("PASS"));

    edit(&workspace, "verilog/vector_product_output.v", |text| {
        text.replace("main_valid <= 1'b0", "main_valid <= 1'b1")
    });
    edit(&workspace, "vhdl/vector_product_output.vhd", |text| text.replace("main_valid <= '0'", "main_valid <= '1'"));
    let message = "an output frame that no input frame asked for";
    assert_fails(&Simulator::Icarus.check(&workspace, None).unwrap(), message);
    assert!(vhdl_log().contains(message));
}
