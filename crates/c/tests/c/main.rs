//! The shared library, as C programs and simulators meet it.

mod dpi;
mod programs;

use std::path::{Path, PathBuf};
use std::process::Command;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The folder of the shared library, which Cargo builds beside this program.
fn library() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().to_owned()
}

/// Whether a shell's command succeeds, and all that it prints. `OFDMGEN_LIB` is the folder of the library.
fn shell(folder: &Path, command: &str) -> (bool, String) {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).current_dir(folder).env("OFDMGEN_LIB", library()).env("OBJCACHE", "ccache");
    // Cargo's own search path would hide a missing run path, and may hold an older library.
    let output = shell.env_remove("LD_LIBRARY_PATH").output().unwrap();
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

/// The line of a page that starts with these words and names the library.
fn command_in(page: &str, start: &str) -> String {
    page.lines().find(|line| line.starts_with(start) && line.contains("-lofdmgen")).unwrap().to_owned()
}
