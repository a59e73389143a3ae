//! The steps of an exploration, which are the same for both criteria.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::links::FIXED;
use ofdmgen_link::study::Study;
use ofdmgen_model::Design;

use crate::criterion::{Criterion, Loss, Measure, Purpose, Sqnr};
use crate::journal::Journal;
use crate::proxy::{Proxy, Rated};
use crate::search::Search;
use crate::space::{Choice, Freedom, Space, grown, is_constant, resized, with};
use crate::{
    Cost, Error, Exploration, ExploredDesign, ExploredSignal, Frame, Host, Interval, Limit, LossTarget, Method,
    Options, Result,
};

/// The widths at which a search may start. It takes the first with bits to spare.
const START_WIDTHS: [u32; 4] = [16, 24, 32, 44];
/// Each signal's curve ends beyond this share of the target.
const CURVE_LIMIT: f64 = 6.0;
const MAX_ROUNDS: usize = 10;
const MAX_CONFIRMATIONS: usize = 5;
/// With no more signals than this, and no link to simulate, the search can afford to be thorough.
const FEW_SIGNALS: usize = 12;

/// Finds the cheapest formats for all the cores of a study that together lose no more than the target.
pub fn explore_study(study: &Study, target: LossTarget, options: &Options, host: &Host<'_>) -> Result<Exploration> {
    let (simulation, mut cores) = (study.build(&[FIXED])?, Vec::new());
    for role in simulation.kind().roles {
        if simulation.cores().iter().any(|core| core.role() == role.name) {
            cores.push((role.name, study.design(role.name)?));
        }
    }
    if cores.is_empty() {
        return Err(Error::Invalid("this study has no cores, and so no word lengths".to_owned()));
    }
    let (space, journal) = (Space::new(cores, options)?, open_journal(host)?);
    explore(space, &Loss::new(study, target, options.seed, &journal, host)?, &journal, host)
}

/// Finds the cheapest formats that give a design's output an SQNR, on `input` or else on generated stimulus.
/// An input frame holds the data, and then the values of each load.
pub fn explore_design(
    design: &Design,
    sqnr_db: f64,
    input: Option<Vec<Frame>>,
    options: &Options,
    host: &Host<'_>,
) -> Result<Exploration> {
    let name = ofdmgen_cores::Core::new(design)?.signature().core;
    let (space, journal) = (Space::new(vec![(name, design.clone())], options)?, open_journal(host)?);
    // Generated stimulus fills the input's range, which a pin may have changed.
    let given = Vec::from_iter(space.variables.iter().map(|variable| variable.signal.quantizer));
    let criterion = Sqnr::new(space.slots[0].model(&given)?, sqnr_db, input, options.seed, &journal)?;
    explore(space, &criterion, &journal, host)
}

fn open_journal(host: &Host<'_>) -> Result<Journal> {
    let journal = Journal::open(host.journal.as_deref())?;
    if journal.len() > 0 {
        (host.progress)(&format!("resuming with {} measurements from an earlier run", journal.len()));
    }
    Ok(journal)
}

/// A choice with bits to spare, or else the best that there is.
fn start(space: &Space<'_>, criterion: &dyn Criterion) -> Result<(Choice, Measure)> {
    let mut choice = space.uniform(START_WIDTHS[0], false)?;
    let mut measure = criterion.trial(space, &choice, Purpose::Start)?;
    for width in &START_WIDTHS[1..] {
        if measure.share - 2.0 * measure.error < 0.1 && measure.share <= 1.0 {
            break;
        }
        let Ok(wider) = space.uniform(*width, true) else { break };
        let (new, before) = (criterion.trial(space, &wider, Purpose::Start)?, measure.share);
        if new.share < before {
            (choice, measure) = (wider, new);
        }
        if measure.share > 0.9 * before {
            break;
        }
    }
    Ok((choice, measure))
}

