//! The core `prp-receiver`: what it loses, what it takes, and what `explore` saves.

use anyhow::{Result, ensure};

use super::curves::Lab;
use super::synthesis::{self, number};
use super::{cp_receivers, publish, table};
use crate::shell::Ofdmgen;

const PAGE: &str = "docs/cores/prp-receiver.md";
const PRESET: &str = "prp-receiver-64qam";
const STUDY: &str = "prp-64qam-receiver";
const MAX_LOSS_DB: f64 = 0.2;
const MAX_MSE_GAP_DB: f64 = 1.0;

pub(super) fn loss() -> Result<()> {
    let (lab, mut rows) = (Lab::new()?, Vec::new());
    for (equalizer, snrs) in [("overlap-add", "15.8,16.8"), ("mmse", "15,16")] {
        let sim = |options: &str| {
            lab.sim(&format!("{STUDY} --set params.equalizer={equalizer} --receivers iterative,fixed {options}"))
        };
        let (curves, quiet) = (sim(&format!("--snr {snrs} --frames 1000"))?, sim("--snr 24 --frames 300")?);
        let [float, fixed] = [curves.snr_db("iterative")?, curves.snr_db("fixed")?];
        let mse_db = |receiver| quiet.points(receiver).map(|point| number(point, "mse_db")).sum::<Result<f64>>();
        let [float_mse, fixed_mse] = [mse_db("iterative")?, mse_db("fixed")?];
        ensure!(fixed_mse - float_mse < MAX_MSE_GAP_DB, "{equalizer}: an MSE of {fixed_mse} dB against {float_mse}");
        // With MMSE, `iterative` has another algorithm than the core.
        ensure!(equalizer == "mmse" || fixed - float < MAX_LOSS_DB, "`fixed` loses {} dB", fixed - float);
        let figures = [float, fixed, fixed - float, float_mse, fixed_mse].map(|db| format!("{db:.2}"));
        rows.push([format!("`{equalizer}`")].into_iter().chain(figures).collect());
    }
    let header = ["`equalizer`", "`iterative` needs", "The core needs", "Loss", "MSE of `iterative`", "Of the core"];
    publish(PAGE, "prp-whole-loss", &table(&header, &rows))
}

pub(super) fn size() -> Result<()> {
    let ofdmgen = Ofdmgen::build(false)?;
    let row = |iterations: u32| {
        let info = ofdmgen.json(&["info", PRESET, "--set", &format!("params.iterations={iterations}")])?;
        let cycles = number(&info, "interval_cycles")?;
        Ok(vec![iterations.to_string(), cycles.to_string(), format!("{:.1}", 100.0 * 3200.0 / cycles)])
    };
    let rows = (1..=3).map(row).collect::<Result<Vec<_>>>()?;
    publish(PAGE, "prp-whole-rates", &table(&["`iterations`", "Cycles a window, at most", "MS/s at 100 MHz"], &rows))?;
    synthesis::clock_rates(PAGE, "prp-whole-clock-rates", &[&[PRESET]])
}

pub(super) fn explore() -> Result<()> {
    let smaller =
        ["blocks=8", "iterations=1", "modulation=qpsk"].map(|key| format!("--set=cores.receiver.params.{key}"));
    let options = Vec::from_iter(smaller.iter().map(String::as_str).chain(["--at", "ber=0.02", "--frames", "1000"]));
    cp_receivers::explore_whole((PAGE, "prp-whole-explore"), &[(PRESET, STUDY)], &options)
}
