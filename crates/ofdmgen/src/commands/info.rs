use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::info::{json, text};

use crate::console::Console;
use crate::design_args::DesignArgs;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen info ls-4x4-etu --set params.unroll=3")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = args.design.core()?;
    let resources = core.resources();
    console.result(&json(&core, &resources), text(&core, &resources))
}