fn explore(mut space: Space<'_>, criterion: &dyn Criterion, journal: &Journal, host: &Host<'_>) -> Result<Exploration> {
    (host.progress)(&format!("measuring the ranges of {} signals", space.variables.len()));
    let inputs = criterion.inputs(&mut space)?;
    let warnings = space.measure(&inputs, host.threads)?;
    let (space, weight) = (&space, criterion.weight());
    let (start, widest) = start(space, criterion)?;

    let replays = criterion.replays(space, inputs, &start)?;
    let may_clip = criterion.sees_clipping(replays[0].frames.len());
    let weights = vec![weight.unwrap_or(1.0); space.slots.len()];
    let proxy = Proxy { space, journal, threads: host.threads, replays, noise: criterion.noise(), weights };
    let start = proxy.rate(start)?.ok_or_else(|| Error::Invalid("a core refuses its own formats".to_owned()))?;
    let search = Search::new(proxy, start, may_clip, weight.is_some() && space.variables.len() <= FEW_SIGNALS);
    // A study's replays measure from the start, so they miss what is lost already there.
    let floor = if weight.is_none() { (widest.share - widest.error).max(0.0) } else { 0.0 };
    let mut explorer = Explorer { space, criterion, host, search, floor, trials: Vec::new() };

    if widest.share > 1.0 {
        let start = explorer.search.start.clone();
        let limit = explorer.limit(&start, &widest)?;
        return explorer.finish(&start, (&widest, false), Some(limit), warnings);
    }
    (host.progress)("measuring what each signal's rounding adds");
    if weight.is_none() {
        explorer.weigh_cores()?;
    }
    explorer.search.measure_curves(CURVE_LIMIT)?;
    let (found, measure, attempt) = explorer.find_and_confirm()?;
    let limit = (measure.share > 1.0).then(|| explorer.limit(&found, &measure)).transpose()?;
    explorer.finish(&found, (&measure, criterion.is_unseen(attempt)), limit, warnings)
}

struct Explorer<'a> {
    space: &'a Space<'a>,
    criterion: &'a dyn Criterion,
    host: &'a Host<'a>,
    search: Search<'a>,
    /// The share that is lost at no noise.
    floor: f64,
    trials: Vec<(f64, Interval)>,
}

