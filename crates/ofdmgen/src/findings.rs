//! What `explore` found, as a table, JSON and files.

use ofdmgen_explore::{Comparison, Cost, Exploration, ExploredDesign, ExploredSignal, Interval, LossTarget};
use ofdmgen_model::{SignalKind, Signature};
use serde_json::{Value, json};

use crate::console::table;
use crate::report;

/// The version of `results.json`.
const VERSION: u64 = 1;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Target {
    Loss(LossTarget),
    Sqnr(f64),
}

impl Target {
    /// What it limits.
    pub(crate) fn label(self) -> &'static str {
        if let Self::Loss(_) = self { "Loss" } else { "SQNR" }
    }

    pub(crate) fn decibels(self) -> f64 {
        match self {
            Self::Loss(target) => target.loss_db,
            Self::Sqnr(sqnr) => sqnr,
        }
    }

    fn describe(self) -> String {
        match self {
            Self::Loss(LossTarget { loss_db, at, .. }) => {
                format!("a loss of at most {loss_db} dB at {} {}", at.metric.label(), at.level)
            }
            Self::Sqnr(sqnr) => format!("an SQNR of at least {sqnr} dB"),
        }
    }
}

pub(crate) struct Findings<'a> {
    pub(crate) name: &'a str,
    pub(crate) target: Target,
    pub(crate) cost: Cost,
    pub(crate) method: &'static str,
    pub(crate) found: &'a Exploration,
}

/// Each design's name as that of a file, and after it the role where two are alike.
fn stems<'a>(cores: impl IntoIterator<Item = (&'static str, &'a Signature)>) -> Vec<String> {
    let plain = |name: &str| name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    let cores = Vec::from_iter(cores.into_iter().map(|(role, signature)| (role, plain(&signature.name))));
    let is_shared = |name: &str| cores.iter().filter(|other| other.1.eq_ignore_ascii_case(name)).count() > 1;
    cores.iter().map(|(role, name)| if is_shared(name) { format!("{name}-{role}") } else { name.clone() }).collect()
}

/// A design file, and the files that it names, which take its stem so that several designs can share a folder.
fn design_files(stem: &str, signature: &Signature) -> Vec<(String, String)> {
    let mut files = vec![(format!("{stem}.toml"), signature.resolved_file())];
    for (name, text) in &signature.attachments {
        files[0].1 = files[0].1.replace(&format!("= \"{name}\""), &format!("= \"{stem}-{name}\""));
        files.push((format!("{stem}-{name}"), text.clone()));
    }
    files
}

/// A signal's modes, and why it was left alone, if it was.
pub(crate) fn remarks(signal: &ExploredSignal) -> String {
    let quantizer = signal.chosen.quantizer;
    let overflow = if signal.chosen.can_overflow { quantizer.overflow.name() } else { "no overflow" };
    let first = match signal.chosen.kind {
        SignalKind::Input => "input".to_owned(),
        SignalKind::Table if signal.counted => "table".to_owned(),
        SignalKind::Table => "constant, not counted".to_owned(),
        _ => format!("{}, {overflow}", quantizer.rounding),
    };
    first + if signal.pinned { ", pinned" } else { "" }
}

