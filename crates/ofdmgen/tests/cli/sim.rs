//! `sim`, and the other commands on studies.

use std::fs;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use crate::sandbox::{Output, tree};
use crate::{Sandbox, ofdmgen};

const STUDY: &str = r#"version = 1
link = "mimo-ls"

[params]
symbols = 4

[cores]
estimator = "designs/small.toml"
"#;

/// A study of a few hundred bits a frame, away from the working directory.
pub(crate) fn with_small_study() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("lab/study.toml", STUDY);
    let design = "version = 1\ncore = 'ls-estimator'\nparams = { tx = 2, rx = 2, subcarriers = 48, taps = '-2..5' }";
    sandbox.write("lab/designs/small.toml", format!("{design}\nformats.sample = 's3.9'"));
    sandbox
}

fn sim(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.run(&format!("sim lab/study.toml --json {options}")).ok().json()
}

#[test]
fn the_table_csv_json_and_plots_tell_the_same() {
    let sandbox = Sandbox::new();
    let output =
        sandbox.run("sim mimo-ls-2x2-epa --snr -2:8:14 --frames 20 --receivers fixed,perfect --json -o out").ok();
    let points = output.json()["points"].as_array().unwrap().clone();
    assert_eq!(serde_json::from_str::<Value>(&sandbox.read("out/results.json")).unwrap(), output.json());
    let csv = sandbox.read("out/results.csv");
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((points.len(), rows.len()), (6, 7));
    for (index, (point, row)) in points.iter().zip(&rows[1..]).enumerate() {
        let expected = (["fixed", "perfect"][index / 3], [-2.0, 6.0, 14.0][index % 3], 20);
        assert_eq!(json!([point["receiver"], point["snr_db"], point["frames"]]), json!(expected));
        assert_eq!(point.get("mse_db").is_some(), index < 3);
        for key in ["fer", "ber", "mse_db"] {
            let cell = row[rows[0].iter().position(|name| *name == key).unwrap()];
            let [low, high] = [0, 1].map(|end| point[format!("{key}_interval")][end].as_f64());
            assert!(point[key].as_f64() == cell.parse().ok() && (low..=high).contains(&point[key].as_f64()), "{point}");
        }
    }
    assert!(points[0]["fer"].as_f64() > Some(0.8) && points[2]["fer"] == 0.0);
    let plot = sandbox.read("out/fer.svg");
    assert!(plot.contains(">perfect<") && plot.contains(">fixed<") && !plot.contains("NaN") && !plot.contains("inf"));

    // The folder's own copy of the study is the same study, so its work is reused.
    let again = sandbox.run("sim out/study/study.toml --snr -2:8:14 --frames 20 --receivers fixed,perfect -o out");
    again.says(0, &["resuming with 60 frames"]);
    assert!(again.stdout.contains(&format!("{:.2}", points[1]["mse_db"].as_f64().unwrap())), "{again:?}");
}

#[test]
fn threads_change_no_byte_and_the_seed_does() {
    let sandbox = with_small_study();
    let folder_of = |options: &str, folder: &str| {
        sim(&sandbox, &format!("--snr 0,8,30 --errors 10 --max-frames 150 {options} -o {folder}"));
        tree(&sandbox.path(folder))
    };
    let one = folder_of("--threads 1", "one");
    assert_eq!(folder_of("--threads 2", "two"), one);
    assert_eq!(folder_of("--threads 7", "seven"), one);
    assert_ne!(folder_of("--seed 2", "other"), one);
    let points = &serde_json::from_str::<Value>(&sandbox.read("one/results.json")).unwrap()["points"];
    assert_eq!([&points[0]["frames"], &points[2]["frames"]], [16, 150]);
}

#[test]
fn a_rerun_with_more_frames_or_points_adds_only_those() {
    let sandbox = with_small_study();
    let simulated = |options: &str| sim(&sandbox, &format!("{options} --timing"))["timing"]["frames"].clone();
    assert_eq!(simulated("--snr 4 --frames 30"), 30);
    assert_eq!(simulated("--snr 4 --frames 30 --set params.doppler=50"), 30);
    assert_eq!(simulated("--snr 4,8 --frames 50"), 70);
    assert_eq!(sim(&sandbox, "--snr 4,8 --frames 50"), sim(&sandbox, "--snr 4,8 --frames 50 -o fresh"));
    assert_eq!(simulated("--snr 4,8 --frames 50 --fresh"), 100);
}

