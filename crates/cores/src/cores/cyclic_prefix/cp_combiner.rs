//! ```text
//! s_axis ─▶ input ─┬──────────────────────▶ + ─▶ halve ─▶ output ─▶ m_axis
//!                  └─▶ prefix RAM ─▶ choose ┘
//! s_axis_order ─▶ store ─▶ slot ≥ L ───┘
//! ```
//!
//! A sample with no clean twin is added to itself, so every sample takes the same path.

use ofdmgen_model::Model;
use ofdmgen_model::cores::cyclic_prefix::cp_combiner::CpCombiner;
use ofdmgen_rtl::{Module, Type, when};

use crate::Timing;
use crate::blocks::{Complex, Pacing, indexed, registered, stream};
use crate::core::{Hardware, Manner};

impl Hardware for CpCombiner {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let (size, prefix) = (self.size, self.prefix);
        let pattern = self.signature().input.pattern();
        let most = if pattern.len() > 1 { "at most " } else { "" };
        let purpose = format!(
            "Cyclic-prefix combiner: removes a prefix of {most}{prefix} samples, and averages those from sample L on with \
             their twins at the end of the symbol."
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let named = |stem: &str, antenna| indexed(stem, &[("rx", antenna, self.rx)]);
        let names: Vec<_> = (0..self.rx).map(|antenna| named("sample", antenna)).collect();
        let input = ports.input(&mut m, &names, Pacing::Pipeline);
        let orders = ports.load::<&str>(&mut m, (0, &[]), &input).reals;

        m.section("The prefix waits for its twins.");
        let index = input.index;
        let in_prefix = m.stage("in_prefix", "", index.below(prefix));
        let in_tail = m.stage("in_tail", "the sample has a twin in the prefix", !index.below(size));
        let slot = when(index.below(prefix), index).when(index.below(size), 0).otherwise(index - size);
        let slot =
            m.stage("slot", "the place in the prefix of the sample, or of its twin", slot.typed(Type::index(prefix)));
        // A shorter prefix fills the last slots, so its sample L lies further on.
        let skipped = input.start.map(|start| m.stage("skipped", "the slots before this symbol's prefix", start));
        let word = m.wire("write_data", "", Complex::pack(&input.data));
        let ram = m.ram("prefix_samples", "Each word is a beat.", word.ty().width(), prefix);
        m.write(ram, input.valid & in_prefix, slot, word);
        let stored = m.read("read_data", ram, slot);

        let mut fields = Vec::new();
        for (antenna, (sample, order)) in input.data.iter().zip(orders).enumerate() {
            m.section(&if self.rx > 1 { format!("The mean, for antenna {antenna}") } else { "The mean".to_owned() });
            let order = skipped.map_or(order, |skipped| {
                // The skipped slots hold an earlier symbol's samples, which a negative L must not reach.
                let first_clean = when(order.below(0), skipped).otherwise(order + skipped);
                m.wire(&named("first_clean", antenna), "", first_clean)
            });
            let clean = m.stage(&named("clean", antenna), "the twin counts", in_tail & !slot.below(order));
            let early = Complex::unpack(&mut m, &named("early", antenna), stored, antenna, sample.re.ty());
            let combined = sample.zip(early, |own, early, part| {
                let name = |stem: &str| format!("{}_{part}", named(stem, antenna));
                let twin = m.stage(&name("twin"), "", when(clean, early).otherwise(own));
                let sum = m.wire(&name("sum"), "", own + twin);
                registered(&mut m, &name("combined"), sum.scaled(-1), &self.combined)
            });
            fields.extend(combined.parts());
        }
        let valid = m.wire("in_symbol", "a sample after the prefix", input.valid & !in_prefix);
        let latency = ports.output_fields(&mut m, &fields, valid, input.restart, &[]);
        (m, Timing::exact(latency, pattern.iter().sum::<usize>().div_ceil(pattern.len())))
    }
}
