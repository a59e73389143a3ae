//! ```text
//! s_axis ─▶ input ──────────▶ a product for each antenna ─▶ adder tree ─▶ round ─▶ output ─▶ m_axis
//! s_axis_weights ─▶ store ────────┘
//! ```

use std::rc::Rc;

use ofdmgen_model::cores::array::ArrayCombiner;
use ofdmgen_model::{Model, Signal};
use ofdmgen_rtl::Module;

use super::{Operands, by_antenna, real_products};
use crate::Timing;
use crate::blocks::{Beats, Complex, Pacing, quantize, stream};
use crate::core::{Hardware, Manner};

impl Hardware for ArrayCombiner {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let purpose = "Array combiner: the sum over the antennas of conj(weight) * sample.";
        let (mut m, ports) = stream::top(purpose, self.signature());
        m.set_stalls(true);
        let input = ports.input(&mut m, &by_antenna("sample", self.antennas), Pacing::Pipeline);
        let names = by_antenna("weight", self.antennas);
        let weights = ports.load(&mut m, (0, &names), &input).data;

        let combined = combine(&mut m, [&input.data, &weights], &self.combined, Operands::Shared);
        let latency = ports.output(&mut m, &Beats { data: vec![combined], valid: input.valid, last: input.restart });
        (m, Timing::exact(latency, self.signature().input.beats))
    }
}

/// Σ conj(weight) · sample, as the value of `combined`.
pub(super) fn combine(
    m: &mut Module,
    [samples, weights]: [&[Complex]; 2],
    combined: &Signal,
    operands: Operands,
) -> Complex {
    m.section("The terms");
    let module = Rc::new(product(m, samples[0], weights[0], operands));
    let term = |((name, sample), weight): ((&String, &Complex), &Complex)| {
        Complex::of(&m.instance(name, &module, [sample.ports("sample"), weight.ports("weight")].concat()), "term")
    };
    let terms: Vec<Complex> = by_antenna("product", samples.len()).iter().zip(samples).zip(weights).map(term).collect();

    m.section("Their sum");
    let quantizer = combined.quantizer;
    Complex::sum(m, "terms", &terms).map(|sum, part| {
        let rounded = m.round(&format!("rounded_{part}"), sum, quantizer.format.frac_bits(), quantizer.rounding);
        let rounded = m.stage(&format!("rounded_{part}"), "", rounded);
        let value = quantize(m, &format!("combined_{part}"), rounded, combined);
        m.stage(&format!("combined_{part}"), "", value)
    })
}

fn product(parent: &Module, sample: Complex, weight: Complex, operands: Operands) -> Module {
    let mut m = parent.child("product", "The exact sample * conj(weight), which are a + jb and c + jd.");
    let (sample, weight) =
        (Complex::inputs(&mut m, "sample", sample, ""), Complex::inputs(&mut m, "weight", weight, ""));
    let [ac, bd, bc, ad] = real_products(&mut m, sample, weight, operands);
    Complex { re: m.stage("term_re", "", ac + bd), im: m.stage("term_im", "", bc - ad) }.output(&mut m);
    m
}
