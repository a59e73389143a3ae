//! The paper's receiver, from a window of samples to its decoded bits.
//!
//! The estimator first reads the window as it is. Then each [`Pass`] decodes it under the taps so far, takes the data
//! away, and estimates again. The last pass stops at the decoder.

use num_complex::{Complex32, Complex64};
use ofdmgen_fixed::Format;
use ofdmgen_phy::wifi::{CARRIERS, DATA_CARRIERS, FFT_SIZE, Rate, with_pilots};
use ofdmgen_phy::{Modulation, precision, random};

use super::pass::{Pass, Plan, WINDOW_KEYS};
use super::window::{self, Window};
use super::{PrpCanceller, PrpEstimator, PrpOverlapAdd};
use crate::beatwise::format;
use crate::blocks::phasor;
use crate::cores::coding::{Bcjr, Code};
use crate::cores::glue::Interleaver;
use crate::file::count;
use crate::formats::Formats;
use crate::graph::{Builder, Graph, Part, Placed};
use crate::load::nearest;
use crate::process::{first_output, run_from_reset};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    Arithmetic, CoreModel, Design, Error, Frame, Model, Monitor, Output, Parameter, Preset, Process, Signal, Signature,
    Stream, model,
};

const KEYS: [Key; 16] = [
    window::POSTFIX,
    window::BLOCKS,
    window::LEVEL,
    window::ALPHA,
    window::SEED,
    window::BURST,
    Interleaver::MODULATION,
    Interleaver::CODE_RATE,
    ("iterations", "the times that the channel is estimated again, 1 to 16"),
    ("equalizer", "overlap-add, or mmse for weights on the tail"),
    ("estimate", "zf, which needs a postfix with a flat spectrum, or mmse"),
    ("prior_db", "for an mmse estimate, the mean power of each tap"),
    ("noise_db", "the noise of a received sample that the LLRs and MMSE assume, over the power of the postfix"),
    Code::CONSTRAINT_LENGTH,
    Bcjr::DEPTH,
    ("unroll", "the canceller's complex multipliers; never changes a value"),
];
/// That at which 64QAM of rate 1/2 starts to work, at an input that is backed off by 2.5 dB.
const USUAL_NOISE_DB: f64 = -18.0;
const PRESET_FORMATS: &str = r#"sample = "s1.11"
response_product2 = "s5.11"
response_result = "s3.12"
fold_postfix = "s1.11"
fold_echo = "s1.13"
fold_folded = "s1.11"
fft_result = "s4.11"
equalizer_power = "u3.12"
equalizer_symbol = "s3.7"
scale_to_point = "s0.10"
scale_to_sinr = "u7.0"
scale_point = "s2.8"
scale_sinr = "u9.4"
demapper_weight = "s7.6"
demapper_llr = "s5.1"
mapper_symbol = "s3.8"
slicer_level = "s3.8"
slicer_pilot = "s3.8"
ifft_result = "s1.11"
canceller_interference = "s1.13"
canceller_cleaned = "s1.11"
"#;

/// The model of the core `prp-receiver`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrpReceiver {
    signature: Signature,
    /// The frame.
    pub window: Window,
    /// The modulation and the puncturing.
    pub rate: Rate,
    /// The passes that estimate the channel again.
    pub iterations: usize,
    /// One of them.
    pub pass: Pass,
    /// The same up to the decoder.
    last_pass: Graph,
    /// The format in which the estimator takes its samples.
    pub cleaned: Signal,
    /// The constants of the pass, before they were rounded.
    ideal_constants: Vec<f64>,
}

impl PrpReceiver {
    /// The name of the further output with the last estimate.
    pub const CHANNEL: &str = "channel";

