//! The receivers of Tarighat and Sayed against dense solutions of the paper's equations.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use ofdmgen_fixed::Quantizer;
use ofdmgen_model::coefficients::{mimo_matrices, mmse_correction};
use ofdmgen_model::cp_combiner::CpCombiner;
use ofdmgen_model::cp_receiver::CpReceiver;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::matrix_vector::MatrixVector;
use ofdmgen_model::{CoreModel, Model, Monitor, stimulus};

use crate::{assert_near, column, design, flat, noise, sqnr, values};

const N: usize = 16;
const P: usize = 6;

fn model<M: CoreModel>(params: &str) -> M {
    M::new(&design(M::NAME, params, "")).unwrap()
}

fn turn(steps: usize) -> Complex64 {
    Complex64::cis(TAU * steps as f64 / N as f64)
}

fn transform(samples: &[Complex64]) -> Vec<Complex64> {
    (0..N).map(|k| samples.iter().enumerate().map(|(n, x)| x * turn(k * n).conj()).sum()).collect()
}

/// What each carrier adds to the received samples from `order` on: inverse transform, prefix, and convolution.
fn system(taps: &[Complex64], order: usize) -> DMatrix<Complex64> {
    let sent = |time: usize, k: usize| turn(k * (time + N - P)) / N as f64;
    DMatrix::from_fn(N + P - order, N, |row, k| {
        taps.iter().enumerate().map(|(l, h)| h * sent(row + order - l, k)).sum()
    })
}

/// (AᴴA + λI)⁻¹Aᴴy.
fn solve(a: &DMatrix<Complex64>, y: &[Complex64], lambda: f64) -> Vec<Complex64> {
    let gram = a.adjoint() * a + DMatrix::identity(a.ncols(), a.ncols()) * Complex64::from(lambda);
    gram.lu().solve(&(a.adjoint() * DVector::from_column_slice(y))).unwrap().iter().copied().collect()
}

#[test]
fn the_receiver_is_the_least_squares_solution() {
    let receiver: CpReceiver = model(&format!("size = {N}\nprefix = {P}"));
    for order in 0..=P {
        let (taps, received) = (noise(order as u64, order + 1), noise(9, N + P));
        let frame = [flat(&received), vec![order as f64], flat(&transform(&taps))].concat();
        let expected = solve(&system(&taps, order), &received[order..], 0.0);
        assert_near(&column(&receiver.reference(&frame).unwrap(), 3), &expected, 1e-9);
    }
}

#[test]
fn the_correction_gives_the_mmse_solution() {
    let combiner: CpCombiner = model(&format!("size = {N}\nprefix = {P}"));
    let corrector: MatrixVector = model(&format!("rows = {P}\ncolumns = 1\nbeats = {N}\naccumulate = true"));
    let equalizer: Equalizer = model(&format!("carriers = {N}\nmethod = \"mmse\""));
    for (order, power) in [(0, 1.0), (2, 0.3), (5, 0.01), (P, 0.1)] {
        let (taps, received) = (noise(order as u64, order + 1), noise(9, N + P));
        let channel = transform(&taps);
        let combined = combiner.reference(&[flat(&received), vec![order as f64]].concat()).unwrap();
        let matrix = flat(&mmse_correction(&channel, P, order, power).unwrap());
        let correction = column(&corrector.reference(&[&combined[..], &matrix].concat()).unwrap(), 2);
        let mut symbol = column(&combined, 2);
        symbol[N - P..].iter_mut().zip(correction).for_each(|(sample, correction)| *sample += correction);
        let found = equalizer.reference(&[flat(&transform(&symbol)), flat(&channel), vec![power]].concat()).unwrap();
        // The unscaled transform gives a carrier N times the noise power of a sample.
        assert_near(&column(&found, 3), &solve(&system(&taps, order), &received[order..], power / N as f64), 1e-9);
    }
}

