//! Finding a candidate: rounds of a search by replays, each corrected by a trial of the real criterion.

use super::{CURVE_LIMIT, Explorer};
use crate::criterion::{Measure, Purpose};
use crate::proxy::Rated;
use crate::space::{Choice, with};
use crate::{Interval, Method, Result};

/// The normal distribution's 97.5% point, for the 95% intervals of trials.
const TRIAL_ERRORS: f64 = 1.96;
/// Stands for a smaller degradation where one is divided by, since a measured one may be zero or below.
const LEAST_DEGRADATION: f64 = 0.01;

/// Errors of a tenth of the signal's power are beyond any useful core.
const MAX_NOISE: f64 = 0.1;
/// A core is first weighed two bits short of that.
const FIRST_WEIGHING_NOISE: f64 = MAX_NOISE / 16.0;
/// Enough to go from there to the noise of any target.
const MAX_WEIGHINGS: usize = 5;
/// Beyond this degradation, a loss is no longer in proportion to the noise.
const LINEAR_LIMIT: f64 = 20.0;
/// The degradation that a weighing then aims for: large enough for a few frames to show.
const WEIGHING_AIM: f64 = 5.0;
/// The most that one weighing lowers the noise, since a loss out of proportion overstates the way to go.
const MAX_WEIGHING_DROP: f64 = 100.0;
/// A weight is known to a third once the loss is this many standard errors.
const WEIGHING_ERRORS: f64 = 3.0;
/// One bit fewer gives this much more noise.
const NOISE_OF_A_BIT: f64 = 4.0;

/// The rounds after which a search that has passed no trial leaves the matter to the confirmation.
const MAX_ROUNDS: usize = 10;
/// Once a candidate has passed, rounds beyond these seldom save a bit.
const ENOUGH_ROUNDS: usize = 3;
/// The degradation that the search takes even where the floor seems to leave none, as it may by chance.
const LEAST_ROOM: f64 = 0.05;
/// The parts of the room that the first budget and each correction keep, however much aim and margin take.
const LEAST_FIRST_BUDGET: f64 = 1.0 / 3.0;
const LEAST_CORRECTED_BUDGET: f64 = 1.0 / 4.0;
/// A correction falls a little short, so that the next trial passes more often than not.
const UNDERSHOOT: f64 = 0.95;
/// The most that a budget grows in a round, since a small loss is measured poorly.
const MAX_GROWTH: f64 = 2.5;
/// After a failure the budget keeps at least this part, or one bit's worth.
const DEEPEST_CUT: f64 = 1.0 / NOISE_OF_A_BIT;
/// A lighter cut than this would find much the same choice again, unless the aim itself is that close.
const LIGHTEST_CUT: f64 = 0.8;
/// A budget stays this far under a noise that has failed.
const UNDER_FAILURE: f64 = 0.85;
/// A trial that degrades this much more than forecast, about 1 dB, shows something that the replays lack.
const SURPRISE: f64 = 1.25;
/// This much more, and with overflows, it shows values beyond the ranges. No fraction bit mends those.
const OUT_OF_RANGE: f64 = 1.5;
/// The integer bits that a signal with a heavy tail gains. For a quotient of Gaussians they make overflows 64 times rarer.
const HEAVY_TAIL_BITS: i32 = 3;

