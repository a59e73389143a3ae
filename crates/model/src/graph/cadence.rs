//! How many frames a wire gets for each frame of an earlier one, its origin.
//!
//! Patterns make that periodic, and tags pass through every part unchanged. So the hardware can tell at the origin what
//! each frame will bring about further down, which is how it keeps loads and data in order.

use num_integer::Integer;

use super::{Graph, Part, Source, WireId};
use crate::cores::glue::{Along, Join};
use crate::rate::reframe_period;
use crate::{Lengths, Rate};

/// The longest period, in frames of the origin.
const MAX_PERIOD: usize = 1 << 16;

/// Some of the values of `tuser`: an entry for each from 0 up, of which the last stands for all higher ones too.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TagSet(pub Vec<bool>);

impl TagSet {
    fn all() -> Self {
        Self(vec![true])
    }

    /// Whether it has every tag.
    pub fn is_all(&self) -> bool {
        *self == Self::all()
    }

    fn has(&self, tag: usize) -> bool {
        self.0[tag.min(self.0.len() - 1)]
    }

    fn and(&self, other: &Self) -> Self {
        let mut both = Vec::from_iter((0..self.0.len().max(other.0.len())).map(|tag| self.has(tag) && other.has(tag)));
        while matches!(both[..], [.., a, b] if a == b) {
            both.pop();
        }
        Self(both)
    }
}

/// The frames of a wire for each frame of its origin.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cadence {
    /// A frame of the origin with one of these tags takes the next entry of `counts`. Any other gives nothing.
    pub counted: TagSet,
    /// The frames that each completes, in turn.
    pub counts: Vec<usize>,
    /// Of those, only frames with one of these tags arrive.
    pub kept: TagSet,
    /// Whether a frame can start before the frame of the origin that completes it.
    pub starts_early: bool,
    /// Whether a frame has the tag of that frame of the origin.
    has_its_tag: bool,
}

/// Why the frames of a wire cannot be told from those of its origin.
#[derive(Debug, Clone)]
pub(super) struct Obstacle {
    pub(super) part: usize,
    pub(super) cause: String,
    pub(super) help: &'static str,
}

/// What a cadence makes of things that only the data decides.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknowns {
    /// It follows tags, and fails on frames of any length.
    Exact,
    /// Routing by tag sends every frame everywhere, and frames of any length have their typical one.
    Nominal,
}

