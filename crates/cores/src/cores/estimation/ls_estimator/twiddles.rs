//! The coefficients of the folded architecture: cos θ at the even steps of a pass, and sin θ at the odd ones.
//!
//! θ starts at 0 and grows by 2π·bin/K after each pair of steps. It is kept as a sector of the circle and an offset
//! within it, so that the table need only cover one sector.

use ofdmgen_model::cores::estimation::ls_estimator::{Folded, Params};
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use crate::blocks::indexed;

/// The module has the inputs `pass`, `first` and `odd`, and for each lane the outputs `twiddle` and `turns`: the bin in
/// quarter turns, which is how far the twiddle moves from one bank of the buffer to the next. `transform` has `thirds` too.
pub(super) fn module(parent: &Module, params: &Params, model: &Folded, lanes: usize) -> Module {
    let purpose = "The twiddles of a pass: cos(theta) at the even steps and sin(theta) at the odd ones, where theta \
                   starts at 0 and grows by 2 pi bin / K after each pair of steps.";
    let mut m = parent.child("twiddles", purpose);
    let passes = model.bins.len().div_ceil(lanes);
    let pass = m.input("pass", Type::index(passes), "within the frame");
    let first = m.input("first", Type::bit(), "the step starts its pass");
    let odd = m.input("odd", Type::bit(), "the step is the second of its pair");
    let (span, quarters) = (params.subcarriers / model.sectors, 4 / model.sectors);

    for lane in 0..lanes {
        let name = |stem: &str| indexed(stem, &[("lane", lane, lanes)]);
        m.section("The bin of each pass, as quarter turns and an offset");
        // A lane with nothing left to do in the final pass computes bin 0, and the scaler leaves it out.
        let bins: Vec<usize> =
            (0..passes).map(|pass| model.bins.get(pass * lanes + lane).copied().unwrap_or(0)).collect();
        let mut lookup = |stem: &str, comment: &str, count: usize, field: &dyn Fn(usize) -> usize| {
            let (ty, words) = (Type::index(count), bins.iter().map(|bin| [field(*bin) as i64]));
            let rom = m.rom(&format!("{}_table", name(stem)), comment, ty.width(), words);
            let word = m.read(&format!("{}_word", name(stem)), rom, pass);
            m.stage(&name(stem), "", word.field(0, ty))
        };
        let turns = lookup("turns", "2 pi bin / F, in quarter turns.", 4, &|bin| bin * quarters % 4);
        let stride = Phase {
            quadrant: lookup("stride_quadrant", "The sector of the bin, in quarter turns.", 4, &|bin| {
                bin / span * quarters
            }),
            offset: lookup("stride_offset", "The bin within its sector.", span, &|bin| bin % span),
        };
        let thirds = model.thirds.map(|_| lookup("thirds", "The bin modulo 3.", 3, &|bin| bin % 3));
        [turns].into_iter().chain(thirds).for_each(|net| m.output(net));

        m.section("theta: an even step adds the offsets, and the odd step carries into the next sector.");
        let phase = advance(&mut m, &name, stride, (span, quarters), first, odd);

        m.section("A quarter turn exchanges the cosine and the sine, and changes a sign.");
        let format = model.twiddles.signal().format();
        let comment = format!("The cosine and the sine of each angle in the first sector, in {format}.");
        let rom =
            m.rom(&name("twiddle_table"), &comment, format.width(), model.twiddles.raw().iter().map(|raw| [*raw]));
        let [swapped, half_turn] = [0, 1].map(|bit| phase.quadrant.bit(bit));
        let sine = m.wire(&name("sine"), "", odd ^ swapped.clone());
        let address = m.wire(&name("address"), "", phase.offset.scaled(1) + sine.as_number(0));
        let negated = m.stage(&name("negated"), "", half_turn ^ (swapped & !odd));
        let word = m.read(&name("twiddle_word"), rom, address);
        let stored = m.stage(&name("stored"), "", word.field(0, format)).within(model.twiddles.signal().range);
        let twiddle = m.stage(&name("twiddle"), "", when(negated, -stored).otherwise(stored));
        m.output(twiddle);
    }
    m
}

/// An angle.
#[derive(Clone, Copy)]
struct Phase {
    /// The start of its sector, in quarter turns.
    quadrant: Net,
    /// The rest, in steps of 2π/K.
    offset: Net,
}

/// The angle of each step, a stage after `stride`.
fn advance(
    m: &mut Module,
    name: &dyn Fn(&str) -> String,
    stride: Phase,
    (span, quarters): (usize, usize),
    first: Net,
    odd: Net,
) -> Phase {
    let stage = stride.offset.stage();
    let offset = m.declare(&name("offset"), Type::index(span), "").at(stage);
    let quadrant = m.declare(&name("quadrant"), Type::index(4), "").at(stage);
    // These two are a cycle behind the angle, so they are ready by the second step of its pair.
    let sum = m.stage(&name("offset_sum"), "", offset + stride.offset).at(stage);
    let moved =
        m.stage(&name("quadrant_sum"), "", Value::from(quadrant + stride.quadrant).typed(quadrant.ty())).at(stage);
    let carries = m.wire(&name("carries"), "", !sum.below(span));
    m.update(offset, when(first, 0).when(!odd & carries, sum - span).when(!odd, sum));
    m.update(quadrant, when(first, 0).when(!odd & carries, moved + quarters % 4).when(!odd, moved));
    Phase { quadrant: quadrant.at(stage + 1), offset: offset.at(stage + 1) }
}
