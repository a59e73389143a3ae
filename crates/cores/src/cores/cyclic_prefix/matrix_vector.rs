//! ```text
//! s_axis ─▶ input ─────────▶ for each row: products ─▶ adder tree ─▶ (accumulator) ─▶ output ─▶ m_axis
//! s_axis_matrix ─▶ store ──────────────────────┘
//! ```
//!
//! Each entry of a matrix has its own multiplier, so the core takes a beat a clock.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::cyclic_prefix::matrix_vector::MatrixVector;
use ofdmgen_rtl::Module;

use crate::Timing;
use crate::blocks::{Complex, Pacing, Step, accumulate, indexed, multiplier, quantize, round_term, stream};
use crate::core::{Hardware, Manner};

impl Hardware for MatrixVector {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let (rows, columns) = (self.rows, self.columns);
        let sum = if self.accumulator.is_some() { ", summed over the frame" } else { "" };
        let purpose =
            format!("Matrix-vector product: a {rows} by {columns} matrix for each beat, times that beat{sum}.");
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let samples: Vec<_> = (0..columns).map(|column| of_column("sample", column, columns)).collect();
        let input = ports.input(&mut m, &samples, Pacing::Pipeline);
        let entry = |n| indexed("entry", &[("row", n / columns, rows), ("col", n % columns, columns)]);
        let entries: Vec<_> = (0..rows * columns).map(entry).collect();
        let matrix = ports.load(&mut m, (0, &entries), &input).data;

        let module = Rc::new(row(&m, self, matrix[0], input.data[0]));
        let step = self.accumulator.map(|_| Step { valid: input.valid, first: input.first, last: input.last });
        let (mut fields, mut valid, mut last) = (Vec::new(), input.valid, input.restart);
        for (index, entries) in matrix.chunks(columns).enumerate() {
            m.section(&format!("Row {index}"));
            let pairs = entries.iter().zip(&input.data).enumerate();
            let operands = pairs.flat_map(|(n, (entry, sample))| {
                [entry.ports(&of_column("entry", n, columns)), sample.ports(&samples[n])].concat()
            });
            let label = indexed("dot", &[("row", index, rows)]);
            let row = m.instance(&label, &module, operands.chain(step.into_iter().flat_map(Step::ports)));
            if step.is_some() {
                (valid, last) = (row["done"], row["done"]);
            }
            let result = Complex::of(&row, "sum").map(|sum, part| {
                let name = format!("{}_{part}", indexed("result", &[("row", index, rows)]));
                let value = quantize(&mut m, &name, sum, &self.result);
                m.stage(&name, "", value)
            });
            fields.extend(result.parts());
        }
        let latency = ports.output_fields(&mut m, &fields, valid, last, &[]);
        (m, Timing::exact(latency, self.signature().input.beats))
    }
}

fn of_column(stem: &str, column: usize, columns: usize) -> String {
    indexed(stem, &[("col", column, columns)])
}

/// One row times the vector. Its outputs are `sum_re` and `sum_im`, and with an accumulator `done`.
fn row(parent: &Module, model: &MatrixVector, entry: Complex, sample: Complex) -> Module {
    let mut m = parent.child("row", "One row of the matrix times the vector.");
    let product = Rc::new(multiplier(m.child("product", ""), &model.product));
    let term = |column| {
        let name = |stem| of_column(stem, column, model.columns);
        let entry = Complex::inputs(&mut m, &name("entry"), entry, "");
        let sample = Complex::inputs(&mut m, &name("sample"), sample, "");
        let term = Complex::multiply(&mut m, &name("term"), &product, entry, sample);
        let Some(signal) = &model.accumulator else { return term };
        term.map(|term, part| round_term(&mut m, &format!("{}_{part}", name("rounded")), term, signal))
    };
    let terms: Vec<Complex> = (0..model.columns).map(term).collect();
    m.section("The sum of the terms");
    let total = Complex::sum(&mut m, "terms", &terms);
    match &model.accumulator {
        Some(signal) => {
            let step = Step::inputs(&mut m);
            accumulate(&mut m, total, step, signal);
        }
        None => total.map(|total, part| m.wire(&format!("sum_{part}"), "", total)).output(&mut m),
    }
    m
}
