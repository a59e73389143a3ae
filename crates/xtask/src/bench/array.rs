//! The curves of the link `pre-fft-array`, a beam pattern, and the clock rates of its cores.

use std::f64::consts::{PI, TAU};
use std::fmt::{Display, Write};
use std::fs;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use super::curves::{Curves, Lab, sample, series};
use super::synthesis::{self, number};
use super::{publish, table};
use crate::shell::{self, Ofdmgen, target};

const PAGE: &str = "docs/links/pre-fft-array.md";
const SCHEMES: [&str; 4] = ["max-snir", "suboptimal", "weight-combining", "commutative"];
/// Every receiver, in the order of their colours.
const RECEIVERS: [&str; 7] = ["none", "max-snir", "suboptimal", "weight-combining", "commutative", "fixed", "bound"];

/// The tests' build, which is quick enough here and gives the same results.
fn lab() -> Result<Lab> {
    Ofdmgen::build(false).map(Lab)
}

fn sim(lab: &Lab, study: &str, receivers: &[&str], snr: &str, frames: usize) -> Result<Curves> {
    lab.sim(&format!("{study} --receivers {} --snr={snr} --frames {frames}", receivers.join(",")))
}

fn coloured(mut series: Value, receiver: &str, dashed: bool) -> Value {
    series["colour"] = json!(RECEIVERS.iter().position(|known| *known == receiver));
    series["dashed"] = dashed.into();
    series
}

/// The 95% interval of a BER from the separate simulation. Its standard error is 7% at 0.01, and grows as errors get fewer.
fn separate_interval(ber: f64) -> [f64; 2] {
    let spread = (1.96 * 0.07 * (0.01 / ber).sqrt()).exp();
    [ber / spread, ber * spread]
}

/// The cases for which a separate simulation has figures, in the order of [`RECEIVERS`] without `fixed`. It has none
/// where one is 0. Fails if its interval and ours do not meet.
pub(super) fn table_of_rates() -> Result<()> {
    const CASES: [(u32, &str, u32, [f64; 6]); 6] = [
        (5, "perfect", 4, [9.8e-3, 2.9e-3, 5.1e-3, 1.0e-2, 4.1e-3, 2.1e-3]),
        (5, "perfect", 8, [6.5e-3, 8.6e-4, 1.6e-3, 4.2e-3, 7.3e-4, 1.1e-4]),
        (5, "estimated", 4, [4.0e-2, 2.5e-2, 1.5e-2, 1.3e-2, 1.2e-2, 0.0]),
        (5, "estimated", 8, [2.8e-2, 7.7e-3, 4.6e-3, 5.4e-3, 2.0e-3, 0.0]),
        (30, "estimated", 8, [2.5e-2, 5.4e-3, 2.7e-3, 4.1e-3, 1.3e-3, 0.0]),
        (360, "estimated", 8, [1.3e-2, 4.1e-3, 6.3e-4, 1.4e-3, 1.8e-4, 0.0]),
    ];
    let (lab, receivers, mut rows) = (lab()?, [&RECEIVERS[..5], &["bound"]].concat(), Vec::new());
    for (spread, csi, snr, others) in CASES {
        let study = format!("array-8 --set params.spread={spread} --set params.csi={csi}");
        let curves = sim(&lab, &study, &receivers, &snr.to_string(), 2000)?;
        let cell = |(receiver, other): (&&str, f64)| {
            let point = curves.points(receiver).next().context("there is no point")?;
            let [low, high] = [0, 1].map(|end| point["ber_interval"][end].as_f64().unwrap_or(0.0));
            if other > 0.0 {
                let [least, most] = separate_interval(other);
                ensure!(low <= most && least <= high, "the separate simulation has {other} for `{study}`: {point}");
            }
            let [low, high] = [1e3 * low, 1e3 * high];
            let other = if other > 0.0 { format!("; *{:.2}*", 1e3 * other) } else { String::new() };
            Ok(format!("{:.2} ({low:.2}–{high:.2}){other}", 1e3 * number(point, "ber")?))
        };
        let case = Ok(format!("{spread}°, {csi}, {snr} dB"));
        rows.push([case].into_iter().chain(receivers.iter().zip(others).map(cell)).collect::<Result<_>>()?);
    }
    publish(PAGE, "array-table", &table(&[&["BER × 1000"], &receivers[..]].concat(), &rows))
}

