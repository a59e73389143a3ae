//! Runs generated HDL through simulators, a model checker and synthesis.
//!
//! ```
//! use ofdmgen_cores::{Core, Vectors, preset};
//! use ofdmgen_verify::{Simulator, Workspace};
//!
//! let core = Core::new(&preset("vector-product-16").expect("a built-in design"))?;
//! let workspace = Workspace::of_core(&core, &Vectors::seeded(&core, 1)?)?;
//! let run = Simulator::Ghdl.check(&workspace, None)?;
//! assert!(run.passed && run.latency_cycles == Some(core.timing().latency));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blame;
mod converter;
mod formal;
mod player;
mod process;
mod simulator;
mod synthesis;
mod tool;
mod verilator;
mod version;
mod waveform;
mod workspace;

#[doc(hidden)]
pub use converter::{Converter, Pace};
pub use formal::{Proof, Prover, Verdict};
pub use player::Player;
#[doc(hidden)]
pub use process::stop_tools_on;
pub use simulator::{Run, Simulator};
pub use synthesis::{Synthesis, Target, ToolVersion};
pub use tool::{Installation, Tool};
pub use workspace::Workspace;

/// Why a check could not be made. A check that is made and fails is a [`Run`] that did not pass.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An external tool is not installed.
    #[error("{} was not found on the PATH\nhelp: {}", .0.name, .0.install)]
    Missing(Tool),
    /// An external tool failed for a reason other than the design.
    #[error("{tool} {what}")]
    Broke {
        /// The tool's name.
        tool: &'static str,
        /// What it did, with the end of its output.
        what: String,
    },
    /// A folder lacks something, or a file cannot be read or written.
    #[error("{0}")]
    Files(String),
    /// The first copy of an external tool on the PATH is older than [`Tool::least_version`], and no other serves.
    #[error(
        "{} is too old: it is {}, and ofdmgen needs {} or later\nhelp: {}",
        .0.path.display(), .0.version, .0.tool.least_version, .0.tool.install
    )]
    TooOld(Box<Installation>),
}

impl Error {
    pub(crate) fn io(path: &std::path::Path) -> impl FnOnce(std::io::Error) -> Self {
        move |error| Self::Files(format!("{}: {error}", path.display()))
    }
}
