//! From received blocks to N samples each, whose FFT is the data times the channel:
//!
//! folded\[n\] = head\[n\] + tail\[n\] - α(i)·echo\[n\] - α(i - 1)·echo\[D + n\] for n < D, and the sample itself after that
//!
//! The echo is the postfix convolved with the loaded channel. With `method = "mmse"`, a sample of the tail without its echo
//! is first replaced by the MMSE estimate of the data in it, so that a tail with little data adds little noise.

use std::ops::{Add, Neg, Sub};

use num_complex::{Complex, Complex64};
use ofdmgen_fixed::{ComplexFixed, Fixed};

use super::tail_weights::TailWeights;
use super::window::{self, Layout, Window, turned};
use crate::blocks::{Product, ProductLabels, ProductOptions};
use crate::cores::cyclic_prefix::equalizer::read_method;
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, Table, model};

const KEYS: [Key; 10] = [
    window::SIZE,
    window::POSTFIX,
    window::BLOCKS,
    window::LEVEL,
    window::ALPHA,
    window::SEED,
    window::BURST,
    ("method", "zf adds the whole tail; mmse weighs each sample by its share of data"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

const LABELS: ProductLabels = ProductLabels::plain(["channel_sum", "postfix_sum"], "channel * postfix");
/// The worst case takes six integer bits, which leaves the echo a bit finer than a sample of 16 bits.
const WIDTH: u32 = 22;

/// The model of the core `prp-overlap-add`. A frame is a window's samples, then the channel's taps, and for MMSE the noise.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrpOverlapAdd {
    signature: Signature,
    tapes: Tapes,
    /// The frame.
    pub window: Window,
    /// c.
    pub postfix: Table,
    /// channel · postfix.
    pub product: Product,
    /// The running sum of those terms.
    pub accumulator: Signal,
    /// A sample of the postfix after the channel.
    pub echo: Signal,
    /// What MMSE adds.
    pub weights: Option<TailWeights>,
    /// The output.
    pub folded: Signal,
}

impl CoreModel for PrpOverlapAdd {
    const NAME: &'static str = "prp-overlap-add";
    const SUMMARY: &'static str = "Removes the postfix's echo, and folds each block for the FFT";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "channel", "postfix"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> =
            names.chain(["accumulator", "echo"]).chain(TailWeights::SIGNALS).chain(["folded"]).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let window = Window::read(&params, &mut formats.warnings)?;
        let options = ProductOptions::read(&params)?;
        let layout = window.layout;

        let (sample, channel) = (formats.input(("sample", "a received sample")), super::channel_signal(&mut formats));
        let postfix =
            formats.table(("postfix", "c + jd, a sample of the postfix"), &interleave(window.postfix.clone()))?;
        let product = Product::new(&mut formats, &LABELS, [channel, postfix.signal], options, u32::MAX)?;
        let label = ("accumulator", "the running sum of the terms");
        let accumulator = formats.accumulator(label, product.range(), layout.postfix)?;
        let echo = formats.narrowed(("echo", "a sample of the postfix after the channel"), accumulator.range, WIDTH)?;
        let method = read_method(&params)?;
        let without_echo = sample.range - echo.range.union(-echo.range);
        let weights = (method == "mmse").then(|| TailWeights::new(&mut formats, channel, layout.postfix, without_echo));
        let weights = weights.transpose()?;
        let exact = without_echo + weights.map_or(without_echo, |weights| weights.weight.range * weights.tail.range);
        let folded = formats.narrowed(("folded", "a sample, or head + tail less their echoes"), exact, WIDTH)?;

        let input = Stream::complex(
            &[sample],
            layout.samples(),
            "A beat holds a received sample: each block, then its postfix.",
        );
        let output =
            Stream::complex(&[folded], layout.blocks * layout.size, "A beat holds a sample, block after block.");
        let ([size, length, blocks, level, alpha, seed], [multipliers, pipeline]) = (window.values(), options.values());
        let values =
            [size, length, blocks, level, alpha, seed, window.burst.into(), method.into(), multipliers, pipeline];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.attachments.extend(window.attachment());
        signature.loads.push(super::channel_load(channel, layout.postfix));
        signature.loads.extend(weights.map(|weights| weights.load()));
        // Saved work is filed under the resolved file, which for zero forcing is as it was released.
        signature.parameters.retain(|parameter| parameter.name != "method" || weights.is_some());
        signature.cut_through = Some(CutThrough { lead: layout.size, block: [layout.block(), layout.size] });
        Ok(Self { signature, tapes: Tapes::default(), window, postfix, product, accumulator, echo, weights, folded })
    }

    fn presets() -> Vec<Preset> {
        let formats = "postfix = \"s1.11\"\necho = \"s1.13\"\nfolded = \"s1.11\"";
        let preset = |name, summary, params| super::preset(name, summary, Self::NAME, params, formats);
        vec![
            preset("prp-overlap-add-64", "40 blocks of 64 samples with a chirp of 16", "level = 0.25"),
            preset(
                "prp-overlap-add-64-mmse",
                "The same with MMSE weights on the tail",
                "level = 0.25\nmethod = \"mmse\"",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (window, burst, options) = (Window::random_params(pick), pick(2) == 1, ProductOptions::random(pick));
        format!("{window}burst = {burst}\n{options}\nmethod = \"{}\"\n", ["zf", "mmse"][pick(2)])
    }
}

impl PrpOverlapAdd {
    /// The exact output, from the 2D samples of the echo. `weighted` gets a place in the tail and what is there without
    /// the echo, and gives what is to be added to the head.
    fn fold<T>(
        &self,
        samples: &[Complex<T>],
        echo: &[Complex<T>],
        mut weighted: impl FnMut(usize, Complex<T>) -> Complex<T>,
    ) -> Vec<Complex<T>>
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Neg<Output = T>,
    {
        let layout @ Layout { size, postfix, blocks } = self.window.layout;
        let minus = |a: Complex<T>, b: Complex<T>| Complex { re: a.re - b.re, im: a.im - b.im };
        let mut folded = Vec::with_capacity(blocks * size);
        for (i, block) in samples.chunks(layout.block()).enumerate() {
            for n in 0..postfix {
                let tail = weighted(n, minus(block[size + n], turned(echo[n], self.window.turns[i])));
                let before = self.window.turns_before(i);
                let head = before.map_or(block[n], |turns| minus(block[n], turned(echo[postfix + n], turns)));
                folded.push(Complex { re: head.re + tail.re, im: head.im + tail.im });
            }
            folded.extend(&block[postfix..size]);
        }
        folded
    }

    /// The taps that reach sample `n` of the echo.
    fn taps_at(&self, n: usize) -> std::ops::Range<usize> {
        let length = self.window.layout.postfix;
        (n + 1).saturating_sub(length)..length.min(n + 1)
    }
}

impl Lanewise for PrpOverlapAdd {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let (samples, channel) = (paired(data), paired(loads[0]));
        let echo = Vec::from_iter((0..2 * channel.len()).map(|n| {
            let sum = self.taps_at(n).fold(ComplexFixed::new(Fixed::new(0, 0), Fixed::new(0, 0)), |sum, l| {
                let term = self.product.apply(channel[l], self.postfix.complex(n - l), monitor);
                monitor.accumulate(&self.accumulator, sum, term)
            });
            monitor.take_complex(&self.echo, sum.re, sum.im)
        }));
        let folded = match &self.weights {
            None => self.fold(&samples, &echo, |_, tail| tail),
            Some(mmse) => {
                let weights = mmse.run(&channel, loads[1][0], monitor);
                self.fold(&samples, &echo, |n, tail| {
                    let tail = monitor.take_complex(&mmse.tail, tail.re, tail.im);
                    ComplexFixed::new(weights[n] * tail.re, weights[n] * tail.im)
                })
            }
        };
        parts(folded.into_iter().map(|z| monitor.take_complex(&self.folded, z.re, z.im)))
    }
}

impl Model for PrpOverlapAdd {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let (samples, channel) = (signature.input.pairs(data)?, signature.loads[0].stream.pairs(loads[0])?);
        let echo = |n| self.taps_at(n).map(|l| channel[l] * self.window.postfix[n - l]).sum::<Complex64>();
        let echo = Vec::from_iter((0..2 * channel.len()).map(echo));
        let weights = loads.get(1).map_or(vec![1.0; channel.len()], |noise| TailWeights::reference(&channel, noise[0]));
        Ok(interleave(self.fold(&samples, &echo, |n, tail| tail * weights[n])))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let (received, channel) = self.window.realistic(seed);
        let noise = self.weights.map(|_| TailWeights::USUAL_NOISE);
        interleave(received.into_iter().chain(channel)).into_iter().chain(noise).collect()
    }

    /// Each tap meets its sample of the postfix in phase, at the last sample of a tail.
    fn worst_case_signs(&self) -> Vec<bool> {
        let taps = self.window.postfix.iter().rev().flat_map(|c| [c.re >= 0.0, c.im < 0.0]);
        std::iter::repeat_n(false, self.signature.input.frame_len()).chain(taps).collect()
    }
}
