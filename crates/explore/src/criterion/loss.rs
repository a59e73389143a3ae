//! The SNR that a study's fixed-point receiver needs beyond the same algorithm in floating point.

use std::ops::Range;

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::links::FIXED;
use ofdmgen_link::runner::{Frame as LinkFrame, Metric, OperatingPoint, Plan, Point, Sharding};
use ofdmgen_link::study::{Simulation, Study};
use ofdmgen_model::Arithmetic;

use super::paired::{Slope, log_ratio};
use super::{Amount, Criterion, Measure, Purpose, recorder};
use crate::journal::{Journal, Work};
use crate::playback::BitExact;
use crate::replay::{Energies, Replay, ratio, totals};
use crate::scan::Input;
use crate::space::{Slot, Space};
use crate::verdict::{Bounds, Candidate, LOOKS};
use crate::{Comparison, Error, Frame, Host, Result};

/// Frames whose core inputs are recorded.
const RECORDED_FRAMES: u64 = 96;
/// What is replayed of those inputs, for each core.
const REPLAYED: Amount = Amount { values: 80_000, least_runs: 32 };
/// The same for a design with state, each of whose runs is several frames.
const REPLAYED_PERIODS: Amount = Amount { least_runs: 8, ..REPLAYED };
/// The frames of a full trial are summed in this many blocks, whose scatter gives the interval.
const BLOCKS: u64 = 500;
/// A search looks at its result after these fractions of a full trial.
const SEARCH_LOOKS: [u64; 4] = [20, 10, 4, 2];
/// The standard errors at which it stops early. A wrong "good" costs a confirmation, and a wrong "bad" only a round.
const GOOD_ERRORS: f64 = 3.0;
const BAD_ERRORS: f64 = 2.5;
/// The frames are too few if this many times as many are needed. The search's own trials then tell little.
const TOO_FEW: f64 = 4.0;
/// The first frames of the report's curves and of the confirmation, far beyond any that the search sees.
const CURVE_FRAMES: u64 = 1 << 40;
const CONFIRMING_FRAMES: u64 = 2 << 40;
const SNR_LIMITS: Range<f64> = -50.0..120.0;

/// How much a study may lose.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct LossTarget {
    /// The SNR that fixed point may need beyond floating point.
    pub loss_db: f64,
    /// Where the two are compared.
    pub at: OperatingPoint,
    /// The frames of a confirmation's first look, which is doubled up to three times while the verdict is open. A trial
    /// of the one-at-a-time method takes as many, and other trials at most half.
    pub frames: u64,
}

impl LossTarget {
    /// The fewest and the most frames.
    pub const FRAMES: std::ops::RangeInclusive<u64> = 200..=1_000_000_000;

    /// A target with frames enough for a thousand errors at a frame error rate, and otherwise 10,000.
    pub fn new(loss_db: f64, at: OperatingPoint) -> Self {
        let frames = if at.metric == Metric::Fer { (1000.0 / at.level).round() as u64 } else { 10_000 };
        Self { loss_db, at, frames: frames.min(*Self::FRAMES.end()) }
    }
}

pub(crate) struct Loss<'a> {
    study: &'a Study,
    target: LossTarget,
    seed: u64,
    journal: &'a Journal,
    host: &'a Host<'a>,
    /// Where the reference meets the operating point.
    snr_db: f64,
    slope: Slope,
    /// The name of the floating-point receiver.
    reference: &'static str,
    /// Each core's inputs, once they have been recorded.
    inputs: Vec<Vec<Frame>>,
}

