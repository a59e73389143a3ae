//! A submitted array: waiting for its shards, and cancelling it.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use ofdmgen_frontend::failure::Failure;
use ofdmgen_link::runner::Threads;

use super::client::{call, ranges, squeue};
use crate::console;

const TICK: Duration = Duration::from_millis(100);
/// The controller is asked after a tenth of the time waited so far, within these limits.
const SHORTEST_POLL: Duration = Duration::from_millis(500);
const LONGEST_POLL: Duration = Duration::from_secs(30);
/// How long the controller may stay out of reach.
const PATIENCE: Duration = Duration::from_secs(600);
/// The states of a task that ended before it could write its shard.
const FAILED_STATES: [&str; 8] =
    ["FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "BOOT_FAIL", "DEADLINE"];

/// One task of an array, and the file that it is to write.
pub(super) struct Task {
    pub(super) number: u32,
    pub(super) shard: PathBuf,
}

/// Unless it has ended, dropping it cancels it.
pub(super) struct Array {
    pub(super) id: u64,
    /// Where it went, if the user chose among several clusters.
    cluster: Option<String>,
    ended: bool,
}

/// What the controller says of an array.
enum Status {
    Alive,
    Gone,
    Unreachable(String),
}

impl Array {
    pub(super) fn new(id: u64, cluster: Option<String>) -> Self {
        Self { id, cluster, ended: false }
    }

    fn on_its_cluster(&self, mut command: Command) -> Command {
        command.args(self.cluster.iter().map(|name| format!("--clusters={name}")));
        command
    }

    fn squeue(&self) -> Command {
        let mut squeue = self.on_its_cluster(squeue());
        squeue.arg(format!("--jobs={}", self.id));
        squeue
    }

    fn status(&self) -> Result<Status, Failure> {
        let answer = call(self.squeue().arg("--format=%F"))?;
        Ok(if answer.succeeded && answer.stdout.lines().any(|line| line.trim().parse() == Ok(self.id)) {
            Status::Alive
        } else if answer.succeeded || answer.stderr.contains("Invalid job id") {
            Status::Gone
        } else {
            Status::Unreachable(answer.stderr)
        })
    }

    /// The tasks that the controller knows to have failed. It forgets them some minutes after they end.
    fn failed_tasks(&self) -> Result<Vec<u32>, Failure> {
        let answer = call(self.squeue().args(["--array", "--states=all", "--format=%K %T"]))?;
        let states = answer.stdout.lines().filter_map(|line| line.trim().split_once(' '));
        let failed = states.filter(|(_, state)| FAILED_STATES.contains(state));
        Ok(failed.filter_map(|(number, _)| number.parse().ok()).collect())
    }

    /// Waits until each task has either failed or shown its shard. A shard may show up to `delay` after the array ends.
    pub(super) fn wait(mut self, tasks: &[Task], delay: Duration, threads: Threads<'_>) -> Result<(), Failure> {
        self.wait_for_end(tasks, threads)?;
        self.ended = true;
        let mut awaited: Vec<&Task> = tasks.iter().filter(|task| !task.shard.exists()).collect();
        if !awaited.is_empty() {
            let failed = self.failed_tasks()?;
            awaited.retain(|task| !failed.contains(&task.number));
        }
        if !awaited.is_empty() && !delay.is_zero() {
            let numbers = ranges(&Vec::from_iter(awaited.iter().map(|task| task.number)));
            let seconds = delay.as_secs();
            console::note(format_args!("job {} has ended; waiting up to {seconds} s for shards {numbers}", self.id));
        }
        let start = Instant::now();
        while !awaited.is_empty() && start.elapsed() < delay {
            threads.check()?;
            std::thread::sleep(TICK);
            awaited.retain(|task| !task.shard.exists());
        }
        Ok(())
    }

    /// Waits until every shard is there, or no task is left.
    fn wait_for_end(&self, tasks: &[Task], threads: Threads<'_>) -> Result<(), Failure> {
        let start = Instant::now();
        let mut last_asked = start;
        let mut last_answered = start;
        let mut was_gone = false;
        let mut reported = 0;
        loop {
            threads.check()?;
            std::thread::sleep(TICK);
            let finished = tasks.iter().filter(|task| task.shard.exists()).count();
            if finished > reported && start.elapsed() > LONGEST_POLL {
                console::note(format_args!("job {}: {finished} of {} tasks are done", self.id, tasks.len()));
                reported = finished;
            }
            if finished == tasks.len() {
                return Ok(());
            }
            if last_asked.elapsed() < (start.elapsed() / 10).clamp(SHORTEST_POLL, LONGEST_POLL) {
                continue;
            }
            match self.status()? {
                // It must be gone twice running, since a task that is requeued can leave the list for a moment.
                Status::Gone if was_gone => return Ok(()),
                Status::Unreachable(error) if last_answered.elapsed() > PATIENCE => {
                    return Err(Failure::Tool(format!("squeue: {error}")));
                }
                Status::Unreachable(_) => {}
                status => {
                    was_gone = matches!(status, Status::Gone);
                    last_answered = Instant::now();
                }
            }
            last_asked = Instant::now();
        }
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        if self.ended {
            return;
        }
        let answer = call(self.on_its_cluster(Command::new("scancel")).arg(self.id.to_string()));
        if !answer.is_ok_and(|answer| answer.succeeded) {
            console::warn(format_args!("job {} could not be cancelled, and may still be running", self.id));
        }
    }
}
