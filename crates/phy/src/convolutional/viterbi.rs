//! The fast form of [`decode_plain`](super::decode_plain): one butterfly in each 16-bit lane.
//!
//! M'(2j) = max(M(j) + γⱼ, M(j + 32) − γⱼ), M'(2j + 1) = max(M(j) − γⱼ, M(j + 32) + γⱼ)
//!
//! Soft bits lie within ±511, so |γ| ≤ 1022. Any state leads to any other in six steps, so metrics lie within
//! 12·1022 of each other. One of them is taken off all, and they move by at most 16·1022 before the next is. No sum
//! reaches 2¹⁵.
//!
//! Each step waits for the one before, in both directions, which leaves half of a processor idle. So a long block runs as
//! two halves at once. One starts from a guess, made over [`OVERLAP`] steps. The other half then shows whether that was
//! exactly right, and if not, that half runs again. The result is always that of one pass.

use fearless_simd::{dispatch, i16x32, prelude::*};

use super::{STATES, outputs};
use crate::error::{Result, check_length};
use crate::simd::InstructionSet;
use crate::soft::quantise;

const BUTTERFLIES: usize = STATES / 2;
/// Steps from one normalisation to the next.
const RUN: usize = 16;
/// Survivors nearly always merge within so many steps, unless the noise leaves nothing to decode.
const OVERLAP: usize = 10 * RUN;
/// The first metric of every state but zero: more than six steps can make up.
const UNLIKELY: i16 = -16384;

/// A soft-decision Viterbi decoder for blocks of any length. It keeps 12 bytes for each bit of the longest.
#[derive(Clone, Debug)]
pub struct Viterbi {
    set: InstructionSet,
    /// 1 − 2A and 1 − 2B on the branch from j to 2j.
    signs: [[i16; BUTTERFLIES]; 2],
    soft: Vec<i16>,
    /// For each step, which even states and which odd ones came from the upper half.
    decisions: Vec<[u32; 2]>,
}

impl Default for Viterbi {
    fn default() -> Self {
        let signs = [0, 1].map(|output| std::array::from_fn(|j| 1 - 2 * i16::from(outputs(2 * j)[output])));
        Self { set: InstructionSet::best(), signs, soft: Vec::new(), decisions: Vec::new() }
    }
}

impl Viterbi {
    /// Uses `set` in place of the fastest instruction set.
    pub fn with_instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// Decodes two LLRs a bit, on any scale, to the likeliest block that ends in state zero.
    pub fn decode(&mut self, llrs: &[f32], bits: &mut [u8]) -> Result<()> {
        check_length("LLRs", llrs, 2 * bits.len())?;
        self.soft.resize(llrs.len(), 0);
        self.decisions.resize(bits.len(), [0; 2]);
        dispatch!(self.set.level(), simd => {
            quantise(llrs, &mut self.soft);
            self.advance(simd);
            self.trace_back(bits);
        });
        Ok(())
    }

