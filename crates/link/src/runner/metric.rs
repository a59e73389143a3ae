//! What a curve shows, and where it crosses a level.

use super::{IntervalEstimate, Point, Tally};

/// A measure of a receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// Frame error rate.
    Fer,
    /// Bit error rate.
    Ber,
    /// The channel estimate's squared error over the channel's power, in decibels.
    MseDb,
}

impl Metric {
    /// Its key in CSV and JSON.
    pub fn key(self) -> &'static str {
        ["fer", "ber", "mse_db"][self as usize]
    }

    /// Its name in a table or on an axis.
    pub fn label(self) -> &'static str {
        ["FER", "BER", "MSE, dB"][self as usize]
    }

    /// The two sums whose ratio it is, before any logarithm: errors, and what they are counted against.
    #[doc(hidden)]
    pub fn sums(self, tally: &Tally) -> [f64; 2] {
        match self {
            Self::Fer => [tally.frame_errors() as f64, tally.frames() as f64],
            Self::Ber => tally.bits.sums(),
            Self::MseDb => tally.energy.sums(),
        }
    }

    /// Its value, if the receiver had anything to count.
    pub fn of(self, tally: &Tally) -> Option<IntervalEstimate> {
        match self {
            Self::Fer => tally.fer(),
            Self::Ber => tally.ber(),
            Self::MseDb => tally.mse().map(IntervalEstimate::to_db),
        }
    }
}

/// The level of a metric at which receivers are compared, such as FER 0.1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OperatingPoint {
    /// The measure.
    pub metric: Metric,
    /// Its value.
    pub level: f64,
}

impl OperatingPoint {
    /// The SNR at which a receiver's curve first falls to the level. `points` rise in SNR, and the curve between two of
    /// them is taken as straight on a logarithmic scale.
    pub fn snr_db(self, points: &[Point], receiver: usize) -> Option<f64> {
        let scale = |value: f64| if self.metric == Metric::MseDb { value } else { libm::log10(value) };
        let excess =
            |point: &Point| Some(scale(self.metric.of(point.tallies.get(receiver)?)?.value) - scale(self.level));
        points.windows(2).find_map(|pair| {
            let (above, below) = (excess(&pair[0])?, excess(&pair[1])?);
            let crosses = above > 0.0 && below <= 0.0 && below.is_finite();
            crosses.then(|| pair[0].snr_db + (pair[1].snr_db - pair[0].snr_db) * above / (above - below))
        })
    }
}
