//! Seeds faults in each design that it is given, and prints how its testbenches do, as a line of JSON.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use ofdmgen_model::Design;
use ofdmgen_stress::mutants::{CYCLES_BESIDE, Sample, measure};
use rayon::prelude::*;

#[derive(Debug, Parser)]
struct Args {
    /// Generated folders
    folders: Vec<PathBuf>,
    /// The seed of the sample
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The most faults to put into the Verilog of each
    #[arg(long, default_value_t = 400)]
    verilog: usize,
    /// The most of the visible ones to put into its VHDL
    #[arg(long, default_value_t = 100)]
    vhdl: usize,
}

fn main() -> Result<()> {
    let Args { folders, seed, verilog, vhdl } = Args::parse();
    folders.par_iter().with_max_len(1).try_for_each(|folder| {
        let design = Design::read(&folder.join("design.toml"))?;
        let outcome = measure(&design, Sample { seed, verilog, vhdl, among: |_| true })
            .with_context(|| folder.display().to_string())?;
        let missed = [&outcome.verilog, &outcome.vhdl].map(|score| score.missed.len());
        eprintln!("{}: missed {} in Verilog and {} in VHDL", folder.display(), missed[0], missed[1]);
        println!("{}", serde_json::json!({ "folder": folder, "cycles_beside": CYCLES_BESIDE, "outcome": outcome }));
        Ok(())
    })
}
