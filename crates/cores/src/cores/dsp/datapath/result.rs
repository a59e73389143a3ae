//! The end of an equation: its one division, its rounding and its limits.

use std::rc::Rc;

use ofdmgen_fixed::{Fixed, Overflow, Range, Rounding};
use ofdmgen_model::Signal;
use ofdmgen_rtl::{Module, Net, Type, Value};

use super::pipeline::{MULTIPLEXER, Pipeline, Source, adder};
use super::plan::is_shift;
use super::sums::shifted_copies;
use crate::blocks::divider::divider;
use crate::blocks::quantize;

/// The parts of a signal, and a flag for each way in which it can overflow.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) parts: Vec<Source>,
    pub(super) overflows: Vec<Net>,
}

/// The name of the net for a part of a signal that has so many.
pub(super) fn part_name(signal: &Signal, part: usize, parts: usize) -> String {
    if parts == 1 { signal.name.to_owned() } else { format!("{}_{}", signal.name, ["re", "im"][part]) }
}

/// Makes the net that has the user's name, which is kept free for it.
fn named(pipeline: &mut Pipeline<'_>, name: &str, value: Value) -> Value {
    pipeline.m.release_name(name);
    // The flag `overflow` is made here, and does not follow the data.
    value.overflowing_only_if(false)
}

impl Pipeline<'_> {
    fn rounded(&mut self, name: &str, exact: Source, frac_bits: i32, rounding: Rounding) -> Source {
        let range = exact.range();
        if let Source::Constant(value) = exact {
            return Source::Constant(value.round(frac_bits, rounding));
        }
        if range.frac_bits() == frac_bits {
            return exact;
        }
        let increments = range.frac_bits() > frac_bits && rounding != Rounding::Floor;
        let cost = if increments { adder(range.round(frac_bits, rounding)) + MULTIPLEXER / 2 } else { 0 };
        let build = |pipeline: &mut Self, [exact]: [Source; 1]| {
            let exact = pipeline.net(&format!("{name}_exact"), exact);
            pipeline.m.round(name, exact, frac_bits, rounding)
        };
        self.logic(&format!("{name}_rounded"), [exact], cost, build)
    }

    /// A value that rounds to `frac_bits` as `x / divisor` does, with no divider.
    ///
    /// The quotient either lies on a rounding threshold or misses it by at least 2^-`gap`. So if x times a reciprocal is
    /// within a quarter of that, rounding it to half of that keeps it on the threshold, or on its side.
    pub(super) fn over_constant(&mut self, name: &str, x: Source, divisor: Fixed, frac_bits: i32) -> Source {
        let divisor = divisor.reduced();
        let x = x.scaled(divisor.frac_bits());
        let odd = divisor.scaled(divisor.frac_bits());
        if is_shift(odd) {
            return x;
        }
        if let Source::Constant(value) = x {
            return Source::Constant(value.quotient(odd, frac_bits));
        }
        let range = x.range();
        let gap = range.frac_bits().max(frac_bits + 1) + Range::point(odd).width(false) as i32;
        let precision = gap + 2 + range.width(true) as i32 - range.frac_bits();
        let reciprocal = Fixed::new(1, 0).quotient(odd, precision).round(precision, Rounding::HalfEven);
        let product = self.add_up(name, shifted_copies(x, reciprocal));
        self.rounded(&format!("{name}_quotient"), product, gap + 1, Rounding::HalfUp)
    }

    /// The parts of `signal` from their exact values.
    pub(super) fn take(&mut self, signal: &Signal, exact: &[Source]) -> Outcome {
        let mut outcome = Outcome::default();
        let quantizer = signal.quantizer;
        for (part, value) in exact.iter().enumerate() {
            let name = &part_name(signal, part, exact.len());
            let rounded = self.rounded(name, *value, quantizer.format.frac_bits(), quantizer.rounding);
            let can_overflow = signal.can_overflow && !quantizer.range().contains(rounded.range());
            let saturates = can_overflow && quantizer.overflow != Overflow::Wrap;
            let build = |pipeline: &mut Self, [rounded]: [Source; 1]| {
                let value = match rounded {
                    Source::Constant(value) => {
                        outcome
                            .overflows
                            .extend(can_overflow.then(|| pipeline.m.wire(&format!("{name}_overflows"), "", true)));
                        Value::from(quantizer.apply(value).value).typed(quantizer.format)
                    }
                    _ => {
                        let rounded = pipeline.net(&format!("{name}_exact"), rounded);
                        let overflows =
                            || pipeline.m.wire(&format!("{name}_overflows"), "", rounded.overflows(quantizer));
                        outcome.overflows.extend(can_overflow.then(overflows));
                        quantize(pipeline.m, name, rounded, signal)
                    }
                };
                named(pipeline, name, value)
            };
            let value = self.logic(name, [rounded], if saturates { 3 * MULTIPLEXER / 2 } else { 0 }, build);
            outcome.parts.push(value.within(signal.range));
        }
        outcome
    }

    /// The parts of `signal` from their dividends.
    pub(super) fn divide(&mut self, signal: &Signal, dividends: &[Source], divisor: Source) -> Outcome {
        let ports = [&["re", "im"][..dividends.len()], &["divisor"]].concat();
        let operands = [dividends, &[divisor]].concat();
        let stage = operands.iter().map(|operand| operand.settled_stage()).fold(self.valid.stage(), u32::max);
        let connect = |(port, operand): (&&'static str, Source)| {
            let operand = self.at(operand, stage);
            (*port, self.net(&format!("{}_{port}_operand", signal.name), operand).at(stage))
        };
        let connections = Vec::from_iter(ports.iter().zip(operands).map(connect));
        let types: Vec<(&str, Type)> = connections.iter().map(|(port, net)| (*port, net.ty())).collect();
        let label = self.m.free_name(&format!("{}_divider", signal.name));
        let empty: Module = self.m.child(&label, &format!("Divides, a bit of `{}` in each stage.", signal.name));
        let mut module = divider(empty, &types[..dividends.len()], types[dividends.len()].1, signal);
        // The flag `overflow` takes `clipped`, so no other trace of an overflow may leave.
        module.contain_overflows();
        let instance = self.m.instance(&label, &Rc::new(module), connections);
        let part = |(part, port): (usize, &&str)| {
            let name = &part_name(signal, part, dividends.len());
            let quotient = Source::registered(instance[format!("quotient_{port}")]);
            self.logic(name, [quotient], 0, |pipeline, [quotient]| {
                let quotient = pipeline.net(name, quotient);
                named(pipeline, name, Value::from(quotient).typed(quotient.ty()))
            })
        };
        let parts = ports[..dividends.len()].iter().enumerate().map(part).collect();
        Outcome { parts, overflows: vec![instance["clipped"]] }
    }
}
