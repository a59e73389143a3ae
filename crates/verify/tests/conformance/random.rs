//! Seeded designs with random sizes, formats and modes.

use libtest_mimic::Trial;
use ofdmgen_cores::{Core, CoreKind, Folder, Vectors, cores};
use ofdmgen_fixed::{Format, Overflow, Rounding};
use ofdmgen_model::{Design, SignalKind, stimulus};
use ofdmgen_rtl::Language;
use ofdmgen_verify::{Simulator, Workspace};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::checks;

/// A format near `natural`, so that the output still depends on the input. A wild one may be anything.
fn vary(natural: Format, kind: SignalKind, wild: bool, rng: &mut Rng) -> String {
    let sign = if rng.random_ratio(1, if wild { 4 } else { 16 }) { 'u' } else { 's' };
    let (int_bits, width) = if wild && rng.random_ratio(1, 3) {
        (natural.int_bits() + rng.random_range(-12..12), [1, 2, 31, 33, 48, 64][rng.random_range(0..6)])
    } else if kind == SignalKind::Computed {
        (natural.int_bits() + rng.random_range(-2..=1), natural.width() as i32 + rng.random_range(-5..=2))
    } else {
        (natural.int_bits() + rng.random_range(0..=1), rng.random_range(3..=if wild { 40 } else { 12 }))
    };
    format!("{sign}{int_bits}.{}", width.clamp(1, 64) - int_bits)
}

/// Gives the signals random formats and modes in turn, each near the default that the earlier ones leave it.
pub(crate) fn with_random_formats(mut design: Design, seed: u64) -> Core {
    let mut rng = Rng::seed_from_u64(seed);
    let mut core = Core::new(&design).unwrap_or_else(|error| panic!("{error}"));
    for name in core.signature().signals.iter().map(|signal| signal.name).collect::<Vec<_>>() {
        let Some(signal) = core.signature().signal(name).filter(|_| rng.random_ratio(5, 6)) else { continue };
        let format = vary(signal.format(), signal.kind, seed % 3 == 2, &mut rng);
        let (rounding, overflow) = (Rounding::ALL[rng.random_range(0..8)], Overflow::ALL[rng.random_range(0..3)]);
        let setting =
            format!(r#"formats.{name}={{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#);
        let changed = design.clone().with(&setting).unwrap();
        // A format that the core refuses, such as a table of 64 bits, leaves the default.
        if let Ok(built) = Core::new(&changed) {
            (design, core) = (changed, built);
        }
    }
    core
}

fn random_design(kind: CoreKind, seed: u64) -> Design {
    let mut rng = Rng::seed_from_u64(!seed);
    let tags =
        if seed % 4 == 1 { format!("tag_bits = {}\n", [2, 5, 32][rng.random_range(0..3)]) } else { String::new() };
    let draw =
        |_| Design::parse("random", &(tags.clone() + &kind.random_design(&mut |n| rng.random_range(0..n)))).unwrap();
    (0..20).map(draw).find(|design| design.model().is_ok()).expect("a design that works")
}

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
    let usual = if crate::is_thorough() { 8 } else { 1 };
    let count = std::env::var("OFDMGEN_RANDOM_DESIGNS").map_or(usual, |count| count.parse().unwrap());
    let trial = |kind: CoreKind, seed: u64| {
        crate::trial(format!("random::{}::{seed:03}", kind.name), move || {
            let core = with_random_formats(random_design(kind, seed), seed);
            checks::lint(&core);
            // Verilator's compiling takes most of the time, so Icarus stands in for it on most designs.
            let simulators = [Simulator::Ghdl, Simulator::Icarus, Simulator::Verilator];
            checks::simulate(&core, &checks::few_frames(&core, seed), &simulators[..if seed % 8 == 2 { 3 } else { 2 }]);
            check_regeneration(&core);
        })
    };
    // Systems differ from each other far more than the designs of any one core.
    let count = |kind: &CoreKind| if kind.name == "system" { 4 * count } else { count };
    let graphs = cores().iter().filter(|kind| kind.name == "system").flat_map(|kind| {
        // Further graphs on one simulator alone, which is enough to try their buffers and gates.
        (count(kind)..5 * count(kind)).map(move |seed| {
            crate::trial(format!("random::graph::{seed:03}"), move || {
                let core = Core::new(&random_design(*kind, seed)).unwrap();
                checks::simulate(&core, &stimulus::frames(core.model(), seed)[..15], &[Simulator::Icarus]);
            })
        })
    });
    cores().iter().flat_map(|kind| (0..count(kind)).map(move |seed| trial(*kind, seed))).chain(graphs).collect()
}
