//! Two frames of memory, for any order of the output. One is read while the next is written at the rows of its values.
//!
//! Each lane has a bank. Where bits are reversed, the values of one cycle would all go to the same lane. So a value's
//! bank is its lane in the input XOR its lane in the output, which differs within a cycle on either side.

use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::cyclic_prefix::fft::{Form, Order};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::flow::{Flow, LAST, each, pack, unpack};
use super::layout::{Layout, Place, mirrored, number};
use super::readout::{Readout, Rows};
use crate::blocks::{Counter, indexed, stream};

/// Whether the digits of each value's number must be reversed between the last stage and the output.
pub(super) fn reverses(form: &Form) -> bool {
    (form.input_order == Order::BitReversed) == (form.order == Order::BitReversed)
}

/// The bits of a lane's number that trade places with bits of the position.
fn skewed_bits(form: &Form) -> u32 {
    if reverses(form) { form.lanes.min(form.size / form.lanes).ilog2() } else { 0 }
}

/// The parts with their lanes in the order of the output, as far as that needs no memory.
pub(super) fn rewired(form: &Form, data: &[Net]) -> Vec<Net> {
    let (skewed, bits) = (skewed_bits(form), form.lanes.ilog2());
    let source = |lane: usize| {
        let is_whole_frame = form.lanes == form.size;
        let lane = if is_whole_frame && form.order == Order::Centered { lane ^ (form.lanes / 2) } else { lane };
        let from = |bit: u32| if reverses(form) && bit >= skewed { bits - 1 + skewed - bit } else { bit };
        (0..bits).map(|bit| (lane >> bit & 1) << from(bit)).sum::<usize>()
    };
    let lanes = Vec::from_iter(data.chunks(data.len() / form.lanes));
    (0..form.lanes).flat_map(|lane| lanes[source(lane)]).copied().collect()
}

/// Exchanges the lanes whose numbers differ in bit n while flag n is high. Two such choices fit a stage.
fn crossed(m: &mut Module, name: &str, layout: Layout, mut data: Vec<Net>, flags: &[Expr]) -> Vec<Net> {
    for (bit, flag) in flags.iter().enumerate() {
        let (len, is_registered) = (layout.lane_len(), bit % 2 == 1 || bit + 1 == flags.len());
        data = each(data.len(), |part, suffix| {
            let other = ((part / len) ^ (1 << bit)) * len + part % len;
            let value = when(flag.clone(), data[other]).otherwise(data[part]).typed(data[part].ty());
            m.step(is_registered, &format!("{name}{bit}_{suffix}"), "", value)
        });
    }
    data
}

/// The row of each value of a size that is no power of two. Only whole frames come here, so it just counts them.
fn digit_reversed(m: &mut Module, valid: Net, form: &Form) -> Net {
    let layout = Layout::of(form);
    // The radix of each digit of the position from the highest, and its weight in the row.
    let mut digits = Vec::new();
    let mut weight = layout.turns;
    for radix in form.odd_radices().into_iter().chain(vec![2; layout.index_bits() as usize]) {
        digits.push((radix, weight));
        weight *= radix;
    }
    digits.extend((layout.turns > 1).then_some((layout.turns, 1)));

    let (mut carry, mut undone, mut steps) = (Expr::from(true), 0, Value::default());
    for (number, (radix, weight)) in digits.into_iter().rev().enumerate() {
        let digit = Counter::new(m, &format!("digit{number}"), radix, "of the position");
        digit.run(m, valid & carry.clone(), false);
        steps = steps.when(!digit.at_end, Fixed::new(weight as i128 - undone, 0));
        carry = carry & digit.at_end;
        undone += ((radix - 1) * weight) as i128;
    }
    let step = m.wire("row_step", "to the row of the next value", steps.otherwise(Fixed::new(-undone, 0)));
    let row = m.register("write_row", Type::index(layout.cycles()), 0, "");
    m.update(row, when(valid, row + step));
    row.at(0)
}

