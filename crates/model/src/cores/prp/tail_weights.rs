//! The MMSE weights of a block's tail. Sample n of it holds the data that the taps after n have delayed, and noise:
//!
//! spill\[n\] = Σ |channel\[l\]|² over l > n, and weight\[n\] = spill\[n\] / (spill\[n\] + noise)

use num_complex::Complex64;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range};

use crate::beatwise::format;
use crate::blocks::quotient;
use crate::formats::Formats;
use crate::{Error, Load, Monitor, Signal, Stream};

/// It fits a multiplier of 18 bits.
const WIDTH: u32 = 18;

/// The signals that `prp-overlap-add` has for MMSE alone.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct TailWeights {
    /// The load.
    pub noise: Signal,
    /// The power of the taps that reach a sample of the tail.
    pub spill: Signal,
    /// That power with the noise.
    pub divisor: Signal,
    /// Their quotient.
    pub weight: Signal,
    /// What it multiplies.
    pub tail: Signal,
}

impl TailWeights {
    pub(super) const SIGNALS: [&str; 5] = ["noise", "spill", "divisor", "weight", "tail"];
    /// About that at which coded 64QAM starts to work.
    pub(super) const USUAL_NOISE: f64 = 1.0 / 64.0;

    /// `tail` has the values of a sample without its echo.
    pub(super) fn new(formats: &mut Formats<'_>, channel: Signal, taps: usize, tail: Range) -> Result<Self, Error> {
        let noise =
            formats.input_or(("noise", "the power of the noise, over that of the data as sent"), format("u0.14"));
        let square = channel.range.peak() * channel.range.peak();
        let squares = Range::new(Fixed::new(0, square.frac_bits()), square).summed(2 * (taps - 1));
        let spill =
            formats.narrowed(("spill", "the power of the taps that reach a sample of the tail"), squares, 22)?;
        Ok(Self {
            noise,
            spill,
            divisor: formats.computed(("divisor", "spill + noise"), spill.range + noise.range)?,
            weight: formats.quotient(("weight", "spill / divisor"), format("s2.6")),
            tail: formats.narrowed(("tail", "a sample of the tail, less its echo"), tail, WIDTH)?,
        })
    }

    pub(super) fn load(self) -> Load {
        let stream = Stream::real(&[self.noise], 1, "The one beat holds the noise.");
        Load::new("noise", stream, &[Self::USUAL_NOISE], "it is nearest to 1/64")
    }

    pub(super) fn run(&self, channel: &[ComplexFixed], noise: Fixed, monitor: &mut Monitor) -> Vec<Fixed> {
        let weight = |n: usize| {
            let power = channel[n + 1..].iter().fold(Fixed::new(0, 0), |sum, h| sum + h.re * h.re + h.im * h.im);
            let spill = monitor.take(&self.spill, power);
            let divisor = monitor.take(&self.divisor, spill + noise);
            monitor.take(&self.weight, quotient(spill, divisor, self.weight.format()))
        };
        (0..channel.len()).map(weight).collect()
    }

    pub(super) fn reference(channel: &[Complex64], noise: f64) -> Vec<f64> {
        let weight = |n: usize| {
            let spill: f64 = channel[n + 1..].iter().map(Complex64::norm_sqr).sum();
            if spill + noise > 0.0 { spill / (spill + noise) } else { 0.0 }
        };
        (0..channel.len()).map(weight).collect()
    }
}