type Refusal = (String, &'static str);

const TAGS_FIRST: &str = "route by tag before any pattern or reframe, or after the last";

impl Cadence {
    /// One frame for each.
    pub fn same() -> Self {
        Self { counted: TagSet::all(), counts: vec![1], kept: TagSet::all(), starts_early: false, has_its_tag: true }
    }

    /// The frames that the first `frames` of the origin complete, if all their tags count.
    pub fn total(&self, frames: usize) -> usize {
        let sum = |counts: &[usize]| counts.iter().sum::<usize>();
        frames / self.counts.len() * sum(&self.counts) + sum(&self.counts[..frames % self.counts.len()])
    }

    /// The most frames that one frame of the origin completes.
    pub fn most(&self) -> usize {
        self.counts.iter().copied().fold(0, usize::max)
    }

    /// Whether no frame of the origin completes a frame of both.
    pub(super) fn excludes(&self, other: &Self) -> bool {
        let tags = self.counted.and(&self.kept).and(&other.counted).and(&other.kept);
        let period = self.counts.len().lcm(&other.counts.len());
        let mut pairs = self.counts.iter().cycle().zip(other.counts.iter().cycle()).take(period);
        tags.0 == [false] || self.counted == other.counted && pairs.all(|(a, b)| *a == 0 || *b == 0)
    }

    fn with_counts(mut self, counts: Vec<usize>) -> Self {
        let repeats = |period: &usize| {
            counts.len().is_multiple_of(*period) && counts[*period..] == counts[..counts.len() - period]
        };
        let period = (1..counts.len()).find(repeats).unwrap_or(counts.len());
        self.counts = counts[..period].to_vec();
        self
    }

    /// Behind a part that gives `stage[k]` frames for the k-th that it takes, over and over.
    fn through(self, stage: &[usize]) -> Result<Self, Refusal> {
        if !self.kept.is_all() {
            return Err(("it counts frames that were routed by tag after a pattern".to_owned(), TAGS_FIRST));
        }
        let rounds = stage.len() / stage.len().gcd(&self.total(self.counts.len()));
        check_period(rounds * self.counts.len())?;
        let mut stage = stage.iter().cycle();
        let taken = self.counts.iter().cycle().take(rounds * self.counts.len());
        let counts = taken.map(|frames| stage.by_ref().take(*frames).sum()).collect();
        Ok(self.with_counts(counts))
    }

    fn filtered(mut self, tags: &TagSet) -> Result<Self, Refusal> {
        if !self.has_its_tag {
            return Err(("it routes by the tags of frames that were gathered from several".to_owned(), TAGS_FIRST));
        }
        match self.counts[..] {
            [1] => self.counted = self.counted.and(tags),
            _ => self.kept = self.kept.and(tags),
        }
        Ok(self)
    }

    fn reframed(self, part: &Part, unknowns: Unknowns) -> Result<Self, Refusal> {
        let (input, output) = (&part.signature().input, &part.signature().output);
        if input.lengths == Lengths::Any && unknowns == Unknowns::Exact {
            let help = "give its input a number of `beats`; a frame that lacks its tlast still counts";
            return Err(("it takes frames of any length, so the number that it gives is not known".to_owned(), help));
        }
        let period = reframe_period(input, output);
        check_period(period)?;
        let mut stage = Vec::with_capacity(period);
        let mut sizes = output.pattern().iter().cycle().peekable();
        let mut held = 0;
        let mut gathers = false;
        for frame in 0..period {
            held += input.beats_of(frame);
            let mut next = || sizes.next_if(|size| **size <= held).map(|size| held -= size);
            stage.push(std::iter::from_fn(&mut next).count());
            gathers |= held > 0;
        }
        let starts_early = self.starts_early || gathers;
        Self { starts_early, has_its_tag: self.has_its_tag && !gathers, ..self }.through(&stage)
    }

    /// Behind a part that takes a frame from each of `inputs`.
    fn joined(inputs: &[Self], along: Along) -> Result<Self, Refusal> {
        let first = &inputs[0];
        let period = inputs.iter().try_fold(1, |period: usize, input| check_period(period.lcm(&input.counts.len())))?;
        let alike = |input: &Self| input.kept == first.kept && (first.kept.is_all() || input.counts == first.counts);
        if !inputs.iter().all(|input| input.counted == first.counted && alike(input)) {
            let cause = "its inputs are routed by different tags, so one could run ahead without bound";
            return Err((cause.to_owned(), "feed one into a load, which lasts until the next, or route by `pattern`"));
        }
        if inputs.iter().any(|input| input.total(period) != first.total(period)) {
            let totals = Vec::from_iter(inputs.iter().map(|input| input.total(period).to_string())).join(" and ");
            let cause = format!("its inputs do not meet: they bring {totals} frames in the same time");
            return Err((cause, "a `reframe` changes the number of frames"));
        }
        let fired = joined_totals(inputs, period);
        let waits = |input: &Self| input.totals(period).zip(&fired).any(|(arrived, fired)| arrived > *fired);
        let starts_early = inputs.iter().any(|input| input.starts_early || along == Along::Beats && waits(input));
        let has_its_tag = first.has_its_tag && !waits(first);
        let counts = fired.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Ok(Self { starts_early, has_its_tag, ..first.clone() }.with_counts(counts))
    }

    /// [`Self::total`] for each number of frames from 0 to `period`.
    pub(super) fn totals(&self, period: usize) -> impl Iterator<Item = usize> + '_ {
        let sums = self.counts.iter().cycle().take(period).scan(0, |sum, count| {
            *sum += count;
            Some(*sum)
        });
        std::iter::once(0).chain(sums)
    }
}

/// The frames that a join has given, for each number of the origin's frames from 0 to `period`.
pub(super) fn joined_totals(inputs: &[Cadence], period: usize) -> Vec<usize> {
    let mut least = vec![usize::MAX; period + 1];
    for input in inputs {
        least.iter_mut().zip(input.totals(period)).for_each(|(least, total)| *least = total.min(*least));
    }
    least
}

fn check_period(period: usize) -> Result<usize, Refusal> {
    if period <= MAX_PERIOD {
        return Ok(period);
    }
    let cause = format!("the patterns up to here repeat only after {period} frames, and the limit is {MAX_PERIOD}");
    Err((cause, "choose lengths with a larger common factor"))
}

