//! The discrete Fourier transform of N = `size` samples:
//!
//! X\[k\] = g · Σₙ x\[n\] · exp(∓j2π·k·n/N)
//!
//! with the minus sign forward and the plus sign inverse, and g = 1 or 1/N. Row k of the output holds X\[k\], or in
//! bit-reversed order the bin whose index is k with its bits reversed.

mod steps;

use std::sync::Arc;

use num_complex::Complex64;
use ofdmgen_fixed::ComplexFixed;
use rustfft::FftDirection;
use rustfft::algorithm::Radix4;
pub use steps::{Operation, Step};

use crate::blocks::phasor;
use crate::fast::{self, FastSignal};
use crate::file::Section;
use crate::signature::Key;
use crate::stream::{encode, interleave};
use crate::{CoreModel, Design, Error, Model, Monitor, OVERFLOW, Preset, Signature, Stream, Table, model, stimulus};

const SIZES: std::ops::RangeInclusive<usize> = 8..=4096;

const KEYS: [Key; 4] = [
    ("size", "N, the samples in a frame: a power of two from 8 to 4096"),
    ("direction", "forward or inverse"),
    ("order", "of the output: natural, or bit-reversed, which saves a buffer"),
    ("scaling", "none, or 1/N; only the binary points move"),
];

/// The two values of each key after `size`, the default first.
const CHOICES: [[&str; 2]; 3] = [["forward", "inverse"], ["natural", "bit-reversed"], ["none", "1/N"]];

/// The model of the core `fft`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Fft {
    signature: Signature,
    /// N.
    pub size: usize,
    /// Whether the exponent is positive. The steps are the same: the parts of each value are exchanged at both ends.
    pub inverse: bool,
    /// Whether the output is left in the order in which the last step gives it.
    pub bit_reversed: bool,
    /// Whether every stage halves its values.
    pub halves: bool,
    /// exp(-j2πn/N) for each n below 3N/4.
    pub twiddles: Table,
    /// The arithmetic, in order.
    pub steps: Vec<Step>,
    /// The signal of each step, if all of them fit machine integers.
    fast_path: Option<Vec<FastSignal>>,
    reference: Arc<dyn rustfft::Fft<f64>>,
}

impl std::fmt::Debug for Fft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fft").field("signature", &self.signature).finish_non_exhaustive()
    }
}

pub(crate) fn read_size(params: &Section<'_>) -> Result<usize, Error> {
    let size = params.count("size", SIZES)?.ok_or_else(|| params.missing("size"))?;
    if size.is_power_of_two() {
        return Ok(size);
    }
    let above = size.next_power_of_two();
    let error = params.error("size", format!("`size` must be a power of two, not {size}"));
    Err(error.help(format!("the nearest are {} and {above}", above / 2)))
}

impl CoreModel for Fft {
    const NAME: &'static str = "fft";
    const SUMMARY: &'static str = "Streaming FFT or inverse FFT of 8 to 4096 points, a sample a clock";

    fn new(design: &Design) -> Result<Self, Error> {
        let signals: Vec<_> = ["sample", "twiddle"].into_iter().chain(steps::signals()).collect();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let size = read_size(&params)?;
        let choose = |n: usize| params.choice(KEYS[n + 1].0, &[(CHOICES[n][0], false), (CHOICES[n][1], true)]);
        let chosen = [choose(0)?, choose(1)?, choose(2)?].map(Option::unwrap_or_default);
        let [inverse, bit_reversed, halves] = chosen;

        let sample = formats.input(("sample", "x: an input sample"));
        let circle = interleave((0..size / 4 * 3).map(|n| phasor(n, size).conj()));
        let twiddles = formats.table(("twiddle", "a stored cosine or sine"), &circle)?;
        let steps = steps::plan(&mut formats, size, halves, sample, &twiddles)?;
        let fits = fast::fits(&formats.signals);
        let fast_path = steps.iter().map(|step| FastSignal::new(step.signal, step.exact).filter(|_| fits)).collect();

        let input = Stream::complex(&[sample], size, "A beat holds one sample, the earliest first.");
        let layout = if bit_reversed {
            "Beat k holds the result whose index is k with its bits reversed."
        } else {
            "Beat k holds result k, so DC comes first."
        };
        let output = Stream::complex(&[steps[steps.len() - 1].signal], size, layout);
        let name = |n: usize| CHOICES[n][usize::from(chosen[n])].into();
        let values = [(size as i64).into(), name(0), name(1), name(2)];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        signature.add_flag(OVERFLOW);
        let direction = if inverse { FftDirection::Inverse } else { FftDirection::Forward };
        // A planner would compile every algorithm that RustFFT has, where powers of two need one.
        let reference = Arc::new(Radix4::new(size, direction));
        Ok(Self { signature, size, inverse, bit_reversed, halves, twiddles, steps, fast_path, reference })
    }