/// Starts a run that would never end, and returns once it has saved some frames.
fn endless_run(sandbox: &Sandbox) -> Child {
    let args = ["sim", "lab/study.toml", "--snr", "6", "--frames", "1000000000", "--threads", "1", "--json"];
    let mut child = sandbox.command(&args).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    for _ in 0..3000 {
        if saved_frames(sandbox).is_some() {
            return child;
        }
        sleep(Duration::from_millis(20));
    }
    child.kill().unwrap();
    panic!("nothing was saved: {:?}", child.wait_with_output());
}

fn saved_frames(sandbox: &Sandbox) -> Option<u64> {
    let mut paths = fs::read_dir(sandbox.path("study-sim/checkpoints")).ok()?.flatten().map(|entry| entry.path());
    let checkpoint =
        fs::read(paths.find(|path| path.extension().is_some_and(|extension| extension == "json"))?).ok()?;
    serde_json::from_slice::<Value>(&checkpoint).unwrap()["entries"][0]["point"]["frames"]["end"].as_u64()
}

#[test]
fn a_killed_run_resumes_to_the_result_of_an_unbroken_one() {
    let sandbox = with_small_study();
    let mut child = endless_run(&sandbox);
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), None);
    let options = format!("--snr 6 --frames {}", saved_frames(&sandbox).unwrap() + 21);
    let resumed = sim(&sandbox, &format!("{options} --timing"));
    assert_eq!(resumed["timing"]["frames"], 21);
    assert_eq!(resumed["points"], sim(&sandbox, &format!("{options} -o unbroken"))["points"]);
}

#[test]
fn ctrl_c_reports_and_saves_the_work_so_far() {
    let sandbox = with_small_study();
    let child = endless_run(&sandbox);
    Output::of(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).ok();
    let output = child.wait_with_output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &report["complete"]), (Some(130), &json!(false)));
    assert_eq!(report["points"][0]["frames"].as_u64(), saved_frames(&sandbox));
    assert_eq!(sandbox.read("study-sim/results.csv").lines().count(), 4);
}

#[test]
fn every_listed_study_starts_a_file_that_runs() {
    let list = ofdmgen(&["list", "--json"]).ok().json();
    assert!(list["links"].as_array().unwrap().iter().any(|link| link["name"] == "mimo-ls"));
    let studies: Vec<_> =
        list["presets"].as_array().unwrap().iter().filter(|preset| preset["link"].is_string()).collect();
    assert!(studies.len() >= 5);
    for name in studies.iter().map(|preset| preset["name"].as_str().unwrap()) {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("init {name} -o mine.toml")).ok();
        let points =
            |study| sandbox.run(&format!("sim {study} --snr 8 --frames 1 --json")).ok().json()["points"].take();
        assert_eq!(points("mine.toml"), points(name));
    }
}

