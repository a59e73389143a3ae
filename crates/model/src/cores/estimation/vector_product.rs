//! The vector product unit of Tiiro, Ylioinas, Myllylä and Juntti, "Implementation of the least squares channel
//! estimation algorithm for MIMO-OFDM systems", Figure 3:
//!
//! estimate = (1/K) · Σₖ conj(coefficientₖ) · sampleₖ

use num_complex::Complex64;
use ofdmgen_fixed::Fixed;

use crate::blocks::{Mean, Product, ProductLabels, ProductOptions};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Monitor, Preset, Signature, Stream, model, stimulus};

const MAX_LENGTH: usize = 1 << 16;

const KEYS: [Key; 4] = [
    ("length", "K, the pairs in a frame"),
    ("unroll", "terms that one step adds before the overflow rule applies"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

/// The model of the core `vector-product`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct VectorProduct {
    signature: Signature,
    tapes: Tapes,
    /// Terms in a step of the accumulator.
    pub unroll: usize,
    /// conj(coefficient) · sample.
    pub product: Product,
    /// The accumulator and the scaling.
    pub mean: Mean,
}

impl CoreModel for VectorProduct {
    const NAME: &'static str = "vector-product";
    const SUMMARY: &'static str = "The mean of conj(coefficient) * sample over a frame";

    fn new(design: &Design) -> Result<Self, Error> {
        let labels = ProductLabels::UNIT;
        let mut signals: Vec<_> =
            ["coefficient", "sample"].into_iter().chain(labels.names()).chain(Mean::SIGNALS).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let length = params.count("length", 1..=MAX_LENGTH)?.ok_or_else(|| params.missing("length"))?;
        let unroll = params.count("unroll", 1..=MAX_LENGTH)?.unwrap_or(1);
        let options = ProductOptions::read(&params)?;

        let operands = [formats.input(("coefficient", "a + jb")), formats.input(("sample", "c + jd"))];
        let product = Product::new(&mut formats, &labels, operands, options, u32::MAX)?;
        let mean = Mean::new(&mut formats, (product.range(), length), (1.0, length), &operands[1])?;

        let values = [length, unroll, options.multipliers, options.pipeline].map(|n| (n as i64).into());
        let input = Stream::complex(&operands, length, "A beat holds a coefficient, then a sample.");
        let output = Stream::complex(&[mean.estimate], 1, "The one beat holds the mean.");
        let signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        Ok(Self { signature, tapes: Tapes::default(), unroll, product, mean })
    }

    fn presets() -> Vec<Preset> {
        let summary = "16 pairs a frame, 16-bit inputs, exact inside";
        vec![Preset::new("vector-product-16", summary, Self::NAME, "[params]\nlength = 16\n")]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let longest = [2, 8, 24][pick(3)];
        format!("length = {}\nunroll = {}\n{}", 1 + pick(longest), 1 + pick(5), ProductOptions::random(pick))
    }
}

impl Lanewise for VectorProduct {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let terms = Vec::from_iter(paired(data).chunks(2).map(|pair| self.product.apply(pair[0], pair[1], monitor)));
        parts([self.mean.apply(&terms, self.unroll, monitor)])
    }
}

impl Model for VectorProduct {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let sum: Complex64 = self.signature.input.pairs(frame)?.chunks(2).map(|pair| pair[0].conj() * pair[1]).sum();
        Ok(interleave([sum / self.signature.input.beats as f64]))
    }

    /// Pilots of unit modulus, and what a flat channel with noise makes of them.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let channel = gaussian();
        interleave((0..self.signature.input.beats).flat_map(|_| {
            let pilot = gaussian();
            let pilot = pilot / pilot.norm_sqr().sqrt();
            [pilot, channel * pilot + 0.1 * gaussian()]
        }))
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        [true, true, false, false].repeat(self.signature.input.beats)
    }
}
