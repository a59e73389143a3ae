//! Samples through a design.

use std::time::Duration;

use numpy::{IntoPyArray, PyArray1};
use ofdmgen_frontend::engine::Engine;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::run::{Collected, Job};
use pyo3::prelude::*;

use crate::arguments::{Input, choose};
use crate::design::{Design, core_for_hdl};
use crate::supervise::{exception, supervise};

type Vector<'py, T> = Bound<'py, PyArray1<T>>;
/// The numbers of an output, and each frame's rows, tag and flags.
type Output<'py> = (Vector<'py, f64>, Vector<'py, u64>, Vector<'py, u32>, Vector<'py, u64>);
/// Each output, the input values that were clipped, and the overflows of each signal.
type Outcome<'py> = (Vec<Output<'py>>, u64, Vec<(&'static str, u64)>);
/// Each computed signal after its name, and each wire.
type Inside<'py> = (Vec<(&'static str, Vector<'py, f64>)>, Vec<Vector<'py, f64>>);

#[pyfunction]
pub(crate) fn run<'py>(
    py: Python<'py>,
    design: &Design,
    input: Input<'py>,
    engine: &str,
    timeout: f64,
) -> PyResult<Outcome<'py>> {
    let engine = choose("engine", engine, Engine::all(), Engine::name)?;
    let timeout = Duration::try_from_secs_f64(timeout)
        .map_err(|_| exception(Failure::input(format!("the timeout must be a number of seconds, not {timeout}"))))?;
    let input = input.view(design.signature())?;
    let arrays = supervise(py, |caller| {
        let proceed = || caller.proceed();
        let warn = |warning| caller.warn(warning);
        let job = Job::new(&*design.model, input, &proceed, &warn)?;
        match engine {
            Engine::Model => job.bit_exact(),
            Engine::Float => job.reference(),
            Engine::Hdl(simulator) => job.simulate(&core_for_hdl(&design.design)?, simulator, timeout),
        }
    })?;
    // NumPy takes over the memory, so nothing is copied.
    let output = |Collected { values, lengths, tags, flags, .. }| {
        (values.into_pyarray(py), lengths.into_pyarray(py), tags.into_pyarray(py), flags.into_pyarray(py))
    };
    Ok((arrays.outputs.into_iter().map(output).collect(), arrays.clipped, arrays.monitor.overflows().collect()))
}

#[pyfunction]
pub(crate) fn trace<'py>(py: Python<'py>, design: &Design, input: Input<'py>) -> PyResult<Inside<'py>> {
    let input = input.view(design.signature())?;
    let traced = supervise(py, |caller| {
        Job::new(&*design.model, input, &|| caller.proceed(), &|warning| caller.warn(warning))?.trace()
    })?;
    let signals = traced.signals.into_iter().map(|(name, values)| (name, values.into_pyarray(py)));
    Ok((signals.collect(), traced.wires.into_iter().map(|values| values.into_pyarray(py)).collect()))
}
