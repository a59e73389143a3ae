use std::f64::consts::PI;

use num_complex::Complex64;
use ofdmgen_fixed::Quantizer;
use ofdmgen_model::array::{ArrayCombiner, ArrayReceiver, ArrayWeights, CsiCorrelator};
use ofdmgen_model::{CoreModel, Model, Monitor, stimulus};

use crate::{assert_near, assert_safe_defaults, column, design, flat, noise, sqnr, values};

fn build<M: CoreModel>(params: &str, formats: &str) -> M {
    M::new(&design(M::NAME, params, formats)).unwrap()
}

/// The bit-exact output for some complex values, and the monitor.
fn run(model: &dyn Model, frame: &[Complex64]) -> (Vec<Complex64>, Monitor) {
    let (signature, mut monitor) = (model.signature(), Monitor::new(model.signature()));
    let quantise = |(value, format)| Quantizer::nearest(format).apply_f64(value).unwrap().raw;
    let raw: Vec<i128> = flat(frame).into_iter().zip(signature.frame_formats()).map(quantise).collect();
    (column(&signature.output.to_f64(&model.run(&raw, &mut monitor).unwrap()), 2), monitor)
}

/// Sample `n` of the chirp of period 32.
fn chirp(n: usize) -> Complex64 {
    Complex64::cis(PI * (n * n) as f64 / 32.0)
}

fn response(weights: &[Complex64], gains: &[Complex64]) -> f64 {
    weights.iter().zip(gains).map(|(weight, gain)| weight.conj() * gain).sum::<Complex64>().norm()
}

const CHIRP: &str = "antennas = 4\ntraining = 'chirp'\nperiod = 32\nphase = 0";

#[test]
fn the_correlator_keeps_the_local_maxima_above_the_threshold() {
    // A chirp has no sidelobes. Lag 3 leans on lag 2, and lag 5 is too weak.
    let (gains, levels) = (noise(1, 4), [0.2, 0.0, 0.15, 0.1, 0.0, 0.05, 0.0, 0.07]);
    let sent = |n: usize| levels.iter().enumerate().map(|(lag, level)| level * chirp(n + 32 - lag)).sum::<Complex64>();
    let frame: Vec<_> = (0..128).map(|n| gains[n % 4] * sent(n / 4)).collect();
    let model: CsiCorrelator = build(&format!("{CHIRP}\nthreshold = 0.3"), "");
    let kept = [0.2, 0.0, 0.15, 0.0, 0.0, 0.0, 0.0, 0.07];
    let expected: Vec<_> = (0..32).map(|n| gains[n % 4] * kept[n / 4]).collect();
    assert_near(&run(&model, &frame).0, &expected, 3e-4);
    assert_near(&column(&model.reference(&flat(&frame)).unwrap(), 2), &expected, 1e-12);
    assert_eq!(run(&model, &[Complex64::ZERO; 128]).0, [Complex64::ZERO; 32]);
}

/// The frame of `array-weights` for one path, an interferer ten times as strong, and noise of the given level.
fn jammed(wanted: &[Complex64], jammer: &[Complex64], level: f64) -> Vec<Complex64> {
    let (symbols, noise) = (noise(3, 32), noise(4, 128));
    let sample =
        |n: usize| 0.04 * wanted[n % 4] * chirp(n / 4) + 0.4 * jammer[n % 4] * symbols[n / 4] + level * noise[n];
    wanted.iter().map(|gain| 0.04 * gain).chain([Complex64::ZERO; 28]).chain((0..128).map(sample)).collect()
}

#[test]
fn both_methods_put_a_null_on_an_interferer() {
    let (wanted, jammer) = (noise(1, 4), noise(2, 4));
    for method in ["commutative", "max-snir"] {
        let model: ArrayWeights = build(&format!("{CHIRP}\nmethod = '{method}'\nloading = 2e-3"), "");
        let (weights, monitor) = run(&model, &jammed(&wanted, &jammer, 0.01));
        let depth = response(&weights, &jammer) / response(&weights, &wanted);
        assert!(depth < 0.05 && monitor.raised("singular") == 0, "{method}: {depth}");
    }
}

#[test]
fn singular_and_zero_inputs_give_defined_weights_and_the_flag() {
    let (wanted, jammer, zero) = (noise(1, 4), noise(2, 4), [Complex64::ZERO; 160]);
    let model: ArrayWeights = build(CHIRP, "");
    let (weights, monitor) = run(&model, &jammed(&wanted, &jammer, 0.0));
    assert_eq!(monitor.raised("singular"), 1);
    assert!(response(&weights, &jammer) < 0.01 * response(&weights, &wanted), "{weights:?}");

    let no_path = [&zero[..32], &noise(5, 128)].concat();
    for (frame, loading) in [(&zero[..], 0.0), (&zero, 0.1), (&no_path, 0.0)] {
        let model: ArrayWeights = build(&format!("{CHIRP}\nloading = {loading:?}"), "");
        let (weights, monitor) = run(&model, frame);
        assert_eq!((&weights[..], monitor.raised("singular")), (&zero[..4], 1));
        assert_eq!(model.reference(&flat(frame)).unwrap(), [0.0; 8]);
    }
}

