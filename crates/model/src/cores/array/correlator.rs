//! The paths of a channel, from one period of the training signal:
//!
//! path(lag) = mean of sample(n) · conj(training(n - lag))
//!
//! A lag is kept if its power, summed over the antennas, is a local maximum and reaches the threshold. Others give zero.

use std::iter::Sum;

use num_complex::{Complex, Complex64};
use num_traits::Num;

use super::engine::{Engine, Instruction, Operation, Raw, Scale, paired};
use super::{ANTENNAS, LAGS, PERIOD, PHASE, Shape, TRAINING, UNROLL, complex_part, count, operand};
use crate::file::Section;
use crate::signature::Key;
use crate::stream::interleave;
use crate::{CoreModel, Design, Error, Model, Monitor, Preset, Signature, Stream, model};

pub(super) const THRESHOLD: Key = ("threshold", "the weakest path that is kept, as an amplitude over the strongest's");
const KEYS: [Key; 7] = [ANTENNAS, TRAINING, PERIOD, LAGS, UNROLL, THRESHOLD, PHASE];

/// The model of the core `csi-correlator`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CsiCorrelator {
    signature: Signature,
    phase: usize,
    threshold: f64,
    /// The array and its training.
    pub shape: Shape,
    /// The machine that correlates.
    pub engine: Engine,
    /// The square of the threshold, with [`Self::RATIO_BITS`] fraction bits.
    pub power_ratio: u32,
}

pub(super) fn read_threshold(params: &Section<'_>) -> Result<f64, Error> {
    Ok(params.number("threshold", 0.0..=1.0)?.unwrap_or(0.5))
}

/// Clears every lag of `[lag][antenna]` but the local maxima of power for which `reaches(power, strongest)` holds.
fn keep_peaks<T>(paths: &mut [Complex<T>], antennas: usize, reaches: impl Fn(T, T) -> bool)
where
    T: Num + Copy + PartialOrd + Sum,
{
    let powers: Vec<T> = paths.chunks(antennas).map(|path| path.iter().map(Complex::norm_sqr).sum()).collect();
    let strongest = powers.iter().fold(T::zero(), |most, power| if *power > most { *power } else { most });
    let power = |lag: usize| powers.get(lag).copied().unwrap_or(T::zero());
    let rises = |lag: usize| power(lag) > power(lag.wrapping_sub(1));
    for (lag, path) in paths.chunks_mut(antennas).enumerate() {
        if !rises(lag) || rises(lag + 1) || !reaches(power(lag), strongest) {
            path.fill(Complex::new(T::zero(), T::zero()));
        }
    }
}

/// Keeps of a correlation, `[lag][antenna]`, the local maxima whose r.m.s. is at least `threshold` times the highest.
pub fn select_paths(paths: &mut [Complex64], antennas: usize, threshold: f64) {
    keep_peaks(paths, antennas, |power, strongest| power >= threshold * threshold * strongest);
}

/// The square of a threshold, with [`CsiCorrelator::RATIO_BITS`] fraction bits.
pub(super) fn power_ratio(threshold: f64) -> u32 {
    (threshold * threshold * f64::from(1 << CsiCorrelator::RATIO_BITS)).round() as u32
}

/// [`select_paths`] as the hardware does it.
pub(super) fn select_raw_paths(paths: &mut [Raw], antennas: usize, power_ratio: u32) {
    keep_peaks(paths, antennas, |power, strongest| {
        i128::from(power) << CsiCorrelator::RATIO_BITS >= i128::from(strongest) * i128::from(power_ratio)
    });
}

impl CsiCorrelator {
    /// The fraction bits of [`Self::power_ratio`].
    pub const RATIO_BITS: u32 = 12;
}

impl CoreModel for CsiCorrelator {
    const NAME: &'static str = "csi-correlator";
    const SUMMARY: &'static str = "Paths at each antenna, by correlation with a training symbol and a threshold";

    fn new(design: &Design) -> Result<Self, Error> {
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &["sample", "tap", "path"])?;
        let shape = Shape::read(&params)?;
        let (threshold, phase) = (read_threshold(&params)?, shape.read_phase(&params)?);
        let (antennas, period) = (shape.antennas, shape.training.period());

        let sample = formats.input(("sample", "as received at one antenna"));
        let taps = interleave((0..period).map(|n| shape.training.delayed(phase, n).conj() / 2.0));
        let table = formats.table(("tap", "of the matched filter: half the training signal's conjugate"), &taps)?;
        let (sample, tap) = (operand(&formats, sample)?, operand(&formats, table.signal())?);
        // Twice the mean makes up for the halved taps.
        let (product, exponent) = (sample.range * tap.range, 1 - period.ilog2() as i32);
        let exact = complex_part(product).summed(period).scaled(exponent);
        let path = formats.narrowed(("path", "the gain at one lag and antenna"), exact, 16)?;
        let (operation, scale) = (Operation::Filter, Scale::Shift(0));
        let (columns, terms) = (shape.lags, period);
        let engine = Engine {
            antennas,
            stored: sample.format(),
            depth: period,
            scalar: tap.format(),
            table: table.raw().chunks(2).map(|pair| [pair[0], pair[1]]).collect(),
            point: exact.frac_bits(),
            result: operand(&formats, path)?,
            program: vec![Instruction {
                operation,
                vectors: 0,
                scalars: 0,
                target: 0,
                columns,
                terms,
                diagonal: 0,
                scale,
            }],
            listing: Vec::new(),
            tolerance: 0,
        };
        engine.rounder().ok_or_else(|| formats.error("path", "`path` is too far from the correlation in scale"))?;

        let input = Stream::complex(&vec![sample; antennas], period, "A beat holds a sample of every antenna.");
        let layout = "A beat holds a lag's gain at every antenna, or zeros if it has no path.";
        let output = Stream::complex(&vec![path; antennas], shape.lags, layout);
        let [antennas, training, period, lags, unroll] = shape.values();
        let values = [antennas, training, period, lags, unroll, threshold.into(), count(phase)];
        let signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        Ok(Self { signature, phase, threshold, shape, engine, power_ratio: power_ratio(threshold) })
    }

    fn presets() -> Vec<Preset> {
        let tables = "[params]\nantennas = 8\n[formats]\nsample = \"s1.11\"\ntap = \"s1.11\"\n";
        vec![Preset::new("csi-correlator-8", "8 antennas, 802.11a at 80 MS/s, 64 lags", Self::NAME, tables)]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        format!("{}threshold = {:?}\nphase = {}\n", Shape::random(pick), [0.0, 0.15, 0.8, 1.0][pick(4)], pick(4))
    }
}

impl Model for CsiCorrelator {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let (mut paths, _) = self.engine.run(paired(&self.signature.input.narrow(frame)?), monitor);
        select_raw_paths(&mut paths, self.shape.antennas, self.power_ratio);
        Ok(paths.iter().flat_map(|path| [path.re, path.im]).map(i128::from).collect())
    }

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let mut paths = self.shape.training.correlate(&self.signature.input.pairs(frame)?, self.phase, self.shape.lags);
        select_paths(&mut paths, self.shape.antennas, self.threshold);
        Ok(interleave(paths))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let [_, samples] = self.shape.scene(seed, self.phase, self.shape.training.period());
        interleave(samples)
    }

    /// Those of the training signal itself.
    fn worst_case_signs(&self) -> Vec<bool> {
        let Shape { antennas, training, .. } = &self.shape;
        let sent = (0..training.period() * antennas).map(|n| training.delayed(self.phase + n / antennas, 0));
        interleave(sent).iter().map(|part| *part > 0.0).collect()
    }
}
