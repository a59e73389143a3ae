//! Resources and clock rates of the presets.

use anyhow::{Context, Result};
use serde_json::Value;

use super::{publish, table};
use crate::install;
use crate::shell::Ofdmgen;

/// A row of Tables 4 and 5 of Tiiro, Ylioinas, Myllylä and Juntti. Latencies are their microseconds at 75 MHz.
struct Paper {
    kbit: f64,
    slices: u32,
    dsps: u32,
    latency: u32,
}

const fn paper(kbit: f64, slices: u32, dsps: u32, latency: u32) -> Paper {
    Paper { kbit, slices, dsps, latency }
}

/// Each configuration, with the paper's first and second architecture.
const PAPER: [(&str, [Paper; 2]); 4] = [
    ("2x2-epa", [paper(75.6, 277, 14, 2457), paper(50.4, 317, 20, 2465)]),
    ("4x4-epa", [paper(153.6, 1919, 32, 2561), paper(74.4, 2424, 32, 2569)]),
    ("2x2-etu", [paper(307.2, 519, 26, 4868), paper(148.2, 749, 32, 4899)]),
    ("4x4-etu", [paper(648.0, 5647, 32, 4931), paper(199.8, 7372, 32, 4960)]),
];

pub(super) fn number(report: &Value, key: &str) -> Result<f64> {
    report[key].as_f64().with_context(|| format!("the report has no `{key}`"))
}

/// The presets beside the paper.
pub(super) fn ls_estimator() -> Result<()> {
    install::debian(&["yosys"])?;
    let ofdmgen = Ofdmgen::build(false)?;
    let (mut rows, mut tool) = (Vec::new(), Value::Null);
    for (configuration, [first, second]) in &PAPER {
        let transform = (*configuration == "4x4-etu").then_some(("-transform", None));
        for (suffix, paper) in
            [("", Some(first)), ("-factored", Some(second)), ("-folded", None)].into_iter().chain(transform)
        {
            let preset = format!("ls-{configuration}{suffix}");
            let (info, synth) =
                (ofdmgen.json(&["info", &preset])?, ofdmgen.json(&["synth", &preset, "--target", "xc4v"])?);
            let (dsps, latency) = (number(&synth, "dsps")?, number(&info, "latency_cycles")?);
            let beside = |ours: String, theirs: fn(&Paper) -> String| match paper {
                Some(paper) => format!("{ours} ({})", theirs(paper)),
                None => ours,
            };
            rows.push(vec![
                format!("`{preset}`"),
                beside(dsps.to_string(), |paper| paper.dsps.to_string()),
                beside(latency.to_string(), |paper| paper.latency.to_string()),
                format!("{:.2}", dsps * latency / f64::from(first.dsps * first.latency)),
                beside(format!("{:.1}", number(&info, "single_buffer_memory_bits")? / 1e3), |paper| {
                    format!("{:.1}", paper.kbit)
                }),
                beside(format!("{}, {}", synth["luts"], synth["flip_flops"]), |paper| {
                    format!("{} slices", paper.slices)
                }),
                synth["block_rams"].to_string(),
            ]);
            tool = synth["tools"][0]["version"].clone();
        }
    }
    let header =
        ["Preset", "DSP48s", "Latency, cycles", "DSPs × cycles", "Memory, kbit", "LUTs, flip-flops", "Block RAMs"];
    let text = format!("{}\nMeasured with {}.", table(&header, &rows), tool.as_str().unwrap_or_default());
    publish("docs/synthesis.md", "ls-resources", &text)
}

/// Places and routes each design on ECP5, and writes a table of the results into a page.
pub(super) fn clock_rates(page: &str, block: &str, designs: &[&[&str]]) -> Result<()> {
    install::debian(&["yosys"])?;
    install::python("requirements-timing.txt")?;
    let ofdmgen = Ofdmgen::build(false)?;
    let (mut rows, mut tools) = (Vec::new(), Vec::new());
    for design in designs {
        let report = ofdmgen.json(&[&["synth", "--target", "ecp5"], *design].concat())?;
        let counts = ["dsps", "luts", "flip_flops", "block_rams"].map(|key| report[key].to_string());
        let rate = format!("{:.0}", number(&report, "fmax_mhz")?);
        let device = report["device"].as_str().unwrap_or_default().to_owned();
        rows.push([format!("`{}`", design.join(" ")), rate].into_iter().chain(counts).chain([device]).collect());
        let versions = report["tools"].as_array().into_iter().flatten().filter_map(|tool| tool["version"].as_str());
        tools = versions.map(str::to_owned).collect();
    }
    let header = ["Design", "MHz", "Multipliers", "LUTs", "Flip-flops", "Block RAMs", "Device"];
    publish(page, block, &format!("{}\nMeasured with {}.", table(&header, &rows), tools.join(" and ")))
}

pub(super) fn cp_clock_rates() -> Result<()> {
    clock_rates("docs/cores/cp-receiver.md", "cp-clock-rates", &[&["cp-receiver-64"]])
}

pub(super) fn ls_clock_rates() -> Result<()> {
    let presets = [
        "2x2-epa",
        "2x2-epa-factored",
        "2x2-epa-folded",
        "2x2-etu",
        "2x2-etu-factored",
        "2x2-etu-folded",
        "4x4-epa-folded",
    ];
    let presets = presets.map(|name| format!("ls-{name}"));
    let designs: Vec<[&str; 1]> =
        presets.iter().map(|preset| [preset.as_str()]).chain([["vector-product-16"]]).collect();
    clock_rates("docs/synthesis.md", "ls-clock-rates", &designs.iter().map(|design| &design[..]).collect::<Vec<_>>())
}
