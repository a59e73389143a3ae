//! The curves and the speed of the link `mimo-ls`.

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::curves::{Lab, sample, series};
use super::speed::processor;
use super::synthesis::number;
use super::{publish, table};
use crate::install;
use crate::shell::{self, target};

const PAGE: &str = "docs/links/mimo-ls.md";
const ARCHITECTURES: [(&str, &str); 3] = [("matrix", ""), ("factored", "-factored"), ("folded", "-folded")];

struct Configuration {
    name: &'static str,
    /// The paper's channel length L.
    length: i32,
    /// The span of the curves.
    snrs: &'static str,
    /// An SNR near FER 0.1, and how far on each side of it the curve is sure to have crossed that.
    near: f64,
    reach: f64,
}

const CONFIGURATIONS: [Configuration; 4] = [
    Configuration { name: "2x2-epa", length: 2, snrs: "2:2:12", near: 6.5, reach: 0.75 },
    Configuration { name: "4x4-epa", length: 2, snrs: "3:1:9", near: 6.25, reach: 0.5 },
    Configuration { name: "2x2-etu", length: 23, snrs: "3:1:8", near: 6.25, reach: 0.5 },
    Configuration { name: "4x4-etu", length: 23, snrs: "3:5,5.5:0.5:8", near: 6.9, reach: 0.3 },
];

impl Configuration {
    fn title(&self) -> String {
        self.name.to_uppercase().replace('X', "×").replace('-', " ")
    }

    /// The arguments for the `fixed` receiver of one architecture. The first brings `others` along.
    fn fixed(&self, suffix: &str, others: &str) -> String {
        let (name, others) = (self.name, if suffix.is_empty() { others } else { "" });
        format!("mimo-ls-{name} --set cores.estimator=ls-{name}{suffix} --receivers {others}fixed")
    }
}

/// FER against SNR, for each configuration and architecture.
pub(super) fn error_rates() -> Result<()> {
    let lab = Lab::new()?;
    for configuration in &CONFIGURATIONS {
        let (mut all, mut axes) = (Vec::new(), Default::default());
        for (architecture, suffix) in ARCHITECTURES {
            let study = configuration.fixed(suffix, "perfect,float,");
            let curves = lab.sim(&format!("{study} --snr {} --frames 1000", configuration.snrs))?;
            if all.is_empty() {
                all.extend(["perfect", "float"].map(|receiver| curves.series(receiver, receiver, "fer")));
                axes = curves.axes("fer");
            }
            all.push(curves.series(&format!("fixed, {architecture}"), "fixed", "fer"));
        }
        lab.figure(&format!("mimo-ls-{}", configuration.name), &format!("{}, QPSK", configuration.title()), axes, all)?;
    }
    Ok(())
}

/// The mean of five values, and its 95% interval by Student's t.
fn mean_of_five(values: &[f64]) -> String {
    let mean = values.iter().sum::<f64>() / 5.0;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 4.0;
    format!("{mean:.2} ± {:.2}", 2.776 * (variance / 5.0).sqrt())
}

/// What the paper's formats cost at FER 0.1.
pub(super) fn losses() -> Result<()> {
    let (lab, mut rows) = (Lab::new()?, Vec::new());
    for configuration in &CONFIGURATIONS {
        let mut columns: [Vec<f64>; 4] = Default::default();
        for seed in 1..=5 {
            let snrs = format!(
                "{:.2},{:.2}",
                configuration.near - configuration.reach,
                configuration.near + configuration.reach
            );
            for (index, (_, suffix)) in ARCHITECTURES.into_iter().enumerate() {
                let study = configuration.fixed(suffix, "float,");
                let curves = lab.sim(&format!("{study} --snr {snrs} --frames 1000 --seed {seed}"))?;
                if index == 0 {
                    columns[0].push(curves.snr_db("float")?);
                }
                let loss = curves.snr_db("fixed")? - columns[0][seed - 1];
                columns[index + 1].push(loss);
            }
        }
        rows.push(
            [configuration.title()].into_iter().chain(columns.iter().map(|column| mean_of_five(column))).collect(),
        );
    }
    let header = ["Configuration", "`float` needs, dB", "Loss of `matrix`, dB", "`factored`", "`folded`"];
    publish(PAGE, "mimo-ls-loss", &table(&header, &rows))
}

/// The paper's sweep: k more taps on each side of the channel's L.
pub(super) fn extra_taps() -> Result<()> {
    let (lab, mut all, mut rows) = (Lab::new()?, Vec::new(), Vec::new());
    for configuration in &CONFIGURATIONS {
        let Configuration { name, length, near, .. } = configuration;
        let mut points = Vec::new();
        for extra in 0..=6 {
            let taps = format!("--set cores.estimator.params.taps={}..{}", -extra, length + extra - 1);
            let curves = lab.sim(&format!("mimo-ls-{name} {taps} --receivers float --snr {near} --frames 2000"))?;
            points.push(curves.points("float").next().context("there is no point")?.clone());
        }
        let label = format!("{}, {near} dB", configuration.title());
        all.push(series(&label, points.iter().enumerate().map(|(extra, point)| sample(extra, point, "fer"))));
        let errors = points.iter().map(|point| Ok(format!("{:.1}", number(point, "mse_db")?)));
        rows.push([Ok(label)].into_iter().chain(errors).collect::<Result<_>>()?);
    }
    let axes = [json!({ "label": "Extra taps on each side, k" }), json!({ "label": "FER", "log": true })];
    lab.figure("mimo-ls-taps", "Extra taps, in floating point", axes, all)?;
    publish(PAGE, "mimo-ls-taps", &table(&["MSE, dB", "k = 0", "1", "2", "3", "4", "5", "6"], &rows))
}

