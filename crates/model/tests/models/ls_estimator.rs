use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_fixed::Quantizer;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::{CoreModel, Error, Model, Monitor};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;
use rustfft::algorithm::Dft;
use rustfft::{Fft, FftDirection};

use crate::{design, sqnr};

const ARCHITECTURES: [&str; 3] = ["matrix", "factored", "folded"];

fn build(architecture: &str, params: &str) -> Result<LsEstimator, Error> {
    LsEstimator::new(&design("ls-estimator", &format!("architecture = \"{architecture}\"\n{params}"), ""))
}

fn with_pilots(architecture: &str, params: &str, pilots: &[Vec<Complex64>]) -> Result<LsEstimator, Error> {
    let file = tempfile::NamedTempFile::with_suffix(".csv").unwrap();
    let row = |row: &Vec<Complex64>| {
        row.iter().map(|z| format!("{:.4},{:.4}", z.re, z.im)).collect::<Vec<_>>().join(",") + "\n"
    };
    std::fs::write(&file, pilots.iter().map(row).collect::<String>()).unwrap();
    let sizes = format!("tx = {}\nsubcarriers = {}\npilots = {:?}", pilots[0].len(), pilots.len(), file.path());
    build(architecture, &format!("{sizes}\n{params}"))
}

fn preset(name: &str) -> LsEstimator {
    LsEstimator::new(&LsEstimator::presets().iter().find(|preset| preset.name == name).unwrap().design()).unwrap()
}

pub(crate) fn gaussian(rng: &mut Rng) -> Complex64 {
    Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) / 2f64.sqrt()
}

pub(crate) fn flat(values: &[Complex64]) -> Vec<f64> {
    values.iter().flat_map(|z| [z.re, z.im]).collect()
}

fn quantised(model: &LsEstimator, values: &[f64]) -> Vec<i128> {
    let quantizer = Quantizer::nearest(model.signature().input.fields[0].format);
    values.iter().map(|value| quantizer.apply_f64(*value).unwrap().raw).collect()
}

/// The symbol that arrives through `channel`, which lies in the order of the output. The responses come from rustfft.
pub(crate) fn received(model: &LsEstimator, channel: &[Complex64]) -> Vec<Complex64> {
    let params = model.params();
    let bin = |index: i64| index.rem_euclid(params.fft_size as i64) as usize;
    let mut symbol = vec![Complex64::ZERO; params.subcarriers * params.rx];
    for (tx, rx) in (0..params.tx).flat_map(|tx| (0..params.rx).map(move |rx| (tx, rx))) {
        let mut response = vec![Complex64::ZERO; params.fft_size];
        for (l, tap) in params.taps.iter().enumerate() {
            response[bin(*tap)] = channel[(l * params.tx + tx) * params.rx + rx];
        }
        Dft::new(params.fft_size, FftDirection::Forward).process(&mut response);
        for (k, carrier) in params.carriers.iter().enumerate() {
            symbol[k * params.rx + rx] += params.pilots[k * params.tx + tx] * response[bin(*carrier)];
        }
    }
    symbol
}

fn assert_recovers_a_channel(model: &LsEstimator) {
    let mut rng = Rng::seed_from_u64(1);
    let channel: Vec<_> =
        (0..model.params().unknowns() * model.params().rx).map(|_| 0.02 * gaussian(&mut rng)).collect();
    let symbol = flat(&received(model, &channel));
    let fixed = model.run(&quantised(model, &symbol), &mut Monitor::new(model.signature())).unwrap();
    for (estimate, tolerance) in
        [(model.reference(&symbol).unwrap(), 1e-11), (model.signature().output.to_f64(&fixed), 1e-4)]
    {
        let error = estimate.iter().zip(flat(&channel)).fold(0.0, |worst: f64, (a, b)| worst.max((a - b).abs()));
        assert!(error < tolerance, "{error}\n{}", model.signature().resolved_file());
    }
}

#[test]
fn every_architecture_recovers_a_channel_with_safe_defaults() {
    for architecture in ARCHITECTURES {
        for (tx, rx, size) in [(1, 1, 7), (2, 3, 30), (3, 2, 64), (4, 4, 300), (8, 1, 100), (5, 1, 4096)] {
            let params = format!("tx = {tx}\nrx = {rx}\nsubcarriers = {size}\ntaps = \"3, -2..1\"\nunroll = 7");
            let model = build(architecture, &params).unwrap();
            assert_recovers_a_channel(&model);
            crate::assert_safe_defaults(&model);
        }
    }
}

#[test]
fn true_geometry_recovers_a_channel() {
    let params = "tx = 2\nsubcarriers = 300\nfft_size = 512\ncarriers = \"-150..-1, 1..150\"";
    assert_recovers_a_channel(&build("matrix", &format!("{params}\ntaps = \"0..3\"")).unwrap());
    crate::assert_safe_defaults(
        &build("matrix", &format!("{params}\ntaps = \"-3..42\"\nregularization = 1e-3")).unwrap(),
    );
}

#[test]
fn regularization_shrinks_an_orthogonal_estimate_by_its_closed_form() {
    let params = "tx = 2\nsubcarriers = 16\ntaps = \"0..2\"";
    let [plain, shrunk] =
        [0.0, 0.25].map(|lambda| build("matrix", &format!("{params}\nregularization = {lambda:?}")).unwrap());
    let symbol = plain.realistic_frame(1);
    let pairs = plain.reference(&symbol).unwrap().into_iter().zip(shrunk.reference(&symbol).unwrap());
    pairs.for_each(|(plain, shrunk)| assert!((plain / 1.25 - shrunk).abs() < 1e-12));
}

