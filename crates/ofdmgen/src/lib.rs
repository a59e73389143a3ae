//! The `ofdmgen` command line. It is a library only so that the Python package can hold it, and promises nothing as one.

mod cluster;
mod commands;
mod console;
mod design_args;
mod input_args;
mod launcher;
mod progress;
mod read_args;
mod study_args;
mod tuning_args;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use clap::Parser;

use crate::commands::Command;
use crate::console::Console;

/// Generates bit-exact fixed-point OFDM receiver cores in VHDL and Verilog.
#[derive(Debug, Parser)]
#[command(name = "ofdmgen", version, after_help = AFTER_HELP)]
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

/// Runs a command and gives its exit status. `launcher` starts ofdmgen, where that is not the running executable.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>, launcher: Option<PathBuf>) -> u8 {
    if let Some(launcher) = launcher {
        launcher::set(launcher);
    }
    let cli = Cli::parse_from(arguments);
    let console = Console { json: cli.json };
    let status = cli.command.run(console).map_or_else(|failure| console.fail(failure), |()| 0);
    // Only a program whose `main` is Rust's does this by itself.
    let _ = std::io::stdout().flush();
    status
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    /// Every name by which an option of a command can be given.
    fn spellings(command: &clap::Command) -> Vec<String> {
        let of = |arg: &clap::Arg| {
            let long = arg.get_long().into_iter().chain(arg.get_all_aliases().unwrap_or_default());
            let short = arg.get_short().into_iter().chain(arg.get_all_short_aliases().unwrap_or_default());
            Vec::from_iter(long.map(|name| format!("--{name}")).chain(short.map(|letter| format!("-{letter}"))))
        };
        command.get_arguments().flat_map(of).collect()
    }

    fn repeated(mut names: Vec<String>) -> Vec<String> {
        names.sort();
        names.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0].clone()).collect()
    }

    /// Clap checks this only under debug assertions, which the dev profile turns off.
    #[test]
    fn no_two_options_of_a_command_share_a_name() {
        let mut cli = Cli::command();
        cli.build();
        assert!(spellings(cli.find_subcommand("run").unwrap()).iter().any(|name| name == "--raw-out"));
        for command in cli.get_subcommands() {
            let ids = command.get_arguments().map(|arg| arg.get_id().to_string()).collect();
            let clashes = [repeated(spellings(command)), repeated(ids)].concat();
            assert!(clashes.is_empty(), "{}: {clashes:?}", command.get_name());
        }
    }
}
