use std::path::PathBuf;

use ofdmgen_cores::{Folder, Vectors};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::OutFolder;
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
    let out = OutFolder::open(&path, args.force);
    let wanted = |language: &Language| {
        let asked = args.lang.is_empty() || args.lang.contains(language);
        // Left alone, it would no longer match the vectors.
        let present = out.earlier().any(|name| name.split('/').next() == Some(language.name()));
        if present && !asked {
            console::note(format_args!(
                "{0}/ is already in the folder, so it is brought up to date too",
                language.name()
            ));
        }
        asked || present
    };
    let languages: Vec<Language> = Language::ALL.into_iter().filter(wanted).collect();
    let folder = match args.rtl_only {
        true => Folder::rtl_only(&core, &languages),
        false => Folder::new(&core, &languages, &Vectors::seeded(&core, Vectors::DEFAULT_SEED)?),
    };
    out.write(&folder.files, Folder::may_hold, &console::warn)?;

    let files: Vec<&String> = folder.files.iter().map(|(name, _)| name).collect();
    let text = format!("wrote {} files to {}; start with its README.md", files.len(), path.display());
    console.result(&json!({ "folder": path.to_string_lossy(), "files": files }), text)
}
