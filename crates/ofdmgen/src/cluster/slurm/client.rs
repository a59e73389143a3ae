//! Calling Slurm's commands.

use std::process::{Command, Stdio};

use ofdmgen_frontend::failure::Failure;

/// What a command said.
pub(super) struct Answer {
    pub(super) succeeded: bool,
    pub(super) stdout: String,
    pub(super) stderr: String,
}

pub(super) fn call(command: &mut Command) -> Result<Answer, Failure> {
    // A signal from the terminal must not end `sbatch` before it names its job, nor `scancel` before it cancels it.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    let output = command.stdin(Stdio::null()).output().map_err(|error| {
        let help = "run this where Slurm's commands are, or use `sim --shard` and `merge` with another scheduler";
        Failure::Tool(format!("cannot run {}: {error}\nhelp: {help}", command.get_program().display()))
    })?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    Ok(Answer { succeeded: output.status.success(), stdout: text(&output.stdout), stderr: text(&output.stderr) })
}

/// `squeue` with no heading, and without the user's own filters, which would hide tasks.
pub(super) fn squeue() -> Command {
    let mut squeue = Command::new("squeue");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"SQUEUE_")) {
        squeue.env_remove(name);
    }
    squeue.arg("--noheader");
    squeue
}

/// Numbers as Slurm writes them: `1-3,7`.
pub(super) fn ranges(numbers: &[u32]) -> String {
    let run =
        |run: &[u32]| if run.len() > 1 { format!("{}-{}", run[0], run[run.len() - 1]) } else { run[0].to_string() };
    Vec::from_iter(numbers.chunk_by(|a, b| a + 1 == *b).map(run)).join(",")
}
