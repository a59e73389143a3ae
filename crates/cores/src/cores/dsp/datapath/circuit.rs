//! Builds the equations in order.
//!
//! A recursion reads its state at one stage, and writes it so many stages later as its logic takes. Beats must then lie
//! further apart than that. All else is pipelined at no cost in rate.

use std::collections::HashMap;

use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::dsp::Datapath;
use ofdmgen_model::cores::dsp::datapath::{Division, Equation, Group, Op, Tap, with_zero};
use ofdmgen_rtl::{Net, Type};

use super::Sharing;
use super::pipeline::{Pipeline, Source};
use super::plan::{Action, Plan};
use super::result::part_name;
use super::sums::Terms;
use crate::blocks::DelayLine;

/// The characters of an equation in one line of a comment.
const COMMENT_WIDTH: usize = 100;

pub(super) struct Circuit<'a> {
    pub(super) model: &'a Datapath,
    pub(super) pipeline: Pipeline<'a>,
    pub(super) sharing: Sharing,
    /// The numbers of each load.
    pub(super) loads: Vec<Vec<Net>>,
    pub(super) taps: HashMap<Tap, Source>,
    /// Each is high for a beat in which a signal overflows.
    pub(super) overflows: Vec<Net>,
}

/// An equation while it is built.
struct Work<'a> {
    equation: &'a Equation,
    plan: Plan,
    /// The value of each step that has been built.
    sources: Vec<Source>,
}

/// An equation as comment lines. Each starts with a mark, so that no tool can take a name for one of its directives.
fn comment(text: &str) -> String {
    let mut lines = vec![String::new()];
    for piece in text.split_inclusive([' ', '+', '-', '*', ',']) {
        match lines.last_mut() {
            Some(line) if line.len() + piece.len() <= COMMENT_WIDTH => *line += piece,
            _ => lines.push(piece.to_owned()),
        }
    }
    Vec::from_iter(lines.iter().map(|line| format!("> {}", line.trim_end()))).join("\n")
}

