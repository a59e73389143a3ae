//! Folding: a pipeline whose beats are at least `interval` cycles apart lets like operations take turns on one unit.
//!
//! ```text
//! held values ─▶ choose ─▶ unit ─▶ held values
//!                  ▲                   ▲
//!                  └── valid, delayed ─┘
//! ```
//!
//! Everything happens at a fixed stage after its beat, so the delayed copies of the beat's `valid` flag are all the
//! control that there is. A value is caught in a register, where it lasts until the next beat's can come. One that is
//! needed later is passed on to another. With an interval of 1 this is a plain pipeline with a unit for each operation.

use std::rc::Rc;

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::Signal;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::divider::divider;
use super::stream::Ports;
use super::{Complex, Counter, Input, Pacing, Pair, indexed, select};

/// A chain of more conditions is slow, so a register then holds the number of the source.
const MOST_DIRECT_CHOICES: usize = 4;

/// A value of each beat, which a [`Fold`] can give at any later stage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Held(usize);

/// What a port of a unit gets in one cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operand {
    Value(Held),
    Zero,
    Flag(bool),
}

/// One use of a unit.
#[derive(Debug, Clone)]
pub(crate) struct Job {
    /// Of its result.
    pub(crate) name: String,
    /// For each of its cycles, an operand for each port. The result follows the last.
    pub(super) steps: Vec<Vec<Operand>>,
}

impl Job {
    /// A job of one cycle.
    pub(crate) fn new(name: String, operands: impl IntoIterator<Item = Held>) -> Self {
        Self { name, steps: vec![operands.into_iter().map(Operand::Value).collect()] }
    }
}

#[derive(Debug)]
struct Copies {
    name: String,
    /// It has the value at its own stage alone.
    source: Net,
    /// Each has it for the next `interval` stages.
    registers: Vec<Net>,
}

/// The values and the pace of a folded pipeline.
#[derive(Debug)]
pub(crate) struct Fold {
    pub(super) interval: usize,
    valid: Net,
    values: Vec<Copies>,
}

impl Fold {
    /// For beats that `valid` marks, at most one in `interval` cycles.
    pub(crate) fn new(interval: usize, valid: Net) -> Self {
        Self { interval, valid, values: Vec::new() }
    }

    /// Places an input that rests after each beat for the rest of the interval.
    pub(crate) fn of_input(m: &mut Module, ports: &Ports<'_>, names: &[String], interval: usize) -> (Self, Input) {
        if interval == 1 {
            let input = ports.input(m, names, Pacing::Pipeline);
            return (Self::new(1, input.valid), input);
        }
        let pause = m.register("resting", Type::bit(), false, "the units are busy with the last beat");
        let (input, port) = ports.followed_input(m, names, Pacing::Paused { pause });
        let rest = Counter::new(m, "rest", interval - 1, "the cycles since then");
        rest.run(m, pause, false);
        m.update(pause, when(port.taken, true).when(rest.at_end, false));
        (Self::new(interval, input.valid), input)
    }

    /// Keeps the value that `net` has at its stage. Its registers' names start with `name`.
    pub(crate) fn hold(&mut self, name: &str, net: Net) -> Held {
        self.values.push(Copies { name: name.to_owned(), source: net, registers: Vec::new() });
        Held(self.values.len() - 1)
    }

    /// The same for both parts of a complex value.
    pub(crate) fn hold_pair(&mut self, name: &str, z: Complex) -> Pair {
        Pair::new([("re", z.re), ("im", z.im)].map(|(part, net)| self.hold(&format!("{name}_{part}"), net)))
    }

    fn source(&self, value: Held) -> Net {
        self.values[value.0].source
    }

    /// Which of a value's registers has it at a stage after its own.
    fn register_at(&self, value: Held, stage: u32) -> usize {
        (stage - self.source(value).stage() - 1) as usize / self.interval
    }

    /// The value at a stage that is not before its own.
    pub(crate) fn at(&mut self, m: &mut Module, value: Held, stage: u32) -> Net {
        let source = self.source(value);
        if self.interval == 1 || stage == source.stage() {
            return m.delay_to(source, stage);
        }
        let wanted = self.register_at(value, stage);
        let Copies { name, registers, .. } = &mut self.values[value.0];
        for copy in registers.len()..=wanted {
            let caught = m.delay_to(self.valid, source.stage() + (copy * self.interval) as u32);
            let register = m.declare(&format!("{name}_held{copy}"), source.ty(), "");
            m.update(register, when(caught, registers.last().unwrap_or(&source).untimed()));
            registers.push(register);
        }
        registers[wanted].at(stage)
    }

    /// The values at the stage of the latest.
    pub(crate) fn together(&mut self, m: &mut Module, values: &[Held]) -> Vec<Net> {
        let stage = values.iter().map(|value| self.source(*value).stage()).fold(0, u32::max);
        values.iter().map(|value| self.at(m, *value, stage)).collect()
    }

    /// The type of a port that takes all of these.
    fn port_type(&self, operands: impl Iterator<Item = Operand>) -> Type {
        let range =
            |operand| if let Operand::Value(value) = operand { Some(self.source(value).ty().range()) } else { None };
        let with_zero = |range: Range| range.union(Range::point(Fixed::new(0, range.frac_bits())));
        operands.filter_map(range).reduce(Range::union).map_or(Type::bit(), |range| Type::holding(with_zero(range)))
    }

