//! A sum of terms, times a constant: `estimate` = `scale` · Σ term.

use num_traits::Zero;
use ofdmgen_fixed::{ComplexFixed, Fixed, Range};

use crate::formats::Formats;
use crate::{Error, Monitor, Signal};

/// The signals of an accumulator and the scaling that follows it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Mean {
    /// The running sum.
    pub accumulator: Signal,
    /// The constant, in its format.
    pub scale: Fixed,
    /// The result.
    pub estimate: Signal,
}

impl Mean {
    pub(crate) const SIGNALS: [&str; 3] = ["accumulator", "scale", "estimate"];

    /// Declares the signals for `terms` terms within `term`, scaled by `gain` / `length`.
    /// `sample` is the input that the default width of the estimate follows.
    pub(crate) fn new(
        formats: &mut Formats<'_>,
        (term, terms): (Range, usize),
        (gain, length): (f64, usize),
        sample: &Signal,
    ) -> Result<Self, Error> {
        let accumulator = formats.accumulator(("accumulator", "the running sum of the terms"), term, terms)?;
        let gain = Fixed::from_f64(gain).ok_or_else(|| Error::new("the scale factor is not finite"))?;
        let (_, scale) =
            formats.factor(("scale", "the constant that turns the sum into a mean"), gain * reciprocal(length))?;
        // Averaging K samples is worth log2(√K) bits, and the range of the worst case takes two more.
        let width = sample.format().width() + length.next_power_of_two().ilog2().div_ceil(2) + 2;
        let exact = accumulator.range * Range::point(scale);
        Ok(Self { accumulator, scale, estimate: formats.narrowed(("estimate", "accumulator * scale"), exact, width)? })
    }

    /// Rounds each term to the accumulator's fraction bits. A step adds `unroll` of them exactly, and then applies the
    /// overflow rule once.
    pub(crate) fn apply(&self, terms: &[ComplexFixed], unroll: usize, monitor: &mut Monitor) -> ComplexFixed {
        let quantizer = self.accumulator.quantizer;
        let round = |term: Fixed| term.round(quantizer.format.frac_bits(), quantizer.rounding);
        let mut mean = |part: fn(&ComplexFixed) -> Fixed| {
            let mut sum = Fixed::zero();
            for step in terms.chunks(unroll) {
                sum = monitor.take(&self.accumulator, sum + step.iter().map(|term| round(part(term))).sum());
            }
            monitor.take(&self.estimate, sum * self.scale)
        };
        ComplexFixed::new(mean(|z| z.re), mean(|z| z.im))
    }
}

/// 1/n to 120 places and a sticky bit, which any format rounds as it would the true value.
fn reciprocal(n: usize) -> Fixed {
    let (one, n) = (1i128 << 120, n as i128);
    Fixed::new(2 * (one / n) + i128::from(one % n != 0), 121)
}