    /// The first part that is an `M`.
    pub fn part<M: CoreModel + 'static>(&self) -> &M {
        self.pass.graph.parts.iter().find_map(|part| part.model_as()).expect("the receiver has one")
    }

    /// The part that gives the taps.
    pub fn estimator(&self) -> &Part {
        self.pass.graph.parts.last().expect("the pass ends in the estimator")
    }

    /// The design of a core `M` that works on the windows of the receiver `design`.
    pub fn companion<M: CoreModel>(design: &Design) -> Design {
        let unused: &[&str] = match M::NAME {
            PrpCanceller::NAME => &WINDOW_KEYS[2..],
            PrpEstimator::NAME | PrpOverlapAdd::NAME => &[],
            _ => &["burst"],
        };
        let keys = Vec::from_iter(WINDOW_KEYS.into_iter().filter(|key| !unused.contains(key)));
        let mut part = design.part::<M>(&keys).with_param("size", count(FFT_SIZE));
        if M::NAME == PrpEstimator::NAME {
            part.overlay(&["params", "method"], design, &["params", "estimate"]);
            part.overlay(&["params", "prior_db"], design, &["params", "prior_db"]);
        }
        part
    }

    /// The bits and the taps, from the first taps. `run` gives the output of a graph for a frame.
    fn iterate<T: Copy + Default + PartialOrd + From<bool>>(
        &self,
        (frame, mut taps, constants): (&Frame<T>, Vec<T>, &[T]),
        mut run: impl FnMut(&Graph, &[T]) -> Result<Vec<T>, Error>,
    ) -> Result<Vec<(usize, Frame<T>)>, Error> {
        for _ in 0..self.iterations {
            taps = run(&self.pass.graph, &[&frame.values, &taps, constants].concat())?;
        }
        let llrs = run(&self.last_pass, &[&frame.values, &taps, constants].concat())?;
        let steps = llrs.chunks(self.pass.graph.wires[self.pass.decoded].stream.fields.len());
        let bits = steps.map(|step| T::from(step[step.len() - 1] < T::default())).take(self.signature.output.beats);
        Ok(vec![(0, Vec::from_iter(bits).into()), (1, taps.into())])
    }
}

/// The fewest multipliers with which the canceller takes a block faster than the decoder does.
fn usual_unroll(taps: usize, rate: Rate) -> usize {
    let cycles = |unroll: usize| FFT_SIZE - taps + 2 * taps * taps.div_ceil(unroll);
    (1..taps).find(|unroll| cycles(*unroll) < rate.data_bits()).unwrap_or(taps)
}

impl CoreModel for PrpReceiver {
    const NAME: &'static str = "prp-receiver";
    const SUMMARY: &'static str = "PRP-OFDM from samples to decoded bits, with the channel estimated in iterations";

