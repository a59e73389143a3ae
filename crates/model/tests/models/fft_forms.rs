//! The FFT's sizes and options, against closed forms and the sum that defines the transform.

use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_model::fft::{Direction, Fft, Order, Scaling};
use ofdmgen_model::{Model, Monitor, Ports, stimulus};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::fft::{fft, random_params, run, sqnr_db};

fn sizes(largest: usize) -> Vec<usize> {
    let products = (0..17)
        .flat_map(|a| (0..11).flat_map(move |b| (0..7).map(move |c| 2usize.pow(a) * 3usize.pow(b) * 5usize.pow(c))));
    products.filter(|size| (8..=largest).contains(size)).collect()
}

fn root(n: usize, size: usize) -> Complex64 {
    Complex64::cis(TAU * (n % size) as f64 / size as f64)
}

fn raw(samples: impl Iterator<Item = Complex64>) -> Vec<i128> {
    samples.flat_map(|z| [z.re, z.im]).map(|part| (part * 32768.0).round() as i128).collect()
}

fn worst_error(output: &[f64], expected: impl Iterator<Item = Complex64>) -> f64 {
    output.chunks(2).zip(expected).map(|(z, wanted)| (Complex64::new(z[0], z[1]) - wanted).norm()).fold(0.0, f64::max)
}

#[test]
fn every_size_is_within_60_db_of_rustfft() {
    let mut rng = Rng::seed_from_u64(1);
    assert_eq!(sizes(65536).len(), 278);
    for size in sizes(65536) {
        let model = fft(&format!("size = {size}"), "");
        assert!(model.has_fast_path() && model.signature().signals.iter().all(|signal| !signal.can_overflow), "{size}");
        let noise = Vec::from_iter((0..2 * size).map(|_| rng.random_range(-8192..8192)));
        let sqnr = sqnr_db(&model, &noise);
        assert!(sqnr > 60.0, "{size}: {sqnr} dB");
    }
}

#[test]
fn a_shifted_impulse_and_a_tone_are_right_for_every_size_and_number_of_lanes() {
    for size in sizes(4096) {
        let lanes =
            [1, 2, 4, 8, 16].into_iter().filter(|lanes| *lanes == 1 || size.is_power_of_two() && *lanes <= size);
        let forms = lanes.map(|lanes| format!("lanes = {lanes}"));
        for form in forms.chain(size.is_power_of_two().then(|| "architecture = 'small'".to_owned())) {
            let (model, shift) = (fft(&format!("size = {size}\n{form}"), ""), size / 3 + 1);
            let impulse = raw((0..size).map(|n| if n == shift { 0.5.into() } else { Complex64::ZERO }));
            let error = worst_error(&run(&model, &impulse).0, (0..size).map(|k| 0.5 * root(k * shift, size).conj()));
            assert!(error < 0.005, "{size}, {form}: {error}");

            let tone = raw((0..size).map(|n| 0.5 * root(n * shift, size)));
            let line = (0..size).map(|k| Complex64::from(if k == shift { 0.5 * size as f64 } else { 0.0 }));
            let error = worst_error(&run(&model, &tone).0, line);
            assert!(error < 1e-4 * size as f64, "{size}, {form}: {error}");
        }
    }
}

/// The number of the sample or bin in each row, as NumPy's `fftshift` and a reversed binary string give it.
fn numbers(order: Order, size: usize) -> Vec<usize> {
    let mut numbers = Vec::from_iter(0..size);
    let backwards = |n: &usize| String::from_iter(format!("{n:00$b}", size.ilog2() as usize).chars().rev());
    match order {
        Order::Natural => {}
        Order::Centered => numbers.rotate_right(size / 2),
        Order::BitReversed => numbers.sort_by_key(backwards),
    }
    numbers
}

/// The rows of the output by the definition, each with a value for each antenna.
fn by_definition(model: &Fft, rows: &[Vec<Complex64>], is_inverse: bool, prefix: usize) -> Vec<Vec<Complex64>> {
    let (form, size) = (&model.form, rows.len());
    let gain = if form.scaling == Scaling::Mean { 1.0 / size as f64 } else { 1.0 };
    let bin = |k: usize, antenna: usize| {
        let factor = |n: usize| if is_inverse { root(k * n, size) } else { root(k * n, size).conj() };
        numbers(form.input_order, size).into_iter().zip(rows).map(|(n, row)| gain * row[antenna] * factor(n)).sum()
    };
    let bins =
        Vec::from_iter(numbers(form.order, size).into_iter().map(|k| (0..form.antennas).map(|a| bin(k, a)).collect()));
    [&bins[size - prefix..], &bins].concat()
}

