//! The link `prp-ofdm`: Figures 1 to 3 of Muck et al., the error floor, and the clock rates of the cores.

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::curves::{Curves, Lab, sample, series};
use super::synthesis::number;
use super::{publish, synthesis, table};

const PAGE: &str = "docs/links/prp-ofdm.md";
/// As many frames as the paper has channels.
const FRAMES: u32 = 2500;

fn first<'a>(curves: &'a Curves, receiver: &'a str) -> &'a Value {
    curves.points(receiver).next().unwrap_or(&Value::Null)
}

/// The MSE of zero forcing at 24 dB, with so much of the data's power left in the sum.
fn closed_form(data: f64, blocks: u32) -> f64 {
    10.0 * ((data + 2.0 * 10f64.powf(-2.4)) / f64::from(blocks)).log10()
}

/// Figure 1. Fails if the initial MSE misses its closed form by 0.3 dB, or if `fixed` is 1 dB from `iterative`.
pub(super) fn mse() -> Result<()> {
    let (lab, mut rows, mut curves) = (Lab::new()?, Vec::new(), Vec::new());
    for (receiver, estimate, blocks) in [
        ("iterative", "zf", 30),
        ("iterative", "zf", 40),
        ("fixed", "zf", 40),
        ("iterative", "mmse", 30),
        ("iterative", "mmse", 40),
        ("whole-block", "zf", 30),
    ] {
        let study = format!("prp-64qam --set params.blocks={blocks} --set params.estimate={estimate} --snr 24");
        let run = |count| {
            lab.sim(&format!("{study} --set params.iterations={count} --receivers {receiver} --frames {FRAMES}"))
        };
        let runs = (0..=3).map(run).collect::<Result<Vec<_>>>()?;
        let found = runs.iter().map(|run| number(first(run, receiver), "mse_db")).collect::<Result<Vec<_>>>()?;
        ensure!(estimate != "zf" || (found[0] - closed_form(1.0, blocks)).abs() < 0.3, "{receiver}: {found:?}");
        let (method, samples) =
            (estimate.to_uppercase(), runs.iter().zip(0..).map(|(run, x)| sample(x, first(run, receiver), "mse_db")));
        let mut curve = series(&format!("{receiver}, {method}, Z = {blocks}"), samples);
        curve["dashed"] = (receiver == "fixed").into();
        curves.push(curve);
        rows.push(([format!("`{receiver}`"), method, blocks.to_string()], found));
    }
    ensure!(rows[1].1.iter().zip(&rows[2].1).all(|(float, fixed)| (float - fixed).abs() < 1.0), "{rows:?}");
    let axes = [json!({ "label": "Iteration", "whole": true }), json!({ "label": "MSE, dB" })];
    lab.figure("prp-mse", "64QAM over BRAN A at 24 dB", axes, curves)?;
    let row = |(names, found): ([String; 3], Vec<f64>)| {
        let gain = found[0] - found[3];
        names.into_iter().chain(found.into_iter().chain([gain]).map(|db| format!("{db:.1}"))).collect()
    };
    let header = ["Receiver", "Estimate", "Z", "Initial", "Iteration 1", "2", "3", "Gain"];
    publish(PAGE, "prp-mse", &table(&header, &Vec::from_iter(rows.into_iter().map(row))))
}

