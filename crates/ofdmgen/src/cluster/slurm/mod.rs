//! Runs the shards of a job as a Slurm job array, and submits again any that are lost.

mod array;
mod client;
mod submit;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::value_parser;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::write_file;
use ofdmgen_link::runner::{Point, Threads};

use self::array::Task;
use self::client::ranges;
use super::job::MAX_SHARDS;
use super::{Job, Shard};
use crate::console;

/// The paths arrive as arguments, so no text of the user's is ever read by a shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$1\" task \"$2\" \"$SLURM_ARRAY_TASK_ID\"\n";
const SCRIPT_FILE: &str = "task.sh";
const JOB_FILE: &str = "job.json";
const SUBMISSIONS: usize = 3;
/// By default an NFS client may go on for 60 s believing that a file does not exist.
const SHARD_WAIT_SECONDS: u64 = 75;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Clusters")]
pub(crate) struct SlurmArgs {
    /// Spread the frames over a Slurm job array of N tasks. The nodes must see this program and the output folder
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(MAX_SHARDS)))]
    pub(crate) slurm: Option<u32>,
    /// Pass one option on to sbatch, as in --sbatch=--partition=short (repeatable)
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true, requires = "slurm")]
    sbatch: Vec<OsString>,
    /// How long a shard may take to show after its task has ended, as on NFS
    #[arg(long, value_name = "SECONDS", default_value_t = SHARD_WAIT_SECONDS, requires = "slurm")]
    shard_wait: u64,
}

/// The failure after the last submission. `missing` is not empty.
fn lost_for_good(folder: &Path, missing: &[u32]) -> Failure {
    let log = folder.join(format!("task-{}.log", missing[0]));
    let text = fs::read(&log).unwrap_or_default();
    Failure::Tool(format!(
        "these Slurm tasks were lost {SUBMISSIONS} times: {}\n{}: {}\nhelp: the same command runs only those again",
        ranges(missing),
        log.display(),
        String::from_utf8_lossy(&text).trim().lines().last().unwrap_or("no output")
    ))
}

impl SlurmArgs {
    /// Where a job keeps its shards and logs.
    pub(crate) fn folder(output: &Path, job: &Job) -> PathBuf {
        output.join("slurm").join(job.id())
    }

    /// The results of every shard, in order. Those that an earlier run left in the job's folder are not run again.
    pub(crate) fn run(&self, job: &Job, output: &Path, threads: Threads<'_>) -> Result<Vec<Vec<Vec<Point>>>, Failure> {
        let folder = std::path::absolute(Self::folder(output, job)).map_err(Failure::at(output))?;
        job.write(&folder.join(JOB_FILE))?;
        write_file(&folder.join(SCRIPT_FILE), SCRIPT, true)?;
        let file = |number: u32| folder.join(job.file_name(number));
        let read = |number: u32| {
            let shard = Shard::read(&file(number)).ok();
            shard
                .filter(|shard| shard.number == number && job.difference(&shard.job).is_none())
                .map(|shard| shard.points)
        };
        let mut shards = Vec::from_iter((1..=job.sharding.count).map(read));
        let mut submissions = 0;
        loop {
            let missing =
                Vec::from_iter((1..).zip(&shards).filter(|(_, shard)| shard.is_none()).map(|(number, _)| number));
            if missing.is_empty() {
                return Ok(shards.into_iter().flatten().collect());
            } else if submissions == SUBMISSIONS {
                return Err(lost_for_good(&folder, &missing));
            } else if submissions > 0 {
                console::warn(format_args!("these tasks were lost, and are submitted again: {}", ranges(&missing)));
            }
            let tasks = Vec::from_iter(missing.iter().map(|&number| Task { number, shard: file(number) }));
            for damaged in tasks.iter().map(|task| &task.shard).filter(|shard| shard.exists()) {
                fs::remove_file(damaged).map_err(Failure::at(damaged))?;
            }
            threads.check()?;
            let array = submit::submit(&folder, &missing, &self.sbatch)?;
            console::note(format_args!("submitted job {}, tasks {}", array.id, ranges(&missing)));
            array.wait(&tasks, Duration::from_secs(self.shard_wait), threads)?;
            missing.iter().for_each(|number| shards[*number as usize - 1] = read(*number));
            submissions += 1;
        }
    }
}
