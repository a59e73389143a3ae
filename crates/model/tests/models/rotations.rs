//! The cores `cordic` and `nco` against the functions of the standard library.

use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_model::{Model, Monitor};

use crate::{design, noise};

fn samples() -> Vec<[i128; 2]> {
    let corners = [-32768, -16384, 0, 16384, 32767];
    let corners = corners.into_iter().flat_map(|re| corners.map(|im| [re, im]));
    corners.chain(noise(1, 3000).iter().map(|z| [z.re, z.im].map(|part| (part * 32767.0) as i128))).collect()
}

fn value([re, im]: [i128; 2]) -> Complex64 {
    Complex64::new(re as f64, im as f64) / 32768.0
}

/// The output, with no overflow on the way, and the last bit of each field.
fn run(model: &dyn Model, data: &[i128]) -> (Vec<f64>, Vec<f64>) {
    let signature = model.signature();
    let mut monitor = Monitor::new(signature);
    let raw = model.run(&signature.frame_after_reset(data), &mut monitor).unwrap();
    assert_eq!(monitor.overflows().count(), 0);
    (
        signature.output.to_f64(&raw),
        signature.output.fields.iter().map(|field| field.format.value(1).to_f64()).collect(),
    )
}

#[test]
fn magnitude_and_angle_are_within_a_last_bit() {
    for (unit, turn) in [("radians", TAU), ("turns", 1.0)] {
        let model = design("cordic", &format!("unit = '{unit}'"), "").model().unwrap();
        let (output, lsbs) = run(&*model, samples().as_flattened());
        for (sample, found) in samples().into_iter().map(value).zip(output.chunks(2)) {
            assert!((found[0] - sample.norm()).abs() < lsbs[0], "{sample}: {found:?}");
            // The angle of a small sample is no better known than its parts are.
            let tolerance =
                lsbs[1] + if sample.norm() > 0.0 { turn / TAU / 32768.0 / 4.0 / sample.norm() } else { 0.0 };
            assert!((found[1] - sample.arg() * turn / TAU).abs() < tolerance, "{sample}: {found:?}");
        }
    }
}

#[test]
fn a_mixer_is_within_a_last_bit_of_the_closed_form() {
    for frequency in [0.1, -0.37, 0.5, 0.25, 1e-3] {
        let model = design("nco", &format!("frequency = {frequency}"), "").model().unwrap();
        let (output, lsbs) = run(&*model, samples().as_flattened());
        let held = (frequency * 2f64.powi(32)).round() / 2f64.powi(32);
        for (beat, (sample, found)) in samples().into_iter().map(value).zip(output.chunks(2)).enumerate() {
            let error = sample * Complex64::cis(TAU * held * beat as f64) - Complex64::new(found[0], found[1]);
            assert!(error.re.abs().max(error.im.abs()) < lsbs[0], "{frequency}, beat {beat}: {error}");
        }
    }
}

#[test]
fn an_oscillator_follows_a_chirp() {
    let model = design("nco", "mode = 'oscillator'", "").model().unwrap();
    let frequencies = Vec::from_iter((-1000..1000).map(|step| step * 2_000_003));
    let (output, lsbs) = run(&*model, &frequencies);
    let reference = model.reference(&model.signature().input.to_f64(&frequencies)).unwrap();
    let mut phase = 0;
    for (beat, frequency) in frequencies.iter().enumerate() {
        let expected = Complex64::cis(TAU * (phase % (1 << 32)) as f64 / 2f64.powi(32));
        for (part, expected) in [expected.re, expected.im].into_iter().enumerate() {
            assert!((output[2 * beat + part] - expected).abs() < lsbs[0], "{beat}");
            assert!((reference[2 * beat + part] - expected).abs() < 1e-9, "{beat}");
        }
        phase += frequency;
    }
}
