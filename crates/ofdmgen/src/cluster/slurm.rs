//! Runs the shards of a job as a Slurm job array, and submits again any that are lost.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

use clap::value_parser;
use ofdmgen_link::runner::{Point, Threads};

use super::job::MAX_SHARDS;
use super::{Job, Shard};
use crate::console;
use crate::failure::Failure;
use crate::out_folder::write_file;

/// The paths arrive as arguments, so no text of the user's is ever read by a shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$1\" task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n";
const SUBMISSIONS: usize = 3;
const TICK: Duration = Duration::from_millis(100);
/// The controller is asked after a tenth of the time waited so far, within these limits.
const POLLS: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(30));
/// How long the controller may stay out of reach.
const PATIENCE: Duration = Duration::from_secs(600);

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Clusters")]
pub(crate) struct SlurmArgs {
    /// Spread the frames over a Slurm job array of N tasks. The nodes must see this program and the output folder
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    pub(crate) slurm: Option<u32>,
    /// Pass one option on to sbatch, as in --sbatch=--partition=short (repeatable)
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<OsString>,
}

fn call(command: &mut Command) -> Result<Output, Failure> {
    let program = command.get_program().display().to_string();
    command.stdin(Stdio::null()).output().map_err(|error| {
        let help = "run this where Slurm's commands are, or use `sim --shard` and `merge` with another scheduler";
        Failure::Tool(format!("cannot run {program}: {error}\nhelp: {help}"))
    })
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim().to_owned()
}

/// Numbers as Slurm writes them: `1-3,7`.
fn ranges(numbers: &[u32]) -> String {
    let run =
        |run: &[u32]| if run.len() > 1 { format!("{}-{}", run[0], run[run.len() - 1]) } else { run[0].to_string() };
    Vec::from_iter(numbers.chunk_by(|a, b| a + 1 == *b).map(run)).join(",")
}

/// A submitted array. Unless it has ended, dropping it cancels it.
struct Array {
    id: u64,
    /// Where it went, if the user chose among several clusters.
    cluster: Option<String>,
    ended: bool,
}

impl Array {
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.args(self.cluster.iter().map(|name| format!("--clusters={name}")));
        command
    }

    /// Whether any task waits or runs, or else what kept the controller from saying.
    fn is_alive(&self) -> Result<Result<bool, String>, Failure> {
        let mut squeue = self.command("squeue");
        // The user's own filters would hide the tasks.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
            squeue.env_remove(name);
        }
        let (id, output) =
            (self.id.to_string(), call(squeue.args(["--noheader", "--format=%F", &format!("--jobs={}", self.id)]))?);
        Ok(match text(&output.stderr) {
            _ if output.status.success() => Ok(text(&output.stdout).lines().any(|line| line.trim() == id)),
            error if error.contains("Invalid job id") => Ok(false),
            error => Err(error),
        })
    }

    /// Waits until every file is there, or no task is left.
    fn wait(mut self, files: &[PathBuf], threads: Threads<'_>) -> Result<(), Failure> {
        let (start, mut reported) = (Instant::now(), 0);
        let (mut asked, mut answered, mut gone) = (start, start, false);
        while !self.ended {
            threads.check()?;
            std::thread::sleep(TICK);
            let finished = files.iter().filter(|file| file.exists()).count();
            if finished > reported && start.elapsed() > POLLS.1 {
                console::note(format_args!("job {}: {finished} of {} tasks are done", self.id, files.len()));
                reported = finished;
            }
            self.ended = finished == files.len();
            if !self.ended && asked.elapsed() >= (start.elapsed() / 10).clamp(POLLS.0, POLLS.1) {
                match self.is_alive()? {
                    // It must be gone twice running, which gives a network file system time to show the last files.
                    Ok(alive) => (self.ended, gone, answered) = (gone && !alive, !alive, Instant::now()),
                    Err(error) if answered.elapsed() > PATIENCE => {
                        return Err(Failure::Tool(format!("squeue: {error}")));
                    }
                    Err(_) => {}
                }
                asked = Instant::now();
            }
        }
        Ok(())
    }
}

