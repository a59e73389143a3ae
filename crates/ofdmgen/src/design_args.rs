//! The DESIGN argument, with its `--set` options.

use std::path::{Path, PathBuf};

use ofdmgen_cores::{Core, presets};
use ofdmgen_model::{Design, Error};

use crate::console;
use crate::failure::Failure;

#[derive(Debug, clap::Args)]
pub(crate) struct DesignArgs {
    /// A design file, or the name of a preset (see `ofdmgen list`)
    pub(crate) design: PathBuf,
    /// Change one value, as in --set params.unroll=2 (repeatable)
    #[arg(long, value_name = "TABLE.KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

/// A file, the `design.toml` of a generated folder, or a preset, in that order.
pub(crate) fn load(design: &Path) -> Result<Design, Error> {
    let presets = presets();
    let found = Design::find(design, &design.to_string_lossy(), &presets)?;
    found.ok_or_else(|| not_found("design", design, presets.iter().map(|preset| preset.name.as_str())))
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
        let design = self.set.iter().try_fold(load(&self.design)?, |design, assignment| design.with(assignment))?;
        let core = Core::new(&design)?;
        core.signature().warnings.iter().for_each(console::warn);
        Ok(core)
    }
}