    fn new(design: &Design) -> Result<Self, Error> {
        let params = model::open_params::<Self>(design, &KEYS)?;
        let sized = Self::companion::<PrpOverlapAdd>(design);
        let sizes = sized.root()?.section("params")?;
        if !sizes.is_text("postfix") {
            sizes.count("postfix", 4..=FFT_SIZE)?;
        }
        // The parts warn of what they find in it.
        let window = Window::read(&sizes, &mut Vec::new())?;
        let layout = window.layout;
        let (rate, [modulation, code_rate]) = Interleaver::read_rate(&params)?;
        if rate.modulation() == Modulation::Bpsk {
            return Err(params.error("modulation", "this core has qpsk, 16qam and 64qam"));
        }
        let iterations = params.count("iterations", 1..=16)?.unwrap_or(3);
        let equalizers = ["overlap-add", "mmse"].map(|name| (name, name));
        let equalizer = params.choice("equalizer", &equalizers)?.unwrap_or(equalizers[0].0);
        let noise_db = params.number("noise_db", -40.0..=-7.0)?.unwrap_or(USUAL_NOISE_DB);
        let unroll = params.count("unroll", 1..=FFT_SIZE)?.unwrap_or(usual_unroll(layout.postfix, rate));

        let mut formats = Formats::of_whole(design)?;
        formats.input_defaults = &design.input_defaults;
        let sample = formats.input(("sample", "a received sample"));
        let input =
            Stream::complex(&[sample], layout.samples(), "A beat holds a sample: each block, then its postfix.");
        let tap_format = formats.given("estimator_estimate").unwrap_or(format("s2.14"));
        // The receiver has no overflow flag, so its parts need none.
        let mut unflagged = design.clone();
        unflagged.insert(&["overflow_flag"], false);
        let plan = Plan { design: &unflagged, window: &window, rate, noise_db, unroll, tap_format };
        let mut builder = Builder::new();
        builder.shape_input(input, &[sample]);
        builder.allow_key("decoded");
        let ([taps, decoded, refined], whole) =
            builder.within((Self::NAME, ""), &unflagged, |builder| plan.wire(builder))?;
        let whole = Placed { outputs: vec![(String::new(), refined)], signature: whole };
        let (mut graph, mut inner) = builder.finish(design, whole)?;
        graph.drop_flags(&mut inner);

        let one_bit = Format::new(false, 1, 0).expect("u1.0 is a format");
        let bit = formats.settled(("decoded", "a decoded bit"), one_bit, Some(one_bit.range()));
        inner.signals.push(Signal { index: inner.signals.len(), ..bit });
        let ideal_constants = Vec::from_iter(inner.loads[1..].iter().map(|load| plan.constant(load.role)));
        let raw = |(load, value): (&crate::Load, &f64)| nearest(*value, load.stream.fields[0].format);
        let constants = inner.loads[1..].iter().zip(&ideal_constants).map(raw).collect();
        let last_pass = graph.up_to(decoded);
        let cleaned = *inner.signal("canceller_cleaned").expect("the canceller has this output");

        let mut signature = Signature { loads: Vec::new(), rate: crate::Rate::EachFrame, ..inner.clone() };
        let pass = Pass { graph, signature: inner, taps, decoded, constants };
        let value_in = |part: &str, key: &str| {
            let part = pass.graph.parts.iter().find(|known| known.name == part).expect("the pass has this part");
            let parameter = part.signature().parameters.iter().find(|parameter| parameter.name == key);
            parameter.and_then(|parameter| parameter.value.parse::<toml::Value>().ok()).expect("the part has this key")
        };
        let [_, postfix, blocks, level, alpha, seed] = window.values();
        let values = [
            postfix,
            blocks,
            level,
            alpha,
            seed,
            window.burst.into(),
            modulation,
            code_rate,
            count(iterations),
            equalizer.into(),
            value_in("estimator", "method"),
            value_in("estimator", "prior_db"),
            noise_db.into(),
            value_in("decoder", "constraint_length"),
            value_in("decoder", "depth"),
            count(unroll),
        ];
        signature.parameters = Parameter::list(design, &KEYS, values)?;
        signature.attachments = Vec::from_iter(window.attachment());
        signature.warnings.extend(formats.warnings);
        let decoder: &Bcjr = pass.graph.parts.iter().find_map(Part::model_as).expect("the pass has a decoder");
        let bits = layout.blocks * rate.data_bits() - decoder.code.memory();
        let estimate = std::mem::replace(&mut signature.output, Stream::real(&[bit], bits, "A beat holds a bit."));
        signature.further_outputs = vec![Output { name: Self::CHANNEL.to_owned(), stream: estimate }];
        signature.ends_short_frames = false;
        signature.without_overflow_flag();
        signature.takes_tags = false;
        signature.refuse_tags(design)?;
        Ok(Self { signature, window, rate, iterations, pass, last_pass, cleaned, ideal_constants })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name: &str, summary: &str, params: &str| {
            let tables =
                format!("[params]\npostfix = 16\nblocks = 40\niterations = 3\n{params}[formats]\n{PRESET_FORMATS}");
            Preset::new(name, summary, Self::NAME, &tables)
        };
        vec![
            preset("prp-receiver-64qam", "The PRP paper's receiver: 64QAM, 40 blocks, three iterations", ""),
            preset("prp-receiver-64qam-mmse", "The same with the MMSE equaliser", "equalizer = \"mmse\"\n"),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let mut choose = |key: &str, values: &[&str]| format!("{key} = {}\n", values[pick(values.len())]);
        String::from_iter([
            choose("postfix", &["4", "5"]),
            choose("blocks", &["1", "2", "3"]),
            choose("burst", &["false", "true"]),
            choose("modulation", &["'qpsk'", "'qpsk'", "'16qam'", "'64qam'"]),
            choose("code_rate", &["'1/2'", "'2/3'", "'3/4'"]),
            choose("iterations", &["1", "1", "2"]),
            choose("equalizer", &["'overlap-add'", "'mmse'"]),
            choose("estimate", &["'zf'", "'mmse'"]),
            choose("constraint_length", &["3"]),
            choose("depth", &["4", "16"]),
            choose("unroll", &["1", "2", "5"]),
        ])
    }
}

/// The receiver keeps nothing from one window to the next.
struct Receiving<'a>(&'a PrpReceiver, Arithmetic);

