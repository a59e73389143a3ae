//! Keeps a part's loads and its frames of data in the order of their origin.
//!
//! ```text
//! origin ─▶ what does this frame bring? ─▶ queue ─▶ load, frames ─┬─▶ load_flows
//!                                                                 └─▶ data_flows
//! ```
//!
//! A part takes a load in a spare copy, so only the last beat must wait its turn; and a frame keeps the values that it
//! started under, so only its first beat must. All else flows freely, and a load costs the data no cycle.

use ofdmgen_model::Stream;
use ofdmgen_model::graph::{Cadence, LoadOrder, TagSet};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::queue::{self, word_queue};
use crate::blocks::Counter;
use crate::blocks::axis::{BeatCounter, first_beat, look_up};

/// The cycles from a frame's tick at the origin until the gate can act on it.
pub(super) fn latency(order: &LoadOrder) -> usize {
    queue::LATENCY + 1 + usize::from(order.loads.is_some())
}

/// Whether a gate reads the tag of the origin's frames.
pub(super) fn reads_tags(order: &LoadOrder) -> bool {
    order.loads.iter().chain([&order.frames]).any(|cadence| !cadence.counted.is_all() || !cadence.kept.is_all())
}

/// The frames that the origin's frame with this tag completes.
pub(crate) fn frames_of(m: &mut Module, name: &str, cadence: &Cadence, tick: Net, tag: Option<Net>) -> Net {
    let mut among = |what: &str, tags: &TagSet| -> Expr {
        match (&tags.0[..], tag) {
            ([only], _) => (*only).into(),
            (table, Some(tag)) => m
                .wire(&format!("{name}_{what}"), "by its tag", look_up(tag.bits(0, tag.ty().width(), false), table))
                .into(),
            (_, None) => unreachable!("a gate that needs the tag has it"),
        }
    };
    let counted = among("counted", &cadence.counted);
    let kept = among("kept", &cadence.kept);
    let ty = Type::index(cadence.most().max(1) + 1);
    let entry: Expr = match cadence.counts[..] {
        [only] => only.into(),
        _ => {
            let phase = Counter::new(m, &format!("{name}_phase"), cadence.counts.len(), "within the pattern");
            phase.run(m, tick & counted.clone(), false);
            m.wire(&format!("{name}_in_pattern"), "", look_up(phase.value, &cadence.counts).typed(ty)).into()
        }
    };
    m.wire(name, "", when(counted & kept, entry).otherwise(0).typed(ty))
}

/// Whether a load from a port takes its place in the order now: after the frame that was open when it ended.
fn port_load(m: &mut Module, room: Net) -> Net {
    m.section("A load from the port comes after the frames that started before its last beat.");
    let arrives = m.input_untimed("load_arrives", Type::bit(), "the port takes the last beat of a whole load");
    let taken = m.input_untimed("origin_taken", Type::bit(), "s_axis takes a beat");
    let ends = m.input_untimed("origin_ends", Type::bit(), "it ends a frame, whole or cut short");
    let open = m.register("frame_open", Type::bit(), false, "a frame has started on s_axis, and not ended");
    let open_next = m.wire("frame_open_next", "", when(taken, !ends).otherwise(open));
    m.update(open, open_next);

    let [free, behind_frame, due] =
        m.state_machine("port_state", ["free", "behind_frame", "due"], "of the latest load");
    let announced = m.wire("announced", "", due.is_current() & room);
    let next = when(arrives & open_next, behind_frame).when(arrives | behind_frame.is_current() & ends, due);
    m.transitions(free, next.when(announced, free));
    let is_free = m.wire("port_flows", "the port may take beats", free.is_current());
    m.output(is_free);
    announced
}

/// Where a part feeds the load, the origin can lie far away on the chip. So it has a count of its own of the entries that
/// the gate holds, and each side hears of the other through a register. Gives the tick and the tag as the gate hears them.
fn from_afar(
    m: &mut Module,
    (tick, tag): (Net, Option<Net>),
    [room, fetched]: [Net; 2],
    entries: usize,
) -> (Net, Option<Net>) {
    m.section("Only this count steers that wire.");
    let released = m.stage("released", "the gate is done with an entry", fetched.as_valid());
    let noted = m.register("noted", Type::index(entries + 1), 0, "entries in the queue, or on their way");
    m.update(noted, when(tick & !released, noted + 1).when(released & !tick, noted - 1));
    let has_room = m.register("has_room", Type::bit(), false, "");
    m.update(has_room, noted.below(entries - 1) | noted.below(entries) & !tick);
    m.assign(room, has_room);
    (m.stage("heard_tick", "", tick.as_valid()), tag.map(|tag| m.stage("heard_tag", "", tag)))
}

