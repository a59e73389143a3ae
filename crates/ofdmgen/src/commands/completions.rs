use clap::CommandFactory;
use clap_complete::Shell;
use ofdmgen_frontend::failure::Failure;
use serde_json::json;

use crate::Cli;
use crate::console::Console;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen completions bash > ~/.local/share/bash-completion/completions/ofdmgen")]
pub(crate) struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "ofdmgen", &mut script);
    let script = String::from_utf8_lossy(&script);
    console.result(&json!({ "script": script }), &script)
}
