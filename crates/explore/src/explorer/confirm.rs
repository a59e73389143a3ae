//! Which candidates are confirmed, and in what order. [`crate::verdict`] has the rule for each.

use super::Explorer;
use crate::criterion::{Measure, Purpose};
use crate::proxy::Rated;
use crate::verdict::{Bounds, Candidate, Verdict, sequential_test};
use crate::{Confirmation, Method, Result};

/// The second retreat is half a bit longer than the first, since only far dearer candidates come after it.
const SECOND_RETREAT: f64 = 0.5;

/// A candidate, and how its confirmation ended.
pub(super) struct Decision {
    pub(super) candidate: Candidate,
    pub(super) rated: Rated,
    pub(super) measure: Measure,
    pub(super) bounds: Bounds,
}

impl Decision {
    pub(super) fn verdict(&self) -> Verdict {
        self.bounds.verdict()
    }
}

impl Explorer<'_> {
    /// Confirms ever safer candidates until one is met, and the given formats before any that costs more. If none is met,
    /// it gives the one that came nearest.
    pub(super) fn decide(&mut self, mut found: Option<Rated>) -> Result<Decision> {
        let order: &[Candidate] = match found {
            Some(_) => &[Candidate::Found, Candidate::Safer, Candidate::Safest, Candidate::Widest],
            None => &[Candidate::Widest],
        };
        let mut given = self.given()?;
        let mut failures = Vec::<Decision>::new();
        for &candidate in order {
            let before = failures.iter().rfind(|failure| failure.candidate != Candidate::Given);
            let rated = match (found.take(), before) {
                (Some(found), _) => found,
                (None, Some(before)) if candidate != Candidate::Widest => self.retreat(candidate, before)?,
                _ => self.widest()?,
            };
            if failures.iter().any(|failure| failure.rated.choice == rated.choice) {
                continue;
            }
            if let Some(given) = given.take_if(|given| given.cost < rated.cost || given.choice == rated.choice) {
                let is_same = given.choice == rated.choice;
                let decision = self.confirm(if is_same { candidate } else { Candidate::Given }, given, false)?;
                // Want of frames is no reason to take a dearer design.
                if decision.bounds.value <= 1.0 {
                    return Ok(decision);
                }
                failures.push(decision);
                if is_same {
                    continue;
                }
            }
            let has_successor = rated.choice != self.widest()?.choice;
            let decision = self.confirm(candidate, rated, has_successor)?;
            if decision.verdict() == Verdict::Met {
                return Ok(decision);
            } else if candidate != Candidate::Widest {
                self.learn(&decision.rated, &decision.measure)?;
            }
            failures.push(decision);
        }
        if let Some(given) = given {
            let decision = self.confirm(Candidate::Given, given, false)?;
            if decision.verdict() == Verdict::Met {
                return Ok(decision);
            }
            failures.push(decision);
        }
        // "Missed" must not be said while some candidate may still meet the target.
        let rank = |decision: &Decision| (decision.verdict() == Verdict::Missed, decision.bounds.high);
        let nearest = failures.into_iter().reduce(|best, next| if rank(&next) < rank(&best) { next } else { best });
        Ok(nearest.expect("the widest candidate has been confirmed"))
    }

    fn confirm(&mut self, candidate: Candidate, rated: Rated, has_successor: bool) -> Result<Decision> {
        let (bounds, measure) = sequential_test(candidate, has_successor, |look, critical_value| {
            self.host.threads.check()?;
            let measure = self.criterion.trial(self.space, &rated.choice, Purpose::Confirm { candidate, look })?;
            let bounds = self.criterion.bounds(&measure, critical_value);
            let result = self.criterion.interval(bounds);
            let whose = if candidate == Candidate::Given { "the given " } else { "" };
            let line = self.describe(&rated, result, measure.frames);
            (self.host.progress)(&format!("confirming {whose}{line}: {}", bounds.verdict().name()));
            self.confirmations.push(Confirmation {
                total_bits: self.space.bits(&rated.choice),
                frames: measure.frames,
                result,
                verdict: bounds.verdict(),
            });
            Ok((bounds, measure))
        })?;
        Ok(Decision { candidate, rated, measure, bounds })
    }

    /// The given formats, if they keep to the pins.
    fn given(&self) -> Result<Option<Rated>> {
        let choice = self.space.given();
        if self.space.keeps_pinned_widths(&choice) { self.search.proxy.rate(choice) } else { Ok(None) }
    }

    fn widest(&self) -> Result<Rated> {
        let start = &self.search.start;
        Ok(self.search.proxy.rate(self.search.with_floors(start.choice.clone()))?.unwrap_or_else(|| start.clone()))
    }

    /// A candidate with less noise than one that failed.
    fn retreat(&mut self, candidate: Candidate, before: &Decision) -> Result<Rated> {
        let mut factor = self.criterion.retreat(before.bounds);
        if candidate == Candidate::Safest {
            self.search.forbid_trimming();
            factor *= SECOND_RETREAT;
        }
        let widened = self.search.proxy.rate(self.search.with_floors(before.rated.choice.clone()))?;
        let noise = widened.as_ref().unwrap_or(&before.rated).noise;
        // New replays may show far more noise than the target allows.
        let budget = factor * noise.min(self.criterion.weight().map_or(f64::INFINITY, |_| 1.0));
        match self.space.options.method {
            Method::Joint => self.search.optimise(budget),
            Method::OneAtATime => self.search.shorten_in_order(self.widest()?, budget),
        }
    }
}
