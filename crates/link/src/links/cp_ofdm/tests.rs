use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use ofdmgen_model::Design;

use super::least_squares::LeastSquares;
use super::worker::Simulator;
use super::*;
use crate::runner::Frame;
use crate::setup::Evaluation;
use crate::study::Simulation;
use crate::testing::{preset, run, with_setup};

/// QPSK on a Rayleigh carrier.
fn closed_form(snr_db: f64) -> f64 {
    let gamma = 10f64.powf(snr_db / 10.0);
    0.5 * (1.0 - (gamma / (2.0 + gamma)).sqrt())
}

/// By how much W lowers the noise, for N = 64 and P = 16.
fn gain_db(order: f64) -> f64 {
    -10.0 * (1.0 - (16.0 - order) / 128.0).log10()
}

#[test]
fn error_rates_agree_with_the_closed_forms() {
    // No closed form is known for MMSE. Its figures are from each carrier's SINR over 3000 channels.
    let points = run(&preset("cp-siso", &[]).build(&["standard", "ls", "mmse"]).unwrap(), &[0.0, 10.0, 20.0], 12000);
    for (point, mmse) in points.iter().zip([0.196, 0.0389, 0.00438]) {
        let expected = [closed_form(point.snr_db), closed_form(point.snr_db + gain_db(3.0)), mmse];
        let measured: Vec<_> = point.tallies.iter().map(|tally| tally.ber().unwrap()).collect();
        for (ber, expected) in measured.iter().zip(expected) {
            assert!((ber.low..ber.high).contains(&expected), "{} dB: {ber:?}, not {expected}", point.snr_db);
        }
        // All three see the same frames, so their ratios are far more certain.
        let ratio = measured[1].value / measured[0].value / (expected[1] / expected[0]);
        assert!((ratio - 1.0).abs() < 0.025 && measured[2].value < measured[1].value, "{measured:?}");
    }
}

#[test]
fn two_streams_on_two_antennas_have_the_error_rate_of_one_at_half_the_power() {
    let simulation = preset("cp-mimo", &["params.order=[8]"]).build(&["standard", "ls"]).unwrap();
    for (tally, gain) in run(&simulation, &[13.0103], 2000)[0].tallies.iter().zip([0.0, gain_db(8.0)]) {
        let ber = tally.ber().unwrap();
        assert!((ber.low..ber.high).contains(&closed_form(10.0 + gain)), "{ber:?}");
    }
}

#[test]
fn fixed_point_loses_under_a_twentieth_of_a_decibel() {
    let qam = ["params.modulation=64qam", "cores.equalizer=equalizer-64-mmse"];
    for (name, settings, snr_db) in [("cp-siso", &[][..], 17.0), ("cp-siso", &qam, 27.0), ("cp-mimo", &[], 20.0)] {
        let errors = |receiver, snr_db| {
            run(&preset(name, settings).build(&[receiver]).unwrap(), &[snr_db], 3000)[0].tallies[0].bit_errors()
        };
        let bounds = errors("ls", snr_db + 0.05)..errors("ls", snr_db - 0.05);
        assert!(bounds.contains(&errors(FIXED, snr_db)), "{name} {settings:?}: {bounds:?}");
    }
}

#[test]
fn an_l_set_too_low_does_harm() {
    let errors =
        |order| run(&preset("cp-siso", &[order]).build(&["standard", "ls"]).unwrap(), &[30.0], 500).remove(0).tallies;
    let (low, whole) = (errors("params.order=[0]"), errors("params.order=[16]"));
    assert!(low[1].bit_errors() > 5 * low[0].bit_errors());
    assert_eq!(whole[0], whole[1]);
}

