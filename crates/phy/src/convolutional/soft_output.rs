//! Decoders that give an a-posteriori LLR for each coded bit, for receivers that feed decisions back.
//!
//! With γ = ½·Σ (1 − 2·bit)·LLR on a branch, a bit's LLR is the best metric of a path on which it is 0, less the best of
//! one on which it is 1. Max-log BCJR finds both over all paths. SOVA looks only at the likeliest path and at those
//! that lose to it where they merge, so it can overrate a bit, but never changes its sign.
//!
//! Metrics are added and compared, never multiplied, so every instruction set gives the same bits.

use fearless_simd::{dispatch, f32x16, prelude::*};

use super::{STATES, outputs};
use crate::error::{Result, check_length};
use crate::simd::{Aligned, InstructionSet};

const LANES: usize = 16;
/// The metric of a state that no path reaches. A bit that the tail decides gets an LLR of this size.
const UNREACHABLE: f32 = -1e30;
/// How far SOVA follows a losing path. Nearly all merge within five constraint lengths.
const DEPTH: usize = 64;

type Metrics = Aligned<[[f32; LANES]; STATES / LANES]>;

/// How a [`SoftDecoder`] finds its LLRs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SoftAlgorithm {
    /// The forward-backward algorithm, with maxima for sums.
    MaxLogBcjr,
    /// The soft-output Viterbi algorithm, with the update rule of Hagenauer and Hoeher.
    Sova,
}

/// A soft-output decoder for blocks of any length. It keeps 264 bytes for each bit of the longest.
#[derive(Clone, Debug)]
pub struct SoftDecoder {
    algorithm: SoftAlgorithm,
    set: InstructionSet,
    /// A + 2B on the branch of each register.
    labels: [u8; 2 * STATES],
    /// The best metric into each state before each step, against that of state zero.
    forward: Vec<Metrics>,
    posterior: Vec<[f32; 2]>,
}

/// The vectors of one run. Butterfly j joins the states j and j + 32 to 2j and 2j + 1, and a half has 16 of them.
struct Trellis<S: Simd> {
    simd: S,
    /// ½ − A and ½ − B on the branch from j to 2j, for each half.
    signs: [[f32x16<S>; 2]; 2],
}

impl<S: Simd> Trellis<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let signs = [0, 1].map(|half| {
            [0, 1].map(|bit| f32x16::from_fn(simd, |j| 0.5 - f32::from(outputs(2 * (half * LANES + j))[bit])))
        });
        Self { simd, signs }
    }

    /// The metrics at either end of a block.
    #[inline(always)]
    fn in_state_zero(&self) -> [f32x16<S>; 4] {
        let rest = f32x16::splat(self.simd, UNREACHABLE);
        [f32x16::from_fn(self.simd, |state| if state == 0 { 0.0 } else { UNREACHABLE }), rest, rest, rest]
    }

    #[inline(always)]
    fn gamma(&self, half: usize, [a, b]: [f32; 2]) -> f32x16<S> {
        self.signs[half][0] * a + self.signs[half][1] * b
    }

    #[inline(always)]
    fn normalised(metrics: [f32x16<S>; 4]) -> [f32x16<S>; 4] {
        let reference = metrics[0][0];
        [metrics[0] - reference, metrics[1] - reference, metrics[2] - reference, metrics[3] - reference]
    }

    #[inline(always)]
    fn forward(&self, pairs: &[[f32; 2]], stored: &mut [Metrics]) {
        let mut alpha = self.in_state_zero();
        for (pair, stored) in pairs.iter().zip(stored) {
            for (metrics, stored) in alpha.iter().zip(&mut stored.0) {
                metrics.store_array(stored);
            }
            let mut next = alpha;
            for half in 0..2 {
                let (gamma, lower, upper) = (self.gamma(half, *pair), alpha[half], alpha[half + 2]);
                let (even, odd) = ((lower + gamma).max(upper - gamma), (lower - gamma).max(upper + gamma));
                (next[2 * half], next[2 * half + 1]) = even.interleave(odd);
            }
            alpha = Self::normalised(next);
        }
    }

    #[inline(always)]
    fn backward(&self, pairs: &[[f32; 2]], forward: &[Metrics], posterior: &mut [[f32; 2]]) {
        let mut beta = self.in_state_zero();
        for ((pair, alpha), posterior) in pairs.iter().zip(forward).zip(posterior).rev() {
            // For A and for B, the best paths with a 0 and with a 1.
            let (mut earlier, mut best) = (beta, [[f32x16::splat(self.simd, f32::MIN); 2]; 2]);
            for half in 0..2 {
                let (gamma, (even, odd)) = (self.gamma(half, *pair), beta[2 * half].deinterleave(beta[2 * half + 1]));
                earlier[half] = (even + gamma).max(odd - gamma);
                earlier[half + 2] = (even - gamma).max(odd + gamma);
                let lower = f32x16::load_array_ref(self.simd, &alpha.0[half]);
                let upper = f32x16::load_array_ref(self.simd, &alpha.0[half + 2]);
                // The straight branches of a butterfly carry the same two bits, and the crossed ones their complements.
                let straight = (lower + even).max(upper + odd) + gamma;
                let crossed = (lower + odd).max(upper + even) - gamma;
                for (best, signs) in best.iter_mut().zip(self.signs[half]) {
                    let straight_is_zero = signs.simd_gt(0.0);
                    best[0] = best[0].max(straight_is_zero.select(straight, crossed));
                    best[1] = best[1].max(straight_is_zero.select(crossed, straight));
                }
            }
            for (llr, [zero, one]) in posterior.iter_mut().zip(best) {
                *llr = zero.reduce_max() - one.reduce_max();
            }
            beta = Self::normalised(earlier);
        }
    }
}

