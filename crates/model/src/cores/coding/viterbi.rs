//! A soft-input Viterbi decoder for blocks of any length.
//!
//! Whenever 2·`depth` bits are undecided, it traces back from state 0 and decides the older half. At the end of a block it
//! decides all the rest. A block with no tail gets K − 1 steps of erasures, after which every survivor passes through the
//! best state.

use ofdmgen_fixed::Format;

use super::{Code, Trellis};
use crate::beatwise::{Context, Machine, checked, format, model_of_machine};
use crate::cores::frame_lengths;
use crate::file::count;
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Model, Preset, Signature, Stream, model};

const KEYS: [Key; 6] = [
    Code::CONSTRAINT_LENGTH,
    Code::POLYNOMIALS,
    ("depth", "the fewest later bits that a bit is decided from: a multiple of 16"),
    ("tail", "whether a block ends with K - 1 zeros, which are then left out"),
    ("bits", "decoded bits in an output beat, the first lowest: 1 or 8"),
    frame_lengths::KEY,
];
const DEPTHS: std::ops::RangeInclusive<usize> = 16..=1024;
/// From a fixed state, paths take about twice as long to merge as the usual five constraint lengths.
const DEPTH_IN_CONSTRAINT_LENGTHS: usize = 9;

/// The model of the core `viterbi`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Viterbi {
    signature: Signature,
    /// The code.
    pub code: Code,
    /// The bits that one traceback decides, and those that it passes first.
    pub depth: usize,
    /// Whether blocks bring their own tails.
    pub has_tail: bool,
    /// In an output beat.
    pub bits: usize,
}

impl Viterbi {
    /// Every depth is a multiple of this.
    pub const DEPTH_STEP: usize = 16;
}

impl CoreModel for Viterbi {
    const NAME: &'static str = "viterbi";
    const SUMMARY: &'static str = "Decodes a convolutional code from soft bits, at a bit a clock";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["llr", "decoded"])?;
        let code = Code::read(&params, &mut formats.warnings)?;
        let constraint_length = code.constraint_length;
        let usual_depth = (DEPTH_IN_CONSTRAINT_LENGTHS * constraint_length).next_power_of_two();
        let depth = params.count("depth", DEPTHS)?.unwrap_or(usual_depth);
        if !depth.is_multiple_of(Self::DEPTH_STEP) {
            let error =
                params.error("depth", format!("`depth` must be a multiple of {}, not {depth}", Self::DEPTH_STEP));
            return Err(error.help(format!("try {}", depth.next_multiple_of(Self::DEPTH_STEP))));
        }
        let has_tail = params.switch("tail")?.unwrap_or(true);
        let bits = params.count("bits", 1..=8)?.unwrap_or(1);
        if ![1, 8].contains(&bits) {
            return Err(params.error("bits", format!("`bits` must be 1 or 8, not {bits}")));
        }
        let fed = || design.feeds.first().map(frame_lengths::of);
        let lengths = frame_lengths::given(&params)?.or_else(fed).unwrap_or_default();
        let tail = if has_tail { code.memory() } else { 0 };
        if lengths.iter().any(|beats| *beats <= tail) {
            return Err(params.error("beats", format!("a block must be longer than its tail of {tail} bits")));
        }

        let llr = formats.input_or(("llr", "ln P(0)/P(1) of a coded bit, on any scale"), format("s4.0"));
        let llr = checked(&formats, llr, true)?;
        let word = Format::new(false, bits as i32, 0).expect("it has 1 or 8 bits");
        let decoded = formats.settled(("decoded", "the bits of a beat"), word, Some(word.range()));

        // Long enough for two tracebacks within a block.
        let typical = 3 * depth + 2 * constraint_length;
        let output_beats = |beats: usize| (beats - tail).div_ceil(bits);
        let input = Stream::real(&vec![llr; code.polynomials.len()], typical, "A beat holds the LLRs of one bit.");
        let output = Stream::real(&[decoded], output_beats(typical), "A beat holds decoded bits, the first lowest.");
        let output_lengths = Vec::from_iter(lengths.iter().copied().map(output_beats));
        let ports = (frame_lengths::applied(input, &lengths), frame_lengths::applied(output, &output_lengths));
        let beats = frame_lengths::value(&lengths);
        let values = [count(constraint_length), code.octal().into(), count(depth), has_tail.into(), count(bits), beats];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, ports)?;
        signature.without_overflow_flag();
        signature.cut_through = Some(CutThrough::after(0));
        signature.ends_short_frames = true;
        Ok(Self { signature, code, depth, has_tail, bits })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name: &str, summary: &str, params: &str| {
            Preset::new(name, summary, Self::NAME, &format!("[params]\n{params}\n[formats]\nllr = \"s4.0\"\n"))
        };
        vec![
            preset("viterbi-k7", "The code of 802.11a and DVB, from 4-bit soft input", "polynomials = \"133, 171\""),
            preset("viterbi-k5", "The same for K = 5", "constraint_length = 5\npolynomials = \"23, 35\""),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!(
            "{}depth = {}\ntail = {}\nbits = {}\nbeats = {}\n",
            Code::random_params(pick),
            [16, 48][pick(2)],
            pick(2) == 0,
            [1, 8][pick(2)],
            ["'any'", "'any'", "9", "[53, 12]"][pick(4)]
        )
    }
}

impl Machine for &Viterbi {
    fn step(&mut self, frame: &[f64], context: &mut Context<'_>) -> Result<(), Error> {
        let width = self.code.polynomials.len();
        let erasures = vec![0.0; if self.has_tail { 0 } else { width * self.code.memory() }];
        let mut trellis = Trellis::new(&self.code);
        let mut bits = Vec::new();
        for mut llrs in [frame, &erasures] {
            while !llrs.is_empty() {
                if trellis.pending() == 2 * self.depth {
                    bits.extend(trellis.decide(self.depth));
                }
                let (now, later) = llrs.split_at(llrs.len().min((2 * self.depth - trellis.pending()) * width));
                trellis.step(now);
                llrs = later;
            }
        }
        bits.extend(trellis.decide(trellis.pending()));
        // A block that is all tail still needs a beat for its tlast.
        bits.resize(bits.len().max(1), 0);
        for beat in bits.chunks(self.bits) {
            context.give(0, &[beat.iter().rev().fold(0.0, |word, bit| 2.0 * word + f64::from(*bit))]);
        }
        context.end_frame(0, 0);
        Ok(())
    }
}

impl Model for Viterbi {
    model_of_machine!(std::convert::identity);

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.code.noisy_block(self.signature.input.beats, seed)
    }
}