    fn presets() -> Vec<Preset> {
        let preset = |size: usize, formats: &str| {
            let summary = format!("{size} points, 12 bits in and 16 out, natural order, no overflow");
            let tables = format!("[params]\nsize = {size}\n[formats]\nsample = \"s1.11\"\n{formats}");
            Preset::new(&format!("fft-{size}"), &summary, Self::NAME, &tables)
        };
        let inverse =
            "[params]\nsize = 64\ndirection = \"inverse\"\n[formats]\nsample = \"s1.11\"\nresult = \"s8.8\"\n";
        // At 512 points the rounding of the result leaves 56 dB, so the early products get a bit more than by default.
        vec![
            preset(64, "result = \"s8.8\"\n"),
            Preset::new("ifft-64", "The inverse of fft-64, not scaled", Self::NAME, inverse),
            preset(512, "product2 = \"s4.11\"\nproduct4 = \"s6.10\"\nresult = \"s11.5\"\n"),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let size = format!("size = {}\n", [8, 8, 16, 32][pick(4)]);
        KEYS[1..]
            .iter()
            .zip(CHOICES)
            .fold(size, |text, (key, names)| format!("{text}{} = \"{}\"\n", key.0, names[pick(2)]))
    }
}

impl Fft {
    /// Whether the formats allow the fast path on machine integers, for tests to see that they reach it.
    #[doc(hidden)]
    pub fn has_fast_path(&self) -> bool {
        self.fast_path.is_some()
    }

    /// `index` with its log₂ N bits in the opposite order.
    pub fn reversed(&self, index: usize) -> usize {
        index.reverse_bits() >> (usize::BITS - self.size.ilog2())
    }

    /// The real and the imaginary part as the steps see them, and back.
    fn exchanged<T>(&self, [re, im]: [T; 2]) -> [T; 2] {
        if self.inverse { [im, re] } else { [re, im] }
    }

    /// The output rows, from what the last step leaves.
    fn rows<T: Copy>(&self, values: &[[T; 2]]) -> impl Iterator<Item = [T; 2]> {
        (0..self.size).map(|row| self.exchanged(values[if self.bit_reversed { row } else { self.reversed(row) }]))
    }
}

impl Model for Fft {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let Some(fast_path) = &self.fast_path else {
            return self.run_plain(frame, monitor);
        };
        let samples = self.signature.input.narrow(frame)?;
        let mut values: Vec<_> = samples.chunks(2).map(|x| self.exchanged([x[0], x[1]])).collect();
        let twiddle = |n: usize| [self.twiddles.raw[2 * n], self.twiddles.raw[2 * n + 1]];
        let mut overflowed = false;
        for (step, fast) in self.steps.iter().zip(fast_path) {
            if step.signal.lossless && step.signal.format().frac_bits() == step.exact.frac_bits() {
                step.operation.apply(&mut values, twiddle, |exact| exact);
            } else {
                let mut overflows = 0;
                step.operation.apply(&mut values, twiddle, |exact| fast.lanes.apply(exact, &mut overflows));
                fast.report(overflows, monitor);
                overflowed |= overflows > 0;
            }
        }
        monitor.flag(&OVERFLOW, overflowed);
        let mut output = Vec::with_capacity(frame.len());
        self.rows(&values).for_each(|row| output.extend(row.map(i128::from)));
        Ok(output)
    }

    fn run_plain(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let samples = self.signature.input.decode(frame)?;
        let mut values: Vec<_> = samples.iter().map(|x| self.exchanged([x.re, x.im])).collect();
        let twiddle = |n: usize| [2 * n, 2 * n + 1].map(|part| self.twiddles.real(part));
        let total = |monitor: &Monitor| monitor.overflows().map(|(_, count)| count).sum::<u64>();
        let before = total(monitor);
        for step in &self.steps {
            step.operation.apply(&mut values, twiddle, |exact| monitor.take(&step.signal, exact.scaled(step.exponent)));
        }
        monitor.flag(&OVERFLOW, total(monitor) > before);
        Ok(encode(self.rows(&values).map(|[re, im]| ComplexFixed::new(re, im))))
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let mut bins = self.signature.input.pairs(frame)?;
        self.reference.process(&mut bins);
        let gain = if self.halves { 1.0 / self.size as f64 } else { 1.0 };
        Ok(interleave((0..self.size).map(|row| gain * bins[if self.bit_reversed { self.reversed(row) } else { row }])))
    }

    /// An OFDM symbol is close to Gaussian noise.
    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        interleave(std::iter::repeat_with(stimulus::gaussians(seed)).take(self.size))
    }

    /// The square wave that drives the real part of result 1 to about 4N/π times full scale.
    fn worst_case_signs(&self) -> Vec<bool> {
        let tone = |n| if self.inverse { phasor(n, self.size).conj() } else { phasor(n, self.size) };
        (0..self.size).map(tone).flat_map(|z: Complex64| [z.re >= 0.0, z.im >= 0.0]).collect()
    }
}
