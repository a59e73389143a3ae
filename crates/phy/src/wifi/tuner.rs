//! Brings one channel of a capture to the centre, at the rate that the receiver needs.
//!
//! A 10 or 5 MHz channel of 802.11p is 802.11a on a slower clock, so the rate needed is the channel's width. With r
//! input samples to an output sample,
//!
//! y(m) = Σ x(n) · exp(−j·2π·n·offset/rate) · h(m − n/r) / r
//!
//! where h is a sinc under a Blackman window. It has no delay: output m lies at input m·r. The carriers end at 0.415
//! of the width, and nothing below 0.585 folds onto them, which is the room that the filter has to fall in.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::SAMPLE_RATE;
use crate::error::{Result, ensure};

/// The widths of a channel in hertz, from the widest.
pub const BANDWIDTHS: [f64; 3] = [SAMPLE_RATE, SAMPLE_RATE / 2.0, SAMPLE_RATE / 4.0];
/// A radio that is asked for a rate may give one this much lower.
const LEAST_RATIO: f64 = 0.99;
/// Bounds the filter's memory, at 80 GS/s for a 20 MHz channel.
const MOST_RATIO: f64 = 4096.0;
/// Half of the filter, in output samples. A Blackman window of 32 falls by 74 dB within 0.17 of the rate.
const HALF_LENGTH: usize = 16;
/// Points of h for each output sample. Straight lines between them err by less than -90 dB.
const RESOLUTION: usize = 256;
/// The oscillator is set from the sample's number this often, so that rounding cannot build up.
const OSCILLATOR_PERIOD: u64 = 1 << 10;

/// Where a channel lies in a capture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tuning {
    /// Samples a second in the capture.
    pub sample_rate: f64,
    /// One of [`BANDWIDTHS`].
    pub bandwidth: f64,
    /// The channel's centre above the capture's, in hertz, once any mirroring is undone.
    pub offset: f64,
    /// Whether the spectrum is reversed.
    pub mirrored: bool,
}

impl Tuning {
    /// The widest channel that so many samples a second can hold.
    pub fn widest_channel(sample_rate: f64) -> Option<f64> {
        BANDWIDTHS.into_iter().find(|bandwidth| sample_rate >= LEAST_RATIO * bandwidth)
    }

    /// The channel's clock as a fraction of 802.11a's. Bit rates and carrier offsets scale by it.
    pub fn clock(&self) -> f64 {
        self.bandwidth / SAMPLE_RATE
    }

    /// The capture's samples for each of the receiver's.
    pub fn ratio(&self) -> f64 {
        self.sample_rate / self.bandwidth
    }
}

/// Mixes and resamples a stream, in bounded memory. How it is cut into pieces does not show in the result.
pub struct Tuner {
    tuning: Tuning,
    oscillator: Complex64,
    /// The samples taken so far.
    count: u64,
    resampler: Option<Resampler>,
}

impl Tuner {
    /// Refuses a channel that the capture cannot hold.
    pub fn new(tuning: Tuning) -> Result<Self> {
        let [rate, bandwidth, offset] = [tuning.sample_rate, tuning.bandwidth, tuning.offset].map(|hertz| hertz / 1e6);
        ensure!(BANDWIDTHS.contains(&tuning.bandwidth), "a channel is 20, 10 or 5 MHz wide, not {bandwidth}");
        ensure!(
            (LEAST_RATIO..=MOST_RATIO).contains(&tuning.ratio()),
            "a {bandwidth} MHz channel needs {bandwidth} to {} MS/s, not {rate}",
            bandwidth * MOST_RATIO
        );
        ensure!(offset.abs() <= rate / 2.0, "a channel {offset} MHz off centre lies outside a capture at {rate} MS/s");
        let resampler = (tuning.ratio() != 1.0).then(|| Resampler::new(tuning.ratio()));
        Ok(Self { tuning, oscillator: Complex64::ONE, count: 0, resampler })
    }

    /// Takes the next samples of the capture, and gives those of the channel that they complete.
    pub fn push(&mut self, samples: &[Complex64]) -> Vec<Complex64> {
        let mut mixed = samples.to_vec();
        if self.tuning.mirrored {
            mixed.iter_mut().for_each(|sample| *sample = sample.conj());
        }
        if self.tuning.offset != 0.0 {
            self.mix(&mut mixed);
        }
        self.count += samples.len() as u64;
        match &mut self.resampler {
            Some(resampler) => resampler.push(&mixed),
            None => mixed,
        }
    }

    /// Ends the capture, and gives the samples that the filter still holds.
    pub fn finish(self) -> Vec<Complex64> {
        self.resampler.map_or(Vec::new(), |mut resampler| resampler.drain(self.count as f64))
    }

    fn mix(&mut self, samples: &mut [Complex64]) {
        let turns = -self.tuning.offset / self.tuning.sample_rate;
        let step = Complex64::cis(TAU * turns);
        for (sample, number) in samples.iter_mut().zip(self.count..) {
            if number.is_multiple_of(OSCILLATOR_PERIOD) {
                self.oscillator = Complex64::cis(TAU * (turns * number as f64).fract());
            }
            *sample *= self.oscillator;
            self.oscillator *= step;
        }
    }
}

