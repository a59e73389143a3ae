use std::f64::consts::{PI, TAU};

use super::{FIELD, GUARD, PERIOD, SYMBOL};
use crate::Result;
use crate::setup::Setup;

pub(super) const KEYS: &[(&str, &str)] = &[
    ("array", "circular or linear"),
    ("spacing", "between neighbouring antennas, in wavelengths"),
    ("desired", "clusters that arrive within the guard interval"),
    ("delayed", "clusters that arrive after it"),
    ("waves", "in a cluster"),
    ("spread", "the width of a cluster, in degrees"),
    ("interferers_db", "the power of each co-channel interferer, over that of all clusters"),
    ("csi", "estimated or perfect; `fixed` always estimates"),
    ("threshold", "for paths: one, or one each for max-snir, suboptimal, weight-combining and commutative"),
    ("signal_model", "of max-snir: coloured, equation (21), or white, (15)"),
    ("samples", "at the end of the training field, for the covariance of max-snir"),
    ("loading", "added to that covariance's diagonal, over the diagonal's mean"),
    ("start", "the tick at which RLS starts"),
    ("iterations", "of RLS, for suboptimal and weight-combining"),
    ("rounds", "the RLS iterations in each round of commutative"),
    ("regularization", "RLS starts from this times the identity, with a signal of unit power"),
    ("input_level", "the r.m.s. magnitude at the input of `fixed`, over all channels"),
];

/// The paper's, for each [`Scheme`](super::Scheme).
pub(super) const THRESHOLDS: [f64; 4] = [0.15, 0.2, 0.25, 0.15];
/// The paper's iterations in each round.
const ROUNDS: [usize; 3] = [150, 200, 300];
/// The δ of RLS: the power of the signal.
pub(super) const REGULARIZATION: f64 = 1.0;

/// [`ROUNDS`], within the ticks that are left after `start`.
pub(super) fn default_rounds(start: usize) -> [usize; 3] {
    ROUNDS.map(|count| count.min(FIELD - start))
}

pub(super) struct Params {
    /// The place of each antenna, in radians of the carrier.
    pub(super) places: Vec<[f64; 2]>,
    pub(super) desired: usize,
    pub(super) delayed: usize,
    pub(super) waves: usize,
    /// In radians.
    pub(super) spread: f64,
    /// The power of each.
    pub(super) interferers: Vec<f64>,
    pub(super) perfect_csi: bool,
    pub(super) thresholds: [f64; 4],
    pub(super) coloured: bool,
    pub(super) samples: usize,
    pub(super) loading: f64,
    pub(super) start: usize,
    pub(super) iterations: usize,
    pub(super) rounds: Vec<usize>,
    pub(super) regularization: f64,
    pub(super) input_level: f64,
}

fn read_places(setup: &mut Setup<'_>, antennas: usize) -> Result<Vec<[f64; 2]>> {
    let circular = setup.choice("array", &[("circular", true), ("linear", false)])?;
    let spacing = TAU * setup.number("spacing", 0.01..=100.0, 0.5)?;
    let radius = spacing / 2.0 / libm::sin(PI / antennas as f64);
    let place = |antenna: usize| {
        let (sin, cos) = libm::sincos(TAU * antenna as f64 / antennas as f64);
        if circular { [radius * cos, radius * sin] } else { [spacing * antenna as f64, 0.0] }
    };
    Ok((0..antennas).map(place).collect())
}

fn read_thresholds(setup: &mut Setup<'_>) -> Result<[f64; 4]> {
    match setup.numbers("threshold", 0.0..=1.0)?.as_deref() {
        None => Ok(THRESHOLDS),
        Some(&[all]) => Ok([all; 4]),
        Some(each) => {
            let wrong = |_| setup.error("threshold", format!("`threshold` takes 1 or 4 numbers, not {}", each.len()));
            Ok(each.try_into().map_err(wrong)?)
        }
    }
}

impl Params {
    pub(super) fn read(setup: &mut Setup<'_>, antennas: usize) -> Result<Self> {
        let start = setup.count("start", GUARD..=FIELD - 1, SYMBOL)?;
        let left = FIELD - start;
        let rounds = setup.list("rounds", default_rounds(start).map(|count| count as i64).to_vec())?;
        if let Some(count) = rounds.iter().find(|count| !(1..=left as i64).contains(*count)) {
            let cause = format!("a round takes 1 to {left} iterations, the ticks left after `start`, not {count}");
            return Err(setup.error("rounds", cause).into());
        }
        let interferers_db = setup.numbers("interferers_db", -100.0..=60.0)?.unwrap_or_default();
        Ok(Self {
            places: read_places(setup, antennas)?,
            desired: setup.count("desired", 1..=32, 4)?,
            delayed: setup.count("delayed", 0..=32, 1)?,
            waves: setup.count("waves", 1..=100, 5)?,
            spread: setup.number("spread", 0.0..=360.0, 5.0)?.to_radians(),
            interferers: interferers_db.iter().map(|db| libm::exp10(db / 10.0)).collect(),
            perfect_csi: setup.choice("csi", &[("estimated", false), ("perfect", true)])?,
            thresholds: read_thresholds(setup)?,
            coloured: setup.choice("signal_model", &[("coloured", true), ("white", false)])?,
            samples: setup.count("samples", antennas..=FIELD, PERIOD)?,
            loading: setup.number("loading", 0.0..=100.0, 0.0)?,
            start,
            iterations: setup.count("iterations", 1..=left, left)?,
            rounds: rounds.iter().map(|count| *count as usize).collect(),
            regularization: setup.number("regularization", 1e-6..=1e6, REGULARIZATION)?,
            input_level: setup.number("input_level", 1e-9..=1e9, 0.125)?,
        })
    }
}
