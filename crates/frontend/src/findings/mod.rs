//! What `explore` found, as a table, JSON and files.

mod json;
mod text;

use ofdmgen_explore::{Comparison, Cost, Exploration, LossTarget, Verdict};
use ofdmgen_model::Signature;

use crate::report;
pub(crate) use text::{all_frames, remarks};

#[derive(Debug, Clone, Copy)]
pub enum Target {
    Loss(LossTarget),
    Sqnr(f64),
}

impl Target {
    /// What it limits.
    pub fn label(self) -> &'static str {
        if let Self::Loss(_) = self { "Loss" } else { "SQNR" }
    }

    pub fn decibels(self) -> f64 {
        match self {
            Self::Loss(target) => target.loss_db,
            Self::Sqnr(sqnr) => sqnr,
        }
    }
}

pub struct Findings<'a> {
    pub name: &'a str,
    pub target: Target,
    pub cost: Cost,
    pub method: &'static str,
    pub found: &'a Exploration,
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

impl Findings<'_> {
    fn stems(&self) -> Vec<String> {
        stems(self.found.designs.iter().map(|design| (design.role, &design.signature)))
    }

    pub fn design_files(&self) -> Vec<String> {
        self.stems().iter().map(|stem| format!("{stem}.toml")).collect()
    }

    /// Stand-ins for [`Self::files`], from before the search.
    pub fn placeholders(cores: &[(&'static str, Signature)]) -> Vec<(String, &'static str)> {
        let stems = stems(cores.iter().map(|(role, signature)| (*role, signature)));
        let designs = stems.iter().zip(cores).flat_map(|(stem, (_, signature))| design_files(stem, signature));
        let names = designs.map(|(name, _)| name).chain(["report.html", "results.json"].map(str::to_owned));
        names.map(|name| (name, "\0")).collect()
    }

    /// Whether a file of an earlier run would now pass for a result of this one.
    pub fn may_hold(cores: &[(&'static str, Signature)], file: &str) -> bool {
        file.starts_with("study/") || Self::placeholders(cores).iter().any(|(name, _)| name == file)
    }

    /// What goes into the output folder. Unless the target is met, designs are left out, so that none is built by mistake.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut files = vec![
            ("report.html".to_owned(), report::html(self)),
            ("results.json".to_owned(), format!("{:#}\n", self.json())),
        ];
        if self.found.verdict == Verdict::Met {
            files.extend(
                self.stems().iter().zip(&self.found.designs).flat_map(|(stem, d)| design_files(stem, &d.signature)),
            );
            if let Comparison::Curves { simulation, .. } = &self.found.comparison {
                files.extend(simulation.files().into_iter().map(|(name, text)| (format!("study/{name}"), text)));
            }
        }
        files
    }

    /// The frames that the criterion ran on: the link's for a study, and the core's for a design.
    fn frames(&self) -> u64 {
        if let Target::Loss(_) = self.target { self.found.link_frames } else { self.found.core_frames }
    }
}
