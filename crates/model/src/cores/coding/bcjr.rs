//! A soft-output decoder: the algorithm of Bahl, Cocke, Jelinek and Raviv with minima for sums, in sliding windows.
//!
//! A bit's LLR is the cost of the best path on which it is 1, less that of the best on which it is 0. The best path
//! through a branch costs what leads to it, and what follows it. The first part comes from one pass over the block. The
//! second comes from a pass back over each window of `depth` steps, which first learns its costs on the next window.
//!
//! Before a block and after it, the decoder sees coded zeros with the largest LLR that its input holds.

use ofdmgen_fixed::{Fixed, Range};

use super::Code;
use crate::beatwise::{Context, Machine, checked, format, model_of_machine};
use crate::cores::cyclic_prefix::fft::read_power_of_two;
use crate::cores::frame_lengths;
use crate::file::count;
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Model, Preset, Signal, Signature, Stream, model};

const KEYS: [Key; 5] = [
    Code::CONSTRAINT_LENGTH,
    Code::POLYNOMIALS,
    Bcjr::DEPTH,
    ("limit", "the largest magnitude of a result; reaching it is no overflow"),
    frame_lengths::KEY,
];
/// With no state to start from, costs take about this long to settle.
const DEPTH_IN_CONSTRAINT_LENGTHS: usize = 6;
/// Beyond this an LLR is as good as certain.
const USUAL_LIMIT: usize = 7;

/// The model of the core `bcjr`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Bcjr {
    signature: Signature,
    /// The code.
    pub code: Code,
    /// The steps of a window.
    pub depth: usize,
    /// The largest magnitude of a result.
    pub limit: usize,
    /// The input.
    pub llr: Signal,
    /// The output.
    pub posterior: Signal,
}

impl Code {
    /// The code whose trellis is this one's, walked backwards. Its states have their bits in the other order.
    pub fn reversed(&self) -> Self {
        let reversed = |polynomial: &usize| mirrored(*polynomial, self.constraint_length);
        Self { constraint_length: self.constraint_length, polynomials: self.polynomials.iter().map(reversed).collect() }
    }

    /// The state of the [reversed](Self::reversed) code in which a branch ends.
    pub fn state_after(&self, register: usize) -> usize {
        mirrored(register % self.states(), self.memory())
    }

    /// For each state, the fewest coded ones on a path to it from state 0.
    pub fn weights_from_zero(&self) -> Vec<usize> {
        let ones = vec![1.0; self.polynomials.len()];
        let mut costs = Costs::new(self);
        costs.states[1..].fill(f64::INFINITY);
        // A lightest path passes no state twice.
        (0..self.states()).for_each(|_| costs.step(&ones));
        costs.states.iter().map(|weight| *weight as usize).collect()
    }

    /// The most LLRs by which the best paths through any two branches of a step can differ.
    ///
    /// Adding the lightest codeword through one branch to the best path through another gives a path through their sum.
    pub fn spread(&self) -> usize {
        let (before, after) = (self.weights_from_zero(), self.reversed().weights_from_zero());
        let through = |register: usize| {
            before[register >> 1] + self.label(register).count_ones() as usize + after[self.state_after(register)]
        };
        (0..2 * self.states()).map(through).fold(0, usize::max)
    }
}

fn mirrored(bits: usize, width: usize) -> usize {
    bits.reverse_bits() >> (usize::BITS as usize - width)
}

/// The costs of the best paths so far: into each state, and through each branch of the last step.
struct Costs {
    labels: Vec<u8>,
    states: Vec<f64>,
    branches: Vec<f64>,
}

impl Costs {
    fn new(code: &Code) -> Self {
        let labels = Vec::from_iter((0..2 * code.states()).map(|register| code.label(register) as u8));
        Self { states: vec![0.0; code.states()], branches: vec![0.0; labels.len()], labels }
    }

    fn step(&mut self, llrs: &[f64]) {
        let cost = |label: usize| (0..).zip(llrs).filter(|(bit, _)| label >> bit & 1 == 1).map(|(_, llr)| llr).sum();
        let label_costs: [f64; 8] = std::array::from_fn(cost);
        let pairs = self.branches.as_chunks_mut::<2>().0.iter_mut().zip(self.labels.as_chunks::<2>().0);
        for ((branches, labels), state) in pairs.zip(&self.states) {
            *branches = labels.map(|label| state + label_costs[usize::from(label & 7)]);
        }
        let (zeros, ones) = self.branches.split_at(self.states.len());
        for (state, (zero, one)) in self.states.iter_mut().zip(zeros.iter().zip(ones)) {
            *state = lesser(*zero, *one);
        }
    }
}

/// Unlike `f64::min` it spends nothing on NaN.
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

impl Bcjr {
    pub(crate) const DEPTH: Key = ("depth", "the fewest later steps that a result is found from: a power of two");

