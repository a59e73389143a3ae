//! Other people's tools on a generated folder.

use std::process::Command;

use ofdmgen_cores::Core;
use ofdmgen_model::Design;
use ofdmgen_rtl::Language;
use ofdmgen_verify::Workspace;

use crate::{checks, root};

crate::trials!(the_fusesoc_targets_pass, the_data_sheet_commands_pass_and_fail);

fn example() -> Workspace {
    let core = Core::new(&Design::read(&root().join("generated/ls-estimator/design.toml")).unwrap()).unwrap();
    checks::workspace(&core, &checks::few_frames(&core, 1))
}

/// A program from the Python environment that `cargo xtask install` makes.
pub(crate) fn python_tool(name: &str) -> Command {
    let venv = root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into())).join("venv");
    let mut command = Command::new(venv.join("bin").join(name));
    command.env("PYTHONDONTWRITEBYTECODE", "1").env("OBJCACHE", "ccache");
    command
}

/// slang has no warning for the RTL, however pedantic, and no error for the bench.
pub(crate) fn check_slang(core: &Core) {
    let workspace = checks::workspace(core, &[]);
    let diagnostics = |bench: Option<String>| {
        let mut slang = python_tool("python");
        slang.arg(root().join("crates/verify/tests/conformance/slang.py"));
        checks::run(&workspace, slang.args(workspace.rtl(Language::Verilog)).args(bench))
    };
    assert_eq!(diagnostics(None), "");
    let with_bench = diagnostics(Some(format!("tb/{}_tb.v", core.signature().name)));
    assert!(!with_bench.contains("error: "), "{with_bench}");
}

fn the_fusesoc_targets_pass() {
    let workspace = example();
    for target in ["sim_icarus", "sim_ghdl", "sim_verilator"] {
        let mut fusesoc = python_tool("fusesoc");
        fusesoc.env("XDG_CACHE_HOME", workspace.path()).env("XDG_CONFIG_HOME", workspace.path());
        let log = checks::run(
            &workspace,
            fusesoc.args(["--cores-root", ".", "run", "--target", target, "ofdmgen:cores:ls_estimator"]),
        );
        assert!(log.contains("PASS: frames="), "{log}");
    }
}

fn the_data_sheet_commands_pass_and_fail() {
    let workspace = example();
    let sheet = std::fs::read_to_string(workspace.path().join("README.md")).unwrap();
    let commands: Vec<&str> =
        sheet.lines().skip_while(|line| *line != "```sh").skip(1).take_while(|line| *line != "```").collect();
    assert_eq!(commands.len(), 3);
    let shell = |command: &str| {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -c 0; {command}")]).env("OBJCACHE", "ccache").current_dir(workspace.path());
        shell
    };
    for command in &commands {
        let log = checks::run(&workspace, &mut shell(command));
        assert!(log.contains("PASS: frames=") && !log.to_lowercase().contains("warning"), "{log}");
    }
    workspace.write("vectors/expected.hex", "").unwrap();
    for command in commands {
        let simulation = command.split_once("&&").unwrap().1;
        assert!(!shell(simulation).output().unwrap().status.success(), "{simulation}");
    }
}
