//! Gray mapping and max-log demapping.
//!
//! LLR(b) = (min_{s: b = 1} |y − s|² − min_{s: b = 0} |y − s|²) / σ²
//!
//! Each bit belongs to one axis, so the search runs over at most sixteen amplitudes.

use num_complex::Complex32;
use serde::{Deserialize, Serialize};

use crate::error::{Result, check_bits, check_length, check_noise_variance};

/// The size of a constellation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Modulation {
    /// ±1 on the real axis.
    Bpsk,
    /// 2 bits a symbol.
    Qpsk,
    /// 4 bits a symbol.
    #[serde(rename = "16qam")]
    Qam16,
    /// 6 bits a symbol.
    #[serde(rename = "64qam")]
    Qam64,
    /// 8 bits a symbol.
    #[serde(rename = "256qam")]
    Qam256,
}

impl Modulation {
    /// Every modulation, smallest first.
    pub const ALL: &[Self] = &[Self::Bpsk, Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256];

    /// Their names in a study, the default first.
    pub const CHOICES: [(&str, Self); 5] = [
        ("qpsk", Self::Qpsk),
        ("bpsk", Self::Bpsk),
        ("16qam", Self::Qam16),
        ("64qam", Self::Qam64),
        ("256qam", Self::Qam256),
    ];

    /// Bits a symbol.
    pub fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
        }
    }
}

/// Which standard's Gray labels the points carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labelling {
    /// 3GPP TS 36.211 §7.1: bits alternate between I and Q. BPSK is turned onto the real axis.
    Lte,
    /// IEEE 802.11a §17.3.5.7: the bits of I, then those of Q.
    Ieee80211,
}

/// The most bits on one axis.
pub(crate) const AXIS_BITS: usize = 4;

/// The real or imaginary part of a constellation, with amplitudes indexed from the lowest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub(crate) bits: usize,
    /// The distance between neighbours.
    pub(crate) spacing: f32,
    /// The place in the symbol of each bit of the label, least significant first.
    pub(crate) positions: [usize; AXIS_BITS],
    /// The label of the lowest amplitude.
    pub(crate) first_label: usize,
}

impl Axis {
    #[inline(always)]
    pub(crate) fn points(&self) -> usize {
        1 << self.bits
    }

    /// The index that an amplitude of zero would have.
    #[inline(always)]
    pub(crate) fn centre(&self) -> f32 {
        (self.points() - 1) as f32 / 2.0
    }

    #[inline(always)]
    pub(crate) fn amplitude(&self, index: usize) -> f32 {
        (index as f32 - self.centre()) * self.spacing
    }

    #[inline(always)]
    pub(crate) fn label_bit(&self, index: usize, bit: usize) -> usize {
        ((index ^ (index >> 1) ^ self.first_label) >> bit) & 1
    }
}

/// A Gray-labelled constellation of unit mean power.
#[derive(Clone, Debug)]
pub struct Constellation {
    pub(crate) axes: [Axis; 2],
    /// By label, the first bit most significant.
    points: Vec<Complex32>,
}

impl Constellation {
    /// The points of `modulation`, labelled as a standard does.
    pub fn new(modulation: Modulation, labelling: Labelling) -> Self {
        let total = modulation.bits();
        let bits = [total.div_ceil(2), total / 2];
        // M amplitudes, d apart, have a mean power of d²·(M² − 1)/12.
        let spacing = (12.0 / ((1 << (2 * bits[0])) + (1 << (2 * bits[1])) - 2) as f32).sqrt();
        let axes = [0, 1].map(|axis| {
            let (first, stride, first_label) = match labelling {
                Labelling::Lte => (axis, 2, (1 << bits[axis]) - 1),
                Labelling::Ieee80211 => (axis * bits[0], 1, 0),
            };
            let position = |bit| first + stride * bits[axis].saturating_sub(bit + 1);
            Axis { bits: bits[axis], spacing, positions: std::array::from_fn(position), first_label }
        });
        let label = |axis: &Axis, index| -> usize {
            let weight = |bit| axis.label_bit(index, bit) << (total - 1 - axis.positions[bit]);
            (0..axis.bits).map(weight).sum()
        };
        let mut points = vec![Complex32::ZERO; 1 << total];
        for i in 0..axes[0].points() {
            for q in 0..axes[1].points() {
                points[label(&axes[0], i) | label(&axes[1], q)] =
                    Complex32::new(axes[0].amplitude(i), axes[1].amplitude(q));
            }
        }
        Self { axes, points }
    }

