//! The `[sim]` table, and lists of SNRs.

use std::fmt;
use std::str::FromStr;

use ofdmgen_model::Error;
use ofdmgen_model::file::Section;

use crate::runner::Plan;

/// Single precision cannot hold noise that is much weaker than this beside the signal.
const MAX_SNR_DB: f64 = 120.0;
const MIN_SNR_DB: f64 = -50.0;
const MAX_POINTS: usize = 1000;

/// What a study simulates by default.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// The points of the curve.
    pub snrs: Snrs,
    /// A point ends once every receiver has lost this many frames,
    pub frame_errors: u64,
    /// or after this many frames.
    pub max_frames: u64,
}

impl Sweep {
    pub(super) fn read(section: &Section<'_>) -> Result<Self, Error> {
        section.check_keys(&["snr", "errors", "max_frames"])?;
        let text = match section.text("snr") {
            Ok(text) => text.unwrap_or("0:2:20").to_owned(),
            Err(_) => {
                let numbers = section.numbers("snr", MIN_SNR_DB..=MAX_SNR_DB)?.unwrap_or_default();
                numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")
            }
        };
        let count = |key, default| section.count(key, 1..=u32::MAX as usize).map(|n| n.unwrap_or(default) as u64);
        Ok(Self {
            snrs: text.parse().map_err(|cause| section.error("snr", cause))?,
            frame_errors: count("errors", 100)?,
            max_frames: count("max_frames", 10_000)?,
        })
    }

    /// The plan for one seed.
    pub fn plan(&self, seed: u64) -> Plan {
        Plan { frame_errors: Some(self.frame_errors), ..Plan::new(self.snrs.values(), seed, self.max_frames) }
    }
}

/// SNRs in decibels, parsed from values and ranges such as `-3, 0:2:20`.
#[derive(Debug, Clone)]
pub struct Snrs {
    text: String,
    values: Vec<f64>,
}

impl Snrs {
    /// Rising, and each one once.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl fmt::Display for Snrs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl FromStr for Snrs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut values = Vec::new();
        for item in text.split(',').map(str::trim) {
            let numbers: Option<Vec<f64>> =
                item.split(':').map(|part| part.trim().parse().ok().filter(|x: &f64| x.is_finite())).collect();
            let (first, step, last) = match numbers.as_deref() {
                Some(&[only]) => (only, 1.0, only),
                Some(&[first, last]) => (first, 1.0, last),
                Some(&[first, step, last]) => (first, step, last),
                _ => return Err(format!("`{item}` is not an SNR or a range: write 0,5,10 or first:step:last")),
            };
            let steps = ((last - first) / step + 1e-9).floor();
            if [first, last].iter().any(|snr| !(MIN_SNR_DB..=MAX_SNR_DB).contains(snr)) {
                return Err(format!("`{item}`: an SNR must lie between {MIN_SNR_DB} and {MAX_SNR_DB} dB"));
            } else if step == 0.0 || steps < 0.0 {
                return Err(format!("`{item}`: steps of {step} do not lead from {first} to {last}"));
            } else if values.len() as f64 + steps >= MAX_POINTS as f64 {
                return Err(format!("there are more than {MAX_POINTS} SNRs"));
            }
            // Rounded, so that 0:0.1:1 has the very 0.3 of a list and can share its saved work. Zero loses its sign.
            values.extend((0..=steps as usize).map(|n| ((first + n as f64 * step) * 1e9).round() / 1e9 + 0.0));
        }
        values.sort_by(f64::total_cmp);
        values.dedup();
        Ok(Self { text: text.to_owned(), values })
    }
}
