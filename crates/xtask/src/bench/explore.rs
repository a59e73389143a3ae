//! Word-length search: the paper's configurations, the paper's method, and the FPGA estimate against synthesis.

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::curves::fresh;
use super::synthesis::number;
use super::{publish, table};
use crate::install;
use crate::shell::{Ofdmgen, target};

const PAGE: &str = "docs/explore.md";
const CONFIGURATIONS: [&str; 4] = ["2x2-epa", "4x4-epa", "2x2-etu", "4x4-etu"];

fn folder(configuration: &str, method: &str) -> String {
    target().join(format!("explore/{configuration}-{method}")).to_string_lossy().into_owned()
}

fn explore(ofdmgen: &Ofdmgen, configuration: &str, method: &str) -> Result<Value> {
    let (study, folder) = (format!("mimo-ls-{configuration}"), folder(configuration, method));
    ofdmgen.json(&Vec::from_iter(["explore", &study, "--method", method, "-o", &folder].into_iter().chain(fresh())))
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn loss(found: &Value) -> Result<String> {
    let end = |side: usize| found["loss_db_interval"][side].as_f64().context("there is no interval");
    Ok(format!("{:.3} ({:.3} to {:.3})", number(found, "loss_db")?, end(0)?, end(1)?))
}

pub(super) fn paper() -> Result<()> {
    install::debian(&["iverilog"])?;
    let ofdmgen = Ofdmgen::build(true)?;
    let found = CONFIGURATIONS.iter().map(|name| explore(&ofdmgen, name, "joint")).collect::<Result<Vec<_>>>()?;
    let mut rows = Vec::new();
    let signals = found[0]["designs"][0]["signals"].as_array().context("there are no signals")?;
    for (index, signal) in signals.iter().enumerate().filter(|(_, signal)| signal["counted"] == true) {
        let cell = |found: &Value| {
            let signal = &found["designs"][0]["signals"][index];
            format!("{} → {}", text(&signal["given"]), text(&signal["format"]))
        };
        rows.push([format!("`{}`", text(&signal["name"]))].into_iter().chain(found.iter().map(cell)).collect());
    }
    let mut totals = ["Total bits", "Loss, dB", "Confirming frames", "All frames"].map(|label| vec![label.to_owned()]);
    for (name, found) in CONFIGURATIONS.iter().zip(&found) {
        let (bits, paper) = (number(found, "total_bits")?, number(found, "given_bits")?);
        ensure!(bits <= 0.85 * paper, "{name} takes {bits} bits, more than 85% of the paper's {paper}");
        let design = format!("{}/{}", folder(name, "joint"), text(&found["designs"][0]["file"]));
        ofdmgen.json(&["verify", &design, "--sim", "icarus"])?;
        totals[0].push(format!("{paper} → **{bits}** ({:.0}%)", 100.0 * bits / paper));
        totals[1].push(loss(found)?);
        totals[2].push(text(&found["confirmation_frames"]));
        totals[3].push(text(&found["frames"]));
    }
    rows.extend(totals);
    publish(PAGE, "explore-paper", &table(&[&["Table 3 → found"], &CONFIGURATIONS[..]].concat(), &rows))
}

pub(super) fn baseline() -> Result<()> {
    let ofdmgen = Ofdmgen::build(true)?;
    let [joint, baseline] = ["joint", "one-at-a-time"].map(|method| explore(&ofdmgen, CONFIGURATIONS[0], method));
    let (joint, baseline) = (joint?, baseline?);
    // The baseline is charged for its trials alone, and the default for everything.
    let (ours, theirs) = (number(&joint, "frames")?, number(&baseline, "trials")? * 10_000.0);
    let row = |found: &Value, frames: f64| {
        let method = format!("`{}`", text(&found["method"]));
        Ok(vec![method, text(&found["total_bits"]), loss(found)?, text(&found["trials"]), frames.to_string()])
    };
    let rows = [row(&joint, ours), row(&baseline, theirs)].into_iter().collect::<Result<Vec<_>>>()?;
    let ratio = format!(
        "\n`joint` simulates {:.1}% of the baseline's frames. Its replays ran the core alone on {} frames. \
         The baseline simulated {} frames, without the trials that only repeated the one before.",
        100.0 * ours / theirs,
        joint["core_frames"],
        baseline["frames"]
    );
    publish(PAGE, "explore-baseline", &(table(&["Method", "Bits", "Loss, dB", "Trials", "Frames"], &rows) + &ratio))?;
    ensure!(10.0 * ours <= theirs, "the default takes more than a tenth of the baseline's frames");
    ensure!(number(&joint, "total_bits")? <= number(&baseline, "total_bits")?, "the default's result costs more");
    Ok(())
}

/// Presets and their changes. They lie on both sides of the steps of DSP blocks and block RAM.
const DESIGNS: [(&str, &str); 10] = [
    ("vector-product-16", "formats.sample=s1.5 formats.coefficient=s1.5"),
    ("vector-product-16", "formats.sample=s1.9 formats.coefficient=s1.9"),
    ("vector-product-16", "formats.sample=s1.16 formats.coefficient=s1.16"),
    ("vector-product-16", "formats.sample=s1.17 formats.coefficient=s1.16"),
    ("vector-product-16", "formats.sample=s1.17 formats.coefficient=s1.17 params.multipliers=4"),
    ("vector-product-16", "formats.sample=s1.18 formats.coefficient=s1.18 params.multipliers=4"),
    ("ls-2x2-epa", "params.tx=1 params.rx=1 params.subcarriers=16 params.taps=0..1"),
    ("ls-2x2-epa", "params.tx=1 params.rx=1 params.taps=0..2"),
    ("ls-2x2-epa", "params.tx=1 params.rx=1 params.taps=0..3"),
    ("ls-2x2-epa", "params.tx=1 params.rx=2 params.taps=0..3 formats.sample=s2.10"),
];

/// Spearman's coefficient. Equal values share their ranks.
fn rank_correlation(pairs: &[[f64; 2]]) -> f64 {
    let centred = |side: usize| {
        let order = |a: f64, b: f64| f64::from(a.total_cmp(&b) as i8);
        Vec::from_iter(pairs.iter().map(|own| pairs.iter().map(|other| order(own[side], other[side])).sum::<f64>()))
    };
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (a, b) = (centred(0), centred(1));
    dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()
}

pub(super) fn cost() -> Result<()> {
    install::debian(&["yosys"])?;
    let (ofdmgen, mut rows, mut areas) = (Ofdmgen::build(false)?, Vec::new(), Vec::new());
    for (preset, changes) in DESIGNS {
        let mut line = vec!["synth", preset, "--target", "ecp5", "--no-timing"];
        line.extend(changes.split(' ').flat_map(|change| ["--set", change]));
        let real = ofdmgen.json(&line)?;
        let weights = [("dsps", 100.0), ("block_rams", 200.0), ("luts", 1.0), ("flip_flops", 0.5)];
        let area = weights.iter().map(|(key, weight)| Ok(weight * number(&real, key)?)).sum::<Result<f64>>()?;
        let estimate = number(&real["estimate"], "area")?;
        let mut row = vec![format!("`{preset}` {}", changes.replace("formats.", "").replace("params.", ""))];
        row.extend(weights.map(|(key, _)| format!("{} / {}", real["estimate"][key], real[key])));
        row.push(format!("{estimate:.0} / {area:.0}"));
        rows.push(row);
        areas.push([estimate, area]);
    }
    let (correlation, header) =
        (rank_correlation(&areas), ["Estimate / `synth`", "DSP", "RAM", "LUTs", "Flip-flops", "Area"]);
    publish(
        PAGE,
        "explore-cost",
        &format!("{}\nThe areas' rank correlation is {correlation:.2}.", table(&header, &rows)),
    )?;
    ensure!(correlation >= 0.9, "the estimate ranks the designs badly");
    Ok(())
}
