//! `--load`, real columns and status flags.

use serde_json::json;

use crate::Sandbox;

/// An equaliser for two carriers, and three frames for it.
fn equalizer() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("eq.toml", "version = 1\ncore = \"equalizer\"\n[params]\ncarriers = 2\nmethod = \"mmse\"\n");
    sandbox.write("in.csv", "0.5,0.25\n-0.5,0\n".repeat(3));
    sandbox.write("one.csv", "0,0.5\n0,0\n");
    sandbox.write("each.csv", "0.5,0\n0.5,0\n0.0625,0\n1,0\n1,0\n1,0\n");
    sandbox
}

#[test]
fn a_load_serves_all_frames_and_defaults_to_its_value_after_reset() {
    let sandbox = equalizer();
    sandbox.write("noise.csv", "noise\n0.25\n");
    for (options, rows) in [
        ("", "0.5,0.25,1\n-0.5,0,1\n"),
        (" --load channel=one.csv", "0.5,-1,0.25\n0,0,0\n"),
        (" --load channel=one.csv --gain 0.5", "0.25,-0.5,0.25\n0,0,0\n"),
        (" --load channel=one.csv --load noise=noise.csv", "0.25,-0.5,0.25\n0,0,0\n"),
    ] {
        for engine in ["model", "float"] {
            let output = sandbox.run(&format!("run eq.toml -i in.csv --engine {engine}{options}")).ok();
            assert_eq!((output.stdout, output.stderr), (format!("re0,im0,power\n{}", rows.repeat(3)), String::new()));
        }
    }
}

#[test]
fn every_engine_takes_a_load_for_each_frame_and_reports_flags() {
    let sandbox = equalizer();
    let run = |engine| sandbox.run(&format!("run eq.toml -i in.csv --load channel=each.csv --json --engine {engine}"));
    let model = run("model").json();
    assert_eq!((&model["rows"][0], &model["rows"][4]), (&json!([1, 0.5, 0.25]), &json!([0.5, 0.25, 1])));
    for engine in ["model", "icarus", "ghdl"] {
        let output = run(engine);
        output.says(0, &["`overflow` was raised in 1 of 3 frames, first in frame 1"]);
        assert_eq!((&output.json()["rows"], &output.json()["flags"]), (&model["rows"], &json!({ "overflow": [1] })));
    }
    sandbox.run("verify eq.toml --sim icarus -i in.csv --load channel=each.csv").ok();
    sandbox.run("vectors eq.toml -o out -i in.csv --load channel=one.csv").ok();
    assert_eq!(sandbox.read("out/vectors/load_channel.hex"), "00000000 20000000\n00000000 00000000\n");
}

#[test]
fn bad_loads_are_refused_and_nothing_is_written() {
    let sandbox = equalizer();
    for (name, rows) in [("two", 4), ("four", 8), ("short", 1)] {
        sandbox.write(&format!("{name}.csv"), "1,0\n".repeat(rows));
    }
    for (options, parts) in [
        ("--load channel=two.csv", &["two.csv", "fewer loads than frames"]),
        ("--load channel=four.csv", &["four.csv", "more loads than frames"]),
        ("--load channel=short.csv", &["short.csv", "1 of 2 rows"]),
        ("--load noise=each.csv", &["each.csv", "1 real column"]),
        ("--load chanel=one.csv", &["no load `chanel`", "the nearest is `channel`"]),
        ("--load channel=one.csv --load channel=each.csv", &["each.csv", "given twice"]),
        ("--load one.csv", &["--load", "ROLE=FILE"]),
    ] {
        sandbox.run(&format!("run eq.toml -i in.csv -o out.csv {options}")).says(2, parts);
        assert!(!sandbox.path("out.csv").exists());
    }
    sandbox.run("run eq.toml -i in.csv -o one.csv --load channel=one.csv").says(2, &["would replace"]);
}

#[test]
fn real_columns_go_to_numpy_but_not_to_complex_files() {
    let sandbox = equalizer();
    sandbox.run("run eq.toml -i in.csv -o out.cf32").says(2, &["out.cf32", ".csv or .npy"]);
    sandbox.run("run eq.toml -i in.csv -o out.npy").ok();
    let table =
        ofdmgen_samples::read_real_table(&sandbox.path("out.npy"), &["re0", "im0", "power"], &Default::default())
            .unwrap();
    assert_eq!(table, [0.5, 0.25, 1.0, -0.5, 0.0, 1.0].repeat(3));
}

#[test]
fn advice_on_a_table_names_no_flag_that_does_not_apply_to_it() {
    let sandbox = crate::with_small_design();
    sandbox.write("numbered.csv", "0,1\n0.5,0.25\n0.5,-0.25\n0.25,0.5\n0.5,0.5\n");
    sandbox.write("in.csv", "0.5,0.25\n".repeat(4));
    let equalizer = "run equalizer-64-zf --set params.carriers=4 --input";
    sandbox.run(&format!("{equalizer} numbered.csv")).says(2, &["give --header"]);
    for line in [
        &format!("{equalizer} in.csv --load channel=numbered.csv"),
        "info tiny.toml --set params.tx=1 --set params.pilots=numbered.csv",
        "sim prp-64qam --set params.postfix=numbered.csv",
    ] {
        sandbox.run(line).says(2, &["numbered.csv:1", "that pandas writes; name the columns"]);
    }
}
