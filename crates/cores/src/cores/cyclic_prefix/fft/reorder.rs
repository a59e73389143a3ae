//! Reverses the bits of each value's position, in the memory of one frame.
//!
//! The last stage gives each frame without a gap, so reading can start before the frame is whole. Each value is
//! written where the last frame's value of the same position was read, so plain and reversed addresses take turns.

use ofdmgen_model::cores::cyclic_prefix::fft::reversed;
use ofdmgen_rtl::{Module, Net, Type, when};

use super::flow::{Flow, pack, unpack};
use super::layout::{Layout, mirrored};
use crate::blocks::Counter;

/// The cycles from the first write of a frame to its first read: the fewest that let no read overtake its write.
pub(super) fn lead(layout: Layout) -> usize {
    let furthest = (0..layout.size).map(|k| reversed(k, layout.size).saturating_sub(k)).fold(0, usize::max);
    layout.cycles_of(furthest) + 1
}

pub(super) fn place(m: &mut Module, x: &Flow, layout: Layout) -> Flow {
    let purpose = "Reverses the bits of the index in a frame that comes without a gap. Frames are written in turn at plain \
                   and at reversed addresses, and read at the others, so one frame of memory is enough.";
    let address = |m: &mut Module, name: &str, index: Net, is_reversed: Net| {
        let mirror = mirrored(m, name, index, layout.turns.ilog2());
        m.wire(&format!("{name}_address"), "", when(is_reversed, mirror).otherwise(index))
    };
    x.through(m, ("reorder", purpose), |m, x| {
        m.section("Writing");
        let word = pack(m, "x_word", &x.data, x.overflow);
        let ram = m.ram("frame", "One frame.", word.ty().width(), layout.cycles());
        let writes_reversed = m.register("writes_reversed", Type::bit(), false, "");
        m.update(writes_reversed, when(x.valid & x.is_last(layout), !writes_reversed));
        let place = address(m, "write", x.position, writes_reversed);
        m.write(ram, x.valid, place, word);

        m.section("Reading starts as soon as it cannot overtake the writing.");
        let starts = m.wire("starts", "", x.valid & x.position.equals(lead(layout) - 1));
        let reading = m.register("reading", Type::bit(), false, "");
        let reads_reversed = m.register("reads_reversed", Type::bit(), false, "");
        let row = Counter::new(m, "row", layout.cycles(), "of the output");
        row.run(m, reading, false);
        m.update(reading, when(starts, true).when(row.at_end, false));
        m.update(reads_reversed, when(starts, !writes_reversed));
        let marks = x.held_marks(m, starts).into_iter().map(|(name, mark)| (name, mark.at(0))).collect();
        let place = address(m, "read", row.value, reads_reversed);
        let word = m.read("y_word", ram, place);
        let (data, overflow) = unpack(m, true, "y", word, x.ty());
        Flow { valid: reading.at(0), position: row.value.at(0), data, overflow, marks, limit: None }
    })
}