    /// Bits a symbol.
    pub fn bits(&self) -> usize {
        self.axes[0].bits + self.axes[1].bits
    }

    /// Maps `[symbol][bit]` to symbols.
    pub fn map(&self, bits: &[u8], symbols: &mut [Complex32]) -> Result<()> {
        check_bits(bits, symbols.len() * self.bits())?;
        for (symbol, bits) in symbols.iter_mut().zip(bits.chunks_exact(self.bits())) {
            *symbol = self.points[bits.iter().fold(0, |label, &bit| label << 1 | usize::from(bit))];
        }
        Ok(())
    }

    /// The point nearest to `symbol`.
    pub fn nearest(&self, symbol: Complex32) -> Complex32 {
        let slice = |axis: &Axis, value: f32| {
            axis.amplitude(((value / axis.spacing + axis.centre() + 0.5) as usize).min(axis.points() - 1))
        };
        Complex32::new(slice(&self.axes[0], symbol.re), slice(&self.axes[1], symbol.im))
    }

    /// The mean and the variance of a symbol that was received as `point`, in noise of the variance 1/`weight`, if its
    /// bits are independent beforehand and have the LLRs `priors`. A weight of zero leaves the priors alone to decide.
    pub fn posterior(&self, point: Complex32, weight: f32, priors: &[f32]) -> (Complex32, f32) {
        /// An amplitude this much less likely than the best, in nepers, is left out.
        const NEGLIGIBLE: f32 = 12.0;
        let moments = |axis: &Axis, value: f32| {
            let mut costs = [f32::INFINITY; 1 << AXIS_BITS];
            for (index, cost) in costs[..axis.points()].iter_mut().enumerate() {
                let ones = (0..axis.bits).map(|bit| axis.label_bit(index, bit) as f32 * priors[axis.positions[bit]]);
                let error = value - axis.amplitude(index);
                *cost = weight * error * error + ones.sum::<f32>();
            }
            let least = costs.into_iter().fold(f32::INFINITY, f32::min);
            let (mut total, mut first, mut second) = (0.0, 0.0, 0.0);
            for (index, cost) in costs.into_iter().enumerate().filter(|(_, cost)| cost - least < NEGLIGIBLE) {
                let (odds, amplitude) = (libm::expf(least - cost), axis.amplitude(index));
                (total, first, second) =
                    (total + odds, first + odds * amplitude, second + odds * amplitude * amplitude);
            }
            let mean = first / total;
            (mean, (second / total - mean * mean).max(0.0))
        };
        let (re, im) = (moments(&self.axes[0], point.re), moments(&self.axes[1], point.im));
        (Complex32::new(re.0, im.0), re.1 + im.1)
    }

