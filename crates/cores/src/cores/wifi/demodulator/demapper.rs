//! The LLRs of a carrier, and the beats that carry them.

use ofdmgen_model::cores::wifi::demodulator::LLR_SHIFTS;
use ofdmgen_model::cores::wifi::standard::HT_DATA_CARRIERS;
use ofdmgen_model::cores::wifi::{Demodulator, LANES};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::super::take;
use super::control::{Control, HELD};
use super::equalizer::Equalized;
use super::headers::{Headers, REPLAY_LATENCY};
use super::windows::Windows;
use crate::blocks::bits::magnitude;
use crate::blocks::{quantize_in_stages, select};

/// The modulations that have a second and a third LLR on each axis.
const QAM16: usize = 2;
const QAM64: usize = 3;

/// A data carrier, with all its nets at one stage.
pub(super) struct Demapped {
    pub(super) valid: Net,
    is_highest: Net,
    pub(super) llrs: [Net; LANES],
    /// A pass over all carriers, of any kind, leaves the pipeline.
    pub(super) sweep_ends: Net,
    /// The symbol lay nearer to the imaginary axis.
    pub(super) is_turned: Net,
}

pub(super) fn demap(m: &mut Module, model: &Demodulator, equalized: &Equalized, control: &Control) -> Demapped {
    m.section("The points become the odd multiples of the channel's power.");
    let (signals, scales) = (&model.signals, &model.scales.table);
    let format = scales.signal().format();
    let scale = select(control.modulation, scales.raw().iter().map(|raw| format.value((*raw).into())));
    let scale = m.stage("scale", "", scale);
    let exact = equalized.matched.map(|part, suffix| m.stage(&format!("amplitude_{suffix}_exact"), "", part * scale));
    let amplitude = take(m, exact, &signals.amplitude);
    let squares = equalized.channel.map(|part, suffix| m.stage(&format!("square_{suffix}"), "", part * part));
    let exact = m.stage("power_exact", "", squares.re + squares.im);
    let power = quantize_in_stages(m, "power", exact, &signals.power);

    m.section("Each fold makes the next bit of an axis a sign.");
    let sizes = amplitude.map(|part, suffix| m.stage(&format!("size_{suffix}"), "", magnitude(part)));
    let power = m.delay_to(power, amplitude.re.stage());
    let [spacing_16, spacing_64] = [QAM16, QAM64].map(|modulation| 1 + LLR_SHIFTS[modulation]);
    let middle =
        when(control.modulation.equals(QAM64), power.scaled(spacing_64 + 1)).otherwise(power.scaled(spacing_16));
    let middle = m.stage("middle", "of the positive half of an axis", middle);
    let axes = [("re", amplitude.re, sizes.re), ("im", amplitude.im, sizes.im)].map(|(axis, first, size)| {
        let second = m.stage(&format!("second_{axis}"), "", size - middle);
        let size = m.stage(&format!("second_size_{axis}"), "", magnitude(second));
        [first, second, m.stage(&format!("third_{axis}"), "", size - power.scaled(spacing_64))]
    });
    let llrs: [Net; LANES] = std::array::from_fn(|lane| {
        quantize_in_stages(m, &format!("soft{lane}"), axes.as_flattened()[lane], &signals.llr)
    });
    let stage = llrs[LANES - 1].stage();
    let valid = m.wire("demaps_data", "", control.demaps & equalized.roles.holds_data);
    let ends = m.wire("sweep_ends", "", (control.demaps | control.trains) & equalized.roles.is_edge);

    m.section("The axis that the symbol leans to");
    let lean = m.stage("lean", "", sizes.im - sizes.re);
    let leaning = m.declare("leaning", Type::holding(lean.ty().range().summed(HT_DATA_CARRIERS.len())), "");
    let counts = m.delay_to(valid, lean.stage()).untimed();
    // It starts one below zero, so that its sign tells.
    let start = -ofdmgen_fixed::Fixed::new(1, lean.ty().range().frac_bits());
    m.update(leaning, when(control.opens, start).when(counts, leaning + lean.untimed()));
    Demapped {
        valid: m.delay_to(valid, stage),
        is_highest: m.delay_to(equalized.roles.is_highest, stage),
        llrs: llrs.map(|llr| m.delay_to(llr, stage)),
        sweep_ends: m.delay_to(ends, stage),
        is_turned: m.wire("is_turned", "", !leaning.is_negative()),
    }
}

/// The LLRs of each output beat; and `valid`, `last` and both flags.
pub(super) fn beats(
    m: &mut Module,
    demapped: &Demapped,
    headers: &Headers,
    windows: &Windows,
    control: &Control,
) -> (Vec<Net>, [Net; 4]) {
    m.section("Beats come from a symbol of DATA, from the two symbols that were held, or to end a frame early.");
    let held_ends = control.replayed.equals(HELD - 1) & control.is_last;
    let others = [
        ("gives_held", Expr::from(control.replays)),
        ("gives_last_held", control.replays & held_ends),
        ("gives_nothing", control.cuts_off.into()),
        ("gives_overrun", control.cuts_off & windows.overruns),
    ];
    let [replays, replay_ends, cuts_off, overrun] = others.map(|(name, flag)| {
        let flag = m.wire(name, "", flag).as_valid().at(0);
        m.delay_to(flag, REPLAY_LATENCY).untimed()
    });
    let gives = m.wire("gives_data", "", demapped.valid & control.is_data).untimed();
    let llrs = demapped.llrs.iter().enumerate().map(|(lane, llr)| {
        // The least modulation that has this lane.
        let least = [0, QAM16, QAM64, 1, QAM16, QAM64][lane];
        let value = when(gives & !control.modulation.below(least), llr.untimed());
        let value = if lane == 0 { value.when(replays, headers.replayed) } else { value };
        m.stage(&format!("beat_llr{lane}"), "", value.otherwise(0).typed(llr.ty()))
    });
    let llrs = llrs.collect();
    let ends = gives & demapped.is_highest.untimed() & control.is_last;
    let flags = [
        ("beat_valid", gives | replays | cuts_off),
        ("beat_last", ends | replay_ends | cuts_off),
        ("beat_cut_off", cuts_off.into()),
        ("beat_overrun", overrun.into()),
    ];
    (llrs, flags.map(|(name, flag)| m.stage(name, "", flag)))
}
