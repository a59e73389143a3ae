//! From decisions to bits in their order.
//!
//! ```text
//! decisions ─▶ ring of steps ─▶ two steps back a cycle ─▶ ring of bits ─▶ beats
//! ```
//!
//! A *trace* over 2·depth steps takes depth cycles and decides depth bits, so one after another keep up with a bit a
//! clock. Both rings are addressed by a bit's number. A block starts at a whole word of the second.

use ofdmgen_fixed::Range;
use ofdmgen_model::cores::coding::Viterbi;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use crate::blocks::bits::{bit_at, number_of, packed, unsigned, whole, wrapping};

/// More than the steps that can still come once the input has been told to pause.
const OVERSHOOT: usize = 2 * Viterbi::DEPTH_STEP - 1;

/// A pair of steps on its way back, at stage 0.
struct Trace {
    valid: Net,
    /// Its number, which is half that of its first bit.
    pair: Net,
    /// Its bits are decided, and not only passed.
    is_kept: Net,
    /// It is the newest of its block, and then may lack its second step.
    is_top: Net,
    is_half: Net,
    is_bottom: Net,
    /// The pair after those that this trace decides.
    end: Net,
}

/// Decides when to trace. `taken` is the number of the bit that leaves next.
fn traces(m: &mut Module, model: &Viterbi, [decided, closes]: [Net; 2], written: Net, taken: Net) -> Trace {
    let (depth, numbers) = (model.depth, written.ty());
    let pairs = unsigned(numbers.width() - 1);
    let newest = Type::holding(Range::new(whole(-1), whole((2 * depth + OVERSHOOT) as i64)));
    let newest = m.register("newest", newest, whole(-1), "the undecided bits, less one");
    let is_closed = m.register("is_closed", Type::bit(), false, "they end their block");
    let oldest = m.register("oldest", pairs, 0, "the pair with the first of them");
    let busy = m.register("busy", Type::bit(), false, "a trace is under way");
    let height = m.declare("height", Type::index(depth), "of its pair, above its bottom");

    m.section("A trace starts when the last has ended, if its bits will have room.");
    let unread = m.wire("unread", "", wrapping(oldest.scaled(1) - taken, numbers));
    let has_room = m.register("has_room", Type::bit(), false, "");
    m.update(has_room, !unread.bit(numbers.width() - 1));
    let is_bottom = m.declare("is_bottom", Type::bit(), "");
    // They overshoot by less than two steps of the depth, so the low bits do not matter.
    let low_bits = Viterbi::DEPTH_STEP.ilog2();
    let high = newest.bits(low_bits, newest.ty().width() - low_bits, false);
    let due = 2 * depth / Viterbi::DEPTH_STEP;
    let high = m.wire("newest_high", "", high);
    let is_due = m.wire("is_due", "", high.equals(due) | high.equals(due + 1));
    let may_start = m.wire("may_start", "", has_room & (!busy | is_bottom));
    let starts_middle = m.wire("starts_middle", "", may_start & is_due);
    let starts_end = m.wire("starts_end", "the trace that ends a block", may_start & !is_due & is_closed);
    let is_behind = m.wire("is_behind", "the input must wait for a trace", is_due & !may_start);
    [starts_end, is_behind].into_iter().for_each(|flag| m.output(flag));

    let word_bits = model.bits.max(2).ilog2();
    let rounded = m.wire("rounded", "", wrapping(written + ((1 << word_bits) - 1), numbers));
    let next_word = m.wire("next_word", "", rounded.bits(word_bits, numbers.width() - word_bits, false));
    let grown = m.wire("grown", "", wrapping(newest + decided.as_number(0), newest.ty()));
    m.update(newest, when(starts_end, whole(-1)).when(starts_middle, grown - depth).otherwise(grown));
    m.update(is_closed, decided & closes | is_closed & !starts_end);
    m.update(written, when(starts_end, next_word.scaled(word_bits as i32)).when(decided, written + 1));
    m.update(oldest, when(starts_end, next_word.scaled(word_bits as i32 - 1)).when(starts_middle, oldest + depth / 2));

    m.section("It goes from its newest pair down.");
    let top = m.wire("top", "", newest.bits(1, height.ty().width(), false));
    m.update(busy, starts_middle | starts_end | busy & !is_bottom);
    m.update(height, when(starts_middle, depth - 1).when(starts_end, top).otherwise(height - 1));
    m.update(is_bottom, when(may_start, !is_due & top.equals(0)).otherwise(height.equals(1)));
    let bottom = m.declare("bottom", pairs, "");
    m.update(bottom, when(may_start, oldest));
    let is_end = m.declare("is_end", Type::bit(), "");
    m.update(is_end, when(may_start, !is_due));
    let is_top = m.stage("is_top", "", starts_end.as_data());
    Trace {
        valid: busy.at(0),
        pair: m.stage("pair", "", wrapping(bottom + height.at(0), pairs)),
        is_kept: m.wire("is_kept", "", is_end | height.below(depth / 2)).at(0),
        is_top: is_top.at(0),
        is_half: m.stage("is_half", "", starts_end.as_data() & !newest.bit(0)).at(0),
        is_bottom: is_bottom.at(0),
        end: oldest.at(0),
    }
}

