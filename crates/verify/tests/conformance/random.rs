//! Seeded designs with random sizes, formats and modes.

use libtest_mimic::Trial;
use ofdmgen_cores::{Core, CoreKind, Folder, Vectors, cores};
use ofdmgen_model::{Design, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_stress::check::simulate_briefly;
use ofdmgen_stress::random::{design as random_design, with_random_formats};
use ofdmgen_verify::{Simulator, Workspace};

use crate::checks;

/// The resolved design file gives the same folder.
fn check_regeneration(core: &Core) {
    let files = |core: &Core| Folder::new(core, &Language::ALL, &Vectors::seeded(core, 1).unwrap()).files;
    let workspace = Workspace::of_core(core, &Vectors::of(core, &[]).unwrap()).unwrap();
    let again = Core::new(&Design::read(&workspace.path().join("design.toml")).unwrap()).unwrap();
    for (first, second) in files(core).iter().zip(files(&again)) {
        assert_eq!(*first, second);
    }
}

pub(crate) fn trials() -> Vec<Trial> {
    let usual = if crate::is_thorough() { 2 } else { 1 };
    let wanted = std::env::var("OFDMGEN_RANDOM_DESIGNS").ok().map(|count| count.parse().unwrap());
    let trial = |kind: CoreKind, seed: u64| {
        crate::trial(format!("random::{}::{seed:03}", kind.name), move || {
            let core = with_random_formats(random_design(kind, seed), seed);
            checks::lint(&core);
            // Verilator's compiling takes most of the time, so Icarus stands in for it on most designs.
            let simulators = [Simulator::Ghdl, Simulator::Icarus, Simulator::Verilator];
            let simulators = &simulators[..if seed % 4 == 2 { 3 } else { 2 }];
            simulate_briefly(&core, seed, simulators, checks::ROUNDS.min(core.bench_rounds()))
                .unwrap_or_else(|error| panic!("{error}\n{}", core.signature().resolved_file()));
            check_regeneration(&core);
        })
        .with_ignored_flag(crate::ON_PACKETS.contains(&kind.name) && !crate::is_thorough())
    };
    // Systems differ from each other far more than the designs of any one core.
    let count = |kind: &CoreKind| match kind.name {
        "system" => 4 * wanted.unwrap_or(usual),
        name if crate::ON_PACKETS.contains(&name) => wanted.unwrap_or(1),
        _ => wanted.unwrap_or(usual),
    };
    let graphs = cores().iter().filter(|kind| kind.name == "system").flat_map(|kind| {
        // Further graphs on one simulator alone, which is enough to try their buffers and gates.
        (count(kind)..if crate::is_thorough() { 5 } else { 2 } * count(kind)).map(move |seed| {
            crate::trial(format!("random::graph::{seed:03}"), move || {
                let core = Core::new(&random_design(*kind, seed)).unwrap();
                checks::simulate(&core, &stimulus::corners_first(core.model(), seed)[..15], &[Simulator::Icarus]);
            })
        })
    });
    // Seeds 1 and 2 bring the options and Verilator.
    let first = u64::from(crate::is_thorough());
    cores()
        .iter()
        .flat_map(|kind| (first..first + count(kind)).map(move |seed| trial(*kind, seed)))
        .chain(graphs)
        .collect()
}
