use std::path::PathBuf;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::generate;
use ofdmgen_rtl::Language;
use serde_json::json;

use super::one_of;
use crate::console::{self, Console};
use crate::design_args::DesignArgs;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen generate ls-2x2-epa-folded --set name=chan_est -o rtl --lang vhdl")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The folder to write [default: the design's name]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Write one language only
    #[arg(long, ignore_case = true, value_parser = one_of(Language::ALL, Language::name))]
    lang: Vec<Language>,
    /// Leave out the testbenches and their vectors
    #[arg(long)]
    rtl_only: bool,
    /// Replace files that ofdmgen did not write
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = args.design.core_for_hdl()?;
    let path = args.output.clone().unwrap_or_else(|| core.signature().name.clone().into());
    let contents = generate::contents(&core, &path, &args.lang, args.rtl_only, &console::note)?;
    let files = generate::write(contents, &path, args.force, &console::warn)?;
    let text = format!("wrote {} files to {}; start with its README.md", files.len(), path.display());
    console.result(&json!({ "folder": path.to_string_lossy(), "files": files }), text)
}
