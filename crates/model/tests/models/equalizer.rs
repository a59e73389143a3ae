//! The equaliser against integer arithmetic and floating point.

use ofdmgen_fixed::Rounding;
use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::{CoreModel, Model, Monitor, stimulus};

use crate::{design, sqnr, values};

fn equalizer(params: &str, formats: &str) -> Equalizer {
    Equalizer::new(&design("equalizer", params, formats)).unwrap()
}

/// A real channel h makes the symbol y / h, which for small integers a double rounds correctly.
#[test]
fn the_quotient_is_rounded_once_in_every_mode() {
    for rounding in Rounding::ALL {
        let formats = format!("rounding = \"{rounding}\"\nsample = \"s6.0\"\nchannel = \"s5.0\"\nsymbol = \"s4.1\"");
        let model = equalizer("carriers = 1", &formats);
        for (y, h) in (-32..32).flat_map(|y| (-16..16).filter(|h| *h != 0).map(move |h| (y, h))) {
            let expected = model.symbol.quantizer.apply_f64(y as f64 / h as f64).unwrap();
            let mut monitor = Monitor::new(model.signature());
            assert_eq!(model.run(&[y, 0, h, 0], &mut monitor).unwrap(), [expected.raw, 0, h * h], "{y}/{h} {rounding}");
            assert_eq!(monitor.raised("overflow"), u64::from(expected.overflowed), "{y}/{h} {rounding}");
        }
    }
}

#[test]
fn a_quotient_keeps_every_bit_of_a_wide_format() {
    let model =
        equalizer("carriers = 1", "sample = \"s3.0\"\nchannel = \"s3.0\"\nsymbol = \"s1.63\"\nrounding = \"floor\"");
    let output = model.run(&[1, -1, 3, 0], &mut Monitor::new(model.signature())).unwrap();
    assert_eq!(output[..2], [(1 << 63) / 3, -(1 << 63) / 3 - 1]);
}

#[test]
fn a_null_carrier_gives_zero() {
    let model = equalizer("carriers = 1\nmethod = \"mmse\"", "");
    assert_eq!(model.run(&[99, -99, 0, 0, 0], &mut Monitor::new(model.signature())).unwrap(), [0; 3]);
    assert_eq!(model.reference(&[0.5, -0.5, 0.0, 0.0, 0.0]).unwrap(), [0.0; 3]);
}

#[test]
fn mmse_shrinks_a_symbol_by_its_share_of_the_power() {
    let model = equalizer("carriers = 1\nmethod = \"MMSE\"", "");
    // h = j/2 and the symbol 1 + j, at 0 dB.
    assert_eq!(model.reference(&[-0.5, 0.5, 0.0, 0.5, 0.25]).unwrap(), [0.5, 0.5, 0.25]);
}

#[test]
fn the_presets_follow_floating_point() {
    for preset in Equalizer::presets() {
        let model = Equalizer::new(&preset.design()).unwrap();
        let frames = (0..20).map(|seed| stimulus::realistic(&model, seed));
        let sqnr = sqnr(&model, frames.map(|frame| (frame.clone(), values(&model, &frame))));
        assert!(sqnr > 60.0, "{}: {sqnr} dB", preset.name);
    }
}

#[test]
fn a_frame_without_its_loads_is_refused() {
    let model = equalizer("carriers = 2", "");
    let error = model.run(&[0; 4], &mut Monitor::new(model.signature())).unwrap_err();
    assert!(error.to_string().contains("4 numbers of data and 4 loaded ones"), "{error}");
}
