//! A frame's way through the channel, y(n) = Σₚ gₚ·x(n − τₚ).
//!
//! Between its samples an OFDM symbol is a known sum of tones, so `transmit` is exact. Any other
//! waveform has to be interpolated, which `convolve` does with a windowed sinc.

use std::f64::consts::PI;

use num_complex::Complex32;

use super::{Channel, add_products, add_scaled};
use crate::error::{Result, check_length};

/// The interpolator's taps on each side of a fractional delay.
const HALF_WIDTH: isize = 16;

/// A delay as taps at whole samples.
#[derive(Clone, Debug)]
pub struct Interpolator(pub Vec<(isize, f32)>);

impl Interpolator {
    /// For a delay in samples.
    pub fn new(delay: f64) -> Self {
        let whole = delay as isize;
        if delay.fract() == 0.0 {
            return Self(vec![(whole, 1.0)]);
        }
        let tap = |lag: isize| {
            let x = PI * (lag as f64 - delay);
            let angle = x / HALF_WIDTH as f64;
            let blackman = 0.42 + 0.5 * libm::cos(angle) + 0.08 * libm::cos(2.0 * angle);
            (lag, (blackman * libm::sin(x) / x) as f32)
        };
        Self((whole + 1 - HALF_WIDTH..=whole + HALF_WIDTH).map(tap).collect())
    }
}

impl Channel {
    /// Modulates a grid, `[symbol][tx][carrier]`, and writes the noiseless waveform that arrives,
    /// `[rx][sample]`. A path that outlasts the prefix interferes between symbols and carriers.
    ///
    /// Every sample of the FFT windows is exact. The paths within the prefix are summed before the
    /// transform, so the prefixes lack their transients: a receiver that reads those samples needs
    /// [`convolve`](Self::convolve).
    pub fn transmit(&mut self, grid: &[Complex32], received: &mut [Complex32]) -> Result<()> {
        let (carriers, paths) = (self.spectrum.len(), self.delays.len());
        let (length, prefix) = (self.ofdm.symbol_length(), self.ofdm.prefix());
        check_length("carrier values", grid, self.symbols * self.tx * carriers)?;
        check_length("samples", received, self.rx * self.symbols * length)?;
        received.fill(Complex32::ZERO);
        for (antenna, waveform) in received.chunks_exact_mut(self.symbols * length).enumerate() {
            for (symbol, sent) in grid.chunks_exact(self.tx * carriers).enumerate() {
                let pair = (symbol * self.rx + antenna) * self.tx;
                let (waveform, sent) = (&mut waveform[symbol * length..], sent.chunks_exact(carriers));
                self.spectrum.fill(Complex32::ZERO);
                for (values, gains) in sent.clone().zip(self.response.chunks_exact(carriers).skip(pair)) {
                    add_products(self.set, &mut self.spectrum, gains, values);
                }
                // A late path leaves the sum, and is laid down over its own span of time.
                for (path, &delay) in self.delays.iter().enumerate().filter(|path| *path.1 > prefix as f64) {
                    self.echo.fill(Complex32::ZERO);
                    for (tx, values) in sent.clone().enumerate() {
                        add_scaled(self.set, &mut self.echo, self.gains[(pair + tx) * paths + path], values);
                    }
                    let steering = &self.phasors[path * carriers..];
                    for ((echo, sum), steering) in self.echo.iter_mut().zip(&mut self.spectrum).zip(steering) {
                        *echo *= steering;
                        *sum -= *echo;
                    }
                    add_periodic(waveform, delay.ceil() as usize, prefix, self.ofdm.synthesise(&self.echo));
                }
                add_periodic(waveform, 0, prefix, self.ofdm.synthesise(&self.spectrum));
            }
        }
        Ok(())
    }

    /// Passes any waveform of a frame's length, `[tx][sample]`, to `[rx][sample]`, without noise.
    ///
    /// Delays of whole samples are exact. Others are good to −70 dB up to 0.4 of the sample rate,
    /// and spread the edges of a symbol over 16 samples each way.
    pub fn convolve(&self, sent: &[Complex32], received: &mut [Complex32]) -> Result<()> {
        let length = self.ofdm.symbol_length();
        let frame = self.symbols * length;
        check_length("sent samples", sent, self.tx * frame)?;
        check_length("received samples", received, self.rx * frame)?;
        received.fill(Complex32::ZERO);
        for (pair, gains) in self.gains.chunks_exact(self.delays.len()).enumerate() {
            let (start, rx, tx) = (pair / (self.tx * self.rx) * length, pair / self.tx % self.rx, pair % self.tx);
            let (input, output) = (&sent[tx * frame + start..][..length], &mut received[rx * frame..][..frame]);
            for (gain, interpolator) in gains.iter().zip(&self.interpolators) {
                for &(lag, weight) in &interpolator.0 {
                    let arrival = start as isize + lag;
                    let output = &mut output[frame.min(arrival.max(0) as usize)..];
                    let input = &input[length.min((-arrival).max(0) as usize)..];
                    add_scaled(self.set, output, gain * weight, input);
                }
            }
        }
        Ok(())
    }
}

/// Adds one symbol's length of a periodic signal from `start` on. The period begins at `prefix`.
fn add_periodic(waveform: &mut [Complex32], start: usize, prefix: usize, period: &[Complex32]) {
    let size = period.len();
    let (mut at, end) = (start, waveform.len().min(start + size + prefix));
    while at < end {
        let phase = (at + size - prefix) % size;
        for (sample, value) in waveform[at..end].iter_mut().zip(&period[phase..]) {
            *sample += value;
        }
        at += size - phase;
    }
}
