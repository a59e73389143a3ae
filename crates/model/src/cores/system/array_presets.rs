//! The whole receiver of Budsabathon, Hara and Hara, from an array's bursts to decoded bits. Table I of the paper.
//!
//! The formats suit samples with an r.m.s. magnitude near 0.125.

use super::System;
use crate::{CoreModel, Preset};

const SYMBOLS: usize = 10;
/// The samples of a symbol at 80 MS/s, and those of its prefix.
const SIZE: usize = 256;
const PREFIX: usize = 64;
const DATA_CARRIERS: usize = 48;
/// The interleaver writes the coded bits of a symbol in rows of 8, and reads them in columns of 12.
const ROWS: usize = 12;
const COLUMNS: usize = 8;

fn listed(items: impl Iterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

/// Where the first or the second coded bit of each decoded one lies, among all real parts and then all imaginary ones.
fn deinterleaving(which: usize) -> String {
    let sent = (which..ROWS * COLUMNS).step_by(2).map(|bit| bit % COLUMNS * ROWS + bit / COLUMNS);
    listed(sent.map(|place| (place % 2 * DATA_CARRIERS + place / 2).to_string()))
}

/// The impulse response, padded with zeros, goes through the same FFT as the symbols and so becomes their channel.
/// A symbol's carriers are 256/√52 times as large as that, which `level` all but undoes.
/// Nothing follows the fading, so the LLRs need 12 bits: those of a faded burst are small.
fn parts() -> String {
    let starts = (0..SYMBOLS).map(|symbol| 2 * PREFIX + symbol * (PREFIX + SIZE));
    let symbols = listed(starts.map(|start| format!("{start}..{}", start + SIZE - 1)));
    let last_lag = PREFIX - 1;
    let beats = (1 + SYMBOLS) * SIZE;
    let last_beat = beats - 1;
    let [first, second] = [0, 1].map(deinterleaving);
    let bits = SYMBOLS * DATA_CARRIERS;
    format!(
        r#"
[parts.array]
design = "array-receiver-8-streaming"
formats = {{ combiner_combined = "s3.10" }}

[parts.windows]
core = "pick"
params = {{ take = "0..{last_lag}, {symbols}", size = {beats}, place = "0..{last_lag}, {SIZE}..{last_beat}" }}

[parts.symbols]
core = "reframe"
params = {{ size = {SIZE} }}

[parts.transform]
core = "fft"
params = {{ size = {SIZE} }}
formats = {{ twiddle = "s2.10", product2 = "s5.10", product4 = "s6.9", product6 = "s7.8", result = "s8.8" }}

[parts.carriers]
core = "pick"
params = {{ take = "-26..-22, -20..-8, -6..-1, 1..6, 8..20, 22..26" }}

[parts.sort]
core = "route"
params = {{ pattern = "0, 1*{SYMBOLS}" }}

[parts.level]
core = "convert"
from = "sort.1"
params = {{ shift = -5 }}
formats = {{ converted = "s3.8" }}

[parts.equalize]
core = "equalizer"
loads = {{ channel = "sort.0" }}
params = {{ carriers = {DATA_CARRIERS} }}
formats = {{ channel = "s3.8", power = "u3.14", symbol = "s4.4" }}

[parts.demap]
core = "demapper"
params = {{ carriers = {DATA_CARRIERS}, modulation = "qpsk", labels = "802.11", limit = 1 }}
formats = {{ weight = "u4.13", llr = "s2.10" }}

[parts.real]
core = "datapath"
params = {{ inputs = {{ llr0 = "real", llr1 = "real" }}, equations = "llr = llr0" }}

[parts.imaginary]
core = "datapath"
from = "demap"
params = {{ inputs = {{ llr0 = "real", llr1 = "real" }}, equations = "llr = llr1" }}

[parts.llrs]
core = "join"
from = ["real", "imaginary"]
params = {{ along = "beats" }}

[parts.first]
core = "pick"
params = {{ take = "{first}" }}

[parts.second]
core = "pick"
from = "llrs"
params = {{ take = "{second}" }}

[parts.pairs]
core = "join"
from = ["first", "second"]

[parts.block]
core = "reframe"
params = {{ size = {bits} }}

[parts.decode]
core = "viterbi"
"#
    )
}

pub(super) fn decoder() -> Preset {
    Preset::new(
        "array-decoder-8",
        "The array paper's receiver, from 8 antennas to decoded bits",
        System::NAME,
        &parts(),
    )
}
