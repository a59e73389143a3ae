//! The receivers of Tarighat and Sayed, "An optimum OFDM receiver exploiting cyclic prefix for improved data estimation".
//!
//! The formats suit samples with an r.m.s. magnitude near 0.2, which the unscaled FFT makes 1.6.

use super::System;
use crate::{CoreModel, Preset};

/// Figure 3. The detector solves (24) on each carrier, so it takes the channel and not T.
///
/// It gives up a stream that lies 2^(6 − F) below the channel's power, for F fraction bits of `ratio`. With its default
/// of 18 that would show in the error rate at high SNR.
const TWO_BY_TWO: &str = r#"
[parts.prefix]
design = "cp-combiner-64-2rx"
formats = { sample = "s1.11" }

[parts.transform]
core = "fft"
params = { size = 64, antennas = 2 }
formats = { result = "s5.9" }

[parts.detect]
core = "mimo-detector"
params = { carriers = 64, streams = 2, method = "zf" }
formats = { channel = "s4.10", ratio = "s6.22", symbol = "s3.9", sinr = "u10.4" }
"#;

/// Equation (15). `correct` gives one beat with a value for each of the symbol's last 16 samples, and the glue after it
/// lines those up with the symbol.
fn mmse() -> String {
    let rows = Vec::from_iter((0..16).map(|row| format!("rows.{row}")));
    format!(
        r#"
[parts.prefix]
design = "cp-combiner-64"
formats = {{ sample = "s1.11" }}

[parts.correct]
design = "matrix-vector-mmse"
formats = {{ coefficient = "s1.11", result = "s1.12" }}

[parts.rows]
core = "split"

[parts.tail]
core = "join"
from = {rows:?}
params = {{ along = "beats" }}

[parts.pad]
core = "pick"
params = {{ size = 64, place = "-16..-1" }}

[parts.both]
core = "join"
from = ["prefix", "pad"]

[parts.add]
core = "datapath"
params = {{ inputs = {{ sample = "complex", correction = "complex" }}, equations = "corrected = sample + correction" }}
formats = {{ corrected = "s1.12" }}

[parts.transform]
core = "fft"
params = {{ size = 64 }}
formats = {{ result = "s5.9" }}

[parts.equalize]
design = "equalizer-64-mmse"
formats = {{ channel = "s4.10", symbol = "s3.9" }}
"#
    )
}

pub(super) fn all() -> [Preset; 2] {
    [
        Preset::new(
            "cp-receiver-2x2",
            "The cyclic-prefix paper's 2x2 receiver, from a loaded channel",
            System::NAME,
            TWO_BY_TWO,
        ),
        Preset::new(
            "cp-receiver-mmse",
            "Its MMSE receiver for one antenna, with a loaded correction",
            System::NAME,
            &mmse(),
        ),
    ]
}
