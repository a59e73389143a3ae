//! Fixed-point formats.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use ofdmgen_fixed::{Error, Quantizer};
use ofdmgen_frontend::failure::Failure;
use pyo3::prelude::*;

use crate::supervise::exception;

/// The numbers between two looks for Ctrl-C.
const CHUNK: usize = 1 << 18;

fn refusal(error: Error) -> PyErr {
    exception(Failure::input(error))
}

#[pyclass(frozen, module = "ofdmgen._native")]
pub(crate) struct Format(ofdmgen_fixed::Format);

#[pymethods]
impl Format {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        text.parse().map(Self).map_err(refusal)
    }

    /// Whether it is signed, its integer bits, and its fraction bits.
    fn parts(&self) -> (bool, i32, i32) {
        (self.0.is_signed(), self.0.int_bits(), self.0.frac_bits())
    }

    /// The low 64 bits of each code.
    fn codes<'py>(
        &self,
        py: Python<'py>,
        values: PyReadonlyArray1<'py, f64>,
        rounding: &str,
        overflow: &str,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let quantizer = Quantizer::new(self.0, rounding.parse().map_err(refusal)?, overflow.parse().map_err(refusal)?);
        let values = values.as_slice()?;
        let mut codes = Vec::with_capacity(values.len());
        for chunk in values.chunks(CHUNK) {
            let push = |value: &f64| quantizer.apply_f64(*value).map(|result| codes.push(result.raw as i64));
            py.detach(|| chunk.iter().try_for_each(push)).map_err(refusal)?;
            py.check_signals()?;
        }
        Ok(codes.into_pyarray(py))
    }
}
