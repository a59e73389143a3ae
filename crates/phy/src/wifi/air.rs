//! What happens to a packet between two radios: another sample clock, echoes, and a carrier offset.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::SAMPLE_RATE;
use crate::InstructionSet;
use crate::channel::{Interpolator, add_scaled};

/// The samples for which the clock's delay, and the step of the carrier's phase, are held. At 100 ppm the delay moves
/// by 0.003 samples in that time.
const BLOCK: usize = 32;
/// Keeps the interpolator's delay above zero, whichever way the clock drifts.
const SPARE_DELAY: isize = 64;
/// The samples by which the result outlasts the packet, for its echoes.
const ECHOES: usize = 16;

/// One packet's way.
#[derive(Clone, Debug)]
pub struct Air {
    /// The receiver's carrier lies so far below the transmitter's.
    pub offset_hz: f64,
    /// Its sample clock is so much faster, up to ±500.
    pub ppm: f64,
    /// The delay of the first sample, as a fraction of one.
    pub delay: f64,
    /// The delay of each path in samples, and its gain.
    pub paths: Vec<(f64, Complex32)>,
}

impl Default for Air {
    fn default() -> Self {
        Self { offset_hz: 0.0, ppm: 0.0, delay: 0.0, paths: vec![(0.0, Complex32::ONE)] }
    }
}

/// Adds `values`, delayed by `lag` samples and times `gain`, to `sum`.
fn add_delayed(sum: &mut [Complex32], lag: isize, gain: Complex32, values: &[Complex32]) {
    let skipped = |count: isize, length: usize| (count.max(0) as usize).min(length);
    let (late, early) = (skipped(lag, sum.len()), skipped(-lag, values.len()));
    add_scaled(InstructionSet::best(), &mut sum[late..], gain, &values[early..]);
}

fn phasor(turns: f64) -> Complex32 {
    let (sin, cos) = libm::sincos(TAU * turns);
    Complex32::new(cos as f32, sin as f32)
}

impl Air {
    /// The waveform as it arrives, without noise.
    pub fn carry(&self, sent: &[Complex32]) -> Vec<Complex32> {
        let length = sent.len() + ECHOES + (self.ppm.max(0.0) * 1e-6 * sent.len() as f64) as usize;
        let mut resampled = vec![Complex32::ZERO; length];
        for (first, block) in (0..).step_by(BLOCK).zip(resampled.chunks_mut(BLOCK)) {
            let delay = SPARE_DELAY as f64 + self.delay + self.ppm * 1e-6 * first as f64;
            for (lag, weight) in Interpolator::new(delay).0 {
                add_delayed(block, lag - SPARE_DELAY - first, weight.into(), sent);
            }
        }

        let mut taps = std::collections::BTreeMap::<isize, Complex32>::new();
        for (delay, gain) in &self.paths {
            Interpolator::new(*delay)
                .0
                .iter()
                .for_each(|(lag, weight)| *taps.entry(*lag).or_default() += gain * weight);
        }
        let mut arrived = vec![Complex32::ZERO; length];
        taps.into_iter().for_each(|(lag, gain)| add_delayed(&mut arrived, lag, gain, &resampled));

        let turns = self.offset_hz / SAMPLE_RATE;
        let within = Vec::from_iter((0..BLOCK).map(|n| phasor(turns * n as f64)));
        for (first, block) in (0..).step_by(BLOCK).zip(arrived.chunks_mut(BLOCK)) {
            let start = phasor(turns * f64::from(first));
            block.iter_mut().zip(&within).for_each(|(sample, turn)| *sample *= start * turn);
        }
        arrived
    }
}
