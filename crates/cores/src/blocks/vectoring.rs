//! A [`Vectoring`] as a pipeline, a stage for each step.

use ofdmgen_fixed::Range;
use ofdmgen_model::blocks::Vectoring;
use ofdmgen_rtl::{Module, Net, Type, when};

use super::Complex;
use super::bits::{number_of, shifted_down, signed, whole, wrapping};

/// The directions of so many steps address a table that fits one LUT for each bit.
const DIRECTIONS_A_TABLE: usize = 6;

/// The length of `z` and its angle. Every net starts with `name`.
pub(crate) fn polar(m: &mut Module, name: &str, model: &Vectoring, z: Complex) -> (Net, Net) {
    // The steps lengthen a vector by less than 5/3, and each may round it up by one.
    let slack = 2 * model.angles.len() as i64;
    let longest = model.longest * 5 / 3 + slack;
    let lengths = Type::holding(Range::new(whole(0), whole(longest)));
    let within = |limit: i64| Type::holding(Range::new(whole(-limit), whole(limit)));

    let left = m.wire(&format!("{name}_left"), "", z.re.is_negative());
    let mut turned = |part: Net, axis: &str, ty: Type| {
        m.stage(&format!("{name}_{axis}0"), "", when(left, part.complement()).otherwise(part).typed(ty))
    };
    let (mut x, mut y) = (turned(z.re, "x", lengths), turned(z.im, "y", within(model.longest + 1)));
    // Each with what it adds to the angle while it is low, and while it is high.
    let mut directions = vec![(left, [0, 1 << (model.angle_bits - 1)])];
    for (step, change) in (0..).zip(&model.angles) {
        let below = m.wire(&format!("{name}_below{step}"), "", y.is_negative());
        directions.push((below, [*change, -change]));
        if step as usize + 1 == model.angles.len() {
            break;
        }
        let mut next = |axis: &str, own: Net, other: Net, plus, ty: Type| {
            let name = format!("{name}_{axis}{}", step + 1);
            let shifted = m.wire(&format!("{name}_change"), "", shifted_down(other, step));
            let sum = m.subtract_or_add(&name, own, shifted, plus);
            m.stage(&name, "", sum.typed(ty))
        };
        let highest = (model.longest + 1).min(longest >> step) + slack;
        (x, y) = (next("x", x, y, !below, lengths), next("y", y, x, below.into(), within(highest)));
    }

    let angle = signed(model.angle_bits);
    let table = |(group, directions): (usize, &[(Net, [i64; 2])])| {
        let name = format!("{name}_angle{group}");
        let entry = |index: usize| [(0..).zip(directions).map(|(bit, (_, adds))| adds[index >> bit & 1]).sum()];
        let table = m.rom(
            &format!("{name}_table"),
            "What the steps have turned by.",
            angle.width(),
            (0..1 << directions.len()).map(entry),
        );
        let index = number_of(m, &format!("{name}_index"), &Vec::from_iter(directions.iter().map(|(flag, _)| *flag)));
        m.read(&name, table, index).field(0, angle)
    };
    let sum = directions.chunks(DIRECTIONS_A_TABLE).enumerate().map(table).reduce(|sum, part| sum + part);
    (x, m.stage(&format!("{name}_angle"), "", wrapping(sum.expect("there are steps"), angle)))
}
