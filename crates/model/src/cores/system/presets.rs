//! Systems to start from.

use super::{System, array_presets};
use crate::{CoreModel, Preset};

const FRONT_END: &str = r#"
[parts.prefix]
design = "cp-combiner-64"
formats = { sample = "s1.11" }

[parts.transform]
core = "fft"
params = { size = 64 }
formats = { result = "s8.8" }

[parts.carriers]
core = "pick"
params = { take = "-26..-1, 1..26" }
"#;

/// The estimator's own pilots stand in for those of a standard.
const PILOT_RECEIVER: &str = r#"
[parts.front]
design = "front-end-64"

[parts.sort]
core = "route"
params = { pattern = "0, 1*7" }

[parts.estimate]
core = "ls-estimator"
from = "sort.0"
params = { subcarriers = 52, fft_size = 64, carriers = "-26..-1, 1..26", taps = "0..7" }
formats = { estimate = "s5.11" }

[parts.pad]
core = "pick"
params = { size = 64 }

[parts.response]
core = "fft"
params = { size = 64 }
formats = { result = "s6.10" }

[parts.used]
core = "pick"
params = { take = "-26..-1, 1..26" }

[parts.equalize]
core = "equalizer"
from = "sort.1"
loads = { channel = "used" }
params = { carriers = 52 }
"#;

/// The antennas take turns on one FFT.
fn mimo_front_end(antennas: usize) -> String {
    let each = Vec::from_iter((0..antennas).map(|antenna| format!("antennas.{antenna}")));
    format!(
        r#"
[parts.prefix]
core = "cp-combiner"
params = {{ size = 512, prefix = 36, rx = {antennas} }}
formats = {{ sample = "s1.11", combined = "s1.11" }}

[parts.antennas]
core = "split"

[parts.in_turn]
core = "join"
from = {each:?}
params = {{ along = "beats" }}

[parts.symbols]
core = "reframe"
params = {{ size = 512 }}

[parts.transform]
core = "fft"
params = {{ size = 512 }}
formats = {{ result = "s6.10" }}

[parts.carriers]
core = "pick"
params = {{ take = "{MIMO_CARRIERS}" }}
"#
    )
}

const MIMO_CARRIERS: &str = "-150..-1, 1..150";

/// The estimator of `ls-2x2-epa-true`, for `rx` antennas at a time.
fn mimo_estimator(tx: usize, rx: usize) -> String {
    format!(
        r#"
[parts.estimate]
core = "ls-estimator"
from = "sort.0"
formats = {{ estimate = "s6.11", response = "s6.10" }}

[parts.estimate.params]
tx = {tx}
rx = {rx}
subcarriers = 300
fft_size = 512
carriers = "{MIMO_CARRIERS}"
taps = "-2..5"
regularization = 1e-3
response = "{MIMO_CARRIERS}"
"#
    )
}

/// Five data symbols of 300 carriers have 49,953 cycles at 7.68 MS/s and 100 MHz, so a carrier may take 32.
fn mimo_detection(streams: usize, data: &str, channel: &str) -> String {
    format!(
        r#"
[parts.detect]
core = "mimo-detector"
from = "{data}"
loads = {{ channel = "{channel}" }}
params = {{ carriers = 300, streams = {streams}, interval = 32 }}
formats = {{ sinr = "u11.6" }}

[parts.demap]
core = "demapper"
params = {{ carriers = 300, streams = {streams}, interval = 32, modulation = "16qam, qpsk, 64qam, 256qam" }}
formats = {{ weight = "s13.5" }}
"#
    )
}

/// Symbols 0 and 4 of 7 are pilots. There is time for the antennas to take turns on the estimator too.
fn mimo_receiver_2x2() -> String {
    let sort = r#"
[parts.sort]
core = "route"
params = { pattern = "0, 0, 1, 2, 1, 2, 1, 2, 0, 0, 1, 2, 1, 2" }

[parts.data]
core = "join"
from = ["sort.1", "sort.2"]
"#;
    let gather = r#"
[parts.rows]
core = "route"
params = { pattern = "0, 1" }

[parts.channel]
core = "join"
from = ["rows.0", "rows.1"]
"#;
    mimo_front_end(2) + sort + &mimo_estimator(2, 1) + gather + &mimo_detection(2, "data", "channel")
}

fn mimo_receiver_4x4() -> String {
    let sort = r#"
[parts.deal]
core = "route"
params = { pattern = "0..3" }

[parts.side_by_side]
core = "join"
from = ["deal.0", "deal.1", "deal.2", "deal.3"]

[parts.sort]
core = "route"
params = { pattern = "0, 1*3, 0, 1*2" }
"#;
    mimo_front_end(4) + sort + &mimo_estimator(4, 4) + &mimo_detection(4, "sort.1", "estimate")
}

pub(super) fn all() -> Vec<Preset> {
    let preset = |name: &str, summary: &str, parts: &str| Preset::new(name, summary, System::NAME, parts);
    vec![
        preset("front-end-64", "Prefix removal, FFT and the 52 carriers of 802.11a", FRONT_END),
        preset("pilot-receiver-64", "The same, with seven symbols equalised by each pilot symbol", PILOT_RECEIVER),
        preset("mimo-receiver-2x2", "The MIMO paper's frame from time samples to LLRs, 2x2", &mimo_receiver_2x2()),
        preset("mimo-receiver-4x4", "The same for 4x4", &mimo_receiver_4x4()),
        array_presets::decoder(),
    ]
}
