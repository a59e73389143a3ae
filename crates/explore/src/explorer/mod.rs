//! The steps of an exploration, which are the same for every criterion.

mod accepted;
mod confirm;
mod outcome;
mod rounds;

use ofdmgen_link::links::FIXED;
use ofdmgen_link::study::Study;
use ofdmgen_model::{Design, Lengths};

use crate::criterion::{Criterion, Loss, Measure, Purpose, SqnrTarget, Stimulus, WholeInput};
use crate::journal::Journal;
use crate::proxy::{Proxy, Rated};
use crate::search::Search;
use crate::space::{Choice, Freedom, Space, Variable, grown, with};
use crate::{Capture, Confirmation, Cost, Error, Exploration, Host, Interval, LossTarget, Options, Result};
pub use accepted::explore_accepted;

/// The widths at which a search may start. It takes the first with bits to spare.
const START_WIDTHS: [u32; 4] = [16, 24, 32, 44];
/// A start has bits to spare if it degrades by less than this, which leaves the search nearly all of the target.
const SPARE: f64 = 0.1;
/// A change helps if it leaves less than this part of the degradation. A smaller step may be chance.
const HELPS: f64 = 0.9;
/// The standard errors beyond which a difference guides the search. The verdict has its own rule.
const CLEAR_ERRORS: f64 = 2.0;
/// Each signal's curve ends beyond this degradation, well past any that the search would take.
const CURVE_LIMIT: f64 = 6.0;
/// With no more signals than this, and no link to simulate, the search can afford to be thorough.
const FEW_SIGNALS: usize = 12;

/// Finds the cheapest formats for all the cores of a study that together lose no more than the target, against the same
/// algorithm in floating point. A study that asks for an algorithm which its cores do not have is refused.
pub fn explore_study(study: &Study, target: LossTarget, options: &Options, host: &Host<'_>) -> Result<Exploration> {
    let simulation = study.build(&[FIXED])?;
    let unused = simulation.keys_unused_by_fixed()?;
    let mut cores = Vec::new();
    for role in simulation.kind().roles {
        if simulation.cores().iter().any(|core| core.role() == role.name) {
            cores.push((role.name, study.design(role.name)?));
        }
    }
    if cores.is_empty() {
        return Err(Error::Invalid("this study has no cores, and so no word lengths".to_owned()));
    }
    let mut space = Space::new(cores, options)?;
    space.connect(&simulation.wires());
    let journal = open_journal(host)?;
    let mut found = explore(space, &mut Loss::new(study, target, options.seed, &journal, host)?, &journal, host)?;
    if !unused.is_empty() {
        let keys = unused.join("`, `");
        found
            .warnings
            .push(format!("these keys reach only other receivers than `{FIXED}`, and had no effect: `{keys}`"));
    }
    Ok(found)
}

/// Finds the cheapest formats that give a design's output an SQNR, over all of `input` or else on generated stimulus.
/// An input frame holds the data, and then the values of each load. A design with state takes them in one run from reset.
pub fn explore_design(
    design: &Design,
    sqnr_db: f64,
    input: Option<Vec<Vec<f64>>>,
    options: &Options,
    host: &Host<'_>,
) -> Result<Exploration> {
    if let Some(frames) = input {
        let mut capture = Capture::default();
        let has_one_length = design.model()?.signature().input.lengths == Lengths::Fixed;
        for frame in frames {
            if has_one_length { capture.push(&frame) } else { capture.push_tagged(&frame, 0) }?;
        }
        return explore_capture(design, sqnr_db, &capture, options, host);
    }
    let space = space_of(design, options)?;
    let journal = open_journal(host)?;
    // Generated stimulus fills the input's range, which a pin may have changed.
    let model = space.slots[0].model(&space.given())?;
    let mut criterion = Stimulus::new(model, SqnrTarget::new(sqnr_db)?, options.seed, &journal, host.threads)?;
    explore(space, &mut criterion, &journal, host)
}

/// [`explore_design`] for an input of any length, in bounded memory.
pub fn explore_capture(
    design: &Design,
    sqnr_db: f64,
    input: &Capture,
    options: &Options,
    host: &Host<'_>,
) -> Result<Exploration> {
    let space = space_of(design, options)?;
    let journal = open_journal(host)?;
    let model = space.slots[0].model(&space.given())?;
    let mut criterion = WholeInput::new(model, SqnrTarget::new(sqnr_db)?, input, options.seed, &journal, host.threads)?;
    explore(space, &mut criterion, &journal, host)
}

fn space_of<'a>(design: &Design, options: &'a Options) -> Result<Space<'a>> {
    let name = ofdmgen_cores::Core::new(design)?.signature().core;
    Space::new(vec![(name, design.clone())], options)
}