impl Circuit<'_> {
    fn declare_delays(&mut self, variable: usize) -> Vec<DelayLine> {
        let own = &self.model.variables[variable];
        let line = |(part, delays)| {
            let name = part_name(&own.signal, part, own.delays.len());
            DelayLine::new(self.pipeline.m, &name, Type::from(own.signal.format()), delays)
        };
        own.delays.iter().enumerate().map(line).collect()
    }

    fn offer_delays(&mut self, (variable, part): (usize, usize), line: &DelayLine, stage: u32) {
        let range = with_zero(self.model.variables[variable].signal.range);
        for &(delay, net) in &line.taps {
            self.taps
                .insert(Tap { variable, part, delay }, Source::registered(net.at(stage)).within(range).simplified());
        }
    }

    /// Fills the delay lines of a variable, not before the stage `earliest`. Gives the last stage at which one moves.
    fn drive_delays(&mut self, variable: usize, lines: &[DelayLine], earliest: u32) -> u32 {
        let mut latest = earliest;
        for (part, line) in lines.iter().enumerate().filter(|(_, line)| !line.taps.is_empty()) {
            let value = self.pipeline.at(self.taps[&Tap { variable, part, delay: 0 }], earliest);
            let value = self.pipeline.net("", value);
            let valid = self.pipeline.m.delay_to(self.pipeline.valid, value.stage());
            line.drive(self.pipeline.m, value, valid);
            self.offer_delays((variable, part), line, value.stage());
            latest = latest.max(value.stage());
        }
        latest
    }

    /// Keeps the earlier values of a variable that is no part of a recursion.
    pub(super) fn delay(&mut self, variable: usize) {
        let lines = self.declare_delays(variable);
        self.drive_delays(variable, &lines, 0);
    }

    fn apply(&mut self, name: &str, op: &Op, operands: &[Source]) -> Source {
        let pipeline = &mut self.pipeline;
        match (op, operands) {
            (Op::Tap(tap), _) => self.taps[tap],
            (Op::Loaded(load, place), _) => Source::registered(self.loads[*load][*place]),
            (Op::Abs(_), &[x]) => pipeline.magnitude(name, x),
            (Op::Min(..), &[a, b]) => pipeline.extreme(name, false, [a, b]),
            (Op::Max(..), &[a, b]) => pipeline.extreme(name, true, [a, b]),
            (Op::Less(..), &[a, b]) => pipeline.less(name, [a, b]),
            (Op::Equal(..), &[a, b]) => pipeline.equal(name, [a, b]),
            (Op::Choice(..), &[condition, a, b]) => pipeline.choice(name, [condition, a, b]),
            (&Op::Lookup { constant, part, .. }, &[index]) => {
                let table = self.model.tables[constant].as_ref().expect("a list that is read has a table");
                pipeline.look_up(name, table, &self.model.entries(constant, part), index)
            }
            _ => unreachable!("a plan has made sums of the others"),
        }
    }

    /// Builds the steps that depend on the recursion, or those that do not.
    fn steps(&mut self, work: &mut Work<'_>, in_loop: bool) {
        let name = self.model.variables[work.equation.variable].signal.name;
        let interval = if in_loop && !self.sharing.in_loops { 1 } else { self.sharing.interval };
        let steps = &work.plan.steps;
        let mut chosen = Vec::from_iter((0..steps.len()).filter(|step| steps[*step].in_loop == in_loop));
        chosen.sort_by_key(|step| steps[*step].depth);
        for wave in chosen.chunk_by(|a, b| steps[*a].depth == steps[*b].depth) {
            let mut places = Vec::new();
            let mut sums = Vec::new();
            for &step in wave {
                match &steps[step].action {
                    Action::Add(sum) => {
                        places.push(step);
                        sums.push(Terms::new(sum, &work.sources, interval));
                    }
                    Action::Apply(op, operands) => {
                        let operands = Vec::from_iter(operands.iter().map(|operand| work.sources[*operand]));
                        work.sources[step] = self.apply(name, op, &operands).simplified();
                    }
                }
            }
            for (step, sum) in places.into_iter().zip(self.pipeline.sums(name, sums, interval)) {
                work.sources[step] = sum.simplified();
            }
        }
    }

    fn finish(&mut self, Work { equation, plan, sources }: &Work<'_>) {
        let variable = &self.model.variables[equation.variable];
        let (signal, pipeline) = (&variable.signal, &mut self.pipeline);
        let mut parts = Vec::from_iter(plan.parts.iter().map(|part| sources[*part]));
        if let Division::ByConstant(divisor) = variable.division {
            let frac_bits = signal.format().frac_bits();
            parts.iter_mut().for_each(|part| *part = pipeline.over_constant(signal.name, *part, divisor, frac_bits));
        }
        let outcome = match plan.divisor.filter(|_| variable.division == Division::BySignal) {
            Some(divisor) => pipeline.divide(signal, &parts, sources[divisor]),
            None => pipeline.take(signal, &parts),
        };
        self.overflows.extend(outcome.overflows);
        for (part, value) in outcome.parts.into_iter().enumerate() {
            self.taps.insert(Tap { variable: equation.variable, part, delay: 0 }, value);
        }
    }

    /// Builds a group of equations. Gives the fewest cycles from one beat to the next.
    pub(super) fn group(&mut self, group: &Group) -> usize {
        let mut all = Vec::new();
        for equation in &group.equations {
            let plan = Plan::new(self.model, group, equation);
            let mut work = Work { equation, sources: vec![Source::Constant(Fixed::new(0, 0)); plan.steps.len()], plan };
            let which = if group.is_recursive { "The terms that need not wait for the recursion:\n" } else { "" };
            self.pipeline.m.section(&format!("{which}{}", comment(&equation.text)));
            self.steps(&mut work, false);
            all.push(work);
        }
        if !group.is_recursive {
            self.finish(&all[0]);
            self.delay(all[0].equation.variable);
            return 1;
        }

        let outside = all.iter().flat_map(|work| &work.sources);
        let start = outside.map(|source| source.settled_stage()).fold(self.pipeline.valid.stage(), u32::max);
        let mut states = Vec::new();
        for variable in group.equations.iter().map(|equation| equation.variable) {
            let lines = self.declare_delays(variable);
            lines.iter().enumerate().for_each(|(part, line)| self.offer_delays((variable, part), line, start));
            states.push((variable, lines));
        }
        self.pipeline.in_loop = true;
        for work in &mut all {
            self.pipeline.m.section(&comment(&work.equation.text));
            self.steps(work, true);
            self.finish(work);
        }
        self.pipeline.in_loop = false;
        self.pipeline.m.section("The state of that recursion");
        let end =
            states.iter().map(|(variable, lines)| self.drive_delays(*variable, lines, start)).fold(start, u32::max);
        (end - start) as usize + 1
    }
}
