//! The loop of PRP-OFDM, closed through the HDL.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ofdmgen_cores::Core;
use ofdmgen_link::links::{FIXED, presets};
use ofdmgen_link::runner::{Frame, Outcome};
use ofdmgen_link::study::Simulation;
use ofdmgen_model::{Error, Model, Monitor, Signature};
use ofdmgen_verify::{Player, Simulator};

crate::trials!(a_whole_iteration_on_the_hdl_gives_the_bits_of_the_models, one_iteration_keeps_up_with_20_ms_per_second);

pub(crate) const SMALL_RECEIVER: &str = r#"
version = 1
core = "prp-receiver"
params = { postfix = 4, blocks = 1, modulation = "qpsk", iterations = 1, equalizer = "mmse", constraint_length = 3, depth = 4, unroll = 1 }
formats = { sample = "s1.7", demapper_llr = "s5.0" }
"#;

/// The preset's own trial holds the hardware to this bound on each pass.
fn one_iteration_keeps_up_with_20_ms_per_second() {
    for name in ["prp-receiver-64qam", "prp-receiver-64qam-mmse"] {
        let core = Core::new(&ofdmgen_model::preset(name).unwrap().with("params.iterations=1").unwrap()).unwrap();
        assert!(core.timing().interval <= 5 * core.signature().input.beats, "{:?}", core.timing());
    }
}

/// Answers with what the simulator gives, once that has proved equal to the model.
struct Simulated {
    model: Arc<dyn Model>,
    player: Mutex<Player>,
}

impl Model for Simulated {
    fn signature(&self) -> &Signature {
        self.model.signature()
    }

    fn run(&self, frame: &[i128], monitor: &mut Monitor) -> Result<Vec<i128>, Error> {
        let mut output = Vec::new();
        let take = |beat: &[i128], _| {
            output.extend(beat);
            Ok::<_, ofdmgen_verify::Error>(())
        };
        self.player.lock().unwrap().play([Ok(frame.to_vec())].into_iter(), take).unwrap();
        assert!(output == self.model.run(frame, monitor)?, "`{}` differs from its model", self.signature().name);
        Ok(output)
    }

    fn reference(&self, _: &[f64]) -> Result<Vec<f64>, Error> {
        panic!("`{FIXED}` asked `{}` for floating point", self.signature().name)
    }

    fn realistic_frame(&self, seed: u64) -> Vec<f64> {
        self.model.realistic_frame(seed)
    }

    fn worst_case_signs(&self) -> Vec<bool> {
        self.model.worst_case_signs()
    }
}

fn outcome(simulation: &Simulation) -> Outcome {
    let mut outcomes = [Outcome::default()];
    simulation.link().worker().unwrap().simulate(Frame::new(1, 0, 24.0), &mut outcomes).unwrap();
    outcomes[0]
}

fn a_whole_iteration_on_the_hdl_gives_the_bits_of_the_models() {
    let study = presets().into_iter().find(|preset| preset.name == "prp-64qam").unwrap().study();
    let study = study.with("params.iterations=1").unwrap();
    let simulated = study.build_wrapped(&[FIXED], &|role, model| {
        let core = Core::new(&study.design(role).unwrap()).unwrap();
        let player = Player::new(&core, Simulator::Icarus, Duration::from_secs(600)).unwrap();
        Arc::new(Simulated { model, player: Mutex::new(player) })
    });
    let (simulated, initial) = (simulated.unwrap(), outcome(&study.build(&["initial"]).unwrap()));
    let found = outcome(&simulated);
    assert_eq!(found, outcome(&study.build(&[FIXED]).unwrap()));
    assert!(found.bit_errors == 0 && found.error_energy < initial.error_energy / 10.0, "{found:?} {initial:?}");

    let runs = BTreeMap::from_iter(simulated.cores().iter().map(|core| (core.role(), core.runs())));
    let once = [("modulator", 1), ("mapper", 40), ("canceller", 1)];
    let twice = [("estimator", 2), ("overlap_add", 2), ("fft", 82), ("equalizer", 80), ("ifft", 80)];
    assert_eq!(runs, BTreeMap::from_iter(once.into_iter().chain(twice)));
}
