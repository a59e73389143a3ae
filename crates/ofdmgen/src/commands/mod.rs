//! One file for each command, with its arguments.

mod completions;
mod decode;
mod doctor;
mod explore;
mod generate;
mod info;
mod init;
mod list;
mod merge;
mod plot;
mod run;
mod sim;
mod synth;
mod task;
mod vectors;
mod verify;

use std::path::{Path, PathBuf};
use std::time::Duration;

use ofdmgen_frontend::engine::Engine;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::checksum;
use ofdmgen_link::runner::Runner;

use crate::console::Console;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Show the cores, links and presets
    #[command(after_help = "Example:\n  ofdmgen list --json")]
    List,
    /// Write a commented design or study file to start from
    Init(init::Args),
    /// Show a design's signals, ports, latency, throughput, multipliers and memory
    Info(info::Args),
    /// Write RTL, testbenches and vectors
    Generate(generate::Args),
    /// Write stimulus and golden vectors alone
    Vectors(vectors::Args),
    /// Put your samples through a core
    Run(run::Args),
    /// Run the testbenches of a design, or of a generated folder as it stands
    Verify(verify::Args),
    /// Count a design's resources with Yosys, and find its clock rate on ECP5
    Synth(synth::Args),
    /// Measure a study's error rates and MSE against SNR
    Sim(sim::Args),
    /// Join the shards of a `sim` into its result
    Merge(merge::Args),
    /// Search for the cheapest word lengths that meet a loss or an SQNR
    Explore(explore::Args),
    /// Simulate one shard of a job, as a task of a Slurm array
    #[command(hide = true)]
    Task(task::Args),
    /// Receive the 802.11a/g/n packets in a capture, through some cores or a whole receiver
    Decode(decode::Args),
    /// Draw a figure of the docs: JSON on stdin, SVG on stdout
    #[command(hide = true)]
    Plot,
    /// Show which external tools were found, and how to get the others
    #[command(after_help = "Example:\n  ofdmgen doctor --json")]
    Doctor,
    /// Print a script that completes these commands in your shell
    Completions(completions::Args),
}

impl Command {
    pub(crate) fn run(&self, console: Console) -> Result<(), Failure> {
        match self {
            Self::List => list::run(console),
            Self::Init(args) => init::run(args, console),
            Self::Info(args) => info::run(args, console),
            Self::Generate(args) => generate::run(args, console),
            Self::Vectors(args) => vectors::run(args, console),
            Self::Run(args) => run::run(args, console),
            Self::Verify(args) => verify::run(args, console),
            Self::Synth(args) => synth::run(args, console),
            Self::Sim(args) => sim::run(args, console),
            Self::Merge(args) => merge::run(args, console),
            Self::Explore(args) => explore::run(args, console),
            Self::Task(args) => task::run(args),
            Self::Decode(args) => decode::run(args, console),
            Self::Plot => plot::run(console),
            Self::Doctor => doctor::run(console),
            Self::Completions(args) => completions::run(args, console),
        }
    }
}

/// Whether writing `output` would replace `other`.
fn is_same_file(output: &Path, other: &Path) -> bool {
    output.is_file() && output.canonicalize().is_ok_and(|path| other.canonicalize().is_ok_and(|other| other == path))
}

/// How long an external tool may take.
#[derive(Debug, Clone, Copy, clap::Args)]
struct TimeLimit {
    /// Stop an external tool that runs for longer than this [default: an hour, or more to verify a large core]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    timeout: Option<u64>,
}

impl TimeLimit {
    const DEFAULT: u64 = 3600;

    fn duration(self) -> Duration {
        Duration::from_secs(self.timeout.unwrap_or(Self::DEFAULT))
    }

    /// The same, with a default that leaves a slow machine room for a run of so many seconds.
    fn expecting(self, seconds: u64) -> Self {
        Self { timeout: self.timeout.or(Some(Self::DEFAULT.max(4 * seconds))) }
    }

    fn apply(self, mut workspace: ofdmgen_verify::Workspace) -> ofdmgen_verify::Workspace {
        workspace.time_limit = self.duration();
        workspace
    }
}

#[derive(Debug, Clone, Copy, clap::Args)]
struct ThreadCount {
    /// Worker threads, which never change a result [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=Runner::MAX_THREADS as i64))]
    threads: Option<u16>,
}

impl ThreadCount {
    /// Zero stands for all cores.
    fn count(self) -> usize {
        self.threads.map_or(0, usize::from)
    }
}

/// The options of a long run that saves its work.
#[derive(Debug, clap::Args)]
struct WorkArgs {
    /// The seed of all randomness
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    threads: ThreadCount,
    /// The folder for the results and the saved work [default: the source's name, then -sim or -explore]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Discard the work that the folder has saved for this very run
    #[arg(long)]
    fresh: bool,
    /// Replace files that ofdmgen did not write
    #[arg(long)]
    force: bool,
}

impl WorkArgs {
    fn folder(&self, name: &str, command: &str) -> PathBuf {
        self.output.clone().unwrap_or_else(|| format!("{name}-{command}").into())
    }

    /// Where the run with this identity saves its work. Each has a file of its own, so that none costs another its work.
    fn checkpoint(&self, folder: &Path, identity: &str, extension: &str) -> Result<PathBuf, Failure> {
        let path = folder.join(format!("checkpoints/{:016x}.{extension}", checksum(identity.as_bytes())));
        if self.fresh && path.exists() {
            std::fs::remove_file(&path).map_err(Failure::at(&path))?;
        }
        Ok(path)
    }
}

/// Parses one of `choices` by its name, in any case, and lists the names in `--help`.
fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = T>,
    name: fn(T) -> &'static str,
) -> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    let choices: Vec<T> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|choice| name(*choice))).try_map(move |text| {
        choices.iter().copied().find(|choice| name(*choice).eq_ignore_ascii_case(&text)).ok_or("unknown value")
    })
}
