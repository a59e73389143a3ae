//! Smooths a channel estimate across its carriers, which leaves about a third of its noise.
//!
//! Each carrier becomes the Wiener estimate from [`TAPS`] neighbours. The slope of every symbol includes [`CENTRE`], so
//! the paths lie around delay zero, their correlation is real, and so are the weights.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use ofdmgen_phy::wifi::{CARRIERS, FFT_SIZE, HT_CARRIERS};

use crate::cores::wifi::sync::USUAL_ADVANCE;

/// The neighbours of a carrier, itself among them.
pub const TAPS: usize = 12;
/// The first lies so far below it.
pub const BELOW: i32 = 6;
/// The highest carrier of 802.11n.
pub const EDGE: i32 = 28;
/// The delay within a window around which the paths are expected. Echoes come after the strongest.
pub const CENTRE: usize = USUAL_ADVANCE + 2;
/// The expected profile, as rectangles: how many samples each reaches to either side, and its power.
const PROFILE: [(f64, f64); 2] = [(4.5, 1.0), (9.5, 0.01)];
/// The noise that the weights are designed for. Less would let more of it through, and more would bend the channel.
const NOISE: f64 = 0.004;

fn correlation(distance: i32) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { libm::sin(PI * x) / (PI * x) };
    PROFILE.iter().map(|(reach, power)| power * sinc(2.0 * reach * f64::from(distance) / FFT_SIZE as f64)).sum()
}

fn weights_of(carrier: i32, used: &[i32]) -> [f64; TAPS] {
    let mut weights = [0.0; TAPS];
    if !used.contains(&carrier) {
        return weights;
    }
    let first = carrier - BELOW;
    let near = Vec::from_iter((first..).take(TAPS).filter(|neighbour| used.contains(neighbour)));
    let covariance = |a: usize, b: usize| correlation(near[a] - near[b]) + if a == b { NOISE } else { 0.0 };
    let wanted = DVector::from_fn(near.len(), |a, _| correlation(near[a] - carrier));
    let solved =
        DMatrix::from_fn(near.len(), near.len(), covariance).lu().solve(&wanted).expect("noise makes it regular");
    near.iter().zip(&solved).for_each(|(neighbour, weight)| weights[(neighbour - first) as usize] = *weight);
    weights
}

/// The weights of each carrier from −[`EDGE`] to [`EDGE`]: for 802.11a, and then for 802.11n.
pub(super) fn weights() -> Vec<f64> {
    let of_band = |used: &'static [i32]| (-EDGE..=EDGE).flat_map(move |carrier| weights_of(carrier, used));
    of_band(&CARRIERS).chain(of_band(&HT_CARRIERS)).collect()
}

/// The place of a carrier's first weight among those.
pub fn first_weight(carrier: i32, is_ht: bool) -> usize {
    (i32::from(is_ht) * (2 * EDGE + 1) + carrier + EDGE) as usize * TAPS
}