/// Zadoff-Chu pilots of amplitude 1.5, with cyclic shifts that are not the paper's.
fn shifted_pilots() -> Vec<Vec<Complex64>> {
    let pilot = |k: f64, shift: f64| Complex64::from_polar(1.5, TAU * (k * k / 2.0 + shift * k) / 24.0);
    (0..24).map(|k| [0.0, 7.0].map(|shift| pilot(k.into(), shift)).to_vec()).collect()
}

#[test]
fn every_architecture_takes_the_users_pilots() {
    for architecture in ARCHITECTURES {
        assert_recovers_a_channel(&with_pilots(architecture, "taps = \"0..3\"", &shifted_pilots()).unwrap());
    }
}

#[test]
fn a_design_that_cannot_be_served_says_what_would_work() {
    let refusal = |built: Result<LsEstimator, Error>, parts: [&str; 2]| {
        let message = built.err().unwrap().to_string();
        assert!(parts.iter().all(|part| message.contains(part)), "{message}");
    };
    let comb: Vec<_> = (0..16).map(|k| vec![Complex64::from(f64::from(u8::from(k % 4 == 0)))]).collect();
    let nulls: Vec<_> = (0..16).map(|k| vec![Complex64::from(f64::from(u8::from(k > 2)))]).collect();
    for architecture in ["factored", "folded"] {
        let params = "subcarriers = 16\ntaps = \"0..1\"";
        refusal(build(architecture, &format!("{params}\nfft_size = 32")), ["true geometry", "\"matrix\""]);
        refusal(build(architecture, &format!("{params}\nregularization = 0.1")), ["regularization", "\"matrix\""]);
        refusal(with_pilots(architecture, "taps = \"0..1\"", &nulls), ["orthogonal", "\"matrix\""]);
    }
    refusal(with_pilots("matrix", "taps = \"0..4\"", &comb), ["cannot resolve", "regularization"]);
    refusal(with_pilots("matrix", "taps = 0", &vec![vec![Complex64::ZERO]; 4]), ["cannot resolve", "scale"]);
    let turned: Vec<_> = shifted_pilots().iter().map(|row| vec![row[0], row[1] * Complex64::I]).collect();
    refusal(with_pilots("folded", "taps = 0", &turned), ["antenna 1", "\"factored\""]);
    assert_recovers_a_channel(&with_pilots("factored", "taps = 0", &turned).unwrap());
    ARCHITECTURES
        .iter()
        .for_each(|name| assert_recovers_a_channel(&with_pilots(name, "taps = \"0..3\"", &comb).unwrap()));
}

/// H[k] = k on carriers with guard and DC nulls must come back on its own carrier.
#[test]
fn each_value_stays_on_its_own_carrier() {
    let carriers = [-4, -3, -2, -1, 1, 2, 3, 4];
    let model =
        build("matrix", &format!("subcarriers = 8\nfft_size = 11\ncarriers = {carriers:?}\ntaps = \"0..7\"")).unwrap();
    let symbol: Vec<_> =
        carriers.iter().zip(&model.params().pilots).map(|(k, pilot)| pilot * f64::from(*k) / 8.0).collect();
    let taps = model.run(&quantised(&model, &flat(&symbol)), &mut Monitor::new(model.signature())).unwrap();
    let taps = model.signature().output.to_f64(&taps);
    for k in carriers.map(f64::from) {
        let term =
            |(l, tap): (usize, &[f64])| Complex64::new(tap[0], tap[1]) * Complex64::cis(-TAU * k * l as f64 / 11.0);
        assert!((8.0 * taps.chunks(2).enumerate().map(term).sum::<Complex64>() - k).norm() < 0.01, "{k}");
    }
}

#[test]
fn a_channel_of_zero_gives_zero() {
    for model in ARCHITECTURES.map(|architecture| build(architecture, "tx = 2\nsubcarriers = 12\ntaps = 0").unwrap()) {
        assert_eq!(model.run(&[0; 24], &mut Monitor::new(model.signature())).unwrap(), [0; 4]);
        assert_eq!(model.reference(&[0.0; 24]).unwrap(), [0.0; 4]);
    }
}

/// Rayleigh channels that decay over the first taps, at 20 dB SNR and the given received power.
fn preset_sqnr(model: &LsEstimator, power: f64) -> f64 {
    let (params, mut rng) = (model.params(), Rng::seed_from_u64(7));
    let decay: f64 = if params.taps.len() > 8 { 0.8 } else { 0.3 };
    let frame = |_| {
        let strength =
            |n: usize| (decay.powi((n / (params.tx * params.rx)) as i32) * (1.0 - decay) / params.tx as f64).sqrt();
        let channel: Vec<_> = (0..params.unknowns() * params.rx).map(|n| strength(n) * gaussian(&mut rng)).collect();
        let noisy = received(model, &channel).into_iter().map(|r| (r + 0.1 * gaussian(&mut rng)) * power.sqrt());
        let values = flat(&noisy.collect::<Vec<_>>());
        (quantised(model, &values), values)
    };
    sqnr(model, (0..8).map(frame))
}

#[test]
fn the_folded_presets_are_no_less_accurate_than_the_matrix_ones() {
    for configuration in ["2x2-epa", "4x4-epa", "2x2-etu", "4x4-etu"] {
        for power in [1.0, 0.25, 0.01] {
            let [matrix, factored, folded] = ["", "-factored", "-folded"]
                .map(|suffix| preset_sqnr(&preset(&format!("ls-{configuration}{suffix}")), power));
            println!("{configuration} at power {power}: {matrix:.1}, {factored:.1} and {folded:.1} dB");
            assert!(
                folded >= matrix && factored > matrix - 6.0,
                "{configuration}, {power}: {matrix}, {factored}, {folded}"
            );
        }
    }
}
