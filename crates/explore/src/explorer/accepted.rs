//! A search under the caller's own criterion, which says only yes or no and may be slow.
//!
//! Replays put the choices in order of their noise, so a bisection finds how much of it the criterion takes. Noise is not
//! all that it may mind, so it then judges each single cut until it refuses them all.

use std::collections::HashMap;

use ofdmgen_model::Design;

use super::{START_WIDTHS, space_of};
use crate::criterion::{Criterion, SqnrTarget, Stimulus, WholeInput};
use crate::journal::Journal;
use crate::proxy::{Proxy, Rated};
use crate::search::Search;
use crate::space::{Choice, Space, with};
use crate::{Capture, Host, Method, Options, Result};

/// The replays are built for a target, which none of what is used here depends on.
const ANY_SQNR_DB: f64 = 40.0;
/// Noise as strong as the signal, where the bisection ends.
const MOST_NOISE: f64 = 1.0;
/// About the rounding of 44 bits. It stands in for no noise at all, which has no logarithm.
const LEAST_NOISE: f64 = 1e-26;
/// The bisection stops at this ratio of budgets, a quarter of a bit in every signal.
const RESOLUTION: f64 = std::f64::consts::SQRT_2;

/// Finds cheap formats that `accept` takes, or `None` if it takes neither the widest nor the given ones.
///
/// The ranges of the signals come from `input`, or else from generated stimulus. `accept` runs on the calling thread, once
/// for a candidate, and has accepted the result. It should take no design that is coarser than one it has refused.
///
/// ```
/// use ofdmgen_explore::{Host, Options, explore_accepted};
/// use ofdmgen_model::Design;
///
/// let design = Design::parse("mean.toml", "version = 1\ncore = 'vector-product'\nparams.length = 2")?;
/// let width = |design: &Design| Ok(design.model()?.signature().output.fields[0].format.width());
/// let accept = |design: &Design| width(design).map(|width| width >= 9);
/// let found = explore_accepted(&design, accept, None, &Options::default(), &Host::default())?;
/// assert_eq!(width(&found.expect("the widest formats are accepted"))?, 9);
/// # Ok::<(), ofdmgen_explore::Error>(())
/// ```
pub fn explore_accepted(
    design: &Design,
    mut accept: impl FnMut(&Design) -> Result<bool>,
    input: Option<&Capture>,
    options: &Options,
    host: &Host<'_>,
) -> Result<Option<Design>> {
    let mut space = space_of(design, options)?;
    let journal = Journal::open(None)?;
    let model = space.slots[0].model(&space.given())?;
    let target = SqnrTarget::new(ANY_SQNR_DB)?;
    let mut guide: Box<dyn Criterion> = match input {
        Some(input) => Box::new(WholeInput::new(model, target, input, options.seed, &journal, host.threads)?),
        None => Box::new(Stimulus::new(model, target, options.seed, &journal, host.threads)?),
    };
    (host.progress)(&format!("measuring the ranges of {} signals", space.variables.len()));
    let warnings = [std::mem::take(&mut space.warnings), guide.measure_ranges(&mut space)?].concat();
    warnings.iter().for_each(|warning| (host.progress)(warning));
    space.share_ranges();

    let space = &space;
    let mut judge = Judge { space, host, accept: &mut accept, verdicts: HashMap::new() };
    let Some(start) = judge.start()? else { return Ok(None) };
    let replays = guide.replays(space, &start)?;
    let proxy =
        Proxy { space, journal: &journal, threads: host.threads, replays, noise: guide.noise(), weights: vec![1.0] };
    let start = proxy.rate_accepted(start)?;
    let mut search = Search::new(proxy, start, true, false);
    let mut best = search.start.clone();
    if options.method == Method::Joint {
        search.measure_curves(MOST_NOISE)?;
        best = judge.bisect(&search)?;
    }
    best = judge.cut(&search, best)?;
    if let Some(given) = judge.given().map(|given| search.proxy.rate(given)).transpose()?.flatten()
        && given.cost < best.cost
        && judge.accepts(&given.choice)?
    {
        best = judge.cut(&search, given)?;
    }
    space.slots[0].chosen(&best.choice).map(Some)
}

struct Judge<'a> {
    space: &'a Space<'a>,
    host: &'a Host<'a>,
    accept: &'a mut dyn FnMut(&Design) -> Result<bool>,
    verdicts: HashMap<String, bool>,
}

impl Judge<'_> {
    fn accepts(&mut self, choice: &Choice) -> Result<bool> {
        let key = self.space.key(choice);
        if let Some(verdict) = self.verdicts.get(&key) {
            return Ok(*verdict);
        }
        self.host.threads.check()?;
        let verdict = (self.accept)(&self.space.slots[0].chosen(choice)?)?;
        self.verdicts.insert(key, verdict);
        let word = if verdict { "accepted" } else { "refused" };
        (self.host.progress)(&format!("trial {}: {} bits: {word}", self.verdicts.len(), self.space.bits(choice)));
        Ok(verdict)
    }

    /// The user's own formats, as far as they keep to the options.
    fn given(&self) -> Option<Choice> {
        let given = self.space.settle(self.space.given());
        given.filter(|given| self.space.keeps_pinned_widths(given) && self.space.accepts(given))
    }

    /// The first choice that is accepted: of ever wider ones, and then the given one.
    fn start(&mut self) -> Result<Option<Choice>> {
        let space = self.space;
        let wider = START_WIDTHS[1..].iter().map_while(|width| space.uniform(*width, true).ok());
        for choice in std::iter::once(space.uniform(START_WIDTHS[0], false)?).chain(wider).chain(self.given()) {
            if self.accepts(&choice)? {
                return Ok(Some(choice));
            }
        }
        Ok(None)
    }

    /// The cheapest accepted choice that a bisection of the noise budget meets.
    fn bisect(&mut self, search: &Search<'_>) -> Result<Rated> {
        let mut best = search.start.clone();
        let mut accepted = best.noise.max(LEAST_NOISE);
        let mut refused = MOST_NOISE;
        while refused > RESOLUTION * accepted {
            let budget = (accepted * refused).sqrt();
            match search.proxy.rate(search.allocate(budget, |_| true))? {
                Some(rated) if self.accepts(&rated.choice)? => {
                    accepted = budget;
                    if rated.cost < best.cost {
                        best = rated;
                    }
                }
                _ => refused = budget,
            }
        }
        Ok(best)
    }

    /// Makes every single cut that is accepted, those first that add the least noise for their saving.
    fn cut(&mut self, search: &Search<'_>, mut now: Rated) -> Result<Rated> {
        let mut refused = Vec::new();
        loop {
            let from = now.clone();
            let moves = Vec::from_iter(search.cuts(&from.choice).into_iter().filter(|step| !refused.contains(step)));
            let mut cuts = search.rate(&from, &moves)?;
            cuts.retain(|(_, rated)| rated.cost < from.cost);
            let price = |rated: &Rated| (rated.noise - from.noise) / (from.cost - rated.cost);
            cuts.sort_by(|a, b| price(&a.1).total_cmp(&price(&b.1)));
            for (step @ (index, _), _) in cuts {
                if now.choice[index] != from.choice[index] {
                    continue;
                }
                match search.proxy.rate(with(&now.choice, step))? {
                    Some(next) if next.cost < now.cost && self.accepts(&next.choice)? => now = next,
                    _ => refused.push(step),
                }
            }
            if now.choice == from.choice {
                return Ok(now);
            }
        }
    }
}