#[test]
fn every_mix_of_options_follows_the_definition() {
    let mut rng = Rng::seed_from_u64(3);
    for _ in 0..300 {
        let params = random_params(&mut rng);
        let model = fft(&params, "");
        let (form, stream) = (&model.form, &model.signature().output);
        let (mut exact, mut ideal) = (Ports::bit_exact(&model), Ports::reference(&model));
        for prefix in form.prefix.iter().cycle().take(4) {
            let size =
                if form.has_run_time_size() { 8 << rng.random_range(0..=(form.size / 8).ilog2()) } else { form.size };
            let is_inverse =
                form.direction == Direction::Inverse || form.direction == Direction::RunTime && rng.random();
            let mut config = Vec::from_iter(form.has_run_time_size().then_some(size.ilog2()));
            config.extend((form.direction == Direction::RunTime).then_some(u32::from(is_inverse)));
            if !config.is_empty() {
                exact.send("s_axis_config", Vec::from_iter(config.iter().map(|n| i128::from(*n)))).unwrap();
                ideal.send("s_axis_config", Vec::from_iter(config.iter().map(|n| f64::from(*n)))).unwrap();
            }
            let frame = Vec::from_iter((0..2 * size * form.antennas).map(|_| rng.random_range(-32768..32768)));
            let values = model.signature().input.to_f64(&frame);
            let row = |row: &[f64]| row.chunks(2).map(|z| Complex64::new(z[0], z[1])).collect();
            let rows = Vec::from_iter(values.chunks(2 * form.antennas).map(row));
            let expected = by_definition(&model, &rows, is_inverse, *prefix);
            exact.send("s_axis", frame).unwrap();
            ideal.send("s_axis", values).unwrap();

            let given = exact.receive("m_axis").unwrap().unwrap();
            assert_eq!(given.flags, 0, "{params}");
            let peak = expected.concat().iter().fold(0.0, |peak: f64, z| peak.max(z.norm()));
            let reference = ideal.receive("m_axis").unwrap().unwrap().values;
            for (output, tolerance) in [(stream.to_plain_f64(&given.values), 3e-4), (reference, 1e-12)] {
                assert_eq!(output.len(), expected.len() * stream.columns().len(), "{params}");
                for (row, expected) in output.chunks(stream.columns().len()).zip(&expected) {
                    assert!(worst_error(row, expected.iter().copied()) < tolerance * peak, "{params}");
                }
            }
        }
    }
}

#[test]
fn lanes_and_turns_change_no_bit() {
    let plain = fft("size = 64\nantennas = 2", "result = 's6.4'");
    for options in ["lanes = 4", "lanes = 16\ninterval = 2"] {
        let model = fft(&format!("size = 64\nantennas = 2\n{options}"), "result = 's6.4'");
        for frame in stimulus::frames(&plain, 1) {
            assert_eq!(run(&model, &frame), run(&plain, &frame));
        }
    }
}

#[test]
fn block_scaling_fills_the_format_at_any_level() {
    for architecture in ["streaming", "small"] {
        let model = fft(&format!("size = 64\nscaling = 'block'\narchitecture = '{architecture}'"), "result = 's1.7'");
        // A constant c gives 64 c in bin 0.
        for (constant, mantissa, exponent) in [(3 << 13, 96, 6), (3 << 5, 96, -2), (-32768, -128, 6), (32767, 127, 6)] {
            let mut monitor = Monitor::new(model.signature());
            let output = model.run(&[constant, 0].repeat(64), &mut monitor).unwrap();
            assert_eq!(output[..6], [mantissa, 0, exponent, 0, 0, exponent], "{architecture}");
            assert_eq!(monitor.overflows().count(), 0);
        }
    }
}

#[test]
fn a_frame_of_the_wrong_length_is_padded_or_cut_and_flagged() {
    let model = fft("size = 32\nmin_size = 8", "");
    let samples = stimulus::frames(&model, 1).remove(1);
    let transform = |data: &[i128], log2_size: i128| {
        let mut monitor = Monitor::new(model.signature());
        (model.run(&[data, &[log2_size]].concat(), &mut monitor).unwrap(), monitor.raised("wrong_length"))
    };
    let (whole, flagged) = transform(&samples[..32], 4);
    assert_eq!((whole.len(), flagged), (32, 0));
    assert_eq!(transform(&samples[..40], 4), (whole, 1));
    assert_eq!(transform(&samples[..10], 4), (transform(&[&samples[..10], &[0; 22]].concat(), 4).0, 1));
    assert_eq!(transform(&samples[..16], 0), transform(&samples[..16], 3));
    assert_eq!(transform(&samples[..64], 31), transform(&samples[..64], 5));
}
