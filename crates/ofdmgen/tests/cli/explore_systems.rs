//! `explore` on systems and glue, and on the wires of a study.

use ofdmgen_cores::Core;
use ofdmgen_explore::Family;
use ofdmgen_fixed::Format;
use ofdmgen_model::Design;
use serde_json::Value;

use crate::sandbox::Sandbox;

const FRONT: &str = r#"version = 1
core = "system"

[parts.prefix]
design = "cp-combiner-64"
params = { size = 8, prefix = "4, 2" }

[parts.transform]
core = "fft"
params = { size = 8 }
formats = { sample = "s2.9", result = "s5.8" }
"#;

/// Symbols with the tag 0 are pilots, whose estimate is a further output.
const RECEIVER: &str = r#"version = 1
core = "system"
name = "rx"
outputs = { taps = "estimate" }

[parts.front]
design = "front.toml"

[parts.sort]
core = "route"
params = { tags = [0, 1] }

[parts.estimate]
core = "ls-estimator"
from = "sort.0"
params = { subcarriers = 8, taps = "0..1", multipliers = 4 }

[parts.pad]
core = "pick"
params = { size = 8 }

[parts.equalize]
core = "equalizer"
from = "sort.1"
loads = { channel = "pad" }
params = { carriers = 8, method = "mmse", multipliers = 4 }
"#;

/// Rows of noise, which grows louder.
fn samples(rows: usize) -> String {
    let row = |n: usize| {
        let level = 0.2 + 0.4 * n as f64 / rows as f64;
        format!("{},{}\n", level * ((n * n) as f64).sin(), level * ((3 * n * n) as f64).cos())
    };
    (0..rows).map(row).collect()
}

/// The complex values of a CSV file, and its real ones. Each are one signal.
fn signals(csv: &str) -> [Vec<f64>; 2] {
    let (header, rows) = csv.split_once('\n').unwrap();
    let is_real = |name: &str| !name.ends_with(|last: char| last.is_ascii_digit());
    let mut signals = [Vec::new(), Vec::new()];
    for (name, cell) in rows.lines().flat_map(|row| header.split(',').zip(row.split(','))) {
        signals[usize::from(is_real(name))].push(cell.parse().unwrap());
    }
    signals
}

/// The lowest SQNR that `run` gives for any signal of `m_axis` or of the further output `port`.
fn sqnr_of_run(sandbox: &Sandbox, line: &str, port: &str) -> f64 {
    for engine in ["model", "float"] {
        sandbox.run(&format!("run {line} --engine {engine} -o {engine}0.csv --output-port {port}={engine}1.csv")).ok();
    }
    let energy = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
    let mut lowest = f64::INFINITY;
    for stream in 0..2 {
        let [fixed, float] = ["model", "float"].map(|engine| signals(&sandbox.read(&format!("{engine}{stream}.csv"))));
        assert!(!float[0].is_empty() && fixed[0].len() == float[0].len());
        for (fixed, float) in fixed.iter().zip(&float).filter(|(_, float)| !float.is_empty()) {
            let errors = Vec::from_iter(fixed.iter().zip(float).map(|(a, b)| a - b));
            lowest = lowest.min(10.0 * (energy(float) / energy(&errors)).log10());
        }
    }
    lowest
}

/// What `results.json` says of a signal, if the design in `role` has it.
fn signal<'a>(found: &'a Value, role: &str, name: &str) -> Option<&'a Value> {
    let design = found["designs"].as_array().unwrap().iter().find(|design| design["role"] == role).unwrap();
    design["signals"].as_array().unwrap().iter().find(|signal| signal["name"] == name)
}

