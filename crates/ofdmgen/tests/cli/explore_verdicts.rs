//! What `explore` may claim, and what it must admit.

use std::f64::consts::TAU;
use std::fs::File;

use num_complex::Complex64;
use serde_json::{Value, json};

use crate::Sandbox;
use crate::explore::QUICK;
use crate::sandbox::Output;
use crate::sim::with_small_study;

/// Noise-like samples whose parts reach `level` of their frame.
fn samples(frames: usize, length: usize, level: impl Fn(usize) -> f64) -> Vec<Complex64> {
    let part = |n: usize, step: f64| 2.0 * ((n * n % 1_000_003) as f64 * step).fract() - 1.0;
    let sample = |n: usize| Complex64::new(part(n, 0.754_877), part(n, 0.569_840)) * level(n / length);
    // As the file will hold them.
    (0..frames * length).map(sample).map(|z| Complex64::new((z.re as f32).into(), (z.im as f32).into())).collect()
}

fn cf32(samples: &[Complex64]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(8 * samples.len());
    for z in samples {
        bytes.extend_from_slice(&(z.re as f32).to_le_bytes());
        bytes.extend_from_slice(&(z.im as f32).to_le_bytes());
    }
    bytes
}

fn with_fft(size: usize, input: &[Complex64]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("dft.toml", format!("version = 1\ncore = 'fft'\nname = 'dft'\nparams.size = {size}"));
    sandbox.write("in.cf32", cf32(input));
    sandbox
}