struct Resampler {
    ratio: f64,
    /// h/r from its centre outwards, ending in zeros.
    kernel: Vec<f64>,
    /// The input from sample `first` on.
    history: Vec<Complex64>,
    first: u64,
    /// The number of the next output.
    next: u64,
}

impl Resampler {
    fn new(ratio: f64) -> Self {
        let point = |index: usize| {
            let time = index as f64 / RESOLUTION as f64;
            let sinc = if index == 0 { 1.0 } else { (PI * time).sin() / (PI * time) };
            let angle = PI * time / HALF_LENGTH as f64;
            sinc * (0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) / ratio
        };
        let kernel = (0..HALF_LENGTH * RESOLUTION).map(point).chain([0.0; 2]).collect();
        Self { ratio, kernel, history: Vec::new(), first: 0, next: 0 }
    }

    /// Half of the filter, in input samples.
    fn half_length(&self) -> f64 {
        HALF_LENGTH as f64 * self.ratio
    }

    fn push(&mut self, samples: &[Complex64]) -> Vec<Complex64> {
        self.history.extend_from_slice(samples);
        let end = self.first + self.history.len() as u64;
        self.drain(end as f64 - self.half_length())
    }

    /// The outputs that lie before input time `end`, with zeros for any input that is missing.
    fn drain(&mut self, end: f64) -> Vec<Complex64> {
        let mut output = Vec::new();
        while self.next as f64 * self.ratio < end {
            output.push(self.interpolate(self.next as f64 * self.ratio));
            self.next += 1;
        }
        let needed = (self.next as f64 * self.ratio - self.half_length()).max(0.0) as u64;
        let done = ((needed - self.first) as usize).min(self.history.len());
        self.history.drain(..done);
        self.first += done as u64;
        output
    }

    fn interpolate(&self, time: f64) -> Complex64 {
        let first = (time - self.half_length()).ceil().max(0.0) as u64;
        let count = ((time + self.half_length()) as u64 - first + 1) as usize;
        let step = RESOLUTION as f64 / self.ratio;
        let mut position = (first as f64 - time) * step;
        let mut sum = Complex64::ZERO;
        for sample in self.history.iter().skip((first - self.first) as usize).take(count) {
            let index = position.abs() as u32;
            let below = self.kernel[index as usize];
            let above = self.kernel[index as usize + 1];
            sum += sample * (below + (above - below) * (position.abs() - f64::from(index)));
            position += step;
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tuned(tuning: Tuning, samples: &[Complex64], piece: usize) -> Vec<Complex64> {
        let mut tuner = Tuner::new(tuning).unwrap();
        let mut output: Vec<_> = samples.chunks(piece).flat_map(|piece| tuner.push(piece)).collect();
        output.extend(tuner.finish());
        output
    }

    fn tone(hertz: f64, sample_rate: f64, count: usize) -> Vec<Complex64> {
        (0..count).map(|n| Complex64::cis(TAU * hertz * n as f64 / sample_rate)).collect()
    }

    /// The largest difference, away from the ends.
    fn error(found: &[Complex64], expected: &[Complex64]) -> f64 {
        let errors = found.iter().zip(expected).map(|(found, expected)| (found - expected).norm());
        errors.take(found.len() - 2 * HALF_LENGTH).skip(HALF_LENGTH).fold(0.0, f64::max)
    }

    #[test]
    fn carriers_keep_their_level_and_time_and_neighbours_are_removed() {
        for (sample_rate, offset) in [(19.9e6, 0.0), (20e6, 1e6), (25e6, 0.0), (30.72e6, -3e6), (61.44e6, 10e6)] {
            let tuning = Tuning { sample_rate, bandwidth: 20e6, offset, mirrored: false };
            for hertz in [-8.125e6, 312.5e3, 8.125e6] {
                let output = tuned(tuning, &tone(offset + hertz, sample_rate, 3000), 500);
                assert_eq!(output.len(), (3000.0 / tuning.ratio()).ceil() as usize);
                assert!(error(&output, &tone(hertz, 20e6, 4000)) < 1e-3, "{tuning:?}, {hertz}");
            }
            for hertz in [-11.875e6, 11.875e6, 20e6].into_iter().filter(|hertz| 2.0 * f64::abs(*hertz) < sample_rate) {
                let output = tuned(tuning, &tone(offset + hertz, sample_rate, 3000), 500);
                assert!(error(&output, &[Complex64::ZERO; 4000]) < 3e-4, "{tuning:?}, {hertz}");
            }
        }
    }

    #[test]
    fn pieces_do_not_show_in_the_result() {
        let tuning = Tuning { sample_rate: 23.04e6, bandwidth: 5e6, offset: 1.7e6, mirrored: true };
        let samples = tone(-2e6, tuning.sample_rate, 5000);
        let whole = tuned(tuning, &samples, samples.len());
        assert!(error(&whole, &tone(0.3e6, 5e6, 2000)) < 1e-3);
        for piece in [1, 7, 1025] {
            assert_eq!(tuned(tuning, &samples, piece), whole);
        }
    }
}
