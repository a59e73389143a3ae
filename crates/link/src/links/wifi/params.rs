use ofdmgen_phy::channel::ChannelParams;
use ofdmgen_phy::wifi::{MAX_LENGTH, Rate, SAMPLE_RATE};

use crate::Result;
use crate::setup::{DELAYS_KEY, POWERS_KEY, PROFILE_KEY, Setup};

pub(super) const KEYS: &[(&str, &str)] = &[
    ("mbps", "the rate of 802.11a: 6, 9, 12, 18, 24, 36, 48 or 54"),
    ("mcs", "in its place, one of 802.11n: 0 to 7"),
    ("guard_interval", "with `mcs`: long or short"),
    ("length", "the octets of a packet, with its FCS"),
    PROFILE_KEY,
    DELAYS_KEY,
    POWERS_KEY,
    ("rice_factor", "the first path's steady power over its fading power; 1e9 with `flat` is white noise alone"),
    ("ppm", "the error of both the carrier and the sample clock; its sign is drawn for each packet"),
    ("carrier_ghz", "turns that into a carrier offset"),
    ("levels", "the least and the greatest r.m.s. magnitude behind the AGC, in codes of 16 bits"),
    ("dc", "the converter's DC, as a part of that magnitude"),
];
/// What `wifi-receiver` is made for.
const LEVELS: [f64; 2] = [100.0, 16_000.0];

pub(super) struct Params {
    pub(super) rate: Rate,
    pub(super) length: usize,
    pub(super) channel: ChannelParams,
    pub(super) ppm: f64,
    pub(super) carrier_ghz: f64,
    pub(super) levels: [f64; 2],
    pub(super) dc: f64,
}

fn read_rate(setup: &mut Setup<'_>) -> Result<Rate> {
    if setup.has("mcs") {
        let rate = Rate::HT[setup.count("mcs", 0..=Rate::HT.len() - 1, 0)?];
        return Ok(rate.with_short_gi(setup.choice("guard_interval", &[("long", false), ("short", true)])?));
    }
    let mbps = setup.count("mbps", 6..=54, 54)?;
    Ok(Rate::from_mbps(mbps).map_err(|error| setup.error("mbps", error))?)
}

fn read_levels(setup: &mut Setup<'_>) -> Result<[f64; 2]> {
    match setup.numbers("levels", 1.0..=32_768.0)?.as_deref() {
        None => {
            setup.show("levels", LEVELS.to_vec());
            Ok(LEVELS)
        }
        Some(&[level]) => Ok([level; 2]),
        Some(&[least, greatest]) if least <= greatest => Ok([least, greatest]),
        Some(_) => Err(setup.error("levels", "`levels` is one level, or the least and the greatest").into()),
    }
}

impl Params {
    pub(super) fn read(setup: &mut Setup<'_>) -> Result<Self> {
        let rate = read_rate(setup)?;
        let length = setup.count("length", 5..=MAX_LENGTH, 1000)?;
        let mut channel = ChannelParams::new(setup.profile("bran-a")?, SAMPLE_RATE, 1);
        channel.rice_factor = setup.number("rice_factor", 0.0..=1e9, channel.rice_factor)?;
        Ok(Self {
            rate,
            length,
            channel,
            ppm: setup.number("ppm", 0.0..=200.0, 40.0)?,
            carrier_ghz: setup.number("carrier_ghz", 0.0..=10.0, 5.8)?,
            levels: read_levels(setup)?,
            dc: setup.number("dc", 0.0..=100.0, 0.1)?,
        })
    }
}
