//! First-in, first-out queues: of a bus's beats, and of single words.
//!
//! The RAM's read register is the output, so a word leaves two cycles after it came at the earliest.

use std::rc::Rc;

use ofdmgen_model::Stream;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::bus::{Bus, Cargo};
use crate::blocks::axis::{Framing, tdata};
use crate::blocks::{Counter, Skid};

/// The cycles from a word's arrival to its departure.
pub(crate) const LATENCY: usize = 2;
/// The words on their way through, and the cycle by which `ready` lags.
pub(crate) const SLACK: usize = 3;

/// Longer frames wait in block RAM, whose output comes too late in the cycle for any logic but a register's.
const LONGEST_FRAME_IN_LUTS: usize = 64;

/// The registers that follow a system's buffer for this stream: one with a spare, or none.
pub(super) fn output_stages(stream: &Stream) -> usize {
    usize::from(stream.beats > LONGEST_FRAME_IN_LUTS)
}

/// What a buffer on a wire must do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Buffer {
    /// The beats that may wait in it while it still takes one a cycle.
    pub(crate) beats: usize,
    /// Whether it passes on a frame only once that is whole, and drops one that is cut short.
    pub(crate) whole_frames: bool,
}

/// One side of a queue.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Handshake {
    pub(crate) word: Net,
    pub(crate) valid: Net,
}

/// The RAM and its counts. `ready` is a declared output; it falls only when a word is taken.
fn ring(
    m: &mut Module,
    word: Net,
    (push, ready): (Net, Net),
    words: usize,
    frames: Option<Framing>,
    accepted: Net,
) -> Handshake {
    let depth = words + SLACK;
    let count = Type::index(depth + 1);
    let advance = m.declare(Module::ADVANCE, Type::bit(), "the output is free for another word");
    let valid = m.register("output_valid", Type::bit(), false, "");
    m.assign(advance, !valid | accepted);

    m.section("The words in the RAM");
    let used = m.register("used", count, 0, "");
    let readable = frames.map_or(used, |_| m.register("readable", count, 0, "those of whole frames"));
    let pop = m.wire("pop", "", advance & !readable.equals(0));
    let used_next =
        m.wire("used_next", "", when(push & !pop, used + 1).when(pop & !push, used - 1).otherwise(used).typed(count));
    let room = m.register("room", Type::bit(), false, "");
    m.update(room, used.below(depth - 1) | used.below(depth) & !push);
    m.assign(ready, room);
    let write_address = m.register("write_address", Type::index(depth), 0, "");
    let following = when(write_address.equals(depth - 1), 0).otherwise(write_address + 1);
    let following = m.wire("next_address", "", following.typed(write_address.ty()));
    if let Some(frames) = frames {
        m.section("A frame can be read once it is whole. One that is cut short gives its room back.");
        let cut = m.wire("cut", "", frames.ends & !frames.completes);
        let left = m.wire("readable_left", "", when(pop, readable - 1).otherwise(readable).typed(count));
        let frame_address = m.register("frame_address", write_address.ty(), 0, "where the open frame starts");
        m.update(readable, when(frames.completes, used_next).otherwise(left));
        m.update(used, when(cut, left).otherwise(used_next));
        m.update(frame_address, when(frames.completes, following));
        m.update(write_address, when(cut, frame_address).when(push, following));
    } else {
        m.update(used, used_next);
        m.update(write_address, when(push, following));
    }
    let ram = m.ram("words", "The words that wait.", word.ty().width(), depth);
    m.write(ram, push, write_address, word);

    m.section("Reading");
    let read_address = Counter::new(m, "read_address", depth, "");
    read_address.run(m, pop, false);
    m.set_stalls(true);
    m.update(valid, !readable.equals(0));
    let word = m.read("output_word", ram, read_address.value).untimed();
    m.set_stalls(false);
    Handshake { word, valid }
}

