//! The memory in which payloads wait for their weights.
//!
//! It takes half of the block RAMs of a large device, and no one address could reach them all in a cycle. So each antenna
//! has a ring with its own pointers. At a depth of a power of two, synthesis puts no multiplexer behind the slow RAMs.

use std::rc::Rc;

use ofdmgen_rtl::{Module, Net, Type, when};

use super::intake::Intake;
use super::read_beat;
use crate::blocks::Complex;
use crate::cores::array::by_antenna;

/// The beats that the port may still take after the one that fills the ring, and some to spare.
const SLACK: usize = 10;

/// What moves the pointers of a ring.
#[derive(Clone, Copy)]
struct Moves {
    push: Net,
    /// The beat that is pushed completes its payload.
    commit: Net,
    /// The payload so far is given up.
    rewind: Net,
    pop: Net,
}

impl Moves {
    /// Where the next beat goes, and where the oldest is.
    fn pointers(self, m: &mut Module, ty: Type) -> [Net; 2] {
        let written = m.register("written", ty, 0, "where the next beat goes");
        let committed = m.register("committed", ty, 0, "where its payload starts");
        let popped = m.register("popped", ty, 0, "where the oldest beat is");
        m.update(written, when(self.rewind, committed).when(self.push, written + 1));
        m.update(committed, when(self.commit, written + 1));
        m.update(popped, when(self.pop, popped + 1));
        [written, popped]
    }
}

/// Holds at least `beats` beats of whole payloads. Gives the oldest beat, which `pop` takes at stage 0, and whether there is
/// room for more.
pub(super) fn place(m: &mut Module, intake: &Intake, beats: usize, pop: Net) -> (Vec<Complex>, Net) {
    m.section("The payloads wait in a ring. One that is cut short gives its room back.");
    let depth = (beats + SLACK + 1).next_power_of_two();
    let moves = Moves {
        push: m.stage("ring_push", "", intake.payload.valid).untimed(),
        commit: m.stage("ring_commit", "", intake.payload.last).untimed(),
        rewind: m.stage("ring_rewind", "", intake.end & !intake.payload.last).untimed(),
        pop: m.stage("ring_pop", "", pop.as_valid()).untimed(),
    };
    let [written, popped] = moves.pointers(m, Type::index(depth));
    let used = m.register("used", Type::index(depth), 0, "");
    m.update(used, written - popped);
    let has_room = m.register("has_room", Type::bit(), true, "");
    m.update(has_room, used.below(depth - SLACK));

    let module = Rc::new(module(intake.data[0], depth));
    let through_ring = |(name, sample): (&String, &Complex)| {
        let sample = sample.map(|part, _| m.delay_to(part, intake.payload.valid.stage() + 1).untimed());
        let flags = [("push", moves.push), ("commit", moves.commit), ("rewind", moves.rewind), ("pop", moves.pop)];
        let connections = flags.map(|(port, net)| (port.to_owned(), net)).into_iter().chain(sample.ports("sample"));
        // `pop` has had a register on its way there.
        Complex::of(&m.instance(name, &module, connections), "oldest").map(|part, _| part.at(part.stage() + 1))
    };
    (by_antenna("ring", intake.data.len()).iter().zip(&intake.data).map(through_ring).collect(), has_room)
}

fn module(like: Complex, depth: usize) -> Module {
    let mut m = Module::new("ring", "The payloads of one antenna, until they have their weights.");
    let sample = Complex::inputs(&mut m, "sample", like, "");
    let mut flag = |name, comment| m.input_untimed(name, Type::bit(), comment);
    let moves = Moves {
        push: flag("push", "the sample joins its payload"),
        commit: flag("commit", "it completes it"),
        rewind: flag("rewind", "the payload was cut short"),
        pop: flag("pop", "the oldest sample leaves"),
    };
    let [written, popped] = moves.pointers(&mut m, Type::index(depth));
    m.section("The ring is never full, so its next word can be written in every cycle, with no enable.");
    let ram = m.ram("samples", "Each word is a sample.", 2 * like.re.ty().width(), depth);
    m.write(ram, true, written, Complex::pack(&[sample]));
    let oldest = read_beat(&mut m, &["read".to_owned()], ram, popped.at(0), like.re.ty())[0];
    oldest.map(|part, suffix| m.wire(&format!("oldest_{suffix}"), "", part)).output(&mut m);
    m
}
