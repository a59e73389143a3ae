//! The Viterbi algorithm as in a textbook, with metrics too wide to overflow.
//!
//! M'(s') = max over the two states s that lead to s' of M(s) + (1 − 2A)·LLR_A + (1 − 2B)·LLR_B

use super::{STATES, outputs};
use crate::error::{Result, check_length};
use crate::soft::quantise;

/// Decodes two LLRs a bit, on any scale, to the likeliest block. [`Viterbi`](super::Viterbi) gives the same bits faster.
pub fn decode_plain(llrs: &[f32], bits: &mut [u8]) -> Result<()> {
    check_length("LLRs", llrs, 2 * bits.len())?;
    let mut soft = vec![0; llrs.len()];
    quantise(llrs, &mut soft);

    let mut metrics = [i64::MIN / 2; STATES];
    metrics[0] = 0;
    let mut survivors = vec![[0u8; STATES]; bits.len()];
    for (pair, survivors) in soft.chunks_exact(2).zip(&mut survivors) {
        let branch = |register: usize| -> i64 {
            let agreement = |(bit, &llr): (u8, &i16)| i64::from(if bit == 0 { llr } else { -llr });
            metrics[register >> 1] + outputs(register).into_iter().zip(pair).map(agreement).sum::<i64>()
        };
        metrics = std::array::from_fn(|state| {
            let register = if branch(state + STATES) > branch(state) { state + STATES } else { state };
            survivors[state] = (register >> 1) as u8;
            branch(register)
        });
    }

    let mut state = 0;
    for (bit, survivors) in bits.iter_mut().zip(&survivors).rev() {
        *bit = state & 1;
        state = survivors[usize::from(state)];
    }
    Ok(())
}
