//! What datapaths cost, and what `explore` saves on the tutorial's filter.

use anyhow::{Context, Result, ensure};

use super::curves::fresh;
use super::synthesis::{self, number};
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, command, target, venv};

const PAGE: &str = "docs/cores/datapath.md";
const FOLDED_FIR: [&str; 3] = ["fir-63", "--set", "params.interval=4"];

pub(super) fn resources() -> Result<()> {
    install::debian(&["yosys"])?;
    let ofdmgen = Ofdmgen::build(false)?;
    let (mut rows, mut tool) = (Vec::new(), String::new());
    let designs: [&[&str]; 7] =
        [&["fir-63"], &FOLDED_FIR, &["decimator-4"], &["biquad"], &["cic-8"], &["agc"], &["schmidl-cox"]];
    for design in designs {
        let synth = ofdmgen.json(&[&["synth", "--target", "xc7"], design].concat())?;
        let cycles = 1.0 / number(&ofdmgen.json(&[&["info"], design].concat())?, "beats_per_cycle")?;
        let counts = ["dsps", "luts", "flip_flops"].map(|key| synth[key].to_string());
        rows.push([format!("`{}`", design.join(" ")), format!("{cycles:.0}")].into_iter().chain(counts).collect());
        tool = synth["tools"][0]["version"].as_str().unwrap_or_default().to_owned();
    }
    let header = ["Design", "Cycles a beat", "DSP48E1s", "LUTs", "Flip-flops"];
    publish(PAGE, "datapath-resources", &format!("{}\nMeasured with {tool}.", table(&header, &rows)))
}

pub(super) fn clock_rates() -> Result<()> {
    let designs: [&[&str]; 3] = [&["fir-63"], &FOLDED_FIR, &["biquad"]];
    synthesis::clock_rates(PAGE, "datapath-clock-rates", &designs)
}

pub(super) fn explore() -> Result<()> {
    install::for_tests()?;
    let ofdmgen = Ofdmgen::build(false)?;
    let folder = target().join("explore/iir");
    std::fs::create_dir_all(&folder)?;
    let design = folder.join("iir.toml").display().to_string();
    std::fs::write(&design, shell::output(command(venv().join("bin/python")).arg("examples/iir.py"))?)?;
    let output = folder.join("found").display().to_string();
    let search = Vec::from_iter(["explore", &design, "--sqnr", "60", "-o", &output].into_iter().chain(fresh()));
    let found = ofdmgen.json(&search)?;
    let bits = number(&found, "total_bits")?;

    // Each signal keeps a binary point of its own, which is the best that one width can do.
    let info = ofdmgen.json(&["info", &design])?;
    let signals = info["signals"].as_array().context("the report has no signals")?;
    let meets = |width: &usize| {
        let pins =
            signals.iter().map(|signal| format!("--pin={}={width}", signal["name"].as_str().unwrap_or_default()));
        ofdmgen.command().args(&search).args(pins).output().is_ok_and(|run| run.status.success())
    };
    let least = (bits as usize).div_ceil(signals.len());
    let width = (least..=32).find(meets).context("no width meets the target")?;
    let uniform = (width * signals.len()) as f64;
    ensure!(bits <= 0.8 * uniform, "{bits} bits against {uniform}");
    let text = format!(
        "The search finds {bits} bits for {:.1} dB. The least width that serves for all {} signals is {width} bits, or {uniform} in \
         all, so it saves {:.0}%.",
        number(&found, "sqnr_db")?,
        signals.len(),
        100.0 * (1.0 - bits / uniform)
    );
    publish("docs/filter-tutorial.md", "datapath-explore", &text)
}