/// The paper's Figures 12 to 15.
pub(super) fn against_snr() -> Result<()> {
    let (lab, pair) = (lab()?, ["max-snir", "commutative"]);
    let perfect = [&RECEIVERS[..5], &["bound"]].concat();
    let figures = [
        ("estimated", "Estimated CSI, 5°", "array-8", &RECEIVERS[..], "0:2:12"),
        ("perfect", "Perfect CSI, 5°", "array-8 --set params.csi=perfect", &perfect, "0:4:12"),
        ("30", "Estimated CSI, 30°", "array-8 --set params.spread=30", &pair, "0:3:9"),
        ("360", "Estimated CSI, 360°", "array-8 --set params.spread=360", &pair, "0:3:9"),
    ];
    for (name, title, study, receivers, snr) in figures {
        let curves = sim(&lab, study, receivers, snr, 1000)?;
        let all = receivers.iter().map(|receiver| coloured(curves.series(receiver, receiver, "ber"), receiver, false));
        lab.figure(&format!("array-ber-{name}"), title, curves.axes("ber"), all.collect())?;
    }
    Ok(())
}

/// What fixed point costs.
pub(super) fn loss() -> Result<()> {
    publish(PAGE, "array-loss", &losses(&sim(&lab()?, "array-8", &["float", "fixed"], "0:2:12", 1000)?)?)
}

/// The ratio of the two error rates at each point, as dB along the slope of `float` there.
fn losses(curves: &Curves) -> Result<String> {
    let column = |receiver, key| curves.points(receiver).map(|point| number(point, key)).collect::<Result<Vec<_>>>();
    let (snrs, float, fixed) = (column("fixed", "snr_db")?, column("float", "ber")?, column("fixed", "ber")?);
    let row = |n: usize| {
        let (before, after) = (n.saturating_sub(1), (n + 1).min(snrs.len() - 1));
        let slope = (float[before] / float[after]).ln() / (snrs[after] - snrs[before]);
        let loss = (fixed[n] / float[n]).ln() / slope;
        vec![snrs[n].to_string(), format!("{:.2e}", float[n]), format!("{:.2e}", fixed[n]), format!("{loss:+.2}")]
    };
    Ok(table(&["Eb/N0, dB", "`float`", "`fixed`", "Loss, dB"], &(0..snrs.len()).map(row).collect::<Vec<_>>()))
}

/// A curve against one parameter, for each receiver and each Eb/N0. All but the first of those are dashed.
fn sweep<T>(lab: &Lab, study: &str, (key, values): (&str, &[T]), receivers: &[&str], snr: &str) -> Result<Vec<Value>>
where
    T: Display + Copy + Into<Value>,
{
    let run = |value| sim(lab, &format!("{study} --set params.{key}={value}"), receivers, snr, 500);
    let (runs, mut all) = (values.iter().map(run).collect::<Result<Vec<_>>>()?, Vec::new());
    for (index, snr) in snr.split(',').enumerate() {
        for receiver in receivers {
            let points = runs.iter().filter_map(|curves| curves.points(receiver).nth(index));
            let samples = values.iter().zip(points).map(|(value, point)| sample(*value, point, "ber"));
            all.push(coloured(series(&format!("{receiver}, {snr} dB"), samples), receiver, index > 0));
        }
    }
    Ok(all)
}

