//! The comb estimator on channels that are built here, against figures from an independent simulation.

use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_fixed::Quantizer;
use ofdmgen_model::{Model, Monitor, preset};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::{design, flat, noise};

/// r(m) of 3GPP TS 38.211, 7.4.1.1.1, from the recurrences of 5.2.1 as they are printed.
pub(crate) fn gold_pilots(seed: u32, count: usize) -> Vec<Complex64> {
    let mut x1 = Vec::from_iter((0..31).map(|n| u32::from(n == 0)));
    let mut x2 = Vec::from_iter((0..31).map(|n| seed >> n & 1));
    for n in 0..1600 + 2 * count {
        x1.push((x1[n + 3] + x1[n]) % 2);
        x2.push((x2[n + 3] + x2[n + 2] + x2[n + 1] + x2[n]) % 2);
    }
    let level = |n: usize| (1.0 - 2.0 * f64::from((x1[n + 1600] + x2[n + 1600]) % 2)) / 2f64.sqrt();
    (0..count).map(|m| Complex64::new(level(2 * m), level(2 * m + 1))).collect()
}

pub(crate) fn bit_exact(model: &dyn Model, frame: &[f64]) -> Vec<f64> {
    let signature = model.signature();
    let nearest = |(value, format)| Quantizer::nearest(format).apply_f64(value).unwrap().raw;
    let raw = Vec::from_iter(frame.iter().copied().zip(signature.frame_formats()).map(nearest));
    let mut monitor = Monitor::new(signature);
    let output = model.run(&raw, &mut monitor).unwrap();
    assert_eq!(monitor.overflows().count(), 0);
    signature.output.to_f64(&output)
}

fn gaussian(rng: &mut Rng) -> Complex64 {
    Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal)) / 2f64.sqrt()
}

/// The r.m.s. magnitude of a port's channel, which leaves the input room for its peaks.
const LEVEL: f64 = 0.15;

/// A Rayleigh channel whose power decays by `spread` and ends at `last`. Both are in turns from carrier to carrier.
fn channel(rng: &mut Rng, frequencies: &[f64], spread: f64, last: f64) -> Vec<Complex64> {
    let delays = Vec::from_iter((0..64).map(|path| last * f64::from(path) / 63.0));
    let total: f64 = delays.iter().map(|delay| (-delay / spread).exp()).sum();
    let gains =
        Vec::from_iter(delays.iter().map(|delay| LEVEL * ((-delay / spread).exp() / total).sqrt() * gaussian(rng)));
    let at = |f: &f64| gains.iter().zip(&delays).map(|(gain, delay)| gain * Complex64::cis(-TAU * f * delay)).sum();
    frequencies.iter().map(at).collect()
}

/// The error of the estimates in dB, and the mean of the last field. `pilot` gives a port's pilot on a carrier.
fn measure(
    model: &dyn Model,
    frequencies: &[f64],
    [spread, last, snr_db]: [f64; 3],
    pilot: impl Fn(usize, usize) -> Complex64,
    loaded: &[f64],
) -> [f64; 2] {
    let rng = &mut Rng::seed_from_u64(1);
    let frames = 13_000 / frequencies.len();
    let (mut error, mut last_field) = (0.0, 0.0);
    for _ in 0..frames {
        let truth = [(); 4].map(|()| channel(rng, frequencies, spread, last));
        let mut received = |k: usize, rx: usize| {
            let noise = LEVEL * 10f64.powf(-snr_db / 20.0) * gaussian(rng);
            pilot(0, k) * truth[2 * rx][k] + pilot(1, k) * truth[2 * rx + 1][k] + noise
        };
        let samples = Vec::from_iter((0..frequencies.len()).flat_map(|k| [received(k, 0), received(k, 1)]));
        let output = bit_exact(model, &[&flat(&samples), loaded].concat());
        for (k, beat) in output.chunks(model.signature().output.fields.len()).enumerate() {
            error +=
                (0..4).map(|n| (Complex64::new(beat[2 * n], beat[2 * n + 1]) - truth[n][k]).norm_sqr()).sum::<f64>();
        }
        last_field += output[output.len() - 1] / frames as f64;
    }
    [10.0 * (error / (4 * frames * frequencies.len()) as f64 / (LEVEL * LEVEL)).log10(), last_field]
}

