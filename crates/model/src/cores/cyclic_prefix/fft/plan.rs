//! The steps of each architecture, and their signals. Both decimate in frequency.
//!
//! Streaming: a stage for each factor 5 and 3, each followed by its twiddles, and then radix 2² after He and Torkelson,
//! "A new approach to pipeline FFT processor". There the first stage of a pair needs no factor but -j, since the rest of
//! its twiddles wait for the product that follows the second.
//!
//! Small: radix 2, with the same two signals in every pass. Each pass halves its values, so that one format suits all.

use ofdmgen_fixed::{Fixed, Format, Range};

use super::bounds::Bounds;
use super::{Form, Operation, Scaling, Step, Twiddles};
use crate::formats::{Formats, Label};
use crate::{Error, Signal};

macro_rules! labels {
    ($stem:literal, $meaning:literal, $($stage:literal)+) => {
        [$((concat!($stem, $stage), concat!($meaning, $stage))),+]
    };
}

const STAGES: [Label; 16] = labels!("stage", "sums and differences of stage ", 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
const PRODUCTS: [Label; 14] = labels!("product", "twiddle * stage", 1 2 3 4 5 6 7 8 9 10 11 12 13 14);
const RESULT: Label = ("result", "X: sums and differences of the last stage");
const BINS: Label = ("bins", "X, before its frame is scaled to fill `result`");
const SCALE: Label = ("scale", "the part of 1/N that is no power of two");
const WORK: Label = ("work", "the frame between two passes");
const HALF_SUM: Label = ("half_sum", "half the sum or difference of two values of `work`");

pub(super) fn signals() -> impl Iterator<Item = &'static str> {
    STAGES.into_iter().chain(PRODUCTS).chain([RESULT, BINS, SCALE, WORK, HALF_SUM]).map(|(name, _)| name)
}

/// The steps so far, and the bounds on what the last leaves.
#[derive(Clone)]
struct Planner<'a> {
    twiddles: &'a Twiddles,
    /// The largest modulus of a twiddle.
    gain: f64,
    steps: Vec<Step>,
    values: Bounds,
}