impl<'a> Loss<'a> {
    pub(crate) fn new(
        study: &'a Study,
        target: LossTarget,
        seed: u64,
        journal: &'a Journal,
        host: &'a Host<'a>,
    ) -> Result<Self> {
        let (kind, OperatingPoint { metric, level }) = (study.kind()?, target.at);
        let refuse = |cause: String| Err(Error::Invalid(cause));
        if !kind.metrics.contains(&metric) {
            return refuse(format!("the link `{}` does not measure {}", kind.name, metric.label()));
        } else if !(target.loss_db > 0.0 && target.loss_db <= 20.0) {
            return refuse("the loss must be above 0 and at most 20 dB".to_owned());
        } else if !level.is_finite() || metric != Metric::MseDb && !(level > 0.0 && level < 1.0) {
            return refuse(format!("{} cannot be {level}", metric.label()));
        } else if !LossTarget::FRAMES.contains(&target.frames) {
            return refuse(format!(
                "a trial takes {} to {} frames",
                LossTarget::FRAMES.start(),
                LossTarget::FRAMES.end()
            ));
        }
        let slope = Slope { per_db: 1.0, relative_error: 0.0 };
        let reference = study.build(&[FIXED])?.unquantised();
        let mut loss = Self { study, target, seed, journal, host, snr_db: 0.0, slope, reference, inputs: Vec::new() };
        (host.progress)(&format!("finding the SNR at which `{reference}` reaches {} {level}", metric.label()));
        loss.locate()?;
        (host.progress)(&format!("the operating point is at {} dB", loss.snr_db));
        Ok(loss)
    }

    /// The first word of a journal key whose measurement depends on the reference. The plain word stands for the link's
    /// usual one.
    fn key(&self, word: &str) -> Result<String> {
        let is_usual = self.reference == self.study.kind()?.reference;
        Ok(if is_usual { word.to_owned() } else { format!("{word}/{}", self.reference) })
    }

