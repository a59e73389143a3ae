use std::path::PathBuf;

use ofdmgen_cores::Vectors;
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::OutFolder;
use serde_json::json;

use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::input_args::InputArgs;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  ofdmgen vectors chan_est.toml --input capture.cf32 -o rtl")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The folder whose vectors/ to write [default: the design's name]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The seed of the generated stimulus
    #[arg(long, value_name = "N", default_value_t = Vectors::DEFAULT_SEED)]
    seed: u64,
    /// Keep only its first N frames, which are the corners
    #[arg(long, value_name = "N", conflicts_with = "input", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
    /// Replace files that ofdmgen did not write
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let core = args.design.core()?;
    let path = args.output.clone().unwrap_or_else(|| core.signature().name.clone().into());
    let vectors = match args.frames {
        Some(limit) => Vectors::seeded_up_to(&core, args.seed, limit as usize)?,
        None => args.input.vectors(&core, args.seed)?,
    };
    let files: Vec<_> = vectors.files().map(|(name, text)| (format!("vectors/{name}"), text)).collect();
    OutFolder::open(&path, args.force).write(&files, |_| false, &console::warn)?;

    let text = format!("wrote {} frames to {}", vectors.frames, path.join("vectors").display());
    let files: Vec<_> = files.iter().map(|(name, _)| name).collect();
    console.result(&json!({ "folder": path.to_string_lossy(), "files": files, "frames": vectors.frames }), text)
}
