//! The least-squares receiver of Tarighat and Sayed, Figure 2: [`CpCombiner`], [`Fft`] and [`Equalizer`] in a row.
//!
//! The transform is not scaled. So if the sender's is scaled by 1/N, the channel to load is the plain transform of the
//! channel's taps.

use num_complex::Complex64;
use ofdmgen_fixed::Format;

use crate::blocks::{ProductOptions, phasor};
use crate::compose::{Composer, Part, through_chain};
use crate::cp_combiner::{self, CpCombiner};
use crate::equalizer::{self, Equalizer};
use crate::fft::{self, Fft};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Monitor, Preset, Signature, stimulus};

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
    /// W.
    pub combiner: Part<CpCombiner>,
    /// F.
    pub fft: Part<Fft>,
    /// One tap a carrier.
    pub equalizer: Part<Equalizer>,
}

impl CpReceiver {
    fn parts(&self) -> [&Part<dyn Model>; 3] {
        [&self.combiner, &self.fft, &self.equalizer]
    }
}

impl CoreModel for CpReceiver {
    const NAME: &'static str = "cp-receiver";
    const SUMMARY: &'static str = "Prefix combiner, FFT and equaliser as one top level";

    fn new(design: &Design) -> Result<Self, Error> {
        let mut whole = Composer::new::<Self>(design, &KEYS)?;
        let size = fft::read_size(&whole.params)?;
        let (prefix, method) = (cp_combiner::read_prefix(&whole.params, size)?, equalizer::read_method(&whole.params)?);
        let ProductOptions { multipliers, pipeline } = ProductOptions::read(&whole.params)?;

        let combiner: Part<CpCombiner> = whole.add("combiner", &format!("size = {size}\nprefix = {prefix}"), &[])?;
        let combined = combiner.model.combined.format();
        let fft: Part<Fft> = whole.add("fft", &format!("size = {size}"), &[("sample", combined)])?;

        // The transform has room for a tone at full scale. Symbols of unit power fill the input at a channel of √N.
        let reach = (combined.int_bits() + size.ilog2().div_ceil(2) as i32).clamp(2, 16);
        whole.defaults.extend(Format::new(true, reach, 16 - reach).map(|format| ("equalizer_channel", format)));
        let params =
            format!("carriers = {size}\nmethod = \"{method}\"\nmultipliers = {multipliers}\npipeline = {pipeline}");
        let carriers = fft.model.signature().output.fields[0].format;
        let equalizer: Part<Equalizer> = whole.add("equalizer", &params, &[("sample", carriers)])?;

        let count = |n: usize| toml::Value::from(n as i64);
        let values = [count(size), count(prefix), method.into(), count(multipliers), count(pipeline)];
        let signature = whole.finish_chain(Self::NAME, (&KEYS, values), &[&combiner, &fft, &equalizer])?;
        Ok(Self { signature, combiner, fft, equalizer })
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
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        through_chain(&self.signature, &self.parts(), frame, |part, frame| part.run(frame, monitor))
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        through_chain(&self.signature, &self.parts(), frame, |part, frame| part.run_plain(frame, monitor))
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        through_chain(&self.signature, &self.parts(), frame, |part, frame| part.model.reference(frame))
    }

    /// A QPSK symbol through a channel of two Rayleigh taps, with some noise.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let (mut gaussian, CpCombiner { size, prefix, .. }) = (stimulus::gaussians(seed), &self.combiner.model);
        let level = self.equalizer.model.product.operands[0].range.peak().to_f64() / 8.0;
        let taps = [level * gaussian(), 0.5 * level * gaussian()];
        let channel: Vec<Complex64> = (0..*size).map(|k| taps[0] + taps[1] * phasor(k, *size).conj()).collect();
        let qpsk = |z: Complex64| Complex64::new(z.re.signum(), z.im.signum());
        let carriers: Vec<Complex64> =
            channel.iter().map(|h| h * qpsk(gaussian()) + 0.1 * level * gaussian()).collect();
        let sample = |n: usize| carriers.iter().enumerate().map(|(k, y)| y * phasor(k * n % size, *size)).sum();
        let mut frame = interleave((size - prefix..2 * size).map(sample));
        frame.push(1.0);
        frame.extend(interleave(channel).into_iter().chain(self.equalizer.model.divisor.map(|_| 0.01 * level * level)));
        frame
    }

    /// The transform's, behind a prefix that repeats its end.
    fn worst_case_signs(&self) -> Vec<bool> {
        let signs = self.fft.model.worst_case_signs();
        [&signs[signs.len() - 2 * self.combiner.model.prefix..], &signs].concat()
    }
}
