//! Proofs, and the keys for vendor flows.

use crate::sandbox::Sandbox;

const TINY: &str = r#"version = 1
core = "vector-product"
name = "tiny"
params = { length = 3, pipeline = 0 }
formats = { coefficient = "s1.2", sample = "s1.2" }
"#;

fn with_tiny_design() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", TINY);
    sandbox
}

#[test]
fn a_proof_passes_a_folder_and_fails_it_once_its_handshake_is_edited() {
    let sandbox = with_tiny_design();
    sandbox.run("generate tiny.toml -o rtl").ok();
    let report = sandbox.run("verify rtl --formal --formal-time 600 --json").ok().json();
    let proofs = report["proofs"].as_array().unwrap();
    assert!(proofs.len() == 5 && proofs.iter().all(|proof| proof["verdict"] == "proved"), "{report:#}");
    assert_eq!(report["runs"], serde_json::json!([]));

    let path = "rtl/verilog/tiny_output.v";
    sandbox.write(path, sandbox.read(path).replace("else if (moves) main_re0", "else main_re0"));
    let failed = sandbox.run("verify rtl --formal --formal-time 600");
    assert!(failed.status == 1 && failed.stdout.contains("beat_changed: failed"), "{failed:#?}");
    assert!(sandbox.read("rtl/waveform-beat_changed.vcd").contains("m_axis_tready"));
}

#[test]
fn a_proof_needs_the_verilog_and_its_assertions() {
    let sandbox = with_tiny_design();
    sandbox.run("generate tiny.toml --lang vhdl -o rtl").ok();
    sandbox.run("verify rtl --formal").says(2, &["no formal/ with Verilog assertions"]);
    sandbox.run("verify tiny.toml --formal-time 5").says(2, &["--formal"]);
}

#[test]
fn the_keys_for_vendor_flows_shape_the_folder_and_are_kept_in_it() {
    let sandbox = with_tiny_design();
    sandbox
        .run("generate tiny.toml --set back_pressure=false --set overflow_flag=true --set clock_mhz=250 -o rtl")
        .ok();
    sandbox.run("generate rtl/design.toml -o again").ok();
    let top = sandbox.read("again/verilog/tiny.v");
    assert!(top.contains(" overflow") && !top.contains("m_axis_tready"), "{top}");
    assert!(sandbox.read("again/quartus/clock.sdc").contains("-period 4.000"));
    sandbox.run("verify again --sim icarus --rounds 3").ok();

    sandbox.run("info tiny.toml --set clock_mhz=0").says(2, &["clock_mhz"]);
    sandbox.run("info tiny.toml --set rom_style=ultra").says(2, &["rom_style", "distributed"]);
}

#[test]
fn fewer_frames_are_the_start_of_the_vectors() {
    let sandbox = with_tiny_design();
    sandbox.run("vectors tiny.toml -o all").ok();
    sandbox.run("vectors tiny.toml --frames 4 -o few").ok();
    let [all, few] = ["all", "few"].map(|folder| sandbox.read(&format!("{folder}/vectors/stimulus.hex")));
    assert!(few.lines().count() == 4 * 3 && all.len() > few.len() && all.starts_with(&few), "{few}");
}