impl Explorer<'_> {
    /// The candidate that the user's method finds.
    pub(super) fn find(&mut self) -> Result<Rated> {
        (self.host.progress)("measuring what each signal's rounding adds");
        if self.criterion.weight().is_none() {
            self.weigh_cores()?;
        }
        self.search.measure_curves(CURVE_LIMIT)?;
        match self.space.options.method {
            Method::Joint => self.joint(),
            Method::OneAtATime => self.one_at_a_time(),
        }
    }

    fn trial(&mut self, candidate: &Rated, purpose: Purpose) -> Result<(Measure, Interval)> {
        self.host.threads.check()?;
        let measure = self.criterion.trial(self.space, &candidate.choice, purpose)?;
        let interval = self.criterion.interval(self.criterion.bounds(&measure, TRIAL_ERRORS));
        self.trials.push((candidate.cost, interval));
        let result = self.describe(candidate, interval, measure.frames);
        (self.host.progress)(&format!("trial {}: {result}", self.trials.len()));
        Ok((measure, interval))
    }

    /// Finds the loss that a unit of each core's noise causes, by coarsening that core until a few frames show it.
    fn weigh_cores(&mut self) -> Result<()> {
        self.search.measure_curves(MAX_NOISE)?;
        let mut weights = Vec::new();
        for slot in &self.space.slots {
            let mut budget = FIRST_WEIGHING_NOISE;
            let mut weight = 1.0 / MAX_NOISE;
            for _ in 0..MAX_WEIGHINGS {
                let choice = self.search.allocate(budget, |index| slot.variables.contains(&index));
                let Some(rated) = self.search.proxy.rate(choice)?.filter(|rated| rated.noise > 0.0) else { break };
                let measure = self.criterion.trial(self.space, &rated.choice, Purpose::Rough)?;
                let rise = (measure.degradation - self.floor).max(measure.error).max(LEAST_DEGRADATION);
                weight = rise / rated.noise;
                if rise > LINEAR_LIMIT {
                    budget /= (rise / WEIGHING_AIM).min(MAX_WEIGHING_DROP);
                } else if rise < WEIGHING_ERRORS * measure.error && budget < MAX_NOISE {
                    budget *= NOISE_OF_A_BIT;
                } else {
                    break;
                }
            }
            weights.push(weight);
        }
        self.search.proxy.weights = weights;
        Ok(())
    }

    /// Takes what a failure teaches: frames for the replays, and integer bits where even those do not explain it. Gives
    /// the candidate's new noise, and whether it gained integer bits.
    pub(super) fn learn(&mut self, failed: &Rated, measure: &Measure) -> Result<(f64, bool)> {
        let mut noise = failed.noise;
        if measure.degradation > SURPRISE * noise
            && let Some(replays) = self.criterion.learn(self.space, &failed.choice)?
        {
            (self.host.progress)("adding the noisiest frames to those that guide the search");
            self.search.replace_replays(replays, CURVE_LIMIT)?;
            noise = self.search.proxy.rate_accepted(failed.choice.clone())?.noise;
        }
        let bits = match measure.degradation > OUT_OF_RANGE * noise.max(1.0) {
            _ if self.criterion.has_heavy_tail() => HEAVY_TAIL_BITS,
            true => 1,
            false => return Ok((noise, false)),
        };
        Ok((noise, self.search.raise_floors(&failed.choice, &measure.clipped, bits)))
    }

    /// The cheapest choice that passes its trial, or else the last that was tried. Each trial corrects the next budget.
    fn joint(&mut self) -> Result<Rated> {
        let aim = self.criterion.aim();
        let room = (1.0 - self.floor).max(LEAST_ROOM);
        let mut budget = (aim - self.floor).max(LEAST_FIRST_BUDGET * room);
        let mut failed_noise = f64::INFINITY;
        let mut tried = Vec::<Choice>::new();
        let mut best = None::<Rated>;
        for round in 1..=MAX_ROUNDS {
            let candidate = self.search.optimise(budget)?;
            if tried.contains(&candidate.choice) || best.as_ref().is_some_and(|best| best.cost <= candidate.cost) {
                break;
            }
            tried.push(candidate.choice.clone());
            let (measure, _) = self.trial(&candidate, Purpose::Search)?;
            let allowed = 1.0 - self.criterion.margin(&measure);
            let wanted = (allowed - self.floor).max(LEAST_CORRECTED_BUDGET * room);
            let correction = UNDERSHOOT * wanted / (measure.degradation - self.floor).max(LEAST_DEGRADATION);
            if measure.degradation <= allowed {
                budget = (candidate.noise * correction.min(MAX_GROWTH)).min(UNDER_FAILURE * failed_noise);
                // Within half of the room that the aim leaves, another round would find the same.
                let is_close = budget < (1.0 + (1.0 - aim) / 2.0) * candidate.noise;
                best = Some(candidate);
                if is_close {
                    break;
                }
            } else {
                let (noise, is_widened) = self.learn(&candidate, &measure)?;
                if !is_widened {
                    failed_noise = noise;
                    // New replays may put the noise far above the old budget, and then they explain the failure.
                    let cut = noise * correction.min(aim.max(LIGHTEST_CUT));
                    budget = cut.max(DEEPEST_CUT * candidate.noise.min(noise));
                }
            }
            if best.is_some() && round >= ENOUGH_ROUNDS {
                break;
            }
        }
        let choice = best.map(|best| best.choice).or(tried.pop()).unwrap_or_else(|| self.search.start.choice.clone());
        self.search.proxy.rate_accepted(choice)
    }

    fn one_at_a_time(&mut self) -> Result<Rated> {
        let mut now = self.search.start.clone();
        let mut passed = None;
        for index in 0..now.choice.len() {
            while let Some(step) = self.search.shorter(&now.choice, index) {
                let Some(candidate) = self.search.proxy.rate(with(&now.choice, step))? else { break };
                // A bit whose loss changes no output of the replays would only repeat the last trial, frame for frame.
                if let Some(last) = passed.filter(|_| candidate.noise == now.noise) {
                    self.trials.push((candidate.cost, last));
                } else {
                    let (measure, interval) = self.trial(&candidate, Purpose::Full)?;
                    if measure.degradation > 1.0 {
                        break;
                    }
                    passed = Some(interval);
                }
                now = candidate;
            }
        }
        Ok(now)
    }
}
