//! Lets a core without a clock enable feed a reader that can refuse beats.
//!
//! ```text
//! input ─▶ admitted while there is room ─▶ core, never stalled ─▶ queue ─▶ output
//! ```
//!
//! The queue has room for every frame that has been let in, so it never has to refuse a beat.

use std::rc::Rc;

use ofdmgen_model::graph::{Graph, Reader, WireId};
use ofdmgen_model::{Lengths, Signature, Stream};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::bus::{Bus, Cargo};
use super::plan::Rules;
use super::queue::{self, Buffer, fifo};
use super::sideband::lead;
use super::{Built, Cargoes};
use crate::Timing;
use crate::blocks::axis::Framing;

/// What becomes of a part's output.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outflow {
    /// The part stalls when it is refused.
    Stalls,
    /// It is never refused.
    Free,
    /// It goes through a reservoir.
    Collected,
}

/// The outflow of each part. A core that gets a reservoir is so much the slower.
pub(super) fn plan(graph: &Graph, signature: &Signature, rules: &Rules<'_>, parts: &mut [Built]) -> Vec<Outflow> {
    let mut outflows = vec![Outflow::Stalls; parts.len()];
    if signature.hdl.back_pressure {
        return outflows;
    }
    let mut never_refuses = vec![false; parts.len()];
    for (index, (part, built)) in graph.parts.iter().zip(parts).enumerate().rev() {
        let accepts = |reader: &Reader| match *reader {
            Reader::Input(next, _) => never_refuses[next],
            Reader::Load(..) => false,
            Reader::Output(_) => true,
        };
        let flows = |wire: &WireId| rules.gates_from(*wire).is_empty() && graph.readers(*wire).iter().all(accepts);
        // No reservoir has room for a frame of any length, nor for what a decoder makes of a short one.
        let must_stall =
            built.is_glue || part.signature().input.lengths == Lengths::Any || part.signature().ends_short_frames;
        outflows[index] = match (part.outputs.iter().all(flows), must_stall) {
            (true, _) => Outflow::Free,
            (false, true) => Outflow::Stalls,
            (false, false) => Outflow::Collected,
        };
        let input = &Cargoes::of(graph, signature, part).inputs[0];
        let has_sideband = !built.is_glue && (input.tag_bits > 0 || !input.flags.is_empty());
        never_refuses[index] =
            outflows[index] == Outflow::Free && built.manner.is_always_ready && !has_sideband && !rules.is_gated(index);
        if outflows[index] == Outflow::Collected {
            built.timing.latency += queue::LATENCY;
        }
    }
    outflows
}

/// A reservoir whose core is yet to be placed.
pub(super) struct Reservoir {
    name: String,
    frames: usize,
    /// High when the queue gives the last beat of a frame.
    leaves: Net,
}

impl Reservoir {
    /// Counts the frames within the core and the queue. Gives the stream for the core.
    pub(super) fn admit(m: &mut Module, name: &str, input: &Bus, core: &Signature, timing: Timing) -> (Bus, Self) {
        m.section(&format!("`{name}` cannot stall, so it gets only frames that its reservoir has room for."));
        // Those under way at full rate, with two cycles for the count; the one that enters; and one to spare.
        let frames = (timing.latency + 2).div_ceil(timing.interval) + 2;
        let (port, index) = Framing::follow(m, &format!("{name}_offered"), input.axis, &core.input);
        let enters = m.wire(
            &format!("{name}_enters"),
            "a frame that will give output",
            port.taken & index.follows_lead(lead(core)),
        );
        let leaves = m.declare(&format!("{name}_leaves"), Type::bit(), "");
        let held = m.register(&format!("{name}_frames_held"), Type::index(frames + 1), 0, "");
        m.update(held, when(enters & !leaves, held + 1).when(leaves & !enters, held - 1));
        let has_room = m.wire(&format!("{name}_has_room"), "", held.below(frames));
        (input.held(m, &format!("{name}_let_in"), has_room), Self { name: name.to_owned(), frames, leaves })
    }

    /// Takes every beat of the core's output, and gives it on when it is wanted.
    pub(super) fn collect(self, m: &mut Module, given: &Bus, stream: &Stream) -> Bus {
        let name = format!("{}_reservoir", self.name);
        let cargo = Cargo { stream, tag_bits: 0, flags: given.flags.iter().map(|(flag, _)| *flag).collect() };
        m.assign(given.axis.ready, true);
        let mut input = given.clone();
        input.axis.ready = m.declare(&format!("{name}_has_room"), Type::bit(), "it always has");
        let output = Bus::declare(m, &name, &cargo);
        let module = fifo(&name, &cargo, Buffer { beats: self.frames * stream.beats, whole_frames: false });
        m.instance(
            &name,
            &Rc::new(module),
            [input.connect("s_axis", &cargo), output.connect("m_axis", &cargo)].concat(),
        );
        m.assign(self.leaves, output.transfer() & output.axis.last);
        output
    }
}
