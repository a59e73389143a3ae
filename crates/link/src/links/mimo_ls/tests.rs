use crate::runner::Tally;
use crate::testing::{preset, run};

/// A static channel, and as little work beside the estimate as the link allows.
const BARE: [&str; 4] = ["params.doppler=0", "params.code=none", "params.detector=mmse", "params.symbols=4"];

fn tally(name: &str, settings: &[&str], receiver: &str, snr_db: f64, frames: u64) -> Tally {
    run(&preset(name, settings).build(&[receiver]).unwrap(), &[snr_db], frames)[0].tallies[0]
}

fn mse_db(tally: Tally) -> f64 {
    tally.mse().unwrap().to_db().value
}

/// The figures are from an independent floating-point simulation of 400 static channels, at 10, 20 and 30 dB.
#[test]
#[ignore = "slow; CI runs it"]
fn the_estimates_errors_are_those_of_an_independent_simulation() {
    let true_etu = ["cores.estimator=ls-2x2-epa-true", "cores.estimator.params.taps=-3..42"];
    for (name, settings, expected) in [
        ("mimo-ls-2x2-epa", &[][..], [-16.1, -17.1, -17.2]),
        ("mimo-ls-4x4-epa", &[], [-15.1, -16.7, -16.9]),
        ("mimo-ls-2x2-etu", &[], [-15.3, -19.9, -20.8]),
        ("mimo-ls-4x4-etu", &[], [-13.1, -18.6, -19.9]),
        ("mimo-ls-2x2-epa-true", &["params.modulation=qpsk"], [-23.3, -33.0, -40.8]),
        ("mimo-ls-2x2-etu", &true_etu, [-17.0, -27.0, -36.7]),
    ] {
        let simulation = preset(name, &[&BARE, settings].concat()).build(&["float"]).unwrap();
        for (point, expected) in run(&simulation, &[10.0, 20.0, 30.0], 400).iter().zip(expected) {
            let measured = mse_db(point.tallies[0]);
            println!("{name} {settings:?} at {} dB: {measured:.2}, {expected}", point.snr_db);
            assert!((measured - expected).abs() < 0.5, "{name} at {} dB: {measured}, not {expected}", point.snr_db);
        }
    }
}

/// Maximal-ratio combining of L Rayleigh branches, from Proakis, "Digital Communications".
#[test]
fn uncoded_error_rates_agree_with_the_closed_forms() {
    for (modulation, bits, branches, detector) in
        [("bpsk", 1.0, 1, "mmse"), ("qpsk", 2.0, 1, "k-best"), ("qpsk", 2.0, 2, "mmse")]
    {
        let settings = [
            format!("params.modulation={modulation}"),
            format!("params.detector={detector}"),
            format!("cores.estimator.params.rx={branches}"),
            "cores.estimator.params.tx=1".to_owned(),
        ];
        let settings: Vec<&str> = BARE.into_iter().chain(settings.iter().map(String::as_str)).collect();
        let ber = tally("mimo-ls-2x2-etu", &settings, "perfect", 10.0, 2000).ber().unwrap();
        let gamma: f64 = 10.0 / bits;
        let p = 0.5 * (1.0 - (gamma / (1.0 + gamma)).sqrt());
        let expected = if branches == 1 { p } else { p * p * (3.0 - 2.0 * p) };
        assert!((ber.low..ber.high).contains(&expected) && ber.high < 1.25 * ber.low, "{ber:?}, not {expected}");
    }
}

/// A flat channel has no leakage, so its error is the noise on each unknown: taps·tx / (K·SNR).
#[test]
fn on_a_flat_channel_the_error_is_noise_alone() {
    let flat = ["params.delays_ns=[0]", "params.powers_db=[0]", "params.rice_factor=1e6"];
    for (tx, rx) in [(1, 3), (3, 2), (4, 4)] {
        let sizes = [format!("cores.estimator.params.tx={tx}"), format!("cores.estimator.params.rx={rx}")];
        let settings = [&BARE[..], &flat, &[&sizes[0], &sizes[1]]].concat();
        let expected = 10.0 * (8.0 * f64::from(tx) / 300.0).log10() - 10.0;
        let measured = mse_db(tally("mimo-ls-2x2-epa", &settings, "float", 10.0, 50));
        assert!((measured - expected).abs() < 0.3, "{tx}×{rx}: {measured}, not {expected}");
    }
}

