//! The paper's four configurations, each in the three architectures.

use super::LsEstimator;
use super::params::Kind;
use crate::{CoreModel, Preset};

/// Name, antennas a side, Table 2's taps, and unroll. Table 2 prints the taps of 2×2 ETU as starting at 9, but Table 4
/// counts 31 of them, so they start at 0.
const CONFIGURATIONS: [(&str, usize, &str, usize); 4] = [
    ("2x2-epa", 2, "0..4, 297..299", 1),
    ("4x4-epa", 4, "0..4, 297..299", 1),
    ("2x2-etu", 2, "0..26, 296..299", 2),
    ("4x4-etu", 4, "0..25, 297..299", 2),
];

const ALL: &[Kind] = &[Kind::Matrix, Kind::Factored, Kind::Folded];
const DIRECT: &[Kind] = &[Kind::Matrix, Kind::Factored];
const FACTORED: &[Kind] = &[Kind::Factored];

/// Table 3: a signal, the architectures that have it, and its format in each configuration.
const TABLE_3: [(&str, &[Kind], [&str; 4]); 17] = [
    ("coefficient", DIRECT, ["s2.5", "s2.5", "s2.6", "s2.7"]),
    ("sample", ALL, ["s2.5", "s4.4", "s3.4", "s4.5"]),
    ("coefficient_sum", DIRECT, ["s2.5", "s2.5", "s2.7", "s2.8"]),
    ("sample_sum", DIRECT, ["s4.3", "s4.4", "s4.5", "s4.6"]),
    ("cross_product", DIRECT, ["s3.7", "s4.9", "s3.10", "s4.10"]),
    ("sum_product", DIRECT, ["s4.7", "s5.8", "s4.10", "s5.11"]),
    ("real", DIRECT, ["s3.12", "s4.9", "s4.12", "s5.10"]),
    ("imag", DIRECT, ["s3.12", "s4.9", "s4.12", "s4.10"]),
    ("accumulator", ALL, ["s10.7", "s10.9", "s9.9", "s8.10"]),
    ("estimate", ALL, ["s2.8", "s2.8", "s0.10", "s0.10"]),
    ("pilot", FACTORED, ["s2.5", "s2.5", "s2.5", "s2.7"]),
    ("twiddle", &[Kind::Factored, Kind::Folded], ["s2.5", "s2.6", "s2.5", "s2.7"]),
    ("pilot_sum", FACTORED, ["s2.5", "s2.5", "s3.5", "s3.6"]),
    ("twiddle_sum", FACTORED, ["s2.5", "s2.6", "s3.5", "s3.6"]),
    ("factor_ac", FACTORED, ["s1.7", "s1.7", "s1.5", "s1.8"]),
    ("factor_bd", FACTORED, ["s2.5", "s2.6", "s2.5", "s2.7"]),
    ("factor_sum_product", FACTORED, ["s2.5", "s2.6", "s3.4", "s2.7"]),
];

/// The signals that only `folded` has: the sample's format with one more fraction bit, and eight times that range.
const FOLDED: [(&str, &[Kind], [&str; 4]); 2] = [
    ("derotated", &[Kind::Folded], ["s2.6", "s4.5", "s3.5", "s4.6"]),
    ("folded", &[Kind::Folded], ["s5.6", "s7.5", "s6.5", "s7.6"]),
];

/// No leakage, and so no floor under the estimate. The formats are wide enough for 64QAM.
const TRUE_GEOMETRY: &str = r#"
[params]
architecture = "matrix"
tx = 2
rx = 2
subcarriers = 300
taps = "-2..5"
fft_size = 512
carriers = "-150..-1, 1..150"
regularization = 1e-3
[formats]
rounding = "half-up"
overflow = "saturate"
sample = "s3.9"
estimate = "s3.12"
"#;

/// The formats of `ls-4x4-etu-folded`, with one more integer bit for sums of three times as many samples.
const TRANSFORM: &str = r#"
[params]
architecture = "transform"
tx = 4
rx = 4
subcarriers = 300
taps = "0..25, 297..299"
[formats]
rounding = "half-up"
overflow = "saturate"
sample = "s4.5"
derotated = "s4.6"
third_sine = "u0.7"
third_term = "s7.6"
folded = "s8.6"
twiddle = "s2.7"
accumulator = "s8.10"
estimate = "s0.10"
"#;

pub(super) fn all() -> Vec<Preset> {
    let mut presets = Vec::new();
    for (column, (configuration, antennas, taps, unroll)) in CONFIGURATIONS.into_iter().enumerate() {
        for &kind in ALL {
            let architecture = kind.name();
            let mut tables = format!(
                "[params]\narchitecture = \"{architecture}\"\ntx = {antennas}\nrx = {antennas}\nsubcarriers = 300\n\
                 taps = \"{taps}\"\nunroll = {unroll}\n[formats]\nrounding = \"half-up\"\noverflow = \"saturate\"\n"
            );
            for (signal, _, formats) in TABLE_3.iter().chain(&FOLDED).filter(|(_, kinds, _)| kinds.contains(&kind)) {
                tables += &format!("{signal} = \"{}\"\n", formats[column]);
            }
            let suffix = if kind == Kind::Matrix { String::new() } else { format!("-{architecture}") };
            let summary = format!("{architecture}, {antennas}x{antennas}, taps {taps}, the paper's word lengths");
            presets.push(Preset::new(&format!("ls-{configuration}{suffix}"), &summary, LsEstimator::NAME, &tables));
        }
    }
    let summary = "transform, 4x4, taps 0..25, 297..299, the paper's word lengths";
    presets.push(Preset::new("ls-4x4-etu-transform", summary, LsEstimator::NAME, TRANSFORM));
    let summary = "matrix, 2x2, taps -2..5 at the carriers' true positions in a 512-point FFT";
    presets.push(Preset::new("ls-2x2-epa-true", summary, LsEstimator::NAME, TRUE_GEOMETRY));
    presets
}
