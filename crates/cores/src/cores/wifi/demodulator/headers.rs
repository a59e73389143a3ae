//! Holds the symbols that may be a header, and reads SIGNAL and HT-SIG from their decoded bits.

use ofdmgen_model::cores::wifi::LANES;
use ofdmgen_model::cores::wifi::standard::{Header, HtSignal, Rate};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::control::{Control, HELD};
use super::demapper::Demapped;
use super::header_decoder::header_decoder;
use super::place;
use crate::blocks::bits::{linear_map, packed, parity, unsigned};
use crate::blocks::select;

/// The cycles from the address of a held LLR to its value.
pub(super) const REPLAY_LATENCY: u32 = 2;

/// The places of SIGNAL's fields. R4 is 1 at every rate.
const R4: u32 = 3;
const RESERVED: u32 = 4;
const LENGTH: (u32, u32) = (5, 12);
const TAIL: u32 = 6;

/// What the packet's headers have said.
pub(super) struct Headers {
    pub(super) is_busy: Net,
    /// Of SIGNAL.
    pub(super) is_valid: Net,
    pub(super) rate: Net,
    pub(super) length: Net,
    pub(super) short_gi: Net,
    pub(super) aggregated: Net,
    pub(super) smoothing: Net,
    /// The real part of the held LLR that the control asks for.
    pub(super) replayed: Net,
}

fn is_signal_valid(m: &mut Module, bits: Net) -> Net {
    let is_odd = m.stage("is_odd", "", parity((0..Header::BITS as u32 - TAIL).map(|bit| bits.bit(bit))));
    let is_empty = m.stage("is_signal_empty", "", bits.bits(LENGTH.0, LENGTH.1, false).equals(0));
    m.stage("is_signal_valid", "", !is_odd & !is_empty & bits.bit(R4) & !bits.bit(RESERVED))
}

/// Whether HT-SIG is sound, and announces a packet that can be received.
fn is_ht_valid(m: &mut Module, bits: Net) -> Net {
    let as_number = |crc: [u8; 8]| crc.iter().rev().fold(0, |number, bit| number << 1 | u64::from(*bit));
    let of_zeros = as_number(HtSignal::crc(&[0; HtSignal::COVERED]));
    // The CRC is that of zeros, plus what each covered bit changes in it.
    let image = |place: usize| match place.checked_sub(HtSignal::COVERED) {
        Some(crc_bit) => 1 << crc_bit,
        None => {
            of_zeros ^ as_number(HtSignal::crc(&Vec::from_iter((0..HtSignal::COVERED).map(|n| u8::from(n == place)))))
        }
    };
    let flags = Vec::from_iter((0..bits.ty().width()).map(|bit| bits.bit(bit)));
    let syndrome = linear_map(m, "syndrome", 8, &flags, image);
    let syndrome = m.stage("ht_syndrome", "", syndrome);
    let has_extras = HtSignal::EXTRAS.iter().fold(Expr::from(false), |any, place| any | bits.bit(*place as u32));
    let is_one_stream = bits.bits(3, 4, false).equals(0);
    let is_empty = bits.bits(HtSignal::LENGTH as u32, 16, false).equals(0);
    let is_known = m.stage("is_ht_known", "", is_one_stream & !has_extras & !is_empty);
    m.stage("is_ht_valid", "", is_known & syndrome.equals(of_zeros as usize))
}

pub(super) fn read(m: &mut Module, demapped: &Demapped, control: &Control) -> Headers {
    m.section("The first LLR of both axes, for up to two symbols");
    let axes = [demapped.llrs[0], demapped.llrs[LANES / 2]];
    let word = m.wire("held_word", "", packed(&axes));
    let ram = m.ram("held", "The symbols that may be a header.", word.ty().width(), HELD.next_power_of_two());
    let count = m.declare("held_count", Type::index(HELD), "");
    let holds = m.wire("holds", "", demapped.valid & !control.is_data).untimed();
    m.update(count, when(control.opens & control.starts_header, 0).when(holds, count + 1));
    m.write(ram, holds, count, word);
    let wanted = m.declare("wanted", count.ty(), "by the decoder");
    let address = m.wire("held_address", "", when(control.replays, control.replayed).otherwise(wanted));
    let word = m.read("held_read", ram, address).untimed();
    let llr = axes[0].ty();
    let is_ht_signal = m.stage("is_ht_signal", "", !control.is_signal & !control.is_legacy_probe);
    let llr = m.stage("held_llr", "", when(is_ht_signal, word.field(llr.width(), llr)).otherwise(word.field(0, llr)));

    m.section("The decoder, and what its bits say");
    let module = header_decoder(m.child("header_decoder", ""), llr.ty());
    let connections = [("starts", control.decodes), ("is_long", is_ht_signal), ("llr", llr), ("wanted", wanted)];
    let decoder = place(m, "header_decoder", module, &connections);
    let bits = decoder["bits"];
    let [is_valid, is_ht_valid] = [is_signal_valid(m, bits), is_ht_valid(m, bits)];
    let ends = decoder["ends"].as_valid().at(0);
    // Both checks take two stages. The control reads flags that follow from the fields two stages later still.
    let [is_checked, is_settled] = [2, 4].map(|stage| m.delay_to(ends, stage).untimed());
    let is_busy = m.register("is_decoding", Type::bit(), false, "");
    m.update(is_busy, control.decodes | is_busy & !is_settled);

    let takes_signal = m.wire("takes_signal", "", is_checked & control.is_signal);
    let takes_ht = m.wire("takes_ht", "", is_checked & !control.is_signal & is_ht_valid);
    let number = |field: u8| Rate::ALL.iter().position(|rate| rate.field() >> 1 == field.reverse_bits() >> 5);
    let field = m.wire("rate_field", "", bits.bits(0, R4, false));
    let legacy = m.wire("signal_rate", "", select(field, (0..1 << R4).filter_map(number)));
    let rate = m.declare("packet_rate", Type::index(Rate::COUNT), "");
    m.update(rate, when(takes_signal, legacy).when(takes_ht, bits.bits(0, 3, false) + Rate::ALL.len()));
    let length = m.declare("packet_length", unsigned(16), "");
    let ht_length = bits.bits(HtSignal::LENGTH as u32, 16, false);
    m.update(length, when(takes_signal, bits.bits(LENGTH.0, LENGTH.1, false)).when(takes_ht, ht_length));
    m.update(control.is_ht, takes_ht | control.is_ht & !control.restarts);
    let options = [
        ("has_short_gi", HtSignal::SHORT_GI),
        ("is_aggregated", HtSignal::AGGREGATED),
        ("may_smooth", HtSignal::SMOOTHING),
    ];
    let [short_gi, aggregated, smoothing] = options.map(|(name, place)| {
        let option = m.declare(name, Type::bit(), "");
        m.update(option, when(control.restarts, false).when(takes_ht, bits.bit(place as u32)));
        option
    });
    Headers { is_busy, is_valid, rate, length, short_gi, aggregated, smoothing, replayed: llr }
}
