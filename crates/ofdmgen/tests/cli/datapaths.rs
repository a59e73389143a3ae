//! The commands on a user's own equations.

use std::path::Path;
use std::process::Command;

use crate::Sandbox;
use crate::sandbox::Output;

const METER: &str = r#"version = 1
core = "datapath"
name = "level_meter"

[params]
inputs = { x = "complex" }
constants = { h = "taps.csv", alpha = 0.0625 }
equations = """
y     = sum(k = 0..2, h[k] * x[-k])
power = abs2(y)
level = level[-1] + alpha * (power - level[-1])
"""
outputs = ["y", "level"]

[formats]
x = "s1.11"
h = "s1.9"
level = "u2.16"
"#;

fn with_meter() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("meter.toml", METER);
    sandbox.write("taps.csv", "0.25\n0.5\n0.25\n");
    // No whole number of the usual frames.
    sandbox.write("in.csv", "0.5,-0.25\n".repeat(21));
    sandbox
}

#[test]
fn every_engine_runs_it_and_its_folder_needs_no_other_file() {
    let sandbox = with_meter();
    let model = sandbox.run("run meter.toml --input in.csv --trace trace").ok().stdout;
    let rows = Vec::from_iter(model.lines());
    assert_eq!((rows.len(), rows[0], rows[1]), (22, "re0,im0,level", "0.125,-0.0625,0.001220703125"));
    assert_eq!(
        crate::sandbox::tree(&sandbox.path("trace")).keys().filter(|file| file.ends_with("power.csv")).count(),
        1
    );
    assert_eq!(sandbox.run("run meter.toml --input in.csv --engine ghdl").ok().stdout, model);
    assert_eq!(sandbox.run("info meter.toml --json").ok().json()["beats_per_cycle"], 1.0);

    sandbox.run("generate meter.toml -o rtl").ok();
    std::fs::remove_file(sandbox.path("taps.csv")).unwrap();
    assert_eq!(sandbox.run("run rtl/design.toml --input in.csv").ok().stdout, model);
    sandbox.run("run meter.toml --input in.csv").says(2, &["meter.toml:7:", "taps.csv"]);
}

#[test]
fn taps_can_be_loaded_and_the_output_decimated() {
    let sandbox = with_meter();
    sandbox.write("other.csv", "0\n0\n0.5\n");
    let line = "run meter.toml --input in.csv --set params.loads=h --set params.decimate=5 --set params.outputs=y";
    let output = sandbox.run(&format!("{line} --load h=other.csv")).ok().stdout;
    assert_eq!(output, format!("re0,im0\n0,0\n{}", "0.25,-0.125\n".repeat(4)));
}

#[test]
fn a_mistake_in_a_part_points_into_its_own_file_whatever_the_line_ends() {
    let sandbox = with_meter();
    sandbox.write("meter.toml", METER.replace("abs2(y)", "abs2(yy)").replace('\n', "\r\n"));
    sandbox.write("whole.toml", "version = 1\ncore = 'system'\nparts.meter.design = 'meter.toml'");
    sandbox.run("info whole.toml").says(2, &["meter.toml:10:14: ", "`yy` is not defined", "power = abs2(yy)"]);
}

#[test]
fn explore_warns_of_a_limit_cycle_only_where_there_is_one() {
    let sandbox = Sandbox::new();
    let leaky =
        "version = 1\ncore = 'datapath'\nparams = { inputs.x = 'real', equations = 'y = x / 8 + 0.875 * y[-1]' }";
    sandbox.write("leaky.toml", leaky);
    // Rounding to the nearest leaves y at any value up to 0.5 / (1 - 0.875) last bits, where the tie goes to the even 4.
    sandbox.run("explore leaky.toml --sqnr 40 -o a").says(0, &["a limit cycle", "`y`", "up to 4 times"]);
    let truncating = sandbox.run("explore leaky.toml --sqnr 40 -o b --set formats.rounding=toward-zero").ok();
    assert!(!truncating.stderr.contains("limit cycle"), "{truncating:?}");
}

#[test]
fn explore_gives_a_recursion_with_no_bound_its_format() {
    let sandbox = with_meter();
    let design =
        "version = 1\ncore = 'datapath'\nparams = { inputs.x = 'complex', equations = 'total = total[-1] + x' }";
    sandbox.write("sum.toml", design);
    sandbox.run("info sum.toml").says(0, &["no bound is known", "`total`"]);
    sandbox.run("explore sum.toml --sqnr 40 --input in.csv -o found").ok();
    let output = sandbox.run("run found/datapath.toml --input in.csv").ok();
    assert!(output.stdout.ends_with("10.5,-5.25\n") && !output.stderr.contains("warning"), "{output:?}");
}

#[test]
#[ignore = "slow; CI runs it"]
fn the_tutorial_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let python =
        root.join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into())).join("venv/bin/python");
    let sandbox = Sandbox::new();
    sandbox.write("iir.toml", Output::of(Command::new(python).arg(root.join("examples/iir.py"))).ok().stdout);
    sandbox.write(
        "samples.csv",
        String::from_iter((0..100).map(|n| format!("{:.6}\n", (f64::from(n) / 9.0).sin() / 2.0))),
    );
    let page = std::fs::read_to_string(root.join("docs/filter-tutorial.md")).unwrap();
    let outputs =
        Vec::from_iter(page.lines().filter_map(|line| Some(sandbox.run(line.strip_prefix("ofdmgen ")?).ok())));
    assert_eq!(outputs.len(), 6);
    assert!(outputs[3].stderr.contains("a limit cycle") && sandbox.path("rtl/vhdl/iir.vhd").exists(), "{outputs:?}");
}
