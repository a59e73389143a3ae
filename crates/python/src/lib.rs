//! The native part of the Python package. `python/ofdmgen` gives it its public face, and `_native.pyi` there its types.

mod arguments;
mod design;
mod explore;
mod format;
mod run;
mod scoreboard;
mod supervise;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, launcher: Option<PathBuf>) -> u8 {
    py.detach(|| ofdmgen_cli::run(arguments, launcher))
}

/// The name and the summary of each built-in design.
#[pyfunction]
fn presets() -> Vec<(String, String)> {
    ofdmgen_cores::presets().into_iter().map(|preset| (preset.name, preset.summary)).collect()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<design::Design>()?;
    module.add_class::<format::Format>()?;
    module.add_class::<scoreboard::Scoreboard>()?;
    module.add_function(wrap_pyfunction!(explore::explore_sqnr, module)?)?;
    module.add_function(wrap_pyfunction!(explore::explore_accepted, module)?)?;
    module.add_function(wrap_pyfunction!(run::run, module)?)?;
    module.add_function(wrap_pyfunction!(run::trace, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(presets, module)?)
}
