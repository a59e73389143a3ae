//! The programs that find the weights.
//!
//! With r the samples and x the replica, which is the training signal through the given paths, they need R = Σ r·rᴴ,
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
    /// The shift that leaves a product as it is.
    unity: u32,
    /// The product 1.
    one: i64,
    /// The shift that brings a trace below 1.
    headroom: u32,
}

impl Builder {
    /// An empty program, for frames of so many vectors.
    fn new(shape: &Shape, phase: usize, word: Signal, frame: usize) -> Self {
        let format = word.format();
        let tap = |n| shape.training.delayed(phase + n, 0) / 2.0;
        let entry = |n| [tap(n).re, tap(n).im].map(|part| nearest(part, format) as i64);
        let unity = (format.frac_bits() - GUARD).unsigned_abs();
        let headroom = shape.antennas.next_power_of_two().ilog2();
        let engine = Engine {
            antennas: shape.antennas,
            stored: format,
            depth: frame,
            scalar: format,
            table: (0..shape.training.period()).map(entry).collect(),
            point: format.frac_bits() + GUARD,
            result: word,
            program: Vec::new(),
            listing: Vec::new(),
            // A direction that has not been inverted leaves at least 1 / antennas somewhere on the diagonal of I - R.
            tolerance: unity.saturating_sub(headroom + 1),
        };
        Self { engine, listed: 0, unity, one: 1 << (2 * format.frac_bits()), headroom }
    }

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

    /// Σ left·rightᴴ over so many vectors.
    fn gram(&self, left: usize, right: usize, terms: usize) -> Instruction {
        Instruction { terms, ..self.square(Operation::Gram, left, right) }
    }

    /// R, with its loading.
    fn covariance(&self, received: usize, solver: &Solver) -> Instruction {
        let diagonal = (solver.loading * solver.samples as f64 * self.one as f64).round() as i64;
        Instruction { diagonal, ..self.gram(received, received, solver.samples) }
    }

    /// Measures a long sum, and then recalls it to store it at `target`, normalised and shifted by `more`.
    fn sum_once(&mut self, target: usize, sum: Instruction, more: u32, lanes: usize) {
        // The sums leave one a cycle, so a group of them takes a cycle for each lane.
        let recall = Instruction { operation: Operation::Recall, terms: lanes, scale: Scale::Normalise(more), ..sum };
        self.engine.program.extend([sum, Instruction { target, ..recall }]);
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
        self.list("w = the dominant eigenvector of M, by squaring");
    }

    /// Goldschmidt's division, and the check that it has settled.
    fn divide(&mut self, dividend: &mut Slot, mut divisor: Slot, steps: usize) {
        let factor = self.allocate(divisor.columns);
        let mut factors = Slot { now: factor, next: factor, ..divisor };
        for _ in 0..steps {
            // The factor is stored halved, since 2 need not fit a word.
            let complement = Instruction { diagonal: 2 * self.one, ..self.square(Operation::Negate, divisor.now, 0) };
            self.store(&mut factors, complement, Scale::Shift(self.unity + 1));
            let product = self.square(Operation::Product, factor, divisor.now);
            self.store(&mut divisor, product, Scale::Shift(self.unity - 1));
            self.multiply(factor, dividend);
        }
        self.list(&format!("M = R^-1 * M, in {steps} steps of F = 2I - R, R = F * R, M = F * M"));
        let negated = self.square(Operation::Negate, divisor.now, 0);
        self.engine.program.push(Instruction { diagonal: self.one, scale: Scale::Check, ..negated });
        self.list("I - R must now be small");
    }

    fn rounds(&mut self, quotient: Slot, rounds: usize, weights: &mut Slot) {
        (0..rounds).for_each(|_| self.multiply(quotient.now, weights));
        self.list("w = M * w, once for each round");
    }

    fn list(&mut self, text: &str) {
        let range = format!("{}..{}", self.listed, self.engine.program.len() - 1);
        self.engine.listing.push(format!("{range:<9} {text}"));
        self.listed = self.engine.program.len();
    }
}

/// The engine for a frame of `lags` paths and then the samples, with every number in the format of `word`.
pub(super) fn from_samples(shape: &Shape, solver: &Solver, phase: usize, word: Signal) -> Engine {
    let (&Shape { antennas, lags, .. }, &Solver { samples, .. }) = (shape, solver);
    let mut b = Builder::new(shape, phase, word, lags + samples);
    let (received, replica) = (lags, b.allocate(samples));
    let mut replicas = Slot { now: replica, next: replica, columns: samples };
    let filter = Instruction { terms: lags, ..b.square(Operation::Filter, 0, 0) };
    b.store(&mut replicas, filter, Scale::Shift(b.unity));
    b.list("x = the training signal through the paths");

    let [mut divisor, mut dividend] = [antennas; 2].map(|columns| b.slot(columns));
    let mut weights = b.slot(1);
    b.store(&mut dividend, b.gram(replica, replica, samples), Scale::Normalise(0));
    b.list("M = sum of x * x^H");
    if solver.method == Method::Commutative {
        b.eigenvector(dividend, solver.squarings, &mut weights);
        b.store(&mut dividend, b.gram(received, replica, samples), Scale::Normalise(0));
        b.list("M = sum of r * x^H");
    }
    b.store(&mut divisor, b.covariance(received, solver), Scale::Normalise(b.headroom));
    b.list("R = sum of r * r^H, and the loading");

    b.divide(&mut dividend, divisor, solver.steps);
    match solver.method {
        Method::Commutative => b.rounds(dividend, solver.rounds, &mut weights),
        Method::MaxSnir => b.eigenvector(dividend, solver.squarings, &mut weights),
    }
    b.engine
}

/// The engine that gives R for a frame of samples, on so many complex multipliers.
pub(super) fn covariance(shape: &Shape, solver: &Solver, lanes: usize, word: Signal) -> Engine {
    let mut b = Builder::new(shape, 0, word, solver.samples);
    b.sum_once(0, b.covariance(0, solver), b.headroom, lanes);
    b.list("R = sum of r * r^H, and the loading");
    b.engine
}

/// The engine of the commutative scheme for a frame of `lags` paths h, as many correlations g of a period of samples, and
/// the R of those samples.
///
/// x is a sum of delayed training signals, so C is Σ g·hᴴ over the lags but for its scale, and needs no replica. C is also
/// an estimate of X, since x is the part of r that the paths explain. So the rounds start from its eigenvector.
pub(super) fn from_correlations(shape: &Shape, solver: &Solver, phase: usize, word: Signal) -> Engine {
    let &Shape { antennas, lags, unroll, .. } = shape;
    let mut b = Builder::new(shape, phase, word, 2 * lags + antennas);
    let divisor = Slot { now: 2 * lags, next: b.allocate(antennas), columns: antennas };
    let mut dividend = b.slot(antennas);
    let mut weights = b.slot(1);
    b.sum_once(dividend.now, b.gram(lags, 0, lags), 0, unroll);
    b.list("M = sum of g * h^H");

    match solver.squarings.checked_sub(1) {
        None => b.eigenvector(dividend, 0, &mut weights),
        Some(further) => {
            // The division needs M again, so its powers get a place of their own.
            let mut power = b.slot(antennas);
            b.store(&mut power, b.square(Operation::Product, dividend.now, dividend.now), Scale::Normalise(0));
            b.eigenvector(power, further, &mut weights);
        }
    }
    b.divide(&mut dividend, divisor, solver.steps);
    b.rounds(dividend, solver.rounds, &mut weights);
    b.engine
}