/// The paper's Figures 10, 11 and 16.
pub(super) fn against_settings() -> Result<()> {
    let (lab, pair) = (lab()?, ["max-snir", "commutative"]);
    let axes = |label: &str| [json!({ "label": label }), json!({ "label": "BER", "log": true })];
    let all = sweep(&lab, "array-8", ("threshold", &[0.15, 0.3, 0.45, 0.6, 0.75, 0.9]), &SCHEMES, "4,8")?;
    lab.figure("array-threshold", "Path selection, 5°", axes("Threshold"), all)?;
    let all = sweep(&lab, "array-8", ("samples", &[64, 128, 256, 384, 512]), &pair[..1], "4,8")?;
    lab.figure("array-samples", "The covariance of Max-SNIR, estimated CSI, 5°", axes("Samples"), all)?;

    let spreads = ("spread", &[5, 30, 90, 180, 360][..]);
    let mut all = sweep(&lab, "array-8", spreads, &pair, "5")?;
    for (mut series, receiver) in
        sweep(&lab, "array-8 --set params.csi=perfect", spreads, &pair, "5")?.into_iter().zip(pair)
    {
        series["label"] = format!("{receiver}, perfect CSI").into();
        all.push(coloured(series, receiver, true));
    }
    lab.figure("array-spread", "Angular spread, at 5 dB", axes("Width of a cluster, degrees"), all)
}

/// The phase of a wave from `degrees` at an antenna of the circle of eight.
fn steering(degrees: f64, antenna: usize) -> f64 {
    PI / 2.0 / (PI / 8.0).sin() * (degrees.to_radians() - TAU * antenna as f64 / 8.0).cos()
}

/// What the bit-exact core makes of two desired waves and an equally strong delayed one.
pub(super) fn pattern() -> Result<()> {
    const WAVES: [(f64, usize); 3] = [(60.0, 5), (250.0, 40), (95.0, 150)];
    let beat = |text: &mut String, phase: &dyn Fn(usize) -> Option<f64>| {
        let antenna = |n| {
            let phases = WAVES.iter().filter_map(|(degrees, lag)| Some(phase(*lag)? + steering(*degrees, n)));
            let (re, im) = phases.fold((0.0, 0.0), |(re, im), phase| (re + phase.cos(), im + phase.sin()));
            format!("{},{}", re / 8.0, im / 8.0)
        };
        writeln!(text, "{}", (0..8).map(antenna).collect::<Vec<_>>().join(","))
    };
    let (lab, file, mut text) = (lab()?, target().join("array-pattern.csv"), String::new());
    (0..64).try_for_each(|row| beat(&mut text, &|lag| (lag == row).then_some(0.0)))?;
    (0..256).try_for_each(|n| beat(&mut text, &|lag| Some(PI * ((n + 256 - lag) as f64).powi(2) / 256.0)))?;
    fs::write(&file, text)?;

    let mut all = Vec::new();
    for (label, loading) in [("loading 0.002", "0.002"), ("loading 1: almost no suppression", "1")] {
        let settings = ["training=chirp", "phase=0", "samples=256", &format!("loading={loading}")];
        let mut command = lab.0.command();
        command.args(["run", "array-weights-8", "--input"]).arg(&file);
        command.args(settings.iter().flat_map(|setting| ["--set".to_owned(), format!("params.{setting}")]));
        let output = shell::output(&mut command)?;
        let row = output.lines().last().context("there are no weights")?;
        let weights = row.split(',').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        let norm = 8.0 * weights.iter().map(|part| part * part).sum::<f64>();
        let gain = |degrees: u32| {
            let (re, im) = weights.chunks(2).enumerate().fold((0.0, 0.0), |(re, im), (n, w)| {
                let (sin, cos) = steering(degrees.into(), n).sin_cos();
                (re + w[0] * cos + w[1] * sin, im + w[0] * sin - w[1] * cos)
            });
            json!({ "x": degrees, "y": (10.0 * ((re * re + im * im) / norm).log10()).max(-50.0) })
        };
        all.push(series(label, (0..=360).map(gain)));
    }
    let axes = [json!({ "label": "Direction, degrees", "min": 0, "max": 360 }), json!({ "label": "Gain, dB" })];
    lab.figure("array-pattern", "Desired waves from 60° and 250°, a delayed one from 95°", axes, all)
}

pub(super) fn clock_rates() -> Result<()> {
    let designs: [&[&str]; 3] = [&["csi-correlator-8"], &["array-weights-8"], &["array-combiner-8"]];
    synthesis::clock_rates("docs/cores/array-receiver.md", "array-clock-rates", &designs)
}
