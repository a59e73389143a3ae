//! The error rate of the core `viterbi` on Verilator, beside that of IT++.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Result, ensure};

use super::speed::{figure, peer, reports};
use super::{publish, table};
use crate::install;
use crate::shell::{self, Ofdmgen, command, target};

const BITS: usize = 20_000_000;
/// They are two long blocks with no reset between, so a cost that grew or a pointer that slipped would show.
const BLOCK: usize = BITS / 2;
const TAIL: usize = 6;
const PARTS: usize = 4;
const EBN0_DB: f64 = 3.0;
const MARGIN_DB: f64 = 0.2;

/// The bit that starts each line of a file. A header has none.
fn bits(path: &Path) -> Result<Vec<u8>> {
    let firsts = BufReader::new(File::open(path)?).lines().map(|line| Ok(line?.bytes().next()));
    firsts.filter_map(|first| first.map(|first| first.filter(u8::is_ascii_digit)).transpose()).collect()
}

pub(super) fn error_rates() -> Result<()> {
    install::debian(&["g++", "libitpp-dev"])?;
    let (ofdmgen, itpp) = (Ofdmgen::build(false)?, peer("itpp_viterbi", &["-litpp"])?);
    let [sent, decoded] = ["viterbi-sent.csv", "viterbi-decoded.csv"].map(|name| target().join(name));
    let arguments = [BLOCK.to_string(), EBN0_DB.to_string(), (BITS / BLOCK).to_string(), "--send".to_owned()];
    shell::run(command(&itpp).args(arguments).stdout(File::create(&sent)?))?;
    let run = format!("run viterbi-k7 --engine verilator --columns 2,3 --gain 3 --frame-lengths {}", BLOCK + TAIL);
    shell::run(ofdmgen.command().args(run.split(' ')).arg("-i").arg(&sent).stdout(File::create(&decoded)?))?;
    let (expected, found) = (bits(&sent)?, bits(&decoded)?);
    [sent, decoded].iter().try_for_each(fs::remove_file)?;
    ensure!(found.len() == BITS, "the core gave {} bits", found.len());

    let expected = expected.chunks(BLOCK + TAIL).flat_map(|block| &block[..BLOCK]);
    let is_wrong = Vec::from_iter(found.iter().zip(expected).map(|(found, expected)| found != expected));
    let rate = |part: &[bool]| part.iter().filter(|is_wrong| **is_wrong).count() as f64 / part.len() as f64;
    let ours = Vec::from_iter(is_wrong.chunks(BITS / PARTS).map(rate));
    let of_peer = |ebn0_db: f64| {
        let report = reports(command(&itpp).args(["10000", &ebn0_db.to_string(), &(BITS / 10_000).to_string()]))?;
        anyhow::Ok(figure(&report, "bit_errors")? / figure(&report, "bits")?)
    };
    let (level, handicapped) = (of_peer(EBN0_DB)?, of_peer(EBN0_DB - MARGIN_DB)?);
    let cell = |rates: &[f64]| Vec::from_iter(rates.iter().map(|rate| format!("{:.1}", 1e4 * rate))).join(", ");
    let header = ["BER × 10⁴: `viterbi-k7`, in each quarter", "IT++", "IT++ at 0.2 dB less"];
    let row = vec![cell(&ours), cell(&[level]), cell(&[handicapped])];
    publish("docs/cores/viterbi.md", "viterbi-errors", &table(&header, &[row]))?;
    ensure!(ours.iter().all(|rate| *rate <= handicapped), "the core is more than {MARGIN_DB} dB behind IT++");
    Ok(())
}
