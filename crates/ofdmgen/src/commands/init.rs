use std::path::PathBuf;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::write_file;
use ofdmgen_model::Design;
use serde_json::json;

use crate::console::{self, Console};
use crate::design_args::{self, DesignArgs};
use crate::study_args;

#[derive(Debug, clap::Args)]
#[command(mut_arg("design", |arg| arg.value_name("PRESET|CORE|LINK").help("What to start from (see `ofdmgen list`)")))]
#[command(after_help = "Examples:\n  ofdmgen init ls-2x2-epa --set name=chan_est -o chan_est.toml\n  \
                        ofdmgen init fft --set params.size=256 -o fft.toml\n  \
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

fn starter_file(args: &DesignArgs) -> Result<String, Failure> {
    let DesignArgs { design: source, set } = args;
    // A folder that is named after a core, as `generate` names them, is not what `init CORE` means.
    let name = if source.is_file() { "".into() } else { source.to_string_lossy() };
    if let Some(design) = Design::starter(&name) {
        return Ok(design_args::build(&args.changed(design)?)?.signature().starter_file());
    }
    if let Some(preset) = study_args::link(&name).and_then(|link| link.presets().into_iter().next()) {
        return Ok(study_args::changed(preset.study(), set)?.starter_file()?);
    }
    if study_args::is_study(source) {
        return Ok(study_args::load(source, set)?.starter_file()?);
    }
    Ok(args.core()?.signature().starter_file())
}

pub(super) fn run(args: &Args, console: Console) -> Result<(), Failure> {
    let text = starter_file(&args.design)?;
    let Some(path) = &args.output else {
        return console.result(&json!({ "text": text }), &text);
    };
    write_file(path, &text, args.force)?;
    console::note(format_args!("wrote {}", path.display()));
    console.result(&json!({ "file": path.to_string_lossy(), "text": text }), "")
}
