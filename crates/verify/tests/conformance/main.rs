//! The checks that every core must pass. They find the cores in the registry and their examples in `generated/`, so a
//! new core needs no code here. A missing tool fails a test.
//!
//! By default the slower trials are ignored, and each core gets one random design. `OFDMGEN_THOROUGH=1`, as in CI, runs
//! them with two designs a core, and `OFDMGEN_RANDOM_DESIGNS=500` tries more. Trials under `long::` take minutes each,
//! and run only when asked for.

mod array;
mod benches;
mod checks;
mod clients;
mod datapath;
mod fft;
mod formal;
mod loads;
mod ls_estimator;
mod options;
mod pitfalls;
mod prp;
mod random;
mod synthesis;
mod systems;
mod wifi;

use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Trial};
use ofdmgen_cores::{Core, cores, presets};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_verify::Simulator;

/// Multiplications that GHDL, which is slow at them, is given for one preset. It always gets three frames.
const GHDL_BUDGET: usize = 50_000;
/// The Verilator trials of these are long ones. Each has a smaller preset of its architecture.
const HUGE: [&str; 7] = [
    "prp-receiver-64qam-mmse",
    "mimo-receiver-4x4",
    "ls-2x2-etu",
    "ls-2x2-etu-factored",
    "ls-4x4-etu",
    "ls-4x4-etu-factored",
    "ls-4x4-etu-folded",
];
/// So is the GHDL trial of a preset with more multiplications than this in one period of its frames.
const GHDL_LIMIT: usize = 2_000;
/// The vectors of these are whole packets or windows. Their slowest trials are long ones too, and the quick run has few of the others.
const ON_PACKETS: [&str; 3] = ["prp-receiver", "wifi-sync", "wifi-demodulator"];

/// The trials that are left to the thorough run, beside most of those on presets.
const SLOW: [&str; 22] = [
    "benches::seeded_faults_are_caught",
    "benches::the_faults_that_the_first_release_missed_are_caught",
    "clients::the_data_sheet_commands_pass_and_fail",
    "clients::the_fusesoc_targets_pass",
    "fft::each_form_equals_the_model",
    "fft::every_size_equals_the_model",
    "fft::long_and_wide_forms_equal_the_model",
    "fft::seeded_mixes_equal_the_model",
    "formal::each_rule_fails_for_its_fault",
    "ls_estimator::each_architecture_passes_on_icarus",
    "ls_estimator::folded_takes_every_remainder_of_the_size",
    "ls_estimator::the_largest_sizes_work",
    "options::every_core_that_computes_can_flag_overflows",
    "options::memory_styles_reach_synthesis",
    "pitfalls::beats_wider_than_one_call_of_fscanf",
    "prp::a_whole_iteration_on_the_hdl_gives_the_bits_of_the_models",
    "synthesis::a_multiplication_takes_one_dsp_block",
    "synthesis::tables_and_buffers_map_to_ram",
    "systems::a_channel_for_each_symbol_costs_no_throughput",
    "systems::symbols_with_a_pattern_of_prefixes_carry_their_tags",
    "wifi::an_overrun_costs_only_its_packet",
    "wifi::packets_a_sifs_apart_have_their_verdicts_in_time",
];
/// Verilator takes seconds to compile anything, so the quick run gives it only these presets.
const QUICK_PRESETS: [&str; 4] = ["ls-2x2-epa", "fft-64", "front-end-64", "mimo-detector-2x2"];

