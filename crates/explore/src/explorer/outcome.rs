//! From a decision to all that the user is told.

use ofdmgen_fixed::Quantizer;

use super::confirm::Decision;
use super::{CLEAR_ERRORS, Explorer, HELPS};
use crate::criterion::Purpose;
use crate::proxy::Rated;
use crate::space::{Slot, grown, resized, with};
use crate::verdict::{Candidate, Verdict};
use crate::{Exploration, ExploredDesign, ExploredSignal, Limit, Result, limit_cycle};

/// The fraction bits that a pinned signal gains when it is set free: 72 dB, after which it adds no noise to speak of.
const RELEASE_BITS: i32 = 12;
/// The fraction bits that are cut from each signal to see which is the most sensitive. One may change nothing.
const PROBE_BITS: i32 = 2;
/// The multiples of the result's noise at which the report shows the cost: about a bit and a half to either side.
const FRONT_NOISES: [f64; 4] = [0.1, 0.3, 2.0, 4.0];

impl Explorer<'_> {
    /// The pin whose release helps most, if any helps.
    fn limiting_pin(&self, missed: &Decision) -> Result<Option<Limit>> {
        let space = self.space;
        let at = &missed.rated.choice;
        let mut releases = Vec::new();
        for (index, variable) in space.variables.iter().enumerate().filter(|(_, variable)| variable.is_pinned()) {
            let format = at[index].format;
            let int_bits = variable.int_bits.max(format.int_bits());
            let released = resized(at[index], int_bits, format.frac_bits() + RELEASE_BITS);
            let choice = released.and_then(|released| space.settle(with(at, (index, released))));
            if let Some(choice) = choice.filter(|choice| space.accepts(choice)) {
                releases.push((index, self.criterion.trial(space, &choice, Purpose::Start)?.degradation));
            }
        }
        releases.retain(|(_, degradation)| *degradation < HELPS * missed.measure.degradation);
        Ok(releases.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, degradation)| Limit {
            signal: space.name(index),
            unpinned_db: Some(self.criterion.decibels(degradation)),
        }))
    }

    /// The signal that is nearest to doing harm.
    fn most_sensitive(&self, at: &[Quantizer]) -> Result<Limit> {
        let cut = |(index, now): (usize, &Quantizer)| Some((index, grown(*now, 0, -PROBE_BITS)?));
        let cuts = Vec::from_iter(at.iter().enumerate().filter_map(cut));
        let rated = self.search.proxy.rate_all(&cuts, |step| with(at, step))?;
        let worst = rated.iter().max_by(|a, b| a.1.noise.total_cmp(&b.1.noise));
        Ok(Limit { signal: self.space.name(worst.map_or(0, |((index, _), _)| *index)), unpinned_db: None })
    }

    fn limit(&self, decision: &Decision) -> Result<Option<Limit>> {
        let pin = match decision.verdict() {
            Verdict::Met => return Ok(None),
            Verdict::Missed => self.limiting_pin(decision)?,
            Verdict::Undecided => None,
        };
        pin.map_or_else(|| self.most_sensitive(&decision.rated.choice), Ok).map(Some)
    }

    fn design(&self, slot: &Slot, choice: &[Quantizer], forecast: impl Fn(&Rated) -> f64) -> Result<ExploredDesign> {
        let signature = slot.model(choice)?.signature().clone();
        let signal = |(place, index): (usize, usize)| {
            let variable = &self.space.variables[index];
            let leader = self.space.tie_of(index).leader;
            let curve = self.search.curves.get(index).into_iter().flatten();
            ExploredSignal {
                chosen: *signature.signal(variable.signal.name).unwrap_or(&variable.signal),
                given: slot.given.signals[place].quantizer,
                pinned: self.space.variables[leader].is_pinned(),
                follows: (leader != index).then(|| self.space.name(leader)),
                counted: self.space.is_counted(index),
                histogram: variable.histogram.clone(),
                sensitivity: curve.map(|rated| (rated.choice[index].format.frac_bits(), forecast(rated))).collect(),
            }
        };
        let signals = slot.variables.clone().enumerate().map(signal).collect();
        let removed_conversions = slot.removed.clone();
        Ok(ExploredDesign { role: slot.role, design: slot.chosen(choice)?, signature, signals, removed_conversions })
    }

    /// Costs around the result's, and the forecast for a good choice at each.
    fn front(&self, found: &Rated, is_met: bool, forecast: impl Fn(&Rated) -> f64) -> Result<Vec<(f64, f64)>> {
        let mut front = vec![(found.cost, forecast(found))];
        for factor in FRONT_NOISES.iter().filter(|_| is_met) {
            let other = self.search.near(found, factor * found.noise)?;
            front.push((other.cost, forecast(&other)));
        }
        front.sort_by(|a, b| a.0.total_cmp(&b.0));
        front.dedup_by(|a, b| a.0 == b.0);
        Ok(front)
    }

    pub(super) fn finish(self, decision: &Decision, mut warnings: Vec<String>) -> Result<Exploration> {
        let Self { space, criterion, floor, .. } = &self;
        let measure = &decision.measure;
        let verdict = decision.verdict();
        let limit = self.limit(decision)?;
        (self.host.progress)("gathering the report");
        // The replays may have changed since it was rated.
        let found = self.search.proxy.rate_accepted(decision.rated.choice.clone())?;
        // The weights came from a few frames. The confirmation pins the forecasts down better, if it shows any loss.
        let rise = measure.degradation - floor;
        let is_clear = criterion.weight().is_none() && rise > CLEAR_ERRORS * measure.error && found.noise > 0.0;
        let scale = if is_clear { rise / found.noise } else { 1.0 };
        let forecast = |rated: &Rated| criterion.decibels(floor + scale * rated.noise);

        let designs =
            space.slots.iter().map(|slot| self.design(slot, &found.choice, forecast)).collect::<Result<_>>()?;
        let front = self.front(&found, verdict == Verdict::Met, forecast)?;
        let input = criterion.check_input(space, &found.choice)?;
        let comparison = criterion.compare(space, &found.choice)?;
        let frames_needed = match verdict {
            Verdict::Missed => None,
            _ => criterion.frames_needed(measure, verdict == Verdict::Undecided),
        };
        if criterion.has_heavy_tail() && verdict != Verdict::Missed {
            let warning = "a few frames hold much of the noise, so rarer ones may lower the SQNR beyond its interval; \
                           your own samples give an exact verdict";
            warnings.push(warning.to_owned());
        }
        for slot in &space.slots {
            warnings.extend(limit_cycle::warning(&*slot.model(&found.choice)?)?);
        }
        let work = self.search.proxy.journal.work();
        Ok(Exploration {
            designs,
            verdict,
            limit,
            cost: found.cost,
            is_given: decision.candidate == Candidate::Given && space.has_given_wires(),
            confirmed: criterion.interval(decision.bounds),
            confirmation_frames: measure.frames,
            unseen: input.is_none(),
            frames_needed,
            input,
            front,
            replays: work.replays,
            core_frames: work.core_frames,
            link_frames: work.link_frames,
            comparison,
            warnings,
            trials: self.trials,
            confirmations: self.confirmations,
        })
    }
}
