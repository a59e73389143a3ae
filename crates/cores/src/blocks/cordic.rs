//! A [`Cordic`] or a [`Rotator`] as a pipeline, a stage for each step.

use ofdmgen_fixed::{Fixed, Range, Rounding};
use ofdmgen_model::blocks::{Cordic, Rotator};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::{Complex, quantize_in_stages};

/// `z` turned by atan(2^-`step`): anticlockwise if `upwards`, and else clockwise.
fn turn(m: &mut Module, name: &str, z: Complex, step: i32, upwards: Net, range: Range) -> Complex {
    let mut part = |part: &str, own: Net, other: Net, minus: Expr| {
        let name = format!("{name}{}_{part}", step + 1);
        let exact = m.wire(&format!("{name}_shifted"), "", other.scaled(-step));
        let change = m.round(&name, exact, range.frac_bits(), Rounding::Floor);
        let change = m.wire(&format!("{name}_change"), "", change);
        let sum = m.add_or_subtract(&name, own, change, minus);
        m.stage(&name, "", sum.typed(Type::holding(range)))
    };
    Complex { re: part("re", z.re, z.im, upwards.into()), im: part("im", z.im, z.re, !upwards) }
}

/// Takes every step, anticlockwise where `is_upwards` says so. The angle loses what the vector gains.
pub(crate) fn rotator_steps(
    m: &mut Module,
    model: &Rotator,
    mut z: Complex,
    mut angle: Net,
    is_upwards: fn(Complex, Net) -> Expr,
) -> (Complex, Net) {
    for (step, change) in (0..).zip(&model.angles) {
        m.section(&format!("Step {step}"));
        let upwards = m.wire(&format!("upwards{step}"), "", is_upwards(z, angle));
        z = turn(m, "z", z, step, upwards, model.vector_range);
        let change = m.wire(&format!("angle{}_change", step + 1), "", when(upwards, -*change).otherwise(*change));
        angle = m.stage(&format!("angle{}", step + 1), "", Value::from(angle + change).typed(angle.ty()));
    }
    (z, angle)
}

/// Fills the empty module `m`. Its inputs are `re` and `im`, and its outputs `phasor_re` and `phasor_im`.
pub(crate) fn cordic(mut m: Module, model: &Cordic, types: &[Type]) -> Module {
    m.describe("The phasor conj(z) / |z|, or 1 if z is 0. The steps that turn z onto the real axis turn 1 into it.");
    let input = Complex { re: m.input("re", types[0], "of z"), im: m.input("im", types[1], "") };
    let is_zero = m.stage("is_zero", "", input.re.equals(0) & input.im.equals(0));

    m.section("The left half of the plane starts with half a turn.");
    let left = m.wire("left", "", input.re.is_negative());
    let vector = Type::holding(model.vector_range);
    let mut z = input.map(|x, part| m.stage(&format!("z0_{part}"), "", when(left, -x).otherwise(x).typed(vector)));
    let start = m.stage("phasor0_re", "", when(left, -model.start).otherwise(model.start));
    let zero = m.wire("phasor0_im", "", Fixed::new(0, model.start.frac_bits())).at(start.stage());
    let mut phasor = Complex { re: start, im: zero };
    for step in 0..model.steps {
        m.section(&format!("Step {step}"));
        let upwards = m.wire(&format!("upwards{step}"), "", z.im.is_negative());
        z = turn(&mut m, "z", z, step, upwards, model.vector_range);
        phasor = turn(&mut m, "phasor", phasor, step, upwards, model.phasor_range);
    }

    m.section("The result");
    for (part, turned, at_zero) in [("re", phasor.re, 1), ("im", phasor.im, 0)] {
        let exact = m.stage(&format!("phasor_{part}_exact"), "", when(is_zero, at_zero).otherwise(turned));
        let result = quantize_in_stages(&mut m, &format!("phasor_{part}"), exact, &model.phasor);
        m.output(result);
    }
    m
}
