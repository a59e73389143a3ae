//! The DESIGN argument, with its `--set` options.

use std::path::{Path, PathBuf};

use ofdmgen_cores::{Core, preset, presets};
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
    let (name, in_folder) = (design.to_string_lossy(), design.join("design.toml"));
    if design.exists() && !design.is_dir() {
        Design::read(design)
    } else if in_folder.is_file() {
        Design::read(&in_folder)
    } else if let Some(design) = preset(&name) {
        Ok(design)
    } else if design.extension().is_some() || design.components().count() > 1 || design.is_dir() {
        Err(Error::new(format!("{name}: there is no such design file")))
    } else {
        let presets = presets();
        let names = presets.iter().map(|preset| preset.name.as_str());
        Err(Error::new(format!("`{name}` is neither a file nor a preset")).suggest(&name, names))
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
