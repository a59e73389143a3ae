//! From taps to carriers: H(c) = Σₗ ĥ(l) · exp(-j2π · c · tap\[l\] / N), for each listed carrier c.

use num_complex::Complex64;
use ofdmgen_fixed::Fixed;

use super::Params;
use crate::blocks::{Mean, Product, ProductLabels};
use crate::fast::{self, FastMean, FastProduct};
use crate::formats::Formats;
use crate::stream::{encode, interleave};
use crate::{Arithmetic, Error, Monitor, Signal, Stream, Table};

const LABELS: ProductLabels = ProductLabels {
    conjugate: false,
    sums: [("steering_sum", "re + im of the steering"), ("estimate_sum", "re + im of the estimate")],
    products: [("response_product", "a part of the steering * a part of the estimate"); 2],
    sum_product: ("response_sum_product", "steering_sum * estimate_sum"),
    result: [("response_term", "steering * estimate"); 2],
};

pub(super) fn signals() -> impl Iterator<Item = &'static str> {
    ["steering", "response_accumulator", "response"].into_iter().chain(LABELS.names())
}

/// The table and the signals that turn taps into a frequency response.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Response {
    /// For each carrier, the factor of each tap.
    pub steering: Table,
    /// steering · estimate.
    pub product: Product,
    /// The sum over the taps, and the output as its `estimate`. Its scale is 1.
    pub sum: Mean,
    fast_path: Option<(FastProduct, FastMean)>,
    /// The table in floating point.
    exact_steering: Vec<Complex64>,
}

impl Response {
    pub(super) fn new(
        params: &Params,
        carriers: &[i64],
        estimate: Signal,
        formats: &mut Formats<'_>,
    ) -> Result<Self, Error> {
        let row = |carrier: &i64| params.taps.iter().map(|tap| params.delayed(*carrier, *tap)).collect::<Vec<_>>();
        let exact_steering = Vec::from_iter(carriers.iter().flat_map(row));
        let label = ("steering", "a tap's factor on a carrier");
        let steering = formats.table(label, &interleave(exact_steering.iter().copied()))?;
        let product = Product::new(formats, &LABELS, [steering.signal, estimate], params.options, u32::MAX)?;
        let label = ("response_accumulator", "the running sum over the taps");
        let accumulator = formats.accumulator(label, product.range(), params.taps.len())?;
        // By default it keeps the estimate's last bit.
        let width = accumulator.range.round(estimate.format().frac_bits(), formats.rounding).width(true);
        let response = formats.narrowed(("response", "the channel of a carrier"), accumulator.range, width)?;
        let sum = Mean { accumulator, scale: Fixed::new(1, 0), estimate: response };
        let fast_mean = FastMean::new(&sum, product.result.map(|part| part.range), 1);
        let fast_path = FastProduct::new(&product).zip(fast_mean).filter(|_| fast::fits(&formats.signals));
        Ok(Self { steering, product, sum, fast_path, exact_steering })
    }

    /// For each value of the output frame, the places of its terms' steering and estimate.
    fn terms(&self, params: &Params) -> impl Iterator<Item = impl Iterator<Item = (usize, usize)>> {
        let (taps, tx, rx) = (params.taps.len(), params.tx, params.rx);
        (0..self.exact_steering.len() / taps * rx * tx).map(move |value| {
            let (carrier, receiver, sender) = (value / (rx * tx), value / tx % rx, value % tx);
            (0..taps).map(move |tap| (carrier * taps + tap, (tap * tx + sender) * rx + receiver))
        })
    }

    /// The raw output for a raw frame of `taps`, which is a frame of `stream`.
    pub(super) fn run(
        &self,
        params: &Params,
        (stream, taps): (&Stream, &[i128]),
        arithmetic: Arithmetic,
        monitor: &mut Monitor,
    ) -> Result<Vec<i128>, Error> {
        let Some((product, sum)) = self.fast_path.as_ref().filter(|_| arithmetic == Arithmetic::Fast) else {
            let taps = stream.decode(taps)?;
            return Ok(encode(self.terms(params).map(|terms| {
                let terms = terms
                    .map(|(steering, tap)| self.product.apply(self.steering.complex(steering), taps[tap], monitor));
                self.sum.apply(&Vec::from_iter(terms), 1, monitor)
            })));
        };
        let taps = stream.narrow(taps)?;
        let (steerings, taps) = (self.steering.raw.as_chunks().0, taps.as_chunks().0);
        let values = self.terms(params).flat_map(|terms| {
            let terms = terms.map(|(steering, tap)| product.apply(steerings[steering], taps[tap], monitor));
            sum.apply(&Vec::from_iter(terms), monitor)
        });
        Ok(values.collect())
    }

    pub(super) fn reference(&self, params: &Params, taps: &[f64]) -> Vec<f64> {
        let term = |(steering, tap): (usize, usize)| {
            self.exact_steering[steering] * Complex64::new(taps[2 * tap], taps[2 * tap + 1])
        };
        interleave(self.terms(params).map(|terms| terms.map(term).sum()))
    }
}
