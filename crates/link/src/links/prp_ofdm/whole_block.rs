//! The channel from every sample of the window, with the estimated data as pilots beside the postfixes:
//!
//! ĥ = (XᴴX + σ²·R⁻¹)⁻¹·Xᴴ·r
//!
//! Column l of X is the estimate of what was sent, delayed by l. Without a prior R this is least squares.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::chain::{Chain, TapEstimate};
use crate::{Error, Result};

/// `noise` includes what the estimate of the data leaves open.
pub(super) fn estimate(chain: &Chain, received: &[Complex64], sent: &[Complex64], noise: f64) -> Result<TapEstimate> {
    let (taps, length) = (chain.window().layout.postfix, sent.len());
    let before = if chain.window().burst { &vec![Complex64::ZERO; taps] } else { &sent[length - taps..] };
    let stream = [before, sent].concat();
    let column = |lag: usize| &stream[taps - lag..][..length];
    let dot = |a: &[Complex64], b: &[Complex64]| a.iter().zip(b).map(|(a, b)| a.conj() * b).sum::<Complex64>();

    // Along a diagonal, each entry of XᴴX gains one product at the window's start and loses one at its end.
    let mut gram = DMatrix::zeros(taps, taps);
    for offset in 0..taps {
        let mut entry = dot(column(0), column(offset));
        for (row, col) in (offset..taps).enumerate() {
            (gram[(row, col)], gram[(col, row)]) = (entry, entry.conj());
            let product = |at: usize| stream[at - row - 1].conj() * stream[at - col - 1];
            entry += product(taps) - product(taps + length);
        }
    }
    let matched = DVector::from_fn(taps, |lag, _| dot(column(lag), received));
    regularised(gram, &matched, chain.model.prior.as_deref(), noise * chain.data_level.powi(2))
}

/// Solves (G + noise·R⁻¹)·h = b, in a form that allows taps of no power.
pub(super) fn regularised(
    gram: DMatrix<Complex64>,
    matched: &DVector<Complex64>,
    prior: Option<&[f64]>,
    noise: f64,
) -> Result<TapEstimate> {
    let (taps, deviation) = (matched.len(), |tap: usize| prior.map_or(1.0, |prior| prior[tap].sqrt()));
    let ridge = |row, col| if row == col && prior.is_some() { noise } else { 0.0 };
    let scaled =
        DMatrix::from_fn(taps, taps, |row, col| gram[(row, col)] * deviation(row) * deviation(col) + ridge(row, col));
    let inverse =
        scaled.cholesky().ok_or_else(|| Error::Invalid("the frame does not determine the taps".into()))?.inverse();
    let solved = &inverse * DVector::from_fn(taps, |tap, _| matched[tap] * deviation(tap));
    let error = (0..taps).map(|tap| noise * inverse[(tap, tap)].re * deviation(tap).powi(2)).sum();
    Ok(TapEstimate { taps: (0..taps).map(|tap| solved[tap] * deviation(tap)).collect(), error })
}
