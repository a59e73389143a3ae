//! One pipeline for every pass over a symbol.
//!
//! ```text
//! carrier ─▶ angle ─▶ phasor ─▶ × bin ─▶ rotated ─┬─▶ × conj(H) ─▶ matched ─▶ tracker, demapper
//!                                                 └─▶ H, noise
//! ```
//!
//! The sign that was sent on a pilot or a training carrier is half a turn in the angle.

use ofdmgen_fixed::{Format, Quantizer, Rounding};
use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::cores::wifi::demodulator::is_training_negative;
use ofdmgen_model::cores::wifi::demodulator::smoother::EDGE;
use ofdmgen_model::cores::wifi::demodulator::tracker::{MANTISSA_BITS, NOISE_BITS, PHASE_BITS};
use ofdmgen_model::cores::wifi::standard::{CARRIERS, FFT_SIZE, PILOT_CARRIERS, Rate};
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::super::{Factor, phasor, product, take};
use super::control::Control;
use super::place;
use super::smoother::smoother;
use super::tracker::tracker;
use super::windows::Windows;
use crate::blocks::Complex;
use crate::blocks::bits::{magnitude, number_of, signed, unsigned, wrapping};

/// What a table says of each carrier, at stage 1.
pub(super) struct Roles {
    /// A long training symbol has −1 on it.
    is_negative: Net,
    /// 802.11a uses it.
    is_used: Net,
    /// It holds data, and is the highest to do so.
    pub(super) holds_data: Net,
    pub(super) is_highest: Net,
    /// It ends a sweep.
    pub(super) is_edge: Net,
}

pub(super) struct Equalized {
    pub(super) roles: Roles,
    pub(super) matched: Complex,
    pub(super) channel: Complex,
    /// In dB, from the long symbols.
    pub(super) snr: Net,
    /// The tracker has done what it was last told.
    pub(super) is_tracked: Net,
    /// The windows should move later, or earlier.
    pub(super) wanted_shift: [Net; 2],
    pub(super) is_smoothing: Net,
}

fn roles(m: &mut Module, bin: Net, is_ht: Net) -> Roles {
    let row = |address: usize| {
        let carrier = (address as i32 + FFT_SIZE as i32 / 2) % FFT_SIZE as i32 - FFT_SIZE as i32 / 2;
        let data = if address < FFT_SIZE { Rate::LOWEST } else { Rate::HT[0] }.data_carriers();
        let is_highest = data.last() == Some(&carrier);
        [
            is_training_negative(carrier),
            CARRIERS.contains(&carrier),
            data.contains(&carrier),
            is_highest,
            carrier == EDGE,
        ]
        .map(i64::from)
    };
    let table =
        m.rom("roles", "What each carrier holds, in 802.11a and then in 802.11n.", 1, (0..2 * FFT_SIZE).map(row));
    let address = number_of(m, "role_address", &[bin, is_ht]);
    let word = m.read("role", table, address);
    let names = ["is_negative", "is_used", "holds_data", "is_highest", "is_edge"];
    let [is_negative, is_used, holds_data, is_highest, is_edge] =
        std::array::from_fn(|bit| m.wire(&format!("carrier_{}", names[bit]), "", word.bit(bit as u32)));
    Roles { is_negative, is_used, holds_data, is_highest, is_edge }
}

/// Whether the pilot that is read was sent as −1.
fn pilot_signs(m: &mut Module, control: &Control) -> Net {
    m.section("The pilots' polarity is the scrambler's sequence. The last is negated, and in 802.11n each in turn.");
    let was_pilot = m.delay_to(control.reads_pilot, 1).untimed();
    let moves_on = m.wire("pilots_move_on", "", was_pilot & !control.reads_pilot.untimed());
    let sequence = m.declare("polarities", unsigned(7), "the latest lowest");
    let polarity = m.wire("polarity", "", sequence.bit(6) ^ sequence.bit(3));
    let earlier = m.wire("earlier_polarities", "", sequence.bits(0, 6, false));
    let next = number_of(m, "next_polarities", &[polarity, earlier]);
    m.update(sequence, when(control.restarts, 0x7f).when(moves_on, next));
    let turn = m.declare("pilot_turn", Type::index(PILOT_CARRIERS.len()), "the pilot at 3 is negated");
    // The count of four pilots brings it back, so each symbol of 802.11n adds just one.
    let steps = control.reads_pilot.untimed() | moves_on & control.is_ht;
    m.update(turn, when(control.restarts, 0).when(steps, turn + 1));
    m.wire("pilot_is_negative", "", polarity ^ turn.equals(PILOT_CARRIERS.len() - 1)).at(0)
}

/// The SNR and its class, from the differences between both long symbols.
fn measure_noise(m: &mut Module, model: &Demodulator, difference: Complex, counts: Net, control: &Control) -> [Net; 2] {
    m.section("The noise");
    let sizes = difference.map(|part, suffix| m.stage(&format!("noise_{suffix}"), "", magnitude(part)));
    let size = m.stage("noise_size", "", sizes.re + sizes.im);
    let sum = m.declare("noise_sum", Type::holding(size.ty().range().summed(CARRIERS.len())), "").at(size.stage());
    m.update(sum, when(control.restarts, 0).when(counts, sum + size));
    let (frac_bits, width) = NOISE_BITS;
    let format = Format::new(false, (width - frac_bits) as i32, frac_bits as i32).expect("it is a format");
    let limited = m.quantize("noise", sum.untimed(), Quantizer::new(format, Rounding::Floor, Default::default()));
    let noise = m.stage("noise", "", limited);
    let octave = |value: Value, shift: u32| {
        let mantissa = noise.bits(shift, MANTISSA_BITS, false);
        value.when(noise.bit(shift + MANTISSA_BITS), mantissa + ((shift as usize + 1) << MANTISSA_BITS))
    };
    let logarithm = (0..width - MANTISSA_BITS).rev().fold(Value::default(), octave);
    let logarithm = m.stage("noise_logarithm", "", logarithm.otherwise(noise.bits(0, MANTISSA_BITS, false)));
    let table = m.rom("snrs", "The class and the SNR, in halves of a dB.", 8, model.schedule.snrs.iter().copied());
    let word = m.read("snr_word", table, logarithm).untimed();
    [m.stage("snr", "", word.bits(0, 8, true)), m.stage("snr_class", "", word.bits(8, 3, false))]
}

