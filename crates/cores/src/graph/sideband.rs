//! Takes tags and status flags past a core that knows nothing of them.
//!
//! ```text
//! input ─┬─▶ core ──┬─▶ output
//!        └─▶ queues ┘
//! ```

use ofdmgen_model::{Lengths, Signature, Stream};
use ofdmgen_rtl::{Expr, Module, Net, Type};

use super::bus::Bus;
use super::queue::word_queue;
use super::reservoir::Outflow;
use crate::Timing;
use crate::blocks::axis::{Axis, Framing};
use crate::core::Manner;

/// With its slack, a queue for so many has four words. More frames only wait at the input.
const FEW_FRAMES: usize = 1;

/// What waits beside a core for its output frame.
pub(super) struct Sideband {
    name: String,
    /// High when the output gives the last beat of a frame.
    pop: Option<Net>,
    tag: Option<(Net, Net)>,
    flags: Vec<(&'static str, Net)>,
    flags_valid: Option<Net>,
}

/// The frames within a core at full rate: those in its pipeline, two in a buffer, and two on their way out.
pub(crate) fn frames_within(timing: Timing, input: &Stream) -> usize {
    let interval = if input.lengths == Lengths::Any { 1 } else { timing.interval };
    timing.latency.div_ceil(interval) + 4
}

/// A frame that is cut short before this beat gives no output.
pub(super) fn lead(core: &Signature) -> usize {
    let whole = if core.input.lengths == Lengths::Any { 0 } else { core.input.beats - 1 };
    core.cut_through.map_or(whole, |through| through.lead)
}

impl Sideband {
    /// Queues what `input` carries. Gives the stream for the core, which waits while a queue is full.
    pub(super) fn split_off(
        m: &mut Module,
        name: &str,
        input: &Bus,
        signature: &Signature,
        built: (Timing, Manner),
    ) -> (Axis, Self) {
        let mut sideband = Self { name: name.to_owned(), pop: None, tag: None, flags: Vec::new(), flags_valid: None };
        if input.tag.is_none() && input.flags.is_empty() {
            return (input.axis, sideband);
        }
        m.section(&format!("What travels with each frame waits beside `{name}`."));
        let pop = *sideband.pop.insert(m.declare(&format!("{name}_frame_leaves"), Type::bit(), ""));
        let (frames, index) = Framing::follow(m, &format!("{name}_entering"), input.axis, &signature.input);
        // A frame that gives no output must leave nothing in a queue.
        let lead = lead(signature);
        let (timing, manner) = built;
        let most = if manner.holds_few_frames { FEW_FRAMES } else { frames_within(timing, &signature.input) };
        let mut has_room = Expr::from(true);
        let mut queue = |m: &mut Module, what: &str, word: Net, push: Expr| {
            let push = m.wire(&format!("{name}_{what}_push"), "", push);
            let room = m.declare(&format!("{name}_{what}_room"), Type::bit(), "");
            has_room = has_room.clone() & room;
            let label = (&*format!("{name}_{what}"), &*format!("The {what} of the frames within `{name}`."));
            word_queue(m, label, most, word, [push, room, pop])
        };
        if let Some(tag) = input.tag {
            let oldest = queue(m, "tags", tag, frames.taken & index.follows_lead(lead));
            sideband.tag = Some((oldest.word, oldest.valid));
        }
        if !input.flags.is_empty() {
            let word = Expr::concat(input.flags.iter().map(|(_, flag)| (flag.as_number(0), 1)));
            let word = m.wire(&format!("{name}_flags_word"), "", word);
            let oldest = queue(m, "flags", word, frames.ends & !index.value.below(lead));
            let flag = |(bit, (flag, _)): (u32, &(&'static str, Net))| {
                (*flag, m.wire(&format!("{name}_{flag}"), "", oldest.word.bit(bit)))
            };
            sideband.flags = (0..).zip(&input.flags).map(flag).collect();
            sideband.flags_valid = Some(oldest.valid);
        }
        (input.held(m, &format!("{name}_admitted"), has_room).axis, sideband)
    }

    /// The core's output, with what has waited beside its own flags.
    pub(super) fn rejoin(self, m: &mut Module, given: Bus, outflow: Outflow) -> Bus {
        let output = given.axis;
        let bus = Bus { axis: output, tag: self.tag.map(|(tag, _)| tag), flags: [self.flags, given.flags].concat() };
        let Some(pop) = self.pop else { return bus };
        m.assign(pop, bus.transfer() & output.last);
        // A core that never stalls takes at least as long as a queue: a register at each of its ports.
        if outflow == Outflow::Free {
            return bus;
        }
        let has_tag = self.tag.map_or(true.into(), |(_, valid)| Expr::from(valid));
        let has_flags = self.flags_valid.map_or(true.into(), |valid| valid | !output.last);
        let is_complete = m.wire(
            &format!("{}_complete", self.name),
            "the beat has all that it carries",
            output.valid & has_tag & has_flags,
        );
        bus.held(m, &format!("{}_rejoined", self.name), is_complete)
    }
}
