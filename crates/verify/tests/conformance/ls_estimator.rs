//! The estimator's hardware, where presets and random designs do not reach.

use std::f64::consts::PI;

use ofdmgen_cores::{Core, preset};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_verify::Simulator::{Ghdl, Icarus, Verilator};

use ofdmgen_stress::random::with_random_formats;

use crate::checks;

crate::trials!(
    each_architecture_passes_on_icarus,
    folded_takes_every_remainder_of_the_size,
    folded_takes_pilots_on_the_axes_and_of_any_phase,
    degenerate_sizes_give_legal_hdl,
    the_largest_sizes_work,
);

fn check(core: &Core) {
    checks::lint(core);
    checks::simulate(core, &stimulus::corners_first(core.model(), 1), &[Ghdl, Icarus]);
}

fn each_architecture_passes_on_icarus() {
    for name in ["ls-2x2-epa", "ls-2x2-epa-factored", "ls-2x2-epa-folded"] {
        let core = Core::new(&preset(name).unwrap()).unwrap();
        checks::simulate(&core, &stimulus::corners_first(core.model(), 1)[..3], &[Icarus]);
    }
}

fn folded_takes_every_remainder_of_the_size() {
    for size in [2, 4, 6, 8, 12, 15, 16, 18] {
        let params = format!(
            "architecture = \"folded\"\ntx = 2\nsubcarriers = {size}\ntaps = \"{}..0\"\nunroll = 3",
            1 - size / 2
        );
        check(&checks::core("ls-estimator", &params, "sample = \"s1.5\"\ntwiddle = \"s2.6\""));
    }
}

fn folded_takes_pilots_on_the_axes_and_of_any_phase() {
    let folder = tempfile::tempdir().unwrap();
    type Phase = fn(f64) -> f64;
    let phases: [(Phase, usize); 2] = [(|k| PI / 2.0 * (k * k * k % 7.0), 4), (|k| PI * k * k / 12.0, 10)];
    for (seed, (phase, multipliers)) in phases.into_iter().enumerate() {
        let rows = (0..12).map(f64::from).map(|k| {
            let [first, second] = [phase(k), phase(k) + PI * k / 2.0];
            format!("{},{},{},{}\n", first.cos(), first.sin(), second.cos(), second.sin())
        });
        std::fs::write(folder.path().join("pilots.csv"), rows.collect::<String>()).unwrap();
        let text = "version = 1\ncore = \"ls-estimator\"\n[params]\narchitecture = \"folded\"\ntx = 2\nrx = 2\n\
                    subcarriers = 12\ntaps = \"-1..1\"\npilots = \"pilots.csv\"";
        std::fs::write(folder.path().join("design.toml"), text).unwrap();
        let core = with_random_formats(Design::read(&folder.path().join("design.toml")).unwrap(), seed as u64);
        assert_eq!(core.resources().multipliers.len(), multipliers);
        check(&core);
    }
}

/// One antenna, and tables of one entry.
fn degenerate_sizes_give_legal_hdl() {
    for architecture in ["matrix", "factored", "folded"] {
        let params = format!("architecture = \"{architecture}\"\nsubcarriers = 1\ntaps = 0\npipeline = 0");
        check(&checks::core("ls-estimator", &params, ""));
    }
}

fn the_largest_sizes_work() {
    let core = checks::core(
        "ls-estimator",
        "architecture = \"folded\"\ntx = 8\nrx = 8\nsubcarriers = 4096\ntaps = \"-1, 7\"",
        "",
    );
    checks::simulate(&core, &stimulus::corners_first(core.model(), 1), &[Verilator]);
}