fn is_thorough() -> bool {
    std::env::var_os("OFDMGEN_THOROUGH").is_some_and(|value| value != "0")
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The small designs of `generated/`, and one whose HDL is too large to keep there.
fn examples() -> Vec<(String, Design)> {
    let folders = std::fs::read_dir(root().join("generated")).unwrap().map(|entry| entry.unwrap().path());
    let example = |folder: PathBuf| {
        let name = folder.file_name().unwrap().to_str().unwrap().to_owned();
        (name, Design::read(&folder.join("design.toml")).unwrap())
    };
    let receiver = Design::parse("prp-receiver", prp::SMALL_RECEIVER).unwrap();
    folders.filter(|folder| folder.is_dir()).map(example).chain([("prp-receiver".to_owned(), receiver)]).collect()
}

fn trial(name: String, test: impl FnOnce() + Send + 'static) -> Trial {
    let is_left_out = SLOW.contains(&name.as_str()) && !is_thorough();
    let run = move || {
        test();
        Ok(())
    };
    Trial::test(name, run).with_ignored_flag(is_left_out)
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
        let name = |is_long: bool, tool: &str| {
            format!("{}preset::{}::{tool}", if is_long { "long::" } else { "" }, preset.name)
        };
        let is_huge = HUGE.contains(&preset.name.as_str());
        let verilator = trial(name(is_huge, "verilator"), move || {
            let core = Core::new(&design).unwrap();
            assert_eq!(core.signature().warnings, [""; 0]);
            checks::lint(&core);
            checks::simulate(&core, &stimulus::corners_first(core.model(), 1), &[Simulator::Verilator]);
        });
        let core = Core::new(&same).unwrap();
        let work = core.resources().multipliers.len().max(4) * core.timing().interval * core.signature().period();
        let is_long = work > GHDL_LIMIT || ON_PACKETS.contains(&core.signature().core);
        let ghdl = trial(name(is_long, "ghdl"), move || {
            let core = Core::new(&same).unwrap();
            let mut frames = stimulus::corners_first(core.model(), 2);
            // The corners come first, and a realistic frame last.
            let realistic = frames.pop();
            frames.truncate((GHDL_BUDGET / work).max(2));
            frames.extend(realistic);
            // The random runs of a preset beyond the budget are left to Verilator.
            let rounds = if work > GHDL_BUDGET { 0 } else { 2 };
            ofdmgen_stress::check::simulate(&core, &frames, &[Simulator::Ghdl], Some(rounds)).unwrap();
        });
        let is_first = firsts.contains(&preset.name);
        trials.push(
            verilator.with_ignored_flag(is_huge || !is_thorough() && !QUICK_PRESETS.contains(&preset.name.as_str())),
        );
        trials.push(ghdl.with_ignored_flag(is_long || !is_thorough() && !is_first));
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
    let checks: [(&str, Check); 7] = [
        ("four_state", |core| checks::simulate(core, &checks::few_frames(core, 3), &[Simulator::Icarus])),
        ("read_during_write", options::check_read_during_write),
        ("slang", clients::check_slang),
        ("crowded_library", pitfalls::check_crowded_library),
        ("structure", synthesis::check_structure),
        ("assertions", formal::check_assertions),
        ("gate_level", synthesis::check_gate_level),
    ];
    for (name, design) in examples() {
        for (check_name, check) in checks {
            let design = design.clone();
            let is_slow =
                ["gate_level", "crowded_library", "assertions"].contains(&check_name) && name != "vector-product";
            let is_long = is_slow && ON_PACKETS.contains(&name.as_str());
            let name = format!("{}example::{name}::{check_name}", if is_long { "long::" } else { "" });
            let trial = trial(name, move || check(&Core::new(&design).unwrap()));
            trials.push(trial.with_ignored_flag(is_long || is_slow && !is_thorough()));
        }
    }
    trials
}

fn main() {
    let groups = [
        preset_trials(),
        example_trials(),
        random::trials(),
        array::trials(),
        array::long_trials(),
        datapath::trials(),
        fft::trials(),
        formal::trials(),
        options::trials(),
        loads::trials(),
        ls_estimator::trials(),
        pitfalls::trials(),
        prp::trials(),
        benches::trials(),
        synthesis::trials(),
        systems::trials(),
        clients::trials(),
        wifi::trials(),
    ];
    libtest_mimic::run(&Arguments::from_args(), groups.into_iter().flatten().collect()).exit();
}