    /// Each value so many cycles `early` for its stages. The last stands for all other stages too.
    fn in_turn(
        &self,
        m: &mut Module,
        stages: &[Vec<u32>],
        early: u32,
        values: impl IntoIterator<Item = Expr>,
    ) -> Value {
        let mut chosen = Value::default();
        for (place, value) in values.into_iter().enumerate() {
            if place + 1 == stages.len() {
                return chosen.otherwise(value);
            }
            let flags = stages[place].iter().map(|stage| m.delay_to(self.valid, stage - early).untimed().as_data());
            chosen = chosen.when(flags.fold(false.into(), |any: Expr, flag| any | flag), value);
        }
        chosen
    }

    /// A register that takes the operands in turn, the first at the stage `start`.
    fn feed(&mut self, m: &mut Module, name: &str, ty: Type, start: u32, operands: &[Operand]) -> Net {
        // Each different source, with the stages at which it is chosen.
        let mut choices: Vec<((Operand, usize), Vec<u32>)> = Vec::new();
        for (stage, &operand) in (start..).zip(operands) {
            let register = match operand {
                Operand::Value(value) if self.interval > 1 => self.register_at(value, stage),
                _ => 0,
            };
            match choices.iter_mut().find(|(source, _)| *source == (operand, register)) {
                Some((_, stages)) => stages.push(stage),
                None => choices.push(((operand, register), vec![stage])),
            }
        }
        // The most frequent needs no condition.
        choices.sort_by_key(|(_, stages)| stages.len());
        let mut source = |((operand, _), stages): &((Operand, usize), Vec<u32>)| -> Expr {
            match *operand {
                Operand::Value(held) => self.at(m, held, stages[0]).untimed().into(),
                Operand::Zero => 0.into(),
                Operand::Flag(flag) => flag.into(),
            }
        };
        let sources = Vec::from_iter(choices.iter().map(&mut source));
        let stages = Vec::from_iter(choices.into_iter().map(|(_, stages)| stages));
        let value = if sources.len() > MOST_DIRECT_CHOICES {
            let numbers = self.in_turn(m, &stages, 1, (0..sources.len()).map(Expr::from));
            select(m.stage(&format!("{name}_source"), "", numbers), sources)
        } else {
            self.in_turn(m, &stages, 0, sources)
        };
        m.stage(name, "", value.typed(ty)).at(start + 1)
    }

    /// The units that so many jobs of so many steps take.
    pub(super) fn units(&self, jobs: usize, steps: usize) -> usize {
        jobs.div_ceil(self.interval / steps)
    }

    /// Runs the jobs on as few copies of a unit as keep up, and gives the `outputs` of each job.
    ///
    /// `unit` builds the module from the type of each of its `ports`.
    pub(crate) fn share<S: AsRef<str>>(
        &mut self,
        m: &mut Module,
        label: &str,
        (ports, outputs): (&[S], &[S]),
        jobs: &[Job],
        unit: impl FnOnce(&Module, &[Type]) -> Module,
    ) -> Vec<Vec<Held>> {
        let column =
            |jobs: &[Job], port: usize| Vec::from_iter(jobs.iter().flat_map(|job| &job.steps).map(|step| step[port]));
        let types = Vec::from_iter((0..ports.len()).map(|port| self.port_type(column(jobs, port).into_iter())));
        let module = Rc::new(unit(m, &types));
        let stage =
            |operand: &Operand| if let Operand::Value(value) = operand { self.source(*value).stage() } else { 0 };
        let latest = jobs.iter().flat_map(|job| job.steps.iter().flatten()).map(stage).fold(0, u32::max);
        let start = latest + u32::from(self.interval > 1);

        let steps = jobs[0].steps.len();
        let lanes = jobs.chunks(jobs.len().div_ceil(self.units(jobs.len(), steps)));
        let count = lanes.len();
        let mut results = Vec::new();
        for (lane, jobs) in lanes.enumerate() {
            let label = indexed(label, &[("unit", lane, count)]);
            let feed = |(place, (port, ty)): (usize, (&S, &Type))| {
                let port = port.as_ref();
                (port.to_owned(), self.feed(m, &format!("{label}_{port}"), *ty, start, &column(jobs, place)))
            };
            let connections = Vec::from_iter(ports.iter().zip(&types).enumerate().map(feed));
            let instance = m.instance(&label, &module, connections);
            for (turn, job) in (1..).zip(jobs) {
                let result = |output: &S| {
                    let net = instance[output];
                    let name =
                        if outputs.len() > 1 { format!("{}_{}", job.name, output.as_ref()) } else { job.name.clone() };
                    self.hold(&name, net.at(net.stage() + (turn * steps) as u32 - 1))
                };
                results.push(outputs.iter().map(result).collect());
            }
        }
        results
    }

    /// Each job's first operand over its second, as values of `signal`. A divisor that is not positive gives zero.
    pub(crate) fn quotients(&mut self, m: &mut Module, label: &str, jobs: &[Job], signal: &Signal) -> Vec<Held> {
        let unit = |parent: &Module, types: &[Type]| {
            let purpose = format!("Divides, a bit of `{}` in each stage.", signal.name);
            divider(parent.child(label, &purpose), &[("part", types[0])], types[1], signal)
        };
        self.share(m, label, (&["part", "divisor"], &["quotient_part"]), jobs, unit).concat()
    }
}
