//! Runs of `ofdmgen sim`, and figures of the docs drawn from any number of them.

use std::fs::{self, File};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::shell::{self, Ofdmgen, root, target};

/// Set this to redraw figures from saved frames. It is off by default, since those may predate a change to the code.
const RESUME: &str = "XTASK_RESUME";

/// The option that discards saved work, unless that is wanted.
pub(super) fn fresh() -> Option<&'static str> {
    std::env::var_os(RESUME).is_none().then_some("--fresh")
}

/// A release build of `ofdmgen`.
pub(super) struct Lab(pub(super) Ofdmgen);

/// What one `sim` printed.
pub(super) struct Curves(pub(super) Value);

impl Lab {
    pub(super) fn new() -> Result<Self> {
        Ofdmgen::build(true).map(Self)
    }

    /// `ofdmgen sim`, with the arguments split at spaces.
    pub(super) fn sim(&self, arguments: &str) -> Result<Curves> {
        let name: String = arguments.replace("--", "").replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let folder = target().join("curves").join(&name[..name.len().min(240)]);
        let folder = folder.to_string_lossy();
        let all: Vec<&str> =
            ["sim", "-o", &folder].into_iter().chain(arguments.split_whitespace()).chain(fresh()).collect();
        self.0.json(&all).map(Curves)
    }

    /// Writes `docs/figures/NAME.svg`. An axis is `{ "label", "log", "whole", "min", "max" }`, with any of those keys.
    pub(super) fn figure(&self, name: &str, title: &str, [x, y]: [Value; 2], series: Vec<Value>) -> Result<()> {
        let (plot, folder) = (target().join("figure.json"), root().join("docs/figures"));
        fs::write(&plot, json!({ "title": title, "x": x, "y": y, "series": series }).to_string())?;
        let svg = shell::output(self.0.command().arg("plot").stdin(File::open(plot)?))?;
        fs::create_dir_all(&folder)?;
        Ok(fs::write(folder.join(format!("{name}.svg")), svg)?)
    }
}

/// A curve of a figure. `"dashed"` and `"colour"` may be added to it.
pub(super) fn series(label: &str, samples: impl IntoIterator<Item = Value>) -> Value {
    json!({ "label": label, "samples": Value::from_iter(samples) })
}

/// A point's `metric` with its interval, placed at `x`.
pub(super) fn sample(x: impl Into<Value>, point: &Value, metric: &str) -> Value {
    json!({ "x": x.into(), "y": point[metric], "interval": point[format!("{metric}_interval")] })
}

impl Curves {
    pub(super) fn points<'a>(&'a self, receiver: &'a str) -> impl Iterator<Item = &'a Value> {
        self.0["points"].as_array().into_iter().flatten().filter(move |point| point["receiver"] == receiver)
    }

    /// One receiver's `metric` against SNR.
    pub(super) fn series(&self, label: &str, receiver: &str, metric: &str) -> Value {
        let measured = self.points(receiver).filter(|point| point[metric].is_number());
        series(label, measured.map(|point| sample(point["snr_db"].clone(), point, metric)))
    }

    /// The axes for such a series.
    pub(super) fn axes(&self, metric: &str) -> [Value; 2] {
        let y = match metric {
            "mse_db" => json!({ "label": "MSE, dB" }),
            rate => json!({ "label": rate.to_uppercase(), "log": true }),
        };
        [json!({ "label": self.0["snr_label"] }), y]
    }

    /// The SNR at which a receiver reaches the link's operating point.
    pub(super) fn snr_db(&self, receiver: &str) -> Result<f64> {
        let snr_db = self.0["operating_point"]["snr_db"][receiver].as_f64();
        snr_db.with_context(|| format!("`{receiver}` does not cross the operating point in {}", self.0["study"]))
    }
}
