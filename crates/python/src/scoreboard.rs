//! A model that is fed piece by piece.
//!
//! A running model cannot move between threads, and a Python object may. So it lives on a thread of its own.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use ofdmgen_frontend::feed::{Feed, find_port};
use ofdmgen_frontend::input::{Frames, Piece};
use ofdmgen_model::{Error, Model};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arguments::Input;
use crate::design::Design;
use crate::supervise::{exception, tell, worker};

/// The numbers between two looks for Ctrl-C.
const CHUNK: usize = 1 << 16;

type Task = Box<dyn FnOnce(&mut Feed<'_>) + Send>;
/// [`Feed::send`] or [`Feed::send_words`].
type Sending<T> = fn(&mut Feed<'_>, &str, &[T], u32, bool) -> Result<(), Error>;
/// The low 64 bits of a frame's codes, its tag and its flags.
type Received<'py> = (Bound<'py, PyArray1<i64>>, u32, u64);

#[pyclass(frozen, module = "ofdmgen._native")]
pub(crate) struct Scoreboard {
    model: Arc<dyn Model>,
    /// The thread ends when this is dropped.
    tasks: Sender<Task>,
    /// A forked process has the object, but not its thread.
    process: u32,
}

impl Scoreboard {
    fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        task: impl FnOnce(&mut Feed<'_>) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        if self.process != std::process::id() {
            return Err(PyRuntimeError::new_err("a scoreboard works only in the process that made it"));
        }
        let (answer, answered) = channel();
        let _ = self.tasks.send(Box::new(move |feed| drop(answer.send(task(feed)))));
        let answer = py.detach(move || answered.recv());
        answer.map_err(|_| PyRuntimeError::new_err("the model has crashed"))?.map_err(exception)
    }

    fn send_in_chunks<T: Clone + Send + 'static>(
        &self,
        py: Python<'_>,
        (port, numbers): (&str, &[T]),
        (tag, is_last): (u32, bool),
        send: Sending<T>,
    ) -> PyResult<()> {
        // An empty piece may still end a frame.
        let chunks = Vec::from_iter(numbers.chunks(CHUNK).chain(numbers.is_empty().then_some(numbers)));
        for (index, chunk) in chunks.iter().enumerate() {
            let port = port.to_owned();
            let chunk = chunk.to_vec();
            let is_last = is_last && index + 1 == chunks.len();
            self.ask(py, move |feed| send(feed, &port, &chunk, tag, is_last))?;
            py.check_signals()?;
        }
        Ok(())
    }
}

#[pymethods]
impl Scoreboard {
    #[new]
    fn new(design: &Design) -> PyResult<Self> {
        let (tasks, received) = channel::<Task>();
        let model = design.model.clone();
        worker().spawn(move || {
            let mut feed = Feed::new(&*model);
            received.iter().for_each(|task| task(&mut feed));
        })?;
        Ok(Self { model: design.model.clone(), tasks, process: std::process::id() })
    }

    /// Gives the number of values that were clipped.
    fn send(&self, py: Python<'_>, port: &str, input: Input<'_>, tag: u32, is_last: bool) -> PyResult<u64> {
        let ports = self.model.signature().input_ports();
        let stream = ports[find_port(ports.iter().map(|(name, _)| name.as_str()), port).map_err(exception)?].1;
        let input = input.view(self.model.signature())?;
        let piece = py.detach(|| Frames::piece(&input.samples, stream, input.gain, &input.options));
        let Piece { codes, clipped, guesses } = piece.map_err(exception)?;
        guesses.iter().try_for_each(|guess| tell(py, "warn", guess))?;
        self.send_in_chunks(py, (port, &codes), (tag, is_last), |feed, port, codes, tag, is_last| {
            feed.send(port, codes, tag, is_last)
        })?;
        Ok(clipped)
    }

    fn send_words(
        &self,
        py: Python<'_>,
        port: &str,
        words: PyReadonlyArray1<'_, i64>,
        tag: u32,
        is_last: bool,
    ) -> PyResult<()> {
        self.send_in_chunks(py, (port, words.as_slice()?), (tag, is_last), |feed, port, words, tag, is_last| {
            feed.send_words(port, words, tag, is_last)
        })
    }

    /// Every frame that a port has to give.
    fn receive<'py>(&self, py: Python<'py>, port: String) -> PyResult<Vec<Received<'py>>> {
        let frames: Vec<_> =
            self.ask(py, move |feed| std::iter::from_fn(|| feed.receive(&port).transpose()).collect())?;
        let words = |codes: &[i128]| Vec::from_iter(codes.iter().map(|code| *code as i64)).into_pyarray(py);
        Ok(frames.iter().map(|frame| (words(&frame.values), frame.tag, frame.flags)).collect())
    }

    fn overflows(&self, py: Python<'_>) -> PyResult<Vec<(&'static str, u64)>> {
        self.ask(py, |feed| Ok(feed.monitor().overflows().collect()))
    }
}
