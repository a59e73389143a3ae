//! The least-squares receiver of Tarighat and Sayed, Figure 2: [`CpCombiner`], [`Fft`] and [`Equalizer`] in a row.
//!
//! The transform is not scaled. So if the sender's is scaled by 1/N, the channel to load is the plain transform of the
//! channel's taps.

use num_complex::Complex64;
use ofdmgen_fixed::Format;

use crate::blocks::{ProductOptions, phasor};
use crate::cores::cyclic_prefix::cp_combiner::{self, CpCombiner};
use crate::cores::cyclic_prefix::equalizer::{self, Equalizer};
use crate::cores::cyclic_prefix::fft::{self, Fft};
use crate::file::count;
use crate::graph::{Builder, Graph, Naming, Placed, WireId, model_of_graph};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Parameter, Preset, Signature, model, stimulus};

const KEYS: [Key; 5] = [
    ("size", "N, the samples in a symbol without its prefix: a power of two from 8 to 4096"),
    cp_combiner::PREFIX,
    equalizer::METHOD,
    ("multipliers", "real multipliers in the equaliser's complex one: 3 or 4"),
    ("pipeline", "register stages in that multiplier, 0 to 16; never changes a value"),
];

/// The model of the core `cp-receiver`. A frame is N + P samples, L, the channel, and for MMSE the noise power.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CpReceiver {
    signature: Signature,
    graph: Graph,
}

impl CpReceiver {
    /// Adds the three parts to a graph, under names that start with `prefix`.
    pub(crate) fn expand(builder: &mut Builder, prefix: &str, design: &Design, input: WireId) -> Result<Placed, Error> {
        let params = model::open_params::<Self>(design, &KEYS)?;
        let size = fft::read_power_of_two(&params, "size", 8..=4096)?.ok_or_else(|| params.missing("size"))?;
        let samples = cp_combiner::read_prefix(&params, size)?;
        let method = equalizer::read_method(&params)?;
        let [multipliers, pipeline] = ProductOptions::read(&params)?.values();

        let (outputs, mut signature) = builder.within((Self::NAME, prefix), design, |builder| {
            let place = |builder: &mut Builder, name: &str, mut part: Design, wire| {
                part.point(&["from"], design, &["from"]);
                Ok(builder.place_core(&format!("{prefix}{name}"), part, &[wire], &Naming::roles(prefix))?.outputs)
            };
            let combined = place(builder, "combiner", design.part::<CpCombiner>(&["size", "prefix"]), input)?[0].1;
            let carriers = place(builder, "fft", design.part::<Fft>(&["size"]), combined)?[0].1;
            let mut equalizer =
                design.part::<Equalizer>(&["method", "multipliers", "pipeline"]).with_param("carriers", count(size));
            // The transform has room for a tone at full scale. Symbols of unit power fill the input at a channel of √N.
            let int_bits = builder.stream(combined).fields[0].format.int_bits() + size.ilog2().div_ceil(2) as i32;
            let int_bits = int_bits.clamp(2, 16);
            equalizer
                .input_defaults
                .extend(Format::new(true, int_bits, 16 - int_bits).map(|format| ("channel", format)));
            place(builder, "equalizer", equalizer, carriers)
        })?;
        let values = [count(size), count(samples), method.into(), multipliers, pipeline];
        signature.parameters = Parameter::list(design, &KEYS, values)?;
        Ok(Placed { outputs, signature })
    }

    fn part<M: CoreModel + 'static>(&self) -> &M {
        self.graph.parts.iter().find_map(|part| part.model_as()).expect("the receiver has one of each")
    }
}

impl CoreModel for CpReceiver {
    const NAME: &'static str = "cp-receiver";
    const SUMMARY: &'static str = "Prefix combiner, FFT and equaliser as one top level";

    fn new(design: &Design) -> Result<Self, Error> {
        let mut builder = Builder::new();
        let whole = Self::expand(&mut builder, "", design, Graph::INPUT)?;
        let (graph, signature) = builder.finish(design, whole)?;
        Ok(Self { signature, graph })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nsize = 64\nprefix = 16\npipeline = 5\n[formats]\ncombiner_sample = \"s1.11\"\nfft_result = \"s8.8\"\n";
        vec![Preset::new("cp-receiver-64", "64 carriers, a prefix of 16, 12-bit samples, ZF", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (size, method) = ([8, 8, 16][pick(3)], ["zf", "mmse"][pick(2)]);
        format!("size = {size}\nprefix = {}\nmethod = \"{method}\"\n{}", 1 + pick(size), ProductOptions::random(pick))
    }
}

impl Model for CpReceiver {
    model_of_graph!();

    /// A QPSK symbol through a channel of two Rayleigh taps, with some noise.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let CpCombiner { size, prefix, .. } = self.part();
        let equalizer: &Equalizer = self.part();
        let level = equalizer.product.operands[0].range.peak().to_f64() / 8.0;
        let taps = [level * gaussian(), 0.5 * level * gaussian()];
        let channel: Vec<Complex64> = (0..*size).map(|k| taps[0] + taps[1] * phasor(k, *size).conj()).collect();
        let qpsk = |z: Complex64| Complex64::new(z.re.signum(), z.im.signum());
        let carriers: Vec<Complex64> =
            channel.iter().map(|h| h * qpsk(gaussian()) + 0.1 * level * gaussian()).collect();
        let sample = |n: usize| carriers.iter().enumerate().map(|(k, y)| y * phasor(k * n % size, *size)).sum();
        let mut frame = interleave((size - prefix..2 * size).map(sample));
        frame.push(1.0);
        frame.extend(interleave(channel).into_iter().chain(equalizer.divisor.map(|_| 0.01 * level * level)));
        frame
    }

    /// The transform's, behind a prefix that repeats its end.
    fn worst_case_signs(&self) -> Vec<bool> {
        let signs = self.part::<Fft>().worst_case_signs();
        [&signs[signs.len() - 2 * self.part::<CpCombiner>().prefix..], &signs].concat()
    }
}
