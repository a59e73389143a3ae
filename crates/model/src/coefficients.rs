//! Coefficients for the receivers of Tarighat and Sayed, in the order in which `matrix-vector` loads them.
//!
//! ```
//! use num_complex::Complex64;
//! use ofdmgen_model::coefficients::mimo_matrices;
//!
//! // One carrier and one stream, which reaches two antennas with the gains 1 and j.
//! let matrix = mimo_matrices(&[Complex64::ONE, Complex64::I], 2, 1)?;
//! assert!((matrix[0] - 0.5).norm() < 1e-12 && (matrix[1] + 0.5 * Complex64::I).norm() < 1e-12);
//! # Ok::<(), ofdmgen_model::Error>(())
//! ```

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::Error;
use crate::blocks::phasor;

/// A singular value below this fraction of the largest counts as zero.
const RANK_TOLERANCE: f64 = 1e-12;

fn check_finite(channel: &[Complex64]) -> Result<(), Error> {
    match channel.iter().position(|h| !h.norm_sqr().is_finite()) {
        Some(index) => Err(Error::new(format!("value {index} of the channel has no finite power"))),
        None => Ok(()),
    }
}

/// T of equation (24): (HᴴH)⁻¹Hᴴ for each carrier, for `rows = tx` and `columns = rx`.
///
/// `channel` holds each carrier's H, of `rx` rows and `tx` columns, row after row. A carrier whose H lacks full rank
/// gets its pseudo-inverse, so a null carrier gives zeros.
pub fn mimo_matrices(channel: &[Complex64], rx: usize, tx: usize) -> Result<Vec<Complex64>, Error> {
    let entries = rx.saturating_mul(tx);
    if entries == 0 || !channel.len().is_multiple_of(entries) {
        return Err(Error::new(format!("{} values are not whole matrices of {rx} by {tx}", channel.len())));
    }
    check_finite(channel)?;
    let mut matrices = Vec::with_capacity(channel.len());
    for carrier in channel.chunks(entries) {
        let svd = DMatrix::from_row_slice(rx, tx, carrier).svd(true, true);
        let least = svd.singular_values.max() * RANK_TOLERANCE;
        matrices.extend(svd.pseudo_inverse(least).map_err(Error::new)?.transpose().iter());
    }
    Ok(matrices)
}

/// The correction of equation (15), for `rows = prefix`, `columns = 1`, `beats = channel.len()` and `accumulate`.
///
/// Applied to a symbol from `cp-combiner`, it gives what to add to that symbol's last `prefix` samples. The FFT and an
/// MMSE `equalizer` then complete the estimate (11). `channel` has each carrier, DC first; `order` is L; and `noise` is
/// the noise power of a carrier over the power of a sent symbol.
///
/// With z the symbol, S its last P - L samples, and C the circulant matrix whose eigenvalues are |h|² / (|h|² + noise),
/// (15) differs from z only on S, by (I + C[S, S])⁻¹ · (I - C)[S, :] · z.
pub fn mmse_correction(
    channel: &[Complex64],
    prefix: usize,
    order: usize,
    noise: f64,
) -> Result<Vec<Complex64>, Error> {
    let size = channel.len();
    if !(1..=size).contains(&prefix) {
        return Err(Error::new(format!("a prefix of {prefix} does not fit a symbol of {size} carriers")));
    }
    if !(noise.is_finite() && noise >= 0.0) {
        return Err(Error::new(format!("a noise power is finite and not negative, unlike {noise}")));
    }
    check_finite(channel)?;
    let gain = |h: &Complex64| if h.norm_sqr() > 0.0 { h.norm_sqr() / (h.norm_sqr() + noise) } else { 0.0 };
    let lag = |lag: usize| {
        let terms = channel.iter().enumerate().map(|(k, h)| gain(h) * phasor(k * lag, size));
        terms.sum::<Complex64>() / size as f64
    };
    let lags: Vec<Complex64> = (0..size).map(lag).collect();
    let circulant = |row: usize, column: usize| lags[(size + row - column) % size];

    let clean = prefix.saturating_sub(order);
    let start = size - clean;
    let left = DMatrix::from_fn(clean, clean, |i, j| f64::from(i == j) + circulant(i, j));
    let right = DMatrix::from_fn(clean, size, |i, n| f64::from(start + i == n) - circulant(start + i, n));
    let solved = left.cholesky().expect("I plus a positive semidefinite matrix is positive definite").solve(&right);
    // The matrix is stored column after column, which is a column a beat.
    Ok(solved.insert_rows(0, prefix - clean, Complex64::ZERO).iter().copied().collect())
}
