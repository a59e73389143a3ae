//! Ratios of sums over independent frames, and their 95% confidence intervals.
//!
//! r = Σx / Σy, with var r ≈ n/(n − 1) · Σ(x − r·y)² / (Σy)²
//!
//! The sums are 256-bit fixed-point numbers, so they are the same in any order and grouping.

use ethnum::{AsU256, U256};
use serde::{Deserialize, Serialize};

/// The normal distribution's 97.5% point.
const Z: f64 = 1.959_963_984_540_054;
/// Terms below 2³² have products below 2⁶⁴, and 2⁶⁴ of those fit above 128 fraction bits.
pub(super) const TERM_LIMIT: f64 = (1u64 << 32) as f64;
const UNIT: f64 = TERM_LIMIT * TERM_LIMIT * TERM_LIMIT * TERM_LIMIT;

/// A measured value and its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct IntervalEstimate {
    /// The value.
    pub value: f64,
    /// The interval's lower end.
    pub low: f64,
    /// The interval's upper end.
    pub high: f64,
}

impl IntervalEstimate {
    /// A power ratio in decibels. Zero becomes −∞.
    pub fn to_db(self) -> Self {
        let [value, low, high] = [self.value, self.low, self.high].map(|x| 10.0 * libm::log10(x));
        Self { value, low, high }
    }

    /// Wilson's interval for a proportion, which keeps a width at 0 and at 1.
    pub(super) fn proportion(value: f64, trials: f64) -> Self {
        let weight = Z * Z / trials;
        let half_width = (weight * (value * (1.0 - value) + weight / 4.0)).sqrt();
        let end = |offset: f64| (value + weight / 2.0 + offset) / (1.0 + weight);
        let low = if value == 0.0 { 0.0 } else { end(-half_width) };
        Self { value, low, high: if value == 1.0 { 1.0 } else { end(half_width) } }
    }
}

/// Σx, Σy, Σx², Σxy and Σy².
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Ratio([U256; 5]);

impl Ratio {
    pub(super) fn of(x: f64, y: f64) -> Self {
        Self([x, y, x * x, x * y, y * y].map(|term| (term * UNIT).as_u256()))
    }

    pub(super) fn checked_add(mut self, other: Self) -> Option<Self> {
        for (sum, term) in self.0.iter_mut().zip(other.0) {
            *sum = sum.checked_add(term)?;
        }
        Some(self)
    }

    /// Σx and Σy.
    pub(super) fn sums(&self) -> [f64; 2] {
        [self.0[0], self.0[1]].map(|sum| sum.as_f64() / UNIT)
    }

    /// The ratio and its variance, which one frame cannot show.
    fn moments(&self, frames: f64) -> Option<(f64, f64)> {
        let [x, y, xx, xy, yy] = self.0.map(|sum| sum.as_f64() / UNIT);
        let ratio = x / y;
        let scatter = (xx - 2.0 * ratio * xy + ratio * ratio * yy).max(0.0) / (y * y);
        let variance = if frames > 1.0 { scatter * frames / (frames - 1.0) } else { f64::INFINITY };
        (y > 0.0).then_some((ratio, variance))
    }

    /// Errors over bits. The interval is that of as many independent trials as would give the
    /// variance seen between frames: at least one a frame, and at most one a bit.
    pub(super) fn rate(&self, frames: f64) -> Option<IntervalEstimate> {
        let (rate, variance) = self.moments(frames)?;
        // With no errors the quotient is NaN, which `max` drops: each frame is then one trial.
        let trials = (rate * (1.0 - rate) / variance).max(frames).min(self.sums()[1]);
        Some(IntervalEstimate::proportion(rate, trials))
    }

    /// Energy over energy. The interval is symmetric in decibels, so it stays positive.
    pub(super) fn level(&self, frames: f64) -> Option<IntervalEstimate> {
        let (value, variance) = self.moments(frames)?;
        let factor = if value > 0.0 { libm::exp(Z * variance.sqrt() / value) } else { 1.0 };
        Some(IntervalEstimate { value, low: value / factor, high: value * factor })
    }
}
