//! The PRP cores against plain convolution, and against each other.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use ofdmgen_model::prp::{PrpCanceller, PrpEstimator, PrpModulator, PrpOverlapAdd};
use ofdmgen_model::soft_mapper::SoftMapper;
use ofdmgen_model::{CoreModel, Model, Monitor, stimulus};

use crate::{assert_near, column, design, flat, noise, sqnr, values};

const FRAME: &str = "size = 12\npostfix = 5\nblocks = 7\n";

fn model<M: CoreModel>(params: &str) -> M {
    M::new(&design(M::NAME, params, "")).unwrap()
}

fn refusal<M: CoreModel>(params: &str, formats: &str) -> String {
    M::new(&design(M::NAME, params, formats)).err().unwrap().to_string()
}

fn reference(model: &dyn Model, parts: &[&[Complex64]]) -> Vec<Complex64> {
    column(&model.reference(&flat(&parts.concat())).unwrap(), 2)
}

/// What arrives of a frame after silence, or after one like it.
fn received(sent: &[Complex64], taps: &[Complex64], burst: bool) -> Vec<Complex64> {
    let stream = [if burst { vec![Complex64::ZERO; sent.len()] } else { sent.to_vec() }, sent.to_vec()].concat();
    (sent.len()..stream.len()).map(|n| taps.iter().enumerate().map(|(l, h)| h * stream[n - l]).sum()).collect()
}

/// The parameters for a postfix of 16 with nothing in four of its bins.
fn band_limited(folder: &tempfile::TempDir, floor: f64) -> String {
    let bin =
        |k: i32| Complex64::from_polar(if (6..10).contains(&k) { floor } else { 1.0 }, PI * f64::from(k * k) / 16.0);
    let sample = |n: i32| (0..16).map(|k| bin(k) * Complex64::cis(TAU * f64::from(k * n) / 16.0)).sum::<Complex64>();
    let path = folder.path().join("my postfix.txt");
    std::fs::write(&path, String::from_iter((0..16).map(sample).map(|c| format!("{} {}\n", c.re, c.im)))).unwrap();
    format!("size = 64\nblocks = 10\npostfix = '{}'\nlevel = 0.25\n", path.display())
}

#[test]
fn the_modulator_appends_a_chirp_in_every_quarter_turn() {
    let modulator: PrpModulator = model("size = 64\npostfix = 16\nblocks = 400");
    let data = noise(1, 64 * 400);
    let (sent, mut counts) = (reference(&modulator, &[&data]), [0; 4]);
    for (block, data) in sent.chunks(80).zip(data.chunks(64)) {
        let alpha = block[64] / 0.25;
        let postfix = (0..16).map(|n| alpha * Complex64::from_polar(0.25, -PI * f64::from(n * n) / 16.0));
        assert_near(block, &Vec::from_iter(data.iter().copied().chain(postfix)), 1e-12);
        counts[(0..4).position(|turns| (Complex64::I.powi(turns) - alpha).norm() < 1e-12).unwrap()] += 1;
    }
    assert!(counts.iter().all(|count| (70..130).contains(count)), "{counts:?}");
    let turns = |params: &str| model::<PrpModulator>(&format!("{FRAME}{params}")).window.turns;
    assert!(turns("seed = 12345") != turns("") && turns("alpha = 'bpsk'").iter().all(|turns| turns % 2 == 0));
}

#[test]
fn without_data_or_noise_the_estimate_is_the_channel() {
    let (taps, silence) = (noise(2, 5), vec![Complex64::ZERO; 12 * 7]);
    let sent = reference(&model::<PrpModulator>(FRAME), &[&silence]);
    for burst in [false, true] {
        let estimator: PrpEstimator = model(&format!("{FRAME}burst = {burst}"));
        assert_near(&reference(&estimator, &[&received(&sent, &taps, burst)]), &taps, 1e-12);
    }
}

#[test]
fn the_expected_error_has_its_closed_forms() {
    assert!((model::<PrpEstimator>(FRAME).expected_error(1.2) - 1.2 / 7.0).abs() < 1e-12);
    // With a flat spectrum each tap is estimated alone, in noise of the variance 1 / (Z·D).
    let estimator: PrpEstimator = model(&format!("{FRAME}method = 'mmse'\nprior_db = [0, -10]\nnoise_db = [0, -20]"));
    for noise in [1.0, 0.01] {
        let expected: f64 = [10.0 / 11.0, 1.0 / 11.0].iter().map(|power| 1.0 / (1.0 / power + 35.0 / noise)).sum();
        assert!((estimator.expected_error(noise) / expected - 1.0).abs() < 1e-9, "{noise}");
    }
}

#[test]
fn the_loaded_noise_selects_the_nearest_matrix() {
    let levels = |list: &str| model::<PrpEstimator>(&format!("{FRAME}method = 'mmse'\nnoise_db = {list}"));
    let (all, data) = (levels("[-10, 4, -3]"), stimulus::realistic(&levels("0"), 1));
    for (noise_db, nearest) in [(-40.0, "-10"), (-6.6, "-10"), (-6.4, "-3"), (0.4, "-3"), (0.6, "4"), (6.0, "4")] {
        let frame = [&data[..], &[(10f64.powf(noise_db / 10.0) * 16384.0) as i128]].concat();
        let found = all.signature().output.to_f64(&all.run(&frame, &mut Monitor::new(all.signature())).unwrap());
        let expected = levels(nearest).reference(&all.signature().input.to_f64(&data)).unwrap();
        assert_near(&column(&found, 2), &column(&expected, 2), 2e-4);
        assert_eq!(all.reference(&values(&all, &frame)).unwrap(), expected);
    }
}

