use std::f64::consts::{PI, TAU};

use num_complex::Complex32;
use ofdmgen_phy::random::{gaussians, seeded};
use ofdmgen_phy::{Constellation, Labelling, Modulation};

use super::*;
use crate::runner::Tally;
use crate::setup::RoleWire;
use crate::testing::{preset, run, with_setup};

fn tallies(settings: &[&str], receivers: &[&str], snr_db: f64, frames: u64) -> Vec<Tally> {
    run(&preset("prp-64qam", settings).build(receivers).unwrap(), &[snr_db], frames).remove(0).tallies
}

fn mse_db(tally: &Tally) -> f64 {
    tally.mse().unwrap().to_db().value
}

/// Of the iterative receiver at 24 dB.
fn final_mse_db(settings: &[&str], frames: u64) -> f64 {
    mse_db(&tallies(settings, &["iterative"], 24.0, frames)[0])
}

/// The MSE of zero forcing, with so much of the data's power left in the sum.
fn closed_form(data: f64, snr_db: f64, blocks: f64) -> f64 {
    10.0 * ((data + 2.0 * 10f64.powf(-snr_db / 10.0)) / blocks).log10()
}

#[test]
fn the_initial_mse_has_its_closed_form() {
    for (blocks, snr_db) in [(40, 24.0), (30, 24.0), (8, 0.0)] {
        let settings = [&format!("params.blocks={blocks}"), "params.modulation=qpsk"];
        let found = mse_db(&tallies(&settings, &["initial"], snr_db, 400)[0]);
        assert!((found - closed_form(1.0, snr_db, blocks.into())).abs() < 0.3, "{blocks}: {found}");
    }
}

/// The figures are those of an independent simulation over 2528 frames.
#[test]
#[ignore = "slow; CI runs it"]
fn each_iteration_gains_what_an_independent_simulation_finds() {
    for (estimate, expected) in [("zf", [-16.0, -28.0, -35.1, -36.6]), ("mmse", [-19.5, -34.4, -39.1, -39.4])] {
        let found = [0, 1, 2, 3].map(|count| {
            final_mse_db(&[&format!("params.estimate={estimate}"), &format!("params.iterations={count}")], 100)
        });
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1.5), "{found:?}");
        assert!(found[0] - found[3] > 12.0, "{found:?}");
    }
}

#[test]
fn the_whole_block_beats_the_bound_of_the_postfixes() {
    let found = mse_db(&tallies(&["params.blocks=30"], &["whole-block"], 24.0, 60)[0]);
    assert!((found + 44.5).abs() < 0.7 && found < closed_form(0.0, 24.0, 30.0) - 8.0, "{found}");
}

#[test]
fn fixed_point_is_within_a_fifth_of_a_decibel() {
    let [float, fixed] = ["iterative", FIXED].map(|receiver| tallies(&[], &[receiver], 24.0, 30).remove(0));
    assert!((mse_db(&float) - mse_db(&fixed)).abs() < 0.2, "{float:?} {fixed:?}");
    let errors = |receiver, snr_db| tallies(&[], &[receiver], snr_db, 100)[0].bit_errors();
    let (bounds, found) = (errors("iterative", 14.2)..errors("iterative", 13.8), errors(FIXED, 14.0));
    assert!(bounds.contains(&found), "{found} is outside {bounds:?}");
}

/// After one round the estimate still shows how the symbols were fed back.
#[test]
fn float_is_the_algorithm_of_fixed_whatever_the_other_receivers_do() {
    let run = |option: &str, receiver| tallies(&[option, "params.iterations=1"], &[receiver], 16.0, 4)[0];
    let float = run("params.feedback=posterior", FLOAT);
    for option in ["params.feedback=hard", "cores.mapper.formats.llr=s2.2"] {
        assert_eq!(run(option, FLOAT), float, "{option}");
    }
    let bitwise = mse_db(&run("params.feedback=bitwise", "iterative"));
    assert!((mse_db(&float) - bitwise).abs() < 0.02, "{} against {bitwise}", mse_db(&float));
    let fixed = mse_db(&run("params.equalizer=mmse", FIXED));
    let weighted = mse_db(&run("params.equalizer=mmse", FLOAT));
    assert!(3.0 * (fixed - weighted).abs() < (fixed - mse_db(&float)).abs(), "{fixed} {weighted} {}", mse_db(&float));
}