/// The two bits of each pair, the older first.
fn follow(m: &mut Module, model: &Viterbi, trace: &Trace, [even, odd]: [Net; 2]) -> [Net; 2] {
    m.section("Two steps back. The second looks up both of its candidates while the first is being found.");
    let (memory, half) = (model.code.memory() as u32, model.code.states() as u32 / 2);
    let state = m.register("state", unsigned(memory), 0, "after the pair").at(even.stage());
    let index = Vec::from_iter((0..memory).map(|bit| state.bit(bit)));
    let newer = bit_at(m, "newer", odd.into(), &index);
    let newer = m.wire("newer", "", newer & !trace.is_half);
    let [if_zero, if_one] = [("older_if_0", 0), ("older_if_1", half)]
        .map(|(name, low)| bit_at(m, name, even.field(low, Type::word(half)), &index[1..]));
    let older = m.wire("older", "", when(newer, if_one).otherwise(if_zero));
    let both = number_of(m, "both", &[newer, older]);
    let kept = if memory > 2 { state.bits(2, memory - 2, false) } else { 0.into() };
    let earlier = m.wire(
        "earlier",
        "",
        Expr::concat([(kept, memory - 2), (both.into(), 2)].into_iter().filter(|(_, width)| *width > 0)),
    );
    m.update(state, when(trace.valid & trace.is_bottom, 0).when(trace.valid, earlier.bits(0, memory, false)));
    [("first_bit", older), ("second_bit", newer)].map(|(name, bit)| m.stage(name, "", bit))
}

/// Puts the bits back in their order, and gives `bits`, `valid` and `last`.
fn reorder(m: &mut Module, model: &Viterbi, trace: &Trace, pair_bits: [Net; 2], taken: Net) {
    m.section("A word is gathered from its highest pair down.");
    let stage = pair_bits[0].stage();
    let (word_width, numbers) = (model.bits.max(2) as u32, taken.ty().width());
    let pair_places = word_width.ilog2() - 1;
    let is_gathered = m.wire("is_gathered", "", trace.valid & trace.is_kept);
    let is_lowest = if pair_places > 0 { trace.pair.bits(0, pair_places, false).equals(0) } else { true.into() };
    let is_whole = m.wire("is_whole", "", is_gathered & is_lowest);
    let word = if pair_places == 0 {
        m.wire("word", "", packed(&[pair_bits[0], pair_bits[1], trace.is_top, trace.is_half]))
    } else {
        let higher = m.register("higher", unsigned(word_width - 2), 0, "the pairs so far").at(stage);
        let had_top = m.register("had_top", Type::bit(), false, "").at(stage);
        let is_last = m.wire("is_last", "", had_top | trace.is_top);
        let word = m.wire("word", "", packed(&[pair_bits[0], pair_bits[1], higher, is_last]));
        m.update(higher, when(is_whole, 0).when(is_gathered, word.bits(0, word_width - 2, false)));
        m.update(had_top, when(is_gathered, is_last & !is_whole));
        word
    };
    let address_bits = numbers - word_width.ilog2();
    let ram = m.ram("words", "Decided bits, and whether they end a block.", word.ty().width(), 1 << address_bits);
    let [enable, pair] = [is_whole, trace.pair].map(|net| m.delay_to(net, stage));
    m.write(ram, enable, pair.bits(pair_places, address_bits, false), word);
    let ready = m.register("ready_pairs", trace.end.ty(), 0, "all before this one can leave").at(stage);
    m.update(ready, when(trace.valid & trace.is_bottom, trace.end));

    m.section("The beats");
    let reads = m.wire("reads", "", !taken.bits(1, numbers - 1, false).equals(ready.untimed())).as_valid().at(0);
    m.update(taken, when(reads.untimed(), taken + model.bits));
    let read = m.read("read_word", ram, taken.at(0).bits(word_width.ilog2(), address_bits, false));
    let word = m.stage("stored", "", read);
    let (bits, valid, last) = if model.bits == 1 {
        let is_second = m.wire("is_second", "", taken.at(0).bit(0));
        let bit = when(is_second, word.bits(1, 1, false)).otherwise(word.bits(0, 1, false));
        (bit, reads & !(is_second & word.bit(3)), word.bit(2) & (is_second | word.bit(3)))
    } else {
        (word.bits(0, word_width, false).into(), m.delay_to(reads, word.stage()).into(), word.bit(word_width))
    };
    for (name, value) in [("bits", bits), ("valid", valid.into()), ("last", last.into())] {
        let net = m.wire(name, "", value);
        m.output(net.untimed());
    }
}

/// Fills the empty module `m`, which takes the outputs of [`survivors`](super::survivors::survivors).
pub(super) fn traceback(mut m: Module, model: &Viterbi) -> Module {
    m.describe("Follows the decisions back from state 0, two steps a cycle, and gives the bits in their order.");
    let states = model.code.states() as u32;
    let decisions = m.input_untimed("decisions", Type::word(states), "of each state");
    let flags = ["decided", "closes"].map(|name| m.input_untimed(name, Type::bit(), ""));
    let room = model.depth.next_power_of_two();
    let numbers = Type::index(8 * room);
    let written = m.register("written", numbers, 0, "the number of the next bit with decisions");
    let taken = m.register("taken", numbers, 0, "that of the next to leave");
    let trace = traces(&mut m, model, flags, written, taken);

    m.section("The decisions of even steps, and those of odd ones");
    let address_bits = (2 * room).ilog2();
    let words = [("even", !written.bit(0)), ("odd", written.bit(0))].map(|(name, is_its_turn)| {
        let ram = m.ram(&format!("{name}_steps"), "A decision for each state.", states, 2 * room);
        m.write(ram, flags[0] & is_its_turn, written.bits(1, address_bits, false), decisions);
        let read = m.read(&format!("{name}_read"), ram, trace.pair.bits(0, address_bits, false));
        m.stage(name, "", read)
    });
    let pair_bits = follow(&mut m, model, &trace, words);
    reorder(&mut m, model, &trace, pair_bits, taken);
    m
}
