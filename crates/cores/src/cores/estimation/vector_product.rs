//! ```text
//! s_axis ─▶ input ─▶ product ─▶ accumulator ─▶ scaler ─▶ output ─▶ m_axis
//! ```
//!
//! The port brings one pair a beat, so one complex multiplier keeps up whatever `unroll` is. An unrolled unit's values
//! come from adding the terms of a step in turn, before the accumulator sees them.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::estimation::vector_product::VectorProduct;
use ofdmgen_rtl::{Module, Type, when};

use crate::Timing;
use crate::blocks::{Complex, Pacing, Scaler, Step, accumulate, multiplier, round_term, stream};
use crate::core::{Hardware, Manner};

impl Hardware for VectorProduct {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let signature = self.signature();
        let length = signature.input.beats;
        let purpose = format!("Vector product: the mean of conj(coefficient) * sample over {length} beats.");
        let (mut m, ports) = stream::top(&purpose, signature);
        m.set_stalls(true);

        let input = ports.input(&mut m, &["coefficient", "sample"], Pacing::Pipeline);
        m.section("conj(coefficient) * sample");
        let product = Rc::new(multiplier(m.child("product", ""), &self.product));
        let term = Complex::multiply(&mut m, "term", &product, input.data[0], input.data[1]);

        let accumulator = accumulator(&m, self, term, length);
        m.section("The sum over the frame");
        let flags = Step { valid: input.valid, first: input.first, last: input.last };
        let connections = term.ports("term").into_iter().chain(flags.ports());
        let sum = m.instance("accumulator", &Rc::new(accumulator), connections);

        let scaler = Scaler::new(&self.mean, 1, 1, length);
        let result = scaler.place(&mut m, &[Complex::of(&sum, "sum")], sum["done"], None);
        let latency = ports.output(&mut m, &result) + scaler.cycles_after_first_beat(1);
        (m, Timing::exact(latency, length))
    }
}

fn accumulator(parent: &Module, model: &VectorProduct, like: Complex, length: usize) -> Module {
    let (signal, unroll) = (&model.mean.accumulator, model.unroll.min(length));
    let mut m = parent.child("accumulator", "Adds up the terms of a frame.");
    let term = Complex::inputs(&mut m, "term", like, "");
    let Step { valid, first, last } = Step::inputs(&mut m);
    let term = term.map(|part, name| round_term(&mut m, &format!("rounded_{name}"), part, signal));

    let (addend, step) = if unroll == 1 {
        (term, Step { valid, first, last })
    } else {
        m.section(&format!("A step adds {unroll} terms exactly."));
        let stage = term.re.stage().max(term.im.stage());
        let [valid, first, last] = [valid, first, last].map(|flag| m.delay_to(flag, stage).untimed());
        let count = m.declare("count", Type::index(unroll), "terms in the step so far");
        let opens = m.wire("opens", "this term starts a step", first | count.equals(0));
        let closes = m.wire("closes", "this term ends a step", !opens & count.equals(unroll - 1));
        m.update(count, when(valid & closes, 0).when(valid & opens, 1).when(valid, count + 1));
        let partial = term.map(|part, name| {
            let part = m.delay_to(part, stage).untimed();
            let ty = Type::holding(part.ty().range().summed(unroll));
            let partial = m.declare(&format!("partial_{name}"), ty, "");
            m.update(partial, when(valid & opens, part).when(valid, partial + part));
            partial.at(stage + 1)
        });
        let opening = m.declare("first_step", Type::bit(), "");
        m.update(opening, when(valid & opens, first));
        let valid = m.stage("step_valid", "", valid.at(stage) & (closes | last));
        (partial, Step { valid, first: opening.at(stage + 1), last: last.at(stage) })
    };
    accumulate(&mut m, addend, step, signal);
    m
}
