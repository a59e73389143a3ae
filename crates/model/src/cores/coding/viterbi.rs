//! A soft-input Viterbi decoder for blocks of any length.
//!
//! Whenever 2·`depth` bits are undecided, it traces back from state 0 and decides the older half. At the end of a block it
//! decides all the rest. A block with no tail gets K − 1 steps of erasures, after which every survivor passes through the
//! best state.

use ofdmgen_fixed::Format;

use super::{Code, Trellis};
use crate::beatwise::{Context, Machine, checked, format, model_of_machine};
use crate::cores::frame_lengths;
use crate::file::{Section, count};
use crate::signature::Key;
use crate::{CoreModel, CutThrough, Design, Error, Model, Preset, Signature, Stream, model, stimulus};

const KEYS: [Key; 6] = [
    ("constraint_length", "K: 3 to 9"),
    ("polynomials", "two or three, in octal; the highest of their K bits weighs the newest input"),
    ("depth", "the fewest later bits that a bit is decided from: a multiple of 16"),
    ("tail", "whether a block ends with K - 1 zeros, which are then left out"),
    ("bits", "decoded bits in an output beat, the first lowest: 1 or 8"),
    frame_lengths::KEY,
];
/// For K from 3 up, a code of rate 1/2 with the greatest free distance, as Odenwalder found them.
const USUAL_POLYNOMIALS: [[usize; 2]; 7] =
    [[0o7, 0o5], [0o17, 0o15], [0o23, 0o35], [0o53, 0o75], [0o133, 0o171], [0o247, 0o371], [0o561, 0o753]];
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

fn read_polynomials(params: &Section<'_>, constraint_length: usize) -> Result<Vec<usize>, Error> {
    let refuse = |cause: String| params.error("polynomials", cause).help("write them in octal, as in \"133, 171\"");
    let octal = |text: &str| {
        let digits = text.trim().trim_start_matches("0o");
        usize::from_str_radix(digits, 8).map_err(|_| refuse(format!("`{}` is no octal number", text.trim())))
    };
    let entry = |value: &toml::Value| match value {
        toml::Value::String(text) => octal(text),
        toml::Value::Integer(number) if *number >= 0 => Ok(*number as usize),
        other => Err(refuse(format!("{other} is no polynomial"))),
    };
    let polynomials: Vec<usize> = match params.value("polynomials") {
        None => return Ok(USUAL_POLYNOMIALS[constraint_length - 3].to_vec()),
        Some(toml::Value::String(text)) => {
            text.split([',', ' ']).filter(|word| !word.is_empty()).map(octal).collect::<Result<_, _>>()?
        }
        Some(toml::Value::Array(values)) => values.iter().map(entry).collect::<Result<_, _>>()?,
        Some(other) => vec![entry(other)?],
    };
    if !(2..=3).contains(&polynomials.len()) {
        return Err(refuse(format!("a code has two or three polynomials, not {}", polynomials.len())));
    }
    match polynomials.iter().find(|polynomial| !(1..1 << constraint_length).contains(*polynomial)) {
        Some(0) => Err(refuse("a polynomial cannot be 0".to_owned())),
        Some(long) => Err(refuse(format!(
            "the polynomial {long:o} in octal has {} bits, but `constraint_length` is {constraint_length}",
            long.ilog2() + 1
        ))),
        None => Ok(polynomials),
    }
}

impl CoreModel for Viterbi {
    const NAME: &'static str = "viterbi";
    const SUMMARY: &'static str = "Decodes a convolutional code from soft bits, at a bit a clock";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["llr", "decoded"])?;
        let constraint_length = params.count("constraint_length", 3..=9)?.unwrap_or(7);
        let code = Code { constraint_length, polynomials: read_polynomials(&params, constraint_length)? };
        if code.is_catastrophic() {
            formats.warnings.push("the polynomials share a factor, so a few errors can spoil a whole block".to_owned());
        }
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
        let octal = Vec::from_iter(code.polynomials.iter().map(|polynomial| format!("{polynomial:o}"))).join(", ");
        let beats = frame_lengths::value(&lengths);
        let values = [count(constraint_length), octal.into(), count(depth), has_tail.into(), count(bits), beats];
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
        let constraint_length = 3 + pick(3);
        let polynomials = Vec::from_iter((0..2 + pick(2)).map(|_| 1 + pick((1 << constraint_length) - 1)));
        format!(
            "constraint_length = {constraint_length}\npolynomials = {polynomials:?}\ndepth = {}\ntail = {}\nbits = {}\n\
             beats = {}\n",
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

    /// A coded block in noise of half its amplitude.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let beats = self.signature.input.beats;
        let mut register = 0;
        let mut llrs = Vec::new();
        for beat in 0..beats {
            let bit = beat + self.code.memory() < beats && gaussian().re < 0.0;
            register = (register << 1 | usize::from(bit)) % (2 * self.code.states());
            let label = self.code.label(register);
            let received = |place| 1.0 - 2.0 * (label >> place & 1) as f64 + 0.7 * gaussian().re;
            llrs.extend((0..self.code.polynomials.len()).map(received));
        }
        llrs
    }
}
