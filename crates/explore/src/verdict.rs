//! The rule that decides whether a target is met: a group-sequential test with a Bonferroni bound.
//!
//! An exploration confirms at most five candidates, and looks at each at most four times, with twice the frames each
//! time. Every one of those twenty looks has its own part of the 5% risk, fixed beforehand. No candidate is chosen by the
//! frames that confirm it. So a wrong "met" has a chance of at most 5% in all, however many looks it took, and so has a
//! wrong "missed".

use crate::Result;

/// The least chance that an exploration does not end in a wrong "met". The same holds for "missed".
pub const CONFIDENCE: f64 = 0.95;
/// The frames of each look at a candidate, as multiples of the first.
pub(crate) const LOOKS: [u64; 4] = [1, 2, 4, 8];
pub(crate) const LAST_LOOK: u64 = LOOKS[LOOKS.len() - 1];

/// Whether a design meets its target.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// The whole interval lies on the good side of the target.
    Met,
    /// The whole interval lies on the bad side.
    Missed,
    /// The interval still holds the target.
    Undecided,
}

impl Verdict {
    /// Its word in text and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::Missed => "missed",
            Self::Undecided => "undecided",
        }
    }
}

/// The candidates that may be confirmed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Candidate {
    /// What the search found.
    Found,
    /// That with less noise.
    Safer,
    /// That with less noise again, and with no integer bit trimmed.
    Safest,
    /// The start of the search, which has bits to spare.
    Widest,
    /// The formats that the user gave.
    Given,
}

impl Candidate {
    /// The standard errors that each of its looks must clear. The first candidate usually settles the matter, so it has
    /// most of the risk.
    pub(crate) fn critical_value(self) -> f64 {
        let part = if self == Self::Found { 0.6 } else { 0.1 };
        normal_quantile(part * (1.0 - CONFIDENCE) / LOOKS.len() as f64)
    }
}

/// The value that a standard normal variable exceeds with the chance `tail`, by bisection.
fn normal_quantile(tail: f64) -> f64 {
    let mut bracket = 0.0..10.0;
    while bracket.end - bracket.start > 1e-9 {
        let middle = (bracket.start + bracket.end) / 2.0;
        let is_low = libm::erfc(middle / std::f64::consts::SQRT_2) / 2.0 > tail;
        bracket = if is_low { middle..bracket.end } else { bracket.start..middle };
    }
    bracket.end
}

/// A degradation and its confidence bounds. The target is 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    pub(crate) value: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// Set while the frames are too few to trust `high`.
    pub(crate) is_provisional: bool,
}

impl Bounds {
    pub(crate) fn verdict(self) -> Verdict {
        if self.high <= 1.0 && !self.is_provisional {
            Verdict::Met
        } else if self.low > 1.0 {
            Verdict::Missed
        } else {
            Verdict::Undecided
        }
    }

    /// Whether the last look would fall short of "met" even if this one were a standard error too gloomy.
    fn is_futile(self, look: u64, critical_value: f64) -> bool {
        let margin = self.high - self.value;
        self.value - margin / critical_value + margin * (look as f64 / LAST_LOOK as f64).sqrt() > 1.0
    }
}

/// Looks at ever more frames until there is a verdict. `measure` gets the look and the critical value. A candidate that
/// `has_successor` is left once it has little hope, which can only make a wrong "met" rarer.
pub(crate) fn sequential_test<T>(
    candidate: Candidate,
    has_successor: bool,
    mut measure: impl FnMut(u64, f64) -> Result<(Bounds, T)>,
) -> Result<(Bounds, T)> {
    let critical_value = candidate.critical_value();
    for look in &LOOKS[..LOOKS.len() - 1] {
        let (bounds, details) = measure(*look, critical_value)?;
        if bounds.verdict() != Verdict::Undecided || has_successor && bounds.is_futile(*look, critical_value) {
            return Ok((bounds, details));
        }
    }
    measure(LAST_LOOK, critical_value)
}

#[cfg(test)]
pub(crate) const CANDIDATES: [Candidate; 5] =
    [Candidate::Found, Candidate::Safer, Candidate::Safest, Candidate::Widest, Candidate::Given];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_risks_of_all_looks_add_up_to_the_stated_one() {
        // From tables of the normal distribution.
        assert!((normal_quantile(0.025) - 1.959_964).abs() < 1e-6 && (normal_quantile(0.001) - 3.090_232).abs() < 1e-6);
        let risk = |candidate: &Candidate| libm::erfc(candidate.critical_value() / 2f64.sqrt()) / 2.0;
        let total = CANDIDATES.iter().map(risk).sum::<f64>() * LOOKS.len() as f64;
        assert!((total - (1.0 - CONFIDENCE)).abs() < 1e-6, "{total}");
    }
}
