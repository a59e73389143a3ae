//! Each folder of `generated/` is rebuilt from its own `design.toml`. To add an example, generate it there once.

use anyhow::Result;

use crate::shell::{self, Ofdmgen, root};

/// The seed of `testvectors/`. Each generated folder has the vectors of the default seed, so these add to them.
const SEED: &str = "2";
/// They are there to be read, so they stop after the corners and a few frames of each other kind.
const FRAMES: &str = "16";
/// A frame of the cores for 802.11 is a whole packet.
const PACKETS: &str = "1";

pub(crate) fn run() -> Result<()> {
    let ofdmgen = Ofdmgen::build(false)?;
    for entry in std::fs::read_dir(root().join("generated"))? {
        let entry = entry?;
        let design = entry.path().join("design.toml");
        if design.is_file() {
            let vectors = root().join("testvectors").join(entry.file_name());
            // To keep the examples small, few have testbenches, and the large ones have one language.
            let languages = ["vhdl", "verilog"].into_iter().filter(|language| entry.path().join(language).is_dir());
            let languages = languages.flat_map(|language| ["--lang", language]);
            let rtl_only = (!entry.path().join("tb").is_dir()).then_some("--rtl-only");
            shell::run(
                ofdmgen
                    .command()
                    .arg("generate")
                    .arg(&design)
                    .args(languages)
                    .args(rtl_only)
                    .args(["--force", "-o"])
                    .arg(entry.path()),
            )?;
            let frames = if entry.file_name().to_string_lossy().starts_with("wifi-") { PACKETS } else { FRAMES };
            shell::run(
                ofdmgen
                    .command()
                    .arg("vectors")
                    .arg(&design)
                    .args(["--force", "--seed", SEED, "--frames", frames, "-o"])
                    .arg(vectors),
            )?;
        }
    }
    Ok(())
}
