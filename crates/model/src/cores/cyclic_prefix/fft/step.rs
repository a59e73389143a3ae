//! The arithmetic of one pass over a frame, on exact values or on raw integers.

use std::ops::{Add, Mul, Sub};

use ofdmgen_fixed::{Fixed, Range, Rounding};

use crate::{Signal, Table};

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
    /// Each block's halves a and b become a + b and a - b. A frame that is shorter than a block passes unchanged.
    Butterflies {
        /// The length of a half.
        span: usize,
        /// Whether the later half of the differences is multiplied by -j.
        turns: bool,
    },
    /// The same with a transform of three or five points.
    OddButterflies {
        /// The parts of a block.
        radix: usize,
        /// The length of a part.
        span: usize,
    },
    /// Value n of a block's part is multiplied by exp(-j2π·n·q/`block`), with that part's q from [`frequencies`].
    Twiddles {
        /// The length after which the twiddles repeat.
        block: usize,
        /// The parts of a block.
        radix: usize,
    },
    /// Each value is multiplied by a constant.
    Scale {
        /// The constant.
        factor: Fixed,
        /// Whether the odd bins are negated.
        alternates: bool,
    },
}

impl Operation {
    /// Leaves the values as they are.
    pub(super) fn copy() -> Self {
        Self::Scale { factor: Fixed::new(1, 0), alternates: false }
    }
}

/// The frequency that butterflies leave in each part of a block. Radix 4 is two binary stages.
pub fn frequencies(radix: usize) -> &'static [usize] {
    if radix == 4 { &[0, 2, 1, 3] } else { &[0, 1, 2, 3, 4][..radix] }
}

/// A part of a value, as the steps compute with it.
pub(super) trait Number: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn of(constant: Fixed) -> Self;

    fn entry(table: &Table, index: usize) -> Self;
}

impl Number for Fixed {
    fn of(constant: Fixed) -> Self {
        constant
    }

    fn entry(table: &Table, index: usize) -> Self {
        table.real(index)
    }
}

/// In units of the last bit.
impl Number for i64 {
    fn of(constant: Fixed) -> Self {
        constant.raw().expect("a constant fits 64 bits") as Self
    }

    #[inline(always)]
    fn entry(table: &Table, index: usize) -> Self {
        table.raw[index]
    }
}

/// exp(-j2πn/`size`), as far as the steps need it.
#[derive(Debug, Clone)]
pub struct Twiddles {
    /// The real and the imaginary part for each n.
    pub table: Table,
    pub(super) size: usize,
}

impl Twiddles {
    /// exp(-j2π·`n`/`circle`), where `circle` divides the size.
    pub fn get(&self, n: usize, circle: usize) -> [Fixed; 2] {
        self.at(n * (self.size / circle))
    }

    #[inline(always)]
    fn at<T: Number>(&self, n: usize) -> [T; 2] {
        [T::entry(&self.table, 2 * n), T::entry(&self.table, 2 * n + 1)]
    }

    /// The exact 1, with the fraction bits of an entry.
    fn one(&self) -> Fixed {
        Fixed::new(1, 0).round(self.table.signal.format().frac_bits().max(0), Rounding::Floor)
    }
}

impl Step {
    /// Runs in place. `take` quantises one part.
    #[inline(always)]
    pub(super) fn apply<T: Number>(&self, values: &mut [[T; 2]], twiddles: &Twiddles, mut take: impl FnMut(T) -> T) {
        match self.operation {
            Operation::Butterflies { span, .. } if values.len() <= span => {
                let undo_halving = |part: T| if self.exponent < 0 { part + part } else { part };
                values.iter_mut().for_each(|value| *value = value.map(|part| take(undo_halving(part))));
            }
            Operation::Butterflies { span, turns } => {
                for block in values.chunks_mut(2 * span) {
                    for n in 0..span {
                        let ([a, b], [c, d]) = (block[n], block[span + n]);
                        let [re, im] = if turns && 2 * n >= span { [b - d, c - a] } else { [a - c, b - d] };
                        (block[n], block[span + n]) = ([take(a + c), take(b + d)], [take(re), take(im)]);
                    }
                }
            }
            Operation::OddButterflies { radix, span } => {
                let roots = Vec::from_iter((1..=radix / 2).map(|n| twiddles.at(n * twiddles.size / radix)));
                let one = T::of(twiddles.one());
                for block in values.chunks_mut(radix * span) {
                    for n in 0..span {
                        let points = std::array::from_fn(|r| block[r % radix * span + n]);
                        for (q, result) in odd_transform(points, &roots, one).into_iter().take(radix).enumerate() {
                            block[q * span + n] = result.map(&mut take);
                        }
                    }
                }
            }
            Operation::Twiddles { block, radix } => {
                for (part, q) in values.chunks_mut(block / radix).zip(frequencies(radix).iter().cycle()) {
                    let stride = q * (twiddles.size / block);
                    for (n, value) in part.iter_mut().enumerate() {
                        let ([a, b], [c, d]) = (*value, twiddles.at::<T>(n * stride));
                        *value = [take(a * c - b * d), take(a * d + b * c)];
                    }
                }
            }
            Operation::Scale { factor, alternates } => {
                let factors = [factor, if alternates { -factor } else { factor }].map(T::of);
                // The lowest digit of a bin's number is the highest of its position, and every odd radix keeps parity.
                let half = 1 << values.len().trailing_zeros().saturating_sub(1);
                for (position, value) in values.iter_mut().enumerate() {
                    let factor = factors[((position / half) ^ (position / half / 2)) & 1];
                    *value = value.map(|part| take(part * factor));
                }
            }
        }
    }
}

/// The transform of the first R = 3 or 5 points. `roots` has exp(-j2πn/R) for n from 1 to R/2; the others are their
/// conjugates. So results q and R - q are A ± jB, with A from sums of points, and B from their differences.
fn odd_transform<T: Number>(x: [[T; 2]; 5], roots: &[[T; 2]], one: T) -> [[T; 2]; 5] {
    let radix = 2 * roots.len() + 1;
    let mut y = x;
    y[0] = [0, 1].map(|part| (1..radix).fold(x[0][part], |sum, r| sum + x[r][part]) * one);
    for q in 1..=radix / 2 {
        let mut even = x[0].map(|part| part * one);
        let mut odd = even.map(|_| T::of(Fixed::new(0, 0)));
        for r in 1..=radix / 2 {
            let n = q * r % radix;
            let [cosine, sine] = roots[n.min(radix - n) - 1];
            let (early, late) = if 2 * n < radix { (x[r], x[radix - r]) } else { (x[radix - r], x[r]) };
            even = [0, 1].map(|part| even[part] + cosine * (early[part] + late[part]));
            odd = [0, 1].map(|part| odd[part] + sine * (early[part] - late[part]));
        }
        y[q] = [even[0] - odd[1], even[1] + odd[0]];
        y[radix - q] = [even[0] + odd[1], even[1] - odd[0]];
    }
    y
}
