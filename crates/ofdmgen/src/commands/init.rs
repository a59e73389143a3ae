use std::path::PathBuf;

use serde_json::json;

use crate::console::{self, Console};
use crate::design_args::DesignArgs;
use crate::failure::Failure;
use crate::out_folder::write_file;
use crate::study_args;

#[derive(Debug, clap::Args)]
#[command(mut_arg("design", |arg| arg.value_name("PRESET").help("The preset to start from (see `ofdmgen list`)")))]
#[command(after_help = "Examples:\n  ofdmgen init ls-2x2-epa --set name=chan_est -o chan_est.toml\n  \
                        ofdmgen init mimo-ls-2x2-epa --set cores.estimator=chan_est.toml -o study.toml")]
pub(crate) struct Args {
    #[command(flatten)]
    design: DesignArgs,
    /// The file to write [default: stdout]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let DesignArgs { design: source, set } = &args.design;
    let text = if study_args::is_study(source) {
        study_args::load(source, set)?.starter_file()?
    } else {
        args.design.core()?.signature().starter_file()
    };
    let Some(path) = &args.output else {
        return console.result(&json!({ "text": text }), &text);
    };
    write_file(path, &text, args.force)?;
    console::note(format_args!("wrote {}", path.display()));
    console.result(&json!({ "file": path.to_string_lossy(), "text": text }), "")
}