impl Planner<'_> {
    /// Adds a step. `declare` gives its signal for the range of the exact values.
    fn push(
        &mut self,
        (operation, exponent): (Operation, i32),
        declare: impl FnOnce(Range) -> Result<Signal, Error>,
    ) -> Result<(), Error> {
        let exact = self.values.after(operation, self.twiddles, self.gain).scaled(exponent);
        let signal = declare(exact.parts)?;
        self.steps.push(Step { operation, exponent, exact: exact.parts, signal });
        self.values = exact.quantised(&signal);
        Ok(())
    }

    /// By default binary butterflies keep every bit. What is rounded gains one bit for each factor of four, as the rms
    /// of noise does, so each rounding adds about as much noise as that of the input.
    fn streaming(&mut self, formats: &mut Formats<'_>, form: &Form, sample: Signal) -> Result<(), Error> {
        let odd_radices = form.odd_radices();
        let radices = [&odd_radices[..], &vec![2; form.size.trailing_zeros() as usize]].concat();
        let is_mean = form.scaling == Scaling::Mean;
        let is_scaled = form.alternates() || is_mean && !form.is_binary();
        let last = if form.scaling == Scaling::Block { BINS } else { RESULT };
        let width = |span: usize| {
            let growth = (form.size / span).next_power_of_two().ilog2().div_ceil(2);
            // A stage that is skipped brings no growth, though its integer bit is there.
            let skipped = if is_mean { 0 } else { (form.size / form.min_size.max(span)).ilog2() / 2 };
            sample.format().width() + growth + skipped + 1
        };

        let mut span = form.size;
        for (stage, radix) in radices.into_iter().enumerate() {
            span /= radix;
            let label = if span == 1 && !is_scaled { last } else { STAGES[stage] };
            let closes_pair = radix == 2 && (stage - odd_radices.len()) % 2 == 1;
            if radix == 2 {
                let operation = Operation::Butterflies { span, turns: !closes_pair && span > 1 };
                self.push((operation, -i32::from(is_mean)), |exact| formats.computed(label, exact))?;
            } else {
                let operation = Operation::OddButterflies { radix, span };
                self.push((operation, 0), |exact| formats.narrowed(label, exact, width(span)))?;
            }
            if span > 1 && (radix > 2 || closes_pair) {
                let radix = if closes_pair { 4 } else { radix };
                let operation = Operation::Twiddles { block: radix * span, radix };
                self.push((operation, 0), |exact| formats.narrowed(PRODUCTS[stage], exact, width(span)))?;
            }
        }
        if !is_scaled {
            return Ok(());
        }
        let alternates = form.alternates();
        if !is_mean || form.is_binary() {
            let operation = Operation::Scale { factor: Fixed::new(1, 0), alternates };
            return self.push((operation, 0), |exact| formats.computed(last, exact));
        }
        let odd_part: usize = odd_radices.iter().product();
        let (_, factor) = formats.factor(SCALE, Fixed::new(1, 0).quotient(Fixed::new(odd_part as i128, 0), 62))?;
        let width = self.values.parts.width(true) + 1;
        self.push((Operation::Scale { factor, alternates }, 0), |exact| formats.narrowed(last, exact, width))
    }

    fn small(&mut self, formats: &mut Formats<'_>, form: &Form, sample: Signal) -> Result<(), Error> {
        let passes = form.size.ilog2() as i32;
        let format = |formats: &Formats<'_>, int_bits: i32, frac_bits: i32| {
            let frac_bits = frac_bits.min(Format::MAX_WIDTH as i32 - int_bits);
            Format::new(true, int_bits, frac_bits).map_err(|error| formats.error(WORK.0, error))
        };
        // A part can reach the modulus of a sample, and noise shrinks by a bit in every two passes.
        let int_bits = sample.range.width(true) as i32 - sample.range.frac_bits() + 1;
        let work = format(formats, int_bits, sample.format().frac_bits() + passes / 2 + 1)?;
        let work = formats.given(WORK.0).unwrap_or(work);
        let half_sum = format(formats, work.int_bits() + i32::from(!work.is_signed()), work.frac_bits() + 1)?;

        // Each pass first gets signals of its own, which shows the range that the shared ones must take.
        let mut draft = formats.clone();
        self.push((Operation::copy(), 0), |exact| Ok(draft.computed_or(WORK, work, exact)))?;
        for span in (0..passes).rev().map(|bits| 1 << bits) {
            let butterflies = Operation::Butterflies { span, turns: false };
            self.push((butterflies, -1), |exact| Ok(draft.computed_or(HALF_SUM, half_sum, exact)))?;
            let twiddles = Operation::Twiddles { block: 2 * span, radix: 2 };
            self.push((twiddles, 0), |exact| Ok(draft.computed_or(WORK, work, exact)))?;
        }
        let widest = |steps: &[Step], first: usize| {
            steps[first..].iter().step_by(2).map(|step| step.exact).reduce(Range::union).expect("there are passes")
        };
        let (sums, products) = (widest(&self.steps, 1), widest(&self.steps, 2));
        let work = formats.computed_or(WORK, work, products.union(self.steps[0].exact));
        let half_sum = formats.computed_or(HALF_SUM, half_sum, sums);
        self.steps[0].signal = work;
        for pass in self.steps[1..].chunks_mut(2) {
            pass[0] = Step { exact: sums, signal: half_sum, ..pass[0] };
            pass[1] = Step { exact: products, signal: work, ..pass[1] };
        }
        self.values = Bounds::of_parts(work.range);

        match form.scaling {
            Scaling::Block => Ok(()),
            scaling => {
                let exponent = if scaling == Scaling::Mean { 0 } else { passes };
                self.push((Operation::copy(), exponent), |exact| formats.computed((RESULT.0, "X"), exact))
            }
        }
    }
}

/// Declares the signal of each step.
pub(super) fn plan(
    formats: &mut Formats<'_>,
    form: &Form,
    sample: Signal,
    twiddles: &Twiddles,
) -> Result<Vec<Step>, Error> {
    let unit = twiddles.table.signal.format().value(1).to_f64();
    let power = |parts: &[i64]| parts.iter().map(|raw| (*raw as f64 * unit).powi(2)).sum();
    let gain = twiddles.table.raw.chunks(2).map(power).fold(0.0, f64::max).sqrt();
    let mut planner = Planner { twiddles, gain, steps: Vec::new(), values: Bounds::of_parts(sample.range) };
    if form.is_small { planner.small(formats, form, sample) } else { planner.streaming(formats, form, sample) }?;
    Ok(planner.steps)
}
