//! Submitting an array, and learning its id or why there is none.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;

use ofdmgen_frontend::failure::Failure;

use super::array::Array;
use super::client::{Answer, call, ranges, squeue};
use super::{JOB_FILE, SCRIPT_FILE};

/// Whether an option would keep `sbatch` from printing the id at once. Without the id, a job cannot be cancelled.
fn withholds_id(option: &OsStr) -> bool {
    // `sbatch` takes any abbreviation that is unique.
    ["-Q", "--qu", "--qui", "--quie", "--quiet", "-W", "--wait"].iter().any(|name| option == *name)
}

/// Submits the tasks with these numbers. `options` are the user's.
pub(super) fn submit(folder: &Path, numbers: &[u32], options: &[OsString]) -> Result<Array, Failure> {
    let program = crate::launcher::path()?;
    let script = folder.join(SCRIPT_FILE);
    let mut sbatch = Command::new("sbatch");
    sbatch.current_dir(folder).env_remove("SBATCH_WAIT");
    // Of two options the later holds, so the user's override the first of ours and not the last.
    sbatch.args(["--job-name=ofdmgen", "--output=task-%a.log"]);
    sbatch.args(options.iter().filter(|option| !withholds_id(option)));
    sbatch.args(["--parsable", &format!("--array={}", ranges(numbers))]);
    let answer = call(sbatch.arg(&script).arg(program).arg(folder.join(JOB_FILE)))?;
    if !answer.succeeded {
        return Err(refusal(&answer, numbers));
    }
    named_in(&answer.stdout).or_else(|| queued(&script)).ok_or_else(|| {
        let said = format!("{}\n{}", answer.stderr, answer.stdout);
        Failure::Tool(format!(
            "sbatch named no job, and squeue shows none: {}\nhelp: leave out options such as --test-only",
            said.trim()
        ))
    })
}

/// The array in an answer of `ID` or `ID;CLUSTER`. A site's wrapper may add lines, or drop `--parsable`.
fn named_in(answer: &str) -> Option<Array> {
    answer.lines().rev().find_map(|line| {
        let line = line.trim().trim_start_matches("Submitted batch job ").replace(" on cluster ", ";");
        let mut parts = line.split(';');
        Some(Array::new(parts.next()?.parse().ok()?, parts.next().map(str::to_owned)))
    })
}

/// The latest array in the queue that runs `script`, whose folder belongs to this job alone.
fn queued(script: &Path) -> Option<Array> {
    let queue = call(squeue().arg("--format=%F %o")).ok()?.stdout;
    let script = script.to_string_lossy();
    let ours =
        queue.lines().filter_map(|line| line.split_once(' ')).filter(|(_, command)| command.starts_with(&*script));
    Some(Array::new(ours.filter_map(|(id, _)| id.parse().ok()).max()?, None))
}

fn refusal(answer: &Answer, numbers: &[u32]) -> Failure {
    let mut message = format!("sbatch submitted no job: {}{}", answer.stderr, answer.stdout);
    if answer.stderr.contains("job array") {
        message += &array_limit_help(numbers.last().copied().unwrap_or(0));
    }
    Failure::Tool(message)
}

fn array_limit_help(last_task: u32) -> String {
    match max_array_size() {
        Some(0 | 1) => "\nhelp: this cluster's MaxArraySize allows no arrays; use `sim --shard` and `merge`".to_owned(),
        // Task numbers must stay below the size, and ours start at 1.
        Some(size) if last_task >= size => {
            format!("\nhelp: this cluster's MaxArraySize is {size}, so --slurm can be at most {}", size - 1)
        }
        _ => "\nhelp: --slurm must be below the cluster's MaxArraySize, which is 1001 by default, and within its \
              max_array_tasks; `scontrol show config` has both"
            .to_owned(),
    }
}

fn max_array_size() -> Option<u32> {
    let config = call(Command::new("scontrol").args(["show", "config"])).ok()?.stdout;
    let mut settings = config.lines().filter_map(|line| line.split_once('='));
    settings.find(|(key, _)| key.trim() == "MaxArraySize")?.1.trim().parse().ok()
}
