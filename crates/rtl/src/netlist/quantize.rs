//! Rounding and overflow, lowered to slices, one increment and a test of the top bits.

use ofdmgen_fixed::{Fixed, Overflow, Quantizer, Range, Rounding};

use super::{Expr, Module, Net, Type, Value};

/// Whether the number is below zero.
fn negative(x: Net) -> Expr {
    if x.ty.is_signed() { x.bit(x.ty.width - 1) } else { false.into() }
}

/// Whether any of the `count` lowest bits is set.
fn any_below(x: Net, count: u32) -> Expr {
    match count {
        0 => false.into(),
        1 => x.bit(0),
        _ => !x.bits(0, count, false).equals(0),
    }
}

impl Module {
    /// `x` rounded to `frac_bits` fraction bits, with no limit on its range. Helper nets start with `name`.
    pub fn round(&mut self, name: &str, x: Net, frac_bits: i32, rounding: Rounding) -> Value {
        let range = x.ty.range.round(frac_bits, rounding);
        let Ok(dropped @ 1..) = u32::try_from(x.ty.frac_bits() - frac_bits) else {
            return Value::from(x).typed(Type::holding(range));
        };
        let x = if dropped < x.ty.width {
            x
        } else {
            let extended = Value::from(x).typed(Type { width: dropped + 1, ..x.ty });
            self.wire(&format!("{name}_extended"), "every bit is rounded away", extended)
        };
        // Rounding to the nearest adds the highest dropped bit, unless it is a tie that goes down.
        let nearest = |tie_goes_up: Expr| x.bit(dropped - 1) & (any_below(x, dropped - 1) | tie_goes_up);
        let up = match rounding {
            Rounding::Floor => false.into(),
            Rounding::TowardZero => negative(x) & any_below(x, dropped),
            Rounding::HalfUp => true.into(),
            Rounding::HalfDown => nearest(false.into()),
            Rounding::HalfAway => nearest(!negative(x)),
            Rounding::HalfZero => nearest(negative(x)),
            Rounding::HalfEven => nearest(x.bit(dropped)),
            Rounding::HalfOdd => nearest(!x.bit(dropped)),
        };
        let rounded = match up.as_flag() {
            Some(false) => x.floor(dropped),
            Some(true) => x.floor(dropped) + x.bits(dropped - 1, 1, false).in_last_place(frac_bits),
            None => x.floor(dropped) + self.wire(&format!("{name}_round_up"), "", up).as_number(frac_bits),
        };
        let mut value = Value::from(rounded).typed(Type::holding(range));
        value.note = Some(rounding.to_string());
        value
    }

    /// `x` rounded and then brought into range. Helper nets start with `name`.
    pub fn quantize(&mut self, name: &str, x: Net, quantizer: Quantizer) -> Value {
        let rounded = self.round(name, x, quantizer.format.frac_bits(), quantizer.rounding);
        let (range, limits) = (rounded.ty().range, quantizer.range());
        if limits.contains(range) {
            return rounded.typed(Type { range, ..quantizer.format.into() });
        }
        let same_point = x.ty.frac_bits() == quantizer.format.frac_bits();
        // Where it wraps, only a report of overflows reads this.
        let wide = if quantizer.overflow == Overflow::Wrap { "unwrapped" } else { "rounded" };
        let x = if same_point { x } else { self.wire(&format!("{name}_{wide}"), "", rounded.clone()) };
        let mut value = match quantizer.overflow {
            Overflow::Wrap => rounded.typed(quantizer.format),
            _ => saturate(x, quantizer, limits),
        };
        value.overflow = Some(x.overflows(quantizer));
        value
    }
}

impl Net {
    /// Whether the number is below zero, from its sign bit alone.
    pub fn is_negative(self) -> Expr {
        if self.ty.range.is_signed() { negative(self) } else { false.into() }
    }

    /// Whether the number, which has the quantizer's binary point, lies beyond its limits.
    pub fn overflows(self, quantizer: Quantizer) -> Expr {
        let [too_high, too_low] = excess(self, quantizer);
        too_high | too_low
    }
}

/// Whether `x`, which has the format's binary point, is above the limits, and whether it is below them. It fits if the
/// bits above the format's magnitude all equal the sign.
fn excess(x: Net, quantizer: Quantizer) -> [Expr; 2] {
    let (format, limits) = (quantizer.format, quantizer.range());
    let magnitude = format.width() - u32::from(format.is_signed());
    let top = || x.bits(magnitude, x.ty.width - magnitude, x.ty.is_signed());
    let too_high = if x.ty.range.max() > limits.max() { !negative(x) & !top().equals(0) } else { false.into() };
    if x.ty.range.min() >= limits.min() {
        return [too_high, false.into()];
    }
    let mut too_low = if format.is_signed() { !top().equals(Fixed::new(-1, 0)) } else { true.into() };
    if quantizer.overflow == Overflow::SaturateSymmetric {
        too_low = too_low | !any_below(x, magnitude.min(x.ty.width));
    }
    [too_high, negative(x) & too_low]
}

fn saturate(x: Net, quantizer: Quantizer, limits: Range) -> Value {
    let [too_high, too_low] = excess(x, quantizer);
    let mut value = Value::default().when(too_high, limits.max()).when(too_low, limits.min());
    value.note = Some(quantizer.overflow.to_string());
    value.otherwise(x).typed(Type { range: x.ty.range.clamp(limits), ..quantizer.format.into() })
}
