use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_model::array::ArrayWeights;
use ofdmgen_model::{CoreModel, Model};
use ofdmgen_phy::random::seeded;

use super::beamformers::{Knowledge, Matrix, Vector, best_ratio, covariance, interference, unit};
use super::scene::Scene;
use super::worker::{Simulator, noise_power};
use super::*;
use crate::runner::Frame;
use crate::testing::{preset, run, with_setup};

fn link(settings: &[&str]) -> PreFftArray {
    with_setup(&preset("array-8", settings), |setup| PreFftArray::read(setup).unwrap())
}

fn error_rates(settings: &[&str], receivers: &[&str], snr_db: f64, frames: u64) -> Vec<f64> {
    let points = run(&preset("array-8", settings).build(receivers).unwrap(), &[snr_db], frames);
    points[0].tallies.iter().map(|tally| tally.ber().unwrap().value).collect()
}

/// The figures are from a separate floating-point simulation of 6000 bursts.
#[test]
fn error_rates_agree_with_an_independent_simulation() {
    let receivers = ["none", "max-snir", "suboptimal", "weight-combining", "commutative"];
    let points = run(&preset("array-8", &[]).build(&receivers).unwrap(), &[4.0], 600);
    for (tally, expected) in points[0].tallies.iter().zip([4.0e-2, 2.5e-2, 1.5e-2, 1.3e-2, 1.2e-2]) {
        let ber = tally.ber().unwrap();
        assert!((ber.low..ber.high).contains(&expected), "{ber:?}, not {expected}");
    }
}

#[test]
fn fixed_point_loses_the_same_bits_as_floating_point() {
    let rates = error_rates(&[], &["commutative", FIXED], 0.0, 150);
    assert!((rates[1] / rates[0] - 1.0).abs() < 0.1, "{rates:?}");
}

#[test]
fn float_follows_the_design_as_fixed_does() {
    let rates = error_rates(&["cores.receiver.params.threshold=0.6"], &["commutative", FLOAT, FIXED], 0.0, 24);
    let [other, same] = [rates[0], rates[1]].map(|rate| (rates[2] / rate).ln().abs());
    assert!(same < 0.05 && other > 3.0 * same, "{rates:?}");
}

#[test]
fn a_linear_array_suppresses_a_co_channel_interferer() {
    let settings = ["params.array=linear", "params.interferers_db=10", "cores.receiver.params.antennas=4"];
    let settings = [&settings[..], &["params.threshold=0.5", "cores.receiver.params.threshold=0.5"]].concat();
    let rates = error_rates(&settings, &["none", "bound", "commutative", FIXED], 14.0, 100);
    assert!(rates[0] > 0.1 && rates[1..].iter().all(|rate| *rate < rates[0] / 4.0), "{rates:?}");
}

#[test]
fn the_received_covariance_is_that_of_the_paths_and_the_noise() {
    let link = link(&["params.interferers_db=-3", "cores.receiver.params.payload=32000"]);
    let mut simulator = Simulator::new(&link).unwrap();
    let scene = simulator.transmit(Frame::new(1, 0, 10.0)).unwrap();
    let received = simulator.columns(32000);
    let noise = Matrix::identity(8, 8).scale(noise_power(10.0).into());
    let expected = covariance(&scene.desired, 8, true) + interference(&scene, 8) + noise;
    let error = ((&received * received.adjoint()).unscale(32000.0) - &expected).norm() / expected.norm();
    assert!(error < 0.08, "{error}");
}

/// A training field whose covariances over a period are exact: tones beyond the band stand in for all but the desired
/// paths. Also gives the eigenvector of (21).
fn exact_field(link: &PreFftArray, scene: &Scene) -> (Matrix, Vector) {
    let (rest, training) = (interference(scene, 8) + Matrix::identity(8, 8), &link.hardware.shape.training);
    let tones =
        Matrix::from_fn(8, FIELD, |tone, tick| Complex64::cis(TAU * ((40 + tone) * tick) as f64 / PERIOD as f64));
    let mut field = rest.clone().cholesky().unwrap().l() * tones;
    for path in &scene.desired {
        field += &path.gains * Matrix::from_fn(1, FIELD, |_, tick| training.delayed(training.phase_at(tick), path.lag));
    }
    let signal = covariance(&scene.desired, 8, true);
    (field, unit(best_ratio(&signal, &signal + rest, 0.0)))
}

