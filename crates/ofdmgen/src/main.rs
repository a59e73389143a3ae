//! The `ofdmgen` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    ofdmgen_cli::run(std::env::args_os(), None).into()
}