    /// Writes the max-log LLRs, `[symbol][bit]`, of symbols in white noise.
    ///
    /// For a gain on each carrier, use a 1×1 [`Detector`](crate::detect::Detector).
    pub fn demap(&self, symbols: &[Complex32], noise_variance: f32, llrs: &mut [f32]) -> Result<()> {
        check_length("LLRs", llrs, symbols.len() * self.bits())?;
        check_noise_variance(noise_variance)?;
        for (symbol, llrs) in symbols.iter().zip(llrs.chunks_exact_mut(self.bits())) {
            for (axis, value) in self.axes.iter().zip([symbol.re, symbol.im]) {
                for bit in 0..axis.bits {
                    let mut nearest = [f32::INFINITY; 2];
                    for index in 0..axis.points() {
                        let best = &mut nearest[axis.label_bit(index, bit)];
                        let error = value - axis.amplitude(index);
                        *best = best.min(error * error);
                    }
                    llrs[axis.positions[bit]] = (nearest[1] - nearest[0]) / noise_variance;
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::testing::hard_errors;
    use crate::random::{add_noise, bits, noise_variance, seeded};

    #[test]
    fn points_are_those_of_the_standards_tables() {
        use {Labelling::*, Modulation::*};
        for (modulation, labelling, label, re, im, power) in [
            (Qpsk, Lte, 0b01, 1, -1, 2),
            (Qam16, Lte, 0b0001, 1, 3, 10),
            (Qam16, Lte, 0b1110, -3, -1, 10),
            (Qam64, Lte, 0b000000, 3, 3, 42),
            (Qam64, Lte, 0b001011, 7, 1, 42),
            (Qam64, Lte, 0b110110, -1, -5, 42),
            (Qam256, Lte, 0b00000000, 5, 5, 170),
            (Qam256, Lte, 0b01101011, 15, -7, 170),
            (Bpsk, Ieee80211, 0b0, -1, 0, 1),
            (Qam16, Ieee80211, 0b0111, -1, 1, 10),
            (Qam64, Ieee80211, 0b001100, -5, 7, 42),
        ] {
            let point = Constellation::new(modulation, labelling).points[label];
            let expected = Complex32::new(re as f32, im as f32) / (power as f32).sqrt();
            assert!((point - expected).norm() < 1e-6, "{modulation:?} {label:b}: {point}");
        }
    }

    #[test]
    fn bit_error_rates_on_awgn_agree_with_the_closed_forms() {
        // Exact for Gray labels: BER = Σ weight[i]·Q((2i + 1)·√(2·SNR/power)).
        let forms: [(f64, f64, &[f64]); 5] = [
            (0.0, 1.0, &[1.0]),
            (3.0, 2.0, &[1.0]),
            (8.0, 10.0, &[0.75, 0.5, -0.25]),
            (13.0, 42.0, &[7.0, 6.0, -1.0, 0.0, 1.0, 0.0, -1.0].map(|weight| weight / 12.0)),
            (19.0, 170.0, &[15.0, 14.0, -1.0, 0.0, 5.0, 4.0, -5.0, -4.0].map(|weight| weight / 32.0)),
        ];
        for (&modulation, (snr_db, power, weights)) in Modulation::ALL.iter().zip(forms) {
            let variance = noise_variance(snr_db);
            let q = |n| libm::erfc(f64::from(n) / (power * f64::from(variance)).sqrt()) / 2.0;
            let theory: f64 = (1..).step_by(2).zip(weights).map(|(n, weight)| weight * q(n)).sum();
            for labelling in [Labelling::Lte, Labelling::Ieee80211] {
                let (constellation, rng) = (Constellation::new(modulation, labelling), &mut seeded(1));
                let sent = bits(rng, 300_000);
                let mut symbols = vec![Complex32::ZERO; sent.len() / modulation.bits()];
                let mut llrs = vec![0.0; sent.len()];
                constellation.map(&sent, &mut symbols).unwrap();
                add_noise(rng, variance, &mut symbols).unwrap();
                constellation.demap(&symbols, variance, &mut llrs).unwrap();
                let ber = hard_errors(&sent, &llrs) as f64 / sent.len() as f64;
                assert!((ber / theory - 1.0).abs() < 0.025, "{modulation:?}: {ber} for {theory}");
            }
        }
    }

    #[test]
    fn bad_input_is_refused() {
        let qpsk = Constellation::new(Modulation::Qpsk, Labelling::Lte);
        assert!(qpsk.map(&[0, 2], &mut [Complex32::ZERO]).is_err());
        assert!(qpsk.map(&[0], &mut [Complex32::ZERO]).is_err());
        assert!(qpsk.demap(&[Complex32::ONE], 0.0, &mut [0.0; 2]).is_err());
    }
}
