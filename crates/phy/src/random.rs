//! Random bits and white Gaussian noise, n ~ CN(0, σ²).
//!
//! The number of draws never depends on σ², so a frame sees the same noise, scaled, at every SNR.

use num_complex::Complex32;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::{Result, ensure};

/// A generator that gives the same numbers on every machine.
pub fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Fills `bits` with independent, equally likely bits.
pub fn fill_bits(rng: &mut impl Rng, bits: &mut [u8]) {
    for chunk in bits.chunks_mut(64) {
        let word = rng.next_u64();
        for (i, bit) in chunk.iter_mut().enumerate() {
            *bit = (word >> i) as u8 & 1;
        }
    }
}

/// So many bits of that kind.
pub fn bits(rng: &mut impl Rng, count: usize) -> Vec<u8> {
    let mut bits = vec![0; count];
    fill_bits(rng, &mut bits);
    bits
}

/// One draw from CN(0, 1).
pub fn gaussian(rng: &mut impl Rng) -> Complex32 {
    Complex32::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) * std::f32::consts::FRAC_1_SQRT_2
}

/// So many draws from CN(0, 1).
pub fn gaussians(rng: &mut impl Rng, count: usize) -> Vec<Complex32> {
    (0..count).map(|_| gaussian(rng)).collect()
}

/// The noise variance that lies `snr_db` below unit power.
pub fn noise_variance(snr_db: f64) -> f32 {
    libm::exp10(-snr_db / 10.0) as f32
}

/// Adds noise of the given variance to each sample.
pub fn add_noise(rng: &mut impl Rng, variance: f32, samples: &mut [Complex32]) -> Result<()> {
    ensure!(
        variance.is_finite() && variance >= 0.0,
        "the noise variance must be finite and not negative, not {variance}"
    );
    let deviation = variance.sqrt();
    for sample in samples {
        *sample += gaussian(rng) * deviation;
    }
    Ok(())
}

/// Seeded inputs for the crate's tests.
#[cfg(test)]
pub(crate) mod testing {
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    pub(crate) fn cases(cases: u32) -> Config {
        Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }

    /// The LLRs of `bits` after BPSK over AWGN at the given Es/N0.
    pub(crate) fn soft_bits(rng: &mut impl Rng, bits: &[u8], snr_db: f64) -> Vec<f32> {
        let variance = noise_variance(snr_db);
        let received = |&bit| 1.0 - 2.0 * f32::from(bit) + gaussian(rng).re * variance.sqrt();
        bits.iter().map(received).map(|y| 4.0 * y / variance).collect()
    }

    pub(crate) fn hard_errors(bits: &[u8], llrs: &[f32]) -> usize {
        bits.iter().zip(llrs).filter(|&(&bit, &llr)| (bit == 1) != (llr < 0.0)).count()
    }
}
