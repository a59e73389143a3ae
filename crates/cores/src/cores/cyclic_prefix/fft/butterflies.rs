//! One binary stage of butterflies. Between lanes they are plain adders. In time, a block's halves are a and b:
//!
//! | Phase | x | Written to memory | y |
//! |---|---|---|---|
//! | First half | a | a | |
//! | Second half | b | b - a | a + b |
//! | Draining, during the next first half or a pause | | | -(b - a) |
//!
//! Each path is one adder with x as a plain operand. The choice of its other operand, the factor -j included, then fits
//! the LUTs that the adder takes anyway, where a multiplexer after it would take as many again.

use ofdmgen_model::cores::cyclic_prefix::fft::Step;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::flow::{Flow, pack, unpack};
use super::layout::{Layout, Place};
use crate::blocks::Counter;

/// From this depth a memory may become a block RAM, whose slow output needs a register of its own.
const DEEP: usize = 64;

/// What the stage does in a cycle.
struct Control {
    /// x is in the second half of its block.
    sums: Net,
    /// A stored difference leaves.
    drains: Net,
    /// The place in the half block of the value that leaves, unless a half has only one.
    slot: Option<Net>,
    /// The position of that value.
    position: Net,
}

fn control(m: &mut Module, x: &Flow, span: usize) -> Control {
    m.section("Sums leave as the second half arrives. The differences follow at once, whatever the input does.");
    let (bits, width) = (span.ilog2(), x.position.ty().width());
    let sums = m.wire("sums", "x is in the second half of its block", x.valid & x.position.bit(bits));
    let drains = m.register("drains", Type::bit(), false, "a stored difference leaves").at(0);
    let slot = if span == 1 {
        m.update(drains, sums);
        None
    } else {
        let offset = x.position.bits(0, bits, false);
        let drained = Counter::new(m, "drained", span, "differences that have left");
        drained.run(m, drains, false);
        m.update(drains, when(sums & offset.clone().equals(span - 1), true).when(drained.at_end, false));
        Some(m.wire("slot", "the word to read", when(drains, drained.value).otherwise(offset)))
    };

    let mut fields: Vec<_> = slot.iter().map(|slot| (Expr::from(*slot), bits)).collect();
    fields.push((drains.as_data().as_number(0), 1));
    if let upper @ 1.. = width - bits - 1 {
        let block = m.declare("block_index", Type::index(1 << upper), "of the values that leave");
        m.update(block, when(sums, x.position.bits(bits + 1, upper, false)));
        fields.push((block.at(1).into(), upper));
    }
    let word = m.wire("position_bits", "", Expr::concat(fields));
    Control { sums, drains, slot, position: m.wire("position", "", word.field(0, x.position.ty())) }
}

/// The flag for each lane that turns a difference by -j, a stage after the control. `turn` is the bit that asks for it.
fn turned_lanes(m: &mut Module, control: &Control, (turn, lanes): (Place, usize)) -> Vec<Option<Net>> {
    let drains = control.drains.as_data();
    let flag = match (turn, control.slot) {
        (Place::Lane(bit), _) => {
            let drains = m.delay_to(drains, 1);
            return (0..lanes).map(|lane| (lane >> bit & 1 == 1).then_some(drains)).collect();
        }
        (Place::Position(bit), Some(slot)) if bit < slot.ty().width() => m.stage("turned", "", drains & slot.bit(bit)),
        (Place::Position(bit), _) => m.wire("turned", "", drains & control.position.bit(bit)),
    };
    vec![Some(flag); lanes]
}

/// Registers at `stage` with x while `sums` is high, and else zero.
///
/// The stall is spelled out, so that all bits share one signal for their flip-flops' reset. Yosys would otherwise spend
/// a LUT on each bit.
fn second_half(m: &mut Module, x: &Flow, sums: Net, stage: u32) -> Vec<Net> {
    let (advance, sums) = (m.advance(), m.delay_to(sums, stage - 1));
    let clears = m.wire("clears_b", "", advance & !sums);
    let parts = x.with(x.map(|_, part, _| m.delay_to(part, stage - 1)));
    m.set_stalls(false);
    let b =
        parts.map(|_, x, suffix| m.stage(&format!("b_{suffix}"), "", when(clears, 0).when(advance, x).typed(x.ty())));
    m.set_stalls(true);
    b
}

