//! The keys of `[params]` that describe a channel, for any link that has one.

use super::{ChannelParams, Correlation, Profile};
use crate::study::Setup;
use crate::{Ofdm, Result};

impl Profile {
    /// Reads `delays_ns` with `powers_db`, or else `profile`: one of `names`, of which the first is the default.
    pub(crate) fn read(setup: &mut Setup<'_>, names: &[&str]) -> Result<Self> {
        match (setup.numbers("delays_ns", 0.0..=1e6)?, setup.numbers("powers_db", -300.0..=300.0)?) {
            (Some(delays), Some(powers)) => Ok(Self::new(&delays, &powers).map_err(|e| setup.error("delays_ns", e))?),
            (Some(_), None) => Err(setup.error("delays_ns", "`delays_ns` needs `powers_db` beside it").into()),
            (None, Some(_)) => Err(setup.error("powers_db", "`powers_db` needs `delays_ns` beside it").into()),
            (None, None) => {
                setup.choice("profile", &names.iter().map(|&name| (name, name)).collect::<Vec<_>>())?.parse()
            }
        }
    }
}

impl ChannelParams {
    /// Reads `doppler`, `rice_factor`, `tx_correlation` and `rx_correlation`.
    pub(crate) fn read_fading(&mut self, setup: &mut Setup<'_>, ofdm: &Ofdm) -> Result<()> {
        let symbol_rate = self.sample_rate / ofdm.symbol_length() as f64;
        self.doppler = setup.number("doppler", 0.0..=(0.499 * symbol_rate).floor(), 0.0)?;
        self.rice_factor = setup.number("rice_factor", 0.0..=1e9, 0.0)?;
        self.correlation = Correlation {
            tx: setup.number("tx_correlation", 0.0..=1.0, 0.0)?,
            rx: setup.number("rx_correlation", 0.0..=1.0, 0.0)?,
        };
        Ok(())
    }
}
