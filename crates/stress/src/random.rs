//! Seeded designs with random sizes, options, formats and modes.

use ofdmgen_cores::{Core, CoreKind};
use ofdmgen_fixed::{Format, Overflow, Rounding};
use ofdmgen_model::{Design, SignalKind};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

/// The keys at the top of a design. They come round in periods that share no factor, so every mix occurs.
fn options(seed: u64, takes_tags: bool, rng: &mut Rng) -> String {
    let mut text = String::new();
    if seed % 4 == 1 && takes_tags {
        text += &format!("tag_bits = {}\n", [2, 5, 32][rng.random_range(0..3)]);
    }
    if seed % 5 < 2 {
        text += "overflow_flag = true\n";
    }
    if seed % 7 % 3 == 1 {
        text += "back_pressure = false\n";
    }
    if seed % 11 == 3 {
        text += "ram_style = \"distributed\"\nrom_style = \"block\"\n";
    }
    text
}

/// A small design of this kind, with default formats.
pub fn design(kind: CoreKind, seed: u64) -> Design {
    let mut rng = Rng::seed_from_u64(!seed);
    let usual = kind.presets()[0].design().model().expect("a preset works");
    let options = options(seed, usual.signature().takes_tags, &mut rng);
    let draw = |_| {
        let text = options.clone() + &kind.random_design(&mut |limit| rng.random_range(0..limit));
        Design::parse("random", &text).expect("a random design is TOML")
    };
    (0..100).map(draw).find(|design| design.model().is_ok()).expect("most random designs work")
}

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
pub fn with_random_formats(mut design: Design, seed: u64) -> Core {
    let mut rng = Rng::seed_from_u64(seed);
    let mut model = design.model().unwrap_or_else(|error| panic!("{error}"));
    for name in model.signature().signals.iter().map(|signal| signal.name).collect::<Vec<_>>() {
        let Some(signal) = model.signature().signal(name).filter(|_| rng.random_ratio(5, 6)) else { continue };
        let format = vary(signal.format(), signal.kind, seed % 3 == 2, &mut rng);
        let (rounding, overflow) = (Rounding::ALL[rng.random_range(0..8)], Overflow::ALL[rng.random_range(0..3)]);
        let setting =
            format!(r#"formats.{name}={{ format = "{format}", rounding = "{rounding}", overflow = "{overflow}" }}"#);
        let changed = design.clone().with(&setting).expect("the setting is TOML");
        // A format that the core refuses, such as a table of 64 bits, leaves the default.
        if let Ok(built) = changed.model() {
            design = changed;
            model = built;
        }
    }
    Core::new(&design).unwrap_or_else(|error| panic!("{error}"))
}
