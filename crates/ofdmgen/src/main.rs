//! The `ofdmgen` command line.

mod cluster;
mod commands;
mod console;
mod design_args;
mod failure;
mod findings;
mod framing_args;
mod input_args;
mod json_list;
mod loads;
mod out_folder;
mod pcap;
mod plot;
mod progress;
mod read_args;
mod report;
mod results;
mod study_args;
mod tuning_args;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::console::Console;

/// Generates bit-exact fixed-point OFDM receiver cores in VHDL and Verilog.
#[derive(Debug, Parser)]
#[command(version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Make stdout one JSON document
    #[arg(long, global = true)]
    json: bool,
}

const AFTER_HELP: &str = "\
Examples:
  ofdmgen init ls-2x2-epa -o estimator.toml
  ofdmgen generate estimator.toml -o rtl
  ofdmgen verify rtl

Exit status: 0 done, 1 a check failed, 2 bad input, 3 an external tool is missing or broke.";

fn main() -> ExitCode {
    let cli = Cli::parse();
    let console = Console { json: cli.json };
    match cli.command.run(console) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(console),
    }
}
