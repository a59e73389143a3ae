//! A convolutional code of rate 1/n, and the Viterbi algorithm on it.
//!
//! A state holds the last K − 1 bits, the newest lowest. A *register* is a state with the bit before those on top of it,
//! so it names a branch: from the state `register >> 1` to the state in its low bits. A branch costs the LLRs of its
//! coded ones, and the cheaper of the two branches into a state survives. That decision is the bit of K − 1 steps ago.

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
pub(crate) struct Trellis {
    memory: usize,
    labels: Vec<u8>,
    costs: Vec<f64>,
    next_costs: Vec<f64>,
    steps: usize,
    /// For each bit that is not yet decided, the decision of each state.
    decisions: Vec<u8>,
}

impl Trellis {
    pub(crate) fn new(code: &Code) -> Self {
        let labels = (0..2 * code.states()).map(|register| code.label(register) as u8).collect();
        let costs = vec![0.0; code.states()];
        Self { memory: code.memory(), labels, next_costs: costs.clone(), costs, steps: 0, decisions: Vec::new() }
    }

    /// The bits that are not yet decided.
    pub(crate) fn pending(&self) -> usize {
        self.decisions.len() / self.costs.len()
    }

    pub(crate) fn step(&mut self, llrs: &[f64]) {
        let cost = |label: usize| (0..).zip(llrs).filter(|(bit, _)| label >> bit & 1 == 1).map(|(_, llr)| llr).sum();
        let branches: [f64; 8] = std::array::from_fn(cost);
        let states = self.costs.len();
        // The bits before the block are zeros, so its first decisions are no choice.
        let is_free = self.steps >= self.memory;
        let first = self.decisions.len();
        self.decisions.resize(first + states, 0);
        for (state, (cost, decision)) in self.next_costs.iter_mut().zip(&mut self.decisions[first..]).enumerate() {
            let [zero, one] = [state, state + states]
                .map(|register| self.costs[register >> 1] + branches[usize::from(self.labels[register] & 7)]);
            *decision = u8::from(is_free && one < zero);
            *cost = if *decision == 1 { one } else { zero };
        }
        self.decisions.truncate(if is_free { first + states } else { first });
        std::mem::swap(&mut self.costs, &mut self.next_costs);
        self.steps += 1;
    }

    /// Decides the oldest `count` bits, by the path that ends in state 0.
    pub(crate) fn decide(&mut self, count: usize) -> Vec<u8> {
        let states = self.costs.len();
        let mut bits = vec![0; self.pending()];
        let mut state = 0;
        for (bit, decisions) in bits.iter_mut().zip(self.decisions.chunks(states)).rev() {
            *bit = decisions[state];
            state = (usize::from(*bit) << self.memory | state) >> 1;
        }
        self.decisions.drain(..count * states);
        bits.truncate(count);
        bits
    }
}
