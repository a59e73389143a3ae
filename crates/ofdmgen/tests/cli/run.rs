//! `run`: the user's samples through a core.

use crate::{Sandbox, with_small_design};

/// With a coefficient of 1, the output is the sample as it was quantised.
fn identity(sample: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let design = String::from(
        "version = 1\ncore = \"vector-product\"\n[params]\nlength = 1\nmultipliers = 4\n[formats]\ncoefficient = \"s2.0\"\n\
         rounding = \"floor\"\noverflow = \"wrap\"\n",
    ) + &["sample", "cross_product", "real", "imag", "accumulator", "estimate"]
        .map(|name| format!("{name} = \"{sample}\"\n"))
        .concat();
    sandbox.write("unit.toml", design);
    sandbox
}

#[test]
fn every_engine_gives_the_same_bits() {
    let sandbox = with_small_design();
    sandbox.write("in.csv", "re,im\n0.5,0.25\n-0.75,0.125\n0.3,-0.9\n0.01,0.6\n".to_owned() + &"0.1,-0.2\n".repeat(4));
    let output = |engine: &str| sandbox.run(&format!("run tiny.toml --input in.csv --engine {engine}")).ok().stdout;
    let model = output("model");
    assert!(model.starts_with("re0,im0\n") && model.lines().count() == 9);
    for engine in ["verilator", "ghdl", "icarus"] {
        assert_eq!(output(engine), model, "{engine}");
    }
    let numbers = |csv: &str| csv.split([',', '\n']).filter_map(|cell| cell.parse().ok()).collect::<Vec<f64>>();
    assert!(numbers(&output("float")).iter().zip(numbers(&model)).all(|(float, fixed)| (float - fixed).abs() < 0.01));
}

#[test]
fn inputs_round_half_even_and_saturate_whatever_the_defaults() {
    let sandbox = identity("s2.1");
    sandbox.write("in.csv", "1,0,0.25,0.75\n1,0,0.2500000000000000000001,-0.3\n1,0,7,-7\n");
    let output = sandbox.run("run unit.toml --input in.csv");
    output.says(0, &["2 input values were clipped", "`sample`"]);
    assert_eq!(output.stdout, "re0,im0\n0,1\n0.5,-0.5\n1.5,-2\n");
}

#[test]
fn values_of_64_bits_never_pass_through_a_double() {
    let sandbox = identity("s64.0");
    sandbox.write("in.csv", "1,0,9007199254740993,-9223372036854775807\n");
    for options in ["--engine model", "--engine ghdl", "--json"] {
        let output = sandbox.run(&format!("run unit.toml --input in.csv {options}")).ok().stdout;
        assert!(output.contains("9007199254740993,") && output.contains("-9223372036854775807"), "{output}");
    }
}

#[test]
fn binary_files_scale_and_take_a_gain() {
    let sandbox = identity("s2.10");
    sandbox.write("in.ci16", [16384i16, 0, 8192, -4096].map(i16::to_le_bytes).concat());
    sandbox.write("in.cf32", [0.5f32, 0.0, 0.25, -0.125].map(f32::to_le_bytes).concat());
    for input in ["in.ci16", "in.cf32"] {
        assert_eq!(sandbox.run(&format!("run unit.toml --input {input} --gain 2")).ok().stdout, "re0,im0\n0.5,-0.25\n");
    }
    sandbox.run("run unit.toml --input in.cf32 --gain 2 --output out.ci16").ok();
    assert_eq!(std::fs::read(sandbox.path("out.ci16")).unwrap(), [16384i16, -8192].map(i16::to_le_bytes).concat());
}

#[test]
fn faint_input_and_overflow_give_warnings() {
    let sandbox = with_small_design();
    sandbox.write("faint.csv", "1e-9,-8.9e-308\n".repeat(4));
    let output = sandbox.run("run tiny.toml --input faint.csv");
    output.says(0, &["below one LSB"]);
    assert_eq!(output.stdout, format!("re0,im0\n{}", "0,0\n".repeat(4)));
    sandbox.write("loud.csv", "0.9,0.9\n".repeat(4));
    let output = sandbox.run("run tiny.toml --input loud.csv --set formats.sample_sum=s1.7 --json");
    output.says(0, &["`sample_sum` overflowed 16 times"]);
    assert_eq!(output.json()["overflows"], serde_json::json!({ "sample_sum": 16 }));
}

#[test]
fn bad_samples_are_named_and_leave_earlier_output_whole() {
    let sandbox = with_small_design();
    sandbox.write("good.csv", "0.5,0\n".repeat(4));
    sandbox.run("run tiny.toml --input good.csv --output out.csv").ok();
    let before = sandbox.read("out.csv");
    for (text, parts) in [
        ("0.5,0\n".repeat(6), &["bad.csv:6", "cut short", "2 of 4"][..]),
        ("0.5,0\n".repeat(5) + "NaN,0\n", &["bad.csv:6"]),
        ("0.5,0,0,0\n".repeat(4), &["bad.csv"]),
        (String::new(), &["bad.csv"]),
    ] {
        sandbox.write("bad.csv", text);
        sandbox.run("run tiny.toml --input bad.csv --output out.csv").says(2, parts);
    }
    sandbox.run("run tiny.toml --input good.csv --gain nan --output out.csv").says(2, &["finite"]);
    sandbox.run("run tiny.toml --input good.csv --output ./good.csv").says(2, &["good.csv"]);
    assert_eq!((sandbox.read("out.csv"), sandbox.read("good.csv")), (before, "0.5,0\n".repeat(4)));
}

#[test]
fn only_ofdmgens_own_output_is_replaced_unless_forced() {
    let sandbox = with_small_design();
    sandbox.write("in.csv", "0.5,0\n".repeat(4));
    for (output, touched) in [("out.csv", "out.csv"), ("out.cf32", "out.cf32"), ("out.sigmf-meta", "out.sigmf-data")] {
        let command = format!("run tiny.toml --input in.csv --output {output}");
        sandbox.run(&command).ok();
        sandbox.run(&format!("{command} --gain 0.5")).ok();
        sandbox.write(touched, "mine");
        sandbox.run(&command).says(2, &[touched, "--force"]);
        assert_eq!(sandbox.read(touched), "mine");
        sandbox.run(&format!("{command} --force")).ok();
    }
    sandbox.run("run tiny.toml --input in.csv --output /dev/null").ok();
}
