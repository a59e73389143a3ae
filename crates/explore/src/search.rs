//! The cheapest choice whose noise lies within a budget.
//!
//! Each signal's noise is measured alone, and the sum of those gives a first choice. Signals are not independent, so
//! every later step is judged whole: single moves while any fits, then trades between signals.

use ofdmgen_fixed::{Overflow, Quantizer, Rounding};
use ofdmgen_model::SignalKind;

use crate::proxy::{Proxy, Rated};
use crate::replay::Replay;
use crate::space::{Choice, Freedom, grown, resized, with};
use crate::{Cost, Result};

/// A variable and its new setting.
pub(crate) type Move = (usize, Quantizer);

/// At equal cost, the noise must fall by this factor to count as progress.
const PROGRESS: f64 = 0.97;
/// A saturating signal may lose this many of its measured integer bits, where clipping does less harm than rounding.
const MAX_TRIM: i32 = 3;
/// The most fraction bits that one move drops.
const MAX_CUT_BITS: i32 = 6;
/// The cheapest mode, the cheapest that is nearly unbiased, and the unbiased one.
const ROUNDINGS: [Rounding; 3] = [Rounding::Floor, Rounding::HalfUp, Rounding::HalfEven];
/// The moves beyond plain cuts are many for each signal, so a design with more signals than this goes without them.
const MOST_SIGNALS_TO_POLISH: usize = 72;
/// The same under an FPGA cost, where each rating builds a netlist.
const MOST_SIGNALS_TO_POLISH_BY_AREA: usize = 32;

pub(crate) struct Search<'a> {
    pub(crate) proxy: Proxy<'a>,
    /// A choice with bits to spare.
    pub(crate) start: Rated,
    /// For each variable, the start with one fraction bit fewer there, then two, and so on.
    pub(crate) curves: Vec<Vec<Rated>>,
    /// The fewest integer bits that each variable may have.
    floors: Vec<i32>,
    /// Whether to try moving the binary point, and trades that look hopeless.
    thorough: bool,
}

fn is_better(new: &Rated, old: &Rated) -> bool {
    new.cost < old.cost || new.cost == old.cost && new.noise < PROGRESS * old.noise
}

impl<'a> Search<'a> {
    pub(crate) fn new(proxy: Proxy<'a>, start: Rated, may_clip: bool, thorough: bool) -> Self {
        let floors = proxy.space.variables.iter().map(|variable| {
            let saturates = variable.signal.quantizer.overflow != Overflow::Wrap || proxy.space.options.modes;
            let trims =
                may_clip && saturates && variable.signal.kind != SignalKind::Table && !proxy.space.options.worst_case;
            variable.int_bits - if trims { MAX_TRIM } else { 0 }
        });
        Self { floors: floors.collect(), proxy, start, curves: Vec::new(), thorough }
    }

    /// A free variable with one fraction bit fewer.
    pub(crate) fn shorter(&self, choice: &[Quantizer], index: usize) -> Option<Move> {
        let free = self.proxy.space.variables[index].freedom == Freedom::Free && choice[index].format.width() > 2;
        Some((index, grown(choice[index], 0, -1).filter(|_| free)?))
    }

    /// Measures [`Self::curves`], each until its noise passes `limit`.
    pub(crate) fn measure_curves(&mut self, limit: f64) -> Result<()> {
        let curve = |&index: &usize| {
            let mut curve: Vec<Rated> = Vec::new();
            loop {
                let last = curve.last().unwrap_or(&self.start);
                let Some(step) = self.shorter(&last.choice, index).filter(|_| last.noise <= limit) else { break };
                let Some(rated) = self.proxy.rate(with(&last.choice, step))? else { break };
                curve.push(rated);
            }
            Ok(curve)
        };
        self.curves = self.proxy.threads.map(&Vec::from_iter(0..self.start.choice.len()), curve)?;
        Ok(())
    }

    /// Goes on with other replays, for which every noise is measured again.
    pub(crate) fn replace_replays(&mut self, replays: Vec<Replay>, limit: f64) -> Result<()> {
        self.proxy.replays = replays;
        self.start = self.proxy.rate_accepted(self.start.choice.clone())?;
        self.measure_curves(limit)
    }

    /// From now on, each of the `clipped` variables has `bits` more integer bits than in `choice`. Gives false if none can.
    pub(crate) fn raise_floors(&mut self, choice: &[Quantizer], clipped: &[usize], bits: i32) -> bool {
        let mut has_raised = false;
        for &index in clipped {
            let variable = &self.proxy.space.variables[index];
            let wanted = match variable.freedom {
                Freedom::Free => choice[index].format.int_bits() + bits,
                // Within a pinned width, only a trim can be taken back.
                Freedom::Width(_) => (choice[index].format.int_bits() + bits).min(variable.int_bits),
                Freedom::Pinned | Freedom::Kept | Freedom::Follows(_) => continue,
            };
            if wanted > self.floors[index] {
                self.floors[index] = wanted;
                has_raised = true;
            }
        }
        has_raised
    }

