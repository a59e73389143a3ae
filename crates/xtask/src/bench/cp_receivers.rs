//! The whole receivers of the link `cp-ofdm`: what they lose, what they take, and what `explore` saves.

use anyhow::{Result, ensure};

use super::curves::{Lab, fresh};
use super::synthesis::{self, number};
use super::{publish, table};
use crate::install;
use crate::shell::{Ofdmgen, target};

const PAGE: &str = "docs/links/cp-ofdm.md";
const MAX_LOSS_DB: f64 = 0.1;

/// Each system, its study, and the floating-point receiver that has its algorithm.
const RECEIVERS: [(&str, &str, &str); 2] =
    [("cp-receiver-2x2", "cp-mimo-receiver", "ls"), ("cp-receiver-mmse", "cp-siso-receiver", "mmse")];

pub(super) fn loss() -> Result<()> {
    // For each receiver, SNRs on both sides of a BER of 0.01.
    const CASES: [(&str, [&str; 2]); 2] = [("qpsk", ["18.5,20.5", "15,17"]), ("64qam", ["29,31", "26,28"])];
    let lab = Lab::new()?;
    let mut rows = Vec::new();
    for (index, (system, study, reference)) in RECEIVERS.into_iter().enumerate() {
        for (modulation, snrs) in CASES {
            let options = format!("--set params.modulation={modulation} --snr {} --frames 8000", snrs[index]);
            let curves = lab.sim(&format!("{study} --receivers {reference},fixed {options}"))?;
            let float = curves.snr_db(reference)?;
            let loss = curves.snr_db("fixed")? - float;
            ensure!(loss < MAX_LOSS_DB, "`{system}` loses {loss:.3} dB with {modulation}");
            let names = [format!("`{system}`"), modulation.to_uppercase(), format!("`{reference}`")];
            rows.push(names.into_iter().chain([format!("{float:.2}"), format!("{loss:.3}")]).collect());
        }
    }
    let header = ["System", "Modulation", "Against", "That needs, dB", "The system loses, dB"];
    publish(PAGE, "cp-whole-loss", &table(&header, &rows))
}

pub(super) fn clock_rates() -> Result<()> {
    let [two_by_two, mmse] = RECEIVERS.map(|(system, ..)| [system]);
    synthesis::clock_rates(PAGE, "cp-whole-clock-rates", &[&two_by_two, &mmse])
}

pub(super) fn explore() -> Result<()> {
    explore_whole((PAGE, "cp-whole-explore"), &RECEIVERS.map(|(system, study, _)| (system, study)), &[])
}

/// Runs `explore` on the study of each whole receiver, and `verify` on its result.
pub(super) fn explore_whole((page, block): (&str, &str), receivers: &[(&str, &str)], options: &[&str]) -> Result<()> {
    install::for_tests()?;
    let ofdmgen = Ofdmgen::build(true)?;
    let mut rows = Vec::new();
    for &(system, study) in receivers {
        let folder = target().join("explore").join(study).display().to_string();
        let arguments = ["explore", study, "-o", &folder].into_iter().chain(options.iter().copied());
        let found = ofdmgen.json(&Vec::from_iter(arguments.chain(fresh())))?;
        let design = format!("{folder}/{}", found["designs"][0]["file"].as_str().unwrap_or_default());
        ofdmgen.json(&["verify", &design, "--sim", "verilator"])?;
        let bits = ["given_bits", "total_bits"].map(|key| found[key].to_string());
        let loss = format!("{:.3}", number(&found, "loss_db")?);
        let verdict = found["verdict"].as_str().unwrap_or_default().to_owned();
        rows.push([format!("`{system}`")].into_iter().chain(bits).chain([loss, verdict]).collect());
    }
    let header = ["System", "Bits of the preset", "Bits found", "Loss, dB", "Verdict"];
    publish(page, block, &table(&header, &rows))
}
