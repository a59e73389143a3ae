//! Long work runs on a thread of its own. The calling thread gives up the interpreter's lock, and takes it again only to
//! look for Ctrl-C and to make the calls into Python that the work asks for.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::Builder;
use std::time::Duration;

use ofdmgen_frontend::failure::Failure;
use pyo3::exceptions::{PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(ofdmgen._messages, ToolError);

/// Short enough for Ctrl-C to feel immediate.
const POLL: Duration = Duration::from_millis(50);
/// That of a main thread, which the command line works on.
const STACK_BYTES: usize = 8 << 20;

type Request = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The work's way back to the thread that called it.
pub(crate) struct Caller {
    stop: Arc<AtomicBool>,
    requests: Sender<Request>,
}

impl Caller {
    fn new() -> (Self, Receiver<Request>) {
        let (requests, received) = channel();
        (Self { stop: Arc::default(), requests }, received)
    }

    /// Whether Python has raised an exception, which makes the work pointless.
    pub(crate) fn has_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(crate) fn proceed(&self) -> Result<(), Failure> {
        if self.has_stopped() { Err(Failure::Interrupted) } else { Ok(()) }
    }

    /// Has the calling thread do something in Python. Gives `None` if that raises.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        let (answer, answered) = channel();
        self.requests.send(Box::new(move |py| call(py).map(|value| drop(answer.send(value))))).ok()?;
        answered.recv().ok()
    }

    pub(crate) fn warn(&self, message: String) {
        self.call(move |py| tell(py, "warn", &message));
    }

    /// A line of progress.
    pub(crate) fn note(&self, message: String) {
        self.call(move |py| tell(py, "note", &message));
    }
}

/// Passes a message to a function of `ofdmgen._messages`.
pub(crate) fn tell(py: Python<'_>, function: &str, message: &str) -> PyResult<()> {
    py.import("ofdmgen._messages")?.call_method1(function, (message,)).map(drop)
}

pub(crate) fn exception(failure: impl Into<Failure>) -> PyErr {
    match failure.into() {
        Failure::Input(message) => PyValueError::new_err(message),
        Failure::Tool(message) => ToolError::new_err(message),
        Failure::Interrupted => PyKeyboardInterrupt::new_err(()),
        other @ (Failure::Check | Failure::PipeClosed) => PyRuntimeError::new_err(format!("{other:?}")),
    }
}

pub(crate) fn worker() -> Builder {
    Builder::new().name("ofdmgen".to_owned()).stack_size(STACK_BYTES)
}

/// Serves the work until it drops its [`Caller`], or until Python raises.
fn serve(requests: Receiver<Request>, stop: &AtomicBool) -> PyResult<()> {
    loop {
        let served = match requests.recv_timeout(POLL) {
            Ok(request) => Python::attach(request),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals()),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        served.inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
    }
}

/// Runs work that looks at [`Caller::has_stopped`] as it goes. Its external tools stop by themselves.
pub(crate) fn supervise<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T, Failure> + Send,
) -> PyResult<T> {
    let (caller, requests) = Caller::new();
    let stop = caller.stop.clone();
    py.detach(move || {
        std::thread::scope(|scope| {
            let thread = worker().spawn_scoped(scope, move || {
                ofdmgen_verify::stop_tools_on(caller.stop.clone());
                work(&caller)
            })?;
            let served = serve(requests, &stop);
            let result = thread.join().unwrap_or_else(|panic| resume_unwind(panic));
            served.and_then(|()| result.map_err(exception))
        })
    })
}

/// Runs work that cannot stop, and changes nothing outside. After Ctrl-C it ends in the background.
pub(crate) fn abandonable<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let (caller, requests) = Caller::new();
    let stop = caller.stop.clone();
    py.detach(move || {
        let thread = worker().spawn(move || work(&caller))?;
        serve(requests, &stop)?;
        thread.join().unwrap_or_else(|panic| resume_unwind(panic)).map_err(exception)
    })
}
