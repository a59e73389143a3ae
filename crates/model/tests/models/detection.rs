//! The detector, the tracker and the demapper against closed forms and plain searches.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use ofdmgen_fixed::Quantizer;
use ofdmgen_model::{Model, Monitor};

use crate::{design, flat, noise, values};

fn model(core: &str, params: &str) -> Box<dyn Model> {
    design(core, params, "").model().unwrap()
}

/// The frame on the inputs' grids, and what the model and the reference give for it.
fn run(model: &dyn Model, frame: &[f64]) -> (Vec<f64>, [Vec<f64>; 2]) {
    let signature = model.signature();
    let nearest = |(value, format)| Quantizer::nearest(format).apply_f64(value).unwrap().raw;
    let raw = Vec::from_iter(frame.iter().copied().zip(signature.frame_formats()).map(nearest));
    let fixed = signature.output.to_f64(&model.run(&raw, &mut Monitor::new(signature)).unwrap());
    let frame = values(model, &raw);
    let float = model.reference(&frame).unwrap();
    (frame, [fixed, float])
}

fn pairs(numbers: &[f64]) -> Vec<Complex64> {
    numbers.chunks(2).map(|z| Complex64::new(z[0], z[1])).collect()
}

/// Each stream's filter is w = (σ²·I + the others' h·hᴴ)⁻¹·h, over the antennas. The core works over the streams.
#[test]
fn mmse_is_the_filter_that_whitens_the_other_streams() {
    for (streams, rx) in (1..=4).flat_map(|streams| (1..=8).map(move |rx| (streams, rx))) {
        let model = model("mimo-detector", &format!("carriers = 1\nstreams = {streams}\nrx = {rx}"));
        let h = DMatrix::from_row_slice(rx, streams, &noise((10 * rx + streams) as u64, rx * streams)).scale(0.5);
        let y = &h * DVector::from_vec(noise(1, streams)).scale(0.3) + DVector::from_vec(noise(2, rx)).scale(0.03);
        let (frame, outputs) = run(&*model, &[flat(y.as_slice()), flat(h.transpose().as_slice()), vec![0.01]].concat());
        let y = DVector::from_vec(pairs(&frame[..2 * rx]));
        let h = DMatrix::from_row_slice(rx, streams, &pairs(&frame[2 * rx..frame.len() - 1]));
        for stream in 0..streams {
            let others = h.clone().remove_column(stream);
            let covariance = &others * others.adjoint() + DMatrix::identity(rx, rx).scale(frame[frame.len() - 1]);
            let w = covariance.try_inverse().unwrap() * h.column(stream);
            let sinr = w.dotc(&h.column(stream)).re;
            let symbol = w.dotc(&y) / sinr;
            for (output, tolerance) in outputs.iter().zip([4e-3, 1e-9]) {
                let case = format!("stream {stream} of {streams} on {rx}: {output:?}, not {symbol} at {sinr}");
                assert!((pairs(&output[..2 * streams])[stream] - symbol).norm() < tolerance, "{case}");
                assert!((output[2 * streams + stream] - sinr).abs() < tolerance * sinr.max(1.0), "{case}");
            }
        }
    }
}

#[test]
fn zero_forcing_gives_back_what_was_sent_whatever_the_noise_power() {
    for streams in 1..=4 {
        let model = model("mimo-detector", &format!("carriers = 1\nstreams = {streams}\nrx = 5\nmethod = 'zf'"));
        let h = DMatrix::from_row_slice(5, streams, &noise(3, 5 * streams)).scale(0.2);
        let sent = DVector::from_vec(noise(4, streams));
        let frame = [flat((&h * &sent).as_slice()), flat(h.transpose().as_slice()), vec![0.02]].concat();
        let inverse = h.ad_mul(&h).try_inverse().unwrap();
        for output in run(&*model, &frame).1 {
            crate::assert_near(&pairs(&output[..2 * streams]), sent.as_slice(), 1e-3);
            for (stream, sinr) in output[2 * streams..].iter().enumerate() {
                assert!((sinr * 0.02 * inverse[(stream, stream)].re - 1.0).abs() < 0.01, "{output:?}");
            }
        }
    }
}

#[test]
fn streams_that_cannot_be_parted_get_zeros_and_the_others_do_not() {
    let sent = DVector::from_vec(noise(5, 3));
    for (method, seed) in ["zf", "mmse"].into_iter().flat_map(|method| (0..50).map(move |seed| (method, seed))) {
        let model = model("mimo-detector", &format!("carriers = 1\nstreams = 3\nrx = 4\nmethod = '{method}'"));
        let mut h = DMatrix::from_row_slice(4, 3, &noise(seed, 12)).scale(0.25);
        let twin = h.column(0) * Complex64::I;
        h.set_column(2, &twin);
        let frame = [flat((&h * &sent).as_slice()), flat(h.transpose().as_slice()), vec![0.0]].concat();
        for output in run(&*model, &frame).1 {
            assert_eq!([0, 1, 4, 5, 6, 8].map(|field| output[field]), [0.0; 6], "{method} {seed}");
            assert!((pairs(&output[2..4])[0] - sent[1]).norm() < 2e-3 && output[7] > 100.0, "{output:?}");
        }
        let silent = [&frame[..8], &[0.0; 25]].concat();
        assert_eq!(run(&*model, &silent).1, [[0.0; 9]; 2]);
    }
}

