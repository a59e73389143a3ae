//! OFDM with a cyclic prefix.
//!
//! x(n) = Σₖ X(k)·exp(j2π·k·(n − P)/N) / √N, for n = 0 … N + P − 1

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlannerScalar};

use crate::error::{Result, check_length, ensure};

const MAX_SIZE: usize = 1 << 16;

/// A modulator and demodulator. A grid is `[symbol][antenna][carrier]`, and a waveform is
/// `[antenna][sample]`.
#[derive(Clone)]
pub struct Ofdm {
    prefix: usize,
    carriers: Vec<i32>,
    bins: Vec<usize>,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    buffer: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Ofdm {
    /// An FFT of `size` points and a prefix of `prefix` samples. `carriers` counts from DC, and a
    /// number in the upper half of the FFT means the negative frequency of that bin.
    pub fn new(size: usize, prefix: usize, carriers: &[i32]) -> Result<Self> {
        ensure!((1..=MAX_SIZE).contains(&size), "the FFT size must be 1 to {MAX_SIZE}, not {size}");
        ensure!(prefix <= size, "a prefix of {prefix} samples is longer than the FFT's {size}");
        ensure!(!carriers.is_empty(), "there must be at least one carrier");
        let points = size as i32;
        let mut taken = vec![false; size];
        let mut bins = Vec::new();
        for &carrier in carriers {
            ensure!((-points / 2..points).contains(&carrier), "carrier {carrier} lies outside an FFT of {size} points");
            let bin = carrier.rem_euclid(points) as usize;
            ensure!(!std::mem::replace(&mut taken[bin], true), "carrier {carrier} is used twice");
            bins.push(bin);
        }
        // The SIMD planners round differently, which would tie a result to its machine.
        let mut planner = FftPlannerScalar::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let scratch = forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len());
        Ok(Self {
            prefix,
            carriers: carriers.iter().map(|&k| if 2 * k >= points { k - points } else { k }).collect(),
            bins,
            forward,
            inverse,
            buffer: vec![Complex32::ZERO; size],
            scratch: vec![Complex32::ZERO; scratch],
        })
    }

    /// The points of the FFT.
    pub fn size(&self) -> usize {
        self.buffer.len()
    }

    /// The samples of the prefix.
    pub fn prefix(&self) -> usize {
        self.prefix
    }

    /// The samples of a symbol with its prefix.
    pub fn symbol_length(&self) -> usize {
        self.size() + self.prefix
    }

    /// The signed frequency of each carrier, in bins.
    pub fn carriers(&self) -> &[i32] {
        &self.carriers
    }

    /// Turns a grid of any number of symbols into a waveform.
    pub fn modulate(&mut self, antennas: usize, grid: &[Complex32], waveform: &mut [Complex32]) -> Result<()> {
        let symbols = self.count_symbols(antennas, grid, waveform)?;
        let (length, prefix, size) = (self.symbol_length(), self.prefix, self.size());
        for (row, values) in grid.chunks_exact(self.bins.len()).enumerate() {
            let out = &mut waveform[(row % antennas * symbols + row / antennas) * length..][..length];
            out[prefix..].copy_from_slice(self.synthesise(values));
            out.copy_within(size.., 0);
        }
        Ok(())
    }

    /// Drops each prefix and turns a waveform into a grid.
    pub fn demodulate(&mut self, antennas: usize, waveform: &[Complex32], grid: &mut [Complex32]) -> Result<()> {
        let symbols = self.count_symbols(antennas, grid, waveform)?;
        let (length, scale) = (self.symbol_length(), self.scale());
        for (row, values) in grid.chunks_exact_mut(self.bins.len()).enumerate() {
            let start = (row % antennas * symbols + row / antennas) * length;
            self.buffer.copy_from_slice(&waveform[start + self.prefix..start + length]);
            self.forward.process_with_scratch(&mut self.buffer, &mut self.scratch);
            for (value, &bin) in values.iter_mut().zip(&self.bins) {
                *value = self.buffer[bin] * scale;
            }
        }
        Ok(())
    }

    /// One period of the symbol that has `values` on its carriers.
    pub fn synthesise(&mut self, values: &[Complex32]) -> &[Complex32] {
        let scale = self.scale();
        self.buffer.fill(Complex32::ZERO);
        for (value, &bin) in values.iter().zip(&self.bins) {
            self.buffer[bin] = value * scale;
        }
        self.inverse.process_with_scratch(&mut self.buffer, &mut self.scratch);
        &self.buffer
    }

    fn scale(&self) -> f32 {
        (self.size() as f32).sqrt().recip()
    }

    fn count_symbols(&self, antennas: usize, grid: &[Complex32], waveform: &[Complex32]) -> Result<usize> {
        let (values, carriers) = (grid.len(), self.bins.len());
        ensure!(
            antennas > 0 && values.is_multiple_of(antennas.saturating_mul(carriers)),
            "{values} values are not whole symbols of {carriers} carriers on {antennas} antennas"
        );
        check_length("samples", waveform, values / carriers * self.symbol_length())?;
        Ok(values / carriers / antennas)
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    #[test]
    fn each_value_lands_on_its_own_carrier() {
        for (size, prefix, edge) in [(512, 36, 150), (64, 0, 26), (45, 45, 22)] {
            let carriers: Vec<i32> = (-edge..=edge).filter(|&k| k != 0).collect();
            let grid: Vec<_> = carriers.iter().map(|&k| Complex32::from(k as f32)).collect();
            let mut ofdm = Ofdm::new(size, prefix, &carriers).unwrap();
            let mut waveform = vec![Complex32::ZERO; size + prefix];
            ofdm.modulate(1, &grid, &mut waveform).unwrap();
            assert_eq!(waveform[..prefix], waveform[size..]);
            let points = size as i32;
            for k in -points / 2..points / 2 {
                let turn = |n: i32| Complex32::cis(-TAU * (k * n % points) as f32 / size as f32);
                let sum: Complex32 = (0..).zip(&waveform[prefix..]).map(|(n, x)| x * turn(n)).sum();
                let expected = if k.abs() <= edge { k as f32 } else { 0.0 };
                assert!((sum / (size as f32).sqrt() - expected).norm() < 1e-3, "carrier {k}");
            }
            let mut back = vec![Complex32::ZERO; grid.len()];
            ofdm.demodulate(1, &waveform, &mut back).unwrap();
            assert!(back.iter().zip(&grid).all(|(a, b)| (a - b).norm() < 1e-3));
        }
    }

    #[test]
    fn bad_parameters_are_refused() {
        for (size, prefix, carriers) in
            [(0, 0, &[0][..]), (8, 9, &[0]), (8, 0, &[]), (8, 0, &[8]), (8, 0, &[-5]), (8, 0, &[-1, 7])]
        {
            assert!(Ofdm::new(size, prefix, carriers).is_err());
        }
        let mut ofdm = Ofdm::new(8, 2, &[1, 7]).unwrap();
        assert_eq!(ofdm.carriers(), [1, -1]);
        for (antennas, values, samples) in [(0, 0, 0), (1, 3, 10), (1, 2, 8), (2, 2, 10)] {
            let (grid, mut waveform) = (vec![Complex32::ONE; values], vec![Complex32::ONE; samples]);
            assert!(ofdm.modulate(antennas, &grid, &mut waveform).is_err());
        }
    }
}
