//! From the gains of some delays to a frequency response: H(k) = Σₚ gₚ·sₚ(k).
//!
//! The table is cut into groups of carriers, with the parts apart, so that a group's sums stay in vector registers.

use fearless_simd::{dispatch, f32x16, prelude::*};
use num_complex::Complex32;

use crate::InstructionSet;

const LANES: usize = 16;

/// The response sₚ(k) of each carrier to each delay.
#[derive(Clone, Debug)]
pub struct Steering {
    delays: usize,
    /// `[group][delay][part][lane]`.
    table: Vec<[[f32; LANES]; 2]>,
}

impl Steering {
    /// From `[delay][carrier]`.
    pub fn new(values: &[Complex32], carriers: usize) -> Self {
        let delays = values.len() / carriers;
        let mut table = vec![[[0.0; LANES]; 2]; carriers.div_ceil(LANES) * delays];
        for (index, value) in values.iter().enumerate() {
            let (delay, carrier) = (index / carriers, index % carriers);
            let [re, im] = &mut table[carrier / LANES * delays + delay];
            (re[carrier % LANES], im[carrier % LANES]) = (value.re, value.im);
        }
        Self { delays, table }
    }

    /// Writes the response of one pair of antennas, given a gain for each delay.
    pub fn respond(&self, set: InstructionSet, gains: &[Complex32], response: &mut [Complex32]) {
        dispatch!(set.level(), simd => self.sum(simd, gains, response));
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, gains: &[Complex32], response: &mut [Complex32]) {
        for (group, response) in self.table.chunks_exact(self.delays).zip(response.chunks_mut(LANES)) {
            let (mut re, mut im) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
            for ([c, d], gain) in group.iter().zip(gains) {
                let (c, d) = (f32x16::from_slice(simd, c), f32x16::from_slice(simd, d));
                re += c * gain.re - d * gain.im;
                im += d * gain.re + c * gain.im;
            }
            for ((value, re), im) in response.iter_mut().zip(re.as_slice()).zip(im.as_slice()) {
                *value = Complex32::new(*re, *im);
            }
        }
    }
}
