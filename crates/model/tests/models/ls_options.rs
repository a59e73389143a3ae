//! The estimator's scrambling, its response and its transform, on channels that are built here.

use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::{CoreModel, Model, preset, stimulus};

use crate::comb_estimator::{bit_exact, gold_pilots};
use crate::{assert_near, assert_safe_defaults, column, design, flat, noise, sqnr};

#[test]
fn scrambled_pilots_give_the_response_on_carriers_between_and_beyond_them() {
    let gold = Vec::from_iter(gold_pilots(99, 27)[3..].iter().map(|pilot| pilot / Complex64::cis(TAU / 8.0)));
    let any = Vec::from_iter(noise(1, 24).into_iter().map(|z| z / z.norm()));
    let options = [("'gold'\nfirst_pilot = 3", &gold, vec![99.0]), ("'loaded'", &any, flat(&any))];
    let taps = noise(2, 18);
    let geometries = [
        ("matrix'\nfft_size = 64\ncarriers = '-24..22 step 2", 64.0, [-24.0, 2.0]),
        ("factored", 24.0, [0.0, 1.0]),
        ("folded", 24.0, [0.0, 1.0]),
        ("transform", 24.0, [0.0, 1.0]),
    ];
    for ((architecture, size, [first, step]), (scrambling, q, loaded)) in
        geometries.into_iter().flat_map(|geometry| options.iter().map(move |option| (geometry, option)))
    {
        let params = format!(
            "tx = 2\nrx = 3\nsubcarriers = 24\ntaps = '-1..1'\nresponse = [5, -3, 0, 23]\n\
             architecture = '{architecture}'\nscrambling = {scrambling}"
        );
        let model = LsEstimator::new(&design("ls-estimator", &params, "")).unwrap();
        let channel = |pair: usize, bin: f64| -> Complex64 {
            (0..3).map(|l| 0.1 * taps[3 * pair + l] * Complex64::cis(-TAU * bin * (l as f64 - 1.0) / size)).sum()
        };
        let sent = |k: usize, tx: usize| model.params().pilots[2 * k + tx] * q[k];
        let received = |(k, rx): (usize, usize)| {
            (0..2).map(|tx| sent(k, tx) * channel(2 * rx + tx, first + step * k as f64)).sum()
        };
        let samples = Vec::from_iter((0..24).flat_map(|k| (0..3).map(move |rx| (k, rx))).map(received));
        let frame = [flat(&samples), loaded.clone()].concat();
        let expected = [5.0, -3.0, 0.0, 23.0].map(|bin| Vec::from_iter((0..6).map(|pair| channel(pair, bin)))).concat();
        assert_near(&column(&model.reference(&frame).unwrap(), 2), &expected, 1e-9);
        assert_near(&column(&bit_exact(&model, &frame), 2), &expected, 5e-4);
    }
}

#[test]
fn the_transform_has_safe_defaults_for_every_size_of_fold() {
    for subcarriers in [3, 6, 12, 15, 18, 36, 60] {
        let params = format!("architecture = 'transform'\ntx = 3\nsubcarriers = {subcarriers}\ntaps = 0");
        assert_safe_defaults(&LsEstimator::new(&design("ls-estimator", &params, "")).unwrap());
    }
    let error = LsEstimator::new(&design("ls-estimator", "architecture = 'transform'\nsubcarriers = 8\ntaps = 0", ""));
    assert!(error.unwrap_err().to_string().contains("a multiple of 3"));
}

#[test]
fn the_transform_preset_is_as_accurate_as_the_folded_one() {
    let [folded, transform] = ["folded", "transform"].map(|architecture| {
        let model = preset(&format!("ls-4x4-etu-{architecture}")).unwrap().model().unwrap();
        let frames = (0..4).map(|seed| stimulus::realistic(&*model, seed));
        sqnr(&*model, frames.map(|frame| (frame.clone(), model.signature().input.to_f64(&frame))))
    });
    assert!(transform > folded - 1.0, "{transform} dB against {folded} dB");
}
