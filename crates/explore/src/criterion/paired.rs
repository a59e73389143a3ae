//! Two receivers on the same frames: the ratio of their metrics, and the loss that follows.
//!
//! loss = d + ln(fixed(snr + d) / reference(snr)) / slope
//!
//! Most of their scatter cancels. With d at the target, whether a choice meets it does not depend on the slope, or on the
//! two curves being parallel.

use ofdmgen_link::runner::Metric;

use super::{Measure, influences, variance};
use crate::replay::{ratio, totals};
use crate::verdict::Bounds;

/// A standard error that decides nothing, for a reference that has made no error yet.
const UNKNOWN: f64 = 1e3;
/// Keeps the logarithm finite for a receiver that has made none.
const LEAST_RATIO: f64 = 0.01;

/// ln(a / b) of two metrics over the same blocks of frames, and its standard error.
pub(super) fn log_ratio(a: &[[f64; 2]], b: &[[f64; 2]], metric: Metric) -> (f64, f64) {
    let errors = totals(b)[0];
    if errors == 0.0 {
        return (if ratio(a) > 0.0 { 1.0 } else { 0.0 }, UNKNOWN);
    }
    // Two receivers that agree on every frame so far may still differ on the next, by a lost frame or a burst of errors.
    let events = match metric {
        Metric::Fer => errors,
        Metric::Ber => b.iter().filter(|[errors, _]| *errors > 0.0).count() as f64,
        _ => f64::INFINITY,
    };
    let scatter = variance(influences(a).zip(influences(b)).map(|(a, b)| a - b));
    (libm::log((ratio(a) / ratio(b)).max(LEAST_RATIO)), (scatter + 1.0 / (events * events)).sqrt())
}

/// How fast ln(metric) falls at the operating point.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slope {
    pub(super) per_db: f64,
    /// Its standard error over its value.
    pub(super) relative_error: f64,
}

impl Slope {
    /// From the [`log_ratio`] of `fixed`, at `offset_db` more SNR, to the reference.
    pub(super) fn measure(self, (excess, error): (f64, f64), offset_db: f64, target_db: f64, frames: u64) -> Measure {
        Measure {
            degradation: (offset_db + excess / self.per_db) / target_db,
            error: libm::hypot(error, excess * self.relative_error) / self.per_db / target_db,
            sampling_error: error / self.per_db / target_db,
            frames,
            clipped: Vec::new(),
        }
    }

    /// For a measure with its offset at the target. The slope's error scales each bound's distance from the target, so it
    /// widens the interval but never carries a bound across.
    pub(super) fn bounds(self, measure: &Measure, critical_value: f64) -> Bounds {
        let value = measure.degradation;
        let bound = |errors: f64| {
            let distance = value + errors * measure.sampling_error - 1.0;
            let stretch = distance * libm::expm1(errors * self.relative_error * distance.signum());
            value + libm::hypot(errors * measure.sampling_error, stretch).copysign(errors)
        };
        Bounds { value, low: bound(-critical_value), high: bound(critical_value), is_provisional: false }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::verdict::{CANDIDATES, CONFIDENCE, LAST_LOOK, Verdict, sequential_test};

    const SEEDS: u64 = 400;
    const SLOPE: Slope = Slope { per_db: 0.4, relative_error: 0.15 };
    const TARGET_DB: f64 = 0.5;
    const FER: f64 = 0.1;

    /// The verdict on a made-up link whose five candidates all have this true degradation, and whether any first look would
    /// have passed on its value alone. A candidate mends some of the reference's frames, and loses others of its own.
    fn explore(seed: u64, metric: Metric, frames: u64, truth: f64) -> (Verdict, bool) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let burst = |rng: &mut Xoshiro256PlusPlus| match metric {
            Metric::Fer => 1.0,
            _ => (-20.0 * rng.random::<f64>().ln()).ceil(),
        };
        let draw = |rng: &mut Xoshiro256PlusPlus, chance| [if rng.random_bool(chance) { burst(rng) } else { 0.0 }, 1.0];
        let reference = Vec::from_iter((0..frames * LAST_LOOK).map(|_| draw(&mut rng, FER)));
        let mended = 0.3;
        let lost = FER * (((truth - 1.0) * TARGET_DB * SLOPE.per_db).exp() - (1.0 - mended)) / (1.0 - FER);
        let mut verdicts = Vec::new();
        let mut seemed_met = false;
        for candidate in CANDIDATES {
            let mut fixed = Vec::new();
            let look = |look: u64, critical_value| {
                let reference = &reference[..(frames * look) as usize];
                for frame in &reference[fixed.len()..] {
                    fixed.push(match frame[0] > 0.0 {
                        true if rng.random_bool(mended) => [0.0, 1.0],
                        true => *frame,
                        false => draw(&mut rng, lost),
                    });
                }
                let measure = SLOPE.measure(log_ratio(&fixed, reference, metric), TARGET_DB, TARGET_DB, frames * look);
                seemed_met |= look == 1 && measure.degradation <= 1.0;
                Ok((SLOPE.bounds(&measure, critical_value), ()))
            };
            verdicts.push(sequential_test(candidate, false, look).unwrap().0.verdict());
        }
        let verdict = [Verdict::Met, Verdict::Missed].into_iter().find(|verdict| verdicts.contains(verdict));
        (verdict.unwrap_or(Verdict::Undecided), seemed_met)
    }

    /// The hardest truth is one that all but meets the target.
    #[test]
    fn met_and_missed_are_wrong_no_more_often_than_the_confidence_allows() {
        for (metric, frames) in [(Metric::Fer, 200), (Metric::Ber, 200)] {
            let results = Vec::from_iter((0..SEEDS).map(|seed| explore(seed, metric, frames, 1.0 + 1e-9)));
            let rate = |wanted| results.iter().filter(|(verdict, _)| *verdict == wanted).count() as f64 / SEEDS as f64;
            let rates = [Verdict::Met, Verdict::Missed].map(rate);
            assert!(rates.iter().all(|rate| *rate <= 1.0 - CONFIDENCE), "{metric:?}: {rates:?}");
            let fooled = results.iter().filter(|(_, seemed_met)| *seemed_met).count() as u64;
            assert!(fooled > SEEDS / 2, "the value alone should be wrong often, not {fooled} times");
        }
    }

    #[test]
    fn a_clear_truth_is_found() {
        for seed in 0..20 {
            assert_eq!(explore(seed, Metric::Fer, 500, 0.2).0, Verdict::Met);
            assert_eq!(explore(seed, Metric::Fer, 500, 2.0).0, Verdict::Missed);
        }
    }

    #[test]
    fn the_slope_never_changes_the_verdict() {
        for degradation in [-1.0, 0.5, 0.74, 0.76, 1.0, 1.24, 1.26, 9.0] {
            let measure = Measure { degradation, sampling_error: 0.1, ..Measure::default() };
            let [exact, vague] =
                [0.0, 0.7].map(|relative_error| Slope { relative_error, ..SLOPE }.bounds(&measure, 2.5));
            assert!(vague.verdict() == exact.verdict() && vague.low <= exact.low && vague.high >= exact.high);
        }
    }
}
