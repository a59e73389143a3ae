//! ```text
//! s_axis ─▶ four symbols, in a RAM for each LLR of a bit ─▶ choose the lanes ─▶ m_axis
//!                               ▲
//!            a table of where each bit's LLRs lie
//! ```
//!
//! It works on one packet at a time: the input pauses from a frame's `tlast` until its last bit has been read.

use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::standard::{DATA_CARRIERS, HT_DATA_CARRIERS, Rate, SERVICE};
use ofdmgen_model::cores::wifi::{Deinterleaver, LANES, Source};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::by_rate;
use crate::Timing;
use crate::blocks::bits::{packed, signed, unpacked, unsigned, whole, wrapping};
use crate::blocks::{Input, Pacing, select, stream};
use crate::core::{Hardware, Manner};

const CARRIER_BITS: u32 = 6;
const LANE_BITS: u32 = 3;
/// The bits that count the symbols in the RAM. One place stays free for the beats that come before a pause takes hold.
const SLOT_BITS: u32 = 2;
const TAIL: usize = 6;
/// The registers from port to port.
const STAGES: usize = 12;

/// What the writer knows of the packet.
struct Written {
    rate: Net,
    length: Net,
    /// Its whole symbols.
    symbols: Net,
    /// The beat at stage 2, and its address.
    carrier: Net,
    has_ended: Net,
}

fn count_symbols(m: &mut Module, input: &Input, finishes: Net) -> Written {
    m.section("The packet, and its symbols");
    let [rate, length] = [("packet_rate", LANES), ("packet_length", LANES + 1)].map(|(name, field)| {
        let kept = m.declare(name, input.reals[field].ty(), "");
        m.update(kept.at(1), when(input.valid & input.first, input.reals[field]));
        kept
    });
    let carrier = m.register("carrier", unsigned(CARRIER_BITS), 0, "").at(2);
    let is_ht = !rate.below(Rate::ALL.len());
    let highest = when(is_ht, HT_DATA_CARRIERS.len() - 1).otherwise(DATA_CARRIERS.len() - 1);
    let highest = m.wire("highest_carrier", "", highest);
    let completes = m.wire("completes", "", input.valid & carrier.equals(highest));
    m.update(carrier, when(completes | input.restart, 0).when(input.valid, carrier + 1));
    let symbols = m.register("written", unsigned(SLOT_BITS), 0, "whole symbols");
    m.update(symbols.at(2), when(completes, symbols + 1));
    let has_ended = m.register("has_ended", Type::bit(), false, "tlast has come");
    m.update(has_ended.at(2), input.restart | has_ended & !finishes);
    Written { rate, length, symbols, carrier, has_ended }
}

/// A bit that is read, at stage 0.
struct Read {
    valid: Net,
    last: Net,
    is_erased: Net,
    entry: Net,
    symbols: Net,
}

fn read_bits(m: &mut Module, model: &Deinterleaver, written: &Written, finishes: Net) -> Read {
    m.section("Each whole symbol is read, up to the tail. Erasures end a packet that falls short of it.");
    let [waiting, reading, erasing] = m.state_machine("reader", ["waiting", "reading", "erasing"], "");
    let symbols = m.register("read", unsigned(SLOT_BITS), 0, "symbols");
    let is_done = m.register("is_done", Type::bit(), false, "the last bit has been given");
    let is_idle = m.wire("is_idle", "", waiting.is_current());
    let has_symbol = m.wire("has_symbol", "", !symbols.equals(written.symbols));
    m.assign(finishes, is_idle & !has_symbol & written.has_ended & is_done);

    let entries: usize = model.sources.iter().map(Vec::len).sum();
    let entry = m.declare("entry", Type::index(entries), "of the table");
    let first = m.wire(
        "first_entry",
        "",
        by_rate(written.rate, |rate| model.sources[..rate.number()].iter().map(Vec::len).sum()),
    );
    let most = m.wire("last_bit", "of a symbol", by_rate(written.rate, |rate| rate.data_bits() - 1));
    let left = m.declare("bits_left", unsigned(most.ty().width()), "after this one");
    let at_end = m.declare("at_end", Type::bit(), "");
    m.update(left, when(!is_idle, left - 1).when(has_symbol, most).otherwise(TAIL - 1));
    m.update(at_end, !is_idle & left.equals(1));
    let steps = m.wire("steps", "", reading.is_current() & !at_end);
    m.update(entry, when(steps, entry + 1).when(is_idle & has_symbol, first).otherwise(0));

    // It starts so far below zero that it reaches the bits of the octets one bit before the tail ends.
    let start = whole(2 - (SERVICE + TAIL) as i64);
    let counted = m.register("counted", signed(written.length.ty().width() + 4), start, "");
    let is_final = m.register("is_final", Type::bit(), false, "this bit ends the tail");
    m.update(counted, when(finishes, start).when(reading.is_current(), counted + 1));
    m.update(is_final, when(finishes, false).when(reading.is_current(), counted.equals(written.length.scaled(3))));
    let last = m.wire("is_last", "", reading.is_current() & is_final | erasing.is_current() & at_end);
    m.update(is_done, last | is_done & !finishes);
    let leaves = reading.is_current() & (at_end | is_final) | is_idle & has_symbol & is_done;
    m.update(symbols, when(leaves, symbols + 1));
    let next = when(!is_idle & (at_end | last), waiting)
        .when(is_idle & !is_done & has_symbol, reading)
        .when(is_idle & !is_done & written.has_ended, erasing);
    m.transitions(waiting, next);
    Read {
        valid: m.wire("reads", "", !is_idle).as_valid().at(0),
        last: last.as_data().at(0),
        is_erased: m.wire("is_erased", "", erasing.is_current()).at(0),
        entry: entry.at(0),
        symbols,
    }
}

