//! The models against independent arithmetic and published figures.

mod array;
mod bcjr;
mod comb_estimator;
mod cp_receiver;
mod datapath;
mod datapath_exact;
mod design_files;
mod detection;
mod equalizer;
mod fast_path;
mod fft;
mod fft_forms;
mod glue;
mod interleaver;
mod lanes;
mod ls_estimator;
mod ls_options;
mod matrix_vector;
mod prp;
mod prp_receiver;
mod rotations;
mod system_files;
mod systems;
mod vector_product;
mod viterbi;

use num_complex::Complex64;
use ofdmgen_model::{Design, Model, Monitor};
use proptest::test_runner::{Config, RngSeed};
use rand::{RngExt, SeedableRng};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Seeded complex values within the unit square.
fn noise(seed: u64, count: usize) -> Vec<Complex64> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| Complex64::new(rng.random_range(-1.0..1.0), rng.random_range(-1.0..1.0))).collect()
}

fn flat(values: &[Complex64]) -> Vec<f64> {
    values.iter().flat_map(|z| [z.re, z.im]).collect()
}

/// The first complex value of each beat of `width` numbers.
fn column(frame: &[f64], width: usize) -> Vec<Complex64> {
    frame.chunks(width).map(|beat| Complex64::new(beat[0], beat[1])).collect()
}

#[track_caller]
fn assert_near(found: &[Complex64], expected: &[Complex64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).norm() < tolerance), "{found:?}\n{expected:?}");
}

/// The values of a model's raw input frame, loads included.
fn values(model: &dyn Model, frame: &[i128]) -> Vec<f64> {
    frame.iter().zip(model.signature().frame_formats()).map(|(raw, format)| format.value(*raw).to_f64()).collect()
}

fn design(core: &str, params: &str, formats: &str) -> Design {
    Design::parse("test", &format!("version = 1\ncore = \"{core}\"\n[params]\n{params}\n[formats]\n{formats}")).unwrap()
}

/// The model's output against floating point, in dB, over pairs of a raw frame and the values that it stands for.
fn sqnr(model: &dyn Model, frames: impl IntoIterator<Item = (Vec<i128>, Vec<f64>)>) -> f64 {
    let (signature, mut signal, mut noise) = (model.signature(), 0.0, 0.0);
    for (raw, values) in frames {
        let fixed = signature.output.to_f64(&model.run(&raw, &mut Monitor::new(signature)).unwrap());
        for (fixed, float) in fixed.iter().zip(model.reference(&values).unwrap()) {
            (signal, noise) = (signal + float * float, noise + (fixed - float).powi(2));
        }
    }
    10.0 * (signal / noise).log10()
}

/// With no `[formats]`, nothing overflows on any stimulus, and realistic and random frames keep 55 dB.
fn assert_safe_defaults(model: &dyn Model) {
    let signature = model.signature();
    let frames = ofdmgen_model::stimulus::frames(model, 1);
    let mut monitor = Monitor::new(signature);
    frames.iter().for_each(|frame| drop(model.run(frame, &mut monitor).unwrap()));
    assert_eq!(monitor.overflows().count(), 0, "{}", signature.resolved_file());
    for frame in &frames[..2] {
        let sqnr = sqnr(model, [(frame.clone(), signature.input.to_f64(frame))]);
        assert!(sqnr > 55.0, "{sqnr} dB\n{}", signature.resolved_file());
    }
}
