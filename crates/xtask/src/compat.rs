//! Holds the library's API against the first release.

use anyhow::{Context, Result};

use crate::shell::{self, cargo, command, target};

/// The commit whose API every later one keeps.
const RELEASE: &str = "9f6e139";
/// It reads the output of `rustdoc`, so a later Rust may need a later version.
const CHECKER_VERSION: &str = "0.51.0";
/// The crates of that release with a library.
const CRATES: [&str; 8] = ["fixed", "samples", "model", "rtl", "cores", "verify", "link", "explore"];

pub(crate) fn run() -> Result<()> {
    let known = shell::output(command("git").args(["rev-parse", "--verify", &format!("{RELEASE}^{{commit}}")]));
    known.context("the check needs the project's history; `git fetch --unshallow` gets it")?;

    // Installed for the user and not under target/, since it takes minutes to build.
    let installed = cargo().args(["semver-checks", "--version"]).output()?;
    if !String::from_utf8_lossy(&installed.stdout).contains(CHECKER_VERSION) {
        let mut install = cargo();
        install.args(["install", "--locked", "--debug", "cargo-semver-checks", "--version", CHECKER_VERSION]);
        shell::run(install.arg("--target-dir").arg(target().join("checker")).env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
    }

    let mut check = cargo();
    // A minor release may add to the API, and no more.
    check.args(["semver-checks", "--baseline-rev", RELEASE, "--release-type", "minor"]);
    shell::run(check.args(CRATES.map(|name| format!("--package=ofdmgen-{name}"))))
}
