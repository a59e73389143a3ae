//! Puts a frame from bit-reversed into natural order, in the memory of one frame.
//!
//! The last stage gives each frame without a gap, so reading can start before the frame is whole. Each value is
//! written where the last frame's value of the same position was read, so plain and reversed addresses take turns.

use ofdmgen_model::cores::cyclic_prefix::fft::Fft;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::Flow;
use crate::blocks::Counter;

/// The cycles from the first write of a frame to its first read: the fewest that let no read overtake its write.
pub(super) fn lead(model: &Fft) -> usize {
    (0..model.size).map(|k| model.reversed(k).saturating_sub(k)).fold(0, usize::max) + 1
}

/// `index`, with its bits in the opposite order while `reversed` is high.
fn address(m: &mut Module, name: &str, index: Net, reversed: Net) -> Net {
    let bits = (0..index.ty().width()).rev().map(|bit| (index.bits(bit, 1, false), 1));
    let mirror = m.wire(&format!("{name}_mirrored"), "", Expr::concat(bits));
    m.wire(&format!("{name}_address"), "", when(reversed, mirror.field(0, index.ty())).otherwise(index))
}

pub(super) fn module(parent: &Module, like: Flow, model: &Fft) -> (Module, Flow) {
    let purpose = "Puts a frame that comes without a gap from bit-reversed into natural order. Frames are written in \
                   turn at plain and at reversed addresses, and read at the others, so one frame of memory is enough.";
    let mut m = parent.child("reorder", purpose);
    let x = like.inputs(&mut m);
    let ty = x.value.data.re.ty();
    let ram = m.ram("frame", "One frame.", x.value.word_width(ty), model.size);

    m.section("Writing");
    let writes_reversed = m.register("writes_reversed", Type::bit(), false, "");
    m.update(writes_reversed, when(x.valid & x.position.equals(model.size - 1), !writes_reversed));
    let (place, word) = (address(&mut m, "write", x.position, writes_reversed), x.value.word(&mut m, "x_word"));
    m.write(ram, x.valid, place, word);

    m.section("Reading starts as soon as it cannot overtake the writing.");
    let starts = m.wire("starts", "", x.valid & x.position.equals(lead(model) - 1));
    let reading = m.register("reading", Type::bit(), false, "");
    let reads_reversed = m.register("reads_reversed", Type::bit(), false, "");
    let row = Counter::new(&mut m, "row", model.size, "of the output");
    row.run(&mut m, reading, false);
    m.update(reading, when(starts, true).when(row.at_end, false));
    m.update(reads_reversed, when(starts, !writes_reversed));
    let place = address(&mut m, "read", row.value, reads_reversed);
    let word = m.read("y_word", ram, place);
    let value = x.value.unpack(&mut m, true, "y", word, ty);
    (m, Flow { valid: reading.at(0), position: row.value.at(0), value })
}
