use num_complex::Complex64;
use ofdmgen_fixed::{Overflow, Rounding};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use ofdmgen_model::fft::Fft;
use ofdmgen_model::{CoreModel, Design, Model, Monitor, stimulus};

fn design(params: &str, formats: &str) -> Design {
    crate::design("fft", params, formats)
}

pub(crate) fn fft(params: &str, formats: &str) -> Fft {
    Fft::new(&design(params, formats)).unwrap()
}

/// The output's values, and its overflow flag.
pub(crate) fn run(model: &Fft, frame: &[i128]) -> (Vec<f64>, bool) {
    let mut monitor = Monitor::new(model.signature());
    let output = model.run(frame, &mut monitor).unwrap();
    (model.signature().output.to_f64(&output), monitor.raised("overflow") == 1)
}

/// Random parameters that go together.
pub(crate) fn random_params(rng: &mut Rng) -> String {
    let mut drawn = std::iter::repeat_with(|| Fft::random_params(&mut |n| rng.random_range(0..n)));
    drawn.find(|params| Fft::new(&design(params, "")).is_ok()).unwrap()
}

pub(crate) fn sqnr_db(model: &Fft, frame: &[i128]) -> f64 {
    let (output, overflowed) = run(model, frame);
    assert!(!overflowed);
    let exact = model.reference(&model.signature().input.to_f64(frame)).unwrap();
    let noise: f64 = output.iter().zip(&exact).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (exact.iter().map(|x| x * x).sum::<f64>() / noise).log10()
}

#[test]
fn powers_of_two_are_close_to_rustfft_and_never_overflow() {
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
        let mut design = design(&random_params(&mut rng), "");
        for signal in Fft::new(&design).unwrap().signature().signals.clone() {
            let int_bits = signal.format().int_bits() + rng.random_range(-2..=1);
            let widest = if seed % 4 == 0 { 48 } else { 20 };
            let sign = if rng.random_ratio(1, 12) { 'u' } else { 's' };
            let format = format!("{sign}{int_bits}.{}", rng.random_range(1..=widest) - int_bits);
            let (rounding, overflow) = (Rounding::ALL[rng.random_range(0..8)], Overflow::ALL[rng.random_range(0..3)]);
            let value = format!(r#"{{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#);
            let changed = design.clone().with(&format!("formats.{}={value}", signal.name)).unwrap();
            design = if signal.name == "result" && Fft::new(&changed).is_err() { design } else { changed };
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
        ("size = 56", "the nearest are 54 and 60"),
        ("size = 4", "from 8 to 65536"),
        ("size = 131072", "from 8 to 65536"),
        ("size = 64\nlanes = 3", "the nearest are 2 and 4"),
        ("size = 8\nlanes = 16", "the nearest is 8"),
        ("size = 1536\nlanes = 2", "the nearest are 1024 and 2048; or keep the size, with lanes = 1"),
        ("size = 48\norder = 'bit-reversed'", "with order = \"natural\""),
        ("size = 48\nmin_size = 16", "with min_size = 48"),
        ("size = 15\ninput_order = 'centered'", "the nearest are 12 and 16"),
        ("size = 64\nlanes = 8\nprefix = [16, 12]", "lanes = 4"),
        ("size = 64\nprefix = 65", "from 0 to 64"),
        ("size = 64\nantennas = 2\ninterval = 4", "interval = 2"),
        ("size = 64\nlanes = 2\narchitecture = 'small'", "lanes = 1, or architecture = \"streaming\""),
        ("size = 64\nlanes = 2\nmin_size = 8", "`min_size = 8` does not work with `lanes = 2`"),
        ("size = 64\nprefix = 4\norder = 'centered'", "order = \"natural\", or prefix = 0"),
        ("size = 8\norder = \"reversed\"", "unknown order"),
    ] {
        let error = Fft::new(&design(params, "")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
