//! The fast form of [`decode_plain`]: one window in each 16-bit lane.
//!
//! π(t + w·L) ≡ π(t) (mod L) for any window length L that divides K
//!
//! So with step t of every window in one row, the interleaver moves whole rows and shuffles lanes.
//!
//! [`decode_plain`]: super::decode_plain

use fearless_simd::{dispatch, i16x32, prelude::*, u8x64};

use super::encoder::{STATES, transition};
use super::interleaver::permutation;
use super::metrics::{
    EXTRINSIC_LIMIT, MAX_WINDOWS, START, WARM_UP, check_iterations, quantise, tail_metrics, window_count,
};
use super::{Crc, codeword_length};
use crate::error::{Result, check_length};
use crate::simd::{Aligned, InstructionSet};

/// One step of every window.
type Row = Aligned<[i16; MAX_WINDOWS]>;
type StateRows = [Row; STATES];
type Metrics<S> = [<S as Simd>::i16s; STATES];

/// An array with one element for each state, unrolled so that the trellis is known when compiling.
macro_rules! each_state {
    ($state:ident => $value:expr) => { each_state!($state => $value; 0 1 2 3 4 5 6 7) };
    ($state:ident => $value:expr; $($index:literal)*) => {
        [$({ let $state: usize = $index; $value }),*]
    };
}

/// Where a row of the interleaved block lies in the natural one.
#[derive(Clone, Debug)]
struct Route {
    row: usize,
    /// Byte shuffles into interleaved order, and back.
    interleave: [u8; 2 * MAX_WINDOWS],
    deinterleave: [u8; 2 * MAX_WINDOWS],
}

/// A max-log turbo decoder for one block size.
#[derive(Clone, Debug)]
pub struct Decoder {
    set: InstructionSet,
    iterations: usize,
    windows: usize,
    routes: Vec<Route>,
    /// What each bit adds to the CRC's remainder; empty if there is no early stop.
    syndromes: Vec<[u32; MAX_WINDOWS]>,
    channel: Vec<i16>,
    systematic: Vec<Row>,
    posterior: Vec<Row>,
    constituents: [Constituent; 2],
    alpha: Vec<StateRows>,
}

impl Decoder {
    /// A decoder for one of the [`block_sizes`](super::block_sizes). With `stop`, it ends as soon
    /// as a block passes that check.
    pub fn new(size: usize, iterations: usize, stop: Option<Crc>) -> Result<Self> {
        let permutation = permutation(size)?;
        check_iterations(iterations)?;
        let windows = window_count(size);
        let length = size / windows;
        let route = |step: usize| {
            let identity = std::array::from_fn(|byte| byte as u8);
            let (mut interleave, mut deinterleave) = (identity, identity);
            for byte in 0..2 * windows {
                let source = 2 * (permutation[step + byte / 2 * length] / length) + byte % 2;
                interleave[byte] = source as u8;
                deinterleave[source] = byte as u8;
            }
            Route { row: permutation[step] % length, interleave, deinterleave }
        };
        let mut syndromes = Vec::new();
        if let Some(crc) = stop {
            syndromes.resize(length, [0; MAX_WINDOWS]);
            let mut power = 1;
            for k in (0..size).rev() {
                syndromes[k % length][k / length] = power;
                power = crc.shift(power);
            }
        }
        let rows = vec![Row::default(); length];
        let constituent = Constituent {
            input: rows.clone(),
            parity: rows.clone(),
            extrinsic: rows.clone(),
            ..Constituent::default()
        };
        Ok(Self {
            set: InstructionSet::best(),
            iterations,
            windows,
            routes: (0..length).map(route).collect(),
            syndromes,
            channel: vec![0; codeword_length(size)],
            systematic: rows.clone(),
            posterior: rows,
            constituents: [constituent.clone(), constituent],
            alpha: vec![StateRows::default(); length],
        })
    }

    /// Uses `set` in place of the fastest instruction set.
    pub fn with_instruction_set(self, set: InstructionSet) -> Self {
        Self { set, ..self }
    }

    /// Decodes 3K + 12 LLRs, on any scale, to K bits. Returns the number of iterations run.
    pub fn decode(&mut self, llrs: &[f32], block: &mut [u8]) -> Result<usize> {
        check_length("LLRs", llrs, self.channel.len())?;
        check_length("bits", block, self.windows * self.routes.len())?;
        let iterations = dispatch!(self.set.level(), simd => self.iterate(simd, llrs));
        for (lane, window) in block.chunks_exact_mut(self.routes.len()).enumerate() {
            for (bit, row) in window.iter_mut().zip(&self.posterior) {
                *bit = u8::from(row.0[lane] < 0);
            }
        }
        Ok(iterations)
    }

