//! Between the caller's numbers and the rows of a block.

use std::ops::Range;

use fearless_simd::{i32x16, prelude::*};
use num_integer::Integer;

use super::place::Input;
use super::row::{LANES, Memory, Place, Row32};

/// The lanes of a vector, and the side of a square that is transposed at once.
const TILE: usize = 16;

/// Numbers of either size.
#[derive(Debug, Clone, Copy)]
pub enum Words<N, W> {
    Narrow(N),
    Wide(W),
}

type Given<'a> = Words<&'a [i32], &'a [i64]>;
type Taken<'a> = Words<&'a mut [i32], &'a mut [i64]>;

/// An integer that holds the raw values of inputs and outputs. Those of 32 bits move in vectors.
pub trait Word: Copy + Default + Into<i64> {
    /// The low bits of `value`.
    fn truncate(value: i64) -> Self;
    #[doc(hidden)]
    fn given(values: &[Self]) -> Given<'_>;
    #[doc(hidden)]
    fn taken(values: &mut [Self]) -> Taken<'_>;
}

macro_rules! words {
    ($($word:ty = $size:ident),+) => {$(
        impl Word for $word {
            #[inline(always)]
            fn truncate(value: i64) -> Self {
                value as Self
            }

            fn given(values: &[Self]) -> Given<'_> {
                Words::$size(values)
            }

            fn taken(values: &mut [Self]) -> Taken<'_> {
                Words::$size(values)
            }
        }
    )+};
}

words!(i32 = Narrow, i64 = Wide);

#[derive(Debug, Clone, Copy)]
enum Layout {
    Records { width: usize },
    Column { period: usize },
}

/// Where some inputs come from.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    values: Given<'a>,
    layout: Layout,
}

impl<'a> Source<'a> {
    /// `width` inputs, unit after unit.
    pub fn records<W: Word>(values: &'a [W], width: usize) -> Self {
        Self { values: W::given(values), layout: Layout::Records { width } }
    }

    /// One input, or one window. That of unit n starts with value n.
    pub fn column<W: Word>(values: &'a [W]) -> Self {
        Self::cycle(values, usize::MAX)
    }

    /// One [lasting](super::Inputs::lasting) input that repeats after `period` units. `values` has a period and then [`LANES`] more.
    pub fn cycle<W: Word>(values: &'a [W], period: usize) -> Self {
        Self { values: W::given(values), layout: Layout::Column { period } }
    }

    /// For a cycle, the blocks after which it gives the same row again.
    pub(super) fn blocks_a_cycle(&self) -> Option<usize> {
        match self.layout {
            Layout::Column { period } if period != usize::MAX => Some(period / period.gcd(&LANES)),
            _ => None,
        }
    }

    #[inline(always)]
    fn inputs(&self) -> usize {
        if let Layout::Records { width } = self.layout { width } else { 1 }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> i64 {
        match self.values {
            Words::Narrow(values) => values[index].into(),
            Words::Wide(values) => values[index],
        }
    }
}

/// Where some outputs go.
#[derive(Debug)]
pub struct Sink<'a> {
    values: Taken<'a>,
    width: usize,
}

impl<'a> Sink<'a> {
    /// `width` outputs, unit after unit. `values` ends with those of the last.
    pub fn records<W: Word>(values: &'a mut [W], width: usize) -> Self {
        Self { values: W::taken(values), width }
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: i64) {
        match &mut self.values {
            Words::Narrow(values) => values[index] = value as i32,
            Words::Wide(values) => values[index] = value,
        }
    }
}

impl Memory<'_> {
    #[inline(always)]
    fn get(&self, place: Place, lane: usize) -> i64 {
        if place.is_wide() { self.wide[place.offset() + lane] } else { self.narrow[place.offset() + lane].into() }
    }

    #[inline(always)]
    fn set(&mut self, place: Place, lane: usize, value: i64) {
        match place.is_wide() {
            true => self.wide[place.offset() + lane] = value,
            false => self.narrow[place.offset() + lane] = value as i32,
        }
    }
}

