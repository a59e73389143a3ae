//! A loaded matrix for each beat, times the vector in that beat:
//!
//! resultₖ = Mₖ · sampleₖ, or with `accumulate` one result a frame, Σₖ Mₖ · sampleₖ.
//!
//! The first form is a MIMO detector with a matrix for each carrier. With one column, the second is one wide matrix
//! times a whole frame. [`coefficients`](crate::coefficients) computes the matrices for each.

use num_complex::Complex64;
use ofdmgen_fixed::{ComplexFixed, Fixed, Format};

use crate::blocks::{Product, ProductLabels, ProductOptions};
use crate::lanewise::{Lanewise, Tapes, Unit, model_in_lanes, paired, parts};
use crate::signature::Key;
use crate::stream::interleave;
use crate::{
    CoreModel, CutThrough, Design, Error, Load, Model, Monitor, Preset, Signal, Signature, Stream, model, stimulus,
};

const MAX_BEATS: usize = 1 << 12;
/// The most entries of a matrix. Each has a complex multiplier.
const MAX_ENTRIES: usize = 64;
const RESULT_WIDTH: u32 = 24;

const KEYS: [Key; 6] = [
    ("rows", "values in an output beat"),
    ("columns", "values in an input beat"),
    ("beats", "input beats in a frame, each with a matrix of its own"),
    ("accumulate", "whether a frame gives one beat, the sum of its products"),
    ProductOptions::MULTIPLIERS,
    ProductOptions::PIPELINE,
];

const LABELS: ProductLabels = ProductLabels::plain(["coefficient_sum", "sample_sum"], "coefficient * sample");

/// The model of the core `matrix-vector`. A frame is the samples, and then each beat's matrix, row after row.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct MatrixVector {
    signature: Signature,
    tapes: Tapes,
    /// Values in an output beat.
    pub rows: usize,
    /// Values in an input beat.
    pub columns: usize,
    /// coefficient · sample.
    pub product: Product,
    /// The sum over a frame, if there is one.
    pub accumulator: Option<Signal>,
    /// The output.
    pub result: Signal,
}

impl CoreModel for MatrixVector {
    const NAME: &'static str = "matrix-vector";
    const SUMMARY: &'static str = "Loaded matrices times the samples: one for each carrier, or one for a whole frame";

    fn new(design: &Design) -> Result<Self, Error> {
        let names = ["sample", "coefficient"].into_iter().chain(LABELS.names());
        let mut signals: Vec<_> = names.chain(["accumulator", "result"]).collect();
        signals.dedup();
        let (params, mut formats) = model::open::<Self>(design, &KEYS, &signals)?;
        let required = |key, most| params.count(key, 1..=most)?.ok_or_else(|| params.missing(key));
        let (rows, columns) = (required("rows", MAX_ENTRIES)?, required("columns", MAX_ENTRIES)?);
        if rows * columns > MAX_ENTRIES {
            let cause = format!("a matrix has at most {MAX_ENTRIES} entries, not {rows} by {columns}");
            return Err(params.error("columns", cause).help("with `accumulate`, a wide matrix takes a column a beat"));
        }
        let beats = required("beats", MAX_BEATS)?;
        let (accumulate, options) = (params.switch("accumulate")?.unwrap_or(false), ProductOptions::read(&params)?);

        let sample = formats.input(("sample", "c + jd"));
        let default = Format::new(true, 4, 12).expect("s4.12 is a format");
        let coefficient = formats.input_or(("coefficient", "a + jb, an entry of a matrix"), default);
        let product = Product::new(&mut formats, &LABELS, [coefficient, sample], options, u32::MAX)?;
        let label = ("accumulator", "the sum over the beats so far");
        let accumulator =
            accumulate.then(|| formats.accumulator(label, product.range(), beats * columns)).transpose()?;
        let sum = accumulator.map_or(product.range().summed(columns), |signal| signal.range);
        let result = formats.narrowed(("result", "the sum of a row's terms"), sum, RESULT_WIDTH)?;

        let input = Stream::complex(&vec![sample; columns], beats, "A beat holds a vector.");
        let output = Stream::complex(&vec![result; rows], if accumulate { 1 } else { beats }, "A beat holds a vector.");
        let count = |n: usize| toml::Value::from(n as i64);
        let [multipliers, pipeline] = options.values();
        let values = [count(rows), count(columns), count(beats), accumulate.into(), multipliers, pipeline];
        let mut signature = Signature::new(Self::NAME, design, (&KEYS, values), formats, (input, output))?;
        let layout = "A beat holds the matrix for that beat of a frame, row after row.";
        let matrices = Stream::complex(&vec![coefficient; rows * columns], beats, layout);
        let on_diagonal = |entry: usize| !accumulate && entry / columns == entry % columns;
        let reset = interleave((0..rows * columns).map(|entry| f64::from(on_diagonal(entry)).into()));
        let said =
            if accumulate { "each entry is 0" } else { "each diagonal entry is nearest to 1, and the rest are 0" };
        signature.loads.push(Load::new("matrix", matrices, &reset, said));
        signature.cut_through = (!accumulate).then_some(CutThrough::after(0));
        Ok(Self { signature, tapes: Tapes::default(), rows, columns, product, accumulator, result })
    }

