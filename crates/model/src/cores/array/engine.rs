//! The machine behind the correlator and the weights. Its memory holds vectors, with an element for each antenna, and
//! its one instruction makes columns from sums of such vectors:
//!
//! target\[j\] = round((diagonal · eⱼ + Σₖ vectors\[k\] · scalar(j, k)) / 2^shift)
//!
//! The sums are exact. A matrix keeps its precision by block floating point: one instruction measures the sums, and
//! the next repeats them with the shift that brings the largest part close to 1.

use num_complex::Complex;
use ofdmgen_fixed::{Fixed, Format, Range};

use super::complex_part;
use crate::fast::FastSignal;
use crate::{Monitor, Signal};

/// A complex number in units of its last bit.
pub(super) type Raw = Complex<i64>;

/// Where scalar(j, k) comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// The table at j - k, round its period: a convolution.
    Filter,
    /// The conjugate of element j of `scalars[k]`: A·Bᴴ.
    Gram,
    /// Element k of `scalars[j]`: A·B.
    Product,
    /// -1 where k is j, and otherwise 0.
    Negate,
    /// None: the sums are those just measured, which the hardware has kept. It spares a long sum its second pass.
    Recall,
}

/// What becomes of an instruction's sums.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    /// They are stored after this shift.
    Shift(u32),
    /// They only set the exponent.
    Measure,
    /// They are those just measured, and are stored after a shift by the exponent and this much more.
    Normalise(u32),
    /// They only raise the flag, if their exponent is above [`Engine::tolerance`].
    Check,
}

/// One step of a program. Addresses count vectors.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Instruction {
    /// The source of the scalars.
    pub operation: Operation,
    /// The address of the first vector that is summed.
    pub vectors: usize,
    /// The address of the first vector of scalars.
    pub scalars: usize,
    /// The address of the first result.
    pub target: usize,
    /// The count of j.
    pub columns: usize,
    /// The count of k.
    pub terms: usize,
    /// What is added on the diagonal, in units of a product's last bit.
    pub diagonal: i64,
    /// What becomes of the sums.
    pub scale: Scale,
}

impl Instruction {
    /// Whether it has results.
    pub fn stores(&self) -> bool {
        matches!(self.scale, Scale::Shift(_) | Scale::Normalise(_))
    }
}

/// A program, and the machine that runs it. A frame fills the memory from address 0, and the last instruction's
/// results are the output.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Engine {
    /// Elements of a vector.
    pub antennas: usize,
    /// The format of the memory.
    pub stored: Format,
    /// Vectors in the memory.
    pub depth: usize,
    /// The format of the table, and of every other scalar.
    pub scalar: Format,
    /// The taps of [`Operation::Filter`], as raw real and imaginary parts.
    pub table: Vec<[i64; 2]>,
    /// The fraction bits that a sum is taken to have after its shift. The shift itself rounds down.
    pub point: i32,
    /// What a shifted sum is rounded to.
    pub result: Signal,
    /// The instructions.
    pub program: Vec<Instruction>,
    /// What they compute, a line for each run of them.
    pub listing: Vec<String>,
    /// The highest exponent that passes a [`Scale::Check`].
    pub tolerance: u32,
}

impl Engine {
    /// Bounds on either part of every sum.
    pub fn sums(&self) -> Range {
        let product = self.stored.range() * self.scalar.range();
        let terms = self.program.iter().map(|instruction| instruction.terms).max().unwrap_or(1);
        let diagonal = self.program.iter().map(|instruction| instruction.diagonal).max().unwrap_or(0);
        let diagonal = Fixed::new(diagonal.into(), product.frac_bits());
        complex_part(product).summed(terms) + Range::new(-diagonal, diagonal)
    }

    /// The rounding of shifted sums, unless it does not fit machine integers.
    pub(super) fn rounder(&self) -> Option<FastSignal> {
        let sums = self.sums();
        FastSignal::new(self.result, sums.scaled(sums.frac_bits() - self.point))
    }

    /// The last instruction's results, and whether a check failed. `memory` holds the frame.
    pub(super) fn run(&self, mut memory: Vec<Raw>, monitor: &mut Monitor) -> (Vec<Raw>, bool) {
        let rounder = self.rounder().expect("the design was checked");
        memory.resize(self.depth * self.antennas, Raw::ZERO);
        let (mut sums, mut exponent, mut failed) = (Vec::new(), 0, false);
        for (index, instruction) in self.program.iter().enumerate() {
            if !matches!(instruction.scale, Scale::Normalise(_)) {
                sums = self.sum(instruction, &memory);
            }
            let shift = match instruction.scale {
                Scale::Shift(shift) => shift,
                Scale::Normalise(more) => exponent + more,
                Scale::Measure | Scale::Check => {
                    let parts = sums.iter().flat_map(|sum| [sum.re, sum.im]);
                    let peak = parts.map(|part| (part >> self.point).unsigned_abs()).max().unwrap_or(0);
                    exponent = u64::BITS - peak.leading_zeros();
                    failed |= instruction.scale == Scale::Check && exponent > self.tolerance;
                    continue;
                }
            };
            for sum in &mut sums {
                *sum = Raw::new(
                    rounder.take_traced(sum.re >> shift, monitor),
                    rounder.take_traced(sum.im >> shift, monitor),
                );
            }
            if index + 1 < self.program.len() {
                memory[instruction.target * self.antennas..][..sums.len()].copy_from_slice(&sums);
            }
        }
        (sums, failed)
    }

    fn sum(&self, instruction: &Instruction, memory: &[Raw]) -> Vec<Raw> {
        let (&Instruction { operation, vectors, scalars, columns, terms, diagonal, .. }, n) =
            (instruction, self.antennas);
        let mut sums = vec![Raw::ZERO; columns * n];
        for (k, vector) in memory[vectors * n..].chunks(n).take(terms).enumerate() {
            // Most lags hold no path.
            if vector.iter().all(|element| *element == Raw::ZERO) {
                continue;
            }
            for (j, column) in sums.chunks_exact_mut(n).enumerate() {
                let scalar = match operation {
                    Operation::Filter => {
                        let [re, im] = self.table[j.wrapping_sub(k) & (self.table.len() - 1)];
                        Raw::new(re, im)
                    }
                    Operation::Gram => memory[(scalars + k) * n + j].conj(),
                    Operation::Product => memory[(scalars + j) * n + k],
                    Operation::Negate => Raw::new(-i64::from(j == k) << self.scalar.frac_bits(), 0),
                    Operation::Recall => unreachable!("only an instruction that normalises recalls"),
                };
                for (sum, element) in column.iter_mut().zip(vector) {
                    // `sums()` shows that nothing wraps, and an unchecked loop is several times as fast.
                    let (re, im) = (element.re.wrapping_mul(scalar.re), element.im.wrapping_mul(scalar.re));
                    sum.re = sum.re.wrapping_add(re).wrapping_sub(element.im.wrapping_mul(scalar.im));
                    sum.im = sum.im.wrapping_add(im).wrapping_add(element.re.wrapping_mul(scalar.im));
                }
            }
        }
        sums.iter_mut().step_by(n + 1).take(n).for_each(|sum| sum.re += diagonal);
        sums
    }
}

/// Numbers in pairs, as complex ones.
pub(super) fn paired(parts: &[i64]) -> Vec<Raw> {
    parts.chunks(2).map(|pair| Raw::new(pair[0], pair[1])).collect()
}
