//! The memory and the time of `run` and `decode` on long captures.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Result, ensure};

use super::speed::processor;
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, target};

/// Multiples of 12, which hold whole frames of every core here.
const MEGABYTES: [usize; 2] = [204, 2040];

/// Uniform noise at an eighth of full scale, as `.ci16`.
fn write_noise(path: &Path, megabytes: usize) -> Result<()> {
    let (mut file, mut state) = (BufWriter::new(File::create(path)?), 1u64);
    let mut sample = |_| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (((state >> 48) as i16) >> 3).to_le_bytes()
    };
    for _ in 0..megabytes {
        file.write_all(Vec::from_iter((0..500_000).map(&mut sample)).as_flattened())?;
    }
    Ok(file.flush()?)
}

/// Fails if a command takes 200 MB, or more than 15 times as long for 10 times the input.
pub(super) fn run() -> Result<()> {
    install::debian(&["time"])?;
    let (ofdmgen, capture, output) =
        (Ofdmgen::build(true)?, target().join("capture.ci16"), target().join("output.cf32"));
    let commands = ["run ls-2x2-epa", "run fft-64", "decode"];
    let mut measured = commands.map(|_| Vec::new());
    for megabytes in MEGABYTES {
        write_noise(&capture, megabytes)?;
        for (name, measured) in commands.iter().zip(&mut measured) {
            let mut command = ofdmgen.command();
            command.args(name.split(' '));
            if *name != "decode" {
                command.args(["--force", "--output"]).arg(&output).arg("--input");
            }
            measured.push(shell::timed(command.arg(&capture))?);
        }
    }
    [capture, output].iter().try_for_each(fs::remove_file)?;

    let mut rows = Vec::new();
    for (name, runs) in commands.iter().zip(measured) {
        let (ratio, peak) = (runs[1].0 / runs[0].0, runs[1].1);
        ensure!(peak < 200.0 && ratio < 15.0, "`{name}` takes {peak} MB, and {ratio} times as long");
        rows.push(vec![
            format!("`{name}`"),
            format!("{peak:.0} MB"),
            format!("{:.0} s", runs[1].0),
            format!("{ratio:.1}"),
        ]);
    }
    let header = ["On 2 GB of `.ci16`", "Peak memory", "CPU time", "Over that of a tenth"];
    publish("docs/sample-files.md", "streaming", &format!("{}\nMeasured on {}.", table(&header, &rows), processor()))
}
