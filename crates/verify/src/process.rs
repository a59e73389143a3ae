//! Running a program with a time limit, and keeping what it prints.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Only this much of the end of a tool's output is kept.
const MAX_LOG: u64 = 1 << 20;
/// The lines of it that a message quotes.
const QUOTED_LINES: usize = 20;

thread_local! {
    static STOP: RefCell<Arc<AtomicBool>> = RefCell::default();
}

/// Once `flag` is set, any tool that this thread runs is stopped, as at its time limit.
pub fn stop_tools_on(flag: Arc<AtomicBool>) {
    STOP.set(flag);
}

/// How a program ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) succeeded: bool,
    /// Its standard output and error, as they came.
    pub(crate) log: String,
}

impl Outcome {
    /// The last lines of the log, for a message.
    pub(crate) fn tail(&self) -> String {
        let lines: Vec<&str> = self.log.lines().filter(|line| !line.trim().is_empty()).collect();
        lines[lines.len().saturating_sub(QUOTED_LINES)..].join("\n")
    }
}

/// Gives `None` if the program was stopped at the limit.
pub(crate) fn run(command: &mut Command, limit: Duration) -> io::Result<Option<Outcome>> {
    // A file, not a pipe: it cannot fill up and block the tool.
    let mut log = tempfile::tempfile()?;
    let mut child = command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?).spawn()?;
    let start = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if start.elapsed() > limit || STOP.with_borrow(|flag| flag.load(Ordering::Relaxed)) {
            child.kill()?;
            child.wait()?;
            return Ok(None);
        }
        std::thread::sleep((start.elapsed() / 20).clamp(Duration::from_millis(1), Duration::from_millis(50)));
    };
    let mut bytes = Vec::new();
    log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(MAX_LOG)))?;
    log.read_to_end(&mut bytes)?;
    Ok(Some(Outcome { succeeded: status.success(), log: String::from_utf8_lossy(&bytes).into_owned() }))
}