/// The gate for one load of a part. Up to `ticks` frames of the origin may have passed before it acts on the first.
pub(super) fn gate(suffix: &str, order: &LoadOrder, load: &Stream, tag_bits: u32, ticks: usize) -> Module {
    let purpose = "Keeps a part's loads and frames in order. For each frame of the wire that both stem from, it notes how \
                   many of each will come of it. It then lets so many loads end, and after them so many frames start.";
    let mut m = Module::new(suffix, purpose);
    let tick = m.input_untimed("tick", Type::bit(), "a frame passes that wire");
    let tag = reads_tags(order).then(|| m.input_untimed("tag", Type::word(tag_bits), "its tag"));
    let [load_taken, load_last] = ["load_taken", "load_last"].map(|name| m.input_untimed(name, Type::bit(), ""));
    let [data_taken, data_last] = ["data_taken", "data_last"].map(|name| m.input_untimed(name, Type::bit(), ""));
    let room = m.declare("room", Type::bit(), "that wire may pass beats");
    m.output(room);

    let fetched = m.declare("fetched", Type::bit(), "the gate takes up the oldest entry");
    let (mut tick, mut tag, mut room, mut ticks) = (tick, tag, room, ticks);
    if order.loads.is_some() {
        // As many as the queue would take, and those in the two registers.
        ticks += queue::SLACK + 3;
        (tick, tag) = from_afar(&mut m, (tick, tag), [room, fetched], ticks);
        room = m.declare("queue_room", Type::bit(), "it always has");
    }

    m.section("What comes of each frame");
    let mut frames = frames_of(&mut m, "frames", &order.frames, tick, tag);
    let (loads, push) = match &order.loads {
        Some(cadence) => (frames_of(&mut m, "loads", cadence, tick, tag), tick),
        None => {
            let announced = port_load(&mut m, room);
            frames = m.wire("frames_now", "", when(tick, frames).otherwise(0).typed(frames.ty()));
            (m.wire("loads", "", announced.as_number(0)), m.wire("push", "", tick | announced))
        }
    };
    let entry = m.wire("entry", "", Expr::concat([loads, frames].map(|count| (count.into(), count.ty().width()))));
    let fetch = m.declare("fetch", Type::bit(), "the gate is done with its entry");
    let name = format!("{suffix}_order");
    let oldest =
        word_queue(&mut m, (&name, "The loads and frames to come, in order."), ticks, entry, [push, room, fetch]);
    let next_loads = m.wire("next_loads", "", oldest.word.field(0, loads.ty()));
    let next_frames = m.wire("next_frames", "", oldest.word.field(loads.ty().width(), frames.ty()));

    m.section("The beats that must wait their turn");
    let index = BeatCounter::new(&mut m, "load_index", load, "of the beat, within its load");
    index.run(&mut m, load_taken, load_taken & load_last);
    let closes = m.wire("closes", "the part takes the last beat of a whole load", load_taken & index.at_end);
    let first = first_beat(&mut m, "data_first", data_taken, data_last);
    let starts = m.wire("starts", "it takes the first beat of a frame", data_taken & first);

    m.section("An entry's loads come first, and then its frames.");
    let [idle, loading, passing] = m.state_machine("state", ["idle", "loading", "passing"], "");
    let loads_left = m.register("loads_left", loads.ty(), 0, "");
    let frames_left = m.register("frames_left", frames.ty(), 0, "");
    let loaded = m.wire("loaded", "the entry's last load ends", closes & loads_left.equals(1));
    m.assign(fetch, idle.is_current() | loaded & frames_left.equals(0) | starts & frames_left.equals(1));
    m.assign(fetched, fetch & oldest.valid);
    let next = when(fetched & !next_loads.equals(0), loading).when(fetched & !next_frames.equals(0), passing);
    m.transitions(idle, next.when(fetch, idle).when(loaded, passing));
    m.update(loads_left, when(fetched, next_loads).when(closes, loads_left - 1));
    m.update(frames_left, when(fetched, next_frames).when(starts, frames_left - 1));
    let load_flows = m.wire("load_flows", "", !index.at_end | loading.is_current());
    let data_flows = m.wire("data_flows", "", !first | passing.is_current());
    [load_flows, data_flows, closes, first].into_iter().for_each(|net| m.output(net));
    m
}