    /// Fills in the decisions.
    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S) {
        let signs = [i16x32::load_array_ref(simd, &self.signs[0]), i16x32::load_array_ref(simd, &self.signs[1])];
        let mut known = Metrics {
            lower: i16x32::from_fn(simd, |state| if state == 0 { 0 } else { UNLIKELY }),
            upper: i16x32::splat(simd, UNLIKELY),
        };
        let pairs = self.soft.as_chunks::<2>().0;
        let mut done = 0;
        if let Some(half) = half_of(pairs.len()) {
            let mut guessed = Metrics { lower: i16x32::splat(simd, 0), upper: i16x32::splat(simd, 0) };
            guessed.advance(signs, &pairs[half - OVERLAP..half], &mut self.decisions[half - OVERLAP..half]);
            let guess = guessed;
            let (first, second) = self.decisions.split_at_mut(half);
            let [first, second] = [first, second].map(|decisions| decisions.as_chunks_mut::<RUN>().0);
            let [early, late] = [&pairs[..half], &pairs[half..]].map(|pairs| pairs.as_chunks::<RUN>().0);
            for ((early, first), (late, second)) in early.iter().zip(first).zip(late.iter().zip(second)) {
                for step in 0..RUN {
                    first[step] = known.step(signs, early[step]);
                    second[step] = guessed.step(signs, late[step]);
                }
                known.normalise();
                guessed.normalise();
            }
            let is_right = *known.lower == *guess.lower && *known.upper == *guess.upper;
            (known, done) = if is_right { (guessed, 2 * half) } else { (known, half) };
        }
        known.advance(signs, &pairs[done..], &mut self.decisions[done..]);
    }

    #[inline(always)]
    fn trace_back(&self, bits: &mut [u8]) {
        let Some(half) = half_of(bits.len()) else {
            follow(0, &self.decisions, bits);
            return;
        };
        let guess = follow(0, &self.decisions[half..][..OVERLAP], &mut bits[half..][..OVERLAP]);
        let mut guessed = guess;
        let mut known = follow(0, &self.decisions[2 * half..], &mut bits[2 * half..]);
        let (first, second) = bits[..2 * half].split_at_mut(half);
        let (early, late) = self.decisions[..2 * half].split_at(half);
        for step in (0..half).rev() {
            guessed = back(guessed, early[step], &mut first[step]);
            known = back(known, late[step], &mut second[step]);
        }
        if known != guess {
            follow(known, early, first);
        }
    }
}

/// The steps of each half, if a block is long enough to gain by two. A few may follow them.
fn half_of(steps: usize) -> Option<usize> {
    (steps >= 4 * OVERLAP).then_some(steps / 2 / RUN * RUN)
}

/// Those of the states 0 to 31, and 32 to 63.
#[derive(Clone, Copy)]
struct Metrics<S: Simd> {
    lower: i16x32<S>,
    upper: i16x32<S>,
}

impl<S: Simd> Metrics<S> {
    #[inline(always)]
    fn step(&mut self, signs: [i16x32<S>; 2], [a, b]: [i16; 2]) -> [u32; 2] {
        let gamma = signs[0] * a + signs[1] * b;
        let even = [self.lower + gamma, self.upper - gamma];
        let odd = [self.lower - gamma, self.upper + gamma];
        (self.lower, self.upper) = even[0].max(even[1]).interleave(odd[0].max(odd[1]));
        [even[1].simd_gt(even[0]).to_bitmask() as u32, odd[1].simd_gt(odd[0]).to_bitmask() as u32]
    }

    #[inline(always)]
    fn normalise(&mut self) {
        // To read one lane would make the compiler keep it apart in every step, which doubles a step's latency.
        let reference = self.lower.reduce_max();
        (self.lower, self.upper) = (self.lower - reference, self.upper - reference);
    }

    #[inline(always)]
    fn advance(&mut self, signs: [i16x32<S>; 2], pairs: &[[i16; 2]], decisions: &mut [[u32; 2]]) {
        for (pairs, decisions) in pairs.chunks(RUN).zip(decisions.chunks_mut(RUN)) {
            for (pair, decision) in pairs.iter().zip(decisions) {
                *decision = self.step(signs, *pair);
            }
            self.normalise();
        }
    }
}

/// One step back from the place of a state's decision, which is the state turned right by one bit.
#[inline(always)]
fn back(place: u64, [even, odd]: [u32; 2], bit: &mut u8) -> u64 {
    *bit = (place >> 5) as u8;
    let decisions = (u64::from(odd) << 32 | u64::from(even)).rotate_left(4);
    (decisions.rotate_right(place as u32) & 16) | ((place & 1) << 5 | (place >> 1) & 15)
}

/// The same from the last of some steps to the first.
#[inline(always)]
fn follow(place: u64, decisions: &[[u32; 2]], bits: &mut [u8]) -> u64 {
    bits.iter_mut().zip(decisions).rev().fold(place, |place, (bit, decisions)| back(place, *decisions, bit))
}