impl Findings<'_> {
    fn stems(&self) -> Vec<String> {
        stems(self.found.designs.iter().map(|design| (design.role, &design.signature)))
    }

    pub(crate) fn design_files(&self) -> Vec<String> {
        self.stems().iter().map(|stem| format!("{stem}.toml")).collect()
    }

    /// Stand-ins for [`Self::files`], from before the search.
    pub(crate) fn placeholders(cores: &[(&'static str, Signature)]) -> Vec<(String, &'static str)> {
        let stems = stems(cores.iter().map(|(role, signature)| (*role, signature)));
        let designs = stems.iter().zip(cores).flat_map(|(stem, (_, signature))| design_files(stem, signature));
        let names = designs.map(|(name, _)| name).chain(["report.html", "results.json"].map(str::to_owned));
        names.map(|name| (name, "\0")).collect()
    }

    /// Whether a file of an earlier run would now pass for a result of this one.
    pub(crate) fn may_hold(cores: &[(&'static str, Signature)], file: &str) -> bool {
        file.starts_with("study/") || Self::placeholders(cores).iter().any(|(name, _)| name == file)
    }

    /// What goes into the output folder. Designs that miss the target are left out, so that none is built by mistake.
    pub(crate) fn files(&self) -> Vec<(String, String)> {
        let mut files = vec![
            ("report.html".to_owned(), report::html(self)),
            ("results.json".to_owned(), format!("{:#}\n", self.json())),
        ];
        if self.found.limit.is_none() {
            files.extend(
                self.stems().iter().zip(&self.found.designs).flat_map(|(stem, d)| design_files(stem, &d.signature)),
            );
            if let Comparison::Curves { simulation, .. } = &self.found.comparison {
                files.extend(simulation.files().into_iter().map(|(name, text)| (format!("study/{name}"), text)));
            }
        }
        files
    }

    /// Why the target was not met.
    pub(crate) fn limit(&self) -> Option<String> {
        let (limit, reached) = (self.found.limit.as_ref()?, self.found.confirmed.value);
        let cause = match limit.unpinned_db {
            Some(free) => format!("The pin on `{}` limits it: set free, it gives {free:.2} dB", limit.signal),
            None => format!("`{}` limits it most, but more bits did not help enough", limit.signal),
        };
        Some(format!("the target cannot be met: the best is {reached:.2} dB, for {}. {cause}", self.target.describe()))
    }

    /// The frames that the criterion ran on: the link's for a study, and the core's for a design.
    fn frames(&self) -> u64 {
        if let Target::Loss(_) = self.target { self.found.link_frames } else { self.found.core_frames }
    }

    pub(crate) fn summary(&self) -> Vec<[String; 2]> {
        let (found, Interval { value, low, high, .. }) = (self.found, self.found.confirmed);
        let digits = if let Target::Loss(_) = self.target { 3 } else { 1 };
        let seen = if found.unseen { "that the search never saw" } else { "that had been used before" };
        let frames = found.confirmation_frames;
        let mut rows = vec![
            (
                "Target",
                format!("{}: {}", self.target.describe(), if found.limit.is_none() { "met" } else { "not met" }),
            ),
            (
                self.target.label(),
                format!("{value:.digits$} dB (95%: {low:.digits$} to {high:.digits$}) on {frames} frames {seen}"),
            ),
            ("Total bits", format!("{}, from {}", found.total_bits(), found.given_bits())),
        ];
        if let Cost::Fpga(family) = self.cost {
            rows.push(("Area", format!("about {:.0} LUTs' worth on {}", found.cost, family.name())));
        }
        let work = format!(
            "{}: {} trials and {} replays, {} frames",
            self.method,
            found.trials.len(),
            found.replays,
            self.frames()
        );
        rows.push(("Search", work));
        rows.into_iter().map(|(name, value)| [name.to_owned(), value]).collect()
    }

    pub(crate) fn text(&self) -> String {
        let design = |design: &ExploredDesign| {
            let row = |signal: &ExploredSignal| {
                let (given, chosen) = (signal.given.format, signal.chosen.format());
                [
                    signal.chosen.name.to_owned(),
                    given.to_string(),
                    chosen.to_string(),
                    chosen.width().to_string(),
                    remarks(signal),
                ]
            };
            let header = ["Signal", "Given", "Chosen", "Bits", ""].map(str::to_owned);
            let rows = table([header].into_iter().chain(design.signals.iter().map(row)));
            format!("{} ({})\n{rows}\n", design.signature.name, design.role)
        };
        self.found.designs.iter().map(design).collect::<String>() + &table(self.summary())
    }

    pub(crate) fn json(&self) -> Value {
        let (found, Interval { value, low, high, .. }) = (self.found, self.found.confirmed);
        let signal = |signal: &ExploredSignal| {
            let quantizer = signal.chosen.quantizer;
            json!({
                "name": signal.chosen.name,
                "format": quantizer.format.to_string(),
                "bits": quantizer.format.width(),
                "rounding": quantizer.rounding.name(),
                "overflow": quantizer.overflow.name(),
                "given": signal.given.format.to_string(),
                "pinned": signal.pinned,
                "counted": signal.counted,
            })
        };
        let design = |(design, file): (&ExploredDesign, String)| {
            let (file, signals) =
                (found.limit.is_none().then_some(file), Value::from_iter(design.signals.iter().map(signal)));
            json!({ "role": design.role, "name": design.signature.name, "file": file, "signals": signals })
        };
        let mut json = json!({
            "version": VERSION,
            "met": found.limit.is_none(),
            "limiting_signal": found.limit.as_ref().map(|limit| &limit.signal),
            "total_bits": found.total_bits(),
            "given_bits": found.given_bits(),
            "cost": found.cost.round(),
            "method": self.method,
            "evaluations": found.replays + found.trials.len() as u64,
            "trials": found.trials.len(),
            "frames": self.frames(),
            "core_frames": found.core_frames,
            "confirmation_frames": found.confirmation_frames,
            "confirmation_unseen": found.unseen,
            "target_db": self.target.decibels(),
        });
        match self.target {
            Target::Loss(LossTarget { at, .. }) => {
                (json["loss_db"], json["loss_db_interval"]) = (value.into(), json!([low, high]));
                json["operating_point"] = json!({ "metric": at.metric.key(), "level": at.level });
            }
            Target::Sqnr(target) => {
                json["loss_db"] = (target - value).into();
                (json["sqnr_db"], json["sqnr_db_interval"]) = (value.into(), json!([low, high]));
            }
        }
        if let Comparison::Curves { snr_db, .. } = found.comparison {
            json["operating_point"]["snr_db"] = snr_db.into();
        }
        json["designs"] = found.designs.iter().zip(self.design_files()).map(design).collect();
        json
    }
}
