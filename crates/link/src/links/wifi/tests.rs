use std::f64::consts::TAU;

use ofdmgen_model::cores::system::System;
use ofdmgen_model::{Arithmetic, CoreModel, Monitor};
use ofdmgen_phy::random;
use ofdmgen_phy::wifi::{Rate, Transmitter, with_fcs};

use super::*;
use crate::testing::{preset, run};
use crate::wifi::receiver::Status;

fn lost(name: &str, settings: &[&str], receiver: &str, snr_db: f64, packets: u64) -> u64 {
    run(&preset(name, settings).build(&[receiver]).unwrap(), &[snr_db], packets)[0].tallies[0].frame_errors()
}

#[test]
fn the_fixed_point_receiver_is_within_half_a_decibel_of_decode() {
    for (name, rate, snr_db) in [
        ("wifi-white", "params.mbps=6", 2.5),
        ("wifi-white", "params.mcs=7", 20.5),
        ("wifi-bran-a", "params.mbps=24", 15.0),
    ] {
        let settings = [rate, "params.length=100"];
        let (ours, decode) =
            (lost(name, &settings, FIXED, snr_db, 150), lost(name, &settings, DECODE, snr_db - 0.5, 150));
        assert!(ours <= decode && (5..100).contains(&decode), "{name}, {rate}: {ours} against {decode}");
    }
}

#[test]
fn the_longest_packets_survive_drift_at_the_least_and_the_greatest_level() {
    for (rate, level, snr_db) in
        [("params.mbps=6", "params.levels=[100]", 8.0), ("params.mbps=24", "params.levels=[16000]", 18.0)]
    {
        for receiver in [FIXED, FLOAT] {
            assert_eq!(lost("wifi-white", &[rate, level, "params.length=4095"], receiver, snr_db, 4), 0, "{rate}");
        }
    }
}

#[test]
fn neither_noise_nor_a_tone_leaves_the_receiver_deaf() {
    let design = System::presets().into_iter().find(|preset| preset.name == "wifi-receiver").unwrap().design();
    let model = design.model().unwrap();
    let signature = model.signature();
    let psdu = with_fcs(b"Freude, schoener Goetterfunken");
    let packet = Transmitter::default().packet(Rate::ALL[5], &psdu, 9).unwrap();
    let mut rng = random::seeded(1);
    // Tones on a carrier of the short training, between two, and near DC.
    let tone =
        |turns: f64| Vec::from_iter((0..5000).map(|n| num_complex::Complex32::cis((TAU * turns * n as f64) as f32)));
    let disturbances = [random::gaussians(&mut rng, 500_000), tone(1.0 / 16.0), tone(0.1), tone(0.002)];

    let (mut process, mut collector) = (model.start(Arithmetic::Fast), Collector::new(signature).unwrap());
    for disturbance in &disturbances {
        let air = disturbance.iter().chain(&packet).chain(&[num_complex::Complex32::ZERO; 16]);
        let codes = Vec::from_iter(air.flat_map(|x| [x.re, x.im]).map(|part| (3000.0 * part) as i128));
        for (output, frame) in process.step(&codes.into(), &mut Monitor::new(signature)).unwrap() {
            collector.push(output, signature.output_to_f64(output, &frame));
        }
    }
    let packets = Vec::from_iter(collector.finish().into_iter().map(|packet| (packet.status, packet.psdu)));
    assert_eq!(packets, vec![(Status::Good, psdu); disturbances.len()]);
}

#[test]
fn bad_studies_are_refused() {
    for (setting, cause) in [
        ("params.mbps=11", "11"),
        ("params.levels=[300, 200]", "the least and the greatest"),
        ("cores.receiver=cp-receiver-64", "cp-receiver"),
        ("cores.receiver=front-end-64", "no whole receiver"),
    ] {
        let error = preset("wifi-white", &[setting]).build(&[FIXED]).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
