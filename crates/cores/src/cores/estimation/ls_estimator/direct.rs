//! The paper's architectures (Figures 2 to 4): a unit for each pair of antennas, and a pass for each tap.
//!
//! ```text
//! coefficients ── for each tx ──▶ ┌──────────────────────────────────┐
//!                                 │ product ─▶ round ─▶ Σ ─▶ accumulate │ ─▶ sum
//! buffer ──────── for each rx ──▶ └───── for each lane ─────┴────────┘
//! ```
//!
//! Lane n of step s takes subcarrier s·unroll + n. Where that lies past the last, the coefficient is zero.

use std::rc::Rc;

use ofdmgen_model::Table;
use ofdmgen_model::cores::estimation::ls_estimator::{self, Coefficients, Params};
use ofdmgen_rtl::{Module, Net, Type};

use super::Datapath;
use crate::blocks::{
    Complex, Counter, FrameBuffer, Input, Position, Reads, Step, WriteAddress, Writes, accumulate, complex_table,
    indexed, multiplier, round_term,
};

pub(super) struct Direct<'a> {
    pub(super) params: &'a Params,
    pub(super) model: &'a ls_estimator::Direct,
}

impl Direct<'_> {
    fn lanes(&self) -> usize {
        self.params.unroll.min(self.params.subcarriers)
    }

    fn name(&self, stem: &str, tx: usize, lane: usize) -> String {
        indexed(stem, &[("tx", tx, self.params.tx), ("lane", lane, self.lanes())])
    }

    /// Reads one lane's share of `columns` columns of a table. `entry` finds a column's subcarrier in it.
    fn lookup(
        &self,
        m: &mut Module,
        (name, lane): (&str, usize),
        (table, columns): (&Table, usize),
        address: Net,
        entry: impl Fn(usize, usize) -> usize,
    ) -> Complex {
        let (format, steps) = (table.signal().format(), self.steps());
        let word = |index: usize| match index % steps * self.lanes() + lane {
            k if k < self.params.subcarriers => [0, 1].map(|part| table.raw()[2 * entry(index / steps, k) + part]),
            _ => [0, 0],
        };
        let words: Vec<[i64; 2]> = (0..columns * steps).map(word).collect();
        complex_table(m, name, table.signal().name, format, &words, address)
    }

    /// The module that gives the coefficients of each step.
    fn coefficients(&self, parent: &Module) -> Module {
        let Params { tx: antennas, subcarriers, .. } = *self.params;
        let (taps, lanes) = (self.params.taps.len(), self.lanes());
        let mut m = parent.child("coefficients", "");
        let valid = m.input("valid", Type::bit(), "a step is taken").untimed();
        let index = Counter::new(&mut m, "index", taps * self.steps(), "of the step within the frame");
        index.run(&mut m, valid, false);
        let index = index.value.at(0);
        let pairs = (0..antennas).flat_map(|tx| (0..lanes).map(move |lane| (tx, lane)));

        match &self.model.coefficients {
            Coefficients::Matrix(table) => {
                m.describe("The stored matrix: a column for each tap, read a step at a time.");
                m.section("The tables");
                for (tx, lane) in pairs {
                    let entry = |tap, k| (tap * antennas + tx) * subcarriers + k;
                    let name = self.name("coefficient", tx, lane);
                    self.lookup(&mut m, (&name, lane), (table, taps), index, entry).output(&mut m);
                }
            }
            Coefficients::Factored { pilots, twiddles, product } => {
                m.describe(
                    "Computes each coefficient as pilot * twiddle, from the pilots and a DFT column for each tap.",
                );
                let step = m.input("step", Type::index(self.steps()), "within the pass");
                let product = Rc::new(multiplier(m.child("factor_product", ""), product));
                m.section("The DFT matrix");
                let mut twiddle = |lane| {
                    let name = indexed("twiddle", &[("lane", lane, lanes)]);
                    self.lookup(&mut m, (&name, lane), (twiddles, taps), index, |tap, k| tap * subcarriers + k)
                };
                let twiddles: Vec<Complex> = (0..lanes).map(&mut twiddle).collect();
                m.section("The pilots, and their products with it");
                for (tx, lane) in pairs {
                    let name = self.name("pilot", tx, lane);
                    let pilot = self.lookup(&mut m, (&name, lane), (pilots, 1), step, |_, k| k * antennas + tx);
                    Complex::multiply(&mut m, &self.name("coefficient", tx, lane), &product, pilot, twiddles[lane])
                        .output(&mut m);
                }
            }
        }
        m
    }

    /// The paper's vector product unit, up to the accumulator.
    fn unit(&self, parent: &Module, coefficient: Complex, sample: Complex) -> Module {
        let (lanes, signal) = (self.lanes(), &self.model.mean.accumulator);
        let mut m = parent.child("unit", "Vector product unit: the sum of conj(coefficient) * sample over a pass.");
        let step = Step::inputs(&mut m);
        let product = Rc::new(multiplier(m.child("product", ""), &self.model.product));
        m.section("The terms");
        let mut term = |lane| {
            let name = |stem| indexed(stem, &[("lane", lane, lanes)]);
            let coefficient = Complex::inputs(&mut m, &name("coefficient"), coefficient, "");
            let sample = Complex::inputs(&mut m, &name("sample"), sample, "");
            let term = Complex::multiply(&mut m, &name("term"), &product, coefficient, sample);
            term.map(|term, part| round_term(&mut m, &format!("{}_{part}", name("rounded")), term, signal))
        };
        let terms: Vec<Complex> = (0..lanes).map(&mut term).collect();
        let addend = Complex::sum(&mut m, "lanes", &terms);
        accumulate(&mut m, addend, step, signal);
        m
    }

    /// Subcarriers go round the banks. Each also goes to the banks above its own, where a later one replaces it. So a
    /// last word that is only partly filled holds samples throughout, and no unknown value meets the zero coefficients.
    fn write_address(&self, m: &mut Module, valid: Net, restart: Net) -> WriteAddress {
        let word = Counter::new(m, "word", self.steps(), "");
        if self.lanes() == 1 {
            word.run(m, valid, restart);
            return WriteAddress { banks: vec![true.into()], word: word.value };
        }
        let bank = Counter::new(m, "bank", self.lanes(), "");
        bank.run(m, valid, restart);
        word.run(m, valid & bank.at_end, restart);
        WriteAddress { banks: (1..=self.lanes()).map(|above| bank.value.below(above)).collect(), word: word.value }
    }
}

