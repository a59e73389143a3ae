use num_complex::Complex64;
use ofdmgen_fixed::{Overflow, Rounding};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use ofdmgen_model::fft::Fft;
use ofdmgen_model::{CoreModel, Design, Model, Monitor, stimulus};

fn design(params: &str, formats: &str) -> Design {
    crate::design("fft", params, formats)
}

fn fft(params: &str, formats: &str) -> Fft {
    Fft::new(&design(params, formats)).unwrap()
}

/// The output's values, and its overflow flag.
fn run(model: &Fft, frame: &[i128]) -> (Vec<f64>, bool) {
    let mut monitor = Monitor::new(model.signature());
    let output = model.run(frame, &mut monitor).unwrap();
    (model.signature().output.to_f64(&output), monitor.raised("overflow") == 1)
}

fn sqnr_db(model: &Fft, frame: &[i128]) -> f64 {
    let (output, overflowed) = run(model, frame);
    assert!(!overflowed);
    let exact = model.reference(&model.signature().input.to_f64(frame)).unwrap();
    let noise: f64 = output.iter().zip(&exact).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (exact.iter().map(|x| x * x).sum::<f64>() / noise).log10()
}

#[test]
fn every_size_is_close_to_rustfft_and_never_overflows() {
    for size in (3..=12).map(|bits| 1 << bits) {
        for options in ["", "direction = \"inverse\"\nscaling = \"1/N\"", "order = \"bit-reversed\""] {
            let model = fft(&format!("size = {size}\n{options}"), "");
            assert!(model.has_fast_path() && model.signature().signals.iter().all(|signal| !signal.can_overflow));
            let frames = stimulus::frames(&model, 1);
            // Gaussian, uniform and extreme samples, then the worst case and full-scale DC.
            for frame in frames[..3].iter().chain(&frames[frames.len() - 3..frames.len() - 1]) {
                let sqnr = sqnr_db(&model, frame);
                assert!(sqnr > 70.0, "{size} {options}: {sqnr} dB");
            }
        }
    }
}

#[test]
fn the_presets_have_55_db_at_16_bits() {
    for preset in Fft::presets() {
        let model = Fft::new(&preset.design()).unwrap();
        let widths = [&model.signature().input, &model.signature().output].map(|port| port.fields[0].format.width());
        assert_eq!(widths, [12, 16]);
        assert!(model.signature().signals.iter().all(|signal| !signal.can_overflow));
        let sqnr = sqnr_db(&model, &stimulus::realistic(&model, 1));
        assert!(sqnr > 55.0, "{}: {sqnr} dB", preset.name);
    }
}

#[test]
fn a_tone_lands_on_its_own_row() {
    for (options, row, height) in [
        ("", 3, 8.0),
        ("order = \"bit-reversed\"", 12, 8.0),
        ("direction = \"inverse\"", 13, 8.0),
        ("scaling = \"1/N\"", 3, 0.5),
    ] {
        let tone = (0..16).map(|n| 16384.0 * Complex64::cis(std::f64::consts::TAU * f64::from(3 * n) / 16.0));
        let tone: Vec<f64> = tone.flat_map(|z| [z.re, z.im]).collect();
        let frame: Vec<_> = tone.iter().map(|part| part.round() as i128).collect();
        for (index, part) in run(&fft(&format!("size = 16\n{options}"), ""), &frame).0.iter().enumerate() {
            let expected = if index == 2 * row { height } else { 0.0 };
            assert!((part - expected).abs() < 1e-3, "{options}: {index} is {part}");
        }
    }
}

#[test]
fn growth_beyond_the_size_fits_or_is_flagged() {
    let frame = [1, 0, 1, 1, 0, 1, -1, 1, -1, 0, -1, -1, 0, -1, 1, -1].map(|sign| 127 * sign);
    let (output, overflowed) = run(&fft("size = 8", "sample = \"s8.0\""), &frame);
    assert!((output[2] - 1226.4).abs() < 2.0 && !overflowed, "{output:?}");
    let (output, overflowed) = run(&fft("size = 8", "sample = \"s8.0\"\nresult = \"s11.0\""), &frame);
    assert_eq!((output[2], overflowed), (1023.0, true));
}

#[test]
fn noise_leaves_no_bias_in_any_bin() {
    let worst_bias = |rounding: &str| {
        let formats = format!("rounding = \"{rounding}\"\nsample = \"s8.0\"\nstage1 = \"s9.-1\"\nresult = \"s15.-1\"");
        let (model, mut rng, mut errors) = (fft("size = 64", &formats), Rng::seed_from_u64(1), [0.0; 128]);
        for _ in 0..2000 {
            let frame: Vec<i128> = (0..128).map(|_| rng.random_range(-127..=127)).collect();
            let exact = model.reference(&model.signature().input.to_f64(&frame)).unwrap();
            for (sum, (part, exact)) in errors.iter_mut().zip(run(&model, &frame).0.iter().zip(exact)) {
                *sum += (part - exact) / 2000.0;
            }
        }
        errors.iter().fold(0.0, |worst: f64, mean| worst.max(mean.abs()))
    };
    // The standard error of each mean is about 0.15.
    assert!(worst_bias("half-even") < 0.6);
    assert!(worst_bias("floor") > 10.0);
}

#[test]
fn the_twin_equals_the_plain_model() {
    let (mut rng, mut fast_paths, mut overflowed) = (Rng::seed_from_u64(2), 0, 0);
    for seed in 0..150 {
        let mut design = design(&Fft::random_params(&mut |n| rng.random_range(0..n)), "");
        for signal in Fft::new(&design).unwrap().signature().signals.clone() {
            let int_bits = signal.format().int_bits() + rng.random_range(-2..=1);
            let widest = if seed % 4 == 0 { 48 } else { 20 };
            let sign = if rng.random_ratio(1, 12) { 'u' } else { 's' };
            let format = format!("{sign}{int_bits}.{}", rng.random_range(1..=widest) - int_bits);
            let (rounding, overflow) = (Rounding::ALL[rng.random_range(0..8)], Overflow::ALL[rng.random_range(0..3)]);
            let value = format!(r#"{{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#);
            design = design.with(&format!("formats.{}={value}", signal.name)).unwrap();
        }
        let model = Fft::new(&design).unwrap();
        let [mut fast, mut plain] = [(); 2].map(|()| Monitor::new(model.signature()));
        for frame in stimulus::frames(&model, seed) {
            assert_eq!(model.run(&frame, &mut fast).unwrap(), model.run_plain(&frame, &mut plain).unwrap(), "{seed}");
        }
        assert_eq!(fast, plain, "{seed}");
        assert!(plain.overflows().all(|(name, _)| model.signature().signal(name).unwrap().can_overflow), "{seed}");
        fast_paths += usize::from(model.has_fast_path());
        overflowed += usize::from(plain.overflows().next().is_some());
    }
    assert!(fast_paths > 120 && overflowed > 75, "{fast_paths} {overflowed}");
}

#[test]
fn bad_parameters_are_refused_with_the_cause() {
    for (params, cause) in [
        ("", "`size` is missing"),
        ("size = 48", "a power of two"),
        ("size = 4", "from 8 to 4096"),
        ("size = 8192", "from 8 to 4096"),
        ("size = 8\norder = \"reversed\"", "unknown order"),
    ] {
        let error = Fft::new(&design(params, "")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