    /// From now on, every variable keeps the integer bits that were measured.
    pub(crate) fn forbid_trimming(&mut self) {
        for (floor, variable) in self.floors.iter_mut().zip(&self.proxy.space.variables) {
            *floor = variable.int_bits.max(*floor);
        }
    }

    /// The choice that fits the budget if the noises add up, shortening only the variables that `include` names.
    pub(crate) fn allocate(&self, budget: f64, include: impl Fn(usize) -> bool) -> Choice {
        let (mut choice, mut steps, mut total) =
            (self.start.choice.clone(), vec![0_usize; self.curves.len()], self.start.noise);
        loop {
            // A curve can have humps, so a step may go any distance along it.
            let mut best: Option<(f64, usize, usize, f64)> = None;
            for (index, curve) in self.curves.iter().enumerate().filter(|(index, _)| include(*index)) {
                let before = steps[index].checked_sub(1).map_or(self.start.noise, |step| curve[step].noise);
                for (bits, rated) in (1..).zip(&curve[steps[index]..]) {
                    let rise = rated.noise - before;
                    let price = rise / bits as f64;
                    if total + rise <= budget && best.is_none_or(|best| price < best.0) {
                        best = Some((price, index, steps[index] + bits, rise));
                    }
                }
            }
            let Some((_, index, step, rise)) = best else { break };
            choice[index] = self.curves[index][step - 1].choice[index];
            (steps[index], total) = (step, total + rise);
        }
        self.with_floors(choice)
    }

    /// `choice` with each free variable's integer bits raised to its floor.
    pub(crate) fn with_floors(&self, mut choice: Choice) -> Choice {
        for (index, chosen) in choice.iter_mut().enumerate() {
            let (format, free) = (chosen.format, self.proxy.space.variables[index].freedom == Freedom::Free);
            if free && format.int_bits() < self.floors[index] && !self.proxy.space.is_analysed(index) {
                *chosen = resized(*chosen, self.floors[index], format.frac_bits()).unwrap_or(*chosen);
            }
        }
        choice
    }

    /// The moves that may lower the cost, or the noise at no cost.
    pub(crate) fn cuts(&self, choice: &[Quantizer]) -> Vec<Move> {
        let (space, mut moves) = (self.proxy.space, Vec::new());
        for (index, (variable, &now)) in space.variables.iter().zip(choice).enumerate() {
            let (int_bits, wraps) = (now.format.int_bits(), now.overflow == Overflow::Wrap);
            let trims =
                int_bits > self.floors[index] && !space.is_analysed(index) && (!wraps || int_bits > variable.int_bits);
            let mut settings = match variable.freedom {
                Freedom::Free => vec![
                    grown(now, -1, 0).filter(|_| trims && now.format.width() > 2),
                    grown(now, -1, 1).filter(|_| trims && self.thorough),
                ],
                Freedom::Width(_) => vec![grown(now, -1, 1).filter(|_| trims), grown(now, 1, -1)],
                Freedom::Pinned | Freedom::Kept | Freedom::Follows(_) => continue,
            };
            if space.options.modes && variable.signal.kind == SignalKind::Computed {
                let others = ROUNDINGS.into_iter().filter(|rounding| *rounding != now.rounding);
                settings.extend(others.map(|rounding| Some(Quantizer::new(now.format, rounding, now.overflow))));
                let other =
                    Quantizer::new(now.format, now.rounding, if wraps { Overflow::Saturate } else { Overflow::Wrap });
                // One rare wrap can ruin a frame, so a signal wraps only with a bit more than the data needs.
                let guarded = (variable.int_bits + 1).min(variable.safe_int_bits.unwrap_or(i32::MAX)).max(int_bits);
                if variable.freedom == Freedom::Free && !space.is_analysed(index) {
                    settings.push(match wraps {
                        true => grown(other, -i32::from(int_bits > self.floors[index]), 0),
                        false => resized(other, guarded, now.format.frac_bits()),
                    });
                }
            }
            moves.extend(self.shorter(choice, index));
            moves.extend(settings.into_iter().flatten().map(|setting| (index, setting)));
        }
        moves
    }

    /// The moves that add a bit.
    fn additions(&self, choice: &[Quantizer]) -> Vec<Move> {
        let variables = self.proxy.space.variables.iter().zip(choice).enumerate();
        let moves = variables.filter(|(_, (variable, _))| variable.freedom == Freedom::Free).flat_map(
            |(index, (variable, &now))| {
                let clips = now.format.int_bits() < variable.int_bits && !self.proxy.space.is_analysed(index);
                [grown(now, 0, 1), grown(now, 1, 0).filter(|_| clips)]
                    .into_iter()
                    .flatten()
                    .map(move |setting| (index, setting))
            },
        );
        moves.collect()
    }