/// Figures 2 and 3. Fails if `fixed` loses 0.2 dB.
pub(super) fn error_rates() -> Result<()> {
    const LEVELS: [f64; 2] = [1e-3, 1e-4];
    let best = "--set params.estimate=mmse --set params.equalizer=mmse";
    let (lab, mut rows) = (Lab::new()?, Vec::new());
    for blocks in [30, 40] {
        let run = |receivers: &str, options: &str, snrs: &str| {
            let limits = format!("--errors 400 --max-frames {FRAMES}");
            lab.sim(&format!(
                "prp-64qam --set params.blocks={blocks} {options} --receivers {receivers} --snr {snrs} {limits}"
            ))
        };
        let receivers = if blocks == 40 { "iterative,fixed" } else { "iterative" };
        let (zf, others) =
            (run(receivers, "", "14:1:20,22,24")?, run("whole-block,perfect,cp,cp-prior", "", "14:1:20")?);
        let (initial, mmse) = (run("initial", "", "14:2:24")?, run("iterative", best, "14:1:20")?);
        let mut shown = vec![
            ("initial", &initial, "initial"),
            ("iterative", &zf, "iterative"),
            ("whole-block", &others, "whole-block"),
            ("iterative, all MMSE", &mmse, "iterative"),
            ("perfect", &others, "perfect"),
            ("cp", &others, "cp"),
            ("cp-prior", &others, "cp-prior"),
        ];
        if blocks == 40 {
            shown.push(("fixed", &zf, "fixed"));
            let loss = zf.snr_db("fixed")? - zf.snr_db("iterative")?;
            ensure!(loss < 0.2, "`fixed` loses {loss} dB");
        }
        let curve = |(label, curves, receiver): &(&str, &Curves, &str)| {
            let mut curve = curves.series(label, receiver, "ber");
            // `fixed` lies on `iterative`, which a solid line would hide.
            curve["dashed"] = (receiver.starts_with("cp") || *receiver == "fixed").into();
            curve
        };
        let title = format!("64QAM at rate 1/2 over BRAN A, Z = {blocks}");
        lab.figure(&format!("prp-ber-{blocks}"), &title, zf.axes("ber"), shown.iter().map(curve).collect())?;
        let block_equalizer = run("iterative", "--set params.equalizer=mmse", "14:1:20")?;
        shown.insert(2, ("iterative, MMSE equaliser", &block_equalizer, "iterative"));
        for (label, curves, receiver) in &shown[1..] {
            let needed = LEVELS.map(|level| {
                crossing(curves, receiver, level).map_or("not reached".into(), |db| format!("{db:.2} dB"))
            });
            rows.push(
                [blocks.to_string(), format!("`{receiver}`{}", &label[receiver.len()..])]
                    .into_iter()
                    .chain(needed)
                    .collect(),
            );
        }
    }
    publish(PAGE, "prp-ber", &table(&["Z", "Receiver", "BER 10⁻³", "BER 10⁻⁴"], &rows))
}

/// The SNR at which a BER first falls to `level`, on a straight line between two points on a logarithmic scale.
fn crossing(curves: &Curves, receiver: &str, level: f64) -> Option<f64> {
    let excess = |point: &Value| Some((point["snr_db"].as_f64()?, (point["ber"].as_f64()? / level).ln()));
    let points = Vec::from_iter(curves.points(receiver).filter_map(excess));
    let pair = points.windows(2).find(|pair| pair[0].1 > 0.0 && pair[1].1 <= 0.0 && pair[1].1.is_finite())?;
    Some(pair[0].0 + (pair[1].0 - pair[0].0) * pair[0].1 / (pair[0].1 - pair[1].1))
}

/// The frames that do not converge, at an SNR at which noise loses almost none.
pub(super) fn floor() -> Result<()> {
    let (lab, mut rows) = (Lab::new()?, Vec::new());
    for (receiver, estimate, blocks) in
        [("iterative", "zf", 30), ("iterative", "zf", 40), ("iterative", "mmse", 30), ("whole-block", "zf", 30)]
    {
        let settings = format!("--set params.blocks={blocks} --set params.estimate={estimate}");
        let curves = lab.sim(&format!("prp-64qam {settings} --receivers {receiver} --snr 28 --frames 10000"))?;
        let point = first(&curves, receiver);
        let ber = number(point, "ber")?;
        let ber = if ber > 0.0 { format!("{ber:.1e}") } else { "0".to_owned() };
        rows.push(vec![
            format!("`{receiver}`"),
            estimate.to_uppercase(),
            blocks.to_string(),
            point["frame_errors"].to_string(),
            ber,
        ]);
    }
    publish(PAGE, "prp-floor", &table(&["Receiver", "Estimate", "Z", "Frames lost of 10,000", "BER"], &rows))
}

pub(super) fn clock_rates() -> Result<()> {
    let designs: [&[&str]; 7] = [
        &["prp-modulator-64"],
        &["prp-estimator-64"],
        &["prp-estimator-64-mmse"],
        &["prp-overlap-add-64"],
        &["soft-mapper-64qam"],
        &["prp-canceller-64"],
        &["prp-canceller-64", "--set", "params.unroll=16"],
    ];
    synthesis::clock_rates(PAGE, "prp-clock-rates", &designs)
}
