//! The keys of `[params]` that describe a channel, for any link that has one.

use std::ops::RangeInclusive;

use ofdmgen_phy::Ofdm;
use ofdmgen_phy::channel::{ChannelParams, Correlation, Profile};

use super::Setup;
use crate::Result;

const DELAYS_NS: RangeInclusive<f64> = 0.0..=1e6;

pub(crate) const PROFILE_KEY: (&str, &str) = (
    "profile",
    "flat, epa, eva, etu, tdla30, tdlb100, tdlc300, bran-a to bran-e, or a file with rows of delay_ns, power_db",
);
pub(crate) const DELAYS_KEY: (&str, &str) = ("delays_ns", "your own profile, as in [0, 130.2, 400]");
pub(crate) const POWERS_KEY: (&str, &str) = ("powers_db", "the power of each of those paths");

impl Setup<'_> {
    /// Reads `delays_ns` with `powers_db`, or else `profile`.
    pub(crate) fn profile(&mut self, default: &str) -> Result<Profile> {
        match (self.numbers("delays_ns", DELAYS_NS)?, self.numbers("powers_db", -300.0..=300.0)?) {
            (Some(delays), Some(powers)) => Ok(Profile::new(&delays, &powers).map_err(|e| self.error("delays_ns", e))?),
            (Some(_), None) => Err(self.error("delays_ns", "`delays_ns` needs `powers_db` beside it").into()),
            (None, Some(_)) => Err(self.error("powers_db", "`powers_db` needs `delays_ns` beside it").into()),
            (None, None) if self.names_file("profile") => self.profile_file(),
            (None, None) => {
                let mut names = Profile::names().map(|name| (name, name));
                names.sort_by_key(|(name, _)| *name != default);
                Ok(self.choice("profile", &names)?.parse()?)
            }
        }
    }

    fn profile_file(&mut self) -> Result<Profile> {
        let table = self.table("profile", &["delay_ns", "power_db"])?.unwrap_or_default();
        let (delays, powers): (Vec<f64>, Vec<f64>) = table.chunks(2).map(|row| (row[0], row[1])).unzip();
        let refuse = |cause: String| {
            self.error("profile", cause).help("give a row a path: its delay in nanoseconds, then its power in dB")
        };
        if let Some(row) = delays.iter().position(|delay| !DELAYS_NS.contains(delay)) {
            return Err(refuse(format!("path {} has a delay of {} ns", row + 1, delays[row])).into());
        }
        // No radio resolves these, so they are in another unit.
        let longest = delays.iter().copied().fold(0.0, f64::max);
        if longest > 0.0 && longest < 0.01 {
            return Err(refuse(format!("the longest delay is {longest:e}, which cannot be nanoseconds")).into());
        }
        Ok(Profile::new(&delays, &powers).map_err(|error| refuse(error.to_string()))?)
    }

    /// Reads `doppler`, `rice_factor`, `tx_correlation` and `rx_correlation`.
    pub(crate) fn read_fading(&mut self, channel: &mut ChannelParams, ofdm: &Ofdm) -> Result<()> {
        let symbol_rate = channel.sample_rate / ofdm.symbol_length() as f64;
        channel.doppler = self.number("doppler", 0.0..=(0.499 * symbol_rate).floor(), 0.0)?;
        channel.rice_factor = self.number("rice_factor", 0.0..=1e9, channel.rice_factor)?;
        channel.correlation = Correlation {
            tx: self.number("tx_correlation", 0.0..=1.0, 0.0)?,
            rx: self.number("rx_correlation", 0.0..=1.0, 0.0)?,
        };
        Ok(())
    }
}