    fn presets() -> Vec<Preset> {
        let preset = |name, summary, params| Preset::new(name, summary, Self::NAME, &format!("[params]\n{params}"));
        vec![
            preset("matrix-vector-2x2", "A 2x2 matrix for each of 64 carriers", "rows = 2\ncolumns = 2\nbeats = 64\n"),
            preset(
                "matrix-vector-mmse",
                "The MMSE correction for 64 samples and a prefix of 16",
                "rows = 16\ncolumns = 1\nbeats = 64\naccumulate = true\n",
            ),
        ]
    }

    fn random_params(pick: &mut dyn FnMut(usize) -> usize) -> String {
        let (rows, columns, beats, accumulate) = (1 + pick(2), 1 + pick(3), [1, 2, 5, 8][pick(4)], pick(2) == 1);
        let options = ProductOptions::random(pick);
        format!("rows = {rows}\ncolumns = {columns}\nbeats = {beats}\naccumulate = {accumulate}\n{options}")
    }
}

impl Lanewise for MatrixVector {
    fn unit(&self) -> Unit {
        if self.accumulator.is_some() { Unit::Frame } else { Unit::Beat }
    }

    fn tapes(&self) -> &Tapes {
        &self.tapes
    }

    fn compute(&self, data: &[Fixed], loads: &[&[Fixed]], monitor: &mut Monitor) -> Vec<Fixed> {
        let (samples, matrices) = (paired(data), paired(loads[0]));
        let round = |x: Fixed| self.accumulator.map_or(x, |a| x.round(a.format().frac_bits(), a.quantizer.rounding));
        let mut sums = vec![ComplexFixed::new(Fixed::new(0, 0), Fixed::new(0, 0)); self.rows];
        for (index, row) in matrices.chunks(self.columns).enumerate() {
            let place = index % self.rows;
            let (mut re, mut im) = (sums[place].re, sums[place].im);
            for (coefficient, sample) in row.iter().zip(&samples[index / self.rows * self.columns..]) {
                let term = self.product.apply(*coefficient, *sample, monitor);
                (re, im) = (re + round(term.re), im + round(term.im));
            }
            sums[place] = self.accumulator.map_or(ComplexFixed::new(re, im), |a| monitor.take_complex(&a, re, im));
        }
        parts(sums.into_iter().map(|sum| monitor.take_complex(&self.result, sum.re, sum.im)))
    }
}

impl Model for MatrixVector {
    fn signature(&self) -> &Signature {
        &self.signature
    }

    model_in_lanes!();

    fn reference(&self, frame: &[f64]) -> Result<Vec<f64>, Error> {
        let (signature, (data, loads)) = (&self.signature, self.signature.split(frame)?);
        let (samples, matrices) = (signature.input.pairs(data)?, signature.loads[0].stream.pairs(loads[0])?);
        let mut sums = vec![Complex64::ZERO; signature.output.frame_len() / 2];
        for (index, row) in matrices.chunks(self.columns).enumerate() {
            let (place, vector) = (index % sums.len(), &samples[index / self.rows * self.columns..]);
            sums[place] += row.iter().zip(vector).map(|(coefficient, sample)| coefficient * sample).sum::<Complex64>();
        }
        Ok(interleave(sums))
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        let (mut gaussian, samples) = (stimulus::gaussians(seed), self.signature.input.beats * self.columns);
        let level = self.product.operands[0].range.peak().to_f64() / 8.0;
        interleave((0..samples * (1 + self.rows)).map(|_| level * gaussian()))
    }

    /// (-1 - j)², whose imaginary part is the largest that a term has.
    fn worst_case_signs(&self) -> Vec<bool> {
        vec![false; self.signature.frame_formats().count()]
    }
}
