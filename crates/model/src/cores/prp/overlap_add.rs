//! From received blocks to N samples each, whose FFT is the data times the channel:
//!
//! folded\[n\] = head\[n\] + tail\[n\] - α(i)·echo\[n\] - α(i - 1)·echo\[D + n\] for n < D, and the sample itself after that
//!
//! The echo is the postfix convolved with the loaded channel.

use std::ops::{Add, Neg, Sub};

use num_complex::{Complex, Complex64};
use ofdmgen_fixed::{ComplexFixed, Fixed};

use super::window::{self, Layout, Window, turned};
use crate::blocks::{Product, ProductLabels, ProductOptions};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, Table, model};

const KEYS: [Key; 9] = [
    window::SIZE,
    window::POSTFIX,
    window::BLOCKS,
    window::LEVEL,
    window::ALPHA,
    window::SEED,
    window::BURST,
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

const LABELS: ProductLabels = ProductLabels::plain(["channel_sum", "postfix_sum"], "channel * postfix");
/// The worst case takes six integer bits, which leaves the echo a bit finer than a sample of 16 bits.
const WIDTH: u32 = 22;

/// The model of the core `prp-overlap-add`. A frame is a window's samples, and then the channel's taps.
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
    /// The output.
    pub folded: Signal,
}

impl CoreModel for PrpOverlapAdd {
    const NAME: &'static str = "prp-overlap-add";
    const SUMMARY: &'static str = "Removes the postfix's echo, and folds each block for the FFT";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "channel", "postfix"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> = names.chain(["accumulator", "echo", "folded"]).collect();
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
        let exact = sample.range.summed(2) - echo.range.union(-echo.range).summed(2);
        let folded = formats.narrowed(("folded", "a sample, or head + tail less their echoes"), exact, WIDTH)?;

        let input = Stream::complex(
            &[sample],
            layout.samples(),
            "A beat holds a received sample: each block, then its postfix.",
        );
        let output =
            Stream::complex(&[folded], layout.blocks * layout.size, "A beat holds a sample, block after block.");
        let ([size, length, blocks, level, alpha, seed], [multipliers, pipeline]) = (window.values(), options.values());
        let values = [size, length, blocks, level, alpha, seed, window.burst.into(), multipliers, pipeline];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.attachments.extend(window.attachment());
        signature.loads.push(super::channel_load(channel, layout.postfix));
        signature.cut_through = Some(CutThrough { lead: layout.size, block: [layout.block(), layout.size] });
        Ok(Self { signature, tapes: Tapes::default(), window, postfix, product, accumulator, echo, folded })
    }

    fn presets() -> Vec<Preset> {
        let formats = "postfix = \"s1.11\"\necho = \"s1.13\"\nfolded = \"s1.11\"";
        vec![super::preset(
            "prp-overlap-add-64",
            "40 blocks of 64 samples with a chirp of 16",
            Self::NAME,
            "level = 0.25",
            formats,
        )]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}burst = {}\n{}", Window::random_params(pick), pick(2) == 1, ProductOptions::random(pick))
    }
}

impl PrpOverlapAdd {
    /// The exact output, from the 2D samples of the echo.
    fn fold<'a, T>(&'a self, samples: &'a [Complex<T>], echo: &'a [Complex<T>]) -> impl Iterator<Item = Complex<T>> + 'a
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Neg<Output = T>,
    {
        let layout @ Layout { size, postfix, .. } = self.window.layout;
        let minus = |a: Complex<T>, b: Complex<T>| Complex { re: a.re - b.re, im: a.im - b.im };
        samples.chunks(layout.block()).enumerate().flat_map(move |(i, block)| {
            let overlapped = (0..postfix).map(move |n| {
                let (head, tail) = (block[n], minus(block[size + n], turned(echo[n], self.window.turns[i])));
                let head =
                    self.window.turns_before(i).map_or(head, |turns| minus(head, turned(echo[postfix + n], turns)));
                Complex { re: head.re + tail.re, im: head.im + tail.im }
            });
            overlapped.chain(block[postfix..size].iter().copied())
        })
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
        parts(self.fold(&samples, &echo).map(|z| monitor.take_complex(&self.folded, z.re, z.im)))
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
        Ok(interleave(self.fold(&samples, &Vec::from_iter((0..2 * channel.len()).map(echo)))))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let (received, channel) = self.window.realistic(seed);
        interleave(received.into_iter().chain(channel))
    }

    /// Each tap meets its sample of the postfix in phase, at the last sample of a tail.
    fn worst_case_signs(&self) -> Vec<bool> {
        let taps = self.window.postfix.iter().rev().flat_map(|c| [c.re >= 0.0, c.im < 0.0]);
        std::iter::repeat_n(false, self.signature.input.frame_len()).chain(taps).collect()
    }
}