#[test]
fn overlap_add_leaves_the_circular_convolution_of_each_block() {
    let (taps, data) = (noise(3, 5), noise(4, 12 * 7));
    let sent = reference(&model::<PrpModulator>(FRAME), &[&data]);
    let expected = Vec::from_iter(data.chunks(12).flat_map(|block| received(block, &taps, false)));
    for burst in [false, true] {
        let overlap_add: PrpOverlapAdd = model(&format!("{FRAME}burst = {burst}"));
        assert_near(&reference(&overlap_add, &[&received(&sent, &taps, burst), &taps]), &expected, 1e-12);
    }
}

#[test]
fn with_true_data_and_taps_the_canceller_leaves_the_postfixes_alone() {
    let (taps, modulator) = (noise(5, 5), model::<PrpModulator>(FRAME));
    let sent = reference(&modulator, &[&noise(6, 12 * 7)]);
    let postfixes = received(&reference(&modulator, &[&[Complex64::ZERO; 12 * 7]]), &taps, false);
    let arrived = received(&sent, &taps, false);
    // The postfixes stand where the estimate of the data is not read.
    let beats = Vec::from_iter(arrived.iter().zip(&sent).flat_map(|(sample, data)| [*sample, *data]));
    let expected = (0..sent.len()).map(|n| if (5..12).contains(&(n % 17)) { arrived[n] } else { postfixes[n] });
    assert_near(&reference(&model::<PrpCanceller>(FRAME), &[&beats, &taps]), &Vec::from_iter(expected), 1e-12);
}

#[test]
fn the_defaults_never_overflow_and_stay_near_floating_point() {
    let frame = "size = 64\npostfix = 16\nblocks = 8\n";
    let mappers = ["qpsk", "16qam", "64qam", "256qam"].map(|name| format!("modulation = '{name}'\nsymbols = 48"));
    let mut models: Vec<Box<dyn Model>> = vec![
        Box::new(model::<PrpModulator>(frame)),
        Box::new(model::<PrpEstimator>(frame)),
        Box::new(model::<PrpEstimator>(&format!("{frame}method = 'mmse'\nburst = true"))),
        Box::new(model::<PrpOverlapAdd>(frame)),
        Box::new(model::<PrpCanceller>(frame)),
    ];
    models.extend(mappers.map(|params| Box::new(model::<SoftMapper>(&params)) as Box<dyn Model>));
    for model in &models {
        let (signature, frames) = (model.signature(), stimulus::frames(&**model, 1));
        assert!(signature.signals.iter().all(|signal| !signal.can_overflow), "{}", signature.resolved_file());
        let frames = frames.into_iter().take(3).map(|frame| (frame.clone(), values(&**model, &frame)));
        let sqnr = sqnr(&**model, frames);
        assert!(sqnr > 60.0 && signature.warnings.is_empty(), "{sqnr} dB\n{}", signature.resolved_file());
    }
}

#[test]
fn a_band_limited_postfix_needs_mmse() {
    let folder = tempfile::tempdir().unwrap();
    let params = band_limited(&folder, 0.0);
    assert!(refusal::<PrpEstimator>(&params, "").contains("its spectrum has a null"));
    let estimator: PrpEstimator = model(&format!("{params}method = 'mmse'\nprior_db = [0, 0, 0, 0]\nnoise_db = -20"));
    // The trace of the inverse of the information matrix, in which 12 bins share the postfix's power.
    let bins =
        |l: usize, m: usize| (10..22).map(move |k| Complex64::cis(TAU * f64::from(k) * (l as f64 - m as f64) / 16.0));
    let information = nalgebra::Matrix4::from_fn(|l, m| {
        4.0 * f64::from(l == m) + bins(l, m).sum::<Complex64>() * (10.0 * 16.0 / 12.0 / 0.01)
    });
    assert!((estimator.expected_error(0.01) / information.try_inverse().unwrap().trace().re - 1.0).abs() < 1e-6);
    assert_eq!(estimator.signature().attachments[0].0, "postfix.csv");
    let warnings = model::<PrpEstimator>(&band_limited(&folder, 0.05)).signature().warnings.clone();
    assert!(warnings[0].starts_with("zero forcing raises the noise by 18.8 dB"), "{warnings:?}");
}

#[test]
fn what_cannot_be_built_is_named() {
    for (message, cause) in [
        (refusal::<PrpModulator>("size = 8\npostfix = 9\nblocks = 2", ""), "`size` must be a whole number from 9"),
        (refusal::<PrpModulator>("size = 8\npostfix = 'none.csv'\nblocks = 2", ""), "none.csv"),
        (refusal::<PrpOverlapAdd>("size = 8\npostfix = 3\nblocks = 2", ""), "from 4 to 256"),
        (refusal::<PrpCanceller>(&format!("{FRAME}unroll = 0"), ""), "from 1 to 64"),
        (refusal::<PrpEstimator>(&format!("{FRAME}noise_db = []"), ""), "takes 1 to 16 numbers"),
        (refusal::<SoftMapper>("modulation = 'qpsk'\nsymbols = 1", "llr = 's8.8'"), "at most 12 bits"),
    ] {
        assert!(message.contains(cause), "{message}");
    }
}
