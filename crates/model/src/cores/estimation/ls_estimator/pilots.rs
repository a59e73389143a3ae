//! The pilot symbols: the user's, or the paper's equation (6).

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;

use crate::Error;
use crate::blocks::{PRBS15_START, phasor, prbs15};
use crate::file::Section;

/// The name under which a resolved design carries its pilots.
pub(super) const FILE: &str = "pilots.csv";

/// Pilots further than this from unit size would need formats beyond those that exist.
const MAX_SCALE: f64 = 1e9;

/// For each subcarrier, the pilot of each transmit antenna.
pub(super) fn read(section: &Section<'_>, subcarriers: usize, tx: usize) -> Result<Vec<Complex64>, Error> {
    let layout = "give a row a subcarrier, with re,im for each tx";
    let pilots = section.samples("pilots", tx).map_err(|error| error.help(layout))?;
    let Some((pilots, path)) = pilots.zip(section.file("pilots")?) else {
        return Ok(orthogonal(subcarriers, tx));
    };
    let refuse = |cause: String| section.error("pilots", cause).help(layout);
    if pilots.len() != subcarriers * tx {
        return Err(refuse(format!(
            "{} has {} rows, but `subcarriers` is {subcarriers}",
            path.display(),
            pilots.len() / tx
        )));
    }
    let peak = pilots.iter().fold(0.0, |peak: f64, pilot| peak.max(pilot.re.abs()).max(pilot.im.abs()));
    if !(1.0 / MAX_SCALE..=MAX_SCALE).contains(&peak) {
        let cause = format!("the pilots cannot resolve the taps: the largest value in {} is {peak:e}", path.display());
        return Err(section.error("pilots", cause).help("scale the pilots to a magnitude near 1"));
    }
    Ok(pilots)
}

/// cᵢ\[k\] = c₀\[k\] · exp(j2π · ⌊K/tx⌋ · i·k / K), with c₀ a fixed pseudo-random QPSK sequence.
fn orthogonal(subcarriers: usize, tx: usize) -> Vec<Complex64> {
    let mut bit = prbs15(PRBS15_START);
    let mut level = move || if bit() == 0 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
    let spacing = subcarriers / tx;
    let row = |k: usize| {
        let first = Complex64::new(level(), level());
        (0..tx).map(move |i| first * quarter_exact(spacing * i * k, subcarriers))
    };
    (0..subcarriers).flat_map(row).collect()
}

/// A phasor that is exact on the axes, so that turned QPSK pilots stay QPSK to the last bit.
fn quarter_exact(n: usize, size: usize) -> Complex64 {
    if (4 * n).is_multiple_of(size) { Complex64::I.powu((4 * n / size % 4) as u32) } else { phasor(n, size) }
}
