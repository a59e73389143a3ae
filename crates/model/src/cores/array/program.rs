//! The program that finds the weights.
//!
//! With r the samples and x the replica, which is the training signal through the given paths, it sums R = Σ r·rᴴ,
//! X = Σ x·xᴴ and C = Σ r·xᴴ. A round of RLS without forgetting gives R⁻¹C·w, so one division serves every round.
//!
//! That division is Goldschmidt's: multiplying both R and C by 2I - R, again and again, takes R to I and so C to R⁻¹C.
//! It has no pivot to vanish. After n steps an eigenvalue λ of R has been inverted to (1 - (1 - λ)^(2ⁿ)) / λ, which is
//! at most 2ⁿ.

use super::Shape;
use super::engine::{Engine, Instruction, Operation, Scale};
use super::weights::{Method, Solver};
use crate::Signal;
use crate::load::nearest;

/// The bits below a result's last that survive the shift, for its rounding.
const GUARD: i32 = 3;

/// A matrix in the memory, and the place for its next value.
#[derive(Clone, Copy)]
struct Slot {
    now: usize,
    next: usize,
    columns: usize,
}

struct Builder {
    engine: Engine,
    /// The instructions that the listing has covered.
    listed: usize,
}

impl Builder {
    fn allocate(&mut self, vectors: usize) -> usize {
        self.engine.depth += vectors;
        self.engine.depth - vectors
    }

    fn slot(&mut self, columns: usize) -> Slot {
        Slot { now: self.allocate(columns), next: self.allocate(columns), columns }
    }

    /// An operation on a square matrix, with no target yet.
    fn square(&self, operation: Operation, vectors: usize, scalars: usize) -> Instruction {
        let (columns, terms) = (self.engine.antennas, self.engine.antennas);
        Instruction { operation, vectors, scalars, target: 0, columns, terms, diagonal: 0, scale: Scale::Measure }
    }

    fn store(&mut self, slot: &mut Slot, instruction: Instruction, scale: Scale) {
        let instruction = Instruction { target: slot.next, columns: slot.columns, ..instruction };
        if matches!(scale, Scale::Normalise(_)) {
            self.engine.program.push(Instruction { scale: Scale::Measure, ..instruction });
        }
        self.engine.program.push(Instruction { scale, ..instruction });
        (slot.now, slot.next) = (slot.next, slot.now);
    }

    /// `slot` becomes the matrix at `left` times itself, normalised.
    fn multiply(&mut self, left: usize, slot: &mut Slot) {
        self.store(slot, self.square(Operation::Product, left, slot.now), Scale::Normalise(0));
    }

    /// A high power of a matrix turns almost any vector, here a piece of the table, into its dominant eigenvector.
    fn eigenvector(&mut self, mut matrix: Slot, squarings: usize, vector: &mut Slot) {
        for _ in 0..squarings {
            self.multiply(matrix.now, &mut matrix);
        }
        self.store(vector, self.square(Operation::Filter, matrix.now, 0), Scale::Normalise(0));
        self.multiply(matrix.now, vector);
    }

    fn list(&mut self, text: &str) {
        let range = format!("{}..{}", self.listed, self.engine.program.len() - 1);
        self.engine.listing.push(format!("{range:<9} {text}"));
        self.listed = self.engine.program.len();
    }
}

/// The engine for a frame of `lags` paths and then the samples, with every number in the format of `word`.
pub(super) fn engine(shape: &Shape, solver: &Solver, phase: usize, word: Signal) -> Engine {
    let (&Shape { antennas, lags, .. }, &Solver { samples, .. }, format) = (shape, solver, word.format());
    let tap = |n| shape.training.delayed(phase + n, 0) / 2.0;
    let table = (0..shape.training.period()).map(|n| [tap(n).re, tap(n).im].map(|part| nearest(part, format) as i64));
    // The shift that leaves a product as it is, the product 1, and the shift that brings a trace below 1.
    let (unity, one) = ((format.frac_bits() - GUARD).unsigned_abs(), 1i64 << (2 * format.frac_bits()));
    let headroom = antennas.next_power_of_two().ilog2();
    let engine = Engine {
        antennas,
        stored: format,
        depth: lags + samples,
        scalar: format,
        table: table.collect(),
        point: format.frac_bits() + GUARD,
        result: word,
        program: Vec::new(),
        listing: Vec::new(),
        // A direction that has not been inverted leaves at least 1 / antennas somewhere on the diagonal of I - R.
        tolerance: unity.saturating_sub(headroom + 1),
    };
    let mut b = Builder { engine, listed: 0 };
    let (received, replica) = (lags, b.allocate(samples));
    let mut replicas = Slot { now: replica, next: replica, columns: samples };
    b.store(&mut replicas, Instruction { terms: lags, ..b.square(Operation::Filter, 0, 0) }, Scale::Shift(unity));
    b.list("x = the training signal through the paths");

    let [mut divisor, mut dividend] = [antennas; 2].map(|columns| b.slot(columns));
    let (mut weights, factor) = (b.slot(1), b.allocate(antennas));
    let gram = |b: &Builder, left, right| Instruction { terms: samples, ..b.square(Operation::Gram, left, right) };
    let signal = gram(&b, replica, replica);
    b.store(&mut dividend, signal, Scale::Normalise(0));
    b.list("M = sum of x * x^H");
    if solver.method == Method::Commutative {
        b.eigenvector(dividend, solver.squarings, &mut weights);
        b.list("w = the dominant eigenvector of M, by squaring");
        b.store(&mut dividend, gram(&b, received, replica), Scale::Normalise(0));
        b.list("M = sum of r * x^H");
    }
    let diagonal = (solver.loading * samples as f64 * one as f64).round() as i64;
    b.store(&mut divisor, Instruction { diagonal, ..gram(&b, received, received) }, Scale::Normalise(headroom));
    b.list("R = sum of r * r^H, and the loading");

    let mut factors = Slot { now: factor, next: factor, columns: antennas };
    for _ in 0..solver.steps {
        // The factor is stored halved, since 2 need not fit a word.
        let complement = Instruction { diagonal: 2 * one, ..b.square(Operation::Negate, divisor.now, 0) };
        b.store(&mut factors, complement, Scale::Shift(unity + 1));
        let product = b.square(Operation::Product, factor, divisor.now);
        b.store(&mut divisor, product, Scale::Shift(unity - 1));
        b.multiply(factor, &mut dividend);
    }
    b.list(&format!("M = R^-1 * M, in {} steps of F = 2I - R, R = F * R, M = F * M", solver.steps));
    let residue = Instruction { diagonal: one, scale: Scale::Check, ..b.square(Operation::Negate, divisor.now, 0) };
    b.engine.program.push(residue);
    b.list("I - R must now be small");

    match solver.method {
        Method::Commutative => {
            (0..solver.rounds).for_each(|_| b.multiply(dividend.now, &mut weights));
            b.list("w = M * w, once for each round");
        }
        Method::MaxSnir => {
            b.eigenvector(dividend, solver.squarings, &mut weights);
            b.list("w = the dominant eigenvector of M, by squaring");
        }
    }
    b.engine
}
