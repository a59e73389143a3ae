//! A complex multiplier, as [`Product`] defines it.
//!
//! ```text
//! a b c d ─▶ sums ─2─▶ real products ─1─▶ quantise ─4─▶ add ─5─▶ quantise ─3─▶ re im
//! ```
//!
//! The numbers give the order in which a growing `pipeline` places its registers. Those beyond the fifth go in turn
//! after and before the real multipliers: a DSP block can absorb them, or a placer can put them beside it.

use ofdmgen_model::Signal;
use ofdmgen_model::blocks::Product;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value};

use super::quantize;

/// `exact` as the value of `signal`. It gets a net of its own only if bits are lost.
fn take(m: &mut Module, registered: bool, name: &str, exact: Expr, signal: &Signal) -> Net {
    let comment = if name == signal.name { signal.meaning } else { signal.name };
    if signal.lossless {
        return m.step(registered, name, comment, Value::from(exact).typed(signal.format()));
    }
    let exact = m.wire(&format!("{name}_exact"), "", exact);
    let value = quantize(m, name, exact, signal);
    m.step(registered, name, comment, value)
}

/// Fills the empty module `m`. Its ports are `a`, `b`, `c`, `d`, `re` and `im`.
pub(crate) fn multiplier(mut m: Module, product: &Product) -> Module {
    let three = product.sums.is_some();
    m.describe(match (product.conjugate, three) {
        (true, true) => "re + j im = conj(a + jb) * (c + jd), with three multipliers:\n  re = (a + b)(c + d) - ad - bc\n  im = ad - bc",
        (true, false) => "re + j im = conj(a + jb) * (c + jd), with four multipliers:\n  re = ac + bd\n  im = ad - bc",
        (false, true) => "re + j im = (a + jb) * (c + jd), with three multipliers:\n  re = ac - bd\n  im = (a + b)(c + d) - ac - bd",
        (false, false) => "re + j im = (a + jb) * (c + jd), with four multipliers:\n  re = ac - bd\n  im = ad + bc",
    });
    let cut = |order: usize| product.pipeline >= order;
    let [x, y] = product.operands;
    let mut port = |name: &'static str, signal: Signal| (name, m.input(name, Type::from(signal.format()), signal.name));
    let [a, b, c, d] = [port("a", x), port("b", x), port("c", y), port("d", y)];

    // Each real product: its name, its operands and its signal. The first two are those that one part subtracts.
    let (u, v) = if product.conjugate { (d, c) } else { (c, d) };
    let pair = |(left, x): (&str, Net), (right, y): (&str, Net), signal| (format!("{left}{right}"), x, y, signal);
    let mut products = vec![pair(a, u, product.products[0]), pair(b, v, product.products[1])];
    match &product.sums {
        Some(sums) => {
            m.section("The sums of the operands");
            let x = take(&mut m, cut(2), sums.operands[0].name, a.1 + b.1, &sums.operands[0]);
            let y = take(&mut m, cut(2), sums.operands[1].name, c.1 + d.1, &sums.operands[1]);
            products.push((sums.product.name.to_owned(), x, y, sums.product));
        }
        None => products.extend([pair(a, v, product.products[0]), pair(b, u, product.products[1])]),
    }

    m.section("The real multipliers");
    let extra = product.pipeline.saturating_sub(5) as u32;
    let (start, after) = (u32::from(cut(2)) + extra / 2, extra.div_ceil(2));
    let mut multiply = |(name, x, y, _): &(String, Net, Net, Signal)| {
        let exact = m.delay_to(*x, start) * m.delay_to(*y, start);
        let exact = m.step(cut(1), &format!("{name}_exact"), "", exact);
        m.delay_to(exact, exact.stage() + after)
    };
    let exact: Vec<Net> = products.iter().map(&mut multiply).collect();

    m.section("The products in their formats");
    let mut quantise = |((name, _, _, signal), exact): (&(String, Net, Net, Signal), Net)| {
        let value = quantize(&mut m, name, exact, signal);
        m.step(cut(4), name, if name == signal.name { signal.meaning } else { signal.name }, value)
    };
    let p: Vec<Net> = products.iter().zip(exact).map(&mut quantise).collect();

    m.section("The two parts");
    let (sum, difference) = (if three { p[2] - p[0] - p[1] } else { p[2] + p[3] }, p[0] - p[1]);
    let parts = if product.conjugate { [sum, difference] } else { [difference, sum] };
    for ((name, exact), signal) in ["re", "im"].into_iter().zip(parts).zip(&product.result) {
        let exact = m.step(cut(5), &format!("{name}_exact"), "", exact);
        let value = quantize(&mut m, name, exact, signal);
        let part = m.step(cut(3), name, signal.name, value);
        m.output(part);
    }
    m
}