pub(super) fn load_one(sources: &[Source<'_>], mut inputs: &[Input], unit: usize, slots: &mut [i64]) {
    let memory = &mut Memory { narrow: &mut [], wide: slots };
    for source in sources {
        let own = inputs.split_off(..source.inputs()).expect("the sources match the inputs");
        load_slowly(source, own, unit..unit + 1, memory);
    }
}

pub(super) fn store_one(sinks: &mut [Sink<'_>], mut outputs: &[Place], unit: usize, slots: &mut [i64]) {
    let memory = &Memory { narrow: &mut [], wide: slots };
    for sink in sinks {
        let own = outputs.split_off(..sink.width).expect("the sinks match the outputs");
        store_slowly(sink, own, unit..unit + 1, memory);
    }
}

#[inline(never)]
fn load_slowly(source: &Source<'_>, inputs: &[Input], block: Range<usize>, memory: &mut Memory<'_>) {
    let (first, stride) = match source.layout {
        Layout::Records { width } => (block.start * width, width),
        Layout::Column { period } => (block.start % period, 1),
    };
    for (column, input) in inputs.iter().enumerate() {
        for lane in 0..block.len() + input.len - 1 {
            memory.set(input.place, lane, source.get(first + lane * stride + column));
        }
    }
}

#[inline(never)]
fn store_slowly(sink: &mut Sink<'_>, outputs: &[Place], block: Range<usize>, memory: &Memory<'_>) {
    for (column, place) in outputs.iter().enumerate() {
        for (lane, unit) in block.clone().enumerate() {
            sink.set(unit * sink.width + column, memory.get(*place, lane));
        }
    }
}

/// From 16 records of N numbers to a vector for each column. Each round sorts by one more bit of the column.
#[inline(always)]
fn to_columns<S: Simd, const N: usize>(mut vectors: [i32x16<S>; N]) -> [i32x16<S>; N] {
    for _ in 0..N.ilog2() {
        let before = vectors;
        for n in 0..N / 2 {
            (vectors[n], vectors[N / 2 + n]) = before[2 * n].deinterleave(before[2 * n + 1]);
        }
    }
    vectors
}

#[inline(always)]
fn to_records<S: Simd, const N: usize>(mut vectors: [i32x16<S>; N]) -> [i32x16<S>; N] {
    for _ in 0..N.ilog2() {
        let before = vectors;
        for n in 0..N / 2 {
            (vectors[2 * n], vectors[2 * n + 1]) = before[n].interleave(before[N / 2 + n]);
        }
    }
    vectors
}

/// The first N columns of a block of records, which lie in N vectors for each half: one every `stride` numbers.
#[inline(always)]
fn load_tiles<S: Simd, const N: usize>(simd: S, values: &[i32], stride: usize, inputs: &[Input], rows: &mut [i32]) {
    for half in 0..LANES / TILE {
        let mut vectors = [i32x16::splat(simd, 0); N];
        for (n, vector) in vectors.iter_mut().enumerate() {
            // A record beyond the last has no unit.
            if let Some(numbers) = values.get((half * N + n) * stride..(half * N + n) * stride + TILE) {
                *vector = i32x16::from_slice(simd, numbers);
            }
        }
        let vectors = to_columns(vectors);
        for (n, vector) in vectors.iter().enumerate() {
            if let Some(input) = inputs.get(n) {
                vector.store_slice(&mut rows[input.place.offset() + half * TILE..][..TILE]);
            }
        }
    }
}

/// The reverse. A record of fewer numbers than a vector spills into the next, which is written after it.
#[inline(always)]
fn store_tiles<S: Simd, const N: usize>(simd: S, values: &mut [i32], stride: usize, outputs: &[Place], rows: &[i32]) {
    for half in 0..LANES / TILE {
        let mut vectors = [i32x16::splat(simd, 0); N];
        for (n, vector) in vectors.iter_mut().enumerate() {
            if let Some(place) = outputs.get(n) {
                *vector = i32x16::from_slice(simd, &rows[place.offset() + half * TILE..][..TILE]);
            }
        }
        let vectors = to_records(vectors);
        for (n, vector) in vectors.iter().enumerate() {
            if let Some(numbers) = values.get_mut((half * N + n) * stride..(half * N + n) * stride + TILE) {
                vector.store_slice(numbers);
            }
        }
    }
}

/// Whether vectors can move a block of records without passing the end of its `len` numbers.
#[inline(always)]
fn has_room(len: usize, width: usize, units: usize) -> bool {
    match width {
        1 | 2 | 4 | 8 => len >= (units * width).next_multiple_of(TILE),
        TILE.. => true,
        _ => len >= units * width + TILE,
    }
}

/// The first column of each tile of a record. The last tile may overlap the one before.
#[inline(always)]
fn tiles(width: usize) -> impl Iterator<Item = usize> {
    (0..width.div_ceil(TILE)).map(move |tile| (tile * TILE).min(width.saturating_sub(TILE)))
}

/// Each source with its inputs.
pub(super) fn with_inputs<'a>(sources: &[Source<'a>], mut inputs: &'a [Input]) -> Vec<(Source<'a>, &'a [Input])> {
    let own =
        |source: &Source<'a>| (*source, inputs.split_off(..source.inputs()).expect("the sources match the inputs"));
    sources.iter().map(own).collect()
}

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, sources: &[(Source<'_>, &[Input])], block: Range<usize>, memory: &mut Memory<'_>) {
    for (source, own) in sources {
        let rows = &mut *memory.narrow;
        match (source.values, source.layout) {
            (Words::Narrow(values), Layout::Column { period }) if !own[0].place.is_wide() => {
                let values = &values[if block.start < period { block.start } else { block.start % period }..];
                let (offset, len) = (own[0].place.offset(), block.len() + own[0].len - 1);
                if values.len() < len.next_multiple_of(LANES) {
                    rows[offset..offset + len].copy_from_slice(&values[..len]);
                    continue;
                }
                for start in (0..len.div_ceil(LANES)).map(|row| row * LANES) {
                    Row32::load(simd, values, start).store(rows, offset + start);
                }
            }
            (Words::Narrow(values), Layout::Records { width })
                if has_room(values.len() - block.start * width, width, block.len())
                    && own.iter().all(|input| !input.place.is_wide()) =>
            {
                let values = &values[block.start * width..];
                match width {
                    1 => load_tiles::<S, 1>(simd, values, TILE, own, rows),
                    2 => load_tiles::<S, 2>(simd, values, TILE, own, rows),
                    4 => load_tiles::<S, 4>(simd, values, TILE, own, rows),
                    8 => load_tiles::<S, 8>(simd, values, TILE, own, rows),
                    _ => {
                        for first in tiles(width) {
                            load_tiles::<S, TILE>(simd, &values[first..], width, &own[first..], rows);
                        }
                    }
                }
            }
            _ => load_slowly(source, own, block.clone(), memory),
        }
    }
}

#[inline(always)]
pub(super) fn store<S: Simd>(
    simd: S,
    sinks: &mut [Sink<'_>],
    mut outputs: &[Place],
    block: Range<usize>,
    memory: &Memory<'_>,
) {
    for sink in sinks {
        let width = sink.width;
        let own = outputs.split_off(..width).expect("the sinks match the outputs");
        match &mut sink.values {
            Words::Narrow(values)
                if has_room(values.len() - block.start * width, width, block.len())
                    && own.iter().all(|place| !place.is_wide()) =>
            {
                let values = &mut values[block.start * width..];
                match width {
                    1 => store_tiles::<S, 1>(simd, values, TILE, own, memory.narrow),
                    2 => store_tiles::<S, 2>(simd, values, TILE, own, memory.narrow),
                    4 => store_tiles::<S, 4>(simd, values, TILE, own, memory.narrow),
                    8 => store_tiles::<S, 8>(simd, values, TILE, own, memory.narrow),
                    _ => {
                        // The last record spills into the next block, which may have run already.
                        let beyond = block.len() * width;
                        let kept = values.get(beyond..).and_then(<[i32]>::first_chunk::<TILE>).copied();
                        for first in tiles(width) {
                            store_tiles::<S, TILE>(simd, &mut values[first..], width, &own[first..], memory.narrow);
                        }
                        kept.inspect(|kept| values[beyond..beyond + TILE].copy_from_slice(kept));
                    }
                }
            }
            _ => store_slowly(sink, own, block.clone(), memory),
        }
    }
}
