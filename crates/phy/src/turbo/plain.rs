//! The max-log turbo decoder, written to be read beside its equations.
//!
//! αₖ₊₁(s′) = max αₖ(s) + γₖ(s, s′)
//!
//! βₖ(s) = max γₖ(s, s′) + βₖ₊₁(s′)
//!
//! Lₖ = max_{u = 0} (αₖ + γₖ + βₖ₊₁) − max_{u = 1} (αₖ + γₖ + βₖ₊₁)
//!
//! A block is cut into windows that do not wait for each other. Each recursion starts a little way
//! into the neighbouring window, from the metrics that the last iteration left there. Extrinsic
//! values are scaled by 3/4, which offsets the optimism of the max-log approximation.

use super::codeword_length;
use super::encoder::{STATES, transition};
use super::interleaver::permutation;
use super::metrics::{EXTRINSIC_LIMIT, START, WARM_UP, check_iterations, quantise, tail_metrics, window_count};
use crate::error::{Result, check_length};

type Metrics = [i64; STATES];

/// Decodes 3K + 12 LLRs to K bits. It is the slow form of [`Decoder`](super::Decoder).
pub fn decode_plain(llrs: &[f32], iterations: usize, block: &mut [u8]) -> Result<()> {
    let posterior = posterior(llrs, block.len(), iterations)?;
    for (bit, llr) in block.iter_mut().zip(posterior) {
        *bit = u8::from(llr < 0);
    }
    Ok(())
}

pub(super) fn posterior(llrs: &[f32], size: usize, iterations: usize) -> Result<Vec<i64>> {
    let orders = [(0..size).collect(), permutation(size)?];
    check_iterations(iterations)?;
    check_length("LLRs", llrs, codeword_length(size))?;
    let mut channel = vec![0; llrs.len()];
    quantise(llrs, &mut channel);
    let mut constituents = [0, 1].map(|which| Constituent::new(&channel, size, which));
    let (mut prior, mut posterior) = (vec![0; size], vec![0; size]);
    let limit = i64::from(EXTRINSIC_LIMIT);
    for _ in 0..iterations {
        for (constituent, order) in constituents.iter_mut().zip(&orders) {
            let input: Vec<_> = order.iter().map(|&i| i64::from(channel[3 * i]) + prior[i]).collect();
            for (k, llr) in constituent.decode(&input).into_iter().enumerate() {
                posterior[order[k]] = llr;
                prior[order[k]] = (3 * (llr - input[k]).clamp(-limit, limit) + 2) >> 2;
            }
        }
    }
    Ok(posterior)
}

struct Constituent {
    parity: Vec<i64>,
    end: Metrics,
    /// The metrics before each step, kept from one iteration to the next.
    alpha: Vec<Metrics>,
    beta: Vec<Metrics>,
}

impl Constituent {
    fn new(channel: &[i16], size: usize, which: usize) -> Self {
        Self {
            parity: (0..size).map(|k| channel[3 * k + 1 + which].into()).collect(),
            end: tail_metrics(&channel[3 * size + 6 * which..][..6]).map(i64::from),
            alpha: vec![[0; STATES]; size],
            beta: vec![[0; STATES]; size],
        }
    }

    fn decode(&mut self, input: &[i64]) -> Vec<i64> {
        // Each branch of step k as (state, input, next state, γ).
        let branches = |k: usize| {
            let parity = self.parity[k];
            (0..2 * STATES).map(move |branch| {
                let (state, u) = (branch / 2, branch % 2);
                let (next, z) = transition(state, u);
                (state, u, next, (1 - u as i64) * input[k] + (1 - z as i64) * parity)
            })
        };
        let forward = |alpha: Metrics, k| best(branches(k).map(|(s, _, n, g)| (n, alpha[s] + g)));
        let backward = |beta: Metrics, k| best(branches(k).map(|(s, _, n, g)| (s, g + beta[n])));

        let size = input.len();
        let length = size / window_count(size);
        let (old_alpha, old_beta) = (self.alpha.clone(), self.beta.clone());
        let mut posterior = vec![0; size];
        for start in (0..size).step_by(length) {
            let end = start + length;
            let mut alpha = match start {
                0 => START.map(i64::from),
                _ => (start - WARM_UP..start).fold(old_alpha[start - WARM_UP], forward),
            };
            let mut beta = match size - end {
                0 => self.end,
                _ => (end..end + WARM_UP).rev().fold(old_beta[end + WARM_UP], backward),
            };
            for k in start..end {
                self.alpha[k] = alpha;
                alpha = forward(alpha, k);
            }
            for k in (start..end).rev() {
                let paths = branches(k).map(|(s, u, n, g)| (u, self.alpha[k][s] + g + beta[n]));
                let [zero, one] = best(paths);
                posterior[k] = zero - one;
                beta = backward(beta, k);
                self.beta[k] = beta;
            }
        }
        posterior
    }
}

/// The greatest value for each index.
fn best<const N: usize>(candidates: impl Iterator<Item = (usize, i64)>) -> [i64; N] {
    let mut best = [i64::MIN; N];
    for (index, value) in candidates {
        best[index] = best[index].max(value);
    }
    best
}
