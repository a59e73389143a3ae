//! The MMSE equaliser for a whole block of P samples, which does not fold the tail's noise onto the head.
//!
//! Without the postfixes' echoes a block is z = A·s + n, where a column of A is a carrier of N samples after the channel.
//!
//! ŝ = (AᴴA + σ²·I)⁻¹·Aᴴ·z, and carrier k has the gain μ = 1 − σ²·\[(AᴴA + σ²·I)⁻¹\]ₖₖ and the SINR μ / (1 − μ).

use nalgebra::DMatrix;
use num_complex::Complex64;
use ofdmgen_model::blocks::phasor;

use super::chain::{Chain, Equalized};
use super::convolve;
use crate::precision::narrow;
use crate::wifi::{CARRIERS, FFT_SIZE, PILOT_CARRIERS};
use crate::{Error, Result};

/// `noise` is that of a sample, in the units of the ports.
pub(super) fn equalize(chain: &Chain, received: &[Complex64], taps: &[Complex64], noise: f64) -> Result<Equalized> {
    let (window, layout) = (chain.window(), chain.window().layout);
    let echoes = convolve(&chain.postfixes()?, taps, window.burst);
    let blocks = DMatrix::from_iterator(layout.block(), layout.blocks, received.iter().zip(echoes).map(|(r, e)| r - e));

    let level = chain.data_level / (CARRIERS.len() as f64).sqrt();
    let circle = Vec::from_iter((0..FFT_SIZE).map(|n| phasor(n, FFT_SIZE) * level));
    let column = |carrier: i32| {
        let tone = (0..FFT_SIZE as i32).map(|n| circle[(n * carrier).rem_euclid(FFT_SIZE as i32) as usize]);
        let mut padded = Vec::from_iter(tone);
        padded.resize(layout.block(), Complex64::ZERO);
        convolve(&padded, taps, true)
    };
    let response = DMatrix::from_vec(layout.block(), CARRIERS.len(), CARRIERS.into_iter().flat_map(column).collect());
    let gram = response.ad_mul(&response) + DMatrix::identity(CARRIERS.len(), CARRIERS.len()).scale(noise);
    let inverse =
        gram.cholesky().ok_or_else(|| Error::Invalid("the MMSE equaliser needs some noise".into()))?.inverse();
    let estimates = &inverse * response.ad_mul(&blocks);

    let (mut points, mut weights) = (Vec::new(), Vec::new());
    for block in estimates.column_iter() {
        for k in (0..CARRIERS.len()).filter(|k| !PILOT_CARRIERS.contains(&CARRIERS[*k])) {
            let loss = noise * inverse[(k, k)].re;
            let gain = (1.0 - loss).max(1e-9);
            points.push(narrow(block[k] / gain));
            weights.push((gain / loss) as f32);
        }
    }
    Ok(Equalized { points, weights })
}
