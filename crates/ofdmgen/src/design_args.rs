//! The DESIGN argument, with its `--set` options.

use std::path::{Path, PathBuf};

use ofdmgen_cores::Core;
use ofdmgen_frontend::designs;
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
    designs::load(source, &|note| console::note(format_args!("note: {note}")))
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
    designs::warnings(design, core.signature()).iter().for_each(console::warn);
    Ok(core)
}
