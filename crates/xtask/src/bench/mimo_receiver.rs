//! The whole MIMO receivers: what they take, what they lose, and what `explore` saves.

use anyhow::{Result, ensure};

use super::curves::{Lab, fresh};
use super::synthesis::{clock_rates, number};
use super::{publish, table};
use crate::install;
use crate::shell::{Ofdmgen, target};

const PAGE: &str = "docs/mimo-receivers.md";

pub(super) fn resources() -> Result<()> {
    install::debian(&["yosys"])?;
    let ofdmgen = Ofdmgen::build(false)?;
    let (mut rows, mut tool) = (Vec::new(), String::new());
    for preset in ["mimo-receiver-2x2", "mimo-receiver-4x4", "mimo-detector-4x4", "nr-273prb-2x2"] {
        let synth = ofdmgen.json(&["synth", preset, "--target", "xc7"])?;
        let info = ofdmgen.json(&["info", preset])?;
        let counts = ["dsps", "luts", "flip_flops", "block_rams"].map(|key| synth[key].to_string());
        rows.push([format!("`{preset}`"), info["interval_cycles"].to_string()].into_iter().chain(counts).collect());
        tool = synth["tools"][0]["version"].as_str().unwrap_or_default().to_owned();
    }
    let header = ["Preset", "Cycles a symbol", "DSP48E1s", "LUTs", "Flip-flops", "Block RAMs"];
    publish(PAGE, "mimo-resources", &format!("{}\nMeasured with {tool}.", table(&header, &rows)))
}

pub(super) fn clock_rate() -> Result<()> {
    clock_rates(PAGE, "mimo-clock-rates", &[&["mimo-receiver-2x2"]])
}

pub(super) fn loss() -> Result<()> {
    let lab = Lab::new()?;
    let mut rows = Vec::new();
    // SNRs on both sides of FER 0.1, for MMSE and for K-best.
    for (antennas, linear, searched) in [("2x2", "15,16", "13:1:15"), ("4x4", "14.75,16.25", "13:1:15")] {
        let study = format!("mimo-ls-{antennas}-receiver --frames 1000");
        let mmse = lab.sim(&format!("{study} --receivers float,fixed --snr {linear}"))?;
        let k_best = lab.sim(&format!("{study} --receivers float --set params.detector=k-best --snr {searched}"))?;
        let (float, fixed, best) = (mmse.snr_db("float")?, mmse.snr_db("fixed")?, k_best.snr_db("float")?);
        ensure!(fixed - float <= 0.2, "{antennas} loses {:.2} dB", fixed - float);
        let figures = [float, fixed - float, best, fixed - best].map(|db| format!("{db:.2}"));
        rows.push([antennas.replace('x', "×")].into_iter().chain(figures).collect());
    }
    let header = ["", "Floating-point MMSE needs, dB", "The receiver loses", "K-best needs", "Against that it loses"];
    publish(PAGE, "mimo-receiver-loss", &table(&header, &rows))
}

pub(super) fn explore() -> Result<()> {
    install::for_tests()?;
    let ofdmgen = Ofdmgen::build(true)?;
    let folder = target().join("explore/mimo-receiver").display().to_string();
    let search = ["explore", "mimo-ls-2x2-receiver", "--cost", "fpga", "--loss", "0.2", "--frames", "2000"];
    let found = ofdmgen.json(&Vec::from_iter(search.into_iter().chain(["-o", &folder]).chain(fresh())))?;
    let design = format!("{folder}/{}", found["designs"][0]["file"].as_str().unwrap_or_default());
    ofdmgen.json(&["verify", &design, "--sim", "verilator"])?;

    let mut rows = Vec::new();
    for (label, design, bits) in [("The preset", "mimo-receiver-2x2", "given_bits"), ("Found", &design, "total_bits")] {
        let synth = ofdmgen.json(&["synth", design, "--target", "xc7"])?;
        let area = format!("{:.0}", number(&synth["estimate"], "area")?);
        let counts = ["dsps", "luts", "flip_flops", "block_rams"].map(|key| synth[key].to_string());
        rows.push([label.to_owned(), found[bits].to_string(), area].into_iter().chain(counts).collect());
    }
    let header = ["Formats", "Bits", "Estimated area", "DSP48E1s", "LUTs", "Flip-flops", "Block RAMs"];
    let verdict = format!("The loss is {:.2} dB, and the verdict {}.", number(&found, "loss_db")?, found["verdict"]);
    publish(PAGE, "mimo-explore", &format!("{}\n{verdict}", table(&header, &rows)))
}
