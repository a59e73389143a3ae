//! The link of Tiiro, Ylioinas, Myllylä and Juntti: turbo-coded spatial multiplexing with an LS channel estimate.
//!
//! ```text
//! symbol   0      1 … n−4   n−3    n−2, n−1
//!          pilots data      pilots data
//! ```
//!
//! Each data symbol is detected with the estimate from the pilot symbol before it. Only the estimator is a core, unless a
//! [whole receiver](whole) is given.

mod estimator;
mod params;
#[cfg(test)]
mod tests;
mod whole;
mod worker;

use ofdmgen_model::Model;
use ofdmgen_model::cores::system::System;
use ofdmgen_model::ls_estimator::LsEstimator;

use super::{FIXED, LinkKind, Role};
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint, Worker};
use crate::setup::{Setup, Stages};
use estimator::Estimator;
use params::Params;
use whole::{Parts, Whole};

const ESTIMATOR: &str = "estimator";
const RECEIVER: &str = "receiver";

pub(super) const KIND: LinkKind = LinkKind {
    name: "mimo-ls",
    summary: "Turbo-coded MIMO-OFDM with a least-squares channel estimate",
    receivers: &["perfect", "float", FIXED],
    reference: "float",
    unquantised: "float",
    metrics: &[Metric::Fer, Metric::Ber, Metric::MseDb],
    operating_point: OperatingPoint { metric: Metric::Fer, level: 0.1 },
    snr_label: "SNR at each receive antenna, dB",
    roles: &[
        Role::of::<LsEstimator>(ESTIMATOR, "an ls-estimator; it sets the antennas and the pilots too"),
        Role::of::<System>(RECEIVER, "in its place, a system from time samples to LLRs"),
    ],
    keys: params::KEYS,
    presets,
    build,
    passed_on: None,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Receiver {
    Perfect,
    Float,
    Fixed,
}

struct MimoLs {
    params: Params,
    estimator: Estimator,
    whole: Option<Whole>,
    receivers: Vec<Receiver>,
    stages: Stages,
}

fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
    let (params, estimator, whole) = if setup.has_core(RECEIVER) {
        let (core, parts) = setup.core(RECEIVER, Parts::of)?;
        let parts = parts.map_err(|cause| setup.error(RECEIVER, cause))?;
        let design = parts.estimator.params();
        let params = Params::read(setup, RECEIVER, design, core.signature().input.channels())?;
        let float: Box<dyn Model> = Box::new(parts.estimator.clone());
        let estimator =
            Estimator::new(float.into(), design, params.input_level).map_err(|cause| setup.error(RECEIVER, cause))?;
        let whole = Whole::new(setup, core, parts, &params)?;
        (params, estimator, Some(whole))
    } else {
        let (core, design) = setup.core(ESTIMATOR, |model: &LsEstimator| model.params().clone())?;
        let params = Params::read(setup, ESTIMATOR, &design, design.rx)?;
        let estimator =
            Estimator::new(core, &design, params.input_level).map_err(|cause| setup.error(ESTIMATOR, cause))?;
        (params, estimator, None)
    };
    let receivers = setup.receivers(&[Receiver::Perfect, Receiver::Float, Receiver::Fixed]);
    Ok(Box::new(MimoLs { params, estimator, whole, receivers, stages: setup.stages() }))
}

impl Link for MimoLs {
    fn receivers(&self) -> usize {
        self.receivers.len()
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(worker::Chain::new(self)?))
    }
}

/// The design's name without `ls-`, the modulation, the input gain and the SNRs.
const PRESETS: [(&str, &str, f64, &str); 5] = [
    ("2x2-epa", "qpsk", 0.7, "0:2:16"),
    ("4x4-epa", "qpsk", 1.0, "0:1.5:12"),
    ("2x2-etu", "qpsk", 0.5, "0:1.5:12"),
    ("4x4-etu", "qpsk", 0.7, "2:1:10"),
    ("2x2-epa-true", "64qam", 0.7, "12:2:30"),
];

fn presets() -> Vec<[String; 3]> {
    let preset = |(name, modulation, gain, snr): (&str, &str, f64, &str)| {
        let (profile, prefix, symbols, doppler) =
            if name.contains("epa") { ("epa", 36, 7, 5) } else { ("etu", 128, 6, 70) };
        let estimator = if name.ends_with("true") { "true geometry" } else { "the paper's taps and word lengths" };
        let (antennas, names) = (&name[..3], format!("{modulation}, {profile}").to_uppercase());
        let tables = format!(
            "[params]\nmodulation = '{modulation}'\nprofile = '{profile}'\ndoppler = {doppler}\nprefix = {prefix}\n\
             symbols = {symbols}\ninput_level = {gain}\n[cores]\nestimator = 'ls-{name}'\n[sim]\nsnr = '{snr}'\n"
        );
        [format!("mimo-ls-{name}"), format!("{antennas}, {names} at {doppler} Hz, {estimator}"), tables]
    };
    let whole = |antennas: &str| {
        let tables = format!(
            "[params]\nmodulation = '16qam'\ndetector = 'mmse'\nprofile = 'epa'\ndoppler = 5\ninput_level = 0.15\n\
             [cores]\nreceiver = 'mimo-receiver-{antennas}'\n[sim]\nsnr = '10:2:22'\n"
        );
        let summary = format!("{antennas}, 16QAM, EPA at 5 Hz, the whole receiver from time samples to LLRs");
        [format!("mimo-ls-{antennas}-receiver"), summary, tables]
    };
    PRESETS.map(preset).into_iter().chain(["2x2", "4x4"].map(whole)).collect()
}
