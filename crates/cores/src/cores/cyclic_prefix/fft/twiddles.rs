//! Multiplies each value a + jb by the twiddle c + jd of its position.
//!
//! Twiddles are constants, so their sums are stored too. That leaves three multipliers with one adder each, which is
//! the shape of a DSP block, where the general complex multiplier has five adders. The result is exact.

use ofdmgen_fixed::Range;
use ofdmgen_model::cores::cyclic_prefix::fft::{Fft, Operation, Step};
use ofdmgen_rtl::{Module, Type, Value};

use super::{Flow, Sample};
use crate::blocks::Complex;

pub(super) fn module(parent: &Module, like: Flow, model: &Fft, step: &Step, block: usize) -> (Module, Flow) {
    let purpose = format!(
        "Multiplies a + jb by the twiddle c + jd = exp(-j 2 pi n q / {block}), where n is the offset within a quarter \
         of a block, and q is 0, 2, 1 and 3 for the quarters:\n  re = c(a + b) + b(-c - d)\n  im = c(a + b) + a(d - c)"
    );
    let mut m = parent.child(step.signal.name, &purpose);
    let x = like.inputs(&mut m);

    m.section("The twiddle");
    let (format, raw) = (model.twiddles.signal().format(), model.twiddles.raw());
    let mut table = |name: &str, meaning: &str, entry: fn(i64, i64) -> i64| {
        let indices = (0..block).map(|place| Operation::twiddle_index(model.size, block, place));
        let entries: Vec<i64> = indices.map(|n| entry(raw[2 * n], raw[2 * n + 1])).collect();
        let (min, max) = entries.iter().fold((0, 0), |(min, max), entry| (min.min(*entry), max.max(*entry)));
        let ty = Type::holding(Range::new(format.value(min.into()), format.value(max.into())));
        let comment = format!("{meaning} at each place in a block, in {ty}.");
        let rom = m.rom(&format!("{name}_table"), &comment, ty.width(), entries.into_iter().map(|entry| [entry]));
        let word = m.read(&format!("{name}_word"), rom, x.position.bits(0, block.ilog2(), false));
        m.stage(name, meaning, word.field(0, ty))
    };
    let shared = table("shared_factor", "c", |c, _| c);
    let factors =
        Complex { re: table("re_factor", "-c - d", |c, d| -c - d), im: table("im_factor", "d - c", |c, d| d - c) };

    m.section("The three products, and their sums");
    let [a, b] = x.value.data.parts().map(|part| m.delay_to(part, 1));
    let sum = m.stage("part_sum", "a + b", a + b);
    let shared = m.stage("shared_product", "", sum * shared);
    let exact = Complex { re: b, im: a }.zip(factors, |operand, factor, part| {
        let own = m.stage(&format!("{part}_product"), "", operand * factor);
        m.stage(&format!("exact_{part}"), "", Value::from(own + shared).typed(Type::holding(step.exact)))
    });
    let value = Sample { data: exact, ..x.value }.quantised(&mut m, &step.signal);
    (m, Flow { value, ..x })
}