/// The point of a label: 3GPP TS 38.211, 5.1, or the Gray code of IEEE 802.11, 17.3.5.8.
fn point(labels: &str, bits: &[u32]) -> Complex64 {
    let sign = |bit: &u32| 1.0 - 2.0 * f64::from(*bit);
    let lte = |bits: &mut dyn DoubleEndedIterator<Item = &u32>| {
        (0..).zip(bits.rev()).fold(0.0, |inner, (j, bit)| sign(bit) * (f64::from(1 << j) - inner))
    };
    let gray = |bits: &[u32]| {
        let index = bits.iter().fold(0, |index, bit| index << 1 | (index & 1) ^ bit);
        f64::from(2 * index + 1) - f64::from(1 << bits.len())
    };
    let unit = (1.5 / f64::from((1 << bits.len()) - 1)).sqrt();
    match (labels, bits.split_at(bits.len() / 2)) {
        ("lte", ([], [bit])) => Complex64::new(sign(bit), sign(bit)) / 2f64.sqrt(),
        (_, ([], [bit])) => (-sign(bit)).into(),
        ("lte", _) => unit * Complex64::new(lte(&mut bits.iter().step_by(2)), lte(&mut bits[1..].iter().step_by(2))),
        (_, (re, im)) => unit * Complex64::new(gray(re), gray(im)),
    }
}

#[test]
fn llrs_are_those_of_a_search_over_the_standards_points() {
    for (labels, order) in ["lte", "802.11"].into_iter().flat_map(|labels| [1, 2, 4, 6, 8].map(|order| (labels, order)))
    {
        let params = format!("carriers = 1\nlabels = '{labels}'\nmodulation = '16qam, bpsk, qpsk, 64qam, 256qam'");
        let model = model("demapper", &params);
        let all =
            Vec::from_iter((0..1u32 << order).map(|label| Vec::from_iter((0..order).map(|bit| label >> bit & 1))));
        for y in noise(6, 100) {
            let (frame, outputs) = run(&*model, &[1.5 * y.re, 1.5 * y.im, 7.0, order as f64]);
            let nearest = |bit: usize, value| {
                let points = all.iter().filter(|bits| bits[bit] == value).map(|bits| point(labels, bits));
                points.map(|point| (pairs(&frame)[0] - point).norm_sqr()).fold(f64::INFINITY, f64::min)
            };
            for bit in 0..8 {
                let llr =
                    if bit < order { (7.0 * (nearest(bit, 1) - nearest(bit, 0))).clamp(-31.0, 31.0) } else { 0.0 };
                let case = format!("{labels}, bit {bit} of {order} at {y}: {outputs:?}, not {llr}");
                // Half a last place of `llr`, one of `metric` under the order's weight, and the rounding of `gain`.
                let weight = 7.0 * 4.0 / (f64::from((1 << order) - 1) / 1.5).max(1.0);
                let tolerance = 1.0 / 32.0 + weight / 256.0 + 0.005 * llr.abs();
                assert!((outputs[0][bit] - llr).abs() < tolerance, "{case}");
                assert!((outputs[1][bit] - llr).abs() < 1e-9, "{case}");
            }
        }
    }
}

#[test]
fn an_order_that_is_not_listed_gives_no_confidence() {
    let model = model("demapper", "carriers = 1\nmodulation = ['qpsk', '16qam']");
    assert_eq!(run(&*model, &[0.7, 0.7, 9.0, 6.0]).1, [[0.0; 4]; 2]);
    assert_eq!(model.signature().loads[0].reset, [2]);
}

#[test]
fn each_stream_is_turned_back_by_its_own_phase() {
    let model = model("phase-tracker", "carriers = 3\nstreams = 2\npilots = 0");
    let pilots = [Complex64::new(-1.0, 1.0), Complex64::new(0.0, -1.0)];
    let sent = [&pilots[..], &noise(7, 4)].concat();
    let loaded = [flat(&pilots), vec![0.0; 8]].concat();
    for degrees in (0..360).map(f64::from) {
        let turns = [degrees, 77.0 - 2.0 * degrees].map(|degrees| Complex64::cis(degrees.to_radians()));
        let beat = |pair: &[Complex64]| [flat(&[pair[0] * turns[0], pair[1] * turns[1]]), vec![3.0, 5.5]].concat();
        let frame = Vec::from_iter(sent.chunks(2).flat_map(beat).chain(loaded.iter().copied()));
        for output in run(&*model, &frame).1 {
            crate::assert_near(&Vec::from_iter(output.chunks(6).flat_map(|beat| pairs(&beat[..4]))), &sent, 6e-4);
            assert!(output.chunks(6).all(|beat| beat[4..] == [3.0, 5.5]));
        }
    }
}

#[test]
fn a_frame_with_no_pilots_is_left_as_it_is() {
    let model = model("phase-tracker", "carriers = 1\npilots = 0");
    assert_eq!(run(&*model, &[-0.5, 0.25, 2.0, 0.0, 0.0]).1, [[-0.5, 0.25, 2.0]; 2]);
}

#[test]
fn bad_designs_are_refused_in_the_users_terms() {
    for (core, params, formats, cause) in [
        ("mimo-detector", "streams = 5", "", "streams"),
        ("mimo-detector", "noise = 100", "", "beyond its format"),
        ("demapper", "modulation = '32qam'", "", "unknown modulation `32qam`"),
        ("demapper", "modulation = 'qpsk, QPSK'", "", "twice"),
        ("demapper", "modulation = 'qpsk, 256qam'", "order = 'u3.0'", "must hold 8"),
        ("phase-tracker", "pilots = -7", "", "0 to 3"),
        ("phase-tracker", "pilots = [0, 1]\nsigns = 1", "", "each of the 2 pilots"),
        ("phase-tracker", "pilots = 0", "pilot = 's1.7'", "must hold -1 and 1"),
    ] {
        let error = design(core, &format!("carriers = 4\n{params}"), formats).model().err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
