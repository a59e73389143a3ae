//! Running commands from the root of the checkout.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).expect("the crate lies in crates/").to_owned()
}

/// Where cargo builds.
pub(crate) fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// The Python environment that holds the tools from PyPI.
pub(crate) fn venv() -> PathBuf {
    target().join("venv")
}

/// A command that finds the tools from PyPI after those of the system.
pub(crate) fn command(program: impl AsRef<OsStr>) -> Command {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let extended = std::env::join_paths(std::env::split_paths(&path).chain([venv().join("bin")]));
    let mut command = Command::new(program);
    command.current_dir(root()).env("PATH", extended.unwrap_or(path));
    command
}

pub(crate) fn cargo() -> Command {
    command(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

pub(crate) fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    ensure!(status.success(), "{} ended with {status}", command.get_program().display());
    Ok(())
}

/// What the command prints on stdout.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.stderr(Stdio::inherit()).output().with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program} ended with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}

/// The CPU seconds, the peak memory in MB and the stdout of a command, from GNU time.
pub(crate) fn timed(measured: &Command) -> Result<(f64, f64, String)> {
    let (report, mut time) = (target().join("time.txt"), command("time"));
    time.args(["--format", "%U %S %M", "--output"]).arg(&report).arg(measured.get_program()).args(measured.get_args());
    let stdout = output(&mut time)?;
    let numbers: Vec<f64> =
        std::fs::read_to_string(report)?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let [user, system, kilobytes] = numbers.try_into().ok().context("`time` is not GNU time")?;
    Ok((user + system, kilobytes * 1024e-6, stdout))
}

/// A freshly built program of the crate `stress`.
pub(crate) fn stress(program: &str) -> Result<Command> {
    run(cargo().args(["build", "--quiet", "--workspace", "--example", program]))?;
    Ok(command(target().join("debug/examples").join(program)))
}

/// A freshly built `ofdmgen`, or the one that the variable `OFDMGEN` names.
pub(crate) struct Ofdmgen(PathBuf);

impl Ofdmgen {
    pub(crate) fn build(release: bool) -> Result<Self> {
        if let Some(path) = std::env::var_os("OFDMGEN") {
            return Ok(Self(std::path::absolute(path)?));
        }
        // With a test target the dependencies get the features that `cargo xtask test` builds, so its work is reused.
        let selection: &[&str] =
            if release { &["--release", "--package", "ofdmgen"] } else { &["--workspace", "--test", "cli"] };
        run(cargo().arg("build").args(selection))?;
        Ok(Self(target().join(if release { "release" } else { "debug" }).join("ofdmgen")))
    }

    pub(crate) fn command(&self) -> Command {
        command(&self.0)
    }

    /// The result of a command, as JSON.
    pub(crate) fn json(&self, args: &[&str]) -> Result<serde_json::Value> {
        Ok(serde_json::from_str(&output(self.command().args(args).arg("--json"))?)?)
    }
}