impl Hardware for Deinterleaver {
    fn manner(&self) -> Manner {
        Manner::ON_PACKETS
    }

    fn hardware(&self) -> (Module, Timing) {
        let (mut m, ports) = stream::top("Deinterleaves and depunctures the LLRs of a packet.", self.signature());
        m.set_stalls(true);
        let pause = m.register("pause", Type::bit(), false, "the input waits");
        let (input, port) = ports.followed_input::<&str>(&mut m, &[], Pacing::Paused { pause });
        let finishes = m.declare("finishes", Type::bit(), "the packet has been read");
        let written = count_symbols(&mut m, &input, finishes);
        let read = read_bits(&mut m, self, &written, finishes);

        m.section("The input waits while the RAM is full, and after a packet.");
        let held = m.wire("held", "", wrapping(written.symbols - read.symbols, unsigned(SLOT_BITS)));
        let is_closing = m.register("is_closing", Type::bit(), false, "");
        let stays_closing = m.wire("stays_closing", "", port.ends | is_closing & !finishes);
        m.update(is_closing, stays_closing);
        m.update(pause, stays_closing | held.equals((1 << SLOT_BITS) - 1));

        m.section("Both LLRs of each bit. A lane beyond the last is an erasure.");
        let field = |source: Option<Source>| {
            source.map_or(LANES << CARRIER_BITS, |at| at.lane << CARRIER_BITS | at.carrier) as i64
        };
        let rows = self.sources.iter().flatten().map(|pair| pair.map(field));
        let table = m.rom(
            "sources",
            "For each rate and bit: the lane and the carrier of both LLRs.",
            CARRIER_BITS + LANE_BITS,
            rows,
        );
        let entry = m.read("source_word", table, read.entry);
        let entry = m.stage("source", "", entry);
        let lanes = &input.reals[..LANES];
        let word = m.stage("carrier_word", "", packed(lanes));
        let enable = m.delay_to(input.valid, word.stage());
        let address = m.wire("write_address", "", packed(&[written.carrier, written.symbols]));
        let llrs = [0, 1].map(|output| {
            let low = output * (CARRIER_BITS + LANE_BITS);
            let ram = m.ram(
                &format!("symbols{output}"),
                "The LLRs of each carrier.",
                word.ty().width(),
                1 << address.ty().width(),
            );
            m.write(ram, enable, address.bits(0, address.ty().width(), false), word);
            let place = Expr::concat([
                (entry.bits(low, CARRIER_BITS, false), CARRIER_BITS),
                (read.symbols.at(0).into(), SLOT_BITS),
            ]);
            let place = m.wire(&format!("place{output}"), "", place);
            let stored = m.read(&format!("read_word{output}"), ram, place.bits(0, place.ty().width(), false));
            let stored = m.stage(&format!("stored{output}"), "", stored);
            let lane = when(read.is_erased, LANES).otherwise(entry.bits(low + CARRIER_BITS, LANE_BITS, false));
            let lane = m.stage(&format!("lane{output}"), "", lane);
            let options = unpacked(stored, lanes).into_iter().chain([0.into()]);
            m.stage(&format!("bit_llr{output}"), "", select(lane, options).typed(lanes[0].ty()))
        });
        ports.output_fields(&mut m, &llrs, read.valid, read.last, &[]);
        // That of a symbol at the highest rate.
        let cycles = Rate::HT[Rate::HT.len() - 1].data_bits() + 1;
        (m, Timing::at_most(cycles + STAGES, cycles))
    }
}
