//! Python's arguments as what the libraries take.

use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::input::{self, Framing};
use ofdmgen_model::{Error, Signature};
use ofdmgen_samples::{ArrayView, ReadOptions};
use pyo3::prelude::*;

use crate::supervise::exception;

/// The one of `choices` that has this name, in any case.
pub(crate) fn choose<T: Copy>(
    what: &str,
    given: &str,
    choices: impl IntoIterator<Item = T>,
    name: fn(T) -> &'static str,
) -> PyResult<T> {
    let choices = Vec::from_iter(choices);
    let names = Vec::from_iter(choices.iter().copied().map(name)).join(", ");
    let found = choices.into_iter().find(|choice| name(*choice).eq_ignore_ascii_case(given));
    found.ok_or_else(|| exception(Error::new(format!("invalid value '{given}' for {what}; it takes {names}"))))
}

/// `ofdmgen._samples.Array`, or a path.
#[derive(FromPyObject)]
pub(crate) enum Samples<'py> {
    Array { name: String, dtype: String, shape: Vec<u64>, data: PyReadonlyArray1<'py, u8> },
    File(PathBuf),
}

impl Samples<'_> {
    pub(crate) fn view(&self) -> PyResult<input::Samples<'_>> {
        Ok(match self {
            Self::Array { name, dtype, shape, data } => {
                input::Samples::Array(ArrayView { name, dtype, dimensions: shape, bytes: data.as_slice()? })
            }
            Self::File(path) => input::Samples::File(path.clone()),
        })
    }
}

/// `ofdmgen._samples.Input`.
#[derive(FromPyObject)]
pub(crate) struct Input<'py> {
    samples: Samples<'py>,
    loads: Vec<(String, Samples<'py>)>,
    gain: f64,
    raw: bool,
    real: bool,
    interleaved: bool,
    tags: Option<String>,
    frame_lengths: Option<String>,
}

impl Input<'_> {
    /// It borrows the arrays' memory, and needs no lock.
    pub(crate) fn view(&self, signature: &Signature) -> PyResult<input::Input<'_>> {
        if !self.gain.is_finite() {
            return Err(exception(Failure::input(format!("the gain must be a finite number, not {}", self.gain))));
        }
        let mut options = ReadOptions::default();
        options.raw_codes = self.raw;
        options.real = self.real;
        options.interleaved = self.interleaved;
        let loads = self.loads.iter().map(|(role, samples)| Ok((role.clone(), samples.view()?)));
        Ok(input::Input {
            samples: self.samples.view()?,
            options,
            gain: self.gain,
            framing: Framing::read(signature, self.tags.as_deref(), self.frame_lengths.as_deref())
                .map_err(exception)?,
            loads: loads.collect::<PyResult<_>>()?,
        })
    }
}