/// An independent simulation gives -22.2 dB for a window of 8 pilots, and -23.6 dB for one of 16.
#[test]
fn nr_pilots_reach_the_error_of_an_independent_simulation() {
    let pilots = gold_pilots(0x1234_5678, 1638);
    let pilot = |port: usize, k: usize| pilots[k / 2] * [1.0, 0.0, 1.0 - 2.0 * port as f64, 0.0][k % 4];
    let frequencies = Vec::from_iter((0..3276).map(f64::from));
    for (window, range) in [(14, -24.0..-23.0), (8, -22.6..-21.8), (16, -24.0..-23.2)] {
        let model = preset("nr-273prb-2x2").unwrap().with(&format!("params.window={window}")).unwrap().model().unwrap();
        // The SNR of 20 dB counts both ports.
        let channel = [300e-9 * 30e3, 2e-6 * 30e3, 20.0 - 10.0 * 2f64.log10()];
        let [error, _] = measure(&*model, &frequencies, channel, pilot, &[f64::from(0x1234_5678)]);
        println!("window {window}: {error:.2} dB");
        assert!(range.contains(&error), "window {window}: {error} dB");
    }
}

/// 3GPP TS 36.211, 6.10.1.2: k = 6m + v, with the pilot r(m + 110 - N_RB), and no carrier at DC.
#[test]
fn lte_pilots_give_the_channel_and_the_noise_power() {
    let model = preset("lte-25prb-2x2").unwrap().model().unwrap();
    let pilots = gold_pilots(77_777, 220);
    let pilot = |port: usize, k: usize| if k % 6 == 3 * port { pilots[k / 6 + 110 - 25] } else { Complex64::ZERO };
    let frequencies = Vec::from_iter((-150..=150).filter(|k| *k != 0).map(f64::from));
    for snr_db in [10.0, 30.0] {
        let [error, noise] = measure(&*model, &frequencies, [1e-6 * 15e3, 4.5e-6 * 15e3, snr_db], pilot, &[77_777.0]);
        let noise_db = 10.0 * (noise / (LEVEL * LEVEL)).log10();
        println!("{snr_db} dB: an error of {error:.2} dB, and noise of {noise_db:.2} dB");
        assert!(error < -snr_db, "{error} dB at {snr_db} dB");
        assert!((noise_db + snr_db).abs() < 0.5, "{noise_db} dB at {snr_db} dB");
    }
}

#[test]
fn loaded_pilots_of_any_phase_serve_as_well_as_a_gold_sequence() {
    let with = |setting: &str| {
        let settings = ["params.carriers=240", setting];
        settings.iter().fold(preset("nr-273prb-2x2").unwrap(), |design, set| design.with(set).unwrap()).model().unwrap()
    };
    let gold = Vec::from_iter(gold_pilots(5, 120).into_iter().flat_map(|pilot| [pilot; 2]));
    let any = Vec::from_iter(noise(1, 240).into_iter().map(|z| z / z.norm()));
    let frequencies = Vec::from_iter((0..240).map(f64::from));
    let cases = [("gold", &gold, vec![5.0]), ("loaded", &any, flat(&any))];
    let [first, second] = cases.map(|(kind, pilots, loaded)| {
        let pilot = |port: usize, k: usize| pilots[k] * [1.0, 0.0, 1.0 - 2.0 * port as f64, 0.0][k % 4];
        measure(&*with(&format!("params.scrambling={kind}")), &frequencies, [0.009, 0.06, 20.0], pilot, &loaded)[0]
    });
    assert!(first < -25.0 && (first - second).abs() < 0.2, "{first} and {second} dB");
}

#[test]
fn bad_designs_are_refused_and_poor_ones_warned_of() {
    let build = |params: &str, formats: &str| {
        design("comb-estimator", &format!("spacing = 2\nsubcarrier_hz = 30e3\n{params}"), formats).model()
    };
    for (params, formats, cause) in [
        ("carriers = 26\ndelays_ns = [0, 1]", "", "a multiple of 4"),
        ("carriers = 24\ndelays_ns = [0, 1]\nwindow = 14", "", "at most the 12 pilots"),
        ("carriers = 24\ndelays_ns = [0, 1]\noffsets = [0, 0, 0]", "", "parts two ports"),
        ("carriers = 24\ndelays_ns = [0, 1]\noffsets = 2", "", "from 0 to 1"),
        ("carriers = 24\ndelays_ns = [9, 1]", "", "the earlier first"),
        ("carriers = 24\ndelays_ns = [0, 1]\nscrambling = 'loaded'\nfirst_pilot = 6", "", "needs scrambling"),
        ("carriers = 24\ndelays_ns = [0, 1]", "seed = 'u16.0'", "31 bits"),
    ] {
        let error = build(params, formats).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
    for (params, warning) in [
        ("carriers = 24\ndelays_ns = [0, 9000]\noffsets = [0, 0]", "only 8333 ns apart"),
        ("carriers = 24\ndelays_ns = [0, 5000]\nwindow = 2\nnoise = true", "shows in `noise`"),
    ] {
        assert!(build(params, "").unwrap().signature().warnings.concat().contains(warning), "{params}");
    }
}
