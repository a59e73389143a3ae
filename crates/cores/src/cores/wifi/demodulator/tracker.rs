//! The model's tracker. Its four corrections take turns on one multiplier.

use ofdmgen_fixed::{Format, Quantizer, Rounding};
use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::cores::wifi::demodulator::tracker::*;
use ofdmgen_model::cores::wifi::standard::PILOT_CARRIERS;
use ofdmgen_rtl::{Module, Net, Type, when};

use super::{flag_input, output};
use crate::blocks::bits::{number_of, shifted_down, signed, unsigned, whole, wrapping};

/// The errors of the phase and of the drift, at stage 3 if the cycle after the last pilot is stage 0.
fn errors(m: &mut Module, pilot: Net, is_pilot: Net, opens: Net) -> [Net; 2] {
    m.section("A sum of the running sums weighs the pilots 3, 2, 1 and 0, from which 3, 1, -1 and -3 follow.");
    let range = pilot.ty().range();
    let sum = m.declare("sum", Type::holding(range.summed(PILOT_CARRIERS.len())), "");
    let sums = m.declare("sums", Type::holding(range.summed(6)), "");
    m.update(sum, when(opens, 0).when(is_pilot, sum + pilot));
    m.update(sums, when(opens, 0).when(is_pilot, sums + sum));
    let rest = m.stage("rest", "", sums - sum);
    let moment = m.stage("moment", "", rest.scaled(1) - sum);
    let (frac_bits, width) = ERROR_BITS;
    let format = Format::new(true, (width - frac_bits) as i32, frac_bits as i32).expect("it is a format");
    [("phase_error", sum), ("drift_error", moment)].map(|(name, exact)| {
        let limited = m.quantize(name, exact, Quantizer::new(format, Rounding::Floor, Default::default()));
        let limited = m.stage(&format!("{name}_limited"), "", limited);
        m.wire(name, "", limited.bits(0, width, true))
    })
}

/// Fills the empty module `m`.
pub(super) fn tracker(mut m: Module, model: &Demodulator, class: Type) -> Module {
    m.describe("Follows the phase and the drift, from the imaginary parts of the pilots.");
    let restarts = flag_input(&mut m, "restarts", "a packet starts");
    let opens = flag_input(&mut m, "opens", "a symbol starts");
    let [is_late, is_early] = ["is_late", "is_early"].map(|name| flag_input(&mut m, name, ""));
    let class = m.input_untimed("snr_class", class, "");
    let is_pilot = flag_input(&mut m, "is_pilot", "the four come in a row");
    let pilot = m.input_untimed("pilot", model.signals.matched.format(), "");
    let errors = errors(&mut m, pilot, is_pilot, opens);

    m.section("The corrections follow the pilots at a fixed distance.");
    let arrives = m.wire("arrives", "", is_pilot).as_valid().at(0);
    let corrects = m.delay_to(arrives, PILOT_CARRIERS.len() as u32 + 1).at(0);
    let turn = m.register("turn", Type::index(4), 0, "the phase, its rate, the drift or its rate").at(0);
    m.update(turn, when(corrects, turn + 1));
    let step = m.declare("step", Type::index(STEPS), "of the gains");
    let gains = model.schedule.gains.as_flattened().iter().map(|gain| [*gain]);
    let table = m.rom("gains", "For each class and step, the four gains.", GAIN_BITS.0, gains);
    let address = number_of(&mut m, "gain_address", &[turn, step, class]);
    let gain = m.read("gain_word", table, address);
    let gain = m.stage("gain", "", gain.bits(0, GAIN_BITS.0, false));
    let late_turn = m.delay_to(turn, 2);
    let error = m.stage("error", "", when(late_turn.bit(1), errors[1]).otherwise(errors[0]));
    let exact = m.stage("change_exact", "", error * gain);
    let rounded = shifted_down(exact, GAIN_BITS.1) + exact.bits(GAIN_BITS.1 - 1, 1, false);
    let change = m.stage("change", "", rounded);
    let [changes_phase, changes_phase_rate, changes_drift, changes_drift_rate] = [0, 1, 2, 3].map(|own| {
        let is_own = m.wire(&format!("is_turn{own}"), "", corrects & turn.equals(own));
        m.delay_to(is_own, change.stage()).untimed()
    });
    let change = change.untimed();

    m.section("Each symbol adds the rates, and takes off the sample by which its window was moved.");
    let opened = m.wire("opened", "", opens).as_valid().at(0);
    let [moves, moved] = [1, 2].map(|stage| m.delay_to(opened, stage).untimed());
    let [phase_rate, drift_rate] =
        [("phase_rate", PHASE_BITS, changes_phase_rate), ("drift_rate", DRIFT_BITS, changes_drift_rate)].map(
            |(name, width, changes)| {
                let rate = m.declare(name, signed(width), "");
                m.update(rate, when(restarts, 0).when(changes, rate + change));
                rate
            },
        );
    let phase = m.declare("phase", signed(PHASE_BITS), "in turns");
    m.output(phase);
    let addend = m.wire("phase_addend", "", wrapping(when(opens, phase_rate).otherwise(change), phase.ty()));
    m.update(phase, when(restarts, 0).when(opens | changes_phase, phase + addend));
    let drift = m.declare("drift", signed(DRIFT_BITS), "in turns a carrier");
    let addend =
        when(opens, drift_rate).when(!moves, change).when(is_late, whole(-ONE_SAMPLE)).otherwise(whole(ONE_SAMPLE));
    let addend = m.wire("drift_addend", "", wrapping(addend, drift.ty()));
    m.update(drift, when(restarts, 0).when(opens | changes_drift | moves & (is_late | is_early), drift + addend));
    let slope = shifted_down(drift, DRIFT_FRAC_BITS - PHASE_BITS) + whole(CENTRE_SLOPE);
    let slope = m.stage("slope", "in turns a carrier", wrapping(slope, signed(PHASE_BITS)));
    m.output(slope);

    m.section("The early symbols have gains of their own, and later ones share them.");
    let symbols = m.declare("symbols", unsigned(3), "");
    m.update(symbols, when(restarts, 0).when(changes_drift_rate, symbols + 1));
    let is_due = step.below(EARLY_STEPS) | step.below(STEPS - 1) & symbols.equals(7);
    m.update(step, when(restarts, 0).when(changes_drift_rate & is_due, step + 1));
    output(&mut m, "is_done", "", moved | changes_drift_rate);
    for (name, is_wanted) in
        [("wants_later", !drift.below(whole(ONE_SAMPLE))), ("wants_earlier", drift.below(whole(-ONE_SAMPLE)))]
    {
        let flag = m.stage(name, "", is_wanted);
        m.output(flag);
    }
    m
}
