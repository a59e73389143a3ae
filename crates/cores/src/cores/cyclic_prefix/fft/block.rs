//! Block floating point: finds the bits that a frame uses before it is stored, and shifts it as it is read.

use ofdmgen_fixed::{Fixed, Overflow, Range};
use ofdmgen_model::cores::cyclic_prefix::fft::Block;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::flow::Flow;
use crate::blocks::quantize;

/// The mark with a one in each bit that differs from the sign in some value of the frame.
const USED: &str = "used_bits";
pub(super) const EXPONENT: &str = "exponent";

/// Each part as a signed number of the block's width.
fn widened(m: &mut Module, x: &Flow, block: &Block) -> Vec<Net> {
    let ty = Type::holding(Range::of_bits(true, block.width, x.ty().range().frac_bits()));
    x.map(|_, part, suffix| m.wire(&format!("signed_{suffix}"), "", Value::from(part).typed(ty)))
}

/// Adds the mark for the frame so far.
pub(super) fn survey(m: &mut Module, x: &Flow, block: &Block) -> Flow {
    let purpose = "Passes the values on, with a one in each bit that has differed from the sign in this frame so far.";
    x.through(m, ("survey", purpose), |m, x| {
        let (parts, sign) = (widened(m, &x, block), block.width - 1);
        let goes_on = m.wire("goes_on", "the frame has started before", !x.position.equals(0));
        let used_bit = |bit: u32| {
            let now = parts.iter().fold(Expr::from(false), |any, part| any | (part.bit(bit) ^ part.bit(sign)));
            let now = m.stage(&format!("uses_bit{bit}"), "", now);
            let used = m.declare(&format!("has_used_bit{bit}"), Type::bit(), "").at(1);
            m.update(used, when(x.valid, now | used & goes_on));
            (used.at(2).as_number(0), 1)
        };
        let used = Expr::concat(Vec::from_iter((0..sign).map(used_bit)));
        let mut y = x.with(x.map(|_, part, suffix| {
            let part = m.delay_to(part, 1);
            m.stage(&format!("y_{suffix}"), "", part)
        }));
        y.marks.push((USED, m.wire(USED, "", used)));
        y
    })
}

/// Shifts each frame up by the bits that it leaves unused, and gives it its exponent as a mark.
pub(super) fn normalise(m: &mut Module, x: &Flow, block: &Block) -> Flow {
    let purpose =
        "Shifts a frame up until it fills its bits, by halving steps, and rounds it. X = result * 2^exponent.";
    x.through(m, ("normalise", purpose), |m, x| {
        let (width, mut y) = (block.width, x.with(widened(m, &x, block)));
        let used = x.mark(USED).expect("the frame has been surveyed");
        y.marks.retain(|(name, _)| *name != USED);
        // The one at the bottom stops the shift of a frame of zeros.
        let used = m.wire("used_word", "", Expr::concat([(1.into(), 1), (used.into(), width - 1)]));
        let mut used = m.wire("used", "", used.bits(0, width, false));
        let mut exponent = Expr::from(Fixed::new(block.top_exponent.into(), 0));
        for shift in (0..=(width - 1).ilog2()).rev().map(|bit| 1 << bit) {
            m.section(&format!("By {shift}"));
            let shifts = m.wire(&format!("shifts{shift}"), "", used.bits(width - shift, shift, false).equals(0));
            let mut shifted = |name: &str, x: Net| {
                let value = when(shifts, x.scaled(shift as i32)).otherwise(x).typed(x.ty());
                m.stage(&format!("by{shift}_{name}"), "", value)
            };
            y.data = y.map(|_, part, suffix| shifted(suffix, part));
            used = shifted("used", used);
            let lowered = when(shifts, exponent.clone() - shift as usize).otherwise(exponent);
            exponent = m.stage(&format!("by{shift}_exponent"), "", lowered).into();
        }

        m.section("Rounding stops at the top of the format.");
        let mut quantizer = block.result.quantizer;
        if quantizer.overflow == Overflow::Wrap {
            quantizer.overflow = Overflow::Saturate;
        }
        let point = y.ty().range().frac_bits() - width as i32 + quantizer.format.int_bits();
        y.data = y.map(|_, part, suffix| {
            let scaled = m.wire(&format!("scaled_{suffix}"), "", part.scaled(point));
            let rounded =
                m.round(&format!("nearest_{suffix}"), scaled, quantizer.format.frac_bits(), quantizer.rounding);
            let rounded = m.stage(&format!("nearest_{suffix}"), "", rounded);
            let value = m.quantize(&format!("y_{suffix}"), rounded, quantizer).overflowing_only_if(false);
            m.stage(&format!("y_{suffix}"), block.result.name, value)
        });
        let exponent = m.wire("exact_exponent", "", Value::from(exponent).typed(Type::holding(block.exponent.range)));
        let exponent = quantize(m, EXPONENT, exponent, &block.exponent);
        y.marks.push((EXPONENT, m.wire(EXPONENT, "", exponent)));
        y
    })
}
