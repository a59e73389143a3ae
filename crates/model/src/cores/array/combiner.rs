//! One stream from an array, under loaded weights:
//!
//! combined = Σ conj(weight) · sample
//!
//! The sum is exact, and is rounded once.

use num_complex::Complex64;
use ofdmgen_fixed::{Format, Range};

use super::engine::{Raw, paired};
use super::{ANTENNAS, complex_part, count, operand, read_antennas};
use crate::fast::FastSignal;
use crate::formats::Formats;
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus,
};

const KEYS: [Key; 2] = [ANTENNAS, ("samples", "beats in a frame; weights change only between frames")];

/// The model of the core `array-combiner`. A frame is the samples, and then the weights.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ArrayCombiner {
    signature: Signature,
    rounder: FastSignal,
    /// Elements of the array.
    pub antennas: usize,
    /// The output.
    pub combined: Signal,
}

/// The signal of the sum and its rounding, where `product` bounds a part of a weight times a part of a sample.
pub(super) fn declare_combined(
    formats: &mut Formats<'_>,
    name: &'static str,
    product: Range,
    antennas: usize,
) -> Result<(Signal, FastSignal), Error> {
    let exact = complex_part(product).summed(antennas);
    let combined = formats.narrowed((name, "the sum over the antennas"), exact, 24)?;
    let cause = format!("`{name}` is too wide, or too far from the sum in scale");
    Ok((combined, FastSignal::new(combined, exact).ok_or_else(|| formats.error(name, cause))?))
}

/// The raw output for `[beat][antenna]`.
pub(super) fn combine(weights: &[Raw], beats: &[Raw], rounder: &FastSignal, monitor: &mut Monitor) -> Vec<i128> {
    let mut output = Vec::with_capacity(2 * beats.len() / weights.len());
    for beat in beats.chunks(weights.len()) {
        let sum: Raw = weights.iter().zip(beat).map(|(weight, sample)| weight.conj() * sample).sum();
        output.extend([sum.re, sum.im].map(|part| i128::from(rounder.take_traced(part, monitor))));
    }
    output
}

/// The same in floating point.
pub(super) fn combine_exactly(weights: &[Complex64], beats: &[Complex64]) -> Vec<f64> {
    let sum = |beat: &[Complex64]| weights.iter().zip(beat).map(|(weight, sample)| weight.conj() * sample).sum();
    interleave(beats.chunks(weights.len()).map(sum))
}

impl CoreModel for ArrayCombiner {
    const NAME: &'static str = "array-combiner";
    const SUMMARY: &'static str = "The weighted sum of an array's antennas, a sample a clock";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "weight", "combined"])?;
        let antennas = read_antennas(&params)?;
        let samples = params.count("samples", 1..=1 << 17)?.ok_or_else(|| params.missing("samples"))?;

        let sample = formats.input(("sample", "as received at one antenna"));
        let default = Format::new(true, 2, 14).expect("s2.14 is a format");
        let weight = formats.input_or(("weight", "of one antenna; its conjugate multiplies the sample"), default);
        let product = operand(&formats, sample)?.range * operand(&formats, weight)?.range;
        let (combined, rounder) = declare_combined(&mut formats, "combined", product, antennas)?;

        let input = Stream::complex(&vec![sample; antennas], samples, "A beat holds a sample of every antenna.");
        let output = Stream::complex(&[combined], samples, "A beat holds a combined sample.");
        let values = [count(antennas), count(samples)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        let weights = Stream::complex(&vec![weight; antennas], 1, "The one beat holds the weight of every antenna.");
        let first: Vec<f64> = (0..2 * antennas).map(|part| f64::from(part == 0)).collect();
        signature.loads.push(Load::new(
            "weights",
            weights,
            &first,
            "antenna 0 has the weight nearest to 1, the others 0",
        ));
        signature.cut_through = Some(CutThrough::after(0));
        Ok(Self { signature, rounder, antennas, combined })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nantennas = 8\nsamples = 320\n[formats]\nsample = \"s1.11\"\n";
        vec![Preset::new(
            "array-combiner-8",
            "8 antennas, a frame for each 802.11a symbol at 80 MS/s",
            Self::NAME,
            tables,
        )]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("antennas = {}\nsamples = {}\n", 2 + pick(4), [1, 2, 5, 12][pick(4)])
    }
}

impl Model for ArrayCombiner {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let weights = paired(&signature.loads[0].stream.narrow(loads[0])?);
        Ok(combine(&weights, &paired(&signature.input.narrow(data)?), &self.rounder, monitor))
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let weights = signature.loads[0].stream.pairs(loads[0])?;
        Ok(combine_exactly(&weights, &signature.input.pairs(data)?))
    }

    /// One wave in noise, under the weights that are matched to it.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let mut gaussian = stimulus::gaussians(seed);
        let level = self.signature.loads[0].stream.fields[0].format.range().peak().to_f64() / 4.0;
        let gains: Vec<_> = (0..self.antennas).map(|_| level * gaussian()).collect();
        let mut frame = Vec::new();
        for _ in 0..self.signature.input.beats {
            let sent = gaussian();
            frame.extend(gains.iter().map(|gain| gain * sent + 0.3 * level * gaussian()));
        }
        interleave(frame.into_iter().chain(gains))
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