#[test]
#[ignore = "slow; CI runs it"]
fn a_nested_system_with_tags_gives_the_reported_sqnr_when_it_is_run() {
    let sandbox = Sandbox::new();
    sandbox.write("front.toml", FRONT);
    sandbox.write("rx.toml", RECEIVER);
    sandbox.write("noise.csv", "0.05\n");
    sandbox.write("in.csv", samples(22 * 8));
    let input = "--input in.csv --tags 1,0,1*3 --load equalize_noise=noise.csv";
    let explored =
        sandbox.run(&format!("explore rx.toml --sqnr 30 {input} --pin front.prefix.sample=12 -o out --json"));
    explored.says(0, &["`front_transform_sample` now follows its wire"]);
    let found = explored.json();
    let reported = found["sqnr_db"].as_f64().unwrap();
    assert!((30.0..33.0).contains(&reported) && found["input"]["frames"] == 16, "{found}");
    assert_eq!(signal(&found, "system", "front_prefix_sample").unwrap()["bits"], 12);

    // The result stands alone.
    std::fs::remove_file(sandbox.path("front.toml")).unwrap();
    assert!(sandbox.path("out/rx-estimate_pilots.csv").exists());
    assert!((sqnr_of_run(&sandbox, &format!("out/rx.toml {input}"), "taps") - reported).abs() < 1e-6);
    let info = sandbox.run("info out/rx.toml --json").ok().json();
    let formats = |signals: &Value| {
        Vec::from_iter(
            signals.as_array().unwrap().iter().map(|signal| format!("{} {}", signal["name"], signal["format"])),
        )
    };
    assert_eq!(formats(&info["signals"]), formats(&found["designs"][0]["signals"]));
    assert!(signal(&found, "system", "front_transform_sample").is_none());
}

#[test]
fn glue_is_judged_on_every_stream_and_names_frames_by_their_input_number() {
    let sandbox = Sandbox::new();
    sandbox.write("sort.toml", "version = 1\ncore = 'route'\nparams = { beats = 'any', tags = [0, 1] }");
    // Frames have 3 and 5 rows in turn. Those of 5 go to the further output, and are quiet: frame 4001 most of all.
    let row = |n: usize| {
        let level = match n % 8 {
            0..3 => 0.9,
            _ if n / 8 == 2000 => 1e-4,
            _ => 0.01,
        };
        format!("{},{}\n", level * ((n * n) as f64).sin(), level * (n as f64).cos())
    };
    sandbox.write("in.csv", (0..8 * 2500).map(row).collect::<String>());
    let input = "--input in.csv --tags 0,1 --frame-lengths 3,5";
    let found = sandbox.run(&format!("explore sort.toml --sqnr 30 {input} -o out --json")).ok().json();
    assert!(found["input"]["frames"] == 5000 && found["input"]["worst_frame"]["index"] == 4001, "{found}");
    let measured = sqnr_of_run(&sandbox, &format!("out/route.toml {input}"), "out1");
    assert!((30.0..36.1).contains(&measured) && (measured - found["sqnr_db"].as_f64().unwrap()).abs() < 1e-6);
    // Other tags are another exploration, which must not resume this one.
    let other = sandbox.run("explore sort.toml --sqnr 30 --input in.csv --frame-lengths 3,5 -o out --json").ok();
    assert!(!other.stderr.contains("resuming") && other.json()["total_bits"].as_u64() < found["total_bits"].as_u64());
}

#[test]
fn generated_stimulus_serves_glue_whose_first_frame_gives_nothing() {
    let sandbox = Sandbox::new();
    for design in ["reframe-80", "route-tags --set params.beats=4", "join-2 --cost fpga"] {
        let found = sandbox.run(&format!("explore {design} --sqnr 30 --json")).ok().json();
        let sqnr_db = found["sqnr_db"].as_f64().unwrap();
        assert!((30.0..36.1).contains(&sqnr_db) && found["total_bits"].as_u64().unwrap() < 9, "{found}");
    }
}