fn open_journal(host: &Host<'_>) -> Result<Journal> {
    let journal = Journal::open(host.journal.as_deref())?;
    if journal.len() > 0 {
        (host.progress)(&format!("resuming with {} measurements from an earlier run", journal.len()));
    }
    Ok(journal)
}

/// The least degradation that a measure leaves likely.
fn at_best(measure: &Measure) -> f64 {
    measure.degradation - CLEAR_ERRORS * measure.error
}

/// A choice with bits to spare, or else the best that there is.
fn start(space: &Space<'_>, criterion: &dyn Criterion) -> Result<(Choice, Measure)> {
    let mut choice = space.uniform(START_WIDTHS[0], false)?;
    let mut measure = criterion.trial(space, &choice, Purpose::Start)?;
    for width in &START_WIDTHS[1..] {
        if at_best(&measure) < SPARE && measure.degradation <= 1.0 {
            break;
        }
        let Ok(wider) = space.uniform(*width, true) else { break };
        let before = measure.degradation;
        let after = criterion.trial(space, &wider, Purpose::Start)?;
        if after.degradation < before {
            choice = wider;
            measure = after;
        }
        // A system may estimate its own divisor, and so meet a fade that rounds to zero at several widths in a row.
        let may_be_stuck = at_best(&measure) > 1.0 && space.slots.iter().any(|slot| slot.parts > 0);
        if measure.degradation > HELPS * before && !may_be_stuck {
            break;
        }
    }
    move_pinned_points(space, criterion, choice, measure)
}

/// Within a pinned width, room for the tail costs fraction bits. A start that misses gives that room up while it helps.
fn move_pinned_points(
    space: &Space<'_>,
    criterion: &dyn Criterion,
    mut choice: Choice,
    mut measure: Measure,
) -> Result<(Choice, Measure)> {
    let has_width = |(_, variable): &(usize, &Variable)| matches!(variable.freedom, Freedom::Width(_));
    for (index, _) in space.variables.iter().enumerate().filter(has_width) {
        while at_best(&measure) > 1.0 {
            let moved = grown(choice[index], -1, 1).and_then(|finer| space.settle(with(&choice, (index, finer))));
            let Some(moved) = moved.filter(|moved| space.accepts(moved)) else { break };
            let after = criterion.trial(space, &moved, Purpose::Start)?;
            if after.degradation >= HELPS * measure.degradation {
                break;
            }
            choice = moved;
            measure = after;
        }
    }
    Ok((choice, measure))
}

fn explore(
    mut space: Space<'_>,
    criterion: &mut dyn Criterion,
    journal: &Journal,
    host: &Host<'_>,
) -> Result<Exploration> {
    (host.progress)(&format!("measuring the ranges of {} signals", space.variables.len()));
    let mut warnings = std::mem::take(&mut space.warnings);
    warnings.extend(criterion.measure_ranges(&mut space)?);
    space.share_ranges();
    let space = &space;
    let (start, widest) = start(space, criterion)?;

    let weight = criterion.weight();
    let replays = criterion.replays(space, &start)?;
    let may_clip = criterion.sees_clipping(replays[0].frames());
    let weights = vec![weight.unwrap_or(1.0); space.slots.len()];
    let proxy = Proxy { space, journal, threads: host.threads, replays, noise: criterion.noise(), weights };
    let start = proxy.rate_accepted(start)?;
    let search = Search::new(proxy, start, may_clip, weight.is_some() && space.variables.len() <= FEW_SIGNALS);
    // A study's replays measure from the start, so they miss what is lost already there.
    let floor = if weight.is_none() { (widest.degradation - widest.error).max(0.0) } else { 0.0 };
    let mut explorer =
        Explorer { space, criterion, host, search, floor, trials: Vec::new(), confirmations: Vec::new() };

    let found = if at_best(&widest) > 1.0 { None } else { Some(explorer.find()?) };
    let decision = explorer.decide(found)?;
    explorer.finish(&decision, warnings)
}

struct Explorer<'a> {
    space: &'a Space<'a>,
    criterion: &'a mut dyn Criterion,
    host: &'a Host<'a>,
    search: Search<'a>,
    /// The degradation at no noise.
    floor: f64,
    trials: Vec<(f64, Interval)>,
    confirmations: Vec<Confirmation>,
}

impl Explorer<'_> {
    /// A candidate and its result, for a line of progress.
    fn describe(&self, candidate: &Rated, Interval { value, low, high }: Interval, frames: u64) -> String {
        let bits = self.space.bits(&candidate.choice);
        let area =
            if self.space.options.cost == Cost::Bits { String::new() } else { format!(", area {:.0}", candidate.cost) };
        let interval = if low < high { format!(" ({low:.3} to {high:.3})") } else { String::new() };
        format!("{bits} bits{area}: {value:.3} dB{interval} in {frames} frames")
    }
}
