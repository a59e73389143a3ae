//! The file that starts this program again, as a cluster's tasks must.

use std::path::PathBuf;
use std::sync::OnceLock;

use ofdmgen_frontend::failure::Failure;

/// Under Python the executable is the interpreter, so the package names its script.
static GIVEN: OnceLock<PathBuf> = OnceLock::new();

pub(crate) fn set(path: PathBuf) {
    GIVEN.get_or_init(|| path);
}

pub(crate) fn path() -> Result<PathBuf, Failure> {
    let path = GIVEN.get().map_or_else(std::env::current_exe, std::fs::canonicalize);
    path.map_err(|error| Failure::Tool(format!("cannot find this program: {error}")))
}
