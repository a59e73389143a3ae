//! The interpreter. One text serves each width of lanes, and a single unit.

use fearless_simd::Simd;

use super::Tally;
use super::instruction::{Finish, Instruction, Operation, Term, Width};
use super::node::Limit;
use super::place::Program;
use super::row::{LANES, Memory, Place, Row, Row32, Row64, WideRow, quotient};
use crate::lanes::Rounder;

/// How the rows of one [`Width`] meet the memory.
trait Access: Copy {
    type Row: Row;

    fn splat(self, value: i64) -> Self::Row;
    fn load(self, memory: &Memory<'_>, place: Place) -> Self::Row;
    fn store(self, memory: &mut Memory<'_>, place: Place, row: Self::Row);

    #[inline(always)]
    fn factor(self, value: i64) -> Self::Row {
        self.splat(value)
    }
}

#[derive(Clone, Copy)]
struct Narrow<S>(S);

impl<S: Simd> Access for Narrow<S> {
    type Row = Row32<S>;

    #[inline(always)]
    fn splat(self, value: i64) -> Row32<S> {
        Row32::splat(self.0, value as i32)
    }

    #[inline(always)]
    fn load(self, memory: &Memory<'_>, place: Place) -> Row32<S> {
        Row32::load(self.0, memory.narrow, place.offset())
    }

    #[inline(always)]
    fn store(self, memory: &mut Memory<'_>, place: Place, row: Row32<S>) {
        row.store(memory.narrow, place.offset());
    }
}

/// The compiler sees operands of 32 bits if it is `WIDENING`, and then has a quicker multiplication.
#[derive(Clone, Copy)]
struct Wide<S, const WIDENING: bool>(S);

impl<S: Simd, const WIDENING: bool> Access for Wide<S, WIDENING> {
    type Row = Row64<S>;

    #[inline(always)]
    fn splat(self, value: i64) -> Row64<S> {
        Row64::splat(self.0, value)
    }

    #[inline(always)]
    fn factor(self, value: i64) -> Row64<S> {
        if WIDENING { Row32::splat(self.0, value as i32).widened() } else { self.splat(value) }
    }

    #[inline(always)]
    fn load(self, memory: &Memory<'_>, place: Place) -> Row64<S> {
        match !WIDENING && place.is_wide() {
            true => Row64::load(self.0, memory.wide, place.offset()),
            false => Row32::load(self.0, memory.narrow, place.offset()).widened(),
        }
    }

    #[inline(always)]
    fn store(self, memory: &mut Memory<'_>, place: Place, row: Row64<S>) {
        match place.is_wide() {
            true => row.store(memory.wide, place.offset()),
            false => row.narrowed().store(memory.narrow, place.offset()),
        }
    }
}

#[derive(Clone, Copy)]
struct Single;

impl Access for Single {
    type Row = i64;

    #[inline(always)]
    fn splat(self, value: i64) -> i64 {
        value
    }

    #[inline(always)]
    fn load(self, memory: &Memory<'_>, place: Place) -> i64 {
        memory.wide[place.offset()]
    }

    #[inline(always)]
    fn store(self, memory: &mut Memory<'_>, place: Place, row: i64) {
        memory.wide[place.offset()] = row;
    }
}

/// A block on its way through a program.
struct Machine<'a> {
    program: &'a Program,
    memory: Memory<'a>,
    tally: &'a mut Tally,
    /// A bit for each lane that has a unit. The others hold anything.
    active: u32,
    marked: u32,
}

impl Machine<'_> {
    #[inline(always)]
    fn pair<A: Access>(&self, access: A, term: &Term<Place>) -> (A::Row, A::Row) {
        (access.load(&self.memory, term.a), access.load(&self.memory, term.b))
    }

    #[inline(always)]
    fn sum<A: Access>(&mut self, access: A, terms: &[Term<Place>], scaled: u32, finish: u32) -> A::Row {
        let Finish { constant, rounder, limit } = &self.program.finishes[finish as usize];
        let (scaled, products) = terms.split_at(scaled as usize);
        let mut sum = access.splat(*constant);
        for term in scaled {
            sum = sum.add(access.load(&self.memory, term.a).mul(access.factor(term.factor)));
        }
        for term in products {
            let (a, b) = self.pair(access, term);
            sum = if term.factor > 0 { sum.add(a.mul(b)) } else { sum.sub(a.mul(b)) };
        }
        if !rounder.is_idle() {
            sum = rounded(access, sum, rounder);
        }
        match limit {
            Some(limit) => self.limited(access, sum, limit),
            None => sum,
        }
    }