impl Drop for Array {
    fn drop(&mut self) {
        if !self.ended
            && !call(self.command("scancel").arg(self.id.to_string())).is_ok_and(|output| output.status.success())
        {
            console::warn(format_args!("job {} could not be cancelled, and may still be running", self.id));
        }
    }
}

impl SlurmArgs {
    fn submit(&self, folder: &Path, numbers: &[u32]) -> Result<Array, Failure> {
        let program =
            std::env::current_exe().map_err(|error| Failure::Tool(format!("cannot find this program: {error}")))?;
        // Of two options the later holds, so the user's override the first of ours and not the last.
        let mut sbatch = Command::new("sbatch");
        sbatch.current_dir(folder).args(["--job-name=ofdmgen", "--output=task-%a.log"]).args(&self.sbatch);
        sbatch.args(["--parsable", &format!("--array={}", ranges(numbers))]).arg(folder.join("task.sh"));
        let output = call(sbatch.arg(program).arg(folder.join("job.json")))?;
        let (answer, complaint) = (text(&output.stdout), text(&output.stderr));
        let mut parts = answer.lines().last().unwrap_or_default().split(';');
        match parts.next().and_then(|id| id.parse().ok()).filter(|_| output.status.success()) {
            Some(id) => Ok(Array { id, cluster: parts.next().map(str::to_owned), ended: false }),
            None => Err(Failure::Tool(format!("sbatch submitted no job: {complaint}{answer}"))),
        }
    }

    /// Where a job keeps its shards and logs.
    pub(crate) fn folder(output: &Path, job: &Job) -> PathBuf {
        output.join("slurm").join(job.id())
    }

    /// The results of every shard, in order. Those that an earlier run left in the job's folder are not run again.
    pub(crate) fn run(&self, job: &Job, output: &Path, threads: Threads<'_>) -> Result<Vec<Vec<Vec<Point>>>, Failure> {
        let folder = std::path::absolute(Self::folder(output, job)).map_err(Failure::at(output))?;
        job.write(&folder.join("job.json"))?;
        write_file(&folder.join("task.sh"), SCRIPT, true)?;
        let file = |number: u32| folder.join(job.file_name(number));
        let read = |number: u32| {
            let shard = Shard::read(&file(number)).ok();
            shard
                .filter(|shard| shard.number == number && job.difference(&shard.job).is_none())
                .map(|shard| shard.points)
        };
        let (mut shards, mut submissions) = (Vec::from_iter((1..=job.sharding.count).map(read)), 0);
        loop {
            let missing =
                Vec::from_iter((1..).zip(&shards).filter(|(_, shard)| shard.is_none()).map(|(number, _)| number));
            let Some(first) = missing.first() else { return Ok(shards.into_iter().flatten().collect()) };
            let (tasks, log) = (ranges(&missing), folder.join(format!("task-{first}.log")));
            if submissions == SUBMISSIONS {
                let last = text(&fs::read(&log).unwrap_or_default()).lines().last().unwrap_or("no output").to_owned();
                return Err(Failure::Tool(format!(
                    "these Slurm tasks were lost {SUBMISSIONS} times: {tasks}\n{}: {last}\n\
                     help: the same command runs only those again",
                    log.display()
                )));
            } else if submissions > 0 {
                console::warn(format_args!("these tasks were lost, and are submitted again: {tasks}"));
            }
            let files = Vec::from_iter(missing.iter().map(|number| file(*number)));
            for damaged in files.iter().filter(|file| file.exists()) {
                fs::remove_file(damaged).map_err(Failure::at(damaged))?;
            }
            let array = self.submit(&folder, &missing)?;
            console::note(format_args!("submitted job {}, tasks {tasks}", array.id));
            array.wait(&files, threads)?;
            missing.iter().for_each(|number| shards[*number as usize - 1] = read(*number));
            submissions += 1;
        }
    }
}
