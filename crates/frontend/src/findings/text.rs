//! The findings in words, for the console and the report.

use ofdmgen_explore::{CONFIDENCE, Cost, ExploredDesign, ExploredSignal, InputCheck, Interval, Overflows, Verdict};
use ofdmgen_model::SignalKind;

use super::{Findings, Target};
use crate::table::table;

/// The frames of a signal's overflows that fit on a line of the console.
const FRAMES_A_LINE: usize = 8;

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
    let wire = signal.follows.as_ref().map_or(String::new(), |leader| format!(", as {leader}"));
    first + &wire + if signal.pinned { ", pinned" } else { "" }
}

fn some_frames(overflows: &Overflows, most: usize) -> String {
    let listed = Vec::from_iter(overflows.first_frames.iter().take(most).map(u64::to_string));
    let rest = overflows.frames - listed.len() as u64;
    listed.join(", ") + &if rest > 0 { format!(" and {rest} more") } else { String::new() }
}

/// The frames in which a signal overflowed, as far as they were kept.
pub(crate) fn all_frames(overflows: &Overflows) -> String {
    some_frames(overflows, Overflows::LISTED)
}

fn input_rows(input: &InputCheck) -> Vec<(&'static str, String)> {
    let InputCheck { frames, worst_frame: worst, noisiest_frame: noisiest, frames_below_target: below, .. } = input;
    let percent = 100.0 * noisiest.noise_fraction;
    let mut rows = vec![
        (
            "Worst frame",
            format!("{}, at {:.1} dB; {below} of {frames} are under the target", worst.index, worst.sqnr_db),
        ),
        (
            "Noisiest frame",
            format!("{}, at {:.1} dB, with {percent:.1}% of the noise", noisiest.index, noisiest.sqnr_db),
        ),
    ];
    for overflows in &input.overflows {
        let Overflows { signal, count, frames, .. } = overflows;
        let [values, frames] = [count, frames].map(|number| if *number == 1 { "" } else { "s" });
        let which = some_frames(overflows, FRAMES_A_LINE);
        rows.push(("Overflows", format!("`{signal}`: {count} value{values}, in frame{frames} {which}")));
    }
    if input.overflows.is_empty() {
        rows.push(("Overflows", "none".to_owned()));
    }
    rows
}

impl Target {
    fn describe(self) -> String {
        match self {
            Self::Loss(target) => {
                format!("a loss of at most {} dB at {} {}", target.loss_db, target.at.metric.label(), target.at.level)
            }
            Self::Sqnr(sqnr) => format!("an SQNR of at least {sqnr} dB"),
        }
    }

    /// A value, and its interval unless it is exact.
    pub(crate) fn result(&self, interval: &Interval) -> String {
        let Interval { value, low, high, .. } = interval;
        let digits = if let Self::Loss(_) = self { 3 } else { 2 };
        let interval = if low < high { format!(" ({low:.digits$} to {high:.digits$})") } else { String::new() };
        format!("{value:.digits$} dB{interval}")
    }
}

impl Findings<'_> {
    /// Why there is no design.
    pub fn failure(&self) -> Option<String> {
        let limit = self.found.limit.as_ref()?;
        let best = format!("the best is {}, for {}", self.target.result(&self.found.confirmed), self.target.describe());
        if self.found.verdict == Verdict::Undecided {
            let remedy =
                if self.found.frames_needed.is_some() { "take more --frames" } else { "ease the target or a pin" };
            let frames = self.found.confirmation_frames;
            return Some(format!("the verdict is undecided after {frames} frames: {best}. To settle it, {remedy}"));
        }
        let cause = match limit.unpinned_db {
            Some(free) => format!("The pin on `{}` limits it: set free, it gives {free:.2} dB", limit.signal),
            None => format!("`{}` limits it most, but more bits did not help enough", limit.signal),
        };
        Some(format!("the target cannot be met: {best}. {cause}"))
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.found.warnings.clone();
        if let (Some(needed), Target::Loss(target)) = (self.found.frames_needed, self.target) {
            warnings.push(format!(
                "{} frames are too few for a loss of {} dB, so shorter words may do; take --frames {needed}",
                target.frames, target.loss_db
            ));
        }
        warnings
    }

    pub(crate) fn summary(&self) -> Vec<[String; 2]> {
        let found = self.found;
        let frames = found.confirmation_frames;
        let (certainty, basis) = match found.input {
            Some(_) => (String::new(), format!("over all {frames} frames of the input")),
            None => (
                format!(", at {:.0}% confidence over all tries", 100.0 * CONFIDENCE),
                format!("on {frames} frames that the search never saw"),
            ),
        };
        let mut rows = vec![
            ("Target", format!("{}: {}{certainty}", self.target.describe(), found.verdict.name())),
            (self.target.label(), format!("{} {basis}", self.target.result(&found.confirmed))),
        ];
        rows.extend(found.input.iter().flat_map(input_rows));
        let kept = if found.is_given { ": nothing cheaper than the given formats was confirmed" } else { "" };
        rows.push(("Total bits", format!("{}, from {}{kept}", found.total_bits(), found.given_bits())));
        if let Cost::Fpga(family) = self.cost {
            rows.push(("Area", format!("about {:.0} LUTs' worth on {}", found.cost, family.name())));
        }
        let work = format!("{} trials and {} replays, {} frames", found.trials.len(), found.replays, self.frames());
        rows.push(("Search", format!("{}: {work}", self.method)));
        rows.into_iter().map(|(name, value)| [name.to_owned(), value]).collect()
    }

    pub fn text(&self) -> String {
        let design = |design: &ExploredDesign| {
            let row = |signal: &ExploredSignal| {
                let chosen = signal.chosen.format();
                [
                    signal.chosen.name.to_owned(),
                    signal.given.format.to_string(),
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
}