#[test]
fn the_presets_follow_floating_point() {
    let weights = ArrayWeights::presets().into_iter().map(|preset| ArrayWeights::new(&preset.design()).unwrap());
    let receivers = [0, 2].map(|preset| ArrayReceiver::presets()[preset].design().model().unwrap());
    let models = weights.map(|model| Box::new(model) as Box<dyn Model>).chain(receivers);
    for model in models {
        let frames = (0..3).map(|seed| stimulus::realistic(&*model, seed));
        let sqnr = sqnr(&*model, frames.map(|frame| (frame.clone(), values(&*model, &frame))));
        assert!(sqnr > 30.0, "{}: {sqnr} dB", model.signature().name);
    }
}

/// The sequential receiver correlates in time and sums C over a replica. The two start their rounds differently, which has no
/// effect with one path. With more it fades, if loading sets the eigenvalues of R⁻¹C apart.
#[test]
fn the_streaming_receiver_finds_what_the_sequential_one_does() {
    let shapes = ["antennas = 8\nstart = 320", "antennas = 3\ntraining = 'chirp'\nperiod = 32\nlags = 5\nstart = 37"];
    let solvers = ["threshold = 1.0\nrounds = 1", "threshold = 0.3\nrounds = 64\nloading = 0.2"];
    for params in shapes.iter().flat_map(|shape| solvers.map(|solver| format!("{shape}\n{solver}\npayload = 20"))) {
        let sequential: ArrayReceiver = build(&params, "");
        let streaming: ArrayReceiver = build(&format!("{params}\narchitecture = 'streaming'"), "");
        for seed in 0..3 {
            let frame = values(&streaming, &stimulus::realistic(&streaming, seed));
            let expected = column(&sequential.reference(&frame).unwrap(), 2);
            let (output, _) = run(&streaming, &column(&frame, 2));
            // The weights have an arbitrary phase and scale.
            let norms = response(&output, &output) * response(&expected, &expected);
            let miss = 1.0 - response(&output, &expected) / norms.sqrt();
            assert!(miss < 1e-4, "{params}, {seed}: {miss}");
        }
    }
}

#[test]
fn a_silent_burst_streams_as_zeros_with_the_flag() {
    let model: ArrayReceiver = build("architecture = 'streaming'\nantennas = 2\nperiod = 64\npayload = 4", "");
    let (output, monitor) = run(&model, &[Complex64::ZERO; 2 * 164]);
    assert_eq!((&output[..], monitor.raised("weights_singular")), (&[Complex64::ZERO; 20][..], 1));
}

#[test]
fn the_combiner_holds_its_largest_sum() {
    let model: ArrayCombiner = build("antennas = 4\nsamples = 1", "weight = 's1.15'");
    assert_eq!(run(&model, &[Complex64::new(-1.0, -1.0); 8]).0, [Complex64::new(8.0, 0.0)]);
    assert_safe_defaults(&build::<CsiCorrelator>("antennas = 3\ntraining = 'chirp'\nperiod = 8", ""));
}

#[test]
fn bad_designs_are_refused_with_the_cause() {
    for (params, formats, cause) in [
        ("period = 48", "", "a power of two"),
        ("period = 32", "", "at least 64"),
        ("unroll = 3", "", "must divide `antennas`"),
        ("samples = 600", "", "the field has 576"),
        ("start = 400", "", "from 64 to 384"),
        ("", "sample = 'u1.11'", "must be signed"),
        ("", "weights_word = 's2.30'", "2 to 24 bits"),
        ("", "weights_word = 's2.4'", "6 fraction bits"),
        ("architecture = 'streaming'\nsamples = 300", "", "one period of `samples`"),
        ("architecture = 'streaming'\nstart = 384", "", "a `start` of 320"),
        ("architecture = 'streaming'\nlags = 129", "", "a `period` of at least 258"),
        ("architecture = 'streaming'\nmethod = 'max-snir'", "", "the `method` commutative"),
        ("architecture = 'streaming'", "correlator_spectrum = 'u1.11'", "must be signed"),
        ("architecture = 'streaming'", "correlator_path = 's12.2'", "24 bits together"),
    ] {
        let design = design("array-receiver", &format!("antennas = 8\npayload = 1\n{params}"), formats);
        let error = ArrayReceiver::new(&design).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
