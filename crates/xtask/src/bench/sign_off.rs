//! What a PASS is worth for each example: the seeded faults that its benches catch, and the assertions that are proved.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;

use super::synthesis::number;
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, root};

const PAGE: &str = "docs/verification.md";
const RULES: [&str; 5] = ["beat_changed", "stray_frame", "too_many_frames", "false_tlast_error", "hang"];
/// For each proof, and again for a bounded check.
const PROOF_SECONDS: &str = "2";

fn examples() -> Result<Vec<PathBuf>> {
    let mut folders = Vec::from_iter(std::fs::read_dir(root().join("generated"))?.flatten().map(|entry| entry.path()));
    folders.retain(|folder| folder.is_dir());
    folders.sort();
    Ok(folders)
}

fn name(folder: &std::path::Path) -> String {
    format!("`{}`", folder.file_name().unwrap_or_default().display())
}

/// The faults that a bench has caught, and those that are visible.
fn caught(score: &Value) -> Result<[f64; 2]> {
    let missed = score["missed"].as_array().context("a score lists what was missed")?;
    missed.iter().for_each(|fault| eprintln!("missed: {fault}"));
    Ok([number(score, "visible")? - missed.len() as f64, number(score, "visible")?])
}

fn share([caught, visible]: [f64; 2]) -> String {
    format!("{caught} of {visible}, {:.1}%", (1000.0 * caught / visible).floor() / 10.0)
}

pub(super) fn mutants() -> Result<()> {
    install::for_tests()?;
    let printed = shell::output(shell::stress("mutants")?.args(examples()?))?;
    let mut reports: Vec<Value> = printed.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    reports.sort_by_key(|report| report["folder"].as_str().map(str::to_owned));
    let mut rows = Vec::new();
    let mut totals = [0.0; 7];
    for report in &reports {
        let outcome = &report["outcome"];
        let (verilog, vhdl) = (caught(&outcome["verilog"])?, caught(&outcome["vhdl"])?);
        let counts = [number(outcome, "possible")?, number(outcome, "seeded")?];
        let figures = [&counts[..], &verilog, &[number(outcome, "only_timing")?], &vhdl].concat();
        totals.iter_mut().zip(&figures).for_each(|(total, figure)| *total += figure);
        rows.push(row(name(report["folder"].as_str().unwrap_or_default().as_ref()), &figures));
    }
    rows.push(row("All".to_owned(), &totals));
    let header = ["Example", "Possible", "Seeded", "Caught in Verilog", "Only by timing", "Caught in VHDL"];
    publish(PAGE, "mutants", &table(&header, &rows))
}

fn row(name: String, figures: &[f64]) -> Vec<String> {
    let count = |index: usize| figures[index].to_string();
    let pair = |index: usize| share([figures[index], figures[index + 1]]);
    vec![name, count(0), count(1), pair(2), count(4), pair(5)]
}

fn verdict(proof: Option<&Value>) -> String {
    let Some(proof) = proof else { return "none".to_owned() };
    // The rule against hanging names the cycles that it waits.
    let words = proof["violation"].as_str().unwrap_or_default().split(' ');
    let patience = String::from_iter(words.filter(|word| word.parse::<u64>().is_ok()).map(|word| format!(" ({word})")));
    match proof["verdict"].as_str() {
        Some("bounded") => format!("{} cycles{patience}", proof["cycles"]),
        other => other.unwrap_or_default().to_owned(),
    }
}

pub(super) fn formal() -> Result<()> {
    install::for_tests()?;
    let ofdmgen = Ofdmgen::build(false)?;
    let mut rows = Vec::new();
    for folder in examples()? {
        let design = folder.join("design.toml").display().to_string();
        let report = ofdmgen.json(&["verify", &design, "--formal", "--formal-time", PROOF_SECONDS])?;
        let proofs = report["proofs"].as_array().context("the report has no proofs")?;
        let verdicts = RULES.map(|rule| verdict(proofs.iter().find(|proof| proof["property"] == rule)));
        rows.push([name(&folder)].into_iter().chain(verdicts).collect());
    }
    let header = RULES.map(|rule| format!("`{rule}`"));
    let header = Vec::from_iter(["Example"].into_iter().chain(header.iter().map(String::as_str)));
    publish(PAGE, "formal", &table(&header, &rows))
}