#[test]
fn pilots_of_any_scale_give_the_same_estimate() {
    let folder = tempfile::tempdir().unwrap();
    let error_with = |level: f64| {
        let path = folder.path().join("pilots.csv");
        std::fs::write(&path, format!("{level},0,{level},0\n0,{level},0,-{level}\n").repeat(150)).unwrap();
        let pilots = format!("cores.estimator.params.pilots={}", path.display());
        mse_db(tally("mimo-ls-2x2-epa", &[&pilots], "float", 20.0, 8))
    };
    assert!(error_with(1.0) < -14.0 && (error_with(1.0) - error_with(40.0)).abs() < 1e-3);
}

#[test]
fn the_fixed_receiver_shows_its_formats() {
    for architecture in ["", "-factored", "-folded"] {
        let design = format!("cores.estimator=ls-2x2-epa{architecture}");
        let errors = |more: &[&str]| {
            let simulation = preset("mimo-ls-2x2-epa", &[&[design.as_str()], more].concat()).build(&["float", "fixed"]);
            let tallies = run(&simulation.unwrap(), &[20.0], 16).remove(0).tallies;
            assert_eq!(tallies[0].frame_errors(), 0);
            (mse_db(tallies[1]) - mse_db(tallies[0]), tallies[1].frame_errors())
        };
        let (paper, coarse) = (errors(&[]), errors(&["cores.estimator.formats.estimate=s2.0"]));
        assert!(paper.0 != 0.0 && paper.0.abs() < 0.3 && paper.1 == 0, "{architecture}: {paper:?}");
        assert!(coarse.0 > 10.0 && coarse.1 > 8, "{architecture}: {coarse:?}");
    }
}

#[test]
fn true_geometry_carries_64qam_where_the_papers_estimate_cannot() {
    let lost = |settings| tally("mimo-ls-2x2-epa-true", settings, "fixed", 30.0, 32).frame_errors();
    assert_eq!(lost(&[]), 0);
    assert!(lost(&["cores.estimator=ls-2x2-epa", "params.code_rate=0.75"]) > 8 + lost(&["params.code_rate=0.75"]));
}

#[test]
fn a_whole_receiver_makes_the_errors_of_floating_point_mmse() {
    for (antennas, modulation, snr_db) in [("2x2", "16qam", 15.0), ("2x2", "256qam", 27.0), ("4x4", "qpsk", 10.0)] {
        let settings = ["params.code=none", &format!("params.modulation={modulation}")];
        let simulation = preset(&format!("mimo-ls-{antennas}-receiver"), &settings).build(&["float", "fixed"]).unwrap();
        let tallies = &run(&simulation, &[snr_db], 6)[0].tallies;
        let [float, fixed] = [0, 1].map(|receiver| tallies[receiver].ber().unwrap().value);
        assert!((0.01..0.2).contains(&float) && (fixed / float - 1.0).abs() < 0.05, "{modulation}: {fixed}, {float}");
    }
}

#[test]
fn an_estimator_that_gives_the_response_errs_as_one_that_gives_taps() {
    let response = [&BARE[..], &["cores.estimator.params.response=-150..-1, 1..150"]].concat();
    let [taps, carriers] =
        [&BARE[..], &response].map(|settings| mse_db(tally("mimo-ls-2x2-epa-true", settings, "fixed", 20.0, 4)));
    assert!(taps < -28.0 && (taps - carriers).abs() < 0.05, "{taps} and {carriers} dB");
}

#[test]
fn a_receiver_that_does_not_fit_the_link_is_refused() {
    for (setting, cause) in [
        ("params.prefix=40", "a symbol is 552 samples"),
        ("params.symbols=14", "symbols 0 and 11 as its pilots"),
        ("params.symbols=6", "a frame is 6 symbols"),
        ("params.modulation=bpsk", "BPSK"),
        ("cores.receiver.parts.demap.params.labels='802.11'", "LTE's labels"),
        ("cores.receiver=front-end-64", "needs a part"),
    ] {
        let error = preset("mimo-ls-2x2-receiver", &[setting]).build(&[]).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
