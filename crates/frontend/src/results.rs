//! A simulation's points as a table, CSV, JSON and plots.

use std::path::Path;

use ofdmgen_link::links::FIXED;
use ofdmgen_link::runner::{Estimate, Metric, Plan, Point, Tally};
use ofdmgen_link::study::Simulation;
use serde_json::{Value, json};

use crate::Warn;
use crate::failure::Failure;
use crate::out_folder::OutFolder;
use crate::plot::{Axis, Plot, Sample, Series};
use crate::table::table;

/// The version of `results.json`.
const VERSION: u64 = 1;

pub struct Results<'a> {
    pub name: &'a str,
    pub simulation: &'a Simulation,
    pub plan: &'a Plan,
    pub points: &'a [Point],
}

impl Results<'_> {
    pub fn is_complete(&self) -> bool {
        self.points.iter().all(|point| self.plan.is_finished(point))
    }

    fn metrics(&self) -> &'static [Metric] {
        self.simulation.kind().metrics
    }

    /// One receiver's SNRs and tallies, without the points that have not begun.
    fn curve(&self, receiver: usize) -> impl Iterator<Item = (f64, &Tally)> {
        let all = self.points.iter().map(move |point| (point.snr_db, &point.tallies[receiver]));
        all.filter(|(_, tally)| tally.frames() > 0)
    }

    fn rows(&self) -> impl Iterator<Item = (&'static str, f64, &Tally)> {
        let receivers = self.simulation.receivers().iter().enumerate();
        receivers.flat_map(|(index, name)| self.curve(index).map(|(snr_db, tally)| (*name, snr_db, tally)))
    }

    /// The SNR that each receiver needs at the link's operating point, where its curve shows that.
    fn crossings(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let (at, receivers) = (self.simulation.kind().operating_point, self.simulation.receivers().iter().enumerate());
        receivers.filter_map(move |(index, name)| Some((*name, at.snr_db(self.points, index)?)))
    }

    pub fn json(&self) -> Value {
        let point = |(receiver, snr_db, tally): (&str, f64, &Tally)| {
            let mut point = json!({
                "receiver": receiver,
                "snr_db": snr_db,
                "frames": tally.frames(),
                "frame_errors": tally.frame_errors(),
                "bit_errors": tally.bit_errors(),
            });
            for (key, estimate) in self.metrics().iter().filter_map(|metric| Some((metric.key(), metric.of(tally)?))) {
                point[key] = estimate.value.into();
                point[format!("{key}_interval")] = json!([estimate.low, estimate.high]);
            }
            point
        };
        let kind = self.simulation.kind();
        json!({
            "version": VERSION,
            "study": self.name,
            "link": kind.name,
            "snr_label": kind.snr_label,
            "seed": self.plan.seed,
            "complete": self.is_complete(),
            "points": self.rows().map(point).collect::<Value>(),
            "operating_point": {
                "metric": kind.operating_point.metric.key(),
                "level": kind.operating_point.level,
                "snr_db": self.crossings().collect::<Value>(),
                "reference": self.simulation.reference(),
                "loss_db": self.simulation.loss_db(self.points, kind.operating_point),
            },
        })
    }

    fn csv(&self) -> String {
        let columns: String = self.metrics().iter().map(|m| format!(",{0},{0}_low,{0}_high", m.key())).collect();
        let row = |(receiver, snr_db, tally): (&str, f64, &Tally)| {
            let cells = |metric: &Metric| match metric.of(tally) {
                Some(Estimate { value, low, high, .. }) => format!(",{value},{low},{high}"),
                None => ",,,".to_owned(),
            };
            let (counts, cells) =
                ([tally.frames(), tally.frame_errors(), tally.bit_errors()], self.metrics().iter().map(cells));
            format!("{receiver},{snr_db},{},{},{}{}\n", counts[0], counts[1], counts[2], cells.collect::<String>())
        };
        format!("receiver,snr_db,frames,frame_errors,bit_errors{columns}\n{}", self.rows().map(row).collect::<String>())
    }

    pub fn text(&self) -> String {
        let mut header = ["Receiver", "SNR, dB", "Frames", "Lost"].map(str::to_owned).to_vec();
        header.extend(self.metrics().iter().map(|metric| format!("{} (95% interval)", metric.label())));
        let row = |(receiver, snr_db, tally): (&str, f64, &Tally)| {
            let counts =
                [receiver.to_owned(), snr_db.to_string(), tally.frames().to_string(), tally.frame_errors().to_string()];
            let cell = |&metric: &Metric| match metric.of(tally) {
                None => "-".to_owned(),
                Some(Estimate { value, low, high, .. }) if metric == Metric::MseDb => {
                    format!("{value:.2} ({low:.2}, {high:.2})")
                }
                Some(Estimate { value: 0.0, high, .. }) => format!("0       (under {high:.1e})"),
                Some(Estimate { value, low, high, .. }) => format!("{value:<7.2e} ({low:.1e}, {high:.1e})"),
            };
            counts.into_iter().chain(self.metrics().iter().map(cell)).collect::<Vec<_>>()
        };
        let mut text = table([header].into_iter().chain(self.rows().map(row)));
        let kind = self.simulation.kind();
        let crossings: Vec<_> = self.crossings().map(|(name, snr_db)| format!("{name} {snr_db:.2} dB")).collect();
        if !crossings.is_empty() {
            let at = kind.operating_point;
            text += &format!("\nSNR for {} {}, interpolated: {}\n", at.metric.label(), at.level, crossings.join(", "));
        }
        if let Some(loss) = self.simulation.loss_db(self.points, kind.operating_point) {
            text += &format!("Loss of {FIXED} against {}: {loss:.2} dB\n", self.simulation.reference());
            let same = self.simulation.unquantised();
            if self.simulation.reference() != same {
                text += &format!("Their algorithms differ. For word lengths alone, take --receivers {same},{FIXED}\n");
            }
        }
        text
    }

    pub fn plot(&self, metric: Metric) -> Plot {
        let series = |(index, name): (usize, &&str)| {
            let sample =
                |(x, tally)| metric.of(tally).map(|y| Sample { x, y: y.value, interval: Some([y.low, y.high]) });
            Series { colour: Some(index), ..Series::new(name, self.curve(index).filter_map(sample).collect()) }
        };
        let y = if metric == Metric::MseDb { Axis::linear(metric.label()) } else { Axis::log(metric.label()) };
        Plot {
            title: self.name.to_owned(),
            x: Axis::linear(self.simulation.kind().snr_label),
            y,
            series: self.simulation.receivers().iter().enumerate().map(series).collect(),
        }
    }

    /// What goes into the output folder.
    pub fn files(&self) -> Vec<(String, String)> {
        let mut files =
            vec![("results.csv".to_owned(), self.csv()), ("results.json".to_owned(), format!("{:#}\n", self.json()))];
        files.extend(self.metrics().iter().map(|metric| (format!("{}.svg", metric.key()), self.plot(*metric).svg())));
        files.extend(self.simulation.files().into_iter().map(|(name, text)| (format!("study/{name}"), text)));
        files
    }

    /// Writes [`Self::files`], and removes those of an earlier run that they do not replace.
    pub fn write(&self, folder: &Path, force: bool, warn: Warn<'_>) -> Result<(), Failure> {
        OutFolder::open(folder, force).write(&self.files(), Self::may_hold, warn)
    }

    /// Whether a file of an earlier run may be one of [`Self::files`], and so would now mislead.
    fn may_hold(name: &str) -> bool {
        name.starts_with("study/") || ["fer.svg", "ber.svg", "mse_db.svg"].contains(&name)
    }
}