impl Process<i128> for Receiving<'_> {
    fn step(&mut self, frame: &Frame<i128>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<i128>)>, Error> {
        let Self(receiver, arithmetic) = *self;
        let samples = receiver.signature.input.numbers(&frame.values)?;
        let samples = Vec::from_iter(samples.into_iter().map(|part| monitor.take_checked(&receiver.cleaned, part).raw));
        let estimator = receiver.estimator();
        let taps = estimator.run(&estimator.signature().frame_after_reset(&samples), arithmetic, monitor)?;
        let given = receiver.iterate((frame, taps, &receiver.pass.constants), |graph, frame| {
            first_output(graph.start(&receiver.pass.signature, arithmetic), frame, monitor)
        })?;
        let bit = receiver.signature.signals.last().expect("the bit is the last signal");
        given[0].1.values.iter().for_each(|raw| monitor.trace(bit, *raw));
        Ok(given)
    }
}

impl Process<f64> for Receiving<'_> {
    fn step(&mut self, frame: &Frame<f64>, monitor: &mut Monitor) -> Result<Vec<(usize, Frame<f64>)>, Error> {
        let Self(receiver, arithmetic) = *self;
        let estimator = receiver.estimator();
        let loads = estimator.signature().loads.iter().flat_map(|load| load.stream.to_f64(&load.reset));
        let taps = estimator.model.reference(&Vec::from_iter(frame.values.iter().copied().chain(loads)))?;
        receiver.iterate((frame, taps, &receiver.ideal_constants), |graph, frame| {
            first_output(graph.start(&receiver.pass.signature, arithmetic), frame, monitor)
        })
    }
}

impl Model for PrpReceiver {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    run_from_reset!();

    fn start(&self, arithmetic: Arithmetic) -> Box<dyn Process<i128> + '_> {
        Box::new(Receiving(self, arithmetic))
    }

    fn start_reference(&self) -> Box<dyn Process<f64> + '_> {
        Box::new(Receiving(self, Arithmetic::Plain))
    }

    /// A codeword of 802.11a, through a channel of Rayleigh taps.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let layout = self.window.layout;
        let mut bits = vec![0; layout.blocks * self.rate.data_bits()];
        random::fill_bits(&mut random::seeded(seed), &mut bits[..self.signature.output.beats]);
        let mut points = vec![Complex32::ZERO; layout.blocks * DATA_CARRIERS.len()];
        ofdmgen_phy::wifi::Codec::new(self.rate).encode(&bits, &mut points).expect("they are whole symbols");
        let level = self.window.level / (CARRIERS.len() as f64).sqrt();
        let mut data = Vec::new();
        for (block, points) in points.as_chunks().0.iter().enumerate() {
            let carriers = CARRIERS.into_iter().zip(with_pilots(points, block).map(precision::widen));
            let tone = |n: usize, carrier: i32| phasor(n * carrier.rem_euclid(FFT_SIZE as i32) as usize, FFT_SIZE);
            let sample = |n| carriers.clone().map(|(carrier, point)| point * tone(n, carrier)).sum::<Complex64>();
            data.extend((0..FFT_SIZE).map(|n| level * sample(n)));
        }
        interleave(self.window.received(&data, seed).0)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.part::<PrpEstimator>().worst_case_signs()
    }
}
