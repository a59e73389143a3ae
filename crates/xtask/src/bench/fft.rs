//! The FFT's presets beside dblclockfft, and the accuracy of every size.

use std::fs;

use anyhow::{Context, Result};

use super::synthesis::clock_rates;
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, target};

const PAGE: &str = "docs/cores/fft.md";

/// Each preset, with the DSPs and LUTs recorded for dblclockfft at the same size and widths under Yosys 0.23.
const DBLCLOCKFFT: [(&str, u32, u32); 2] = [("fft-64", 12, 1144), ("fft-512", 21, 2183)];

pub(super) fn resources() -> Result<()> {
    install::debian(&["yosys"])?;
    let ofdmgen = Ofdmgen::build(false)?;
    let (mut rows, mut tool) = (Vec::new(), String::new());
    for (preset, dsps, luts) in DBLCLOCKFFT {
        let (info, synth) = (ofdmgen.json(&["info", preset])?, ofdmgen.json(&["synth", preset, "--target", "xc7"])?);
        rows.push(vec![
            format!("`{preset}`"),
            format!("{} ({dsps})", synth["dsps"]),
            format!("{} ({luts})", synth["luts"]),
            synth["flip_flops"].to_string(),
            synth["block_rams"].to_string(),
            info["latency_cycles"].to_string(),
        ]);
        tool = synth["tools"][0]["version"].as_str().unwrap_or_default().to_owned();
    }
    let header = ["Preset", "DSP48E1s", "LUTs", "Flip-flops", "Block RAMs", "Latency, cycles"];
    publish(PAGE, "fft-resources", &format!("{}\nMeasured with {tool}.", table(&header, &rows)))
}

pub(super) fn clock_rate() -> Result<()> {
    clock_rates(PAGE, "fft-clock-rates", &[&["fft-64"]])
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
    let [input, defaults] = ["fft-noise.csv", "fft-defaults.toml"].map(|name| target().join(name));
    fs::write(&input, noise(16384))?;
    fs::write(&defaults, "version = 1\ncore = \"fft\"\n")?;
    let defaults = defaults.to_str().context("the path of target/ is not UTF-8")?;
    let sqnr = |design: &[&str]| -> Result<String> {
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
    for size in (3..=12).map(|bits| 1 << bits) {
        header.push(size.to_string());
        row.push(sqnr(&[defaults, "--set", &format!("params.size={size}")])?);
    }
    for (preset, ..) in DBLCLOCKFFT {
        header.push(format!("`{preset}`"));
        row.push(sqnr(&[preset])?);
    }
    publish(PAGE, "fft-accuracy", &table(&header.iter().map(String::as_str).collect::<Vec<_>>(), &[row]))
}
