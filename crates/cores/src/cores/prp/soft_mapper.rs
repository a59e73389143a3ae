//! ```text
//! for each axis:  last LLR ─▶ tanh table ─▶ + 2 ─▶ × ─▶ + 4 ─▶ × ─▶ symbol
//!               the one before ─▶ tanh table ──────┘           │
//!                    first LLR ─▶ scaled tanh table ───────────┘
//! ```

use std::rc::Rc;

use ofdmgen_model::cores::prp::soft_mapper::SoftMapper;
use ofdmgen_model::{Model, Table};
use ofdmgen_rtl::{Expr, Module, Net};

use crate::Timing;
use crate::blocks::{Beats, Complex, Pacing, registered, stream};
use crate::core::{Hardware, Manner};

impl Hardware for SoftMapper {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let purpose = "Soft mapper: the expected symbol of a Gray-labelled QAM, from the LLR of each of its bits.";
        let (mut m, ports) = stream::top(purpose, self.signature());
        m.set_stalls(true);
        let input = ports.input::<&str>(&mut m, &[], Pacing::Pipeline);

        m.section("The two axes");
        let module = Rc::new(axis(&m, self, input.reals[0]));
        let mut llrs = input.reals.chunks(self.axis_bits);
        let symbol = Complex::from_fn(|part| {
            let own = llrs.next().into_iter().flatten().enumerate().map(|(bit, llr)| (format!("llr{bit}"), *llr));
            m.instance(&format!("axis_{part}"), &module, own)["symbol"]
        });
        let latency = ports.output(&mut m, &Beats { data: vec![symbol], valid: input.valid, last: input.restart });
        (m, Timing::exact(latency, self.signature().input.beats))
    }
}

fn axis(parent: &Module, model: &SoftMapper, like: Net) -> Module {
    let mut m = parent.child("axis", "The expected amplitude on one axis. Its first bit is the sign.");
    let llrs: Vec<Net> = (0..model.axis_bits).map(|bit| m.input(&format!("llr{bit}"), like.ty(), "")).collect();
    let mut magnitude = None;
    for ((signal, inner), table) in model.magnitudes.iter().zip(1..).zip(model.soft_bits.iter().cycle()) {
        let bit = model.axis_bits - inner;
        m.section(&format!("Bit {bit}"));
        let term = times_entry(&mut m, &format!("soft_bit{bit}"), table, llrs[bit], magnitude);
        magnitude = Some(registered(&mut m, signal.name, Expr::from(1 << inner) + term, signal));
    }
    m.section("The sign");
    let product = times_entry(&mut m, "soft_sign", &model.soft_signs, llrs[0], magnitude);
    let symbol = registered(&mut m, "symbol", product, &model.symbol);
    m.output(symbol);
    m
}

/// The table's entry for an LLR, times `magnitude` if there is one.
fn times_entry(m: &mut Module, name: &str, table: &Table, llr: Net, magnitude: Option<Net>) -> Net {
    let signal = table.signal();
    let comment = format!("{} for each bit pattern of the LLR, in {}.", signal.name, signal.format());
    let rom = m.rom(&format!("{name}_table"), &comment, signal.format().width(), table.raw().iter().map(|raw| [*raw]));
    // An LLR is narrower than its entry, so it is the one to wait.
    let llr = m.delay_to(llr, magnitude.map_or(0, |magnitude| magnitude.stage() - 2));
    let word = m.read(&format!("{name}_word"), rom, llr.bits(0, llr.ty().width(), false));
    let entry = m.stage(name, "", word.field(0, signal.format())).within(signal.range);
    magnitude.map_or(entry, |magnitude| m.stage(&format!("{name}_product"), "", entry * magnitude))
}