    pub(crate) fn rate(&self, from: &Rated, moves: &[Move]) -> Result<Vec<(Move, Rated)>> {
        self.proxy.rate_all(moves, |step| with(&from.choice, step))
    }

    /// Makes cuts while any fits, those first that add the least noise for their saving.
    fn descend(&self, mut now: Rated, budget: f64, worth_trying: impl Fn(&Rated, Move) -> bool) -> Result<Rated> {
        loop {
            let moves = Vec::from_iter(self.cuts(&now.choice).into_iter().filter(|step| worth_trying(&now, *step)));
            let (mut found, from) = (self.rate(&now, &moves)?, now.clone());
            found.retain(|(_, rated)| rated.noise <= budget && is_better(rated, &from));
            let price = |rated: &Rated| (rated.noise - from.noise) / (from.cost - rated.cost).max(1e-9);
            found.sort_by(|a, b| price(&a.1).total_cmp(&price(&b.1)));
            if found.is_empty() {
                return Ok(now);
            }
            // One round of ratings serves for several cuts, while they take less than a third of what is left.
            for (rank, (step, alone)) in found.into_iter().enumerate() {
                if rank > 0 && now.noise + alone.noise - 2.0 * from.noise > (budget - from.noise) / 3.0 {
                    break;
                } else if now.choice[step.0] == from.choice[step.0] {
                    let next = self.proxy.rate(with(&now.choice, step))?;
                    now = next.filter(|next| next.noise <= budget && is_better(next, &now)).unwrap_or(now);
                }
            }
        }
    }

    /// The choice with the one more bit that removes the most noise for its cost, other than at `except`.
    fn add_bit(&self, from: &Rated, except: Option<usize>) -> Result<Option<Rated>> {
        let moves = Vec::from_iter(self.additions(&from.choice).into_iter().filter(|step| Some(step.0) != except));
        let gain = |rated: &Rated| (from.noise - rated.noise) / (rated.cost - from.cost).max(1e-9);
        let found = self.rate(from, &moves)?.into_iter().map(|(_, rated)| rated);
        Ok(found.filter(|rated| gain(rated) > 0.0).max_by(|a, b| gain(a).total_cmp(&gain(b))))
    }

