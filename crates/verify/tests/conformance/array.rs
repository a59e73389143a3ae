//! The array receiver's architecture `streaming`, which has no example in `generated/`.

use libtest_mimic::Trial;
use ofdmgen_cores::Core;
use ofdmgen_model::preset;
use ofdmgen_stress::check;
use ofdmgen_verify::Simulator;

use crate::{checks, clients, options, synthesis};

crate::trials!(
    the_streaming_presets_keep_up_and_fit_the_largest_ecp5,
    a_small_streaming_receiver_passes_the_checks_of_an_example,
);

/// The trials that take minutes.
pub(crate) fn long_trials() -> Vec<Trial> {
    let name = "long::array::bursts_stream_whichever_stage_is_the_slowest";
    vec![crate::trial(name.to_owned(), bursts_stream_whichever_stage_is_the_slowest).with_ignored_flag(true)]
}

fn streaming(params: &str) -> Core {
    let params = format!("architecture = 'streaming'\ntraining = 'chirp'\nrounds = 1\n{params}");
    checks::core("array-receiver", &params, "sample = 's1.5'\ncorrelator_tap = 's0.6'\nweights_word = 's2.8'")
}

fn the_streaming_presets_keep_up_and_fit_the_largest_ecp5() {
    for name in ["array-receiver-8-streaming", "array-decoder-8"] {
        let core = Core::new(&preset(name).unwrap()).unwrap();
        // A burst lasts 56 µs, which is so many cycles at 100 MHz.
        assert!(core.timing().interval <= 5600, "{name}: {:?}", core.timing());
        let multipliers = core.resources().multipliers;
        assert!(
            multipliers.len() <= 156 && multipliers.iter().all(|(a, b)| *a.max(b) <= 18),
            "{name}: {multipliers:?}"
        );
    }
}

fn a_small_streaming_receiver_passes_the_checks_of_an_example() {
    let core = streaming("antennas = 2\nperiod = 8\nlags = 3\nsteps = 1\nsquarings = 1\nloading = 0.01\npayload = 9");
    checks::lint(&core);
    clients::check_slang(&core);
    synthesis::check_structure(&core);
    options::check_read_during_write(&core);
    checks::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Ghdl]);
}

/// Many random runs, so that bursts are cut short on both sides of the start of work, and the ring and the slots fill up.
fn bursts_stream_whichever_stage_is_the_slowest() {
    for params in [
        // The solver, then the correlator, and then the port.
        "antennas = 3\nunroll = 1\nperiod = 8\nlags = 4\nsteps = 2\nsquarings = 2\npayload = 5",
        "antennas = 2\nperiod = 128\nlags = 5\nsteps = 1\nsquarings = 0\npayload = 100",
        "antennas = 2\nperiod = 8\nlags = 2\nsteps = 1\nsquarings = 0\npayload = 1000",
    ] {
        let core = streaming(params);
        check::simulate(&core, &checks::few_frames(&core, 1), &[Simulator::Verilator], Some(200)).unwrap();
    }
}