/// One frame of a preset, and the paper's model of it: y = H·s + v, with a row for each sample that is kept.
fn with_dense_model(
    name: &str,
    check: impl FnOnce(&CpOfdm, &Simulator<'_>, DMatrix<Complex64>, DVector<Complex64>, Vec<usize>),
) {
    let link = with_setup(&preset(name, &[]), CpOfdm::read).unwrap();
    let (Shape { size, prefix, rx, tx, .. }, mut simulator) = (link.shape, Simulator::new(&link).unwrap());
    simulator.transmit(Frame::new(1, 0, 10.0)).unwrap();
    let kept: Vec<_> = (0..(size + prefix) * rx).filter(|place| place / rx >= link.params.orders[place % rx]).collect();
    let model = DMatrix::from_fn(kept.len(), size * tx, |row, column| {
        let (time, carrier) = ((kept[row] / rx) as f64 - prefix as f64, column / tx);
        let gain = simulator.channel[(carrier * rx + kept[row] % rx) * tx + column % tx];
        gain * Complex64::cis(TAU * time * carrier as f64 / size as f64) / (size as f64).sqrt()
    });
    let received = DVector::from_iterator(kept.len(), kept.iter().map(|&place| simulator.received[place]));
    check(&link, &simulator, model, received, kept);
}

fn assert_close(found: &[Complex64], expected: &DVector<Complex64>) {
    let error = (DVector::from_column_slice(found) - expected).norm() / expected.norm();
    assert!(error < 1e-7, "{error}");
}

#[test]
fn mmse_equals_a_dense_solve_of_equation_11() {
    for (name, noise, rows) in [("cp-siso", 0.1, 64 + 13), ("cp-mimo", 0.2, 128 + 13 + 8)] {
        with_dense_model(name, |_, simulator, model, received, kept| {
            assert_eq!(kept.len(), rows);
            let gram = model.ad_mul(&model);
            let inverse = (&gram + DMatrix::from_diagonal_element(gram.nrows(), gram.nrows(), noise.into()))
                .try_inverse()
                .unwrap();
            let mmse = simulator.mmse().unwrap();
            assert_close(&mmse.estimate(&simulator.received), &(&inverse * model.ad_mul(&received)));
            assert_close(&mmse.bias.iter().map(Complex64::from).collect::<Vec<_>>(), &(inverse * gram).diagonal());
        });
    }
}

/// What the cores make of the simulator's symbol, in floating point.
fn float_estimates(CpOfdm { params, hardware, .. }: &CpOfdm, simulator: &Simulator<'_>) -> Vec<Complex64> {
    let loaded = hardware.load(params, &simulator.channel, simulator.noise).unwrap();
    hardware.receive(Evaluation::Reference, &simulator.received, &loaded).unwrap()
}

/// With as many streams as antennas, (18) and (24) are the least-squares solutions of the whole model.
#[test]
fn ls_and_the_cores_equal_a_dense_solve() {
    for name in ["cp-siso", "cp-mimo"] {
        with_dense_model(name, |link, simulator, model, received, _| {
            let expected = model.ad_mul(&model).lu().solve(&model.ad_mul(&received)).unwrap();
            let mut least_squares = LeastSquares::new(link.shape);
            least_squares.set_channel(&simulator.channel).unwrap();
            assert_close(&least_squares.estimate(&simulator.received, &link.params.orders), &expected);
            assert_close(&float_estimates(link, simulator), &expected);
        });
    }
}

/// The detector's reference adds 1e-10 of a carrier's power to its pivots, and a carrier near singular magnifies that.
#[test]
fn the_whole_2x2_receiver_equals_a_dense_solve() {
    with_dense_model("cp-mimo-receiver", |link, simulator, model, received, _| {
        let expected = model.ad_mul(&model).lu().solve(&model.ad_mul(&received)).unwrap();
        let error = (DVector::from_vec(float_estimates(link, simulator)) - &expected).norm() / expected.norm();
        assert!(error < 1e-4, "{error}");
    });
}

#[test]
fn the_whole_mmse_receiver_equals_a_dense_solve_of_equation_11() {
    with_dense_model("cp-siso-receiver", |link, simulator, model, received, _| {
        let noise = simulator.noise;
        let loaded = model.ad_mul(&model) + DMatrix::from_diagonal_element(64, 64, noise.into());
        let biased = loaded.lu().solve(&model.ad_mul(&received)).unwrap();
        let expected = DVector::from_fn(64, |k, _| biased[k] * (1.0 + noise / simulator.channel[k].norm_sqr()));
        assert_close(&float_estimates(link, simulator), &expected);
    });
}

#[test]
fn the_whole_receivers_lose_under_a_twentieth_of_a_decibel() {
    let qam = ["params.modulation=64qam"];
    let mmse = ["cores.receiver.parts.detect.params.method=mmse"];
    for (name, settings, reference, snr_db) in [
        ("cp-siso-receiver", &[][..], MMSE, 16.0),
        ("cp-siso-receiver", &qam, MMSE, 27.0),
        ("cp-mimo-receiver", &[], LS, 19.5),
        ("cp-mimo-receiver", &qam, LS, 30.0),
        ("cp-mimo-receiver", &mmse, "float", 18.0),
    ] {
        let build = |receiver| preset(name, settings).build(&[receiver]).unwrap();
        let errors = |receiver, snr_db| run(&build(receiver), &[snr_db], 1000)[0].tallies[0].bit_errors();
        assert_eq!(build(FIXED).unquantised(), reference);
        let bounds = errors(reference, snr_db + 0.05)..errors(reference, snr_db - 0.05);
        assert!(bounds.contains(&errors(FIXED, snr_db)), "{name} {settings:?}: {bounds:?}");
    }
}

#[test]
fn fixed_is_judged_against_its_own_algorithm() {
    for (name, reference) in [("cp-siso", LS), ("cp-mimo", LS), ("cp-siso-receiver", MMSE), ("cp-mimo-receiver", LS)] {
        assert_eq!(preset(name, &[]).build(&[]).unwrap().reference(), reference);
    }
}

/// `cp-siso` with a system of these parts.
fn with_system(parts: &str) -> Result<Simulation> {
    let design = Design::parse("system", &format!("version = 1\ncore = 'system'\n{parts}"))?;
    preset("cp-siso", &[]).with_design(RECEIVER, design)?.build(&[LS, "float"])
}

const LS_RECEIVER: &str = "[parts.all]\ndesign = 'cp-receiver-64'\n";

#[test]
fn other_systems_serve_as_the_receiver() {
    let scaled = preset("cp-mimo-receiver", &["cores.receiver.parts.transform.params.scaling=1/N"]);
    for simulation in [with_system(LS_RECEIVER), scaled.build(&[LS, "float"])] {
        let tallies = run(&simulation.unwrap(), &[10.0], 20).remove(0).tallies;
        assert!(tallies[0].bit_errors() > 0 && tallies[0] == tallies[1], "{tallies:?}");
    }
}

#[test]
fn systems_that_do_not_fit_are_refused() {
    let front = "[parts.prefix]\ndesign = 'cp-combiner-64'\n";
    let matrix = "[parts.weigh]\ncore = 'matrix-vector'\nparams = { rows = 1, columns = 1, beats = 64 }\n";
    for (parts, cause) in [
        ("[parts.transform]\ndesign = 'fft-64'".to_owned(), "a part of the core `cp-combiner`"),
        (front.to_owned(), "`mimo-detector` or `equalizer`"),
        (format!("{front}[parts.equalize]\ndesign = 'equalizer-64-zf'"), "a part of the core `fft`"),
        ("[parts.all]\ndesign = 'pilot-receiver-64'".to_owned(), "must take its channel from a port"),
        (format!("{front}{matrix}[parts.equalize]\ndesign = 'equalizer-64-zf'"), "taken for the MMSE correction"),
        (
            format!("[parts.cut]\ncore = 'pick'\nparams = {{ beats = 81, take = '0..79' }}\n{LS_RECEIVER}"),
            "of 80 samples",
        ),
        (format!("{LS_RECEIVER}[parts.used]\ncore = 'pick'\nparams = {{ take = '1..52' }}"), "on 64 carriers"),
        (format!("{LS_RECEIVER}[parts.gain]\ncore = 'convert'\nparams = {{ shift = 1 }}"), "does not give the symbols"),
    ] {
        let error = with_system(&parts).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn designs_and_lists_that_do_not_fit_are_refused() {
    for (name, setting, cause) in [
        ("cp-siso", "cores.fft=fft-512", "takes 512 values a symbol"),
        ("cp-siso", "cores.fft.params.direction=inverse", "must be forward"),
        ("cp-siso", "params.order=[17]", "must be 0 to 16"),
        ("cp-siso", "params.taps=[0]", "must be 1 to 64"),
        ("cp-mimo", "params.taps=[1,2,3]", "take 1 or 2 or 4"),
        ("cp-mimo", "cores.matrix.params.rows=3", "cannot part the 3 streams"),
        ("cp-mimo", "cores.combiner.params.rx=4", "has 2 columns"),
        ("cp-mimo-receiver", "cores.receiver.parts.detect.params={carriers=64,streams=3,rx=2}", "cannot part the 3"),
        ("cp-mimo-receiver", "cores.receiver.parts.transform.params.order=centered", "does not give the symbols"),
        ("cp-siso-receiver", "cores.receiver.parts.transform.params.direction=inverse", "does not give the symbols"),
    ] {
        let error = preset(name, &[setting]).build(&[]).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn what_a_wire_clips_is_counted_against_the_input_that_it_feeds() {
    let simulation = preset("cp-mimo", &["cores.matrix.formats.sample=s-3.15"]).build(&[FIXED]).unwrap();
    run(&simulation, &[20.0], 10);
    let clipped = Vec::from_iter(simulation.cores().iter().map(|core| core.overflows().get("sample").copied()));
    assert!(matches!(clipped[..], [None, None, Some(1000..2560)]), "{clipped:?}");

    let wires = Vec::from_iter(simulation.wires().iter().map(|wire| (wire.from, wire.to, wire.shift)));
    assert_eq!(wires, [((COMBINER, "combined"), (FFT, "sample"), 0), ((FFT, "result"), (MATRIX, "sample"), -3)]);
}
