//! Datapaths to learn from.

use std::f64::consts::PI;

use super::Datapath;
use crate::{CoreModel, Preset};

/// A low-pass filter by Hamming's window, with a gain of 1 at DC. `cutoff` is a fraction of half the sample rate.
fn low_pass(taps: usize, cutoff: f64) -> String {
    let middle = (taps - 1) as f64 / 2.0;
    let tap = |n: usize| {
        let angle = PI * (n as f64 - middle).abs();
        let ideal = if angle == 0.0 { cutoff } else { libm::sin(cutoff * angle) / angle };
        ideal * (0.54 + 0.46 * libm::cos(angle / middle))
    };
    let gain: f64 = (0..taps).map(tap).sum();
    format!("[{}]", Vec::from_iter((0..taps).map(|n| format!("{:.9}", tap(n) / gain))).join(", "))
}

const BIQUAD: &str = r#"
[params]
inputs = { x = "real" }
constants = { b = [0.067455274, 0.134910548, 0.067455274], a = [1, -1.142980503, 0.412801598] }
equations = """
y = sum(k = 0..2, b[k] * x[-k]) - sum(k = 1..2, a[k] * y[-k])
"""
[formats]
y = "s2.16"
"#;

const CIC: &str = r#"
[params]
inputs = { x = "complex" }
equations = """
# Each stage is an integrator behind its comb: a moving sum, whose growth is known.
s1 = s1[-1] + x - x[-8]
s2 = s2[-1] + s1 - s1[-8]
s3 = s3[-1] + s2 - s2[-8]
y = s3 / 512
"""
decimate = 8
[formats]
y = "s2.16"
"#;

const AGC: &str = r#"
[params]
inputs = { x = "complex" }
constants = { target = 0.0625, rate = 0.25 }
equations = """
y = gain[-1] * x
power = abs2(y)
# The gain starts from zero, and rises until the mean power is the target.
gain = min(max(gain[-1] + rate * (target - power), 0), 15)
"""
outputs = ["y", "gain"]
[formats]
y = "s2.14"
power = "u3.14"
gain = "u4.13"
"#;

const SCHMIDL_COX: &str = r#"
[params]
inputs = { r = "complex" }
constants = { half = 32 }
equations = """
# Schmidl and Cox, "Robust frequency and timing synchronization for OFDM"
product = conj(r[-half]) * r
power = abs2(r)
correlation = correlation[-1] + product - product[-half]
energy = energy[-1] + power - power[-half]
# The moving sums must be exact, or their errors would add up. These copies keep the multipliers small.
p = correlation
e = energy
metric = abs2(p) / (e * e)
"""
outputs = ["p", "metric"]
[formats]
r = "s1.11"
p = "s8.10"
e = "u7.10"
metric = "u1.7"
"#;

pub(super) fn all() -> Vec<Preset> {
    let filter = |kind: &str, taps: usize, cutoff: f64, more: &str| {
        let taps = low_pass(taps, cutoff);
        format!(
            "[params]\ninputs = {{ x = \"{kind}\" }}\nconstants = {{ h = {taps} }}\n\
             equations = \"y = sum(k = 0..len(h) - 1, h[k] * x[-k])\"\n{more}[formats]\ny = \"s2.16\"\n"
        )
    };
    [
        ("biquad", "A second-order Butterworth low-pass, up to a tenth of the sample rate", BIQUAD),
        ("fir-63", "A symmetric low-pass of 63 real taps", &filter("real", 63, 0.23, "")),
        (
            "decimator-4",
            "A complex low-pass of 23 taps, and every fourth beat",
            &filter("complex", 23, 0.2, "decimate = 4\n"),
        ),
        ("cic-8", "A CIC decimator by 8 in three stages, with no multiplier", CIC),
        ("agc", "An automatic gain control", AGC),
        ("schmidl-cox", "The timing metric of Schmidl and Cox, for symbols of 64 samples", SCHMIDL_COX),
    ]
    .map(|(name, summary, tables)| Preset::new(name, summary, Datapath::NAME, tables.trim_start()))
    .into()
}
