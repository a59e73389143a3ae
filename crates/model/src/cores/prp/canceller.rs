//! Step 5 of the paper's loop. In the head and the tail of each block,
//!
//! cleaned\[n\] = sample\[n\] - Σₗ channel\[l\]·data\[n - l\]
//!
//! where `data` is the estimate of that block's N samples, and zero outside them. The samples between pass unchanged.

use std::ops::Range;

use num_complex::Complex64;
use ofdmgen_fixed::{ComplexFixed, Fixed};

use super::window::{self, Layout};
use crate::blocks::{Product, ProductLabels, ProductOptions};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus};

const KEYS: [Key; 6] = [
    window::SIZE,
    ("postfix", "D, 4 to 256, which is also the channel's taps; or the postfix's file"),
    window::BLOCKS,
    ("unroll", "the most complex multipliers, up to 64; never changes a value"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

const LABELS: ProductLabels = ProductLabels::plain(["channel_sum", "data_sum"], "channel * data");
const MAX_UNROLL: usize = 64;
/// The worst case takes eight integer bits, which leaves the result a bit finer than a sample of 16 bits.
const WIDTH: u32 = 24;

/// The model of the core `prp-canceller`. A frame is a window's samples beside the data, and then the channel's taps.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrpCanceller {
    signature: Signature,
    tapes: Tapes,
    /// The frame.
    pub layout: Layout,
    /// The most complex multipliers.
    pub unroll: usize,
    /// channel · data.
    pub product: Product,
    /// The exact sum of those terms, rounded once.
    pub interference: Signal,
    /// The output.
    pub cleaned: Signal,
}

impl CoreModel for PrpCanceller {
    const NAME: &'static str = "prp-canceller";
    const SUMMARY: &'static str = "Subtracts the estimated data, after the estimated channel, where the postfix lies";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "data", "channel"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> = names.chain(["interference", "cleaned"]).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let ((layout, _), options) = (Layout::read(&params)?, ProductOptions::read(&params)?);
        let (taps, unroll) = (layout.postfix, params.count("unroll", 1..=MAX_UNROLL)?.unwrap_or(1));

        let sample = formats.input(("sample", "a received sample"));
        let data = formats.input_or(("data", "c + jd, the estimate of a sample that was sent"), sample.format());
        let channel = super::channel_signal(&mut formats);
        let product = Product::new(&mut formats, &LABELS, [channel, data], options, u32::MAX)?;
        let sum = product.range().summed(taps);
        let interference = formats.narrowed(("interference", "the sum of the terms"), sum, WIDTH)?;
        let difference = sample.range - interference.range;
        let cleaned = formats.narrowed(("cleaned", "sample - interference"), difference, WIDTH)?;

        let beat = "A beat holds a received sample, then the estimate of the data, which is not read beside a postfix.";
        let input = Stream::complex(&[sample, data], layout.samples(), beat);
        let output =
            Stream::complex(&[cleaned], layout.samples(), "A beat holds a sample: each block, then its postfix.");
        let [size, postfix, blocks, lanes] = [layout.size, taps, layout.blocks, unroll].map(|n| (n as i64).into());
        let [multipliers, pipeline] = options.values();
        let values = [size, postfix, blocks, lanes, multipliers, pipeline];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.loads.push(super::channel_load(channel, taps));
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, tapes: Tapes::default(), layout, unroll, product, interference, cleaned })
    }

    fn presets() -> Vec<Preset> {
        let summary = "40 blocks of 64 samples and 16 taps, on four complex multipliers";
        let formats = "interference = \"s1.13\"\ncleaned = \"s1.11\"";
        vec![super::preset("prp-canceller-64", summary, Self::NAME, "unroll = 4", formats)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}unroll = {}\n{}", Layout::random_params(pick), 1 + pick(7), ProductOptions::random(pick))
    }
}

impl PrpCanceller {
    /// Each beat, with the taps by which its block's data reaches it. Between head and tail none count.
    fn taps_of_each_beat(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<> {
        let layout @ Layout { size, postfix, .. } = self.layout;
        (0..layout.samples()).map(move |beat| match beat % layout.block() {
            n if n < postfix => (beat, 0..n + 1),
            n if n < size => (beat, 0..0),
            n => (beat, n - size + 1..postfix),
        })
    }
}

impl Lanewise for PrpCanceller {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let (beats, channel) = (paired(data), paired(loads[0]));
        parts(self.taps_of_each_beat().map(|(beat, taps)| {
            let terms = taps.map(|l| self.product.apply(channel[l], beats[2 * (beat - l) + 1], monitor));
            let zero = Fixed::new(0, 0);
            let sum =
                terms.fold(ComplexFixed::new(zero, zero), |sum, z| ComplexFixed::new(sum.re + z.re, sum.im + z.im));
            let (sample, interference) = (beats[2 * beat], monitor.take_complex(&self.interference, sum.re, sum.im));
            monitor.take_complex(&self.cleaned, sample.re - interference.re, sample.im - interference.im)
        }))
    }
}

impl Model for PrpCanceller {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let (beats, channel) = (signature.input.pairs(data)?, signature.loads[0].stream.pairs(loads[0])?);
        Ok(interleave(self.taps_of_each_beat().map(|(beat, taps)| {
            beats[2 * beat] - taps.map(|l| channel[l] * beats[2 * (beat - l) + 1]).sum::<Complex64>()
        })))
    }

    /// Data and postfixes are both Gaussian here, and the estimates are exact.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let sent = Vec::from_iter(std::iter::repeat_with(stimulus::gaussians(seed)).take(self.layout.samples()));
        let channel = super::realistic_channel(self.layout.postfix, seed);
        let received = super::realistic_reception(&sent, &channel, 1.0, seed);
        interleave(received.into_iter().zip(sent).flat_map(<[_; 2]>::from).chain(channel))
    }

    /// (-1 - j)², whose imaginary part is the largest that a term has.
    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
