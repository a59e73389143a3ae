//! A radix-2² pipeline with single-path delay feedback:
//!
//! ```text
//! s_axis ─▶ input ─▶ stage1 ─▶ stage2 ─▶ product2 ─▶ stage3 ─▶ … ─▶ reorder ─▶ output ─▶ m_axis
//! ```
//!
//! Each value travels with its position in the frame, and each stage empties its own memory once it has a whole block.
//! So the input may pause anywhere, and no frame waits for the next. The first result depends on every sample, so
//! nothing of a frame that is cut short gets through the last stage, and the next frame overwrites what it leaves.

mod butterflies;
mod reorder;
mod twiddles;

use std::rc::Rc;

use ofdmgen_model::cores::cyclic_prefix::fft::{Fft, Operation};
use ofdmgen_model::{Model, Signal};
use ofdmgen_rtl::{Expr, Module, Net, Type};

use crate::Timing;
use crate::blocks::{Complex, Pacing, quantize, stream};
use crate::core::Hardware;

impl Hardware for Fft {
    const IS_ALWAYS_READY: bool = true;
    const IS_GAPLESS: bool = true;

    fn hardware(&self) -> (Module, Timing) {
        let (name, sign) = if self.inverse { ("Inverse FFT", "") } else { ("FFT", "-") };
        let gain = if self.halves { "1/N * " } else { "" };
        let purpose = format!(
            "{name} of N = {} points, a sample a clock:\n  X[k] = {gain}sum of x[n] * exp({sign}j 2 pi k n / N)",
            self.size
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let input = ports.input(&mut m, &["sample"], Pacing::Pipeline);
        let exchanged = |z: Complex| if self.inverse { Complex { re: z.im, im: z.re } } else { z };

        let exchange = " The inverse is the forward transform with the parts exchanged at both ends.";
        m.section(&format!("The stages.{}", if self.inverse { exchange } else { "" }));
        let value = Sample { data: exchanged(input.data[0]), overflow: None };
        let mut flow = Flow { valid: input.valid, position: input.index, value };
        for step in &self.steps {
            let module = match step.operation {
                Operation::Butterflies { span, turns } => butterflies::module(&m, flow, step, span, turns),
                Operation::Twiddles { block } => twiddles::module(&m, flow, self, step, block),
            };
            flow = flow.through(&mut m, step.signal.name, module);
        }
        // Each stage holds its last value back by half a block.
        let mut held = self.size - 1;
        if !self.bit_reversed {
            let module = reorder::module(&m, flow, self);
            flow = flow.through(&mut m, "reorder", module);
            held += reorder::lead(self);
        }

        m.section("The end of the frame");
        let last = m.wire("last", "", flow.position.equals(self.size - 1));
        let overflow = match flow.value.overflow {
            Some(event) => stream::any_in_frame(&mut m, "overflow", event, flow.valid, last),
            None => m.wire("no_overflow", "no input can overflow these formats", false),
        };
        let stages = ports.output_fields(&mut m, &exchanged(flow.value.data).parts(), flow.valid, last, &[overflow]);
        (m, Timing::exact(stages + held, self.size))
    }
}

/// A complex value and, from the first signal that can overflow, a flag that marks its frame.
#[derive(Clone, Copy)]
struct Sample {
    data: Complex,
    overflow: Option<Net>,
}

impl Sample {
    /// The memory word that holds it.
    fn word(self, m: &mut Module, name: &str) -> Net {
        let parts = self.data.parts().map(|part| (part.into(), part.ty().width()));
        m.wire(name, "", Expr::concat(parts.into_iter().chain(self.overflow.map(|flag| (flag.as_number(0), 1)))))
    }

    /// The bits of that word, for parts of the type `ty`.
    fn word_width(self, ty: Type) -> u32 {
        2 * ty.width() + u32::from(self.overflow.is_some())
    }