/// A queue for the beats of a bus, from `s_axis` to `m_axis`.
pub(crate) fn fifo(suffix: &str, cargo: &Cargo<'_>, buffer: Buffer) -> Module {
    build(suffix, cargo, buffer, false)
}

/// The same, followed by its [`output_stages`].
pub(crate) fn system_buffer(suffix: &str, cargo: &Cargo<'_>, buffer: Buffer) -> Module {
    build(suffix, cargo, buffer, output_stages(cargo.stream) > 0)
}

fn build(suffix: &str, cargo: &Cargo<'_>, buffer: Buffer, is_registered: bool) -> Module {
    let frames =
        if buffer.whole_frames { " It gives only whole frames, and drops one that tlast cuts short." } else { "" };
    let mut m = Module::new(suffix, &format!("A queue in which {} beats can wait.{frames}", buffer.beats));
    let [input, output] = ["s_axis", "m_axis"].map(|prefix| Bus::ports(&mut m, prefix, cargo));
    let frames = buffer.whole_frames.then(|| Framing::follow(&mut m, "frame", input.axis, cargo.stream).0);
    let push = frames.map_or_else(|| m.wire("push", "", input.transfer()), |frames| frames.taken);

    let widths = cargo.stream.fields.iter().map(|field| field.format.width());
    let marks = |bus: &Bus| Vec::from_iter(std::iter::once(bus.axis.last).chain(bus.flags.iter().map(|(_, net)| *net)));
    let fields = input.axis.fields(cargo.stream).into_iter().zip(widths);
    let bits = marks(&input).into_iter().map(|mark| (mark.as_number(0), 1));
    let tag = input.tag.map(|tag| (tag.into(), cargo.tag_bits));
    let word = m.wire("input_word", "", Expr::concat(fields.chain(bits).chain(tag)));
    let accepted =
        if is_registered { m.ready_register("read_ready", "the output has room") } else { output.axis.ready };
    let Handshake { mut word, mut valid } =
        ring(&mut m, word, (push, input.axis.ready), buffer.beats, frames, accepted);
    if is_registered {
        m.section("The output has registers of its own.");
        let skid = Skid::new(&mut m, "", valid, accepted, output.axis.ready);
        word = skid.hold(&mut m, "word", word);
        valid = skid.valid;
    }

    m.section("Each field is extended to whole bytes.");
    let mut low = 0;
    let mut next = |ty: Type| {
        low += ty.width();
        word.field(low - ty.width(), ty)
    };
    let fields = Vec::from_iter(cargo.stream.fields.iter().map(|field| next(field.format.into())));
    m.assign(output.axis.data, tdata(cargo.stream, fields));
    m.assign(output.axis.valid, valid);
    marks(&output).into_iter().chain(output.tag).for_each(|net| m.assign(net, next(net.ty())));
    m
}

/// Places a queue for `words` words that takes `word` where `push` is high, and drives `room` while it can. It gives
/// its oldest word until `pop`.
pub(crate) fn word_queue(
    parent: &mut Module,
    (name, purpose): (&str, &str),
    words: usize,
    word: Net,
    [push, room, pop]: [Net; 3],
) -> Handshake {
    let mut m = Module::new(name, purpose);
    let own_word = m.input_untimed("word", word.ty(), "");
    let own_push = m.input_untimed("push", Type::bit(), "the word joins the queue");
    let own_pop = m.input_untimed("accepted", Type::bit(), "the oldest word leaves it");
    let ready = m.declare("ready", Type::bit(), "there is room for a word");
    let oldest = ring(&mut m, own_word, (own_push, ready), words, None, own_pop);
    [ready, oldest.word, oldest.valid].into_iter().for_each(|net| m.output(net));
    let queue =
        parent.instance(name, &Rc::new(m), [("word", word), ("push", push), ("accepted", pop), ("ready", room)]);
    Handshake { word: queue["output_word"].untimed(), valid: queue["output_valid"].untimed() }
}
