//! A convolutional code of rate 1/n, and the Viterbi algorithm on it.
//!
//! A state holds the last K − 1 bits, the newest lowest. A *register* is a state with the bit before those on top of it,
//! so it names a branch: from the state `register >> 1` to the state in its low bits. A branch costs the LLRs of its
//! coded ones, and the cheaper of the two branches into a state survives. That decision is the bit of K − 1 steps ago.

use fearless_simd::{dispatch, f64x8, prelude::*};
use ofdmgen_fixed::InstructionSet;

/// The butterflies in a vector.
const LANES: usize = 8;
/// Those of K = 9.
const MOST_STATES: usize = 256;

/// The generators of a code.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Code {
    /// K.
    pub constraint_length: usize,
    /// As they are usually written: the highest of their K bits weighs the newest input.
    pub polynomials: Vec<usize>,
}

impl Code {
    /// That of IEEE 802.11a.
    pub fn wifi() -> Self {
        Self { constraint_length: 7, polynomials: vec![0o133, 0o171] }
    }

    /// The bits of a state, and of a tail.
    pub fn memory(&self) -> usize {
        self.constraint_length - 1
    }

    /// 2^(K − 1).
    pub fn states(&self) -> usize {
        1 << self.memory()
    }

    /// The coded bits of a branch, the first lowest.
    pub fn label(&self, register: usize) -> usize {
        let newest_highest = register.reverse_bits() >> (usize::BITS as usize - self.constraint_length);
        let parity = |polynomial: &usize| (polynomial & newest_highest).count_ones() as usize & 1;
        self.polynomials.iter().rev().fold(0, |label, polynomial| label << 1 | parity(polynomial))
    }

    /// The coded bits that change with one input bit. Changing the oldest bit of a register turns the best path through
    /// one branch into a path through its rival, so their costs differ by at most this many LLRs.
    pub fn weight(&self) -> usize {
        self.polynomials.iter().map(|polynomial| polynomial.count_ones() as usize).sum()
    }

    /// Whether a few wrong coded bits can make endless wrong decisions: the polynomials share a factor that is no delay.
    pub(crate) fn is_catastrophic(&self) -> bool {
        let common = |mut a: usize, mut b: usize| {
            while b != 0 {
                a = if a.leading_zeros() > b.leading_zeros() { std::mem::replace(&mut b, a) } else { a };
                a ^= b.checked_ilog2().map_or(0, |degree| b << (a.ilog2() - degree));
            }
            a
        };
        self.polynomials.iter().copied().reduce(common).is_some_and(|factor| !factor.is_power_of_two())
    }
}

/// The survivors of a block that starts in state 0.
///
/// Butterfly j leads from the states j and j + `half` to 2j and 2j + 1. Each lane of a vector has one. A code with fewer
/// butterflies than lanes fills the rest with states that nothing reads.
pub(crate) struct Trellis {
    memory: usize,
    /// The LLRs of a step.
    width: usize,
    /// For each vector and each LLR: 1 where that counts on the branches into 2j and 2j + 1 from below, and from above.
    coded_bits: Vec<[[f64; LANES]; 4]>,
    costs: Vec<f64>,
    next_costs: Vec<f64>,
    steps: usize,
    /// For each bit that is not yet decided, a bit for each state: the even ones, and then the odd ones.
    decisions: Vec<u64>,
}

impl Trellis {
    pub(crate) fn new(code: &Code) -> Self {
        let states = code.states();
        assert!(states <= MOST_STATES, "no core takes so long a code");
        let width = code.polynomials.len();
        let coded_bit = |first: usize, place: usize| {
            [0, 1, states, states + 1].map(|offset| {
                std::array::from_fn(|lane| {
                    (code.label((2 * (first + lane) + offset) % (2 * states)) >> place & 1) as f64
                })
            })
        };
        let vectors = (0..states / 2).step_by(LANES);
        let coded_bits = vectors.flat_map(|first| (0..width).map(move |place| coded_bit(first, place))).collect();
        let costs = vec![0.0; states.max(2 * LANES)];
        Self {
            memory: code.memory(),
            width,
            coded_bits,
            next_costs: costs.clone(),
            costs,
            steps: 0,
            decisions: Vec::new(),
        }
    }

    /// Those of one step's decisions.
    fn words(&self) -> usize {
        self.costs.len().div_ceil(u64::BITS as usize)
    }

    /// The bits that are not yet decided.
    pub(crate) fn pending(&self) -> usize {
        self.decisions.len() / self.words()
    }

    /// Takes the LLRs of one bit, or of several in turn.
    pub(crate) fn step(&mut self, llrs: &[f64]) {
        dispatch!(InstructionSet::best().level(), simd => for llrs in llrs.chunks_exact(self.width) {
            self.step_once(simd, llrs);
        });
    }

    #[inline(always)]
    fn step_once<S: Simd>(&mut self, simd: S, llrs: &[f64]) {
        // The bits before the block are zeros, so its first decisions are no choice.
        let is_free = self.steps >= self.memory;
        let half = 1 << (self.memory - 1);
        let odd_place = self.costs.len() / 2;
        let mut decisions = [0; MOST_STATES / u64::BITS as usize];
        for (vector, next) in self.next_costs.chunks_exact_mut(2 * LANES).enumerate() {
            let first = vector * LANES;
            let mut sums = [f64x8::splat(simd, 0.0); 4];
            for (coded_bits, llr) in self.coded_bits[vector * self.width..].iter().zip(llrs) {
                for (sum, coded_bits) in sums.iter_mut().zip(coded_bits) {
                    *sum += f64x8::load_array_ref(simd, coded_bits) * *llr;
                }
            }
            let below = f64x8::from_slice(simd, &self.costs[first..first + LANES]);
            let above = f64x8::from_slice(simd, &self.costs[half + first..half + first + LANES]);
            let mut survivors = [below + sums[0], below + sums[1]];
            for parity in 0..if is_free { 2 } else { 0 } {
                let rival = above + sums[2 + parity];
                let wins = rival.simd_lt(survivors[parity]);
                survivors[parity] = wins.select(rival, survivors[parity]);
                let place = parity * odd_place + first;
                decisions[place / 64] |= wins.to_bitmask() << (place % 64);
            }
            let (low, high) = survivors[0].interleave(survivors[1]);
            low.store_slice(&mut next[..LANES]);
            high.store_slice(&mut next[LANES..]);
        }
        for word in decisions.into_iter().take(if is_free { self.words() } else { 0 }) {
            self.decisions.push(word);
        }
        std::mem::swap(&mut self.costs, &mut self.next_costs);
        self.steps += 1;
    }

    /// Decides the oldest `count` bits, by the path that ends in state 0.
    pub(crate) fn decide(&mut self, count: usize) -> Vec<u8> {
        let odd_place = self.costs.len() / 2;
        let mut bits = vec![0; self.pending()];
        let mut state = 0usize;
        for (bit, words) in bits.iter_mut().zip(self.decisions.chunks_exact(self.words())).rev() {
            let place = ((state & 1).wrapping_neg() & odd_place) | state >> 1;
            // With one word, the processor can load it before it knows the state.
            let word = if let [word] = words { *word } else { words[place / 64] };
            *bit = (word >> (place % 64) & 1) as u8;
            state = usize::from(*bit) << (self.memory - 1) | state >> 1;
        }
        self.decisions.drain(..count * self.words());
        bits.truncate(count);
        bits
    }
}