impl Explorer<'_> {
    fn trial(&mut self, candidate: &Rated, purpose: Purpose) -> Result<Measure> {
        self.host.threads.check()?;
        let measure = self.criterion.trial(self.space, &candidate.choice, purpose)?;
        let interval @ Interval { value, low, high } = self.criterion.interval(&measure);
        let what = if let Purpose::Confirm(_) = purpose {
            "confirming".to_owned()
        } else {
            self.trials.push((candidate.cost, interval));
            format!("trial {}:", self.trials.len())
        };
        let area =
            if self.space.options.cost == Cost::Bits { String::new() } else { format!(", area {:.0}", candidate.cost) };
        let (bits, frames) = (self.space.bits(&candidate.choice), measure.frames);
        (self.host.progress)(&format!(
            "{what} {bits} bits{area}: {value:.3} dB ({low:.3} to {high:.3}) in {frames} frames"
        ));
        Ok(measure)
    }

    /// Finds the loss that a unit of each core's noise causes, by coarsening that core until a few frames show it.
    fn weigh_cores(&mut self) -> Result<()> {
        /// Errors of a tenth of the signal's power are beyond any useful core.
        const MAX_NOISE: f64 = 0.1;
        self.search.measure_curves(MAX_NOISE)?;
        let mut weights = Vec::new();
        for slot in &self.space.slots {
            let (mut budget, mut weight) = (MAX_NOISE / 16.0, 1.0 / MAX_NOISE);
            for _ in 0..5 {
                let choice = self.search.allocate(budget, |index| slot.variables.contains(&index));
                let Some(rated) = self.search.proxy.rate(choice)?.filter(|rated| rated.noise > 0.0) else { break };
                let measure = self.criterion.trial(self.space, &rated.choice, Purpose::Rough)?;
                let rise = (measure.share - self.floor).max(measure.error).max(0.01);
                weight = rise / rated.noise;
                // Far beyond the target, a loss is no longer in proportion to the noise.
                if rise > 20.0 {
                    budget /= (rise / 5.0).min(100.0);
                } else if rise < 3.0 * measure.error && budget < MAX_NOISE {
                    budget *= 4.0;
                } else {
                    break;
                }
            }
            weights.push(weight);
        }
        self.search.proxy.weights = weights;
        Ok(())
    }

    /// The cheapest choice whose trial stays within `goal`. Each trial corrects the budget for the next.
    fn joint(&mut self, goal: f64) -> Result<Rated> {
        let room = (goal - self.floor).max(0.05);
        let (mut budget, mut ceiling) = ((self.criterion.aim() * goal - self.floor).max(room / 3.0), f64::INFINITY);
        let (mut best, mut tried) = (None::<Rated>, Vec::<Choice>::new());
        for round in 1..=MAX_ROUNDS {
            let candidate = self.search.optimise(budget)?;
            if tried.contains(&candidate.choice) || best.as_ref().is_some_and(|best| best.cost <= candidate.cost) {
                break;
            }
            tried.push(candidate.choice.clone());
            let measure = self.trial(&candidate, Purpose::Search)?;
            let allowed = goal * (1.0 - self.criterion.margin(&measure));
            let factor = 0.95 * (allowed - self.floor).max(room / 4.0) / (measure.share - self.floor).max(0.01);
            if measure.share <= allowed {
                budget = (candidate.noise * factor.min(2.5)).min(0.85 * ceiling);
                let is_close = budget < (1.0 + 0.5 * (1.0 - self.criterion.aim())) * candidate.noise;
                best = Some(candidate);
                if is_close {
                    break;
                }
            } else {
                ceiling = candidate.noise;
                budget = candidate.noise * factor.clamp(0.25, self.criterion.aim().max(0.8));
            }
            if best.is_some() && round >= 3 {
                break;
            }
        }
        Ok(best.unwrap_or_else(|| self.search.start.clone()))
    }

    fn one_at_a_time(&mut self) -> Result<Rated> {
        let (mut now, mut passed) = (self.search.start.clone(), None);
        for index in 0..now.choice.len() {
            while let Some(step) = self.search.shorter(&now.choice, index) {
                let Some(candidate) = self.search.proxy.rate(with(&now.choice, step))? else { break };
                // A bit whose loss changes no output of the replays would only repeat the last trial, frame for frame.
                if let Some(last) = passed.filter(|_| candidate.noise == now.noise) {
                    self.trials.push((candidate.cost, last));
                } else {
                    let measure = self.trial(&candidate, Purpose::Full)?;
                    if measure.share > 1.0 {
                        break;
                    }
                    passed = Some(self.criterion.interval(&measure));
                }
                now = candidate;
            }
        }
        Ok(now)
    }

    /// A result, its confirmation, and the number of the attempt. One that fails is followed by a more careful one.
    fn find_and_confirm(&mut self) -> Result<(Rated, Measure, usize)> {
        let (method, mut goal) = (self.space.options.method, 1.0);
        let mut found = if method == Method::Joint { self.joint(goal)? } else { self.one_at_a_time()? };
        for attempt in 0.. {
            let measure = self.trial(&found, Purpose::Confirm(attempt))?;
            if measure.share <= 1.0 || attempt + 1 == MAX_CONFIRMATIONS {
                return Ok((found, measure, attempt));
            }
            // Far off and with overflows, the new frames went beyond the measured ranges, which no fraction bit mends.
            let clipped = if measure.share > 1.5 { &measure.clipped[..] } else { &[] };
            for &index in clipped {
                let free = self.space.variables[index].freedom == Freedom::Free;
                found.choice[index] = grown(found.choice[index], i32::from(free), 0).unwrap_or(found.choice[index]);
                self.search.floors[index] = found.choice[index].format.int_bits();
            }
            goal *= self.criterion.aim() / if clipped.is_empty() { measure.share.min(4.0) } else { 1.0 };
            found = match method {
                _ if attempt + 2 == MAX_CONFIRMATIONS => {
                    self.search.proxy.rate(self.search.allocate(-1.0, |_| false))?
                }
                Method::Joint => Some(self.joint(goal)?),
                Method::OneAtATime => self.search.add_bit(&found, None)?,
            }
            .unwrap_or_else(|| self.search.start.clone());
        }
        unreachable!("the last attempt returns")
    }

    /// The pin whose release helps most, or else the signal that is nearest to doing harm.
    fn limit(&self, at: &Rated, measure: &Measure) -> Result<Limit> {
        let (space, mut releases) = (self.space, Vec::new());
        for (index, variable) in space.variables.iter().enumerate() {
            let format = at.choice[index].format;
            let released = resized(at.choice[index], variable.int_bits.max(format.int_bits()), format.frac_bits() + 12);
            let pinned = matches!(variable.freedom, Freedom::Pinned | Freedom::Width(_));
            let choice =
                released.filter(|_| pinned).and_then(|released| space.settle(with(&at.choice, (index, released))));
            if let Some(choice) = choice.filter(|choice| space.slots[variable.slot].accept(choice).is_some()) {
                releases.push((index, self.criterion.trial(space, &choice, Purpose::Start)?.share));
            }
        }
        let helps = |(_, share): &(usize, f64)| *share < 0.9 * measure.share;
        if let Some((index, share)) = releases.into_iter().filter(helps).min_by(|a, b| a.1.total_cmp(&b.1)) {
            return Ok(Limit { signal: space.name(index), unpinned_db: Some(self.criterion.decibels(share)) });
        }
        let cut = |(index, now): (usize, &Quantizer)| Some((index, grown(*now, 0, -2)?));
        let cuts = Vec::from_iter(at.choice.iter().enumerate().filter_map(cut));
        let rated = self.search.proxy.rate_all(&cuts, |step| with(&at.choice, step))?;
        let worst = rated.iter().max_by(|a, b| a.1.noise.total_cmp(&b.1.noise));
        Ok(Limit { signal: space.name(worst.map_or(0, |((index, _), _)| *index)), unpinned_db: None })
    }

    fn finish(
        self,
        found: &Rated,
        (measure, unseen): (&Measure, bool),
        limit: Option<Limit>,
        warnings: Vec<String>,
    ) -> Result<Exploration> {
        let Self { space, criterion, search, floor, .. } = &self;
        (self.host.progress)("gathering the report");
        // The weights came from a few frames. The confirmation pins the forecasts down better, if it shows any loss.
        let is_clear = criterion.weight().is_none() && measure.share - floor > 2.0 * measure.error && found.noise > 0.0;
        let scale = if is_clear { (measure.share - floor) / found.noise } else { 1.0 };
        let forecast = |rated: &Rated| criterion.decibels(floor + scale * rated.noise);

        let mut designs = Vec::new();
        for slot in &space.slots {
            let signature = slot.model(&found.choice)?.signature().clone();
            let signal = |(place, index): (usize, usize)| {
                let (variable, curve) = (&space.variables[index], search.curves.get(index).into_iter().flatten());
                ExploredSignal {
                    chosen: signature.signals[place],
                    given: slot.given.signals[place].quantizer,
                    pinned: matches!(variable.freedom, Freedom::Pinned | Freedom::Width(_)),
                    counted: !is_constant(&variable.signal),
                    histogram: variable.histogram.clone(),
                    sensitivity: curve.map(|rated| (rated.choice[index].format.frac_bits(), forecast(rated))).collect(),
                }
            };
            let signals = slot.variables.clone().enumerate().map(signal).collect();
            designs.push(ExploredDesign { role: slot.role, design: slot.chosen(&found.choice)?, signature, signals });
        }
        let mut front = vec![(found.cost, forecast(found))];
        if limit.is_none() {
            let budgets = [0.1, 0.3, 2.0, 4.0].map(|factor| factor * found.noise);
            let others = budgets.iter().map(|budget| search.near(found, *budget)).collect::<Result<Vec<_>>>()?;
            front.extend(others.iter().map(|rated| (rated.cost, forecast(rated))));
        }
        front.sort_by(|a, b| a.0.total_cmp(&b.0));
        front.dedup_by(|a, b| a.0 == b.0);

        let (comparison, work) = (criterion.compare(space, &found.choice)?, search.proxy.journal.work());
        Ok(Exploration {
            designs,
            limit,
            cost: found.cost,
            confirmed: criterion.interval(measure),
            confirmation_frames: measure.frames,
            unseen,
            front,
            replays: work.replays,
            core_frames: work.core_frames,
            link_frames: work.link_frames,
            comparison,
            warnings,
            trials: self.trials,
        })
    }
}
