//! The Gold sequence of LTE and NR: 3GPP TS 36.211, 7.2, and TS 38.211, 5.2.1.
//!
//! c(n) = x₁(n + 1600) ⊕ x₂(n + 1600), where x₁ starts from 1 and x₂ from the seed, c_init.

/// The bits of each register. Bit i of a state is x(n + i).
pub const GOLD_BITS: u32 = 31;
/// For x₁ and x₂, the bits of the state that sum to x(n + 31).
pub const GOLD_TAPS: [u32; 2] = [0b1001, 0b1111];
/// N_C, the bits that are skipped.
const WARM_UP: usize = 1600;

fn step(state: u32, taps: u32) -> u32 {
    state >> 1 | ((state & taps).count_ones() % 2) << (GOLD_BITS - 1)
}

/// The states of x₁ and x₂ that give c(`n`). That of x₂ is linear in the seed.
pub fn gold_states(seed: u32, n: usize) -> [u32; 2] {
    let advanced = |state, taps| (0..WARM_UP + n).fold(state, |state, _| step(state, taps));
    [advanced(1, GOLD_TAPS[0]), advanced(seed, GOLD_TAPS[1])]
}

/// For each pilot m from `first` on, its quarter turns from (1 + j)/√2. It is (1 − 2c(2m) + j − 2j·c(2m + 1))/√2.
pub(crate) fn gold_turns(seed: u32, first: usize) -> impl Iterator<Item = usize> {
    let two_steps = |states: &[u32; 2]| Some([0, 1].map(|x| step(step(states[x], GOLD_TAPS[x]), GOLD_TAPS[x])));
    let states = std::iter::successors(Some(gold_states(seed, 2 * first)), two_steps);
    states.map(|[x1, x2]| [0, 1, 3, 2][((x1 ^ x2) & 3) as usize])
}
