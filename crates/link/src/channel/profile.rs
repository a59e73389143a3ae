//! Power delay profiles, with Σ Pₚ = 1, and antenna correlation. 3GPP TS 36.101 Annex B.2.

use std::str::FromStr;

use crate::error::{Error, Result, ensure};

const MAX_PATHS: usize = 1024;

/// One path of a [`Profile`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// In seconds.
    pub delay: f64,
    /// Its share of the mean power.
    pub power: f64,
}

/// The delays and mean powers of a channel's paths. `"epa"`, `"eva"`, `"etu"` and `"flat"` parse.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile(Vec<Path>);

impl Profile {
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
        Ok(Self(delays_ns.iter().zip(powers).map(path).collect()))
    }

    /// The paths, in the order given.
    pub fn paths(&self) -> &[Path] {
        &self.0
    }

    /// The r.m.s. delay spread, in seconds.
    pub fn delay_spread(&self) -> f64 {
        let mean: f64 = self.0.iter().map(|path| path.power * path.delay).sum();
        self.0.iter().map(|path| path.power * (path.delay - mean).powi(2)).sum::<f64>().sqrt()
    }
}

impl FromStr for Profile {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "flat" => Self::new(&[0.0], &[0.0]),
            "epa" => {
                Self::new(&[0.0, 30.0, 70.0, 90.0, 110.0, 190.0, 410.0], &[0.0, -1.0, -2.0, -3.0, -8.0, -17.2, -20.8])
            }
            "eva" => Self::new(
                &[0.0, 30.0, 150.0, 310.0, 370.0, 710.0, 1090.0, 1730.0, 2510.0],
                &[0.0, -1.5, -1.4, -3.6, -0.6, -9.1, -7.0, -12.0, -16.9],
            ),
            "etu" => Self::new(
                &[0.0, 50.0, 120.0, 200.0, 230.0, 500.0, 1600.0, 2300.0, 5000.0],
                &[-1.0, -1.0, -1.0, 0.0, 0.0, 0.0, -3.0, -5.0, -7.0],
            ),
            _ => Err(Error::Invalid(format!("no profile `{name}`: use epa, eva, etu or flat"))),
        }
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
