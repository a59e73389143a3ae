//! ```text
//! tap ─▶ |·|² ─▶ sum ─┬─────────▶ divider ─▶ a weight for each sample of a tail
//!           noise ─▶ + ───────────────┘
//! ```
//!
//! The weights are found beside the echo, in whose pass n the taps after n come by.

use std::rc::Rc;

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::prp::{Layout, TailWeights};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::{Place, for_each_tail};
use crate::blocks::bits::packed;
use crate::blocks::divider::divider;
use crate::blocks::{Complex, Position, registered};

/// The weight of the beat on the port, or zero outside a tail. `tap` is that of each step of `walk`.
pub(super) fn tail_weight(
    m: &mut Module,
    (model, layout): (&TailWeights, Layout),
    (walk, tap, noise): (Position, Complex, Net),
    place: Place,
) -> Net {
    m.section("The power of the taps that reach each sample of a tail");
    let peak = tap.re.ty().range().peak() * tap.re.ty().range().peak();
    let square = Range::new(Fixed::new(0, peak.frac_bits()), peak);
    let squares = tap.map(|part, name| m.stage(&format!("square_{name}"), "", part * part).within(square));
    let is_later = m.stage("is_later", "", walk.pass.below(walk.step));
    let power = m.stage("tap_power", "", when(is_later, squares.re + squares.im).otherwise(0));
    let ty = Type::holding(square.summed(2 * (layout.postfix - 1)));
    let sum = m.declare("spill_sum", ty, "").at(power.stage());
    // The first tap never reaches a tail.
    m.update(sum, when(walk.flags.first, 0).otherwise(sum + power).typed(ty));
    let spill = registered(m, "spill", sum.at(power.stage() + 1), &model.spill);
    let divisor = registered(m, "divisor", spill + noise, &model.divisor);

    m.section("The weights");
    let module = m.child("divider", "Divides the data's power by that of data and noise, a bit in each stage.");
    let module = Rc::new(divider(module, &[("spill", spill.ty())], divisor.ty(), &model.weight));
    let weight = m.instance("divider", &module, [("spill", spill), ("divisor", divisor)])["quotient_spill"];
    let word = m.wire("weights_data", "", packed(&[weight]));
    let about = ("weights", "One for each sample of a tail.");
    let word = for_each_tail(m, about, layout, [walk.flags.last, walk.pass, word], place.offset);
    m.stage("weight", "", when(place.in_tail, word.field(0, weight.ty())).otherwise(0).typed(weight.ty()))
}
