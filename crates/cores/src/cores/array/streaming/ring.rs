//! The memory in which payloads wait for their weights.

use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::intake::Intake;
use crate::blocks::Complex;
use crate::cores::array::by_antenna;

/// The beats that the port may still take after the one that fills the ring, and one to spare.
const SLACK: usize = 8;

/// Holds at least `beats` beats of whole payloads. Gives the oldest beat, which `pop` takes at stage 0, and whether there is
/// room for more.
pub(super) fn place(m: &mut Module, intake: &Intake, beats: usize, pop: Net) -> (Vec<Complex>, Net) {
    m.section("The payloads wait in a ring. One that is cut short gives its room back.");
    // At a power of two, and with a RAM for each antenna, synthesis puts no multiplexer behind the slow block RAMs.
    let depth = (beats + SLACK + 1).next_power_of_two();
    let count = Type::index(2 * depth);
    let [pushes, whole, ends] = [intake.payload.valid, intake.payload.last, intake.end].map(Net::untimed);
    let written = m.register("written", count, 0, "beats, round twice the ring");
    let committed = m.register("committed", count, 0, "those of whole bursts");
    let popped = m.register("popped", count, 0, "those that have been read");
    m.update(written, when(ends & !whole, committed).when(pushes, written + 1));
    m.update(committed, when(whole, written + 1));
    m.update(popped, when(pop.untimed(), popped + 1));
    let used = m.register("used", count, 0, "");
    m.update(used, written - popped);
    let has_room = m.register("has_room", Type::bit(), true, "");
    m.update(has_room, used.below(depth - SLACK));

    let place = Type::index(depth);
    let write_address = m.stage("ring_write_address", "", Value::from(written).typed(place));
    let write = m.stage("ring_write", "", pushes);
    let read_address = m.stage("ring_read_address", "", Value::from(popped.at(0)).typed(place));
    let through_ram = |(name, sample): (&String, &Complex)| {
        let word = m.stage(&format!("{name}_write_data"), "", Complex::pack(&[*sample]));
        let ram = m.ram(&format!("{name}_ring"), "One antenna's samples.", word.ty().width(), depth);
        m.write(ram, write, write_address, word.untimed());
        let word = m.read(&format!("{name}_word"), ram, read_address);
        Complex::unpack(m, name, word, 0, sample.re.ty())
    };
    (by_antenna("payload", intake.data.len()).iter().zip(&intake.data).map(through_ram).collect(), has_room)
}
