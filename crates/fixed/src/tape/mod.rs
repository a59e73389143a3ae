//! Exact arithmetic that is recorded once, and then run on machine integers in vector lanes.
//!
//! ```text
//! code on Fixed ─record─▶ nodes with ranges ─lower─▶ instructions ─place─▶ program ─execute─▶ 32 units at a time
//! ```
//!
//! While a [`Tape`] is recorded, its inputs are *symbolic*: each operation on them adds a node, and gives another
//! symbolic [`Fixed`](crate::Fixed). A tape has no branches, so code that looks at such a value gets no tape. It can
//! choose by [`Fixed::if_negative`](crate::Fixed::if_negative) instead. Nor is there a tape if a value needs more than
//! 64 bits.
//!
//! A *unit* is one set of inputs and the outputs that follow from it, such as a beat or a frame.

mod execute;
mod instruction;
mod lower;
mod node;
mod place;
pub(crate) mod record;
mod row;
mod transfer;

use std::cell::Cell;
use std::sync::OnceLock;

use fearless_simd::dispatch;
pub use record::Inputs;
pub use row::LANES;
pub use transfer::{Sink, Source, Word};

use self::execute::{execute_lanes, execute_one};
use self::instruction::Code;
use self::place::Program;
use self::row::Memory;
use crate::{Fixed, InstructionSet};

/// Fewer units than this run sooner one by one than in a block whose other lanes idle.
const LEAST_UNITS: usize = 3;

thread_local! {
    /// The memory of the last run, which the next one need not allocate.
    static SPARE: Cell<(Vec<i32>, Vec<i64>)> = const { Cell::new((Vec::new(), Vec::new())) };
}

/// The overflows of a run.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// For each counter that [`Fixed::quantised`] has named.
    pub counts: Vec<u64>,
    /// For each counter, whether its overflows mark their unit.
    pub watched: Vec<bool>,
    /// The marked units of the last [`Tape::run`], in any order.
    pub marked: Vec<usize>,
}

/// The recorded arithmetic of a unit.
#[derive(Debug)]
pub struct Tape {
    code: Code,
    in_lanes: OnceLock<Program>,
    one_by_one: OnceLock<Program>,
}

impl Tape {
    /// Records `compute`, which gives each output with the fraction bits of its raw value.
    pub fn record(compute: impl FnOnce(&mut Inputs) -> Vec<(Fixed, i32)>) -> Option<Self> {
        let code = lower::lower(&record::record(compute)?);
        Some(Self { code, in_lanes: OnceLock::new(), one_by_one: OnceLock::new() })
    }

    /// Runs so many units. The sources give the inputs in their order, and the sinks take the outputs in theirs.
    ///
    /// Each input must lie within the range that it was recorded with.
    pub fn run(
        &self,
        set: InstructionSet,
        units: usize,
        sources: &[Source<'_>],
        sinks: &mut [Sink<'_>],
        tally: &mut Tally,
    ) {
        tally.marked.clear();
        let (mut narrow, mut wide) = SPARE.take();
        if units < LEAST_UNITS {
            let program = self.one_by_one();
            let slots = row::aligned(&mut wide, program.wide_len);
            for unit in 0..units {
                transfer::load_one(sources, &program.inputs, unit, slots);
                let is_marked = execute_one(program, slots, tally);
                tally.marked.extend(is_marked.then_some(unit));
                transfer::store_one(sinks, &program.outputs, unit, slots);
            }
        } else {
            let program = self.in_lanes.get_or_init(|| Program::in_lanes(&self.code));
            let memory = &mut Memory {
                narrow: row::aligned(&mut narrow, program.narrow_len),
                wide: row::aligned(&mut wide, program.wide_len),
            };
            // Blocks that meet the cycles at the same point run one after another, so that those are loaded once.
            let phases = sources.iter().filter_map(Source::blocks_a_cycle).fold(1, num_integer::lcm);
            let blocks =
                (0..units.min(phases * LANES)).step_by(LANES).flat_map(|first| (first..units).step_by(phases * LANES));
            let mut sources = transfer::with_inputs(sources, &program.inputs);
            sources.sort_by_key(|(source, _)| source.blocks_a_cycle().is_some());
            let changing = sources.partition_point(|(source, _)| source.blocks_a_cycle().is_none());
            dispatch!(set.level(), simd => for first in blocks {
                let block = first..units.min(first + LANES);
                let due = if first < phases * LANES { sources.len() } else { changing };
                transfer::load(simd, &sources[..due], block.clone(), memory);
                let marked = execute_lanes(simd, program, memory, block.len(), tally);
                if marked != 0 {
                    tally.marked.extend(block.clone().filter(|unit| marked >> (unit - first) & 1 == 1));
                }
                transfer::store(simd, sinks, &program.outputs, block, memory);
            });
        }
        SPARE.set((narrow, wide));
    }

    /// For units that each need the outputs of the one before. The tape has no windows.
    pub fn in_turn(&self) -> InTurn<'_> {
        let program = self.one_by_one();
        InTurn { program, slots: vec![0; program.wide_len] }
    }

    fn one_by_one(&self) -> &Program {
        self.one_by_one.get_or_init(|| Program::one_by_one(&self.code))
    }
}

/// A tape that runs one unit at a time.
pub struct InTurn<'a> {
    program: &'a Program,
    slots: Vec<i64>,
}

impl InTurn<'_> {
    /// Runs a unit, and tells whether an overflow has marked it.
    #[inline]
    pub fn run(&mut self, inputs: impl Iterator<Item = i64>, tally: &mut Tally) -> bool {
        for (input, value) in self.program.inputs.iter().zip(inputs) {
            self.slots[input.place.offset()] = value;
        }
        execute_one(self.program, &mut self.slots, tally)
    }

    /// Those of the last unit.
    #[inline]
    pub fn outputs(&self) -> impl Iterator<Item = i64> {
        self.program.outputs.iter().map(|place| self.slots[place.offset()])
    }
}
