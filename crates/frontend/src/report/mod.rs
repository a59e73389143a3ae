//! The report of `explore`: one HTML page, with no scripts and nothing to fetch. Its text is in `templates/report.html`.

mod histogram;
mod plots;

use askama::Template;
use ofdmgen_explore::{Comparison, ExploredDesign, ExploredSignal};
use ofdmgen_fixed::Format;

use crate::findings::{Findings, Target, remarks};
use crate::plot::Plot;
use histogram::Histogram;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    findings: &'a Findings<'a>,
    designs: Vec<DesignPart>,
    front: Plot,
    comparison: Option<Plot>,
}

struct DesignPart {
    heading: String,
    signals: Vec<SignalRow>,
    given_bits: u32,
    chosen_bits: u32,
    histograms: Vec<Histogram>,
    sensitivities: Vec<Plot>,
}

struct SignalRow {
    name: &'static str,
    /// As given, and as chosen.
    formats: [Format; 2],
    remarks: String,
    meaning: &'static str,
}

impl DesignPart {
    fn of(design: &ExploredDesign, target: Target) -> Self {
        let row = |signal: &ExploredSignal| SignalRow {
            name: signal.chosen.name,
            formats: [signal.given.format, signal.chosen.format()],
            remarks: remarks(signal),
            meaning: signal.chosen.meaning,
        };
        Self {
            heading: format!("{} ({})", design.signature.name, design.role),
            signals: design.signals.iter().map(row).collect(),
            given_bits: design.given_bits(),
            chosen_bits: design.total_bits(),
            histograms: design.signals.iter().filter_map(Histogram::of).collect(),
            sensitivities: plots::sensitivities(target, design),
        }
    }
}

pub(crate) fn html(findings: &Findings<'_>) -> String {
    let designs = findings.found.designs.iter().map(|design| DesignPart::of(design, findings.target)).collect();
    let page = Page { findings, designs, front: plots::front(findings), comparison: plots::comparison(findings) };
    format!("{page}\n")
}
