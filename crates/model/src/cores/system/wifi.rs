//! The whole receiver for 802.11a, g and n.

use super::System;
use crate::{CoreModel, Preset};

/// Rate 5/6 in fading needs the deep traceback, and a deeper one would make the verdict late. Octets leave the decoder eight
/// times as fast as bits, which brings it sooner.
const PARTS: &str = r#"outputs = { header = "demodulate.header" }

[parts.sync]
design = "wifi-sync-agn"

[parts.demodulate]
design = "wifi-demodulator-agn"
formats = { sample = "auto" }

[parts.deinterleave]
core = "wifi-deinterleaver"

[parts.decode]
core = "viterbi"
params = { depth = 192, bits = 8 }

[parts.descramble]
core = "wifi-descrambler"
"#;

pub(super) fn receiver() -> Preset {
    Preset::new(
        "wifi-receiver",
        "802.11a/g/n from 16-bit samples to octets with their FCS checked",
        System::NAME,
        PARTS,
    )
}
