use ofdmgen_phy::{Constellation, Labelling, Modulation};

use crate::Result;
use crate::setup::Setup;

pub(super) const KEYS: &[(&str, &str)] = &[
    ("modulation", "bpsk, qpsk, 16qam, 64qam or 256qam"),
    ("taps", "of every channel, of those to each rx, or for each rx of that from each tx"),
    ("decay_db", "how much weaker each tap is than the one before"),
    ("order", "L as the receivers take it, for all rx or for each"),
    ("symbols", "a frame, all through one channel"),
    ("input_level", "the signal's r.m.s. magnitude at the combiner's input"),
    ("matrix_gain", "what T is multiplied by before it is loaded"),
];

/// The sizes that the designs set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) size: usize,
    pub(super) prefix: usize,
    pub(super) rx: usize,
    pub(super) tx: usize,
    pub(super) has_matrix: bool,
}

pub(super) struct Params {
    pub(super) constellation: Constellation,
    /// The r.m.s. magnitude of each tap, for `[rx][tx]`.
    pub(super) profiles: Vec<Vec<f32>>,
    /// L for each receive antenna.
    pub(super) orders: Vec<usize>,
    pub(super) symbols: usize,
    /// What a received sample is multiplied by.
    pub(super) input_scale: f64,
    pub(super) matrix_gain: f64,
}

/// A list within `limits` that has one of `lengths`, with its entries repeated up to the last of those.
fn read_counts(
    setup: &mut Setup<'_>,
    key: &'static str,
    default: Vec<i64>,
    [least, most]: [usize; 2],
    lengths: &[usize],
) -> Result<Vec<usize>> {
    let (list, mut lengths) = (setup.list(key, default)?, lengths.to_vec());
    lengths.dedup();
    if !lengths.contains(&list.len()) {
        let allowed = lengths.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ");
        return Err(setup
            .error(key, format!("`{key}` has {} entries, but these antennas take {allowed}", list.len()))
            .into());
    }
    if let Some(entry) = list.iter().find(|entry| !(least as i64..=most as i64).contains(*entry)) {
        return Err(setup.error(key, format!("`{key}` must be {least} to {most}, not {entry}")).into());
    }
    let repeats = lengths[lengths.len() - 1] / list.len();
    Ok(list.iter().flat_map(|&entry| vec![entry as usize; repeats]).collect())
}

impl Params {
    pub(super) fn read(setup: &mut Setup<'_>, Shape { size, prefix, rx, tx, has_matrix }: Shape) -> Result<Self> {
        let constellation = Constellation::new(setup.choice("modulation", &Modulation::CHOICES)?, Labelling::Ieee80211);
        let taps = read_counts(setup, "taps", vec![4.min(prefix as i64 + 1)], [1, size], &[1, rx, rx * tx])?;
        let decay_db = setup.number("decay_db", 0.0..=100.0, 0.0)?;
        let profile = |&count: &usize| {
            let powers = (0..count).map(|tap| libm::exp10(-decay_db * tap as f64 / 10.0));
            let total: f64 = powers.clone().sum();
            powers.map(|power| (power / total).sqrt() as f32).collect()
        };

        let longest: Vec<_> =
            taps.chunks(tx).map(|taps| taps.iter().fold(0, |most, taps| most.max(taps - 1))).collect();
        if longest.iter().any(|&order| order > prefix) {
            setup.warn(format_args!(
                "a channel of more than {} taps outlasts the prefix, so symbols interfere",
                prefix + 1
            ));
        }
        let exact = longest.iter().map(|&order| order.min(prefix) as i64).collect();
        Ok(Self {
            constellation,
            profiles: taps.iter().map(profile).collect(),
            orders: read_counts(setup, "order", exact, [0, prefix], &[1, rx])?,
            symbols: setup.count("symbols", 1..=100, 1)?,
            // Every transmit antenna brings unit power.
            input_scale: setup.number("input_level", 1e-9..=1e9, 0.2)? / (tx as f64).sqrt(),
            matrix_gain: if has_matrix { setup.number("matrix_gain", 1e-9..=1e9, 0.0625)? } else { 1.0 },
        })
    }
}
