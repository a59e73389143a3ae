//! Bounds on a linear recursion, from its impulse responses.
//!
//! Intervals cannot bound a resonant filter, nor see that `s[-1] + x - x[-8]` takes out what it put in. But each value
//! of a linear recursion is Σₙ h\[n\] · source\[-n\] over all of its sources, so it lies within Σₙ h\[n\] · range. The
//! sources are the signals that it reads, its other terms, and its own rounding errors.

use std::collections::BTreeMap;

use super::intervals::{Intervals, only_value};
use super::program::{Group, Op};

/// A response has ended once it stays below this part of its peak.
const QUIET: f64 = 1e-13;
/// Covers what is left of a response by then, even behind a gain of 10⁹.
const TAIL_MARGIN: f64 = 1e-3;
/// Covers the rounding of doubles, in a response that ends in zeros.
const ROUNDING_MARGIN: f64 = 1e-12;
/// From so many beats on, a response must be falling.
const PATIENCE: usize = 2048;
/// The multiplications that all responses of a recursion may take.
const BUDGET: usize = 1 << 23;

/// The lowest value and the highest. Zero lies between them.
pub(super) type Bounds = [f64; 2];

/// A weighted value from so many beats ago.
#[derive(Debug, Clone, Copy)]
struct Term {
    /// A part of one of the recursion's equations. It is the one that is read, or for a source the one that reads.
    state: usize,
    delay: usize,
    weight: f64,
}

/// For each state, the sum of an impulse response's negative values, and that of its positive ones.
type Gains = Vec<Bounds>;

pub(super) struct Linear {
    /// The equation of each state.
    members: Vec<usize>,
    /// What the signals from outside add to each state.
    driven: Vec<Bounds>,
    /// For each state, the terms that are neither signals nor states, and the response to those if it ends.
    entering: Vec<(Bounds, Option<Gains>)>,
    /// The beats in which the responses fall by 60 dB.
    pub(super) settling: usize,
}

fn bounds(range: ofdmgen_fixed::Range, weight: f64) -> Bounds {
    let [a, b] = [range.min(), range.max()].map(|end| end.to_f64() * weight);
    [a.min(b).min(0.0), a.max(b).max(0.0)]
}

fn add_response(sums: &mut [Bounds], gains: &Gains, [low, high]: Bounds) {
    for (sum, [negative, positive]) in sums.iter_mut().zip(gains) {
        sum[0] += positive * low + negative * high;
        sum[1] += positive * high + negative * low;
    }
}

struct Simulation {
    /// For each state, the states that it reads.
    feedback: Vec<Vec<Term>>,
    budget: usize,
    settling: usize,
}

impl Simulation {
    /// The response to an impulse that enters through `source`, unless it does not end.
    fn gains(&mut self, source: &[Term]) -> Option<Gains> {
        let states = self.feedback.len();
        let longest = self.feedback.iter().flatten().map(|term| term.delay).max().unwrap_or(0);
        let entered = source.iter().map(|term| term.delay).max().unwrap_or(0);
        let mut pulses: BTreeMap<usize, f64> = BTreeMap::new();
        source.iter().for_each(|term| *pulses.entry(term.delay * states + term.state).or_default() += term.weight);
        let cost = states + self.feedback.iter().map(Vec::len).sum::<usize>();
        let peak_of = |values: &[f64]| values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));

        let mut values: Vec<f64> = Vec::new();
        let mut peak = 0.0;
        let mut last_loud = entered;
        for beat in 0usize.. {
            self.budget = self.budget.checked_sub(cost)?;
            for terms in &self.feedback {
                let read =
                    |term: &Term| Some(term.weight * values[beat.checked_sub(term.delay)? * states + term.state]);
                values.push(terms.iter().filter_map(read).sum::<f64>() + pulses.get(&values.len()).unwrap_or(&0.0));
            }
            let level = peak_of(&values[beat * states..]);
            peak = level.max(peak);
            if level > QUIET * peak {
                last_loud = last_loud.max(beat);
            }
            if level > 1e-3 * peak {
                self.settling = self.settling.max(beat);
            }
            if beat > last_loud + longest {
                break;
            }
            let is_due = beat.is_power_of_two() && beat >= PATIENCE.max(8 * (longest + entered));
            let between = |from: usize, to: usize| peak_of(&values[from * states..to * states]);
            if peak > 1e30 || is_due && between(beat / 2, beat) > 0.99 * between(beat / 4, beat / 2) {
                return None;
            }
        }
        let has_tail = peak_of(&values[(last_loud + 1) * states..]) > 0.0;
        let margin = 1.0 + if has_tail { TAIL_MARGIN } else { ROUNDING_MARGIN };
        let mut gains = vec![[0.0; 2]; states];
        values
            .iter()
            .enumerate()
            .for_each(|(place, value)| gains[place % states][usize::from(*value > 0.0)] += value * margin);
        Some(gains)
    }
}

