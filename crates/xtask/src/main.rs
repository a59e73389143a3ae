//! Tasks for working on ofdmgen. They drive `cargo` and the `ofdmgen` binary, so this crate builds in seconds.

mod bench;
mod compat;
mod install;
mod regen;
mod shell;

use anyhow::{Result, bail};

const USAGE: &str = "\
usage: cargo xtask test [ARG]...     install what is missing, then run `cargo test` with these arguments
       cargo xtask install           install what the tests need, and no more
       cargo xtask compat            hold the library's API against the first release
       cargo xtask soak [--help]     try random designs against their models, and shrink any that fails
       cargo xtask regen             rewrite generated/ and testvectors/
       cargo xtask bench [NAME]...   measure the figures in docs/, and write them there";

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match args.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("test", rest)) => {
            install::for_tests()?;
            shell::run(shell::cargo().args(["test", "--workspace", "--locked"]).args(rest))
        }
        Some(("install", [])) => install::for_tests(),
        Some(("compat", [])) => compat::run(),
        Some(("soak", rest)) => {
            install::for_tests()?;
            shell::run(shell::stress("soak")?.args(rest))
        }
        Some(("regen", [])) => regen::run(),
        Some(("bench", names)) => bench::run(names),
        _ => bail!("{USAGE}"),
    }
}
