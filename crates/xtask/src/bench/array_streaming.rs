//! The array's hardware for bursts that come back to back: what it loses, what it takes, and what `explore` saves.

use anyhow::{Result, ensure};

use super::curves::Lab;
use super::synthesis::{self, number};
use super::{cp_receivers, publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen};

const CORE_PAGE: &str = "docs/cores/array-receiver.md";
const LINK_PAGE: &str = "docs/links/pre-fft-array.md";
const RECEIVER: &str = "array-receiver-8-streaming";
const DECODER: &str = "array-decoder-8";
/// Each design, and its study.
const STUDIES: [(&str, &str); 2] = [(RECEIVER, "array-8-streaming"), (DECODER, "array-8-decoder")];
const MAX_LOSS_DB: f64 = 0.2;
const MAX_VERIFY_SECONDS: f64 = 600.0;

pub(super) fn loss() -> Result<()> {
    let lab = Lab::new()?;
    let mut rows = Vec::new();
    for (design, study) in STUDIES {
        let curves = lab.sim(&format!("{study} --receivers commutative,float,fixed --snr 4,6 --frames 6000"))?;
        let reference = curves.snr_db("commutative")?;
        let float = curves.snr_db("float")? - reference;
        let fixed = curves.snr_db("fixed")? - reference;
        ensure!(fixed < MAX_LOSS_DB, "`{design}` loses {fixed:.3} dB");
        rows.push(vec![
            format!("`{design}`"),
            format!("{reference:.2}"),
            format!("{float:+.2}"),
            format!("{fixed:+.2}"),
        ]);
    }
    let header = ["Design", "`commutative` needs, dB", "`float` loses, dB", "`fixed` loses, dB"];
    publish(LINK_PAGE, "array-streaming-loss", &table(&header, &rows))
}

pub(super) fn clock_rate() -> Result<()> {
    synthesis::clock_rates(
        CORE_PAGE,
        "array-streaming-clock-rate",
        &[&[RECEIVER], &[RECEIVER, "--seed", "2"], &[RECEIVER, "--seed", "3"]],
    )
}

pub(super) fn decoder_clock_rate() -> Result<()> {
    synthesis::clock_rates(LINK_PAGE, "array-decoder-clock-rate", &[&[DECODER]])
}

pub(super) fn verify() -> Result<()> {
    install::debian(&["ghdl", "verilator", "time"])?;
    let ofdmgen = Ofdmgen::build(false)?;
    let info = ofdmgen.json(&["info", RECEIVER])?;
    let mut row = vec![format!("`{RECEIVER}`")];
    for key in ["interval_cycles", "latency_cycles"] {
        row.push(number(&info, key)?.to_string());
    }
    for simulator in ["verilator", "ghdl"] {
        let (seconds, ..) = shell::timed(ofdmgen.command().args(["verify", RECEIVER, "--sim", simulator]))?;
        ensure!(seconds < MAX_VERIFY_SECONDS, "`verify` takes {seconds:.0} s on {simulator}");
        row.push(format!("{seconds:.0}"));
    }
    let header = ["Design", "Cycles a burst", "Latency", "`verify` on Verilator, CPU s", "On GHDL, CPU s"];
    publish(CORE_PAGE, "array-streaming-verify", &table(&header, &[row]))
}

pub(super) fn explore() -> Result<()> {
    cp_receivers::explore_whole((LINK_PAGE, "array-streaming-explore"), &STUDIES, &["--frames", "2000"])
}
