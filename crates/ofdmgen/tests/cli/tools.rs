//! `verify`, `synth` and `doctor`, with real tools and with broken ones.

use std::os::unix::fs::PermissionsExt;

use crate::sandbox::Output;
use crate::{Sandbox, with_small_design};

/// Runs with nothing on the PATH but a `ghdl` that is this shell script, if there is one.
fn with_fake_ghdl(sandbox: &Sandbox, script: Option<&str>, args: &[&str]) -> Output {
    if let Some(script) = script {
        // A shell writes it: a file that this process held open could not be run while another test forks.
        let write = ["-c", "printf '#!/bin/sh\\n%s\\n' \"$0\" > \"$1\"", script];
        assert!(std::process::Command::new("sh").args(write).arg(sandbox.path("ghdl")).status().unwrap().success());
        std::fs::set_permissions(sandbox.path("ghdl"), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    Output::of(sandbox.command(args).env("PATH", sandbox.path("")))
}

#[test]
fn verify_reports_what_the_simulators_measured() {
    let sandbox = with_small_design();
    let (report, info) =
        (sandbox.run("verify tiny.toml --json").ok().json(), sandbox.run("info tiny.toml --json").json());
    assert_eq!(report["passed"], true);
    for (run, simulator) in report["runs"].as_array().unwrap().iter().zip(["verilator", "ghdl"]) {
        assert_eq!((&run["simulator"], &run["latency_cycles"]), (&simulator.into(), &info["latency_cycles"]));
        assert!(run["passed"] == true && run["outputs"].as_u64().unwrap() > 100);
    }
}

#[test]
fn a_folder_is_checked_as_it_stands() {
    let sandbox = with_small_design();
    sandbox.run("generate tiny.toml").ok();
    let path = "tiny/verilog/tiny_product.v";
    sandbox.write(path, sandbox.read(path).replace("a_d2 * d_d2", "a_d2 * c_d2"));
    sandbox.write("in.csv", "0.5,0.25\n".repeat(4));
    sandbox.run("verify tiny --sim ghdl --input in.csv").ok();
    let output = sandbox.run("verify tiny --sim icarus --vcd");
    assert_eq!(output.status, 1);
    assert!(
        ["frame 0, beat 0, field re0: expected", "at cycle"].iter().all(|part| output.stdout.contains(part)),
        "{output:?}"
    );
    assert!(sandbox.read("tiny/waveform-icarus.vcd").contains("m_axis_tdata"));
    sandbox.run("verify tiny/vectors").says(2, &["not a folder from"]);
}

#[test]
fn a_tool_that_is_missing_broken_or_hung_gives_status_3() {
    let sandbox = with_small_design();
    let verify = ["verify", "tiny.toml", "--sim", "ghdl", "--timeout", "1"];
    with_fake_ghdl(&sandbox, None, &verify).says(3, &["ghdl was not found", "apt install ghdl"]);
    with_fake_ghdl(&sandbox, None, &["synth", "tiny.toml", "--target", "xc7"]).says(3, &["yosys was not found"]);
    with_fake_ghdl(&sandbox, None, &["generate", "tiny.toml"]).ok();
    with_fake_ghdl(&sandbox, Some("echo out of order; exit 1"), &verify).says(3, &["out of order"]);
    with_fake_ghdl(&sandbox, Some("exit 0"), &verify).says(3, &["no verdict"]);
    with_fake_ghdl(&sandbox, Some("[ $1 = -r ] && exec /bin/sleep 60; exit 0"), &verify).says(3, &["was stopped"]);
}

#[test]
fn doctor_says_what_was_found_and_how_to_get_the_rest() {
    let output = with_fake_ghdl(&Sandbox::new(), Some("echo GHDL 9.9"), &["doctor"]).ok();
    assert!(output.stdout.contains("GHDL 9.9") && output.stdout.contains("apt install verilator"), "{output:?}");
}

#[test]
fn synth_counts_resources_and_names_its_tool() {
    let sandbox = with_small_design();
    let report = sandbox.run("synth tiny.toml --target ecp5 --no-timing --json").ok().json();
    assert_eq!((&report["dsps"], &report["cells"]["MULT18X18D"]), (&6.into(), &6.into()));
    assert!(report["tools"][0]["version"].as_str().unwrap().starts_with("Yosys 0."));
}

#[test]
fn bash_completes_a_command() {
    let sandbox = Sandbox::new();
    sandbox.write("completions", sandbox.run("completions bash").ok().stdout);
    let script =
        r#"source "$0"; COMP_WORDS=(ofdmgen gen); COMP_CWORD=1; _ofdmgen ofdmgen gen ofdmgen; echo "${COMPREPLY[@]}""#;
    let output = Output::of(std::process::Command::new("bash").args(["-c", script]).arg(sandbox.path("completions")));
    assert_eq!(output.ok().stdout, "generate\n");
}
