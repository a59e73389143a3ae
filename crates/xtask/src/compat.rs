//! Holds the library's API against the first release.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::shell::{self, cargo, command, root, target};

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
        // Its manifest optimises every dependency, which takes several times as long as all its checks.
        install.args(["--config", r#"profile.dev.package."*".opt-level=0"#]);
        shell::run(install.arg("--target-dir").arg(target().join("checker")).env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
    }

    // Left to itself, the checker builds every dependency twice over for each crate, which takes ten times as long.
    let released = target().join("released");
    if !released.join("Cargo.toml").exists() {
        fs::create_dir_all(&released)?;
        let archive = target().join("released.tar");
        shell::run(command("git").args(["archive", RELEASE, "--output"]).arg(&archive))?;
        shell::run(command("tar").arg("--extract").arg("--file").arg(archive).arg("--directory").arg(&released))?;
    }
    let baseline = describe(&released, "baseline")?;
    let current = describe(&root(), "current")?;
    for name in CRATES {
        let file = format!("ofdmgen_{name}.json");
        let mut check = cargo();
        // A minor release may add to the API, and no more.
        check.args(["semver-checks", "--release-type", "minor"]);
        check.arg("--baseline-rustdoc").arg(baseline.join(&file)).arg("--current-rustdoc").arg(current.join(&file));
        shell::run(&mut check)?;
    }
    Ok(())
}

/// Has `rustdoc` describe the crates of a workspace in JSON, as the checker would. Gives the folder with a file for each.
fn describe(workspace: &Path, label: &str) -> Result<PathBuf> {
    let flags =
        "-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow";
    let build = target().join("api");
    // Files of the other workspace have the same names.
    let _ = fs::remove_dir_all(build.join("doc"));
    let mut doc = cargo();
    doc.current_dir(workspace).args(["doc", "--lib", "--no-deps", "--locked", "--quiet", "--target-dir"]).arg(&build);
    doc.args(CRATES.map(|name| format!("--package=ofdmgen-{name}")));
    shell::run(doc.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", flags))?;
    let kept = build.join(label);
    let _ = fs::remove_dir_all(&kept);
    fs::rename(build.join("doc"), &kept)?;
    Ok(kept)
}