/// The exact results, before any halving, for values that are `span` cycles apart.
fn in_time(m: &mut Module, x: &Flow, layout: Layout, (span, turn): (usize, Option<Place>), exact: Type) -> Flow {
    let control = control(m, x, span);
    let Control { sums, drains, slot, position } = control;
    let valid = m.stage("gives", "a value leaves", sums | drains);
    let sums = sums.as_data();
    let marks = x.held_marks(m, sums);

    m.section("The memory takes a, and then b - a.");
    let (range, stage) = (x.ty().range(), if span < DEEP { 1 } else { 2 });
    // A write just after reset does no harm, so this copy of the flag needs none.
    let arrives = m.wire("arrives", "", x.valid.as_data());
    let (ty, written) = (Type::holding(range.union(range + -range)), m.delay_to(arrives, stage));
    let width = x.data.len() as u32 * ty.width() + u32::from(x.overflow.is_some());
    let ram = slot.map(|slot| (m.ram("half_block", "One half of a block.", width, span), slot));
    let word = match ram {
        Some((ram, slot)) => m.read("stored_word", ram, slot),
        None => m.declare("stored_word", Type::word(width), "").at(1),
    };
    let (stored, overflow) = unpack(m, span >= DEEP, "stored", word, ty);
    let feedback = x.map(|part, x, suffix| {
        let a = m.wire(&format!("a_{suffix}"), "", when(sums, stored[part]).otherwise(0).typed(ty));
        m.wire(&format!("feedback_{suffix}"), "", Value::from(x - a).typed(ty))
    });
    let feedback = pack(m, "feedback_word", &feedback, x.overflow);
    if let Some((ram, slot)) = ram {
        let offset = m.wire("offset", "of x within its half", x.position.field(0, slot.ty()));
        let address = m.delay_to(offset, stage);
        m.write(ram, written, address, feedback);
    } else {
        m.update(word, when(written, feedback));
    }

    m.section(if turn.is_some() { "b + a, or 0 - (b - a), or j(b - a)" } else { "b + a, or 0 - (b - a)" });
    let turned = turn.map_or(vec![None; layout.lanes], |turn| turned_lanes(m, &control, (turn, layout.lanes)));
    let drains = m.delay_to(drains.as_data(), stage);
    let b = second_half(m, x, sums, stage);
    let data = x.map(|part, _, suffix| {
        let turned = turned[part / layout.lane_len()];
        let choose = |turned| when(turned, stored[part ^ 1]).otherwise(stored[part]);
        let operand = turned.map_or(stored[part], |turned| m.wire(&format!("chosen_{suffix}"), "", choose(turned)));
        let minus = turned.filter(|_| part % 2 == 1).map_or(drains.into(), |turned| drains & !turned);
        let name = format!("exact_{suffix}");
        let sum = m.subtract_or_add(&name, b[part], operand, !minus);
        m.stage(&name, "", sum.typed(exact))
    });
    Flow { valid, position, data, overflow, marks, limit: x.limit }
}

/// The same for lanes whose numbers differ in `bit`.
fn between_lanes(m: &mut Module, x: &Flow, layout: Layout, (bit, turn): (u32, Option<Place>), exact: Type) -> Flow {
    let distance = layout.lane_len() << bit;
    x.with(x.map(|part, own, suffix| {
        let lane = part / layout.lane_len();
        let value = if lane >> bit & 1 == 0 {
            Value::from(own + x.data[part + distance])
        } else {
            let [a, b] = [part - distance, part].map(|part| x.data[part ^ 1]);
            let turned = if part % 2 == 0 { a - b } else { b - a };
            let turns = turn.map_or(false.into(), |turn| turn.flag(lane, x.position));
            when(turns, turned).otherwise(x.data[part - distance] - own)
        };
        m.stage(&format!("exact_{suffix}"), "", value.typed(exact))
    }))
}

/// `y` while the frame is long enough to have the position's `bit`, and else `x`.
fn unless_skipped(m: &mut Module, (x, y): (&Flow, &Flow), limit: Net, bit: u32) -> Flow {
    m.section("A frame that is shorter than a block passes unchanged.");
    let is_used = m.wire("is_used", "", limit.bit(bit));
    let mut choose = |name: &str, y: Net, x: Net| {
        m.stage(&format!("passed_{name}"), "", when(is_used, y).otherwise(x).typed(y.ty()))
    };
    Flow {
        valid: choose("valid", y.valid, x.valid),
        position: choose("position", y.position, x.position),
        data: y.map(|part, y, suffix| choose(suffix, y, x.data[part])),
        overflow: y.overflow.zip(x.overflow).map(|(y, x)| choose("overflow", y, x)),
        marks: y.marks.iter().zip(&x.marks).map(|((name, y), (_, x))| (*name, choose(name, *y, *x))).collect(),
        limit: x.limit,
    }
}

/// One stage, and the shortest frame that it can get.
#[derive(Debug, Clone, Copy)]
pub(super) struct Butterflies {
    pub(super) span: usize,
    pub(super) turns: bool,
    pub(super) min_size: usize,
}

impl Butterflies {
    pub(super) fn place(self, m: &mut Module, x: &Flow, layout: Layout, step: &Step) -> Flow {
        let Self { span, turns, min_size } = self;
        let turn = if turns { " The later half of the differences is multiplied by -j." } else { "" };
        let purpose =
            format!("Butterflies over blocks of {}: the halves a and b become a + b and a - b.{turn}", 2 * span);
        x.through(m, (step.signal.name, &purpose), |m, x| {
            let turn = turns.then(|| layout.place(span.ilog2() - 1));
            let exact = Type::holding(step.exact.scaled(-step.exponent));
            let mut y = match layout.place(span.ilog2()) {
                Place::Lane(bit) => between_lanes(m, &x, layout, (bit, turn), exact),
                Place::Position(bit) => in_time(m, &x, layout, (1 << bit, turn), exact),
            };
            if step.exponent != 0 {
                y.data = y.map(|_, sum, suffix| m.wire(&format!("halved_{suffix}"), "", sum.scaled(step.exponent)));
            }
            if let Some(limit) = x.limit.filter(|_| span >= min_size) {
                y = unless_skipped(m, (&x, &y), limit, span.ilog2());
            }
            y.quantised(m, "y", &step.signal)
        })
    }
}