    #[cfg(test)]
    pub(super) fn posterior(&self) -> Vec<i64> {
        let window = |lane| self.posterior.iter().map(move |row: &Row| i64::from(row.0[lane]));
        (0..self.windows).flat_map(window).collect()
    }

    /// Deals the channel's values into lanes, and forgets the last block.
    fn load(&mut self) {
        let (body, tails) = self.channel.split_at(self.channel.len() - 12);
        let [first, second] = &mut self.constituents;
        let windows = body.as_chunks::<3>().0.chunks_exact(self.routes.len());
        for (lane, window) in (0..MAX_WINDOWS).zip(windows) {
            let rows = self.systematic.iter_mut().zip(&mut first.parity).zip(&mut second.parity);
            for (((x, z1), z2), values) in rows.zip(window) {
                [x.0[lane], z1.0[lane], z2.0[lane]] = *values;
            }
        }
        first.input.copy_from_slice(&self.systematic);
        for (constituent, tail) in self.constituents.iter_mut().zip(tails.chunks_exact(6)) {
            constituent.end = tail_metrics(tail);
            (constituent.alpha_seed, constituent.beta_seed) = Default::default();
        }
    }

    #[inline(always)]
    fn iterate<S: Simd>(&mut self, simd: S, llrs: &[f32]) -> usize {
        quantise(llrs, &mut self.channel);
        self.load();
        for iteration in 1..=self.iterations {
            let [first, second] = &mut self.constituents;
            first.decode(simd, self.windows, &mut self.alpha);
            for (route, input) in self.routes.iter().zip(&mut second.input) {
                let prior = attenuate(whole(simd, &first.extrinsic[route.row]));
                let sum = whole(simd, &self.systematic[route.row]) + prior;
                input.0 = *sum.swizzle_dyn(u8x64::load_array_ref(simd, &route.interleave));
            }
            second.decode(simd, self.windows, &mut self.alpha);
            for (route, extrinsic) in self.routes.iter().zip(&second.extrinsic) {
                let shuffle = u8x64::load_array_ref(simd, &route.deinterleave);
                let extrinsic = whole(simd, extrinsic).swizzle_dyn(shuffle);
                let systematic = whole(simd, &self.systematic[route.row]);
                let prior = attenuate(whole(simd, &first.extrinsic[route.row]));
                first.input[route.row].0 = *(systematic + attenuate(extrinsic));
                self.posterior[route.row].0 = *(systematic + prior + extrinsic);
            }
            if !self.syndromes.is_empty() && self.passes_check() {
                return iteration;
            }
        }
        self.iterations
    }

    /// A CRC is linear, so it can be summed without putting the bits back in order.
    #[inline(always)]
    fn passes_check(&self) -> bool {
        let mut sums = [0; MAX_WINDOWS];
        for (row, syndromes) in self.posterior.iter().zip(&self.syndromes) {
            for ((sum, &llr), syndrome) in sums.iter_mut().zip(&row.0).zip(syndromes) {
                *sum ^= syndrome & (i32::from(llr) >> 31) as u32;
            }
        }
        sums.iter().fold(0, |all, sum| all ^ sum) == 0
    }
}

#[derive(Clone, Debug, Default)]
struct Constituent {
    /// Systematic plus a priori values.
    input: Vec<Row>,
    parity: Vec<Row>,
    extrinsic: Vec<Row>,
    end: [i16; STATES],
    /// The last iteration's metrics where the warm-ups start.
    alpha_seed: StateRows,
    beta_seed: StateRows,
}

