//! One stage of butterflies, over blocks whose halves are a and b.
//!
//! | Phase | x | Written to memory | y |
//! |---|---|---|---|
//! | First half | a | a | |
//! | Second half | b | b - a | a + b |
//! | Draining, during the next first half or a pause | | | -(b - a) |
//!
//! Each path is one adder with x as a plain operand. The choice of its other operand, the factor -j included, then fits
//! the LUTs that the adder takes anyway, where a multiplexer after it would take as many again.

use ofdmgen_model::cores::cyclic_prefix::fft::Step;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::{Flow, Sample};
use crate::blocks::{Complex, Counter};

/// From this depth a memory may become a block RAM, whose slow output needs a register of its own.
const DEEP: usize = 64;

/// What the stage does in a cycle.
struct Control {
    /// x is in the second half of its block.
    sums: Net,
    /// A stored difference leaves.
    drains: Net,
    /// The place in the half block of the value that leaves, unless a half has only one.
    slot: Option<Net>,
    /// The position of that value.
    position: Net,
}

fn control(m: &mut Module, x: Flow, span: usize) -> Control {
    m.section("Sums leave as the second half arrives. The differences follow at once, whatever the input does.");
    let (bits, width) = (span.ilog2(), x.position.ty().width());
    let sums = m.wire("sums", "x is in the second half of its block", x.valid & x.position.bit(bits));
    let drains = m.register("drains", Type::bit(), false, "a stored difference leaves").at(0);
    let slot = if span == 1 {
        m.update(drains, sums);
        None
    } else {
        let offset = x.position.bits(0, bits, false);
        let drained = Counter::new(m, "drained", span, "differences that have left");
        drained.run(m, drains, false);
        m.update(drains, when(sums & offset.clone().equals(span - 1), true).when(drained.at_end, false));
        Some(m.wire("slot", "the word to read", when(drains, drained.value).otherwise(offset)))
    };

    let mut fields: Vec<_> = slot.iter().map(|slot| (Expr::from(*slot), bits)).collect();
    fields.push((drains.as_data().as_number(0), 1));
    if let upper @ 1.. = width - bits - 1 {
        let block = m.declare("block_index", Type::index(1 << upper), "of the values that leave");
        m.update(block, when(sums, x.position.bits(bits + 1, upper, false)));
        fields.push((block.at(1).into(), upper));
    }
    let word = m.wire("position_bits", "", Expr::concat(fields));
    Control { sums, drains, slot, position: m.wire("position", "", word.field(0, x.position.ty())) }
}

pub(super) fn module(parent: &Module, like: Flow, step: &Step, span: usize, turns: bool) -> (Module, Flow) {
    let turn = if turns { " The later half of the differences is multiplied by -j." } else { "" };
    let purpose = format!("Butterflies over blocks of {}: the halves a and b become a + b and a - b.{turn}", 2 * span);
    let mut m = parent.child(step.signal.name, &purpose);
    let x = like.inputs(&mut m);
    let Control { sums, drains, slot, position } = control(&mut m, x, span);
    let valid = m.stage("gives", "a value leaves", sums | drains);

    m.section("The memory takes a, and then b - a.");
    let (range, stage) = (x.value.data.re.ty().range(), if span < DEEP { 1 } else { 2 });
    let (ty, written) = (Type::holding(range.union(range + -range)), m.delay_to(x.valid, stage));
    let width = x.value.word_width(ty);
    let ram = slot.map(|slot| (m.ram("half_block", "One half of a block.", width, span), slot));
    let word = match ram {
        Some((ram, slot)) => m.read("stored_word", ram, slot),
        None => m.declare("stored_word", Type::word(width), "").at(1),
    };
    let stored = x.value.unpack(&mut m, span >= DEEP, "stored", word, ty);
    let data = x.value.data.zip(stored.data, |x, stored, part| {
        let a = m.wire(&format!("a_{part}"), "", when(sums, stored).otherwise(0).typed(ty));
        m.wire(&format!("feedback_{part}"), "", Value::from(x - a).typed(ty))
    });
    let feedback = Sample { data, ..x.value }.word(&mut m, "feedback_word");
    if let Some((ram, slot)) = ram {
        let offset = m.wire("offset", "of x within its half", x.position.field(0, slot.ty()));
        let address = m.delay_to(offset, stage);
        m.write(ram, written, address, feedback);
    } else {
        m.update(word, when(written, feedback));
    }

    m.section(if turns { "b + a, or 0 - (b - a), or j(b - a)" } else { "b + a, or 0 - (b - a)" });
    let drains = drains.as_data();
    let turned = slot.filter(|_| turns).map(|slot| m.stage("turned", "", drains & slot.bit(span.ilog2() - 1)));
    let exact_type = Type::holding(step.exact.scaled(-step.exponent));
    let crossed = Complex { re: stored.data.im, im: stored.data.re };
    let operand = match turned {
        Some(turned) => stored
            .data
            .zip(crossed, |own, other, part| m.wire(&format!("chosen_{part}"), "", when(turned, other).otherwise(own))),
        None => stored.data,
    };
    let drains = m.delay_to(drains, stage);
    let exact = x.value.data.zip(operand, |x, operand, part| {
        let x = m.delay_to(x, stage - 1);
        let b = m.stage(&format!("b_{part}"), "", when(sums, x).otherwise(0).typed(x.ty()));
        let minus = turned.filter(|_| part == "im").map_or(drains.into(), |turned| drains & !turned);
        let name = format!("exact_{part}");
        let sum = m.subtract_or_add(&name, b, operand, !minus);
        let sum = m.stage(&name, "", sum.typed(exact_type));
        if step.exponent == 0 { sum } else { m.wire(&format!("halved_{part}"), "", sum.scaled(step.exponent)) }
    });
    let value = Sample { data: exact, ..stored }.quantised(&mut m, &step.signal);
    (m, Flow { valid, position, value })
}
