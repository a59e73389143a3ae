//! What the Python package costs beside the Rust that it calls.

use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use super::speed::processor;
use super::{publish, table};
use crate::shell::{self, cargo, command, target};

const PRESETS: [&str; 4] = ["fft-512", "fir-63", "front-end-64", "ls-4x4-etu"];
/// The programs take turns, so that a busy spell of the machine meets both.
const ROUNDS: usize = 3;

/// Lowers each of `best` to the figure that a program prints under its key.
fn improve(best: &mut [f64], keys: &[&str], program: &mut Command) -> Result<()> {
    let report: Value = serde_json::from_str(&shell::output(program)?)?;
    for (best, key) in best.iter_mut().zip(keys) {
        *best = best.min(report[key].as_f64().with_context(|| format!("the report has no `{key}`"))?);
    }
    Ok(())
}

pub(super) fn overhead() -> Result<()> {
    let folder = target().join("python-speed");
    let python = folder.join("bin/python");
    shell::run(command("python3").args(["-m", "venv", "--clear"]).arg(&folder))?;
    shell::run(command(&python).args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "."]))?;
    // With both named, the example gets the very build of the libraries that the wheel has.
    let packages = ["--package=ofdmgen-python", "--package=ofdmgen-frontend"];
    shell::run(cargo().args(["build", "--release", "--example=rust_speed"]).args(packages))?;
    let rust = target().join("release/examples/rust_speed");

    let mut rows = Vec::new();
    for preset in PRESETS {
        let mut best = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            let (ours, theirs) = best.split_at_mut(1);
            improve(ours, &["python"], command(&python).args(["bench/python_speed.py", preset]).arg(&folder))?;
            improve(theirs, &["doubles", "codes"], command(&rust).arg(preset).arg(&folder))?;
        }
        let [python, doubles, codes] = best;
        let beside = |rust: f64| format!("{:.0} ms ({:.2}×)", 1e3 * rust, python / rust);
        rows.push(vec![format!("`{preset}`"), format!("{:.0} ms", 1e3 * python), beside(doubles), beside(codes)]);
    }
    let table = table(&["Preset", "Python", "Rust, doubles (Python takes)", "Rust, codes (Python takes)"], &rows);
    publish("docs/python.md", "python", &format!("{table}\nMeasured on {}.", processor()))
}
