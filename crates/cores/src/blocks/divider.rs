//! A pipelined restoring divider: a quotient a clock, a bit a stage, and no multiplier.
//!
//! It finds the magnitude to one bit below the result's last, and whether a remainder is left. Those round exactly as
//! the true quotient does. The top bit is worth more than the format holds: once it is set the result saturates, so the
//! remainder need not be wide enough for such a quotient.

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::Signal;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

/// Fills the empty module `m`, which divides each input named in `dividends` by the input `divisor`.
///
/// Its outputs are `quotient_<name>` in the format of `result`, and `clipped`. A divisor that is not positive gives zero.
pub(crate) fn divider(mut m: Module, dividends: &[(&str, Type)], divisor: Type, result: &Signal) -> Module {
    let (format, limits) = (result.format(), result.quantizer.range());
    let inputs: Vec<Net> = dividends.iter().map(|(name, ty)| m.input(name, *ty, "a dividend")).collect();
    let divisor = m.input("divisor", divisor, "");
    let magnitudes = |peak: Fixed, frac_bits| Type::holding(Range::new(Fixed::new(0, frac_bits), peak));

    let positive = m.stage("positive", "the divisor is above zero", Expr::from(0).below(divisor));
    let bounds = divisor.ty().range();
    let largest = bounds.max().max(Fixed::new(1, bounds.frac_bits()));
    let divisor = m.stage(
        "scale",
        "the divisor without its sign",
        Value::from(divisor).typed(magnitudes(largest, bounds.frac_bits())),
    );

    let mut clipped: Expr = false.into();
    for ((name, _), dividend) in dividends.iter().zip(inputs) {
        m.section(&format!("The magnitude of {name} / divisor, from its top bit down"));
        let range = dividend.ty().range();
        let negative = m.wire(&format!("{name}_negative"), "", dividend.is_negative());
        let magnitude =
            when(negative, -dividend).otherwise(dividend).typed(magnitudes(range.peak(), range.frac_bits()));
        let mut rest = m.stage(&format!("{name}_magnitude"), "", magnitude);
        let mut found: Option<Net> = None;
        for (step, exponent) in (-format.frac_bits() - 1..=format.int_bits()).rev().enumerate() {
            let difference = m.wire(&format!("{name}_trial{step}"), "", rest - divisor.scaled(exponent));
            let ty = difference.ty();
            let fits = if ty.range().is_signed() { !difference.bit(ty.width() - 1) } else { true.into() };
            let fits = m.wire(&format!("{name}_fits{step}"), "", fits);
            let bound = magnitudes(largest.scaled(exponent).min(range.peak()), ty.range().frac_bits());
            rest = m.stage(&format!("{name}_rest{step}"), "", when(fits, difference).otherwise(rest).typed(bound));
            found = Some(m.stage(&format!("{name}_bits{step}"), "", appended(found, fits)));
        }

        m.section("Its sign, rounding and limits");
        let inexact = m.stage(&format!("{name}_inexact"), "", !rest.equals(0));
        let bits = m.wire(&format!("{name}_bits"), "", appended(found, inexact));
        let whole = m.wire(&format!("{name}_whole"), "", bits.bits(0, bits.ty().width(), false));
        let size = m.wire(&format!("{name}_size"), "", whole.scaled(-format.frac_bits() - 2));
        let signed = m.stage(&format!("{name}_signed"), "", when(!positive, 0).when(negative, -size).otherwise(size));
        let rounded = m.round(name, signed, format.frac_bits(), result.quantizer.rounding);
        let rounded = m.stage(&format!("{name}_rounded"), "", rounded);
        let outside = rounded.below(limits.min()) | Expr::from(limits.max()).below(rounded);
        clipped = clipped | m.stage(&format!("{name}_clipped"), "", outside);
        let quotient = m.quantize(&format!("quotient_{name}"), rounded, result.quantizer);
        let quotient = m.stage(&format!("quotient_{name}"), result.name, quotient);
        m.output(quotient);
    }
    let clipped = m.wire("clipped", "a quotient was out of range", clipped);
    m.output(clipped);
    m
}

/// The bits so far, with a new lowest one.
fn appended(bits: Option<Net>, bit: Net) -> Expr {
    Expr::concat([(bit.as_number(0), 1)].into_iter().chain(bits.map(|bits| (bits.into(), bits.ty().width()))))
}
