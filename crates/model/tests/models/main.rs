//! The models against independent arithmetic and published figures.

mod design_files;
mod ls_estimator;
mod vector_product;

use ofdmgen_model::{Design, Model, Monitor};
use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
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
