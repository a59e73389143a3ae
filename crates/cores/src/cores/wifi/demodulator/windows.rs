//! Cuts the FFT windows out of the samples, and keeps the bins of two.
//!
//! A marked sample waits at the input until every whole window before it has been dealt with. A window that the mark cuts
//! short is filled up, since the FFT counts its samples, and is then *void*.

use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::cores::wifi::standard::{FFT_SIZE, PREFIX};
use ofdmgen_rtl::{Memory, Module, Net, Type, when};

use super::super::take;
use super::control::Control;
use crate::blocks::axis::{Axis, tdata};
use crate::blocks::bits::{number_of, unsigned, wrapping};
use crate::blocks::{Complex, Counter, delayed};
use crate::core::Hardware;

/// The bits that count windows. At most two are under way, and the lowest bit is their half of the RAM.
pub(super) const COUNT_BITS: u32 = 2;

pub(super) struct Windows {
    /// Addressed by the half and the bin.
    pub(super) bins: Memory,
    /// The windows in it.
    pub(super) transformed: Net,
    /// Nothing is left before a marked sample but, if it `is_void`, one window.
    pub(super) is_at_mark: Net,
    pub(super) is_void: Net,
    /// The fields of that sample.
    pub(super) starts: Net,
    pub(super) overruns: Net,
    pub(super) preamble: [Net; 3],
}

/// The mean of each sample and its twin in the prefix, where echoes do not reach that twin.
fn combine(m: &mut Module, model: &Demodulator, sample: Complex, passes: Net, is_between: Net) -> Complex {
    let Some((order, signal)) = &model.combiner else { return sample };
    m.section("The prefix combiner");
    let place = m.declare("place", Type::index(FFT_SIZE + PREFIX + 2), "of the sample, from the last window's end");
    m.update(place, when(is_between, 0).when(passes.untimed(), place + 1));
    let has_twin = m.wire("has_twin", "", !place.below(order + FFT_SIZE)).at(0);
    let mut twins = delayed(m, "twins", &sample.parts(), passes, FFT_SIZE).into_iter();
    let means = sample.map(|part, suffix| {
        let twin = when(has_twin, twins.next().expect("there are two")).otherwise(part);
        let twin = m.stage(&format!("twin_{suffix}"), "", twin);
        let sum = m.stage(&format!("twins_sum_{suffix}"), "", twin + part);
        m.wire(&format!("twins_mean_{suffix}"), "", sum.scaled(-1))
    });
    take(m, means, signal)
}

/// Places the FFT, which never stalls, and writes its bins. Gives their RAM, and drives `transformed`.
fn transform(m: &mut Module, model: &Demodulator, sample: Complex, valid: Net, transformed: Net) -> Memory {
    m.section("The FFT");
    let (signature, (mut fft, _)) = (model.fft.signature(), model.fft.hardware());
    fft.tie_high("m_axis_tready");
    let valid = m.delay_to(valid, sample.re.stage()).untimed();
    let advance = m.advance();
    let connections = [
        (
            "s_axis_tdata",
            m.wire("window_data", "", tdata(&signature.input, sample.parts().map(|part| part.untimed().into()))),
        ),
        ("s_axis_tvalid", m.wire("window_valid", "", valid & advance)),
        ("s_axis_tlast", m.wire("window_last", "the FFT counts for itself", false)),
    ];
    m.set_stalls(false);
    let fft = m.instance("fft", &fft.into_part("fft"), connections);
    let (data, valid) = (fft["m_axis_tdata"].at(0), fft["m_axis_tvalid"].as_valid().at(0));
    let mut fields = Axis { data, valid, ready: valid, last: valid }.fields(&signature.output).into_iter();
    let exact = Complex::from_fn(|part| m.wire(&format!("fft_{part}"), "", fields.next().expect("there are two")));
    let bin = take(m, exact, &model.signals.bin);

    m.section("Its bins come in bit-reversed order.");
    let writes = m.delay_to(valid, bin.re.stage()).untimed();
    let count = Counter::new(m, "bins_written", FFT_SIZE, "");
    count.run(m, writes, false);
    m.update(transformed, when(writes & count.at_end, transformed + 1));
    let flags = (0..FFT_SIZE.ilog2()).rev().map(|bit| count.value.bit(bit)).chain([transformed.bit(0)]);
    let flags = Vec::from_iter((0..).zip(flags).map(|(bit, flag)| m.wire(&format!("bin_address{bit}"), "", flag)));
    let address = number_of(m, "bin_address", &flags);
    let word = m.wire("bin_word", "", Complex::pack(&[bin]));
    let bins = m.double_buffer("spectra", "The bins of two windows.", word.ty().width(), FFT_SIZE);
    m.write(bins, writes, address, word);
    m.set_stalls(true);
    bins
}

