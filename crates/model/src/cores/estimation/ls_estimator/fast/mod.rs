//! The fast path of the estimator: the same bits and overflow counts, with an unknown in each SIMD lane.

mod direct;
mod folded;
mod quiet;
mod reference;

use fearless_simd::{dispatch, prelude::*};
use ofdmgen_fixed::InstructionSet;
use ofdmgen_fixed::lanes::{Lane, Vector};

use self::direct::FastDirect;
use self::folded::FastFolded;
pub(super) use self::reference::Weights;
use super::{Architecture, LsEstimator};
use crate::{Error, Monitor, Stream};

/// Unknowns in a group: as many as the widest vector has 16-bit lanes.
const GROUP: usize = 32;

/// A value for each unknown of a group. It starts on a cache line, so that no load straddles two.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
struct Row<T>([T; GROUP]);

impl<T: Lane> Row<T> {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, first: usize) -> Vector<T, S> {
        SimdBase::from_slice(simd, &self.0[first..first + Vector::<T, S>::LEN])
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, first: usize, vector: Vector<T, S>) {
        vector.store_slice(&mut self.0[first..first + Vector::<T, S>::LEN]);
    }
}

/// `N` rows for each step of each group, in the narrowest lanes that the arithmetic allows.
#[derive(Debug, Clone)]
enum Rows<const N: usize> {
    I16(Vec<[Row<i16>; N]>),
    I32(Vec<[Row<i32>; N]>),
    I64(Vec<[Row<i64>; N]>),
}

/// The low bits of each entry.
fn truncated<T: Lane, const N: usize>(rows: &[[Row<i64>; N]]) -> Vec<[Row<T>; N]> {
    rows.iter().map(|rows| rows.each_ref().map(|row| Row(row.0.map(T::truncate)))).collect()
}

impl<const N: usize> Rows<N> {
    fn new(rows: Vec<[Row<i64>; N]>, bits: u32) -> Self {
        match bits {
            ..=16 => Self::I16(truncated(&rows)),
            17..=32 => Self::I32(truncated(&rows)),
            _ => Self::I64(rows),
        }
    }

    fn bits(&self) -> u32 {
        match self {
            Self::I16(_) => 16,
            Self::I32(_) => 32,
            Self::I64(_) => 64,
        }
    }
}

/// z · jⁿ.
#[inline(always)]
fn turn([re, im]: [i64; 2], n: usize) -> [i64; 2] {
    [[re, im], [-im, re], [-re, -im], [im, -re]][n % 4]
}

fn entry(raw: &[i64], index: usize) -> [i64; 2] {
    [raw[2 * index], raw[2 * index + 1]]
}

#[derive(Debug, Clone)]
pub(super) enum FastPath {
    Direct(Box<FastDirect>),
    Folded(Box<FastFolded>),
}

impl FastPath {
    pub(super) fn run(
        &self,
        set: InstructionSet,
        input: &Stream,
        frame: &[i128],
        monitor: &mut Monitor,
    ) -> Result<Vec<i128>, Error> {
        let frame = dispatch!(set.level(), _ => input.narrow(frame))?;
        Ok(match self {
            Self::Direct(direct) => direct.run(set, &frame, monitor),
            Self::Folded(folded) => folded.run(set, &frame, monitor),
        })
    }
}

impl LsEstimator {
    /// The same model on another instruction set than the best. No result changes.
    #[must_use]
    pub fn with_instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// The lane width that holds every input's arithmetic, or `None` if the plain model runs.
    pub fn lane_bits(&self) -> Option<u32> {
        self.fast_path().map(|fast_path| match fast_path {
            FastPath::Direct(direct) => direct.coefficients.bits(),
            FastPath::Folded(folded) => folded.twiddles.bits(),
        })
    }

    /// Whether small samples take narrower lanes than [`Self::lane_bits`], for tests to see that they reach that path.
    #[doc(hidden)]
    pub fn has_quiet_path(&self) -> bool {
        matches!(self.fast_path(), Some(FastPath::Direct(direct)) if direct.quiet.is_some())
    }

    pub(super) fn fast_path(&self) -> Option<&FastPath> {
        let build = || match &self.architecture {
            Architecture::Direct(direct) => FastDirect::new(self, direct).map(Box::new).map(FastPath::Direct),
            Architecture::Folded(folded) if folded.thirds.is_some() => None,
            Architecture::Folded(folded) => FastFolded::new(self, folded).map(Box::new).map(FastPath::Folded),
        };
        self.fast_path.get_or_init(build).as_ref()
    }
}
