//! Installs missing tools on Debian and Ubuntu, and says so.

use std::fs;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};

use crate::shell::{self, command, root, venv};

/// Debian packages whose program has the same name. `ccache` spares each Verilator run the compiling of its library.
const TEST_TOOLS: [&str; 7] = ["verilator", "ghdl", "iverilog", "yosys", "g++", "make", "ccache"];
/// Programs, and their packages.
const OTHER_TOOLS: [(&str, &str); 2] = [("tclsh", "tcl"), ("yosys-abc", "berkeley-abc")];

pub(crate) fn for_tests() -> Result<()> {
    let tools = TEST_TOOLS.map(|tool| (tool, tool)).into_iter().chain(OTHER_TOOLS);
    let missing = tools.filter(|(program, _)| which::which(program).is_err());
    debian(&Vec::from_iter(missing.map(|(_, package)| package)))?;
    python("requirements-test.txt")
}

fn succeeds(command: &mut Command) -> bool {
    command.stdout(Stdio::null()).stderr(Stdio::null()).status().is_ok_and(|status| status.success())
}

/// Installs those of the Debian packages that are not installed.
pub(crate) fn debian(packages: &[&str]) -> Result<()> {
    let installed = |package: &&str| {
        let status = command("dpkg-query").args(["--show", "--showformat=${db:Status-Status}", package]).output();
        status.is_ok_and(|status| status.stdout == b"installed")
    };
    let missing: Vec<&str> = packages.iter().copied().filter(|package| !installed(package)).collect();
    if missing.is_empty() {
        return Ok(());
    }
    ensure!(which::which("apt-get").is_ok(), "there is no apt-get here, so please install: {}", missing.join(" "));
    eprintln!("Installing with apt-get: {}", missing.join(" "));
    let is_root = shell::output(command("id").arg("-u"))?.trim() == "0";
    let apt = || {
        let mut apt = command(if is_root { "env" } else { "sudo" });
        apt.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]);
        apt
    };
    shell::run(apt().arg("update"))?;
    shell::run(apt().args(["install", "--yes", "--no-install-recommends"]).args(missing))
}

/// Installs a requirements file from `crates/xtask/` into the Python environment under `target/`.
pub(crate) fn python(requirements: &str) -> Result<()> {
    let (wanted, stamp) = (root().join("crates/xtask").join(requirements), venv().join(requirements));
    if fs::read(&stamp).ok() == Some(fs::read(&wanted)?) {
        return Ok(());
    }
    // cocotb embeds Python in the simulator, which takes the shared library.
    let usable = "import ensurepip, os, sysconfig as s; \
                  assert os.path.exists(os.path.join(s.get_config_var('LIBDIR'), s.get_config_var('LDLIBRARY')))";
    if !succeeds(command("python3").args(["-c", usable])) {
        debian(&["python3-venv", "python3-dev"])?;
    }
    eprintln!("Installing {requirements} from PyPI into {}", venv().display());
    shell::run(command("python3").args(["-m", "venv"]).arg(venv()))?;
    let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
    shell::run(command(venv().join("bin/python")).args(pip).arg(&wanted))?;
    fs::copy(wanted, stamp)?;
    Ok(())
}