pub(super) fn windows(m: &mut Module, model: &Demodulator, port: Axis, control: &Control) -> Windows {
    m.section("The sample that is next");
    let stream = &model.signature().input;
    let has_sample = m.register("has_sample", Type::bit(), false, "");
    let passes = m.declare("passes", Type::bit(), "it is used or dropped");
    let is_free = m.wire("is_free", "", !has_sample | passes);
    let advance = m.advance();
    m.assign(port.ready, advance & is_free);
    m.update(has_sample, when(is_free, port.valid));
    let arriving = port.fields(stream);
    let held = Vec::from_iter(stream.fields.iter().zip(&arriving).map(|(field, bits)| {
        let held = m.declare(&format!("next_{}", field.name), field.format, "");
        m.update(held, when(is_free, bits.clone()));
        held
    }));
    let is_marked = m.register("is_marked", Type::bit(), false, "it starts a packet, or follows an overrun");
    let marks = !arriving[2].clone().equals(0) | !arriving[3].clone().equals(0);
    m.update(is_marked, when(is_free, port.valid & marks).when(control.restarts, false));

    m.section("The gap before a window, and the window");
    let [waiting, skipping, taking, filling, halted] =
        m.state_machine("cutter", ["waiting", "skipping", "taking", "filling", "halted"], "");
    let taken = m.register("taken", unsigned(COUNT_BITS), 0, "windows");
    let transformed = m.register("transformed", unsigned(COUNT_BITS), 0, "");
    let under_way = m.wire("under_way", "", wrapping(taken - control.released, unsigned(COUNT_BITS)));
    let is_deaf = m.register("is_deaf", Type::bit(), true, "there is no packet, so samples are dropped");
    m.update(is_deaf, !control.listens & !control.restarts);
    let gap = m.wire("gap", "", when(taken.bit(0), control.gaps[1]).otherwise(control.gaps[0]));
    let left = m.declare("gap_left", gap.ty(), "");
    let position = Counter::new(m, "position", FFT_SIZE, "within the window");
    let is_usable = m.wire("is_usable", "", has_sample & !is_marked);
    let is_between = m.wire("is_between", "", waiting.is_current());
    m.assign(passes, is_usable & (skipping.is_current() | taking.is_current() | is_between & is_deaf));
    let feeds = m.wire("feeds", "", taking.is_current() & is_usable | filling.is_current());
    position.run(m, feeds, false);
    let completes = m.wire("completes", "", feeds & position.at_end);
    m.update(taken, when(completes, taken + 1));
    m.update(left, when(is_between, gap).when(is_usable, left - 1));
    let begins = m.wire("begins", "", is_between & !is_deaf & !under_way.bit(1));
    let next = when(is_marked & (is_between | skipping.is_current()) | filling.is_current() & position.at_end, halted)
        .when(is_marked & taking.is_current(), filling)
        .when(begins & gap.equals(0) | skipping.is_current() & is_usable & left.equals(1), taking)
        .when(begins, skipping)
        .when(completes | control.restarts, waiting);
    m.transitions(waiting, next);
    let is_void = m.register("is_void", Type::bit(), false, "the last window was filled up");
    m.update(is_void, filling.is_current() | is_void & !control.restarts);
    let is_at_mark = halted.is_current() & under_way.equals(is_void.as_number(0)) & transformed.equals(taken);
    let is_at_mark = m.wire("is_at_mark", "", is_at_mark);

    let sample = Complex { re: held[0].at(0), im: held[1].at(0) };
    let sample = combine(m, model, sample, passes.at(0), is_between);
    Windows {
        bins: transform(m, model, sample, feeds.as_valid().at(0), transformed),
        transformed,
        is_at_mark,
        is_void,
        starts: m.wire("next_starts", "", held[2].bit(0)),
        overruns: m.wire("next_overruns", "", held[3].bit(0)),
        preamble: [held[4], held[5], held[6]],
    }
}
