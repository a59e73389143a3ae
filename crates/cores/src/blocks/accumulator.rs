//! The running sum of [`Mean`](ofdmgen_model::blocks::Mean).

use ofdmgen_model::Signal;
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::Complex;
use super::quantize;

/// The flags that go with an addend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    pub(crate) valid: Net,
    /// The sum starts with this addend.
    pub(crate) first: Net,
    /// The addend is valid, and completes the sum.
    pub(crate) last: Net,
}

impl Step {
    pub(crate) fn inputs(m: &mut Module) -> Self {
        Self {
            valid: m.input_valid("valid", "operands are on the inputs"),
            first: m.input("first", Type::bit(), "they start a sum"),
            last: m.input_valid("last", "they are valid, and complete a sum"),
        }
    }

    /// Connections to the ports of [`Self::inputs`].
    pub(crate) fn ports(self) -> [(String, Net); 3] {
        [("valid", self.valid), ("first", self.first), ("last", self.last)].map(|(port, net)| (port.to_owned(), net))
    }
}

/// A term, rounded to the accumulator's fraction bits.
pub(crate) fn round_term(m: &mut Module, name: &str, term: Net, accumulator: &Signal) -> Net {
    let frac_bits = accumulator.format().frac_bits();
    if term.ty().range().frac_bits() <= frac_bits {
        return term;
    }
    let rounded = m.round(name, term, frac_bits, accumulator.quantizer.rounding);
    m.stage(name, "to the accumulator's last bit", rounded)
}

/// The exact sum of the terms, with a register after each level of adders.
pub(crate) fn add_tree(m: &mut Module, name: &str, terms: &[Net]) -> Net {
    fn span(m: &mut Module, name: &str, terms: &[Net], start: usize) -> Net {
        if let [term] = terms {
            return *term;
        }
        let (low, high) = terms.split_at(terms.len().next_power_of_two() / 2);
        let sum = span(m, name, low, start) + span(m, name, high, start + low.len());
        m.stage(&format!("{name}_{start}_to_{}", start + terms.len() - 1), "", sum)
    }
    span(m, name, terms, 0)
}

/// The next value of a running sum. The addend has no bits below the sum's.
pub(crate) fn add_to_sum(m: &mut Module, name: &str, sum: Net, addend: Net, signal: &Signal) -> Value {
    if !signal.can_overflow {
        return Value::from(sum + addend).typed(signal.format());
    }
    let exact = m.wire(&format!("{name}_exact"), "", sum + addend);
    quantize(m, name, exact, signal)
}

/// A module that rounds the inputs `term_re` and `term_im` and then [`accumulate`]s them, under the flags of a [`Step`].
pub(crate) fn accumulator(parent: &Module, like: Complex, signal: &Signal) -> Module {
    let mut m = parent.child("sum", &format!("Adds up complex terms, in the format of `{}`.", signal.name));
    let step = Step::inputs(&mut m);
    let term = Complex::inputs(&mut m, "term", like, "");
    let addend = term.map(|term, part| round_term(&mut m, &format!("rounded_{part}"), term, signal));
    accumulate(&mut m, addend, step, signal);
    m
}

/// Adds the outputs `sum_re` and `sum_im`, and `done` for the cycle in which they hold a whole sum.
pub(crate) fn accumulate(m: &mut Module, addend: Complex, step: Step, signal: &Signal) {
    m.section("The running sum");
    let flags = [step.valid, step.first, step.last];
    let stage = addend.parts().into_iter().chain(flags).map(Net::stage).max().unwrap_or(0);
    let sum = addend.map(|addend, part| {
        let sum = m.declare(&format!("sum_{part}"), Type::from(signal.format()), signal.name).at(stage);
        let kept = m.wire(&format!("kept_{part}"), "", when(step.first, 0).otherwise(sum).typed(sum.ty()));
        let total = add_to_sum(m, &format!("total_{part}"), kept, addend, signal);
        let total = m.wire(&format!("total_{part}"), "", total);
        m.update(sum, when(step.valid, total));
        sum.at(stage + 1).within(signal.range)
    });
    let last = m.delay_to(step.last, stage);
    let done = m.stage("done", "the sum is whole", last);
    sum.output(m);
    m.output(done);
}
