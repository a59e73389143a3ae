//! Power delay profiles, with Σ Pₚ = 1, and antenna correlation.

use std::str::FromStr;

use crate::error::{Error, Result, ensure};

const MAX_PATHS: usize = 1024;

/// The name, the delays in nanoseconds and the powers in decibels of each built-in profile. EPA, EVA and ETU are from
/// 3GPP TS 36.101 Annex B.2, the TDL profiles from TS 38.101-4 Annex B.2, and A to E from
/// ETSI BRAN's channel models for HIPERLAN/2.
#[rustfmt::skip]
const PROFILES: [(&str, &[f64], &[f64]); 12] = [
    ("flat", &[0.0], &[0.0]),
    ("epa", &[0.0, 30.0, 70.0, 90.0, 110.0, 190.0, 410.0], &[0.0, -1.0, -2.0, -3.0, -8.0, -17.2, -20.8]),
    ("eva", &[0.0, 30.0, 150.0, 310.0, 370.0, 710.0, 1090.0, 1730.0, 2510.0],
        &[0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9]),
    ("etu", &[0.0, 50.0, 120.0, 200.0, 230.0, 500.0, 1600.0, 2300.0, 5000.0],
        &[-1.0, -1.0, -1.0, 0.0, 0.0, 0.0, -3.0, -5.0, -7.0]),
    ("tdla30", &[0., 10., 15., 20., 25., 50., 65., 75., 105., 135., 150., 290.],
        &[-15.5, 0.0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2]),
    ("tdlb100", &[0., 10., 20., 30., 35., 45., 55., 120., 170., 245., 330., 480.],
        &[0.0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1]),
    ("tdlc300", &[0., 65., 70., 190., 195., 200., 240., 325., 520., 1045., 1510., 2595.],
        &[-6.9, 0.0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0]),
    ("bran-a",
        &[0., 10., 20., 30., 40., 50., 60., 70., 80., 90., 110., 140., 170., 200., 240., 290., 340., 390.],
        &[0.0, -0.9, -1.7, -2.6, -3.5, -4.3, -5.2, -6.1, -6.9, -7.8, -4.7, -7.3, -9.9, -12.5, -13.7, -18.0, -22.4, -26.7]),
    ("bran-b",
        &[0., 10., 20., 30., 50., 80., 110., 140., 180., 230., 280., 330., 380., 430., 490., 560., 640., 730.],
        &[-2.6, -3.0, -3.5, -3.9, 0.0, -1.3, -2.6, -3.9, -3.4, -5.6, -7.7, -9.9, -12.1, -14.3, -15.4, -18.4, -20.7, -24.6]),
    ("bran-c",
        &[0., 10., 20., 30., 50., 80., 110., 140., 180., 230., 280., 330., 400., 490., 600., 730., 880., 1050.],
        &[-3.3, -3.6, -3.9, -4.2, 0.0, -0.9, -1.7, -2.6, -1.5, -3.0, -4.4, -5.9, -5.3, -7.9, -9.4, -13.2, -16.3, -21.2]),
    ("bran-d",
        &[0., 10., 20., 30., 50., 80., 110., 140., 180., 230., 280., 330., 400., 490., 600., 730., 880., 1050.],
        &[0.0, -10.0, -10.3, -10.6, -6.4, -7.2, -8.1, -9.0, -7.9, -9.4, -10.8, -12.3, -11.7, -14.3, -15.8, -19.6, -22.7, -27.6]),
    ("bran-e",
        &[0., 10., 20., 40., 70., 100., 140., 190., 240., 320., 430., 560., 710., 880., 1070., 1280., 1510., 1760.],
        &[-4.9, -5.1, -5.2, -0.8, -1.3, -1.9, -0.3, -1.2, -2.1, 0.0, -1.9, -2.8, -5.4, -7.3, -10.6, -13.4, -17.4, -20.9]),
];

/// The one profile with a line of sight, and its Rice factor.
const RICIAN: (&str, f64) = ("bran-d", 10.0);

/// One path of a [`Profile`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    /// In seconds.
    pub delay: f64,
    /// Its fraction of the mean power.
    pub power: f64,
}

/// The delays and mean powers of a channel's paths. Each of [`Self::names`] parses.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    paths: Vec<Path>,
    pub(super) rice_factor: f64,
}

impl Profile {
    /// The names of the built-in profiles.
    pub fn names() -> [&'static str; PROFILES.len()] {
        PROFILES.map(|(name, ..)| name)
    }

    /// From each path's delay in nanoseconds and relative power in decibels.
    pub fn new(delays_ns: &[f64], powers_db: &[f64]) -> Result<Self> {
        let count = delays_ns.len();
        ensure!((1..=MAX_PATHS).contains(&count), "a profile has 1 to {MAX_PATHS} paths");
        ensure!(powers_db.len() == count, "{count} delays need as many powers");
        ensure!(
            delays_ns.iter().all(|delay| delay.is_finite() && *delay >= 0.0),
            "a path's delay must be finite and not negative"
        );
        ensure!(powers_db.iter().all(|db| db.abs() <= 300.0), "a path's power must be within ±300 dB");
        let powers = powers_db.iter().map(|db| libm::exp10(db / 10.0));
        let total: f64 = powers.clone().sum();
        let path = |(ns, power): (&f64, f64)| Path { delay: ns / 1e9, power: power / total };
        Ok(Self { paths: delays_ns.iter().zip(powers).map(path).collect(), rice_factor: 0.0 })
    }

    /// The paths, in the order given.
    pub fn paths(&self) -> &[Path] {
        &self.paths
    }

    /// The profile with each path moved to the nearest sample.
    pub fn binned(mut self, sample_rate: f64) -> Self {
        self.paths.iter_mut().for_each(|path| path.delay = (path.delay * sample_rate).round() / sample_rate);
        self
    }

    /// The r.m.s. delay spread, in seconds.
    pub fn delay_spread(&self) -> f64 {
        let mean: f64 = self.paths.iter().map(|path| path.power * path.delay).sum();
        self.paths.iter().map(|path| path.power * (path.delay - mean).powi(2)).sum::<f64>().sqrt()
    }
}

impl FromStr for Profile {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let Some((name, delays_ns, powers_db)) = PROFILES.iter().find(|known| known.0.eq_ignore_ascii_case(name))
        else {
            return Err(Error::Invalid(format!("no profile `{name}`: use one of {}", Self::names().join(", "))));
        };
        Ok(Self { rice_factor: if *name == RICIAN.0 { RICIAN.1 } else { 0.0 }, ..Self::new(delays_ns, powers_db)? })
    }
}

/// The correlation, 0 to 1, between the outermost antennas of each side.
///
/// Antennas i and j of n have ρ^((i − j)/(n − 1))², which gives 3GPP's matrices for two and four.
/// The two sides multiply, as in the Kronecker model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correlation {
    /// At the transmitter.
    pub tx: f64,
    /// At the receiver.
    pub rx: f64,
}

impl Correlation {
    /// Independent antennas.
    pub const LOW: Self = Self { tx: 0.0, rx: 0.0 };
    /// 3GPP's medium level on the downlink. The uplink exchanges the two sides.
    pub const MEDIUM: Self = Self { tx: 0.3, rx: 0.9 };
    /// 3GPP's high level.
    pub const HIGH: Self = Self { tx: 0.9, rx: 0.9 };
}
