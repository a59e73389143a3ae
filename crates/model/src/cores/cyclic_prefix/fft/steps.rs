//! Radix-2² decimation in frequency, after He and Torkelson, "A new approach to pipeline FFT processor".
//!
//! There are log₂ N stages of butterflies, each over blocks half as long as the last. An odd stage needs no factor but
//! -j, since the rest of its twiddles wait for the product that follows the next stage.

use std::f64::consts::SQRT_2;
use std::ops::{Add, Mul, Sub};

use ofdmgen_fixed::{Fixed, Range, Rounding};

use crate::formats::{Formats, Label};
use crate::{Error, Signal, Table};

macro_rules! labels {
    ($stem:literal, $meaning:literal, $($stage:literal)+) => {
        [$((concat!($stem, $stage), concat!($meaning, $stage))),+]
    };
}

const STAGES: [Label; 11] = labels!("stage", "sums and differences of stage ", 1 2 3 4 5 6 7 8 9 10 11);
const PRODUCTS: [Label; 5] = labels!("product", "twiddle * stage", 2 4 6 8 10);
const RESULT: Label = ("result", "X: sums and differences of the last stage");

pub(super) fn signals() -> impl Iterator<Item = &'static str> {
    STAGES.into_iter().chain(PRODUCTS).chain([RESULT]).map(|(name, _)| name)
}

/// One pass over the frame.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Step {
    /// What it computes, exactly.
    pub operation: Operation,
    /// The power of two that then scales each value.
    pub exponent: i32,
    /// Bounds on the parts of those values.
    pub exact: Range,
    /// The signal that takes them.
    pub signal: Signal,
}

/// The arithmetic of a [`Step`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// Each block's halves a and b become a + b and a - b.
    Butterflies {
        /// The length of a half.
        span: usize,
        /// Whether the later half of the differences is multiplied by -j.
        turns: bool,
    },
    /// Each value is multiplied by the twiddle that [`Operation::twiddle_index`] names.
    Twiddles {
        /// The length after which the twiddles repeat.
        block: usize,
    },
}

impl Operation {
    /// The n of the twiddle exp(-j2πn/`size`) at a place in a block.
    pub fn twiddle_index(size: usize, block: usize, place: usize) -> usize {
        let shift = block.trailing_zeros() - 2;
        ([0, 2, 1, 3][place >> shift] * (place & (block / 4 - 1)) * size) >> block.trailing_zeros()
    }

    /// Runs in place, on exact values or on raw integers. `take` quantises one part.
    #[inline(always)]
    pub(super) fn apply<T>(self, values: &mut [[T; 2]], twiddle: impl Fn(usize) -> [T; 2], mut take: impl FnMut(T) -> T)
    where
        T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>,
    {
        let size = values.len();
        match self {
            Self::Butterflies { span, turns } => {
                for block in values.chunks_mut(2 * span) {
                    for n in 0..span {
                        let ([a, b], [c, d]) = (block[n], block[span + n]);
                        let [re, im] = if turns && 2 * n >= span { [b - d, c - a] } else { [a - c, b - d] };
                        (block[n], block[span + n]) = ([take(a + c), take(b + d)], [take(re), take(im)]);
                    }
                }
            }
            Self::Twiddles { block } => {
                for (n, value) in values.iter_mut().enumerate() {
                    let ([a, b], [c, d]) = (*value, twiddle(Self::twiddle_index(size, block, n & (block - 1))));
                    *value = [take(a * c - b * d), take(a * d + b * c)];
                }
            }
        }
    }
}

/// Bounds on a complex signal. Intervals alone would gain a needless bit at each twiddle, which keeps the modulus.
#[derive(Clone, Copy)]
struct Bounds {
    parts: Range,
    modulus: f64,
}

impl Bounds {
    fn of_parts(parts: Range) -> Self {
        Self { parts, modulus: SQRT_2 * parts.peak().to_f64() }
    }

    fn new(parts: Range, modulus: f64) -> Self {
        // The margin covers the rounding of the doubles.
        let limit = Fixed::from_f64(modulus * (1.0 + 1e-9)).filter(|limit| *limit < parts.peak());
        let limit = limit.map(|limit| limit.round(parts.frac_bits(), Rounding::Floor));
        Self { parts: limit.map_or(parts, |limit| parts.clamp(Range::new(-limit, limit))), modulus }
    }

    /// What holds once `signal` has taken the values.
    fn quantised(self, signal: &Signal) -> Self {
        let corner = Self::of_parts(signal.range);
        if signal.can_overflow {
            return corner;
        }
        let error = if signal.lossless { 0.0 } else { SQRT_2 * signal.format().value(1).to_f64() };
        Self { modulus: corner.modulus.min(self.modulus + error), ..corner }
    }
}

/// Declares the signal of each step.
///
/// By default butterflies keep every bit. Products gain one bit for each pair of stages, as the rms of noise does, so
/// each of them adds about as much noise as the rounding of the input.
pub(super) fn plan(
    formats: &mut Formats<'_>,
    size: usize,
    halves: bool,
    sample: Signal,
    twiddles: &Table,
) -> Result<Vec<Step>, Error> {
    let power = |n: usize| [2 * n, 2 * n + 1].map(|part| twiddles.real(part).to_f64()).iter().map(|x| x * x).sum();
    let gain = (0..twiddles.raw.len() / 2).map(power).fold(0.0, f64::max).sqrt();
    let (stages, exponent) = (size.ilog2() as usize, -i32::from(halves));
    let (mut steps, mut x) = (Vec::new(), Bounds::of_parts(sample.range));
    for stage in 1..=stages {
        let (span, parts) = (size >> stage, x.parts + x.parts.union(-x.parts));
        let exact = Bounds::new(parts.scaled(exponent), if halves { x.modulus } else { 2.0 * x.modulus });
        let signal = formats.computed(if stage == stages { RESULT } else { STAGES[stage - 1] }, exact.parts)?;
        let operation = Operation::Butterflies { span, turns: stage % 2 == 1 && span > 1 };
        steps.push(Step { operation, exponent, exact: exact.parts, signal });
        x = exact.quantised(&signal);

        if stage % 2 == 0 && stage < stages {
            let term = x.parts * twiddles.signal.range;
            let exact = Bounds::new(term + term.union(-term), gain * x.modulus);
            let width = sample.format().width() + stage as u32 / 2 + 1;
            let signal = formats.narrowed(PRODUCTS[stage / 2 - 1], exact.parts, width)?;
            steps.push(Step {
                operation: Operation::Twiddles { block: 4 * span },
                exponent: 0,
                exact: exact.parts,
                signal,
            });
            x = exact.quantised(&signal);
        }
    }
    Ok(steps)
}
