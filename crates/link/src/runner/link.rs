//! What the runner asks of a link: outcome = f(seed, index, SNR), for each receiver.

use num_complex::Complex32;
use ofdmgen_phy::check_length;
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::{Error, Result};

/// A transmitter, a channel, and receivers that all see the same frames.
pub trait Link: Send + Sync {
    /// The number of receivers, and so of outcomes a frame.
    fn receivers(&self) -> usize;

    /// Allocates what one thread needs.
    fn worker(&self) -> Result<Box<dyn Worker + '_>>;
}

/// One thread's buffers for a [`Link`]. No outcome may depend on what an earlier frame left in them.
pub trait Worker {
    /// Simulates one frame with randomness from [`Frame::rng`] alone. `outcomes` starts at zero.
    fn simulate(&mut self, frame: Frame, outcomes: &mut [Outcome]) -> Result<()>;
}

/// One frame of one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The run's seed.
    pub seed: u64,
    /// The frame's number.
    pub index: u64,
    /// The SNR, as the link defines it.
    pub snr_db: f64,
}

impl Frame {
    /// The streams of [`Self::rng`] that the links use.
    pub(crate) const DATA: u64 = 0;
    pub(crate) const CHANNEL: u64 = 1;
    pub(crate) const NOISE: u64 = 2;
    pub(crate) const INTERFERENCE: u64 = 3;

    /// Frame `index` of the run with `seed`.
    pub fn new(seed: u64, index: u64, snr_db: f64) -> Self {
        Self { seed, index, snr_db }
    }

    /// One of the frame's independent generators, the same at every SNR. With a stream each for
    /// data, channel and noise, a change of modulation leaves the channels as they were.
    pub fn rng(&self, stream: u64) -> impl Rng + use<> {
        let mix = |state, word| SplitMix64::seed_from_u64(state).next_u64() ^ word;
        Xoshiro256PlusPlus::seed_from_u64(mix(mix(self.seed, self.index), stream))
    }
}

/// What one receiver made of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Bits sent.
    pub bits: u32,
    /// Bits received wrongly.
    pub bit_errors: u32,
    /// Whether the frame was lost.
    pub frame_error: bool,
    /// Σ|Ĥ − H|², below 2³².
    pub error_energy: f64,
    /// Σ|H|² over the same values, below 2³².
    pub channel_energy: f64,
}

impl Outcome {
    /// Counts the differences between two sequences of bits; any of them loses the frame.
    pub fn count_bits(&mut self, sent: &[u8], decoded: &[u8]) -> Result<()> {
        check_length("decoded bits", decoded, sent.len())?;
        let total = u32::try_from(sent.len()).ok().and_then(|count| self.bits.checked_add(count));
        self.bits = total.ok_or_else(|| Error::Invalid("a frame has over 2³² bits".into()))?;
        self.bit_errors += sent.iter().zip(decoded).map(|(a, b)| u32::from(a != b)).sum::<u32>();
        self.frame_error |= self.bit_errors > 0;
        Ok(())
    }

    /// Adds a channel estimate's error. A receiver that never does so has no MSE.
    pub fn count_estimate(&mut self, truth: &[Complex32], estimate: &[Complex32]) -> Result<()> {
        check_length("estimated gains", estimate, truth.len())?;
        for (truth, estimate) in truth.iter().zip(estimate) {
            self.error_energy += f64::from((estimate - truth).norm_sqr());
            self.channel_energy += f64::from(truth.norm_sqr());
        }
        Ok(())
    }
}