impl Linear {
    /// The recursion, if it is linear and its response to every signal ends. `intervals` are those of its equations.
    pub(super) fn of(group: &Group, intervals: &[Intervals]) -> Option<Self> {
        let counts = group.equations.iter().map(|equation| equation.parts.len());
        let members = Vec::from_iter(counts.enumerate().flat_map(|(member, parts)| std::iter::repeat_n(member, parts)));
        let mut feedback: Vec<Vec<Term>> = Vec::new();
        let mut others = Vec::new();
        let mut sources: BTreeMap<(usize, usize), (Bounds, Vec<Term>)> = BTreeMap::new();
        for (equation, intervals) in group.equations.iter().zip(intervals) {
            let in_loop = group.in_loop(equation);
            let constant = |node: usize| only_value(intervals.ops[node]).filter(|_| !in_loop[node]).map(|x| x.to_f64());
            for part in &equation.parts {
                let state = feedback.len();
                let mut terms = Vec::new();
                let mut other = [0.0; 2];
                // Each operation's weight in the result, found from the result backwards.
                let mut weights = vec![0.0; equation.ops.len()];
                weights[*part] = 1.0 / equation.divisor.map_or(Some(1.0), constant)?;
                for (node, op) in equation.ops.iter().enumerate().rev() {
                    let weight = weights[node];
                    let scaled = |a, b| Some((a, constant(b)?));
                    match *op {
                        _ if weight == 0.0 => {}
                        Op::Sum(ref items) => items
                            .iter()
                            .for_each(|(minus, item)| weights[*item] += if *minus { -weight } else { weight }),
                        Op::Product(a, b) if scaled(a, b).or(scaled(b, a)).is_some() => {
                            let (operand, factor) = scaled(a, b).or(scaled(b, a))?;
                            weights[operand] += weight * factor;
                        }
                        Op::Tap(tap) => match group.member(tap.variable) {
                            Some(read) => {
                                let state = members.partition_point(|member| *member < read) + tap.part;
                                terms.push(Term { state, delay: tap.delay, weight });
                            }
                            None => {
                                let range = bounds(intervals.ops[node], 1.0);
                                let source = sources.entry((tap.variable, tap.part)).or_insert((range, Vec::new()));
                                source.1.push(Term { state, delay: tap.delay, weight });
                            }
                        },
                        _ if in_loop[node] => return None,
                        _ => {
                            other.iter_mut().zip(bounds(intervals.ops[node], weight)).for_each(|(sum, end)| *sum += end)
                        }
                    }
                }
                feedback.push(terms);
                others.push(other);
            }
        }

        let mut simulation = Simulation { feedback, budget: BUDGET, settling: 0 };
        let mut driven = vec![[0.0; 2]; members.len()];
        for (range, terms) in sources.values() {
            add_response(&mut driven, &simulation.gains(terms)?, *range);
        }
        let settling = simulation.settling;
        let entering = |(state, other)| (other, simulation.gains(&[Term { state, delay: 0, weight: 1.0 }]));
        let entering = others.into_iter().enumerate().map(entering).collect();
        Some(Self { members, driven, entering, settling })
    }

    /// Bounds on each equation, whose rounding errors are at most `errors`. They hold as long as nothing overflows.
    pub(super) fn bounds(&self, errors: &[f64]) -> Option<Vec<Bounds>> {
        let mut sums = self.driven.clone();
        for (([low, high], gains), member) in self.entering.iter().zip(&self.members) {
            let range = [low - errors[*member], high + errors[*member]];
            if range != [0.0; 2] {
                add_response(&mut sums, gains.as_ref()?, range);
            }
        }
        let mut bounds = vec![[0.0f64; 2]; errors.len()];
        for ([low, high], member) in sums.into_iter().zip(&self.members) {
            bounds[*member] = [bounds[*member][0].min(low), bounds[*member][1].max(high)];
        }
        Some(bounds)
    }
}