#[test]
fn the_commutative_scheme_converges_to_the_eigenvector_under_exact_statistics() {
    let link = link(&["params.regularization=1e-6"]);
    let hardware = |rounds: usize| {
        let design = ArrayWeights::presets()[0].design().with("params.samples=256").unwrap();
        ArrayWeights::new(&design.with(&format!("params.rounds={rounds}")).unwrap()).unwrap()
    };
    let (mut first, cores) = (0.0, [1, 64].map(hardware));
    for seed in 0..4 {
        let scene = Scene::draw(&link.params, &mut seeded(seed));
        let (field, best) = exact_field(&link, &scene);
        let miss = |weights: Vector| 1.0 - unit(weights).dotc(&best).norm();
        let known = Knowledge {
            params: &link.params,
            training: &link.hardware.shape.training,
            field: &field,
            paths: &scene.desired,
        };
        let after = |rounds| (0..rounds).fold(known.matched(), |weights, _| known.round(&unit(weights), PERIOD));
        assert!(miss(after(100)) < 1e-6, "{seed}: {}", miss(after(100)));
        first += miss(after(1));

        // So does the core, whose one round is the suboptimal scheme.
        let mut frame = Matrix::zeros(8, GUARD + PERIOD);
        scene.desired.iter().for_each(|path| frame.set_column(path.lag, &path.gains));
        frame.columns_mut(GUARD, PERIOD).copy_from(&field.columns(SYMBOL, PERIOD));
        let frame: Vec<i128> = frame.iter().flat_map(|z| [z.re, z.im]).map(|x| (x * 256.0).round() as i128).collect();
        for (core, expected) in cores.iter().zip([unit(after(1)), best.clone()]) {
            let raw = core.run(&frame, &mut ofdmgen_model::Monitor::new(core.signature())).unwrap();
            let weights = Vector::from_fn(8, |n, _| Complex64::new(raw[2 * n] as f64, raw[2 * n + 1] as f64));
            let miss = 1.0 - unit(weights).dotc(&expected).norm();
            assert!(miss < 1e-3, "{seed}: {miss}");
        }
    }
    assert!(first > 0.01, "{first}");
}

#[test]
fn bad_studies_are_refused_with_the_cause() {
    for (setting, cause) in [
        ("params.threshold=[0.1, 0.2]", "1 or 4 numbers"),
        ("params.rounds=[150, 321]", "1 to 320 iterations"),
        ("cores.receiver.params.payload=100", "a multiple of 320"),
        ("cores.receiver.params.antennas=17", "from 2 to 16"),
    ] {
        let error = preset("array-8", &[setting]).build(&[]).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_streaming_hardware_loses_the_same_bits_as_floating_point() {
    for study in ["array-8-streaming", "array-8-decoder"] {
        let points = run(&preset(study, &[]).build(&["commutative", FLOAT, FIXED]).unwrap(), &[0.0], 150);
        let rates = Vec::from_iter(points[0].tallies.iter().map(|tally| tally.ber().unwrap().value));
        assert!(rates[0] > 0.01 && rates.iter().all(|rate| (rate / rates[0] - 1.0).abs() < 0.1), "{study}: {rates:?}");
    }
}

#[test]
fn a_system_that_does_not_decode_the_bursts_is_refused() {
    for (setting, cause) in [
        ("cores.system=front-end-64", "needs a part of the core `array-receiver`"),
        ("cores.system.parts.demap.params.labels=lte", "does not give the bits that were sent"),
        ("cores.system.parts.decode.params.tail=false", "does not give the bits that were sent"),
    ] {
        let error = preset("array-8-decoder", &[setting]).build(&[]).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_link_sends_the_training_symbol_that_the_cores_expect() {
    let signs = ofdmgen_phy::wifi::long_training().map(|value| if value.re > 0.0 { b'+' } else { b'-' });
    assert_eq!(&signs, ofdmgen_model::array::LONG_TRAINING_SIGNS);
}
