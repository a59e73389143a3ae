//! Gives each value a place in memory. A place is used again after its last reader, which keeps a run within the caches.

use std::sync::Arc;

use super::instruction::{Code, Finish, Instruction, Term};
use super::row::{LANES, Place};

/// Where a window of inputs starts, and its values.
#[derive(Debug, Clone, Copy)]
pub(super) struct Input {
    pub(super) place: Place,
    pub(super) len: usize,
}

/// Instructions on places.
#[derive(Debug)]
pub(super) struct Program {
    pub(super) instructions: Vec<Instruction<Place>>,
    pub(super) terms: Vec<Term<Place>>,
    pub(super) finishes: Vec<Finish>,
    pub(super) tables: Vec<Arc<[i64]>>,
    pub(super) inputs: Vec<Input>,
    pub(super) outputs: Vec<Place>,
    /// The numbers in each memory.
    pub(super) narrow_len: usize,
    pub(super) wide_len: usize,
}

/// One of the two memories.
#[derive(Default)]
struct Pool {
    len: usize,
    free: Vec<usize>,
}

impl Pool {
    fn fresh(&mut self, len: usize) -> usize {
        self.len += len;
        self.len - len
    }
}

const NEVER: usize = usize::MAX;

/// For each node, the instruction after which its place is free.
fn last_readers(code: &Code) -> Vec<usize> {
    let mut last = vec![NEVER; code.is_wide.len()];
    let mut terms = code.terms.iter();
    for (index, instruction) in code.instructions.iter().enumerate() {
        for Term { a, b, .. } in terms.by_ref().take(instruction.terms as usize) {
            (last[*a as usize], last[*b as usize]) = (index, index);
        }
        last[instruction.result as usize] = index;
    }
    let windows =
        code.inputs.iter().filter(|window| window.lasts).flat_map(|window| window.first..window.first + window.len);
    windows.chain(code.outputs.iter().copied()).for_each(|id| last[id as usize] = NEVER);
    last
}

impl Program {
    pub(super) fn in_lanes(code: &Code) -> Self {
        Self::new(code, LANES, |id| code.is_wide[id as usize])
    }

    pub(super) fn one_by_one(code: &Code) -> Self {
        Self::new(code, 1, |_| true)
    }

    fn new(code: &Code, lanes: usize, is_wide: impl Fn(u32) -> bool) -> Self {
        let mut last = last_readers(code);
        let mut pools: [Pool; 2] = Default::default();
        let mut places = vec![Place::new(0, false); last.len()];
        let mut inputs = Vec::new();
        for window in &code.inputs {
            let ids = window.first..window.first + window.len;
            let is_wide = ids.clone().any(&is_wide);
            let len = window.len as usize;
            let start = pools[usize::from(is_wide)].fresh((len + lanes - 1).next_multiple_of(lanes));
            ids.zip(start..).for_each(|(id, offset)| places[id as usize] = Place::new(offset, is_wide));
            inputs.push(Input { place: Place::new(start, is_wide), len });
        }

        let mut instructions = Vec::with_capacity(code.instructions.len());
        let mut terms = Vec::with_capacity(code.terms.len());
        for (index, &Instruction { operation, width, terms: count, result }) in code.instructions.iter().enumerate() {
            let mut release = |id: u32, places: &[Place], pools: &mut [Pool; 2]| {
                if last[id as usize] == index {
                    last[id as usize] = NEVER;
                    let place = places[id as usize];
                    pools[usize::from(place.is_wide())].free.push(place.offset());
                }
            };
            for &Term { a, b, factor } in &code.terms[terms.len()..][..count as usize] {
                terms.push(Term { a: places[a as usize], b: places[b as usize], factor });
                release(a, &places, &mut pools);
                release(b, &places, &mut pools);
            }
            // An instruction has read all its operands when it writes, so it may take the place of one.
            let pool = &mut pools[usize::from(is_wide(result))];
            let place = Place::new(pool.free.pop().unwrap_or_else(|| pool.fresh(lanes)), is_wide(result));
            places[result as usize] = place;
            release(result, &places, &mut pools);
            instructions.push(Instruction { operation, width, terms: count, result: place });
        }
        Self {
            instructions,
            terms,
            finishes: code.finishes.clone(),
            tables: code.tables.clone(),
            inputs,
            outputs: code.outputs.iter().map(|id| places[*id as usize]).collect(),
            narrow_len: pools[0].len,
            wide_len: pools[1].len,
        }
    }
}
