//! The paper's two architectures: a vector product for each tap and each pair of antennas.
//!
//! ĥᵢⱼ\[l\] = scale · Σₖ conj(coefficientᵢ\[k, l\]) · rⱼ\[k\]

use ofdmgen_fixed::ComplexFixed;

use super::Params;
use super::least_squares::LeastSquares;
use crate::blocks::{Mean, Product, ProductLabels};
use crate::formats::{DEFAULT_WIDTH, Formats};
use crate::stream::interleave;
use crate::{Error, Monitor, Signal, Table};

/// pilot · twiddle: signals 20 to 24 of the paper's Figure 4, in the order of declaration.
const FACTORS: ProductLabels = ProductLabels {
    conjugate: false,
    sums: [("pilot_sum", "re + im of the pilot"), ("twiddle_sum", "re + im of the twiddle")],
    products: [("factor_ac", "re(pilot) * re(twiddle)"), ("factor_bd", "im(pilot) * im(twiddle)")],
    sum_product: ("factor_sum_product", "pilot_sum * twiddle_sum"),
    result: [("coefficient", "a + jb: pilot * twiddle"); 2],
};

pub(super) fn signals() -> impl Iterator<Item = &'static str> {
    ["sample", "pilot", "twiddle"].into_iter().chain(FACTORS.names()).chain(ProductLabels::UNIT.names())
}

/// The tables and signals of `matrix` or `factored`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Direct {
    /// Where the coefficients come from.
    pub coefficients: Coefficients,
    /// conj(coefficient) · sample.
    pub product: Product,
    /// The accumulator and the scaling.
    pub mean: Mean,
}

/// The source of the coefficients.
#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant, reason = "there is one for each design")]
pub enum Coefficients {
    /// Figure 3: for each unknown, K stored entries.
    Matrix(Table),
    /// Figure 4: each is computed from its two factors.
    Factored {
        /// For each subcarrier, the pilot of each transmit antenna.
        pilots: Table,
        /// For each tap, K entries of the DFT matrix.
        twiddles: Table,
        /// pilot · twiddle.
        product: Product,
    },
}

impl Direct {
    pub(super) fn matrix(
        params: &Params,
        solver: &LeastSquares,
        sample: Signal,
        formats: &mut Formats<'_>,
    ) -> Result<Self, Error> {
        let label = ("coefficient", "a + jb: an entry of the stored matrix");
        let table = formats.table(label, &interleave(solver.coefficients(params)))?;
        Self::new(params, [table.signal, sample], Coefficients::Matrix(table), 1.0, formats)
    }

    pub(super) fn factored(
        params: &Params,
        power: f64,
        sample: Signal,
        formats: &mut Formats<'_>,
    ) -> Result<Self, Error> {
        let pilots = formats.table(("pilot", "a stored pilot"), &interleave(params.pilots.iter().copied()))?;
        let columns = params.taps.iter().flat_map(|tap| (0..params.subcarriers).map(|k| params.twiddle(k, *tap)));
        let twiddles = formats.table(("twiddle", "a stored entry of the DFT matrix"), &interleave(columns))?;
        let product = Product::new(formats, &FACTORS, [pilots.signal, twiddles.signal], params.options, DEFAULT_WIDTH)?;
        let operands = [product.result[0], sample];
        Self::new(params, operands, Coefficients::Factored { pilots, twiddles, product }, 1.0 / power, formats)
    }

    fn new(
        params: &Params,
        operands: [Signal; 2],
        coefficients: Coefficients,
        gain: f64,
        formats: &mut Formats<'_>,
    ) -> Result<Self, Error> {
        let product = Product::new(formats, &ProductLabels::UNIT, operands, params.options, u32::MAX)?;
        let mean = Mean::new(formats, (product.range(), params.subcarriers), (gain, params.subcarriers), &operands[1])?;
        Ok(Self { coefficients, product, mean })
    }

    fn coefficient(&self, params: &Params, unknown: usize, k: usize, monitor: &mut Monitor) -> ComplexFixed {
        match &self.coefficients {
            Coefficients::Matrix(table) => table.complex(unknown * params.subcarriers + k),
            Coefficients::Factored { pilots, twiddles, product } => {
                let (tap, tx) = (unknown / params.tx, unknown % params.tx);
                product.apply(
                    pilots.complex(k * params.tx + tx),
                    twiddles.complex(tap * params.subcarriers + k),
                    monitor,
                )
            }
        }
    }

    pub(super) fn run(&self, params: &Params, samples: &[ComplexFixed], monitor: &mut Monitor) -> Vec<ComplexFixed> {
        let mut estimates = Vec::new();
        for unknown in 0..params.unknowns() {
            let column: Vec<_> =
                (0..params.subcarriers).map(|k| self.coefficient(params, unknown, k, monitor)).collect();
            for rx in 0..params.rx {
                let pairs = column.iter().zip(samples[rx..].iter().step_by(params.rx));
                let terms: Vec<_> = pairs.map(|(c, r)| self.product.apply(*c, *r, monitor)).collect();
                estimates.push(self.mean.apply(&terms, params.unroll, monitor));
            }
        }
        estimates
    }
}
