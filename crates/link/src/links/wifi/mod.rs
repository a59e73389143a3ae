//! Packets of 802.11a or 802.11n, with offsets and DC, from a 16-bit converter to a whole receiver.
//!
//! A frame is one packet in noise. It is lost unless a receiver finds it by itself and gives its octets with a valid FCS.

mod params;
#[cfg(test)]
mod tests;
mod worker;

use ofdmgen_model::cores::system::System;

use self::params::Params;
use super::{FIXED, FLOAT, LinkKind, Role};
use crate::Result;
use crate::runner::{Link, Metric, OperatingPoint, Worker};
use crate::setup::{CountedModel, Setup};
use crate::wifi::receiver::Models;
use crate::wifi::whole::Collector;

const RECEIVER: &str = "receiver";
const DECODE: &str = "decode";

pub(super) const KIND: LinkKind = LinkKind {
    name: "wifi",
    summary: "Packets of 802.11a/g/n with offsets, to a whole receiver",
    receivers: &[DECODE, FIXED],
    reference: DECODE,
    unquantised: FLOAT,
    metrics: &[Metric::Fer],
    operating_point: OperatingPoint { metric: Metric::Fer, level: 0.1 },
    snr_label: "SNR of a carrier of 802.11a, dB",
    roles: &[Role::of::<System>(RECEIVER, "a whole receiver, such as wifi-receiver")],
    keys: params::KEYS,
    presets,
    build,
    passed_on: None,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Receiver {
    Decode,
    Fixed,
    Float,
}

struct Wifi {
    params: Params,
    core: CountedModel,
    /// As it is after reset.
    collector: Collector,
    /// The cores of `decode`, in floating point.
    models: Models,
    receivers: Vec<Receiver>,
}

fn build(setup: &mut Setup<'_>) -> Result<Box<dyn Link>> {
    let (core, ()) = setup.core::<System, _>(RECEIVER, |_| ())?;
    let collector = Collector::new(core.signature()).map_err(|error| error.or_at(setup.error(RECEIVER, "")))?;
    let receivers = setup.receivers(&[Receiver::Decode, Receiver::Fixed, Receiver::Float]);
    Ok(Box::new(Wifi { params: Params::read(setup)?, core, collector, models: Models::floating_point()?, receivers }))
}

impl Link for Wifi {
    fn receivers(&self) -> usize {
        self.receivers.len()
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(worker::Simulator::new(self)?))
    }
}

fn presets() -> Vec<[String; 3]> {
    let preset = |name: &str, summary: &str, params: &str, snr: &str| {
        let sim = format!("snr = '{snr}'\nerrors = 100\nmax_frames = 2000");
        let tables = format!("[params]\n{params}\n[cores]\nreceiver = 'wifi-receiver'\n[sim]\n{sim}\n");
        [name.to_owned(), summary.to_owned(), tables]
    };
    let white = "profile = 'flat'\nrice_factor = 1e9";
    vec![
        preset("wifi-bran-a", "1000 octets at 54 Mb/s over BRAN A, at 40 ppm", "profile = 'bran-a'", "18:2:32"),
        preset("wifi-white", "The same in white noise", white, "17:0.5:21"),
    ]
}