/// Each frame's energy and noise: what `run` gives with the found design, against the sum that defines the transform.
fn energies(sandbox: &Sandbox, size: usize, input: &[Complex64]) -> Vec<[f64; 2]> {
    let text = sandbox.run("run found/dft.toml --input in.cf32").ok().stdout;
    let row = |line: &str| {
        let (re, im) = line.split_once(',')?;
        Some(Complex64::new(re.parse().ok()?, im.parse().ok()?))
    };
    let output = Vec::from_iter(text.lines().filter_map(row));
    assert_eq!(output.len(), input.len());
    let frame = |(input, output): (&[Complex64], &[Complex64])| {
        output.iter().enumerate().fold([0.0; 2], |[energy, noise], (bin, found)| {
            let term = |(n, x): (usize, &Complex64)| x * Complex64::cis(-TAU * (n * bin) as f64 / size as f64);
            let exact: Complex64 = input.iter().enumerate().map(term).sum();
            [energy + exact.norm_sqr(), noise + (found - exact).norm_sqr()]
        })
    };
    input.chunks(size).zip(output.chunks(size)).map(frame).collect()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_target_holds_over_a_file_with_one_loud_frame() {
    let input = samples(600, 16, |frame| if frame == 200 { 0.6 } else { 0.05 });
    let sandbox = with_fft(16, &input);
    let found = sandbox.run("explore dft.toml --sqnr 40 --input in.cf32 -o found --threads 1 --json").ok().json();
    let frames = energies(&sandbox, 16, &input);
    let total = |side: usize| frames.iter().map(|frame| frame[side]).sum::<f64>();
    let sqnr = 10.0 * (total(0) / total(1)).log10();
    assert!(sqnr >= 40.0 && (sqnr - number(&found["sqnr_db"])).abs() < 1e-6, "{sqnr}: {found}");
    assert_eq!(json!([found["met"], found["verdict"], found["input"]["frames"]]), json!([true, "met", 600]));

    let own = |index: usize| 10.0 * (frames[index][0] / frames[index][1]).log10();
    let worst = (0..600).min_by(|a, b| own(*a).total_cmp(&own(*b))).unwrap();
    let noisiest = (0..600).max_by(|a, b| frames[*a][1].total_cmp(&frames[*b][1])).unwrap();
    let check = &found["input"];
    assert_eq!(json!([check["worst_frame"]["index"], check["noisiest_frame"]["index"]]), json!([worst, noisiest]));
    assert!((number(&check["worst_frame"]["sqnr_db"]) - own(worst)).abs() < 1e-6);
    assert_eq!(check["frames_below_target"], (0..600).filter(|index| own(*index) < 40.0).count());
    let words = format!("{worst}, at {:.1} dB", own(worst));
    assert!(sandbox.read("found/report.html").contains(&words));
    assert!(sandbox.run("explore dft.toml --sqnr 40 --input in.cf32 -o found").ok().stdout.contains(&words));

    let line = "explore dft.toml --sqnr 40 --input - --input-format cf32 -o piped --threads 3 --json";
    let mut piped = sandbox.command(&Vec::from_iter(line.split(' ')));
    assert_eq!(Output::of(piped.stdin(File::open(sandbox.path("in.cf32")).unwrap())).ok().json(), found);
}

#[test]
fn the_last_frame_of_a_long_file_counts() {
    // Over four million numbers, most of them a repeat.
    let quiet = cf32(&samples(1, 4096, |_| 0.01));
    let sandbox = Sandbox::new();
    sandbox.write("in.cf32", [quiet.repeat(520), cf32(&samples(1, 2 * 64, |_| 20.0))].concat());
    sandbox.write("dot.toml", "version = 1\ncore = 'vector-product'\nparams = { length = 64, multipliers = 4 }");
    let found = sandbox.run("explore dot.toml --sqnr 30 --input in.cf32 --json").ok().json();
    assert_eq!(found["input"]["frames"], 520 * 32 + 1);
    assert!(number(&found["sqnr_db"]) >= 30.0 && found["input"]["overflows"] == json!([]), "{found}");
    let sample = found["designs"][0]["signals"][0]["format"].as_str().unwrap();
    assert!(sample.starts_with("s6.") || sample.starts_with("s7."), "{found}");
}

#[test]
fn every_overflow_is_shown_whether_or_not_the_target_is_met() {
    let mut input = samples(300, 8, |_| 0.5);
    input[8 * 17].re = 1.5;
    input[8 * 299 + 3] = Complex64::new(-1.5, 1.5);
    let sandbox = with_fft(8, &input);
    for (target, status, verdict) in [(20, 0, "met"), (40, 1, "missed")] {
        let line = format!("explore dft.toml --sqnr {target} --input in.cf32 --pin sample=s1.11 -o found");
        let output = sandbox.run(&line);
        output.says(status, &[]);
        assert!(output.stdout.contains("`sample`: 3 values, in frames 17, 299"), "{output:?}");
        assert!(sandbox.read("found/report.html").contains("<td>17, 299</td>"));
        let found: Value = serde_json::from_str(&sandbox.read("found/results.json")).unwrap();
        let clipped = json!({ "signal": "sample", "count": 3, "frames": 2, "first_frames": [17, 299] });
        assert_eq!(json!([found["verdict"], found["input"]["overflows"][0]]), json!([verdict, clipped]));
        assert_eq!(found["input"]["noisiest_frame"]["index"], 299);
        assert_eq!(sandbox.path("found/dft.toml").exists(), status == 0);
    }
}

#[test]
#[ignore = "slow; CI runs it"]
fn too_few_frames_are_named_and_never_make_a_good_design_dearer() {
    let sandbox = with_small_study();
    let lean = sandbox.run(&format!("{QUICK} -o lean")).ok().json();
    assert!(lean["verdict"] == "met" && number(&lean["loss_db_interval"][1]) <= 0.5, "{lean}");
    for seed in 1..=2 {
        let line = format!("explore lean/study/study.toml --frames 200 --loss 0.5 --at ber=0.02 --seed {seed} --json");
        let found = sandbox.run(&line).json();
        assert!(number(&found["total_bits"]) <= number(&lean["total_bits"]), "{found}");
    }
    let output = sandbox.run("explore lab/study.toml --frames 200 --loss 0.05 --at fer=0.1 --json");
    let found = output.json();
    output.says(i32::from(found["verdict"] != "met"), &["200 frames are too few", "take --frames"]);
    assert!(found["frames_too_few"] == true && number(&found["frames_needed"]) >= 800.0, "{found}");
    assert!(number(&found["total_bits"]) <= number(&found["given_bits"]), "{found}");
}

#[test]
fn an_open_verdict_takes_more_frames_and_then_says_so() {
    let sandbox = with_small_study();
    let signals =
        "sample coefficient coefficient_sum sample_sum cross_product sum_product real imag accumulator estimate";
    let pins = String::from_iter(signals.split(' ').map(|signal| format!(" --pin {signal}")));
    let output = sandbox.run(&format!("explore lab/study.toml --frames 200 --loss 0.001 -o out --json{pins}"));
    output.says(1, &["undecided after 1600 frames", "too few"]);
    let found = output.json();
    let claims = json!([found["verdict"], found["met"], found["limiting_signal"], found["confidence"]]);
    assert_eq!(claims, json!(["undecided", false, null, 0.95]));
    let looks = Value::from_iter(found["confirmations"].as_array().unwrap().iter().map(|look| look["frames"].clone()));
    assert_eq!(looks, json!([200, 400, 800, 1600]));
    assert!(number(&found["loss_db_interval"][0]) < 0.001 && number(&found["loss_db_interval"][1]) > 0.001);
    assert!(!sandbox.path("out/ls_estimator.toml").exists() && sandbox.read("out/report.html").contains("undecided"));
}

#[test]
fn a_key_that_fixed_cannot_follow_is_refused() {
    let sandbox = Sandbox::new();
    for (study, setting, help) in [
        ("prp-64qam-receiver", "decoder=sova", "bcjr"),
        ("prp-64qam-mmse", "feedback=hard", "bitwise"),
        ("array-8", "csi=perfect", "always estimates"),
        ("array-8", "threshold=0.5", "cores.receiver.params.threshold"),
        ("array-8", "rounds=[100,100]", "cores.receiver.params.rounds"),
        ("array-8", "start=100", "cores.receiver.params.start"),
        ("array-8", "loading=0.1", "cores.receiver.params.loading"),
        ("array-8-tuned", "regularization=10", "no such setting"),
    ] {
        let key = format!("cannot follow this `{}`", setting.split_once('=').unwrap().0);
        sandbox.run(&format!("explore {study} --set params.{setting} -o out")).says(2, &[&key, help]);
        assert!(!sandbox.path("out").exists());
    }
    let sim = "sim prp-64qam --set params.equalizer=mmse --snr 16 --frames 1 --json --receivers";
    for (receivers, reference) in [("iterative,fixed", "iterative"), ("iterative,float,fixed", "float")] {
        assert_eq!(sandbox.run(&format!("{sim} {receivers}")).ok().json()["operating_point"]["reference"], reference);
    }
}
