//! The commands on systems, tags and further streams.

use serde_json::{Value, json};

use crate::{Sandbox, ofdmgen};

/// A frame with the tag 0 scales those after it. The others also leave as they are.
const SCALER: &str = r#"version = 1
core = "system"
name = "scaler"
outputs = { plain = "sort.1" }

[parts.sort]
core = "route"
params = { beats = 2, tags = [0, 1] }
formats = { sample = "s4.1" }

[parts.scale]
core = "matrix-vector"
from = "sort.1"
loads = { matrix = "sort.0" }
params = { rows = 1, columns = 1, beats = 2, pipeline = 1 }
formats = { sample = "s4.0" }
"#;

fn with_scaler() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("scaler.toml", SCALER);
    sandbox.write("in.csv", "1,0\n2,0\n2,0\n0,1\n3,0\n1.5,0\n-1,0\n0,2\n");
    sandbox
}

fn numbers(rows: &Value) -> Vec<f64> {
    rows.as_array().unwrap().iter().flat_map(|row| row.as_array().unwrap()).map(|x| x.as_f64().unwrap()).collect()
}

#[test]
fn every_engine_routes_by_the_same_tags() {
    let sandbox = with_scaler();
    for engine in ["model", "icarus", "ghdl", "float"] {
        let line = format!(
            "run scaler.toml -i in.csv --tags 1,0,1*2 --output-port plain={engine}.csv --engine {engine} --json"
        );
        let result = sandbox.run(&line).ok().json();
        // 1.5 is converted to 2, which floating point is not.
        let rounded = if engine == "float" { 1.5 } else { 2.0 };
        assert_eq!(
            numbers(&result["rows"]),
            [1.0, 0.0, 2.0, 0.0, 6.0, 0.0, 0.0, rounded, -2.0, 0.0, -2.0, 0.0],
            "{engine}"
        );
        assert_eq!(
            [&result["frames"], &result["output_frames"], &result["tags"]],
            [&json!(4), &json!(3), &json!([1, 1, 1])]
        );
        assert_eq!(sandbox.read(&format!("{engine}.csv")), "re0,im0\n1,0\n2,0\n3,0\n1.5,0\n-1,0\n0,2\n");
    }
    sandbox.write("tags.csv", "1\n0\n1\n1\n");
    sandbox.run("verify scaler.toml -i in.csv --tags tags.csv --sim icarus").ok();
}

#[test]
fn a_trace_has_every_port_wire_and_signal() {
    let sandbox = with_scaler();
    let output = sandbox.run("run scaler.toml -i in.csv --tags 1,0,1,1 --trace t").ok().stdout;
    assert_eq!(sandbox.read("t/wires/sort.csv"), "re0,im0\n2,0\n0,1\n");
    assert_eq!([sandbox.read("t/wires/scale.csv"), sandbox.read("t/ports/m_axis.csv")], [output.as_str(); 2]);
    assert_eq!(sandbox.read("t/signals/scale_sample.csv").lines().nth(7), Some("2"));
    let info = sandbox.run("info scaler.toml --json").ok().json();
    for signal in info["signals"].as_array().unwrap().iter().skip(1) {
        assert!(sandbox.read(&format!("t/signals/{}.csv", signal["name"].as_str().unwrap())).lines().count() > 6);
    }

    sandbox.write("t/wires/sort.csv", "mine");
    sandbox.run("run scaler.toml -i in.csv --trace t").says(2, &["sort.csv", "--force"]);
    sandbox.run("run scaler.toml -i in.csv --trace t --engine ghdl").says(2, &["--trace needs"]);
}

#[test]
fn info_and_the_data_sheet_show_parts_conversions_and_the_limit() {
    let sandbox = with_scaler();
    let info = sandbox.run("info scaler.toml --json").ok().json();
    assert_eq!(info["conversions"], json!([{ "wire": "sort.1", "reader": "scale", "from": "s4.1", "to": "s4.0" }]));
    assert!(sandbox.run("info scaler.toml").ok().stdout.contains("sort.1 -> scale  s4.1 to s4.0"));
    sandbox.run("generate scaler.toml").ok();
    let sheet = sandbox.read("scaler/README.md");
    assert!(sheet.contains("```mermaid") && sheet.contains("u_sort -.->|\"out0: matrix: 2 × s4.1"), "{sheet}");

    let speed = |pattern: &str| {
        let info =
            ofdmgen(&["info", "pilot-receiver-64", "--set", &format!("parts.sort.params.pattern={pattern}"), "--json"])
                .ok()
                .json();
        ["limiting_part", "interval_cycles", "beats_per_cycle"].map(|key| info[key].clone())
    };
    assert_eq!(speed("0, 1*7"), [json!("front_prefix"), json!(80), json!(1.0)]);
    // Eight passes over 52 carriers, for every two symbols.
    assert_eq!(speed("0, 1"), [json!("estimate"), json!(208), json!(160.0 / 416.0)]);
}

#[test]
fn a_starter_file_builds_its_preset() {
    let sandbox = Sandbox::new();
    sandbox.run("init front-end-64 -o mine.toml").ok();
    assert_eq!(sandbox.run("info mine.toml").ok().stdout, sandbox.run("info front-end-64").ok().stdout);
    sandbox.run("init pilot-receiver-64 -o receiver.toml").ok();
    assert_eq!(sandbox.run("info receiver.toml").ok().stdout, sandbox.run("info pilot-receiver-64").ok().stdout);
}

#[test]
fn frames_may_have_any_length_and_any_core_a_tag() {
    let sandbox = with_scaler();
    let result = sandbox.run("run fifo-500 -i in.csv --gain 1/4 --frame-lengths 3,1 --json").ok().json();
    assert_eq!(result["frame_lengths"], json!([3, 1, 3, 1]));
    sandbox.run("run reframe-80 --set params.size=5 -i in.csv --gain 1/4").says(0, &["give no output"]);
    let line = "run fft-64 --set params.size=8 --set tag_bits=5 -i in.csv --gain 1/4 --tags 21 --engine icarus --json";
    assert_eq!(sandbox.run(line).ok().json()["tags"], json!([21]));
}

#[test]
fn streams_that_do_not_fit_the_design_are_refused() {
    let sandbox = with_scaler();
    sandbox.write("three.csv", "1\n0\n1\n");
    for (options, cause) in [
        ("scaler.toml --tags 2", "not a whole number from 0 to 1"),
        ("scaler.toml --tags three.csv", "it has 3 rows, but the input has more frames"),
        ("scaler.toml --tags tags.csv", "this is no file"),
        ("scaler.toml --frame-lengths 3", "takes frames of 2 rows"),
        ("scaler.toml --output-port plan=x.csv", "nearest is `plain`"),
        ("scaler.toml --output-port plain=in.csv", "would replace a file that this run reads"),
        ("fft-64 --tags 1", "tag_bits"),
        ("join-2", "--load in1=FILE"),
    ] {
        sandbox.run(&format!("run {options} -i in.csv")).says(2, &[cause]);
    }
    sandbox.run("info scaler.toml --set parts.s_axis.core=fifo").says(2, &["rename a part"]);
}

#[test]
fn a_header_that_is_not_understood_in_a_designs_own_file_is_said() {
    let sandbox = crate::with_small_design();
    sandbox.write("pilots.csv", format!("left,right\n{}", "1,0\n".repeat(4)));
    sandbox.run("info tiny.toml --set params.tx=1 --set params.pilots=pilots.csv").says(0, &["pilots.csv", "left"]);
}
