//! The presets beside Tables 4 and 5 of Tiiro, Ylioinas, Myllylä and Juntti.

use ofdmgen_cores::{Core, preset};

/// For the first and the second architecture: memory in bits, and latency in cycles at 75 MHz; then the first's DSPs.
/// Table 4 counts 8-bit samples for 2×2 ETU, where Table 3 gives 7, so its totals there are 1200 bits higher.
const PAPER: [(&str, [u64; 2], [usize; 2], usize); 4] = [
    ("2x2-epa", [75_600, 50_400], [2457, 2465], 14),
    ("4x4-epa", [153_600, 74_400], [2561, 2569], 32),
    ("2x2-etu", [306_000, 147_000], [4868, 4899], 26),
    ("4x4-etu", [648_000, 199_800], [4931, 4960], 32),
];

fn core(configuration: &str, suffix: &str) -> Core {
    Core::new(&preset(&format!("ls-{configuration}{suffix}")).unwrap()).unwrap()
}

#[test]
fn the_papers_architectures_have_its_memory_and_at_most_its_latency() {
    for (configuration, memory, latency, _) in PAPER {
        for (index, core) in ["", "-factored"].map(|suffix| core(configuration, suffix)).iter().enumerate() {
            assert_eq!(core.resources().single_buffer_bits(), memory[index], "{configuration}");
            assert!(core.timing().latency <= latency[index], "{configuration}: {:?}", core.timing());
            // The next symbol loads while this one is computed.
            assert!(core.timing().interval < core.timing().latency);
        }
    }
}

/// Three reach a quarter of the paper's DSPs × cycles. `docs/synthesis.md` says why 4×4 ETU does not.
#[test]
fn the_folded_presets_take_a_fraction_of_that() {
    for ((configuration, memory, latency, dsps), share) in PAPER.into_iter().zip([0.25, 0.25, 0.25, 0.46]) {
        let core = core(configuration, "-folded");
        let (resources, cycles) = (core.resources(), core.timing().latency);
        assert!(resources.single_buffer_bits() * 100 <= 35 * memory[1], "{configuration}: {resources:?}");
        assert!(cycles <= latency[0], "{configuration}: {cycles}");
        assert!((resources.multipliers.len() * cycles) as f64 <= share * (dsps * latency[0]) as f64, "{configuration}");
    }
}
