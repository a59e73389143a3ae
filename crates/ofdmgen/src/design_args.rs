//! The DESIGN argument, with its `--set` options.

use std::path::{Path, PathBuf};

use ofdmgen_cores::{Core, cores, presets};
use ofdmgen_frontend::failure::Failure;
use ofdmgen_model::{Design, Error};

use crate::console;

#[derive(Debug, clap::Args)]
pub(crate) struct DesignArgs {
    /// A design file, or the name of a preset (see `ofdmgen list`)
    pub(crate) design: PathBuf,
    /// Change one value, as in --set params.unroll=2 (repeatable)
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

/// A file, the `design.toml` of a generated folder, or a preset, in that order.
pub(crate) fn load(source: &Path) -> Result<Design, Error> {
    let presets = presets();
    let name = source.to_string_lossy();
    let Some(design) = Design::find(source, &name, &presets)? else {
        return Err(match cores().iter().find(|core| core.name.eq_ignore_ascii_case(&name)) {
            Some(core) => {
                not_one_of_its_presets("core", core.name, core.presets().into_iter().map(|preset| preset.name))
            }
            None => not_found("design", source, presets.iter().map(|preset| preset.name.as_str())),
        });
    };
    if let Some(note) = design.hidden_preset_note() {
        console::note(format_args!("note: {note}"));
    }
    Ok(design)
}

/// The error for the name of a core or a link, where one of its `presets` or a file is needed.
pub(crate) fn not_one_of_its_presets(kind: &str, name: &str, presets: impl Iterator<Item = String>) -> Error {
    let presets = presets.collect::<Vec<_>>().join(", ");
    Error::new(format!("`{name}` is a {kind}, and neither a file nor a preset"))
        .help(format!("`ofdmgen init {name} -o FILE` writes a file to start from; its presets are {presets}"))
}

/// The error for an argument that names no file of this `kind`, and none of `presets`.
pub(crate) fn not_found<'a>(kind: &str, path: &Path, presets: impl IntoIterator<Item = &'a str>) -> Error {
    let name = path.to_string_lossy();
    if path.extension().is_some() || path.components().count() > 1 || path.is_dir() {
        Error::new(format!("{name}: there is no such {kind} file"))
    } else {
        Error::new(format!("`{name}` is neither a file nor a preset of a {kind}")).suggest(&name, presets)
    }
}

impl DesignArgs {
    /// Builds the core, and prints the design's warnings.
    pub(crate) fn core(&self) -> Result<Core, Failure> {
        build(&self.changed(load(&self.design)?)?)
    }

    /// The same, for a command that writes the core's HDL.
    pub(crate) fn core_for_hdl(&self) -> Result<Core, Failure> {
        let design = self.changed(load(&self.design)?)?;
        design.check_hdl_size()?;
        build(&design)
    }

    /// The design with the `--set` options applied.
    pub(crate) fn changed(&self, design: Design) -> Result<Design, Error> {
        self.set.iter().try_fold(design, |design, assignment| design.with(assignment))
    }
}

/// Builds a design's core, and prints its warnings.
pub(crate) fn build(design: &Design) -> Result<Core, Failure> {
    let core = Core::new(design)?;
    let signature = core.signature();
    signature.warnings.iter().chain(&design.pinned_formats_warning(signature, "")).for_each(console::warn);
    Ok(core)
}