fn behind(part: &Part, output: usize, inputs: Vec<Cadence>, unknowns: Unknowns) -> Result<Cadence, Refusal> {
    let signature = part.signature();
    let input = match part.model_as::<Join>() {
        Some(join) => Cadence::joined(&inputs, join.along)?,
        None => inputs.into_iter().next().expect("a part has an input"),
    };
    let chosen = |table: &[Option<usize>]| Vec::from_iter(table.iter().map(|target| *target == Some(output)));
    match &signature.rate {
        Rate::Pattern(table) => input.through(&Vec::from_iter(chosen(table).into_iter().map(usize::from))),
        Rate::Tags(table) if unknowns == Unknowns::Exact => input.filtered(&TagSet(chosen(table))),
        Rate::Sporadic if unknowns == Unknowns::Exact => Err((
            "the data decides how many frames it gives".to_owned(),
            "join and load only before it, or only behind it",
        )),
        Rate::Reframe => input.reframed(part, unknowns),
        Rate::EachFrame if part.waits_for_whole_frames() => Ok(Cadence { starts_early: false, ..input }),
        _ => Ok(input),
    }
}

impl Part {
    /// Whether its output starts only once it has taken its whole input frame.
    pub fn waits_for_whole_frames(&self) -> bool {
        let signature = self.signature();
        signature.rate == Rate::EachFrame && signature.cut_through.is_none() && self.inputs.len() == 1
    }
}

impl Graph {
    /// The cadence of each of `wires`, which must all stem from `origin`.
    pub(super) fn cadences(
        &self,
        origin: WireId,
        wires: &[WireId],
        unknowns: Unknowns,
    ) -> Result<Vec<Cadence>, Obstacle> {
        let mut needed = Vec::from_iter((0..self.wires.len()).map(|wire| wires.contains(&wire)));
        for wire in (origin + 1..self.wires.len()).rev() {
            if let Some(part) = self.driver(wire).filter(|_| needed[wire]) {
                part.inputs.iter().for_each(|input| needed[*input] = true);
            }
        }
        let mut known = vec![Cadence::same(); self.wires.len()];
        for wire in (origin + 1..self.wires.len()).filter(|wire| needed[*wire]) {
            known[wire] = match self.wires[wire].source {
                Source::Part { part, output } => {
                    let inputs = self.parts[part].inputs.iter().map(|input| known[*input].clone()).collect();
                    let cadence = behind(&self.parts[part], output, inputs, unknowns);
                    cadence.map_err(|(cause, help)| Obstacle { part, cause, help })?
                }
                // A further input has no tuser.
                _ => Cadence { has_its_tag: false, ..Cadence::same() },
            };
        }
        Ok(wires.iter().map(|wire| known[*wire].clone()).collect())
    }

    /// The cadence of every wire from the system's input, with every frame sent everywhere that a tag could send it.
    pub fn nominal_cadences(&self) -> Vec<Cadence> {
        self.try_nominal_cadences().expect("they were found when the graph was built")
    }

    /// The cadence of a wire from the system's input, unless that alone does not decide when the wire's frames end.
    pub fn exact_cadence(&self, wire: WireId) -> Option<Cadence> {
        let has_further_inputs = self.wires.iter().any(|wire| matches!(wire.source, Source::Port(_)));
        let is_one_for_one = self.parts.iter().all(|part| part.signature().rate == Rate::EachFrame);
        if has_further_inputs && !(is_one_for_one && self.stems_from_input(wire)) {
            return None;
        }
        self.cadences(Self::INPUT, &[wire], Unknowns::Exact).ok()?.pop()
    }

    fn stems_from_input(&self, wire: WireId) -> bool {
        let through = |part: &Part| part.inputs.iter().any(|input| self.stems_from_input(*input));
        wire == Self::INPUT || self.driver(wire).is_some_and(through)
    }

    /// For each wire, whether a frame may start on it before the input frame that completes it has come.
    pub fn early_wires(&self) -> Vec<bool> {
        let mut early = Vec::from_iter(self.nominal_cadences().iter().map(|cadence| cadence.starts_early));
        // Frames of any length may be gathered even where their typical ones are not.
        for part in self.parts.iter().filter(|part| !part.waits_for_whole_frames()) {
            let gathers = part.signature().rate == Rate::Reframe && part.signature().input.lengths == Lengths::Any;
            let is_early = gathers || part.inputs.iter().any(|wire| early[*wire]);
            part.outputs.iter().for_each(|wire| early[*wire] |= is_early);
        }
        early
    }

    pub(super) fn try_nominal_cadences(&self) -> Result<Vec<Cadence>, Obstacle> {
        self.cadences(Self::INPUT, &Vec::from_iter(0..self.wires.len()), Unknowns::Nominal)
    }
}
