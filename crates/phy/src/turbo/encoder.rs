//! Two encoders G(D) = [1, (1 + D + D³)/(1 + D² + D³)], the second behind the interleaver, each
//! driven back to state zero by three tail bits. 3GPP TS 36.212 §5.1.3.2.

use super::{codeword_length, interleaver::permutation};
use crate::error::{Result, check_bits, check_length};

pub(super) const STATES: usize = 8;

/// The next state and the parity bit. Bit i of a state is the register's content i + 1 steps ago.
#[inline(always)]
pub(super) const fn transition(state: usize, input: usize) -> (usize, usize) {
    let entering = input ^ feedback(state);
    ((state << 1 | entering) % STATES, (entering ^ state ^ (state >> 2)) & 1)
}

/// As an input, this shifts a zero into the register.
#[inline(always)]
pub(super) const fn feedback(state: usize) -> usize {
    ((state >> 1) ^ (state >> 2)) & 1
}

/// The rate-1/3 turbo encoder for one block size.
#[derive(Clone, Debug)]
pub struct Encoder {
    permutation: Vec<usize>,
}

impl Encoder {
    /// An encoder for one of the [`block_sizes`](super::block_sizes).
    pub fn new(size: usize) -> Result<Self> {
        Ok(Self { permutation: permutation(size)? })
    }

    /// Encodes K bits to 3K + 12.
    pub fn encode(&self, block: &[u8], codeword: &mut [u8]) -> Result<()> {
        check_bits(block, self.permutation.len())?;
        check_length("coded bits", codeword, codeword_length(block.len()))?;
        let (body, tails) = codeword.split_at_mut(3 * block.len());
        let step = |state: &mut usize, input: u8| {
            let (next, parity) = transition(*state, input.into());
            *state = next;
            parity as u8
        };
        let mut states = [0; 2];
        for ((out, &bit), &source) in body.chunks_exact_mut(3).zip(block).zip(&self.permutation) {
            out.copy_from_slice(&[bit, step(&mut states[0], bit), step(&mut states[1], block[source])]);
        }
        for (tail, state) in tails.chunks_exact_mut(6).zip(&mut states) {
            for out in tail.chunks_exact_mut(2) {
                let input = feedback(*state) as u8;
                out.copy_from_slice(&[input, step(state, input)]);
            }
        }
        Ok(())
    }
}
