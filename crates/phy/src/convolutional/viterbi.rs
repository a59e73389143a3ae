//! The fast form of [`decode_plain`](super::decode_plain): one butterfly in each 16-bit lane.
//!
//! M'(2j) = max(M(j) + γⱼ, M(j + 32) − γⱼ), M'(2j + 1) = max(M(j) − γⱼ, M(j + 32) + γⱼ)
//!
//! Soft bits lie within ±511, so |γ| ≤ 1022. Any state leads to any other in six steps, so metrics lie within
//! 12·1022 of state zero's, which moves by at most 16·1022 before it is taken off again. No sum reaches 2¹⁵.

use fearless_simd::{dispatch, i16x32, prelude::*};

use super::{STATES, outputs};
use crate::error::{Result, check_length};
use crate::simd::InstructionSet;
use crate::soft::quantise;

const BUTTERFLIES: usize = STATES / 2;
/// Steps from one normalisation to the next.
const RUN: usize = 16;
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

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S) {
        let sign_a = i16x32::load_array_ref(simd, &self.signs[0]);
        let sign_b = i16x32::load_array_ref(simd, &self.signs[1]);
        let mut lower = i16x32::from_fn(simd, |state| if state == 0 { 0 } else { UNLIKELY });
        let mut upper = i16x32::splat(simd, UNLIKELY);
        for (pairs, decisions) in self.soft.as_chunks::<2>().0.chunks(RUN).zip(self.decisions.chunks_mut(RUN)) {
            for (&[a, b], decision) in pairs.iter().zip(decisions) {
                let gamma = sign_a * a + sign_b * b;
                let (even, odd) = ([lower + gamma, upper - gamma], [lower - gamma, upper + gamma]);
                decision[0] = even[1].simd_gt(even[0]).to_bitmask() as u32;
                decision[1] = odd[1].simd_gt(odd[0]).to_bitmask() as u32;
                (lower, upper) = even[0].max(even[1]).interleave(odd[0].max(odd[1]));
            }
            let reference = lower[0];
            (lower, upper) = (lower - reference, upper - reference);
        }
    }

    /// Follows the place of a state's decision, which is the state turned right by one bit.
    #[inline(always)]
    fn trace_back(&self, bits: &mut [u8]) {
        let mut place = 0u64;
        for (bit, &[even, odd]) in bits.iter_mut().zip(&self.decisions).rev() {
            *bit = (place >> 5) as u8;
            let decisions = (u64::from(odd) << 32 | u64::from(even)).rotate_left(4);
            place = (decisions.rotate_right(place as u32) & 16) | ((place & 1) << 5 | (place >> 1) & 15);
        }
    }
}
