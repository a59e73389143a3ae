//! What the FFT's forms cost, and their accuracy.

use std::fs;

use anyhow::{Context, Result};

use super::synthesis::number;
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, target};

const PAGE: &str = "docs/cores/fft.md";

/// Each preset, with the DSPs and LUTs recorded for dblclockfft at the same size and widths under Yosys 0.23.
const DBLCLOCKFFT: [(&str, u32, u32); 2] = [("fft-64", 12, 1144), ("fft-512", 21, 2183)];

/// The parameters of the other rows.
const FORMS: [&[&str]; 9] = [
    &["size=1536"],
    &["size=4096"],
    &["size=64", "lanes=4"],
    &["size=1024", "lanes=4"],
    &["size=2048", "min_size=128", "direction=run-time"],
    &["size=256", "antennas=4", "interval=4"],
    &["size=256", "scaling=block"],
    &["size=256", "direction=inverse", "input_order=centered", "prefix=32"],
    &["size=1024", "architecture=small"],
];

/// A design file in which everything is at its default.
fn defaults() -> Result<String> {
    let path = target().join("fft-defaults.toml");
    fs::write(&path, "version = 1\ncore = \"fft\"\n")?;
    Ok(path.to_str().context("the path of target/ is not UTF-8")?.to_owned())
}

pub(super) fn forms() -> Result<()> {
    install::debian(&["yosys"])?;
    install::python("requirements-timing.txt")?;
    let ofdmgen = Ofdmgen::build(false)?;
    let mut tools = Vec::new();
    let mut row = |name: String, design: &[String], peer: Option<(u32, u32)>| -> Result<Vec<String>> {
        let json = |command: &[&str]| {
            ofdmgen.json(&Vec::from_iter(command.iter().copied().chain(design.iter().map(String::as_str))))
        };
        let (info, xc7, ecp5) =
            (json(&["info"])?, json(&["synth", "--target", "xc7"])?, json(&["synth", "--target", "ecp5"])?);
        tools = Vec::from_iter(
            ecp5["tools"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(|tool| Some(tool["version"].as_str()?.to_owned())),
        );
        let beside = |key: &str, theirs: Option<u32>| {
            format!("{}{}", xc7[key], theirs.map_or(String::new(), |count| format!(" ({count})")))
        };
        Ok(vec![
            name,
            info["interval_cycles"].to_string(),
            info["latency_cycles"].to_string(),
            beside("dsps", peer.map(|(dsps, _)| dsps)),
            beside("luts", peer.map(|(_, luts)| luts)),
            xc7["flip_flops"].to_string(),
            xc7["block_rams"].to_string(),
            format!("{:.0}", number(&ecp5, "fmax_mhz")?),
        ])
    };
    let mut rows = Vec::new();
    for (preset, dsps, luts) in DBLCLOCKFFT {
        rows.push(row(format!("`{preset}`"), &[preset.to_owned()], Some((dsps, luts)))?);
    }
    for params in FORMS {
        let settings = params.iter().map(|setting| format!("--set=params.{setting}"));
        let design = Vec::from_iter([defaults()?, "--set=formats.sample=s1.11".to_owned()].into_iter().chain(settings));
        rows.push(row(format!("`{}`", params.join(" ")), &design, None)?);
    }
    let header = ["Form", "Cycles a frame", "Latency", "DSP48E1s", "LUTs", "Flip-flops", "Block RAMs", "MHz on ECP5"];
    publish(PAGE, "fft-forms", &format!("{}\nMeasured with {}.", table(&header, &rows), tools.join(" and ")))
}

/// Rows of uniform noise over the whole range of 12 bits, from Knuth's MMIX generator.
fn noise(rows: usize) -> String {
    let mut state = 1u64;
    let mut part = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state as i64 >> 52) as f64 / 2048.0
    };
    (0..rows).map(|_| format!("{},{}\n", part(), part())).collect()
}

pub(super) fn accuracy() -> Result<()> {
    let ofdmgen = Ofdmgen::build(false)?;
    let (input, defaults) = (target().join("fft-noise.csv"), defaults()?);
    let sqnr = |design: &[&str], size: usize| -> Result<String> {
        fs::write(&input, noise(16384usize.next_multiple_of(size)))?;
        let run = |engine: &str| -> Result<Vec<f64>> {
            let mut command = ofdmgen.command();
            let text =
                shell::output(command.arg("run").args(design).args(["--engine", engine, "--input"]).arg(&input))?;
            text.lines().skip(1).flat_map(|row| row.split(',')).map(|cell| Ok(cell.parse()?)).collect()
        };
        let (exact, fixed) = (run("float")?, run("model")?);
        let noise: f64 = exact.iter().zip(fixed).map(|(exact, fixed)| (exact - fixed).powi(2)).sum();
        Ok(format!("{:.1}", 10.0 * (exact.iter().map(|x| x * x).sum::<f64>() / noise).log10()))
    };
    let (mut header, mut row) = (vec!["Design".to_owned()], vec!["SQNR, dB".to_owned()]);
    for size in [8, 12, 64, 300, 512, 1536, 4096, 32768, 59049, 65536] {
        header.push(size.to_string());
        row.push(sqnr(&[&defaults, "--set", &format!("params.size={size}")], size)?);
    }
    header.push("1024, small".to_owned());
    row.push(sqnr(&[&defaults, "--set=params.size=1024", "--set=params.architecture=small"], 1024)?);
    for (preset, ..) in DBLCLOCKFFT {
        header.push(format!("`{preset}`"));
        row.push(sqnr(&[preset], 512)?);
    }
    publish(PAGE, "fft-accuracy", &table(&header.iter().map(String::as_str).collect::<Vec<_>>(), &[row]))
}