#[test]
fn every_option_converges_to_the_bound_of_known_data() {
    for option in [
        &["params.decoder=sova"][..],
        &["params.feedback=bitwise"],
        &["params.feedback=hard"],
        &["params.equalizer=mmse"],
        &["params.modulation=qpsk", "params.code_rate=0.75"],
        &["params.modulation=16qam", "params.code_rate='2/3'", "params.profile=bran-b"],
        &["params.modulation=16qam", "params.postfix=23", "params.profile=bran-d"],
        &["cores.estimator.params.burst=true", "cores.overlap_add.params.burst=true"],
        &["cores.fft.params.scaling=1/N", "cores.fft.formats.result=s2.14", "cores.equalizer=equalizer-64-mmse"],
    ] {
        let settings = [option, &["params.iterations=5"]].concat();
        for tally in tallies(&settings, &["iterative", FIXED], 30.0, 8) {
            let excess = mse_db(&tally) - closed_form(0.0, 30.0, 40.0);
            assert!(excess.abs() < 1.0 && tally.bit_errors() == 0, "{option:?}: {excess} dB, {tally:?}");
        }
    }
}

fn on_the_whole_receiver(settings: &[&str], receivers: &[&str], snr_db: f64, frames: u64) -> Vec<Tally> {
    run(&preset("prp-64qam-receiver", settings).build(receivers).unwrap(), &[snr_db], frames).remove(0).tallies
}

#[test]
fn the_whole_receiver_is_within_a_fifth_of_a_decibel() {
    let found = on_the_whole_receiver(&[], &["iterative", FIXED], 14.0, 24);
    assert!((mse_db(&found[0]) - mse_db(&found[1])).abs() < 0.3, "{found:?}");
    let errors = |snr_db| tallies(&[], &["iterative"], snr_db, 24)[0].bit_errors();
    let bounds = errors(14.2)..errors(13.8);
    assert!(found.iter().all(|tally| bounds.contains(&tally.bit_errors())), "{found:?} {bounds:?}");
}

#[test]
fn the_whole_receiver_follows_the_keys_of_the_study() {
    for option in [
        &["params.equalizer=mmse", "params.modulation=qpsk", "params.code_rate=0.75"][..],
        &["params.modulation=16qam", "params.postfix=23", "cores.receiver.params.burst=true", "params.iterations=4"],
        &["cores.receiver.params.modulation=16qam", "cores.receiver.params.code_rate=2/3", "params.estimate=mmse"],
    ] {
        let found = on_the_whole_receiver(option, &["iterative", FLOAT, FIXED], 24.0, 3);
        let is_alike = |tally: &Tally| tally.bit_errors() == 0 && (mse_db(tally) - mse_db(&found[0])).abs() < 1.0;
        assert!(found.iter().all(is_alike), "{option:?}: {found:?}");
    }
    let other_code = preset("prp-64qam-receiver", &["cores.receiver.params.constraint_length=5"]);
    assert!(other_code.build(&[]).err().unwrap().to_string().contains("the code of 802.11a"));
}

#[test]
fn on_a_flat_channel_the_mmse_core_leaves_out_the_noise_of_the_tail() {
    let errors = |equalizer, snr_db| {
        let settings = ["params.profile=flat", "params.modulation=qpsk", "params.estimate=mmse", equalizer];
        tallies(&[&settings[..], &["params.iterations=0"]].concat(), &[FIXED], snr_db, 40)[0].bit_errors() as f64
    };
    let ratio = errors("params.equalizer=mmse", -0.47) / errors("params.equalizer=overlap-add", 0.5);
    assert!((ratio - 1.0).abs() < 0.15, "{ratio}");
}