    fn with_choice(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Study> {
        space
            .slots
            .iter()
            .try_fold(self.study.clone(), |study, slot| study.with_design(slot.role, slot.chosen(choice)?))
    }

    fn simulate(&self, simulation: &Simulation, snr_db: f64, frames: Range<u64>, block: u64) -> Result<Vec<Point>> {
        // A short run would spend longer in a cluster's queue than it takes here.
        let cluster = self.host.cluster.filter(|_| frames.end - frames.start >= self.target.frames / 4);
        let mut plan = Plan::new(&[snr_db], self.seed, 0);
        plan.frames = frames;
        match cluster {
            Some(cluster) => cluster(simulation, &plan, block),
            None => {
                let blocks = Vec::from_iter(Sharding::new(plan, 1, Some(block)).pieces());
                self.host.threads.simulate(simulation.link(), self.seed, snr_db, &blocks)
            }
        }
    }

    /// The metric's two sums in each block of `frames`, for a choice or else for the reference.
    fn sums(
        &self,
        fixed: Option<(&Space<'_>, &[Quantizer])>,
        snr_db: f64,
        frames: Range<u64>,
    ) -> Result<Vec<[f64; 2]>> {
        let receiver = fixed.map_or(self.key("reference")?, |(space, choice)| space.key(choice));
        let work = Work { link_frames: frames.end - frames.start, ..Work::default() };
        self.journal.recall(format!("link {snr_db} {frames:?} {receiver}"), work, || {
            let simulation = match fixed {
                Some((space, choice)) => self.with_choice(space, choice)?.build(&[FIXED])?,
                None => self.study.build(&[self.reference])?,
            };
            let points = self.simulate(&simulation, snr_db, frames, self.target.frames.div_ceil(BLOCKS))?;
            Ok(points.iter().map(|point| self.target.at.metric.sums(&point.tallies[0])).collect())
        })
    }

    /// Brackets the operating point with a few frames, and then takes the slope across it with more.
    fn locate(&mut self) -> Result<()> {
        let OperatingPoint { metric, level } = self.target.at;
        let (linear, frames) =
            (if metric == Metric::MseDb { libm::exp10(level / 10.0) } else { level }, self.target.frames);
        let failure = |cause: String| {
            let help = "choose another point with --at, or take more --frames";
            Error::from(
                ofdmgen_model::Error::new(format!("the floating-point receiver's {} {cause}", metric.label()))
                    .help(help),
            )
        };
        let is_above = |snr_db: f64| {
            let sums = self.sums(None, snr_db, 0..(frames / 40).max(40))?;
            if totals(&sums)[1] > 0.0 { Ok(ratio(&sums) > linear) } else { Err(failure("is not measured".to_owned())) }
        };
        let sweep = self.study.sweep()?;
        let (mut low, mut high) = (sweep.snrs.values()[0], sweep.snrs.values()[sweep.snrs.values().len() - 1]);
        while !is_above(low)? {
            (high, low) = (low, low - 10.0);
            if low < SNR_LIMITS.start {
                return Err(failure(format!("is below {level} at every SNR")));
            }
        }
        while is_above(high)? {
            (low, high) = (high, high + 10.0);
            if high > SNR_LIMITS.end {
                return Err(failure(format!("does not fall to {level} at any SNR")));
            }
        }
        while high - low > 1.0 {
            let middle = (low + high) / 2.0;
            *(if is_above(middle)? { &mut low } else { &mut high }) = middle;
        }

        let mut centre = (low + high) / 2.0;
        let mut half_span = 0.5;
        for attempt in 1..=4 {
            let [left, right] =
                [-half_span, half_span].map(|offset| self.sums(None, centre + offset, 0..frames * 3 / 20));
            let (left, right) = (left?, right?);
            let (fall, error) = log_ratio(&left, &right, metric);
            let is_clear = fall > 0.0 && error < fall * if attempt < 3 { 0.2 } else { 0.7 };
            if is_clear {
                let slope = fall / (2.0 * half_span);
                centre +=
                    (libm::log(ratio(&left) / linear) / slope - half_span).clamp(-3.0 * half_span, 3.0 * half_span);
                self.snr_db = (centre * 100.0).round() / 100.0;
                self.slope = Slope { per_db: slope, relative_error: error / fall };
                return Ok(());
            }
            half_span *= if totals(&right)[0] == 0.0 { 0.4 } else { 2.0 };
        }
        Err(failure(format!("shows no clear slope near {centre:.1} dB")))
    }
}

impl Criterion for Loss<'_> {
    fn aim(&self) -> f64 {
        0.7
    }

    /// A one-sided 95% bound, but no more than would leave a search with few frames nothing to take.
    fn margin(&self, measure: &Measure) -> f64 {
        (1.645 * measure.error).min(0.4)
    }

    /// Half a bit in every signal, whatever the confirmation showed, since the next one meets the same frames.
    fn retreat(&self, _: Bounds) -> f64 {
        0.5
    }

    fn measure_ranges(&mut self, space: &mut Space<'_>) -> Result<Vec<String>> {
        let frames = Vec::from_iter((0..RECORDED_FRAMES).map(|index| LinkFrame::new(self.seed, index, self.snr_db)));
        let (inputs, passes) = recorder::record(self.study, space, &frames)?;
        self.journal.count("recording", Work { link_frames: RECORDED_FRAMES * passes as u64, ..Work::default() });
        let periods = Vec::from_iter(space.slots.iter().map(|slot| slot.given.period()));
        let amount = |period: usize| if period > 1 { REPLAYED_PERIODS } else { REPLAYED };
        self.inputs =
            inputs.iter().zip(&periods).map(|(frames, period)| amount(*period).thinned(frames, *period)).collect();
        let inputs = self.inputs.iter().zip(periods).map(|(frames, period)| Input { frames, run_len: period as u64 });
        space.measure(&Vec::from_iter(inputs), self.host.threads)
    }

    /// Against the widest choice, since a core may differ from its reference in ways that no word length mends.
    fn replays(&self, space: &Space<'_>, start: &[Quantizer]) -> Result<Vec<Replay>> {
        // Wires change that choice, and so the meaning of a replay in the journal.
        let word = if space.followers().next().is_some() { "wired-replay" } else { "replay" };
        let replay = |(slot, frames): (&Slot, &Vec<Frame>)| {
            let model = slot.model(start)?;
            let model = model.before_decoding().unwrap_or(model);
            let replay = Replay::new(frames, slot.given.period(), || BitExact::start(&*model, Arithmetic::Fast))?;
            // The frames were recorded at the reference's operating point.
            Ok(Replay { key: self.key(word)?, is_before_decoding: true, ..replay })
        };
        space.slots.iter().zip(&self.inputs).map(replay).collect()
    }

    /// Weak frames are the ones that fail, so each frame's error counts against its own energy, within limits.
    fn noise(&self) -> fn(&[Energies]) -> f64 {
        // An MSE counts the errors of strong frames in full.
        if self.target.at.metric == Metric::MseDb {
            return |signals| signals.iter().map(|frames| ratio(frames)).sum();
        }
        |signals| {
            let mean = |frames: &Energies| {
                let (count, floor) = (frames.len() as f64, totals(frames)[1] / frames.len() as f64 / 4.0);
                frames.iter().map(|[error, energy]| error / (energy + floor)).sum::<f64>() / count
            };
            signals.iter().map(mean).sum()
        }
    }

    fn weight(&self) -> Option<f64> {
        None
    }

    /// A trial ends after a quarter of the frames, and it takes some hundreds to meet the tail of a fading channel.
    fn sees_clipping(&self, _: usize) -> bool {
        self.target.frames >= 2000
    }

    fn trial(&self, space: &Space<'_>, choice: &[Quantizer], purpose: Purpose) -> Result<Measure> {
        let LossTarget { loss_db, frames, at } = self.target;
        let parts = |looks: &[u64]| Vec::from_iter(looks.iter().map(|look| frames / look));
        // No candidate depends on what the confirming frames showed, so all of them meet the same ones.
        let (first, counts) = match purpose {
            Purpose::Rough => (0, parts(&SEARCH_LOOKS[..2])),
            Purpose::Start | Purpose::Search => (0, parts(&SEARCH_LOOKS)),
            Purpose::Full => (0, vec![frames]),
            Purpose::Confirm { look, .. } => {
                (CONFIRMING_FRAMES, LOOKS.iter().filter(|each| **each <= look).map(|each| each * frames).collect())
            }
        };
        // At equal SNRs, a choice that loses next to nothing shows no scatter at all.
        let offset_db = if matches!(purpose, Purpose::Rough | Purpose::Start) { 0.0 } else { loss_db };
        let mut fixed = Vec::new();
        let mut reference = Vec::new();
        let mut measure = Measure::default();
        for count in counts {
            let range = first + measure.frames..first + count;
            reference.extend(self.sums(None, self.snr_db, range.clone())?);
            fixed.extend(self.sums(Some((space, choice)), self.snr_db + offset_db, range)?);
            measure = self.slope.measure(log_ratio(&fixed, &reference, at.metric), offset_db, loss_db, count);
            // A candidate that is clearly good runs on to a quarter, since its loss sets the next budget.
            let is_good = measure.degradation + GOOD_ERRORS * measure.error < 1.0
                && (purpose == Purpose::Start || count >= frames / 4);
            let is_bad = measure.degradation - BAD_ERRORS * measure.error > 1.0;
            if (is_good || is_bad) && !matches!(purpose, Purpose::Confirm { .. }) {
                break;
            }
        }
        Ok(measure)
    }

    fn bounds(&self, measure: &Measure, critical_value: f64) -> Bounds {
        self.slope.bounds(measure, critical_value)
    }

    fn decibels(&self, degradation: f64) -> f64 {
        degradation * self.target.loss_db
    }

    fn frames_needed(&self, confirmation: &Measure, is_undecided: bool) -> Option<u64> {
        let given = self.target.frames as f64;
        let margin = Candidate::Found.critical_value() * confirmation.sampling_error;
        // The frames whose margin would just fit in the room that the aim leaves.
        let enough = confirmation.frames as f64 * (margin / (1.0 - self.aim())).powi(2);
        let needed = if is_undecided { enough.max(TOO_FEW * given) } else { enough };
        let step = libm::exp10(libm::log10(needed).floor());
        let rounded = ((needed / step).ceil() * step) as u64;
        (needed >= TOO_FEW * given).then(|| rounded.min(*LossTarget::FRAMES.end()))
    }

    fn compare(&self, space: &Space<'_>, choice: &[Quantizer]) -> Result<Comparison> {
        let study = self.with_choice(space, choice)?;
        let simulation = study.build(&[self.reference, FIXED])?;
        let (step, frames) = ((0.7 / self.slope.per_db).clamp(0.1, 3.0), self.target.frames / 20);
        let point = |place: i32| {
            let snr_db = ((self.snr_db + f64::from(place) * step) * 100.0).round() / 100.0;
            let work = Work { link_frames: frames, ..Work::default() };
            self.journal.recall(format!("{} {snr_db} {}", self.key("curve")?, space.key(choice)), work, || {
                let blocks =
                    self.simulate(&simulation, snr_db, CURVE_FRAMES..CURVE_FRAMES + frames, frames.div_ceil(32))?;
                blocks[1..].iter().try_fold(blocks[0].clone(), |mut sum, block| sum.merge(block).map(|()| sum))
            })
        };
        let points = (-3..=3).map(point).collect::<Result<_>>()?;
        Ok(Comparison::Curves { snr_db: self.snr_db, simulation: Box::new(simulation), points })
    }
}