#[test]
#[ignore = "slow; CI runs it"]
fn the_area_of_a_system_is_that_of_its_hardware() {
    let sandbox = Sandbox::new();
    let parts = "parts.mean = { core = 'vector-product', params.length = 2 }\nparts.queue = { core = 'fifo' }";
    sandbox.write("mean.toml", format!("version = 1\ncore = 'system'\n{parts}"));
    let pins = "--pin mean.real --pin mean.imag --pin mean.accumulator --set parts.mean.params.multipliers=4";
    let found = sandbox.run(&format!("explore mean.toml --sqnr 20 {pins} --target ecp5 -o out --json")).ok().json();
    let core = Core::new(&Design::read(&sandbox.path("out/system.toml")).unwrap()).unwrap();
    let ecp5 = Family::ALL.into_iter().find(|family| family.name() == "ecp5").unwrap();
    assert!((found["cost"].as_f64().unwrap() - ecp5.estimate(&core.resources()).area).abs() < 1.0, "{found}");
    assert!(found["total_bits"].as_u64() < found["given_bits"].as_u64());
}

#[test]
fn a_pin_on_a_fed_input_keeps_its_conversion_or_holds_its_wire() {
    let sandbox = Sandbox::new();
    sandbox.write("front.toml", FRONT);
    sandbox.write("in.csv", samples(22 * 10));
    let explore = |options: &str| sandbox.run(&format!("explore front.toml --sqnr 30 --input in.csv --json {options}"));
    let kept = explore("--pin transform.sample").ok().json();
    assert_eq!(signal(&kept, "system", "transform_sample").unwrap()["format"], "s2.9");

    let held = explore("--pin transform.sample=13").ok().json();
    assert!(signal(&held, "system", "transform_sample").is_none() && held["given_bits"] == kept["given_bits"]);
    assert_eq!(signal(&held, "system", "prefix_combined").unwrap()["bits"], 13);
    explore("--pin transform.sample=13 --pin prefix.combined=12").says(2, &["pinned otherwise at `prefix_combined`"]);
    explore("--pin transform.sampel").says(2, &["`transform_sample`"]);
}

const SHORT_STUDY: &str = "explore cp-siso --frames 200 --loss 1 --at ber=0.05 --json";

/// The integer and the fraction bits that a study's result has for a signal.
fn bits_of(found: &Value, role: &str, name: &str) -> [i32; 2] {
    let format: Format = signal(found, role, name).unwrap()["format"].as_str().unwrap().parse().unwrap();
    [format.int_bits(), format.frac_bits()]
}

#[test]
fn the_cores_of_a_study_can_be_wired_together() {
    for options in ["--seed 1", "--seed 2 --pin fft.sample=11", "--seed 3 --ranges worst-case"] {
        let found = Sandbox::new().run(&format!("{SHORT_STUDY} {options}")).ok().json();
        assert_eq!(bits_of(&found, "combiner", "combined"), bits_of(&found, "fft", "sample"), "{options}");
        // The link divides the transform by √64.
        let [int_bits, frac_bits] = bits_of(&found, "fft", "result");
        assert_eq!([int_bits - 3, frac_bits + 3], bits_of(&found, "equalizer", "sample"), "{options}");

        let input = signal(&found, "fft", "sample").unwrap();
        assert!(input["follows"] == "combiner.combined" && input["counted"] == false, "{input}");
        assert_eq!(input["pinned"] == true && input["bits"] == 11, options.contains("--pin"));
        let signals =
            found["designs"].as_array().unwrap().iter().flat_map(|design| design["signals"].as_array().unwrap());
        let own_bits =
            signals.filter(|signal| signal["follows"].is_null()).map(|signal| signal["bits"].as_u64().unwrap());
        assert_eq!(found["total_bits"], own_bits.sum::<u64>());
    }
}

#[test]
fn a_pinned_format_crosses_a_shift_and_pins_that_disagree_keep_a_conversion() {
    let pins = "--pin equalizer.sample=s3.9 --pin combiner.combined=s3.10 --pin fft.sample=s3.9";
    let explored = Sandbox::new().run(&format!("{SHORT_STUDY} {pins}"));
    explored.says(0, &["`combiner.combined` needs a conversion on its way to `fft.sample`"]);
    let found = explored.json();
    assert_eq!(bits_of(&found, "fft", "result"), [6, 6]);
    assert_eq!([bits_of(&found, "combiner", "combined"), bits_of(&found, "fft", "sample")], [[3, 10], [3, 9]]);
}