impl Constituent {
    /// Sweeps as many windows at a time as a register holds, to keep all eight states in registers.
    #[inline(always)]
    fn decode<S: Simd>(&mut self, simd: S, windows: usize, alphas: &mut [StateRows]) {
        let length = alphas.len();
        let (input, parity) = (&self.input[..length], &self.parity[..length]);
        let extrinsic = &mut self.extrinsic[..length];
        let groups = (0..MAX_WINDOWS / S::i16s::LEN).map(|group| group * S::i16s::LEN);
        let groups = groups.take_while(|&lane| lane < windows);

        let (mut starts, mut ends) = (StateRows::default(), StateRows::default());
        for lane in groups.clone() {
            let mut alpha = load_states(simd, &self.alpha_seed, lane);
            let mut beta = load_states(simd, &self.beta_seed, lane);
            for (late, early) in (length - WARM_UP..length).zip((0..WARM_UP).rev()) {
                alpha = forward::<S>(alpha, gamma(simd, &input[late], &parity[late], lane));
                beta = backward::<S>(beta, gamma(simd, &input[early], &parity[early], lane)).0;
            }
            store_states::<S>(alpha, &mut starts, lane);
            store_states::<S>(beta, &mut ends, lane);
        }
        for (state, (start, end)) in starts.iter_mut().zip(&mut ends).enumerate() {
            start.0.copy_within(..MAX_WINDOWS - 1, 1);
            start.0[0] = START[state];
            end.0.copy_within(1.., 0);
            end.0[windows - 1] = self.end[state];
        }

        for lane in groups {
            let mut alpha = load_states(simd, &starts, lane);
            for step in 0..length {
                store_states::<S>(alpha, &mut alphas[step], lane);
                alpha = forward::<S>(alpha, gamma(simd, &input[step], &parity[step], lane));
            }
            let mut beta = load_states(simd, &ends, lane);
            for step in (0..length).rev() {
                let gamma = gamma(simd, &input[step], &parity[step], lane);
                let (earlier, [zero, one]) = backward::<S>(beta, gamma);
                let alpha = load_states(simd, &alphas[step], lane);
                let llr = best_path::<S>(alpha, zero) - best_path::<S>(alpha, one);
                store::<S>(llr - gamma[0][1], &mut extrinsic[step], lane);
                beta = earlier;
                if step == WARM_UP {
                    store_states::<S>(beta, &mut self.beta_seed, lane);
                }
            }
        }
        self.alpha_seed = alphas[length - WARM_UP];
    }
}

/// γ by input bit and parity bit.
type Gamma<S> = [[<S as Simd>::i16s; 2]; 2];

#[inline(always)]
fn gamma<S: Simd>(simd: S, input: &Row, parity: &Row, lane: usize) -> Gamma<S> {
    let (input, parity) = (load(simd, input, lane), load(simd, parity, lane));
    [[input + parity, input], [parity, S::i16s::splat(simd, 0)]]
}

#[inline(always)]
fn forward<S: Simd>(alpha: Metrics<S>, gamma: Gamma<S>) -> Metrics<S> {
    normalise::<S>(each_state!(next => {
        // The two states that lead here differ in the oldest bit, and so in input and parity.
        let state = next / 2;
        let input = usize::from(transition(state, 1).0 == next);
        let parity = transition(state, input).1;
        (alpha[state] + gamma[input][parity]).max(alpha[state + 4] + gamma[1 - input][1 - parity])
    }))
}

/// The metrics one step earlier, and γ + β on the branch that each input takes from each state.
#[inline(always)]
fn backward<S: Simd>(beta: Metrics<S>, gamma: Gamma<S>) -> (Metrics<S>, [Metrics<S>; 2]) {
    let zero = each_state!(s => beta[transition(s, 0).0] + gamma[0][transition(s, 0).1]);
    let one = each_state!(s => beta[transition(s, 1).0] + gamma[1][transition(s, 1).1]);
    (normalise::<S>(each_state!(s => zero[s].max(one[s]))), [zero, one])
}

#[inline(always)]
fn best_path<S: Simd>(alpha: Metrics<S>, onward: Metrics<S>) -> S::i16s {
    let [a, b, c, d, e, f, g, h] = each_state!(s => alpha[s] + onward[s]);
    a.max(b).max(c.max(d)).max(e.max(f).max(g.max(h)))
}

#[inline(always)]
fn normalise<S: Simd>(metrics: Metrics<S>) -> Metrics<S> {
    each_state!(s => metrics[s] - metrics[0])
}

#[inline(always)]
fn attenuate<S: Simd>(extrinsic: i16x32<S>) -> i16x32<S> {
    (extrinsic.max(-EXTRINSIC_LIMIT).min(EXTRINSIC_LIMIT) * 3 + 2) >> 2
}

#[inline(always)]
fn whole<S: Simd>(simd: S, row: &Row) -> i16x32<S> {
    i16x32::load_array_ref(simd, &row.0)
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &Row, lane: usize) -> S::i16s {
    S::i16s::from_slice(simd, &row.0[lane..][..S::i16s::LEN])
}

#[inline(always)]
fn store<S: Simd>(value: S::i16s, row: &mut Row, lane: usize) {
    value.store_slice(&mut row.0[lane..][..S::i16s::LEN]);
}

#[inline(always)]
fn load_states<S: Simd>(simd: S, rows: &StateRows, lane: usize) -> Metrics<S> {
    each_state!(s => load(simd, &rows[s], lane))
}

#[inline(always)]
fn store_states<S: Simd>(metrics: Metrics<S>, rows: &mut StateRows, lane: usize) {
    each_state!(s => store::<S>(metrics[s], &mut rows[s], lane));
}