pub(super) fn equalize(m: &mut Module, model: &Demodulator, windows: &Windows, control: &Control) -> Equalized {
    let signals = &model.signals;
    let pilot_is_negative = pilot_signs(m, control);
    m.section("The carrier, turned back");
    let carrier = control.carrier.at(0);
    let bin = m.wire("bin", "", carrier.bits(0, FFT_SIZE.ilog2(), false));
    let roles = roles(m, bin, control.is_ht);
    let phase = m.declare("phase", signed(PHASE_BITS), "in turns");
    let slope = m.declare("slope", signed(PHASE_BITS), "in turns a carrier");
    let tilt = m.stage("tilt", "", carrier * slope);
    let is_negative =
        m.wire("was_negative", "", control.reads_pilot & pilot_is_negative | control.trains & roles.is_negative);
    let angle = tilt - phase + is_negative.as_number(1 - PHASE_BITS as i32);
    let angle = m.stage("angle", "", wrapping(angle, unsigned(PHASE_BITS)));
    let phasor = phasor(m, &model.phasors, angle);
    let late_bin = m.delay_to(bin, angle.stage());
    let half = m.wire("read_half", "", control.released.bit(0));
    let address = number_of(m, "read_bin", &[late_bin, half]);
    let word = m.read("stored_bin", windows.bins, address);
    let stored = Complex::unpack(m, "stored", word, 0, signals.bin.format().into());
    let rotated = product(m, stored, (phasor, Factor::Plain), &signals.rotated);

    m.section("The channel. The smoother has its RAM between the passes.");
    let channel_type = Type::from(signals.channel.format());
    let ram = m.ram("channel", "H of each carrier.", 2 * channel_type.width(), FFT_SIZE);
    let is_smoothing = m.declare("is_smoothing", Type::bit(), "");
    let neighbour = m.declare("neighbour", bin.ty(), "");
    let own = m.delay_to(bin, rotated.re.stage() - 2);
    let address = m.wire("channel_address", "", when(is_smoothing, neighbour).otherwise(own));
    let word = m.read("channel_word", ram, address);
    let channel = Complex::unpack(m, "known", word, 0, channel_type);
    let matched = product(m, rotated, (channel, Factor::Conjugate), &signals.matched);

    m.section("A long symbol is the channel, or the second of two to average.");
    let earlier = channel.zip(rotated, |known, now, suffix| {
        m.stage(&format!("earlier_{suffix}"), "", when(control.is_second_long, known).otherwise(now))
    });
    let mean = earlier.zip(rotated, |earlier, now, suffix| {
        let sum = m.stage(&format!("both_{suffix}"), "", earlier + now);
        m.wire(&format!("mean_{suffix}"), "", sum.scaled(-1))
    });
    let trained = take(m, mean, &signals.channel);
    let difference =
        earlier.zip(rotated, |earlier, now, suffix| m.stage(&format!("difference_{suffix}"), "", earlier - now));
    let counts = m.wire("counts_noise", "", control.trains & roles.is_used);
    let [snr, class] = measure_noise(m, model, difference, counts, control);

    m.section("The smoother");
    let connections = [
        ("starts", control.smooths),
        ("is_ht", control.is_ht),
        ("raw_re", channel.re),
        ("raw_im", channel.im),
        ("is_busy", is_smoothing),
        ("neighbour", neighbour),
    ];
    let module = smoother(m.child("smoother", ""), model);
    let smoother = place(m, "smoother", module, &connections);
    let [trains, own] = [control.trains, bin].map(|net| m.delay_to(net, trained.re.stage()).untimed());
    let writes = m.register("channel_writes", Type::bit(), false, "");
    m.update(writes, trains | smoother["writes"]);
    let address = m.stage("channel_target", "", when(trains, own).otherwise(smoother["target"]));
    let words =
        [trained, Complex::of(&smoother, "smooth")].map(|value| Complex::pack(&[value.map(|part, _| part.untimed())]));
    let [trained_word, smooth_word] = words;
    let word = m.stage("new_channel", "", when(trains, trained_word).otherwise(smooth_word));
    m.write(ram, writes, address, word);

    m.section("The tracker");
    let connections = [
        ("restarts", control.restarts),
        ("opens", control.opens),
        ("is_late", control.shift[0]),
        ("is_early", control.shift[1]),
        ("snr_class", class),
        ("is_pilot", m.delay_to(control.reads_pilot, matched.im.stage())),
        ("pilot", matched.im),
        ("phase", phase),
        ("slope", slope),
    ];
    let module = tracker(m.child("tracker", ""), model, class.ty());
    let tracker = place(m, "tracker", module, &connections);
    let wanted_shift = [tracker["wants_later"], tracker["wants_earlier"]];
    Equalized { roles, matched, channel, snr, is_tracked: tracker["is_done"], wanted_shift, is_smoothing }
}
