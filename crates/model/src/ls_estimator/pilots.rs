//! The pilot symbols: the user's, or the paper's equation (6).

use std::f64::consts::FRAC_1_SQRT_2;

use num_complex::Complex64;
use ofdmgen_samples::ReadOptions;

use super::params::Params;
use crate::Error;
use crate::blocks::phasor;
use crate::file::Section;

/// The name under which a resolved design carries its pilots.
pub(super) const FILE: &str = "pilots.csv";

/// Pilots further than this from unit size would need formats beyond those that exist.
const MAX_SCALE: f64 = 1e9;

/// For each subcarrier, the pilot of each transmit antenna.
pub(super) fn read(section: &Section<'_>, subcarriers: usize, tx: usize) -> Result<Vec<Complex64>, Error> {
    let Some(path) = section.file("pilots")? else {
        return Ok(orthogonal(subcarriers, tx));
    };
    let refuse = |cause: String| section.error("pilots", cause).help("give a row a subcarrier, with re,im for each tx");
    let pilots = ofdmgen_samples::read_all(&path, tx, &ReadOptions::default()).map_err(|e| refuse(e.to_string()))?;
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
    // PRBS15 (x¹⁵ + x¹⁴ + 1), from the start state of the DVB scrambler: simple to rebuild in a transmitter.
    let mut state: u16 = 0b000_0000_1010_1001;
    let mut level = move || {
        let bit = ((state >> 14) ^ (state >> 13)) & 1;
        state = (state << 1 | bit) & 0x7fff;
        if bit == 0 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 }
    };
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

/// A file that reads back as exactly these pilots.
pub(super) fn to_csv(params: &Params) -> String {
    let header: Vec<String> = (0..params.tx).map(|i| format!("re{i},im{i}")).collect();
    // Adding zero turns -0 into 0.
    let row = |row: &[Complex64]| row.iter().map(|z| format!("{},{}", z.re + 0.0, z.im + 0.0)).collect::<Vec<_>>();
    std::iter::once(header)
        .chain(params.pilots.chunks(params.tx).map(row))
        .map(|cells| cells.join(",") + "\n")
        .collect()
}