    /// A sample like this one from a word, in registers if `registered`.
    fn unpack(self, m: &mut Module, registered: bool, name: &str, word: Net, ty: Type) -> Self {
        let low = |part: &str| if part == "re" { 0 } else { ty.width() };
        let field = |part: &str| word.field(low(part), ty);
        let data = Complex::from_fn(|part| m.step(registered, &format!("{name}_{part}"), "", field(part)));
        let flag = |_| m.step(registered, &format!("{name}_flag"), "", word.bit(2 * ty.width()));
        Self { data, overflow: self.overflow.map(flag) }
    }

    /// The value that `signal` takes. Rounding and limiting get a pipeline stage each, where they have work to do.
    fn quantised(self, m: &mut Module, signal: &Signal) -> Self {
        let frac_bits = signal.format().frac_bits();
        let rounds = frac_bits < self.data.re.ty().range().frac_bits();
        if rounds || signal.can_overflow {
            m.section(&format!("The values in the format of {}", signal.name));
        }
        let mut exact = self;
        if signal.can_overflow {
            exact.data = self.data.map(|x, part| {
                let value = m.round(&format!("rounded_{part}"), x, frac_bits, signal.quantizer.rounding);
                m.step(rounds, &format!("rounded_{part}"), "", value)
            });
            let [re, im] = exact.data.parts().map(|part| part.overflows(signal.quantizer));
            let earlier = self.overflow.map_or(false.into(), Expr::from);
            exact.overflow = Some(m.stage("overflowed", "", earlier | re | im));
        }
        let data = exact.data.map(|x, part| {
            let value = quantize(m, &format!("y_{part}"), x, signal);
            m.step(rounds || signal.can_overflow, &format!("y_{part}"), signal.name, value)
        });
        Self { data, ..exact }
    }
}

/// What passes from one module to the next. A module's ports are `x_*` in and `y_*` out.
#[derive(Clone, Copy)]
struct Flow {
    valid: Net,
    position: Net,
    value: Sample,
}

const POSITION: &str = "of the value within its frame";
const OVERFLOW: &str = "a value of this frame has overflowed";

impl Flow {
    /// Input ports of the same types.
    fn inputs(self, m: &mut Module) -> Self {
        let valid = m.input_valid("x_valid", "");
        let position = m.input("x_position", self.position.ty(), POSITION);
        let data = Complex::inputs(m, "x", self.value.data, "");
        let overflow = self.value.overflow.map(|_| m.input("x_overflow", Type::bit(), OVERFLOW));
        Self { valid, position, value: Sample { data, overflow } }
    }

    /// Makes output ports at the stage of the data, which must be called `y`. Gives whether there is an overflow flag.
    fn outputs(self, m: &mut Module) -> bool {
        m.section("The flags keep in step with the values.");
        let stage = self.value.data.re.stage();
        let flags = [("y_valid", "", Some(self.valid)), ("y_position", POSITION, Some(self.position))];
        for (name, comment, net) in flags.into_iter().chain([("y_overflow", OVERFLOW, self.value.overflow)]) {
            let Some(net) = net else { continue };
            let registered = net.stage() < stage;
            let net = m.delay_to(net, stage - u32::from(registered));
            let port = m.step(registered, name, comment, net);
            m.output(port);
        }
        self.value.data.output(m);
        self.value.overflow.is_some()
    }

    /// Finishes and places a module, which comes with the flow that leaves it.
    fn through(self, m: &mut Module, label: &str, (mut module, result): (Module, Self)) -> Self {
        let flagged = result.outputs(&mut module);
        let Complex { re, im } = self.value.data;
        let ports = [("x_valid", self.valid), ("x_position", self.position), ("x_re", re), ("x_im", im)];
        let ports = ports.into_iter().chain(self.value.overflow.map(|flag| ("x_overflow", flag)));
        let y = m.instance(label, &Rc::new(module), ports);
        let value = Sample { data: Complex::of(&y, "y"), overflow: flagged.then(|| y["y_overflow"]) };
        Self { valid: y["y_valid"], position: y["y_position"], value }
    }
}