    /// The bits of a branch in the order of the output, the first lowest: the coded ones, and then the encoder's input.
    pub fn bits_of(&self, register: usize) -> usize {
        self.code.label(register) | (register & 1) << self.code.polynomials.len()
    }

    /// The LLR of the zeros around a block.
    pub fn certainty(&self) -> Fixed {
        self.llr.format().range().max()
    }
}

impl CoreModel for Bcjr {
    const NAME: &'static str = "bcjr";
    const SUMMARY: &'static str = "Decodes a convolutional code to soft bits, for receivers that iterate";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["llr", "posterior"])?;
        let code = Code::read(&params, &mut formats.warnings)?;
        let usual_depth = (DEPTH_IN_CONSTRAINT_LENGTHS * code.constraint_length).next_power_of_two();
        let depth = read_power_of_two(&params, "depth", 4..=256)?.unwrap_or(usual_depth);
        let limit = params.count("limit", 1..=1 << 16)?.unwrap_or(USUAL_LIMIT);
        let fed = || design.feeds.first().map(frame_lengths::of);
        let lengths = frame_lengths::given(&params)?.or_else(fed).unwrap_or_default();

        let llr = formats.input_or(("llr", "ln P(0)/P(1) of a coded bit, as received"), format("s4.2"));
        let llr = checked(&formats, llr, true)?;
        let most = Fixed::new((limit as i128) << llr.format().frac_bits(), llr.format().frac_bits());
        let posterior = formats.computed(("posterior", "the same, given the whole block"), Range::new(-most, most))?;
        let posterior = checked(&formats, posterior, true)?;

        let coded = code.polynomials.len();
        // Long enough to pass from one window to the next on both backward recursions.
        let typical = 2 * depth + code.constraint_length;
        let input = Stream::real(&vec![llr; coded], typical, "A beat holds the LLRs of one step.");
        let layout = "A beat holds the LLRs of a step's coded bits, and then that of the bit that was encoded.";
        let output = Stream::real(&vec![posterior; coded + 1], typical, layout);
        let ports = (frame_lengths::applied(input, &lengths), frame_lengths::applied(output, &lengths));
        let beats = frame_lengths::value(&lengths);
        let values = [count(code.constraint_length), code.octal().into(), count(depth), count(limit), beats];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.cut_through = Some(CutThrough::after(0));
        signature.ends_short_frames = true;
        signature.without_overflow_flag();
        Ok(Self { signature, code, depth, limit, llr, posterior })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\npolynomials = \"133, 171\"\n[formats]\nllr = \"s4.1\"\n";
        vec![Preset::new("bcjr-k7", "The code of 802.11a and DVB, from 5-bit soft input", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (code, beats) = (Code::random_params(pick), ["'any'", "'any'", "9", "[21, 3]"][pick(4)]);
        format!("{code}depth = {}\nlimit = {}\nbeats = {beats}\n", [4, 8][pick(2)], [1, 7, 1000][pick(3)])
    }
}

impl Machine for &Bcjr {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        let (code, coded) = (&self.code, self.code.polynomials.len());
        let (certainty, limit) = (self.certainty().to_f64(), self.limit as f64);
        let zeros = vec![certainty; coded];
        let llrs_at = |step: usize| frame.get(step * coded..(step + 1) * coded).unwrap_or(&zeros);
        let branch = |register| (self.bits_of(register), code.state_after(register));
        let branches = Vec::from_iter((0..2 * code.states()).map(branch));

        let (mut forward, mut backward) = (Costs::new(code), Costs::new(&code.reversed()));
        forward.states = code.weights_from_zero().iter().map(|weight| *weight as f64 * certainty).collect();
        let mut window = vec![backward.states.clone(); self.depth];
        for step in 0..frame.len() / coded {
            if step % self.depth == 0 {
                backward.states.fill(0.0);
                (self.depth..2 * self.depth).rev().for_each(|later| backward.step(llrs_at(step + later)));
                for (later, following) in window.iter_mut().enumerate().rev() {
                    following.clone_from(&backward.states);
                    backward.step(llrs_at(step + later));
                }
            }
            forward.step(llrs_at(step));
            let following = &window[step % self.depth];
            let mut best = [f64::INFINITY; 16];
            for (leading, (bits, state)) in forward.branches.iter().zip(&branches) {
                best[*bits] = lesser(best[*bits], leading + following[*state]);
            }
            for place in 0..=coded {
                let [zero, one] = [0, 1].map(|value| {
                    let chosen = (0..2 << coded).filter(|bits| bits >> place & 1 == value);
                    chosen.map(|bits| best[bits]).fold(f64::INFINITY, lesser)
                });
                let posterior = context.take(&self.posterior, (one - zero).clamp(-limit, limit));
                context.give(0, &[posterior]);
            }
        }
        context.end_frame(0, 0);
        Ok(())
    }
}

impl Model for Bcjr {
    model_of_machine!(std::convert::identity);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.code.noisy_block(self.signature.input.beats, seed)
    }
}