#[test]
fn the_mimo_matrices_solve_equation_24() {
    for (rx, tx) in [(2, 2), (3, 2), (2, 1)] {
        let orders = &[1, 4, 2][..rx];
        let taps = |r: usize, t: usize| noise((r * tx + t) as u64, orders[r] + 1);
        let received = noise(99, (N + P) * rx);
        let combiner: CpCombiner = model(&format!("size = {N}\nprefix = {P}\nrx = {rx}"));
        let frame = [flat(&received), orders.iter().map(|order| *order as f64).collect()].concat();
        let combined = combiner.reference(&frame).unwrap();
        let carriers: Vec<_> = (0..rx).map(|r| transform(&column(&combined[2 * r..], 2 * rx))).collect();
        let y: Vec<_> = (0..N * rx).map(|row| carriers[row % rx][row / rx]).collect();

        let gain = |k: usize, r, t| transform(&taps(r, t))[k];
        let channel: Vec<_> = (0..N * rx * tx).map(|n| gain(n / (rx * tx), n / tx % rx, n % tx)).collect();
        let detector: MatrixVector = model(&format!("rows = {tx}\ncolumns = {rx}\nbeats = {N}"));
        let matrices = mimo_matrices(&channel, rx, tx).unwrap();
        let found = column(&detector.reference(&[flat(&y), flat(&matrices)].concat()).unwrap(), 2);

        let entry = |row: usize, at: usize| f64::from(row / rx == at / tx) * gain(row / rx, row % rx, at % tx);
        assert_near(&found, &solve(&DMatrix::from_fn(N * rx, N * tx, entry), &y, 0.0), 1e-8);

        // A square system makes that the least-squares solution for the samples themselves, equation (22).
        if rx == tx {
            let rows: Vec<_> = (0..rx).flat_map(|r| (orders[r]..N + P).map(move |time| (r, time))).collect();
            let blocks: Vec<_> = (0..rx * tx).map(|n| system(&taps(n / tx, n % tx), orders[n / tx])).collect();
            let whole = DMatrix::from_fn(rows.len(), N * tx, |row, at| {
                let (r, time) = rows[row];
                blocks[r * tx + at % tx][(time - orders[r], at / tx)]
            });
            let samples: Vec<_> = rows.iter().map(|(r, time)| received[time * rx + r]).collect();
            assert_near(&found, &solve(&whole, &samples, 0.0), 1e-8);
        }
    }
}

/// The output's power under white noise of unit power is the sum of the squares of W's entries.
#[test]
fn combining_lowers_the_noise_as_the_closed_form_says() {
    let combiner: CpCombiner = model("size = 64\nprefix = 16");
    for order in [0.0, 3.0, 16.0, 31.0] {
        let response = |at: usize| {
            let frame: Vec<f64> = (0..160).map(|n| f64::from(n == 2 * at)).chain([order]).collect();
            combiner.reference(&frame).unwrap().iter().map(|x| x * x).sum::<f64>()
        };
        assert_eq!((0..80).map(response).sum::<f64>() / 64.0, 1.0 - (16.0 - order).max(0.0) / 128.0);
    }
}

#[test]
fn the_combiner_is_exact_by_default() {
    let combiner: CpCombiner = model("size = 9\nprefix = 4\nrx = 3");
    for frame in stimulus::frames(&combiner, 1) {
        assert_eq!(sqnr(&combiner, [(frame.clone(), values(&combiner, &frame))]), f64::INFINITY);
    }
}

/// The transform's last bit is 1/256, and the equaliser must add little to that, even 30 dB down in a fade.
#[test]
fn the_preset_recovers_qpsk_through_a_fade() {
    let receiver = CpReceiver::new(&CpReceiver::presets()[0].design()).unwrap();
    let (signature, tone) = (receiver.signature(), |steps: usize| Complex64::cis(TAU * steps as f64 / 64.0));
    let sent: Vec<_> = noise(1, 64).iter().map(|z| Complex64::new(z.re.signum(), z.im.signum()) * 0.7).collect();
    let channel: Vec<_> = (0..64).map(|k| 1.0 - 0.97 * tone(k).conj()).collect();
    let sample = |n: usize| (0..64).map(|k| sent[k] * channel[k] * tone(k * n) / 64.0).sum();
    let frame = [flat(&(48..128).map(sample).collect::<Vec<_>>()), vec![1.0], flat(&channel)].concat();
    let quantise = |(value, format): (&f64, _)| Quantizer::nearest(format).apply_f64(*value).unwrap().raw;
    let frame: Vec<_> = frame.iter().zip(signature.frame_formats()).map(quantise).collect();
    let found = column(&signature.output.to_f64(&receiver.run(&frame, &mut Monitor::new(signature)).unwrap()), 3);
    let weighted = |symbols: &[Complex64]| symbols.iter().zip(&channel).map(|(s, h)| s * h).collect::<Vec<_>>();
    assert_near(&weighted(&found), &weighted(&sent), 0.01);
}

#[test]
fn a_part_is_set_and_watched_under_its_prefix() {
    let receiver = |formats| CpReceiver::new(&design("cp-receiver", "size = 8\nprefix = 2", formats));
    let narrow = receiver("fft_result = \"s2.8\"").unwrap();
    let (signature, mut monitor) = (narrow.signature(), Monitor::new(narrow.signature()));
    narrow.run(&signature.frame_after_reset(&[30000; 20]), &mut monitor).unwrap();
    assert_eq!(monitor.overflows().collect::<Vec<_>>(), [("fft_result", 2)]);
    assert_eq!((monitor.raised("fft_overflow"), monitor.raised("equalizer_overflow")), (1, 0));

    let error = receiver("fft_reslt = \"s2.8\"").unwrap_err().to_string();
    assert!(error.starts_with("test:7:") && error.contains("the nearest is `fft_result`"), "{error}");
    let error = receiver("combiner_order = \"u1.0\"").unwrap_err().to_string();
    assert!(error.starts_with("test:7:") && error.contains("must hold L = 2"), "{error}");
}
