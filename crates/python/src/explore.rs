//! Word-length searches.

use std::path::PathBuf;
use std::sync::Arc;

use ofdmgen_explore::{Capture, Error, Family, Host, Method, Options, explore_capture, explore_design};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::findings::{Findings, Target};
use ofdmgen_frontend::input::Frames;
use ofdmgen_frontend::out_folder::OutFolder;
use ofdmgen_frontend::search::{self, Ranges, method_name};
use ofdmgen_link::runner::{Runner, Threads};
use pyo3::prelude::*;

use crate::arguments::{Input, choose};
use crate::design::Design;
use crate::supervise::{Caller, exception, supervise};

/// `ofdmgen._explore.Search`.
#[derive(FromPyObject)]
pub(crate) struct Search<'py> {
    input: Option<Input<'py>>,
    pins: Vec<String>,
    ranges: String,
    modes: bool,
    cost: String,
    target: Option<String>,
    method: String,
    seed: u64,
    threads: usize,
}

impl Search<'_> {
    fn options(&self) -> PyResult<Options> {
        let pin =
            |pin: &String| pin.parse().map_err(|cause| exception(Failure::input(format!("--pin {pin}: {cause}"))));
        let family = self.target.as_ref().map(|name| choose("target", name, Family::ALL, Family::name)).transpose()?;
        let cost = choose("cost", &self.cost, ["bits", "fpga"], |name| name)?;
        let ranges = choose("ranges", &self.ranges, [Ranges::Measured, Ranges::WorstCase], Ranges::name)?;
        let mut options = Options::default();
        options.method = choose("method", &self.method, [Method::Joint, Method::OneAtATime], method_name)?;
        options.cost = search::cost(cost == "fpga", family);
        options.worst_case = ranges == Ranges::WorstCase;
        options.modes = self.modes;
        options.pins = self.pins.iter().map(pin).collect::<PyResult<_>>()?;
        options.seed = self.seed;
        Ok(options)
    }

    /// Reads the samples, and then runs `work`, both without the lock.
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        design: &Design,
        work: impl FnOnce(&Caller, Option<&Capture>, &Options, &Host<'_>) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        let mut options = self.options()?;
        let input = self.input.as_ref().map(|input| input.view(design.signature())).transpose()?;
        let threads = self.threads;
        if threads > Runner::MAX_THREADS {
            return Err(exception(Failure::input(format!("{threads} threads are too many"))));
        }
        supervise(py, |caller| {
            let warn = |warning| caller.warn(warning);
            let mut capture = None;
            if let Some(input) = input {
                let name = input.samples.name().to_owned();
                let mut frames = Frames::of(input, design.signature())?;
                frames.guesses().into_iter().for_each(warn);
                capture = Some(search::capture((&mut frames, &name), &mut options, |_| caller.proceed(), &warn)?);
            }
            let stop = || caller.has_stopped();
            let progress = |line: &str| caller.note(line.to_owned());
            let mut host = Host::default();
            host.threads = Threads::new(threads, &stop);
            host.progress = &progress;
            work(caller, capture.as_ref(), &options, &host)
        })
    }
}

/// Gives the design that came nearest, `results.json`, and why the target is not met if it is not.
#[pyfunction]
pub(crate) fn explore_sqnr(
    py: Python<'_>,
    design: &Design,
    search: Search<'_>,
    sqnr: f64,
    folder: Option<PathBuf>,
    force: bool,
) -> PyResult<(Design, String, Option<String>)> {
    let signature = design.signature();
    let cores = [(signature.core, signature.clone())];
    // A folder that would refuse the results says so before the work, not after it.
    let check = |folder: &PathBuf| OutFolder::open(folder, force).check(&Findings::placeholders(&cores));
    folder.iter().try_for_each(check).map_err(exception)?;
    search.run(py, design, |caller, capture, options, host| {
        let found = match capture {
            Some(capture) => explore_capture(&design.design, sqnr, capture, options, host)?,
            None => explore_design(&design.design, sqnr, None, options, host)?,
        };
        let findings = Findings {
            name: &signature.name,
            target: Target::Sqnr(sqnr),
            cost: options.cost,
            method: method_name(options.method),
            found: &found,
        };
        let warn = |warning| caller.warn(warning);
        findings.warnings().into_iter().for_each(warn);
        if let Some(folder) = &folder {
            OutFolder::open(folder, force).write(&findings.files(), |file| Findings::may_hold(&cores, file), &warn)?;
        }
        Ok((Design::of(found.designs[0].design.clone())?, findings.json().to_string(), findings.failure()))
    })
}

/// Gives `None` if `accept` takes no design.
#[pyfunction]
pub(crate) fn explore_accepted(
    py: Python<'_>,
    design: &Design,
    search: Search<'_>,
    accept: Py<PyAny>,
) -> PyResult<Option<Design>> {
    let accept = &Arc::new(accept);
    search.run(py, design, |caller, capture, options, host| {
        let ask = |candidate: &ofdmgen_model::Design| {
            let candidate = Design::of(candidate.clone())?;
            let accept = accept.clone();
            caller.call(move |py| accept.call1(py, (candidate,))?.extract(py)).ok_or(Error::Interrupted)
        };
        let found = ofdmgen_explore::explore_accepted(&design.design, ask, capture, options, host)?;
        Ok(found.map(Design::of).transpose()?)
    })
}
