//! `explore`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::sim::with_small_study;
use crate::with_small_design;

pub(crate) const QUICK: &str = "explore lab/study.toml --frames 400 --loss 0.5 --at ber=0.02 --json";

#[test]
fn a_study_gives_designs_that_meet_the_loss_and_a_killed_search_ends_alike() {
    let sandbox = with_small_study();
    let found = sandbox.run(&format!("{QUICK} -o whole --threads 1")).ok().json();
    assert!(found["loss_db"].as_f64().unwrap() <= 0.5 && found["total_bits"].as_u64().unwrap() < 80, "{found}");
    let info = sandbox.run("info whole/ls_estimator.toml --json").ok().json();
    let counted = info["signals"].as_array().unwrap().iter().filter(|signal| signal["name"] != "scale");
    assert_eq!(found["total_bits"], counted.map(|signal| signal["bits"].as_u64().unwrap()).sum::<u64>());
    sandbox.run("verify whole/ls_estimator.toml --sim icarus").ok();

    // `sim` has its own seed, and its own way to find a loss.
    let snr = found["operating_point"]["snr_db"].as_f64().unwrap();
    let sim = format!(
        "sim whole/study/study.toml --receivers float,fixed --seed 9 --frames 1500 --json --snr {snr},{}",
        snr + 0.6
    );
    let curves = sandbox.run(&sim).ok().json();
    let ber = |index: usize| curves["points"][index]["ber"].as_f64().unwrap();
    assert!((0.012..0.03).contains(&ber(0)) && ber(2) > ber(0) && ber(3) < ber(0), "{curves}");

    let line = format!("{QUICK} -o killed --threads 2");
    let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("measuring what")));
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    let resumed = sandbox.run(&line).ok();
    resumed.says(0, &["resuming with"]);
    assert_eq!(resumed.json(), found);
    assert_eq!(sandbox.read("killed/report.html"), sandbox.read("whole/report.html"));
}

#[test]
#[ignore = "slow; CI runs it"]
fn the_baseline_takes_more_frames_for_no_fewer_bits() {
    let line = "explore lab/study.toml --frames 200 --loss 0.5 --at mse=-15 --pin real --pin imag --json --method";
    let sandbox = with_small_study();
    let [joint, baseline] =
        ["joint", "one-at-a-time"].map(|method| sandbox.run(&format!("{line} {method}")).ok().json());
    let count = |found: &serde_json::Value, key: &str| found[key].as_u64().unwrap();
    assert!(count(&baseline, "frames") > 2 * count(&joint, "frames") && count(&baseline, "trials") > 40);
    assert!(count(&joint, "total_bits") <= count(&baseline, "total_bits"), "{joint}\n{baseline}");
    assert!([joint, baseline].iter().all(|found| (0.1..=0.5).contains(&found["loss_db"].as_f64().unwrap())));
}

#[test]
#[ignore = "slow; CI runs it"]
fn a_target_out_of_reach_names_the_signal_and_leaves_no_design() {
    let sandbox = with_small_design();
    sandbox.run("explore tiny.toml --sqnr 30 -o out").ok();
    assert!(sandbox.path("out/tiny.toml").exists());
    let missed = sandbox.run("explore tiny.toml --sqnr 60 --pin estimate=s2.20 --pin sample=6 -o out --json");
    missed.says(1, &["cannot be met", "pin on `sample`"]);
    assert_eq!(missed.json()["limiting_signal"], "sample");
    assert!(!sandbox.path("out/tiny.toml").exists() && sandbox.read("out/report.html").contains("cannot be met"));
    sandbox.run("explore tiny.toml --sqnr 350").says(1, &["limits it most"]);
    with_small_study()
        .run(&format!("{QUICK} --pin sample=10 --pin estimator.estimate=s2.1"))
        .says(1, &["pin on `estimate`"]);
}

#[test]
fn names_stay_text_in_the_report() {
    let sandbox = with_small_study();
    let study = "lab/<b>R&D \"é\".toml";
    fs::rename(sandbox.path("lab/study.toml"), sandbox.path(study)).unwrap();
    let mut line = Vec::from_iter(QUICK.split(' '));
    line[1] = study;
    line.extend(["-o", "out", "--set", "cores.estimator.name=../<script>x"]);
    sandbox.ofdmgen(&line).ok();
    let report = sandbox.read("out/report.html");
    assert!(report.contains("&#60;b&#62;R&#38;D &#34;é&#34;") && report.contains("../&#60;script&#62;x"));
    assert!(["<b>", "<script", "src=", "href=", "url("].iter().all(|markup| !report.contains(markup)));
    assert_eq!(report.matches("Histogram of").count(), 9);
    assert!(sandbox.path("out/____script_x.toml").exists());
}

#[test]
fn the_users_samples_set_the_ranges() {
    let sandbox = with_small_design();
    let row = |n: i32| format!("{},{}\n", 20.0 * f64::from(n * n).sin(), 20.0 * f64::from(3 * n * n).cos());
    sandbox.write("in.csv", (0..400).map(row).collect::<String>());
    let found =
        sandbox.run("explore tiny.toml --set params.rx=1 --sqnr 50 --input in.csv --gain 0.5 --json").ok().json();
    assert!(found["designs"][0]["signals"][0]["format"].as_str().unwrap().starts_with("s5."), "{found}");
    assert!(found["sqnr_db"].as_f64().unwrap() >= 50.0 && found["confirmation_frames"] == 100);
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = with_small_design();
    for (options, message) in [
        ("tiny.toml", "--sqnr 40"),
        ("tiny.toml --sqnr -3", "between 0 and"),
        ("tiny.toml --sqnr nan", "between 0 and"),
        ("tiny.toml --sqnr 30 --pin sampel", "`sample`"),
        ("tiny.toml --sqnr 30 --pin sample=99", "1 to 64"),
        ("tiny.toml --sqnr 30 --pin coefficient=60", "at most 48 bits"),
        ("tiny.toml --sqnr 30 -o .", "ofdmgen did not write it"),
        ("mimo-ls-2x2-epa --sqnr 30", "for a design"),
        ("mimo-ls-2x2-epa --loss 0", "above 0"),
        ("mimo-ls-2x2-epa --at fer=2", "FER cannot be 2"),
        ("mimo-ls-2x2-epa --at evm=2", "expected fer="),
        ("mimo-ls-2x2-epa --at mse=-200 --frames 200", "does not fall to -200"),
    ] {
        sandbox.run(&format!("explore {options}")).says(2, &[message]);
    }
}
