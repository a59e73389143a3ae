//! Systems to start from.

use super::System;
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

pub(super) fn all() -> Vec<Preset> {
    let preset = |name, summary, parts| Preset::new(name, summary, System::NAME, parts);
    vec![
        preset("front-end-64", "Prefix removal, FFT and the 52 carriers of 802.11a", FRONT_END),
        preset("pilot-receiver-64", "The same, with seven symbols equalised by each pilot symbol", PILOT_RECEIVER),
    ]
}
