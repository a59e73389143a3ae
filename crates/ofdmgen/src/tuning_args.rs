//! Where the channel lies in a capture: the flags of `decode`, and what the file declares.

use std::fmt;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_link::wifi::{SAMPLE_RATE, Tuning};

use crate::console;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Channel")]
pub(crate) struct TuningArgs {
    /// Samples a second, as 25e6 or 25M [default: as the file declares, or else the channel's width]
    #[arg(long, value_name = "RATE", value_parser = rate, visible_alias = "rate", aliases = ["samp-rate", "fs"])]
    sample_rate: Option<f64>,
    /// The channel's width: 20M, or 10M or 5M for 802.11p [default: the widest that the rate holds]
    #[arg(long, value_name = "WIDTH", value_parser = rate, visible_alias = "channel-width", alias = "bw")]
    bandwidth: Option<f64>,
    /// How far the channel's centre lies above the capture's, in hertz, as 1e6 or -2.5M
    #[arg(long, value_name = "HZ", default_value = "0", value_parser = hertz, allow_hyphen_values = true)]
    #[arg(visible_alias = "frequency-offset", aliases = ["freq-offset", "centre-offset", "center-offset"])]
    offset: f64,
    /// The spectrum is reversed; this is undone before the offset
    #[arg(long, visible_alias = "conjugate", aliases = ["mirrored", "invert-spectrum"])]
    mirror: bool,
}

/// A frequency such as `1e6`, `-2.5M`, `500 kHz` or `25MS/s`.
fn hertz(text: &str) -> Result<f64, &'static str> {
    let lower = text.trim().to_ascii_lowercase();
    let prefixed = ["hz", "s/s", "sps"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
    let prefix = [('k', 3), ('m', 6), ('g', 9)].into_iter().find(|(prefix, _)| prefixed.ends_with(*prefix));
    // As an exponent, the prefix costs no rounding.
    let number = match prefix {
        Some((prefix, exponent)) => format!("{}e{exponent}", prefixed.trim_end_matches(prefix).trim_end()),
        None => prefixed.trim_end().to_owned(),
    };
    number.parse().ok().filter(|hertz: &f64| hertz.is_finite()).ok_or("expected a frequency such as 25e6, 25M or 500k")
}

/// The same for a rate or a width, where a small number can only mean millions.
fn rate(text: &str) -> Result<f64, &'static str> {
    const MOST_MILLIONS: f64 = 1000.0;
    match hertz(text)? {
        rate if rate <= 0.0 => Err("expected a rate above zero"),
        rate if rate < MOST_MILLIONS && text.trim().parse::<f64>().is_ok() => Ok(rate * 1e6),
        rate => Ok(rate),
    }
}

/// What gave the sample rate.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RateSource {
    Flag,
    Metadata,
    Assumed,
}

/// How a capture is read. It displays as a sentence for the user.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reading {
    pub(crate) tuning: Tuning,
    pub(crate) rate_source: RateSource,
    is_width_given: bool,
}

impl TuningArgs {
    /// `declared` is the rate in the file's metadata.
    pub(crate) fn reading(&self, declared: Option<f64>) -> Result<Reading, Failure> {
        // WAV files in particular often carry an audio rate as a placeholder.
        let usable = declared.filter(|rate| Tuning::widest_channel(*rate).is_some());
        let (sample_rate, rate_source) = match (self.sample_rate, usable) {
            (Some(rate), _) => (rate, RateSource::Flag),
            (None, Some(rate)) => (rate, RateSource::Metadata),
            (None, None) => (self.bandwidth.unwrap_or(SAMPLE_RATE), RateSource::Assumed),
        };
        match (declared.map(|rate| rate / 1e6), rate_source) {
            (Some(rate), RateSource::Assumed) => console::warn(format_args!(
                "the file declares {rate} MS/s, which holds no channel and is ignored; give --sample-rate"
            )),
            (Some(rate), RateSource::Flag) if declared != self.sample_rate => {
                console::note(format_args!("--sample-rate overrides the {rate} MS/s that the file declares"));
            }
            _ => {}
        }
        let too_slow = || Failure::input(format!("--sample-rate must be 5 MS/s or more, not {}", sample_rate / 1e6));
        let bandwidth = self.bandwidth.or(Tuning::widest_channel(sample_rate)).ok_or_else(too_slow)?;
        let tuning = Tuning { sample_rate, bandwidth, offset: self.offset, mirrored: self.mirror };
        Ok(Reading { tuning, rate_source, is_width_given: self.bandwidth.is_some() })
    }
}

impl Reading {
    pub(crate) fn standard(&self) -> &'static str {
        if self.tuning.bandwidth == SAMPLE_RATE { "802.11a" } else { "802.11p" }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tuning { sample_rate, bandwidth, offset, mirrored } = self.tuning;
        let source = match self.rate_source {
            RateSource::Flag => "from --sample-rate",
            RateSource::Metadata => "from the file's metadata",
            RateSource::Assumed => "assumed; --sample-rate gives another",
        };
        write!(
            f,
            "reading {} MS/s ({source}) as a {} MHz channel of {}",
            sample_rate / 1e6,
            bandwidth / 1e6,
            self.standard()
        )?;
        if !self.is_width_given && self.rate_source != RateSource::Assumed {
            write!(f, " (the widest that fits; --bandwidth gives another)")?;
        }
        if mirrored {
            write!(f, ", mirrored")?;
        }
        if offset != 0.0 {
            write!(f, ", {} MHz off centre", offset / 1e6)?;
        }
        Ok(())
    }
}