    #[inline(always)]
    fn limited<A: Access>(&mut self, access: A, row: A::Row, limit: &Limit) -> A::Row {
        let min = access.splat(limit.min);
        let saturated = row.max(min).min(access.splat(limit.max));
        let overflowed = saturated.differs(row) & self.active;
        if overflowed == 0 {
            return saturated;
        }
        self.tally.counts[limit.counter as usize] += u64::from(overflowed.count_ones());
        if self.tally.watched[limit.counter as usize] {
            self.marked |= overflowed;
        }
        if limit.wraps { row.sub(min).and(access.splat(limit.max.wrapping_sub(limit.min))).add(min) } else { saturated }
    }

    /// An instruction that lanes of any width have.
    #[inline(always)]
    fn common<A: Access>(&mut self, access: A, instruction: &Instruction<Place>, terms: &[Term<Place>]) {
        let result = if let Operation::Sum { scaled, finish } = instruction.operation {
            self.sum(access, terms, scaled, finish)
        } else {
            let (a, b) = self.pair(access, &terms[0]);
            match instruction.operation {
                Operation::Add => a.add(b),
                Operation::Subtract => a.sub(b),
                Operation::Min => a.min(b),
                Operation::Max => a.max(b),
                _ => {
                    let (if_negative, otherwise) = self.pair(access, &terms[1]);
                    if_negative.xor(otherwise).and(a.shr(A::Row::BITS - 1)).xor(otherwise)
                }
            }
        };
        access.store(&mut self.memory, instruction.result, result);
    }

    #[inline(always)]
    fn wide<A: Access<Row: WideRow>>(&mut self, access: A, instruction: &Instruction<Place>, terms: &[Term<Place>]) {
        let (Operation::ShortQuotient | Operation::Quotient | Operation::Entry { .. }) = instruction.operation else {
            return self.common(access, instruction, terms);
        };
        let (a, b) = self.pair(access, &terms[0]);
        let result = match instruction.operation {
            Operation::Entry { table } => {
                let table = &self.program.tables[table as usize];
                a.each_lane(b, |index, _| table.get(index as usize).copied().unwrap_or(0))
            }
            Operation::ShortQuotient => a.short_quotient(b),
            _ => a.each_lane(b, quotient),
        };
        access.store(&mut self.memory, instruction.result, result);
    }
}

/// The sum's constant holds the bias. A nudge matters only in a tie, where the bias has changed no bit that it probes.
#[inline(always)]
fn rounded<A: Access>(access: A, row: A::Row, rounder: &Rounder) -> A::Row {
    let mut biased = row;
    if rounder.nudges() {
        let probed = row.shr(Ord::min(rounder.probe, A::Row::BITS - 1));
        biased = biased.add(probed.xor(access.splat(rounder.flip)).and(access.splat(rounder.mask)));
    }
    biased.shr(rounder.dropped)
}

/// Runs a block of so many units, and gives a bit for each that an overflow has marked.
#[inline(always)]
pub(super) fn execute_lanes<S: Simd>(
    simd: S,
    program: &Program,
    memory: &mut Memory<'_>,
    units: usize,
    tally: &mut Tally,
) -> u32 {
    let memory = Memory { narrow: memory.narrow, wide: memory.wide };
    let mut machine = Machine { program, memory, tally, active: u32::MAX >> (LANES - units), marked: 0 };
    let mut rest = &program.terms[..];
    for instruction in &program.instructions {
        let terms;
        (terms, rest) = rest.split_at(instruction.terms as usize);
        match (instruction.width, instruction.operation) {
            (Width::Narrow, _) => machine.common(Narrow(simd), instruction, terms),
            (Width::Widening, Operation::Sum { scaled, finish }) => {
                let access = Wide::<S, true>(simd);
                let sum = machine.sum(access, terms, scaled, finish);
                access.store(&mut machine.memory, instruction.result, sum);
            }
            _ => machine.wide(Wide::<S, false>(simd), instruction, terms),
        }
    }
    machine.marked
}

/// Runs a unit, and tells whether an overflow has marked it.
pub(super) fn execute_one(program: &Program, slots: &mut [i64], tally: &mut Tally) -> bool {
    let mut machine = Machine { program, memory: Memory { narrow: &mut [], wide: slots }, tally, active: 1, marked: 0 };
    let mut rest = &program.terms[..];
    for instruction in &program.instructions {
        let terms;
        (terms, rest) = rest.split_at(instruction.terms as usize);
        machine.wide(Single, instruction, terms);
    }
    machine.marked != 0
}
