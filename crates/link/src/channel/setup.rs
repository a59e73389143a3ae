//! The keys of `[params]` that describe a channel, for any link that has one.

use std::ops::RangeInclusive;

use super::profile::PROFILES;
use super::{ChannelParams, Correlation, Profile};
use crate::study::Setup;
use crate::{Ofdm, Result};

const DELAYS_NS: RangeInclusive<f64> = 0.0..=1e6;

impl Profile {
    pub(crate) const KEY: (&str, &str) =
        ("profile", "flat, epa, eva, etu, bran-a to bran-e, or a file with rows of delay_ns, power_db");
    pub(crate) const DELAYS: (&str, &str) = ("delays_ns", "your own profile, as in [0, 130.2, 400]");
    pub(crate) const POWERS: (&str, &str) = ("powers_db", "the power of each of those paths");

    /// Reads `delays_ns` with `powers_db`, or else `profile`.
    pub(crate) fn read(setup: &mut Setup<'_>, default: &str) -> Result<Self> {
        match (setup.numbers("delays_ns", DELAYS_NS)?, setup.numbers("powers_db", -300.0..=300.0)?) {
            (Some(delays), Some(powers)) => Ok(Self::new(&delays, &powers).map_err(|e| setup.error("delays_ns", e))?),
            (Some(_), None) => Err(setup.error("delays_ns", "`delays_ns` needs `powers_db` beside it").into()),
            (None, Some(_)) => Err(setup.error("powers_db", "`powers_db` needs `delays_ns` beside it").into()),
            (None, None) if setup.names_file("profile") => Self::read_file(setup),
            (None, None) => {
                let mut names = PROFILES.map(|(name, ..)| (name, name));
                names.sort_by_key(|(name, _)| *name != default);
                setup.choice("profile", &names)?.parse()
            }
        }
    }

    fn read_file(setup: &mut Setup<'_>) -> Result<Self> {
        let table = setup.table("profile", &["delay_ns", "power_db"])?.unwrap_or_default();
        let (delays, powers): (Vec<f64>, Vec<f64>) = table.chunks(2).map(|row| (row[0], row[1])).unzip();
        let refuse = |cause: String| {
            setup.error("profile", cause).help("give a row a path: its delay in nanoseconds, then its power in dB")
        };
        if let Some(row) = delays.iter().position(|delay| !DELAYS_NS.contains(delay)) {
            return Err(refuse(format!("path {} has a delay of {} ns", row + 1, delays[row])).into());
        }
        // No radio resolves these, so they are in another unit.
        let longest = delays.iter().copied().fold(0.0, f64::max);
        if longest > 0.0 && longest < 0.01 {
            return Err(refuse(format!("the longest delay is {longest:e}, which cannot be nanoseconds")).into());
        }
        Ok(Self::new(&delays, &powers).map_err(|error| refuse(error.to_string()))?)
    }
}

impl ChannelParams {
    /// Reads `doppler`, `rice_factor`, `tx_correlation` and `rx_correlation`.
    pub(crate) fn read_fading(&mut self, setup: &mut Setup<'_>, ofdm: &Ofdm) -> Result<()> {
        let symbol_rate = self.sample_rate / ofdm.symbol_length() as f64;
        self.doppler = setup.number("doppler", 0.0..=(0.499 * symbol_rate).floor(), 0.0)?;
        self.rice_factor = setup.number("rice_factor", 0.0..=1e9, self.rice_factor)?;
        self.correlation = Correlation {
            tx: setup.number("tx_correlation", 0.0..=1.0, 0.0)?,
            rx: setup.number("rx_correlation", 0.0..=1.0, 0.0)?,
        };
        Ok(())
    }
}