#[test]
fn a_tolerance_stops_the_loop_once_it_has_converged() {
    let study = preset("prp-64qam", &["params.iterations=50", "params.tolerance=1e-5"]);
    let simulation = study.build(&[FIXED]).unwrap();
    let found = mse_db(&run(&simulation, &[24.0], 10)[0].tallies[0]);
    let iterations = simulation.cores().iter().find(|core| core.role() == CANCELLER).unwrap().runs();
    assert!(
        (30..60).contains(&iterations) && (found - closed_form(0.0, 24.0, 40.0)).abs() < 1.0,
        "{iterations} {found}"
    );
}

#[test]
fn the_equalisers_pay_for_the_noise_that_they_let_in() {
    // On a flat channel the MMSE equaliser leaves the tail out, which overlap-add folds in: 80/64 is 0.97 dB.
    let errors = |equalizer, snr_db| {
        let settings = ["params.profile=flat", "params.modulation=qpsk", equalizer];
        tallies(&settings, &["perfect"], snr_db, 100)[0].bit_errors() as f64
    };
    let ratio = errors("params.equalizer=mmse", -0.47) / errors("params.equalizer=overlap-add", 0.5);
    assert!((ratio - 1.0).abs() < 0.15, "{ratio}");
}

#[test]
fn the_baselines_have_the_errors_of_two_training_symbols() {
    let settings = ["params.blocks=2", "params.profile=flat"];
    let found = tallies(&settings, &["cp", "cp-prior"], 20.0, 1000);
    // A carrier has 64/52 of a sample's power. With the prior, all 52 measure the one tap.
    let plain = -20.0 - 10.0 * (2.0 * 64.0 / 52.0f64).log10();
    assert!((mse_db(&found[0]) - plain).abs() < 0.1 && (mse_db(&found[1]) - plain + 17.16).abs() < 0.4, "{found:?}");
}

#[test]
fn the_soft_mapper_equals_the_sum_over_the_constellation() {
    for (name, modulation) in [("qpsk", Modulation::Qpsk), ("16qam", Modulation::Qam16), ("64qam", Modulation::Qam64)] {
        let study = preset("prp-64qam", &[&format!("params.modulation={name}")]);
        let (chain, bits) = (with_setup(&study, |setup| Chain::read(setup, None)).unwrap(), modulation.bits());
        let constellation = Constellation::new(modulation, Labelling::Ieee80211);
        let random = gaussians(&mut seeded(1), 48 * bits);
        let llrs = Vec::from_iter(random.iter().map(|z| (12.0 * z.re).round().clamp(-30.0, 30.0) / 4.0));
        let [float, fixed] = [Receiver::Float, Receiver::Fixed].map(|receiver| chain.map(receiver, &llrs).unwrap());
        for (n, priors) in llrs.chunks(bits).enumerate() {
            let mean = |weight: f32| {
                let weighted = (0..1 << bits).map(|label| {
                    let (label, mut point) = (Vec::from_iter((0..bits).map(|bit| label >> bit & 1)), [Complex32::ZERO]);
                    constellation.map(&label, &mut point).unwrap();
                    let cost = label.iter().zip(priors).map(|(bit, llr)| f32::from(*bit) * llr).sum::<f32>();
                    (point[0], (-cost - weight * (point[0] - random[n]).norm_sqr()).exp())
                });
                let (sum, total) =
                    weighted.fold((Complex32::ZERO, 0.0), |(sum, total), (a, p)| (sum + a * p, total + p));
                sum / total
            };
            let expected = ofdmgen_phy::precision::widen(mean(0.0));
            assert!((float[n] - expected).norm() < 1e-5 && (fixed[n] - expected).norm() < 2e-3, "{name} {priors:?}");
            assert!((constellation.posterior(random[n], 3.0, priors).0 - mean(3.0)).norm() < 1e-4, "{name} {priors:?}");
        }
    }
}

