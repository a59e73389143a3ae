//! One file for each command, with its arguments.

mod completions;
mod decode;
mod doctor;
mod generate;
mod info;
mod init;
mod list;
mod plot;
mod run;
mod sim;
mod synth;
mod vectors;
mod verify;

use std::path::Path;
use std::time::Duration;

use ofdmgen_verify::Simulator;

use crate::console::Console;
use crate::failure::Failure;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Show the cores, links and presets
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
    /// Receive the 802.11a packets in a capture, through the cores
    Decode(decode::Args),
    /// Draw a figure of the docs: JSON on stdin, SVG on stdout
    #[command(hide = true)]
    Plot,
    /// Show which external tools were found, and how to get the others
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
            Self::Decode(args) => decode::run(args, console),
            Self::Plot => plot::run(console),
            Self::Doctor => doctor::run(console),
            Self::Completions(args) => completions::run(args, console),
        }
    }
}

/// What computes the output of a core.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Engine {
    Model,
    Float,
    Hdl(Simulator),
}

impl Engine {
    fn all() -> impl Iterator<Item = Self> {
        [Self::Model, Self::Float].into_iter().chain(Simulator::ALL.map(Self::Hdl))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Float => "float",
            Self::Hdl(simulator) => simulator.name(),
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
    /// Stop an external tool that runs for longer than this
    #[arg(long, value_name = "SECONDS", default_value_t = 3600, value_parser = clap::value_parser!(u64).range(1..))]
    timeout: u64,
}

impl TimeLimit {
    fn duration(self) -> Duration {
        Duration::from_secs(self.timeout)
    }

    fn apply(self, mut workspace: ofdmgen_verify::Workspace) -> ofdmgen_verify::Workspace {
        workspace.time_limit = self.duration();
        workspace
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