#[test]
fn bad_options_are_refused_before_anything_is_written() {
    let sandbox = with_small_study();
    for (options, parts) in [
        ("--snr 5:1:0", &["do not lead"][..]),
        ("--snr ten", &["first:step:last"]),
        ("--frames 0", &["--frames"]),
        ("--frames 5 --errors 5", &["cannot be used with"]),
        ("--threads 0", &["--threads"]),
        ("--receivers fixd", &["no receiver `fixd`", "nearest is `fixed`"]),
        ("--receivers float,float", &["twice"]),
        ("--set params.modulation=32qam", &["--set params.modulation=32qam", "16qam"]),
        ("--set params.doppler=1e9", &["`doppler` must be"]),
        ("--set params.delays_ns=[0,50]", &["powers_db"]),
        ("--set params.delays_ns=[0,50] --set params.powers_db=[0]", &["as many powers"]),
        ("--set params.carriers=1..5", &["48 subcarriers"]),
        ("--set params.code_rate=0.05", &["code_rate=0.05", "cannot hold"]),
        ("--set cores.estimator=ls-2x2-eta", &["nearest is `ls-2x2-e"]),
        ("--set cores.estimater.params.tx=1", &["no role `estimater`"]),
        ("--set cores.estimator.formats.sampel=s2.5", &["small.toml", "nearest is `sample`"]),
        ("--set cores.estimator.params.rx=5", &["study.toml:8", "2×5"]),
        ("-o lab/study.toml", &["lab/study.toml"]),
    ] {
        sandbox.run(&format!("sim lab/study.toml {options}")).says(2, parts);
    }
    assert!(!sandbox.path("study-sim").exists());
    sandbox.run("sim ls-2x2-epa").says(2, &["a design, not a study"]);
    sandbox.run("sim lab/designs/small.toml").says(2, &["small.toml:2", "a design, not a study"]);
    sandbox.run("info lab/study.toml").says(2, &["study.toml:2", "a study, not a design"]);
    sandbox.run("init mimo-ls-2x2-ep").says(2, &["nearest is `mimo-ls-2x2-epa`"]);
    sandbox.run("init mimo-ls-2x2-epa --set cores.estimator.params.tx=1").says(2, &["cores.estimator=FILE"]);
}

#[test]
fn a_bad_study_is_refused_with_its_line() {
    let sandbox = with_small_study();
    for (from, to, parts) in [
        ("symbols", "symbol", &["study.toml:5", "symbol = 4", "nearest is `symbols`"][..]),
        ("= 4", "= 2", &["study.toml:5", "from 4 to"]),
        ("mimo-ls", "mimo", &["study.toml:2", "nearest is `mimo-ls`"]),
        ("version = 1", "version = 2", &["study.toml:1", "newer"]),
        ("small.toml", "gone.toml", &["study.toml:8", "lab/designs/gone.toml"]),
        ("designs/small.toml", "vector-product-16", &["study.toml:8", "ls-estimator"]),
        ("estimator =", "# estimator =", &["`estimator` is missing"]),
        ("[cores]", "[sim]\nsnr = '1..5'\n[cores]", &["study.toml:8", "first:step:last"]),
    ] {
        sandbox.write("lab/study.toml", STUDY.replace(from, to));
        sandbox.run("sim lab/study.toml").says(2, parts);
    }
}

#[test]
fn a_users_file_is_not_replaced_and_no_work_is_begun() {
    let sandbox = with_small_study();
    sandbox.write("out/results.csv", "mine");
    sandbox.run("sim lab/study.toml --frames 1000000000 -o out").says(2, &["results.csv", "--force"]);
    assert_eq!(tree(&sandbox.path("out")).into_values().collect::<Vec<_>>(), ["mine"]);
}

#[test]
fn a_plot_places_its_samples_and_keeps_names_as_text() {
    let sandbox = Sandbox::new();
    let draw = |samples: Value| {
        let series = json!([{ "label": "<b>&\u{1}", "samples": samples }]);
        sandbox.write(
            "plot.json",
            json!({ "title": "</svg>", "x": {}, "y": { "log": true }, "series": series }).to_string(),
        );
        Output::of(sandbox.command(&["plot"]).stdin(fs::File::open(sandbox.path("plot.json")).unwrap())).ok().stdout
    };
    // The frame is 480 by 320, and zero breaks the line.
    let svg = draw(json!([{ "x": 0, "y": 1 }, { "x": 5, "y": 0.1 }, { "x": 7, "y": 0 }, { "x": 10, "y": 1e-4 }]));
    assert!(svg.contains("M0.0 0.0L240.0 80.0M480.0 320.0"), "{svg}");
    assert!(svg.contains("&#60;b&#62;&#38; <") && svg.contains("<title>&#60;/svg&#62;</title>"), "{svg}");
    for samples in [json!([]), json!([{ "x": 3, "y": 0 }]), json!([{ "x": 1e18, "y": 1e-300, "interval": [0, 1] }])] {
        let svg = draw(samples);
        assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    }
}
