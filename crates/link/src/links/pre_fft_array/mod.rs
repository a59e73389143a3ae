//! The link of Budsabathon, Hara and Hara: coded QPSK bursts of 802.11a, four times oversampled, into an antenna array
//! whose weights suppress what arrives after the guard interval.
//!
//! A tick is a sample at 80 MS/s, and tick 0 starts the long training field.

mod beamformers;
mod burst;
mod hardware;
mod params;
mod scene;
#[cfg(test)]
mod tests;
mod unfollowed;
mod worker;

use ofdmgen_model::array::ArrayReceiver;
use ofdmgen_model::cores::system::System;
use ofdmgen_phy::wifi;

use super::{FIXED, FLOAT, LinkKind, Role};
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint, Worker};
use crate::setup::{Evaluation, Setup};
use hardware::Hardware;
use params::Params;

const OVERSAMPLING: usize = 4;
const PERIOD: usize = OVERSAMPLING * wifi::FFT_SIZE;
const GUARD: usize = OVERSAMPLING * wifi::PREFIX;
const SYMBOL: usize = GUARD + PERIOD;
/// The ticks of the long training field.
const FIELD: usize = 2 * SYMBOL;

const RECEIVER: &str = "receiver";
const SYSTEM: &str = "system";

pub(super) const KIND: LinkKind = LinkKind {
    name: "pre-fft-array",
    summary: "Coded 802.11a bursts into an adaptive antenna array before the FFT",
    receivers: &["none", "bound", "max-snir", "suboptimal", "weight-combining", "commutative", FIXED],
    reference: "commutative",
    unquantised: FLOAT,
    metrics: &[Metric::Ber, Metric::Fer],
    operating_point: OperatingPoint { metric: Metric::Ber, level: 1e-2 },
    snr_label: "Eb/N0 at each antenna, dB",
    roles: &[
        Role::of::<ArrayReceiver>(RECEIVER, "an array-receiver; it sets the antennas and the payload"),
        Role::of::<System>(SYSTEM, "in its place, a system that carries one on to decoded bits"),
    ],
    keys: params::KEYS,
    presets,
    build,
    passed_on: None,
};

/// The floating-point receivers that work from what they receive, in the order of `threshold`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Scheme {
    MaxSnir,
    Suboptimal,
    WeightCombining,
    Commutative,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Receiver {
    /// Maximum-ratio combining of the desired paths, with no suppression.
    None,
    Bound,
    Adaptive(Scheme),
    /// `fixed` or `float`.
    Hardware(Evaluation),
}

struct PreFftArray {
    params: Params,
    hardware: Hardware,
    receivers: Vec<Receiver>,
}

impl PreFftArray {
    fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let hardware = Hardware::read(setup)?;
        let schemes = [Scheme::MaxSnir, Scheme::Suboptimal, Scheme::WeightCombining, Scheme::Commutative];
        let all = [
            &[Receiver::None, Receiver::Bound][..],
            &schemes.map(Receiver::Adaptive),
            &[Evaluation::BitExact, Evaluation::Reference].map(Receiver::Hardware),
        ];
        let receivers = setup.receivers(&all.concat());
        let params = Params::read(setup, hardware.shape.antennas)?;
        unfollowed::note(setup, &params, &hardware);
        Ok(Self { params, hardware, receivers })
    }
}

fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
    Ok(Box::new(PreFftArray::read(setup)?))
}

impl Link for PreFftArray {
    fn receivers(&self) -> usize {
        self.receivers.len()
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(worker::Simulator::new(self)?))
    }
}

fn presets() -> Vec<[String; 3]> {
    let preset = |name: &str, summary: &str, params: &str, cores: &str| {
        let sim = "snr = '0:2:12'\nerrors = 200\nmax_frames = 10000";
        let tables = format!("[params]\n{params}\n[cores]\n{cores}\n[sim]\n{sim}\n");
        [name.to_owned(), summary.to_owned(), tables]
    };
    vec![
        preset(
            "array-8",
            "The paper's case: 8 antennas in a circle, clusters of 5 degrees, estimated CSI",
            "threshold = [0.15, 0.2, 0.25, 0.15]",
            "receiver = 'array-receiver-8'",
        ),
        preset(
            "array-8-tuned",
            "The same channel, with the best thresholds and sample counts found",
            "threshold = 0.5\nsamples = 640\nstart = 64\nrounds = [576, 576, 576, 576, 576, 576]",
            "receiver = 'array-receiver-8-tuned'",
        ),
        preset(
            "array-8-streaming",
            "The paper's case, with the receiver that takes bursts back to back",
            "",
            "receiver = 'array-receiver-8-streaming'",
        ),
        preset(
            "array-8-decoder",
            "The same, with hardware all the way to decoded bits",
            "",
            "system = 'array-decoder-8'",
        ),
    ]
}