/// The row that a bank writes, for a power of two.
fn binary_row(m: &mut Module, name: &str, form: &Form, (position, bank): (Net, usize)) -> Expr {
    let layout = Layout::of(form);
    if !reverses(form) || form.lanes == form.size {
        return position.into();
    }
    let (bits, lane_bits) = (layout.index_bits(), form.lanes.ilog2());
    let turn = (0..layout.turns.ilog2()).map(|bit| position.bits(bit, 1, false));
    let digit = |bit: u32| match layout.passing(bit) {
        Place::Lane(_) => {
            let skew = layout.passing(bits - 1 - bit).flag(0, position);
            m.wire(&format!("{name}_lane{bit}"), "", skew ^ (bank >> bit & 1 == 1)).as_number(0)
        }
        place => place.digit(0, position),
    };
    let digits = Vec::from_iter(turn.chain((0..bits - lane_bits).rev().map(digit)));
    number(m, name, digits)
}

fn store(m: &mut Module, x: &Flow, form: &Form) -> Flow {
    let layout = Layout::of(form);
    let high_bits = |position: Net| {
        let flag = |bit: u32| layout.passing(layout.index_bits() - 1 - bit).flag(0, position);
        Vec::from_iter((0..skewed_bits(form)).map(flag))
    };
    m.section("Writing");
    let ends = m.wire("completes", "", x.valid & x.is_last(layout));
    let half = m.register("write_half", Type::bit(), false, "").as_data().at(0);
    m.update(half, when(ends, !half));
    let data = crossed(m, "banked", layout, x.data.clone(), &high_bits(x.position));
    let stage = data[0].stage().max(1);
    let [valid, starts] = [x.valid, ends].map(|flag| m.delay_to(flag, stage));
    let mut banks = Vec::new();
    for (bank, parts) in data.chunks(layout.lane_len()).enumerate() {
        let named = |stem: &str| indexed(stem, &[("bank", bank, form.lanes)]);
        let row = match form.is_binary() {
            true => binary_row(m, &named("write_row"), form, (x.position, bank)),
            false => digit_reversed(m, x.valid, form).into(),
        };
        let row = m.wire(&named("target"), "", Value::from(row).typed(x.position.ty()));
        let address = m.wire(&named("write_address"), "", row.scaled(1) + half.as_number(0));
        let word = pack(m, &named("x_word"), parts, None);
        let [address, word] = [address, word].map(|net| m.delay_to(net, stage));
        let ram = m.double_buffer(&named("frames"), "Two frames, interleaved.", word.ty().width(), layout.cycles());
        m.write(ram, valid, address, word);
        banks.push(ram);
    }

    m.section("What is known of the whole frame goes with each of its rows.");
    let mut whole = x.clone();
    whole.marks.push(("half", half));
    whole.marks.extend(x.overflow.map(|event| ("flag", stream::any_in_frame(m, "overflow", event, x.valid, ends))));
    let mut marks = Vec::from_iter(whole.held_marks(m, starts).into_iter().map(|(name, mark)| (name, mark.at(stage))));
    let overflow = x.overflow.and_then(|_| marks.pop()).map(|(_, flag)| flag);
    let (_, half) = marks.pop().expect("the half is a mark");

    // A short frame's reversed positions lie evenly over the whole memory.
    let rows = x.limit.map(|limit| match reverses(form).then(|| mirrored(m, "limit", limit, 0)) {
        Some(last) => Rows { step_back: last.clone(), last },
        None => Rows { step_back: (layout.cycles() - 1).into(), last: limit.into() },
    });
    let readout = Readout::new(m, form, starts, rows);
    m.section("Reading");
    let address = m.wire("read_address", "", readout.row.scaled(1) + half.as_number(0));
    let read = |(bank, ram)| {
        let name = indexed("stored", &[("bank", bank, form.lanes)]);
        let word = m.read(&format!("{name}_word"), ram, address);
        unpack(m, true, &name, word, x.ty()).0
    };
    let data = banks.into_iter().enumerate().flat_map(read).collect();
    let data = rewired(form, &crossed(m, "sorted", layout, data, &high_bits(readout.row)));
    marks.push((LAST, readout.last));
    let data = each(data.len(), |part, suffix| m.wire(&format!("y_{suffix}"), "", data[part]));
    Flow { valid: readout.reading, position: readout.row, data, overflow, marks, limit: None }
}

pub(super) fn place(m: &mut Module, x: &Flow, form: &Form) -> Flow {
    let purpose = "Writes each value of a frame at its row of the output, and reads the rows once the frame is whole.";
    x.through(m, ("reorder", purpose), |m, x| store(m, &x, form))
}
