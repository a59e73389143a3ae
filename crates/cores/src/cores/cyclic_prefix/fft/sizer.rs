//! The way in for frames whose size is chosen at run time.
//!
//! ```text
//! input ─▶ gate ─▶ fit ─▶ stages
//! ```
//!
//! The gate holds the first beat of a frame of another size until the core is empty, so that all stages share one
//! size. The fit pads a short frame with zeros, and drops the end of a long one. It keeps the last sample until `tlast`
//! has come, so that no result leaves before its frame has ended.

use ofdmgen_model::cores::cyclic_prefix::fft::{Form, WRONG_LENGTH};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::flow::Flow;
use crate::blocks::Input;
use crate::blocks::axis::look_up;

/// What is left to connect once the stages are placed.
pub(super) struct Sizer {
    admits: Net,
    is_empty: Net,
}

impl Sizer {
    /// `x` is the beat of `input`, and `wanted` its loaded log₂ of the size. Drives `pause`.
    pub(super) fn new(
        m: &mut Module,
        form: &Form,
        (input, x): (&Input, &Flow),
        wanted: Net,
        pause: Net,
    ) -> (Self, Flow) {
        m.section("A frame of another size waits until the core is empty.");
        let (stage, largest) = (x.valid.stage(), form.size.ilog2() as usize);
        let [valid, first, last, wanted] = [x.valid, input.first, input.last, wanted].map(Net::untimed);
        let in_use = m.register("size_in_use", wanted.ty(), largest, "as a power of two");
        let asked = m.register("size_asked", wanted.ty(), largest, "by the frame that has started last");
        let waits = m.register("waits", Type::bit(), false, "the first beat of that frame is held");
        let pads = m.declare("pads", Type::bit(), "the frame before it needs further zeros");
        let is_empty = m.declare("is_empty", Type::bit(), "no frame is under way");
        let blocked = m.wire("blocked", "", valid & first & (pads | !wanted.equals(in_use)));
        let released = m.wire("released", "", waits & !pads & asked.equals(in_use));
        let admits = m.wire("admits", "a frame gets under way", valid & first & !blocked | released);
        m.assign(pause, blocked | waits);
        m.update(asked, when(valid & first, wanted));
        m.update(waits, when(blocked, true).when(released, false));
        m.update(in_use, when(waits & is_empty, asked));
        let passes = m.stage("passes", "the held beat goes on", valid & !blocked | released);
        let mut hold = |name: &str, net: Net, enable: Net| {
            let held = m.declare(name, net.ty(), "");
            m.update(held, when(enable, net.untimed()));
            held
        };
        let ends = hold("gated_last", last, valid);
        let data = x.map(|_, part, suffix| hold(&format!("gated_{suffix}"), part, valid));
        let mark = |&(name, mark): &(&'static str, Net)| {
            let gated = hold(&format!("gated_{name}"), mark, valid);
            (name, hold(&format!("fitted_{name}"), gated, passes).at(stage + 2))
        };
        let mut marks = Vec::from_iter(x.marks.iter().map(mark));

        m.section("Each frame is padded or cut to its size.");
        let ty = Type::index(form.size);
        let mut from_end = |name: &str, distance: usize| {
            let table = Vec::from_iter((0..=largest).map(|bits| form.min_size.max(1 << bits) - distance));
            m.stage(name, "", look_up(in_use, &table).typed(ty))
        };
        let [limit, before_limit] = [from_end("last_position", 1), from_end("last_position_but_one", 2)];
        let count = m.register("next_position", ty, 0, "");
        let at_end = m.register("next_is_last", Type::bit(), false, "");
        let padding = m.register("padding", Type::bit(), false, "");
        let is_surplus = m.register("is_surplus", Type::bit(), false, "the frame has all its samples");
        let gives = m.wire("fits", "", passes & (ends | !at_end) | padding);
        m.assign(pads, (passes & ends | padding) & !at_end);
        m.update(padding, pads);
        m.update(is_surplus, when(passes, at_end & !ends));
        m.update(count, when(gives & at_end, 0).when(gives, count + 1));
        m.update(at_end, when(gives, count.equals(before_limit)));
        let data = x.with(data).map(|_, part, suffix| {
            let fitted = m.declare(&format!("fitted_{suffix}"), part.ty(), "");
            m.update(fitted, when(padding, 0).when(!is_surplus, part));
            fitted.at(stage + 2)
        });
        let is_wrong = m.stage("fitted_wrong_length", "", padding.as_data() | is_surplus.as_data());
        marks.push((WRONG_LENGTH.name, is_wrong.at(stage + 2)));
        let [valid, position] = [("fitted_valid", gives), ("fitted_position", count)]
            .map(|(name, net)| m.stage(name, "", net).at(stage + 2));
        (Self { admits, is_empty }, Flow { valid, position, data, overflow: None, marks, limit: Some(limit) })
    }

    /// `leaves` is high with the last result of each frame, of which at most `frames` are under way.
    pub(super) fn finish(self, m: &mut Module, leaves: Net, frames: usize) {
        m.section("The frames that are under way");
        let (admits, leaves) = (self.admits, leaves.untimed());
        let count = m.register("frames_under_way", Type::index(frames + 1), 0, "");
        m.update(count, when(admits & !leaves, count + 1).when(leaves & !admits, count - 1));
        m.assign(self.is_empty, count.equals(0));
    }
}