#[test]
fn a_postfix_and_a_profile_come_from_files() {
    let folder = tempfile::tempdir().unwrap();
    let write = |key: &str, text: String| {
        let path = folder.path().join(format!("my {key}.csv"));
        std::fs::write(&path, text).unwrap();
        format!("params.{key}={}", path.display())
    };
    // It stays within the band of the data, so zero forcing has nothing to invert outside that.
    let tone = |k: i32, n: i32| Complex64::cis(PI * f64::from(k * k) / 13.0 + TAU * f64::from(k * n) / 16.0);
    let samples = Vec::from_iter((0..16).map(|n| (-6..=6).map(|k| tone(k, n)).sum()));
    let postfix = write("postfix", ofdmgen_model::file::samples_to_csv(&samples, 1));
    let profile = write("profile", "Delay [ns];Power [dB]\r\n0;0\r\n55;-2,5\r\n150;-6\r\n".into());
    let refusal = |settings: &[&str]| preset("prp-64qam", settings).build(&[]).err().unwrap().to_string();
    assert!(refusal(&[&postfix]).contains("its spectrum has a null"));

    let from_file = final_mse_db(&[&postfix, &profile, "params.estimate=mmse"], 20);
    let arrays = ["params.delays_ns=[0, 50, 150]", "params.powers_db=[0, -2.5, -6]"];
    assert_eq!(from_file, final_mse_db(&[&postfix, arrays[0], arrays[1], "params.estimate=mmse"], 20));
    assert!(from_file < -42.0, "{from_file}");
    assert!(refusal(&[&write("profile", "0,0\n5e-8,-3\n".into())]).contains("cannot be nanoseconds"));
    assert!(refusal(&[&write("profile", "0,0\n-3,50\n".into())]).contains("path 2 has a delay of -3 ns"));
}

#[test]
fn cores_that_disagree_are_named() {
    for (setting, cause) in [
        ("cores.estimator.params.blocks=30", "`estimator` must have the size, postfix, blocks"),
        ("cores.overlap_add.params.seed=5", "`overlap_add` must have the size"),
        ("cores.estimator.params.burst=true", "agree with `estimator` on `burst`"),
        ("cores.ifft=fft-64", "be inverse"),
        ("cores.mapper.params.modulation=256qam", "this link has qpsk, 16qam and 64qam"),
        ("params.modulation=bpsk", "unknown modulation"),
        ("params.code_rate=5/6", "the code has the rates"),
    ] {
        let message = preset("prp-64qam", &[setting]).build(&[]).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let mismatched = preset("prp-64qam", &["cores.estimator=prp-estimator-64-mmse", "params.profile=bran-b"]);
    assert!(mismatched.build(&[]).unwrap().warnings()[0].starts_with("the estimator's prior gives no power to tap 9"));
    let long = preset("prp-64qam", &["params.profile=bran-e"]).build(&[]).unwrap();
    assert!(long.warnings()[0].starts_with("the channel has 36 taps"), "{:?}", long.warnings());
}

#[test]
fn the_wires_are_those_of_the_loop() {
    let wires = preset("prp-64qam", &[]).build(&[FIXED]).unwrap().wires();
    let text = |wire: &RoleWire| {
        let software = if wire.software_feeds_too { " and software" } else { "" };
        format!("{}.{} << {}{software} to {}.{}", wire.from.0, wire.from.1, wire.shift, wire.to.0, wire.to.1)
    };
    let expected = [
        "ifft.result << -4 to modulator.sample",
        "estimator.estimate << 0 to overlap_add.channel",
        "estimator.estimate << 0 to fft.sample",
        "overlap_add.folded << 0 to fft.sample",
        "fft.result << -3 to equalizer.sample",
        "fft.result << -1 to equalizer.channel",
        "mapper.symbol << 0 and software to ifft.sample",
        "ifft.result << -4 to canceller.data",
        "estimator.estimate << 0 to canceller.channel",
        "canceller.cleaned << 0 and software to estimator.sample",
    ];
    assert_eq!(Vec::from_iter(wires.iter().map(text)), expected);
}
