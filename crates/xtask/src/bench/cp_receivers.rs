//! The whole receivers of the link `cp-ofdm`: what they lose, and what they take.

use anyhow::{Result, ensure};

use super::curves::Lab;
use super::{publish, synthesis, table};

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