/// 64QAM with the paper's estimator and with true geometry.
pub(super) fn geometry() -> Result<()> {
    let lab = Lab::new()?;
    let sim = |more: &str| lab.sim(&format!("mimo-ls-2x2-epa-true --snr 14:2:30 --frames 1000 {more}"));
    let (exact, paper) = (sim("")?, sim("--set cores.estimator=ls-2x2-epa --receivers float,fixed")?);
    let receivers = [
        ("perfect", &exact, "perfect"),
        ("true geometry, float", &exact, "float"),
        ("true geometry, fixed", &exact, "fixed"),
        ("paper's, float", &paper, "float"),
        ("paper's, fixed", &paper, "fixed"),
    ];
    for metric in ["fer", "mse_db"] {
        let all = receivers.iter().map(|(label, curves, receiver)| curves.series(label, receiver, metric)).collect();
        lab.figure(&format!("mimo-ls-geometry-{metric}"), "2×2 EPA, 64QAM", exact.axes(metric), all)?;
    }
    let mut rows = Vec::new();
    for (label, curves, receiver) in receivers {
        let needs = curves.snr_db(receiver).map_or("over 30".to_owned(), |snr_db| format!("{snr_db:.1}"));
        let last = curves.points(receiver).last().context("there is no point")?;
        let error = last["mse_db"].as_f64().map_or(String::new(), |mse| format!("{mse:.1}"));
        rows.push(vec![label.to_owned(), needs, last["frame_errors"].to_string(), error]);
    }
    let header = ["Estimate", "SNR for FER 0.1, dB", "Lost of 1000 at 30 dB", "MSE at 30 dB"];
    publish(PAGE, "mimo-ls-geometry", &table(&header, &rows))
}

/// What GNU time and `--timing` say of a run.
struct Usage {
    cpu_seconds: f64,
    megabytes: f64,
    timing: Value,
}

fn usage(lab: &Lab, arguments: &str) -> Result<Usage> {
    let mut sim = lab.0.command();
    sim.args(["sim", "--json", "--timing", "--fresh", "-o"])
        .arg(target().join("curves/timing"))
        .args(arguments.split(' '));
    let (cpu_seconds, megabytes, stdout) = shell::timed(&sim)?;
    Ok(Usage { cpu_seconds, megabytes, timing: serde_json::from_str::<Value>(&stdout)?["timing"].take() })
}

/// Frames a second on one thread, and each stage's share.
pub(super) fn speed() -> Result<()> {
    install::debian(&["time"])?;
    let lab = Lab::new()?;
    let (mut header, mut rows) = (vec![String::new()], Vec::<Vec<String>>::new());
    for configuration in &CONFIGURATIONS {
        let study = format!("mimo-ls-{} --snr {} --frames 2000 --threads 1", configuration.name, configuration.near);
        let (all, alone) = (usage(&lab, &study)?, usage(&lab, &format!("{study} --receivers fixed"))?);
        let rate = |usage: &Usage| format!("{:.0}", 2000.0 / usage.cpu_seconds);
        let mut cells = vec![("Frames a second, three receivers".to_owned(), rate(&all))];
        cells.push(("Frames a second, `fixed` alone".to_owned(), rate(&alone)));
        let stages = &alone.timing["stages"];
        for stage in stages.as_object().context("the report has no stages")?.keys() {
            let share = 100.0 * number(stages, stage)? / number(&alone.timing, "seconds")?;
            cells.push((format!("of that time, {stage}"), format!("{share:.0}%")));
        }
        if rows.is_empty() {
            rows = cells.iter().map(|(label, _)| vec![label.clone()]).collect();
        }
        rows.iter_mut().zip(cells).for_each(|(row, (_, cell))| row.push(cell));
        header.push(configuration.title());
    }
    let header: Vec<&str> = header.iter().map(String::as_str).collect();
    publish(PAGE, "mimo-ls-speed", &format!("{}\nMeasured on {}.", table(&header, &rows), processor()))
}

/// Two threads against one, and memory against the number of frames. It needs two idle cores.
pub(super) fn threads() -> Result<()> {
    install::debian(&["time"])?;
    let lab = Lab::new()?;
    let run = |threads, frames| usage(&lab, &format!("mimo-ls-4x4-etu --snr 7 --frames {frames} --threads {threads}"));
    let (mut rows, mut rates) = (Vec::new(), Vec::new());
    for (threads, frames) in [(1, 2000), (2, 2000), (2, 200)] {
        let Usage { cpu_seconds, megabytes, timing } = run(threads, frames)?;
        let seconds = number(&timing, "seconds")?;
        rates.push(f64::from(frames) / seconds);
        let figures = [
            format!("{:.0}", rates[rates.len() - 1]),
            format!("{:.2}", cpu_seconds / seconds),
            format!("{megabytes:.1}"),
        ];
        rows.push([threads.to_string(), frames.to_string()].into_iter().chain(figures).collect());
    }
    let header = ["Threads", "Frames", "Frames a second", "Cores busy", "Peak memory, MB"];
    let text = format!(
        "{}\nTwo threads give {:.2} times one, on {}.",
        table(&header, &rows),
        rates[1] / rates[0],
        processor()
    );
    publish("docs/studies.md", "sim-threads", &text)
}