impl Datapath for Direct<'_> {
    fn summary(&self) -> String {
        let source = match self.model.coefficients {
            Coefficients::Matrix(_) => "a stored matrix",
            Coefficients::Factored { .. } => "the pilots times a DFT matrix",
        };
        format!("A unit for each pair of antennas correlates the symbol with {source}, one tap in each pass.")
    }

    fn steps(&self) -> usize {
        self.params.subcarriers.div_ceil(self.lanes())
    }

    fn beats(&self) -> usize {
        self.params.tx
    }

    fn load(&self, _: &mut Module, input: &Input) -> Writes {
        Writes { data: input.data.clone(), valid: input.valid, last: input.last, restart: input.restart }
    }

    fn compute(&self, m: &mut Module, writes: &Writes, reads: Reads, position: Position) -> (Vec<Complex>, Net) {
        let (params, lanes) = (self.params, self.lanes());
        let purpose = if lanes == 1 { "" } else { "Consecutive subcarriers go round the banks, one for each lane." };
        let buffer = FrameBuffer { purpose, banks: lanes, words: self.steps() };
        let samples = buffer.place(m, writes, reads, |m, valid, restart| self.write_address(m, valid, restart));

        m.section("The coefficients");
        let factored = matches!(self.model.coefficients, Coefficients::Factored { .. });
        let connections =
            [("valid", position.flags.valid)].into_iter().chain(factored.then_some(("step", position.step)));
        let tables = m.instance("tables", &Rc::new(self.coefficients(m)), connections);
        let coefficient = |tx, lane| Complex::of(&tables, &self.name("coefficient", tx, lane));

        m.section("A unit for each pair of antennas");
        let unit = Rc::new(self.unit(m, coefficient(0, 0), samples[0][0]));
        let mut place = |(tx, rx): (usize, usize)| {
            let operands = (0..lanes).flat_map(|lane| {
                let name = |stem| indexed(stem, &[("lane", lane, lanes)]);
                [coefficient(tx, lane).ports(&name("coefficient")), samples[lane][rx].ports(&name("sample"))].concat()
            });
            let label = indexed("unit", &[("tx", tx, params.tx), ("rx", rx, params.rx)]);
            m.instance(&label, &unit, operands.chain(position.flags.ports()))
        };
        let units: Vec<_> =
            (0..params.tx).flat_map(|tx| (0..params.rx).map(move |rx| (tx, rx))).map(&mut place).collect();
        (units.iter().map(|unit| Complex::of(unit, "sum")).collect(), units[0]["done"])
    }
}
