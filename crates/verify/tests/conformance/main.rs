//! The checks that every core must pass. They find the cores in the registry and their examples in `generated/`, so a
//! new core needs no code here. A missing tool fails a test.
//!
//! By default the slower trials are ignored, and each core gets one random design. `OFDMGEN_THOROUGH=1`, as in CI, runs
//! them with eight designs a core, and `OFDMGEN_RANDOM_DESIGNS=500` tries more.

mod benches;
mod checks;
mod clients;
mod fft;
mod loads;
mod ls_estimator;
mod pitfalls;
mod prp;
mod random;
mod synthesis;
mod systems;

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use ofdmgen_cores::{Core, cores, presets};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_verify::Simulator;

/// Multiplications that GHDL, which is slow at them, is given for one preset. It always gets two frames.
const GHDL_BUDGET: usize = 50_000;
/// A preset with more multiplications than this in one frame takes minutes on GHDL. That trial needs `--ignored`.
/// The largest LS estimator, with 522,000, must stay below it.
const GHDL_LIMIT: usize = 530_000;

/// A preset with more multiplications than this in one frame is left to the thorough run.
const QUICK_LIMIT: usize = 2_000;

fn is_thorough() -> bool {
    std::env::var_os("OFDMGEN_THOROUGH").is_some_and(|value| value != "0")
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The small designs of `generated/`.
fn examples() -> Vec<(String, Design)> {
    let folders = std::fs::read_dir(root().join("generated")).unwrap().map(|entry| entry.unwrap().path());
    let example = |folder: PathBuf| {
        let name = folder.file_name().unwrap().to_str().unwrap().to_owned();
        (name, Design::read(&folder.join("design.toml")).unwrap())
    };
    folders.filter(|folder| folder.is_dir()).map(example).collect()
}

fn trial(name: String, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, move || {
        test();
        Ok(())
    })
}

/// A trial for each listed function of a module.
macro_rules! trials {
    ($($test:ident),+ $(,)?) => {
        pub(crate) fn trials() -> Vec<libtest_mimic::Trial> {
            let module = module_path!().rsplit("::").next().unwrap();
            vec![$(crate::trial(format!("{module}::{}", stringify!($test)), $test)),+]
        }
    };
}
use trials;

fn preset_trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    let firsts = Vec::from_iter(cores().iter().map(|kind| kind.presets().remove(0).name));
    for preset in presets() {
        let (design, same) = (preset.design(), preset.design());
        let verilator = trial(format!("preset::{}::verilator", preset.name), move || {
            let core = Core::new(&design).unwrap();
            assert_eq!(core.signature().warnings, [""; 0]);
            checks::lint(&core);
            checks::simulate(&core, &stimulus::frames(core.model(), 1), &[Simulator::Verilator]);
        });
        let core = Core::new(&same).unwrap();
        let work = core.resources().multipliers.len().max(4) * core.timing().interval;
        let ghdl = trial(format!("preset::{}::ghdl", preset.name), move || {
            let core = Core::new(&same).unwrap();
            let mut frames = stimulus::frames(core.model(), 2);
            frames.truncate((GHDL_BUDGET / work).max(2));
            checks::simulate(&core, &frames, &[Simulator::Ghdl]);
        });
        let is_first = firsts.contains(&preset.name);
        trials.push(verilator.with_ignored_flag(!is_thorough() && (!is_first || work > GHDL_LIMIT)));
        trials.push(ghdl.with_ignored_flag(work > GHDL_LIMIT || !is_thorough() && (!is_first || work > QUICK_LIMIT)));
    }
    trials
}

fn example_trials() -> Vec<Trial> {
    let mut trials = vec![trial("example::every_core_has_one".into(), || {
        for kind in cores() {
            assert!(examples().iter().any(|(_, design)| design.core().unwrap() == kind.name), "{}", kind.name);
        }
    })];
    type Check = fn(&Core);
    let checks: [(&str, Check); 5] = [
        ("four_state", |core| checks::simulate(core, &checks::few_frames(core, 3), &[Simulator::Icarus])),
        ("slang", clients::check_slang),
        ("crowded_library", pitfalls::check_crowded_library),
        ("structure", synthesis::check_structure),
        ("gate_level", synthesis::check_gate_level),
    ];
    for (name, design) in examples() {
        for (check_name, check) in checks {
            let design = design.clone();
            let is_slow = ["gate_level", "crowded_library"].contains(&check_name) && name != "vector-product";
            let trial = trial(format!("example::{name}::{check_name}"), move || check(&Core::new(&design).unwrap()));
            trials.push(trial.with_ignored_flag(is_slow && !is_thorough()));
        }
    }
    trials
}

fn main() {
    let groups = [
        preset_trials(),
        example_trials(),
        random::trials(),
        fft::trials(),
        loads::trials(),
        ls_estimator::trials(),
        pitfalls::trials(),
        prp::trials(),
        benches::trials(),
        synthesis::trials(),
        systems::trials(),
        clients::trials(),
    ];
    libtest_mimic::run(&Arguments::from_args(), groups.into_iter().flatten().collect()).exit();
}
