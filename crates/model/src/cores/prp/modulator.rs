//! The paper's modulator after its inverse FFT: each block of N samples is followed by α(i)·c.

use ofdmgen_fixed::Fixed;

use super::window::{self, Window};
use crate::formats::DEFAULT_WIDTH;
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Model, Monitor, Preset, Signal, Signature, Stream, Table, model, stimulus,
};

const KEYS: [Key; 6] = [window::SIZE, window::POSTFIX, window::BLOCKS, window::LEVEL, window::ALPHA, window::SEED];

/// The model of the core `prp-modulator`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PrpModulator {
    signature: Signature,
    tapes: Tapes,
    /// The frame.
    pub window: Window,
    /// c.
    pub postfix: Table,
    /// The output.
    pub sent: Signal,
}

impl CoreModel for PrpModulator {
    const NAME: &'static str = "prp-modulator";
    const SUMMARY: &'static str = "Appends a pseudo-randomly weighted postfix to each OFDM block";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "postfix", "sent"])?;
        let window = Window::read(&params, &mut formats.warnings)?;
        let layout = window.layout;

        let sample = formats.input(("sample", "a sample of data, from the inverse FFT"));
        let postfix = formats.table(("postfix", "a sample of the postfix"), &interleave(window.postfix.clone()))?;
        let either = sample.range.union(postfix.signal.range).union(-postfix.signal.range);
        let width = sample.format().width().max(DEFAULT_WIDTH);
        let sent = formats.narrowed(("sent", "a sample of data, or of the weighted postfix"), either, width)?;

        let input =
            Stream::complex(&[sample], layout.blocks * layout.size, "A beat holds a sample, block after block.");
        let output = Stream::complex(&[sent], layout.samples(), "A beat holds a sample: each block, then its postfix.");
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, window.values()), formats, (input, output))?;
        signature.attachments.extend(window.attachment());
        signature.cut_through = Some(CutThrough { lead: 0, block: [layout.size, layout.block()] });
        Ok(Self { signature, tapes: Tapes::default(), window, postfix, sent })
    }

    fn presets() -> Vec<Preset> {
        let (summary, formats) =
            ("40 blocks of 64 samples, each with a chirp of 16", "postfix = \"s1.11\"\nsent = \"s1.11\"");
        vec![super::preset("prp-modulator-64", summary, Self::NAME, "level = 0.25", formats)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        Window::random_params(pick)
    }
}

impl Lanewise for PrpModulator {
    fn unit(&self) -> Unit {
        Unit::Frame
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], _: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let postfix: Vec<_> = (0..self.window.layout.postfix).map(|n| self.postfix.complex(n)).collect();
        parts(self.window.with_postfixes(&paired(data), &postfix).map(|z| monitor.take_complex(&self.sent, z.re, z.im)))
    }
}

impl Model for PrpModulator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(interleave(self.window.with_postfixes(&self.signature.input.pairs(frame)?, &self.window.postfix)))
    }

    /// OFDM symbols are close to Gaussian noise.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        interleave(std::iter::repeat_with(stimulus::gaussians(seed)).take(self.signature.input.beats))
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![true; self.signature.input.frame_len()]
    }
}