impl SoftDecoder {
    /// A decoder that uses the fastest instruction set.
    pub fn new(algorithm: SoftAlgorithm) -> Self {
        let labels = std::array::from_fn(|register| outputs(register)[0] + 2 * outputs(register)[1]);
        Self { algorithm, set: InstructionSet::best(), labels, forward: Vec::new(), posterior: Vec::new() }
    }

    /// Uses `set` in place of the fastest instruction set.
    pub fn with_instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// From two finite LLRs a bit, for a block that ends in state zero, to the a-posteriori LLRs of the same coded bits.
    pub fn decode(&mut self, llrs: &[f32]) -> Result<&[f32]> {
        let pairs = llrs.as_chunks().0;
        check_length("LLRs", llrs, 2 * pairs.len())?;
        self.forward.resize(pairs.len(), Metrics::default());
        self.posterior.clear();
        self.posterior.resize(pairs.len(), [-UNREACHABLE; 2]);
        dispatch!(self.set.level(), simd => {
            let trellis = Trellis::new(simd);
            trellis.forward(pairs, &mut self.forward);
            if self.algorithm == SoftAlgorithm::MaxLogBcjr {
                trellis.backward(pairs, &self.forward, &mut self.posterior);
            }
        });
        if self.algorithm == SoftAlgorithm::Sova {
            self.follow_losers(pairs);
        }
        Ok(self.posterior.as_flattened())
    }

    /// The register of the better branch into a state, and by how much it wins.
    fn survivor(&self, pairs: &[[f32; 2]], step: usize, state: usize) -> (usize, f32) {
        let (metrics, label, [a, b]) = (self.forward[step].0.as_flattened(), self.labels[state], pairs[step]);
        let gamma = (0.5 - f32::from(label & 1)) * a + (0.5 - f32::from(label >> 1)) * b;
        let margin = (metrics[state / 2] + gamma) - (metrics[(state + STATES) / 2] - gamma);
        (if margin < 0.0 { state + STATES } else { state }, margin.abs())
    }

    /// Each bit in which a loser differs from the likeliest path is at most as reliable as the margin by which it lost.
    fn follow_losers(&mut self, pairs: &[[f32; 2]]) {
        let (mut path, mut state) = (vec![(0, 0.0); pairs.len()], 0);
        for step in (0..pairs.len()).rev() {
            path[step] = self.survivor(pairs, step, state);
            state = path[step].0 / 2;
        }
        for (merge, &(winner, margin)) in path.iter().enumerate() {
            let mut loser = winner ^ STATES;
            for step in (merge.saturating_sub(DEPTH)..=merge).rev() {
                let differs = self.labels[loser] ^ self.labels[path[step].0];
                for (bit, reliability) in self.posterior[step].iter_mut().enumerate() {
                    *reliability = if differs >> bit & 1 == 1 { reliability.min(margin) } else { *reliability };
                }
                if step == 0 || loser / 2 == path[step].0 / 2 {
                    break;
                }
                loser = self.survivor(pairs, step - 1, loser / 2).0;
            }
        }
        for (llrs, (register, _)) in self.posterior.iter_mut().zip(path) {
            for (llr, bit) in llrs.iter_mut().zip(outputs(register)) {
                *llr *= 1.0 - 2.0 * f32::from(bit);
            }
        }
    }
}