    /// A better choice that starts by giving one signal a bit and taking one from another.
    fn trade(&self, now: &Rated, budget: f64) -> Result<Option<Rated>> {
        let (cuts, additions) =
            (self.rate(now, &self.cuts(&now.choice))?, self.rate(now, &self.additions(&now.choice))?);
        let (optimism, breadth) = if self.thorough { (3.0, 6 * now.choice.len()) } else { (1.2, 2 * now.choice.len()) };
        let mut pairs = Vec::new();
        for ((cut, less), (addition, more)) in cuts.iter().flat_map(|cut| additions.iter().map(move |more| (cut, more)))
        {
            let forecast = less.noise + more.noise - now.noise;
            if cut.0 != addition.0 && less.cost < now.cost && forecast <= optimism * budget {
                pairs.push((forecast, *cut, *addition));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.truncate(breadth);
        let mut trades = self.proxy.rate_all(&pairs, |(_, cut, addition)| with(&with(&now.choice, cut), addition))?;
        trades.retain(|(_, rated)| rated.noise <= budget);
        trades.sort_by(|a, b| a.1.noise.total_cmp(&b.1.noise));
        for ((_, _, addition), traded) in trades.into_iter().take(breadth / 3) {
            let worth_trying = |at: &Rated, step: Move| {
                let known = cuts.iter().find(|(cut, less)| *cut == step && less.cost < now.cost);
                let may_fit = known.is_some_and(|(_, less)| at.noise + 0.7 * (less.noise - now.noise) <= budget);
                step.0 != addition.0 && (self.thorough || may_fit)
            };
            let found = self.descend(traded, budget, worth_trying)?;
            if is_better(&found, now) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Each signal with any number of fraction bits fewer, up to `most`.
    fn deep_cuts(&self, now: &Rated, most: i32) -> Result<Vec<(Move, Rated)>> {
        let cut = |index: usize, bits: i32| {
            let setting = grown(self.shorter(&now.choice, index)?.1, 0, 1 - bits)?;
            (setting.format.width() >= 2).then_some((index, setting))
        };
        let moves = (0..now.choice.len()).flat_map(|index| (1..=most).filter_map(move |bits| cut(index, bits)));
        self.rate(now, &Vec::from_iter(moves))
    }

    /// A better choice that drops several bits of one signal. That can do less harm than dropping one, since half-up is
    /// most biased when it drops few bits, and since a value that is rounded twice ends up further off.
    fn cut_several_bits(&self, now: &Rated, budget: f64) -> Result<Option<Rated>> {
        let found = self.deep_cuts(now, MAX_CUT_BITS)?.into_iter().map(|(_, rated)| rated);
        let fitting = found.filter(|rated| rated.noise <= budget && rated.cost < now.cost);
        Ok(fitting.min_by(|a, b| a.cost.total_cmp(&b.cost).then(a.noise.total_cmp(&b.noise))))
    }

    /// A better choice that takes a signal below a step in the size of DSP blocks or RAM, and makes up for it elsewhere.
    fn cross_step(&self, now: &Rated, budget: f64) -> Result<Option<Rated>> {
        let mut found = self.deep_cuts(now, 3)?;
        found.retain(|(_, rated)| rated.noise - now.noise <= budget);
        found.sort_by(|a, b| a.1.cost.total_cmp(&b.1.cost));
        for ((index, _), cut) in found.into_iter().take(3) {
            // Signals in a row round as coarsely as the shortest of them, so it can take a bit for each to gain anything.
            let mut widened = cut.choice.clone();
            for (other, variable) in self.proxy.space.variables.iter().enumerate() {
                if other != index && variable.freedom == Freedom::Free && variable.signal.kind == SignalKind::Computed {
                    widened[other] = grown(widened[other], 0, 2).unwrap_or(widened[other]);
                }
            }
            let repairs = [self.add_bit(&cut, Some(index))?, self.proxy.rate(widened)?];
            for repaired in repairs.into_iter().flatten().filter(|rated| rated.noise <= budget) {
                let found = self.descend(repaired, budget, |_, _| true)?;
                if found.cost < now.cost {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// Shortens each signal in turn, a fraction bit at a time, while the noise fits the budget.
    pub(crate) fn shorten_in_order(&self, mut now: Rated, budget: f64) -> Result<Rated> {
        for index in 0..now.choice.len() {
            while let Some(step) = self.shorter(&now.choice, index) {
                let shorter = self.proxy.rate(with(&now.choice, step))?;
                let Some(shorter) = shorter.filter(|rated| rated.noise <= budget) else { break };
                now = shorter;
            }
        }
        Ok(now)
    }

    /// `choice` with `bits` more fraction bits in each free variable that can take them.
    fn with_fractions_grown(&self, choice: &[Quantizer], bits: i32) -> Choice {
        let settings = self.proxy.space.variables.iter().zip(choice).map(|(variable, &now)| {
            let is_free = variable.freedom == Freedom::Free;
            grown(now, 0, bits).filter(|setting| is_free && setting.format.width() >= 2).unwrap_or(now)
        });
        settings.collect()
    }

    /// A fair choice for another budget, for far less work than [`Self::optimise`].
    pub(crate) fn near(&self, from: &Rated, budget: f64) -> Result<Rated> {
        if from.choice.len() > MOST_SIGNALS_TO_POLISH {
            // A descent takes as long as the search did. A bit more everywhere leaves a quarter of the noise.
            let bits = (from.noise / budget).log(4.0).round() as i32;
            let shifted = self.proxy.rate(self.with_fractions_grown(&from.choice, bits))?;
            return Ok(shifted.unwrap_or_else(|| from.clone()));
        }
        let first = if budget >= from.noise { None } else { self.proxy.rate(self.allocate(budget, |_| true))? };
        self.descend(first.unwrap_or_else(|| from.clone()), budget, |_, _| true)
    }

    pub(crate) fn optimise(&self, budget: f64) -> Result<Rated> {
        let mut now = self.start.clone();
        for halvings in 0..12 {
            let first =
                self.allocate(self.start.noise + (budget - self.start.noise) / f64::from(1 << halvings), |_| true);
            if let Some(rated) = self.proxy.rate(first)?.filter(|rated| rated.noise <= budget) {
                now = rated;
                break;
            }
        }
        let counts_bits = self.proxy.space.options.cost == Cost::Bits;
        let most_signals = if counts_bits { MOST_SIGNALS_TO_POLISH } else { MOST_SIGNALS_TO_POLISH_BY_AREA };
        loop {
            now = self.descend(now, budget, |_, _| true)?;
            if now.choice.len() > most_signals {
                return Ok(now);
            }
            let mut better = self.cut_several_bits(&now, budget)?;
            if better.is_none() {
                better = self.trade(&now, budget)?;
            }
            if better.is_none() && !counts_bits {
                better = self.cross_step(&now, budget)?;
            }
            match better {
                Some(better) => now = better,
                None => return Ok(now),
            }
        }
    }
}
