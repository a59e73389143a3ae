//! The MMSE weights of `prp-overlap-add`, and the core `prp-receiver`. The link `prp-ofdm` measures both.

use num_complex::Complex64;
use ofdmgen_model::{Design, Monitor, preset, stimulus};
use ofdmgen_phy::random::{fill_bits, seeded};

use crate::{assert_near, column, design, flat, noise};

#[test]
fn mmse_weighs_each_sample_of_a_tail_by_its_share_of_data() {
    let folded = |method: &str, samples: &[Complex64], taps: &[f64], noise: &[f64]| {
        let params = format!("size = 6\npostfix = 4\nblocks = 1\nlevel = 1e-9\nmethod = '{method}'");
        let taps = Vec::from_iter(taps.iter().map(|tap| Complex64::I * tap));
        let frame = [flat(samples), flat(&taps), noise.to_vec()].concat();
        column(&design("prp-overlap-add", &params, "").model().unwrap().reference(&frame).unwrap(), 2)
    };
    let (samples, taps) = (noise(1, 10), [0.8, 0.4, 0.0, 0.2]);
    let weights = [0.2 / 0.24, 0.5, 0.5, 0.0, 0.0, 0.0];
    let tail = samples[6..].iter().chain(&[Complex64::ZERO; 2]);
    let expected = Vec::from_iter(samples.iter().zip(tail).zip(weights).map(|((head, tail), w)| head + tail * w));
    assert_near(&folded("mmse", &samples, &taps, &[0.04]), &expected, 1e-8);
    assert_near(&folded("mmse", &samples, &taps, &[0.0])[..3], &folded("zf", &samples, &taps, &[])[..3], 1e-8);
}

#[test]
fn the_receiver_decodes_a_window_with_or_without_formats() {
    let plain = design("prp-receiver", "postfix = 16\nblocks = 40\nmodulation = '16qam'\ncode_rate = '2/3'", "");
    for design in [preset("prp-receiver-64qam").unwrap(), preset("prp-receiver-64qam-mmse").unwrap(), plain] {
        let model = design.model().unwrap();
        let signature = model.signature();
        let mut sent = vec![0; signature.output.beats];
        fill_bits(&mut seeded(3), &mut sent);
        let values = stimulus::scaled(signature, &model.realistic_frame(3), 0.6);
        let scale = 2f64.powi(signature.input.fields[0].format.frac_bits());
        let raw = Vec::from_iter(values.iter().map(|value| (value * scale).round() as i128));
        let found = model.run(&raw, &mut Monitor::new(signature)).unwrap();
        assert!(found.iter().map(|bit| *bit as u8).eq(sent), "{}", signature.name);
    }
}

#[test]
fn bad_receivers_are_refused() {
    let refusal = |design: Design| design.model().err().unwrap().to_string();
    for (setting, cause) in [
        ("params.iterations=0", "1 to 16"),
        ("params.modulation=bpsk", "qpsk, 16qam and 64qam"),
        ("params.postfix=65", "4 to 64"),
        ("params.equalizer=zf", "overlap-add"),
        ("params.estimate=ls", "mmse"),
        ("formats.fft_reslt=s4.4", "fft_result"),
        ("tag_bits=2", "cannot carry a tag"),
    ] {
        let error = refusal(preset("prp-receiver-64qam").unwrap().with(setting).unwrap());
        assert!(error.contains(cause), "{error}");
    }
    let system = "version = 1\ncore = 'system'\ntag_bits = 1\nparts.receive.design = 'prp-receiver-64qam'";
    assert!(refusal(Design::parse("test", system).unwrap()).contains("cannot carry a tag"));
}
