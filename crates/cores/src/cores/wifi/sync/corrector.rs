//! Reads the history in blocks, and corrects each sample.
//!
//! ```text
//! history ─▶ − DC ─▶ × gain ─▶ × conj(phasor) ─▶ corrected
//!                      └─▶ Σ, for the DC
//! ```
//!
//! At a preamble it goes back into the short training field and *surveys*: the gain's multipliers weigh those samples for
//! the DC, while a divider finds the gain. The survey ends just where the first FFT window starts.

use ofdmgen_fixed::{Fixed, Format};
use ofdmgen_model::cores::wifi::Synchroniser;
use ofdmgen_model::cores::wifi::sync::detector::DELAY;
use ofdmgen_model::cores::wifi::sync::*;
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::super::{Factor, phasor, product, take};
use crate::blocks::Complex;
use crate::blocks::bits::{number_of, unsigned, whole, wrapping};

/// The detector waits while so many samples have passed it and not been given. With what is within the detector, and
/// the way back to a preamble, that stays within the history.
const MOST_BEHIND: usize = 32;
/// The step of a survey at which the divider starts. The last packet's samples have left by then.
const DIVISION_START: usize = 32;

/// What the detector reports in this cycle.
pub(super) struct Findings {
    /// A sample goes in.
    pub(super) enters: Net,
    pub(super) sample: Complex,
    /// One comes out, and it may find a preamble or follow an overrun.
    pub(super) passes: Net,
    pub(super) finds: Net,
    pub(super) overruns: Net,
    /// The timestamp, the level and the frequency of that preamble.
    pub(super) preamble: [Net; 3],
}

pub(super) struct Corrected {
    pub(super) fields: Vec<Net>,
    pub(super) valid: Net,
    pub(super) last: Net,
    /// The detector may go on.
    pub(super) keeps_up: Expr,
}

/// What is read, at stage 0.
struct Reading {
    address: Net,
    /// Within the block or the survey.
    step: Net,
    gives: Net,
    surveys: Net,
    /// The survey ends.
    opens: Net,
    ends_block: Net,
    marks: [Net; 2],
    keeps_up: Expr,
}

fn schedule(m: &mut Module, model: &Synchroniser, findings: &Findings, timestamp: Net) -> Reading {
    m.section("Whole blocks go first. Then comes what the detector has paused for.");
    let [waiting, giving, surveying] = m.state_machine("reader", ["waiting", "giving", "surveying"], "");
    let [gives, surveys] =
        [("gives", giving), ("surveys", surveying)].map(|(name, state)| m.wire(name, "", state.is_current()));
    let step = m.declare("step", Type::index(DC_LEAD), "within a block or a survey");
    m.update(step, when(waiting.is_current(), 0).otherwise(step + 1));
    let ends_block = m.wire("ends_block", "", gives & step.bits(0, BLOCK.ilog2(), false).equals(BLOCK - 1));
    let opens = m.register("opens", Type::bit(), false, "the survey ends");
    m.update(opens, surveys & step.equals(DC_LEAD - model.advance - 2));

    let blocks = m.register("blocks", Type::index(2 * MOST_BLOCKS), MOST_BLOCKS, "since the preamble");
    let is_open = m.wire("is_open", "", !blocks.bit(MOST_BLOCKS.ilog2()));
    let behind =
        m.register("behind", Type::index(2 * DELAY), 0, "the samples that have passed and are yet to be given");
    let [has_preamble, has_overrun] =
        ["has_preamble", "has_overrun"].map(|name| m.register(name, Type::bit(), false, ""));
    let has_block = m.wire("has_block", "", is_open & !behind.below(BLOCK));
    let starts_block = m.wire("starts_block", "", waiting.is_current() & has_block);
    let is_idle = m.wire("is_idle", "", waiting.is_current() & !has_block);
    m.transitions(
        waiting,
        when(starts_block, giving).when(is_idle & has_preamble, surveying).when(ends_block | opens, waiting),
    );
    m.update(blocks, when(opens, 0).when(ends_block, blocks + 1));
    let grown = behind + findings.passes.as_number(0);
    let next = when(opens, DELAY + model.advance).when(!is_open, 0).when(starts_block, grown.clone() - BLOCK);
    m.update(behind, next.otherwise(grown));
    m.update(has_preamble, findings.finds | has_preamble & !opens);
    m.update(has_overrun, findings.overruns | has_overrun & !is_idle);

    let address = m.declare("read_address", Type::index(HISTORY), "");
    let back = timestamp.bits(0, HISTORY.ilog2(), false) - DC_LEAD;
    m.update(address, when(is_idle & has_preamble, back).when(gives | surveys, address + 1));
    let marks = [("marks_start", opens.into()), ("marks_overrun", is_idle & has_overrun)].map(|(name, event)| {
        let mark = m.register(name, Type::bit(), false, "the next beat");
        m.update(mark, mark & !gives | event);
        mark.as_data().at(0)
    });
    Reading {
        address: address.at(0),
        step,
        gives: gives.as_valid().at(0),
        surveys: surveys.at(0),
        opens,
        ends_block: ends_block.at(0),
        marks,
        keeps_up: !has_preamble & !has_overrun & behind.below(MOST_BEHIND),
    }
}

/// A restoring divider, a bit a cycle.
fn gain(m: &mut Module, level: Net, reading: &Reading) -> Net {
    m.section("The gain is a constant divided by the level.");
    let divisor = m.stage("divisor", "", when(level.below(whole(LEAST_LEVEL)), whole(LEAST_LEVEL)).otherwise(level));
    let divides = m.declare("divides", Type::bit(), "");
    let is_due = !reading.step.below(DIVISION_START) & reading.step.below(DIVISION_START + GAIN_BITS as usize);
    m.update(divides, reading.surveys.untimed() & is_due);
    let remainder = m.declare("remainder", level.ty(), "");
    let trial = m.wire("trial", "", remainder.scaled(1) - divisor);
    let fits = m.wire("fits", "", !trial.is_negative());
    let first = 1 << (DIVIDEND_BITS - GAIN_BITS);
    m.update(remainder, when(!divides, first).when(fits, trial).otherwise(remainder.scaled(1)));
    let gain = m.declare("gain", unsigned(GAIN_BITS), "");
    let earlier = m.wire("gain_so_far", "", gain.bits(0, GAIN_BITS - 1, false));
    let longer = number_of(m, "gain_next", &[fits, earlier]);
    m.update(gain, when(divides, longer));
    gain
}

/// The sample without DC times the gain, or in a survey the sample times its weight.
fn scale(m: &mut Module, model: &Synchroniser, sample: Complex, gain: Net, reading: &Reading) -> Complex {
    m.section("DC and gain. A survey sums the weighted samples, from half of the last bit that the DC keeps.");
    let weights = (0..1 << reading.step.ty().width()).map(|step| [model.dc_weights.get(step).copied().unwrap_or(0)]);
    let weight_bits = model.dc_weights.iter().max().map_or(1, |weight| weight.ilog2() + 1);
    let table = m.rom("dc_weights", "A Hann window.", weight_bits, weights);
    let weight = m.read("dc_weight", table, reading.step.at(0));
    let factor = when(reading.surveys, weight.bits(0, weight_bits, false)).otherwise(gain);
    let factor = m.stage("factor", "", factor);
    let codes = sample.re.ty().range().frac_bits();
    let half_codes = Format::new(true, 1, codes + 1).expect("a sample has 16 bits");
    let sum_frac_bits = codes + 1 + GAIN_FRAC_BITS;
    let sums = Format::new(true, 1 + DC_WEIGHT_BITS as i32 - GAIN_FRAC_BITS, sum_frac_bits).expect("it has 29 bits");
    sample.map(|part, suffix| {
        let dc = m.declare(&format!("dc_{suffix}"), half_codes, "");
        let centred = m.stage(&format!("centred_{suffix}"), "", part - dc);
        let exact = m.stage(&format!("scaled_{suffix}_exact"), "", centred * factor.scaled(-GAIN_FRAC_BITS));
        let sum = m.declare(&format!("dc_sum_{suffix}"), sums, "");
        let half = Fixed::new(1 << (DC_WEIGHT_BITS - 1), sum_frac_bits);
        m.update(sum.at(exact.stage()), when(reading.surveys, sum + exact).otherwise(half));
        let is_surveying = m.delay_to(reading.surveys, part.stage() - 1).untimed();
        // The survey's last samples have no weight, so the sum is whole before it ends.
        m.update(
            dc,
            when(reading.opens, sum.field(DC_WEIGHT_BITS, half_codes))
                .when(is_surveying & reading.surveys.untimed(), 0),
        );
        exact
    })
}

pub(super) fn correct(m: &mut Module, model: &Synchroniser, findings: &Findings) -> Corrected {
    m.section("What the detector has found");
    let names = ["timestamp", "level", "frequency"];
    let keep = |m: &mut Module, stem: &str, nets: [Net; 3], enable: Net| -> [Net; 3] {
        std::array::from_fn(|field| {
            let kept = m.declare(&format!("{stem}_{}", names[field]), nets[field].ty(), "");
            m.update(kept, when(enable, nets[field]));
            kept
        })
    };
    let found = keep(m, "found", findings.preamble, findings.finds);
    let reading = schedule(m, model, findings, found[0]);
    let [timestamp, level, frequency] = keep(m, "packet", found, reading.opens);

    m.section("The history");
    let word = m.wire("history_word", "", Complex::pack(&[findings.sample]));
    let history = m.ram("history", "The latest samples.", word.ty().width(), HISTORY);
    let written = m.register("write_address", Type::index(HISTORY), 0, "");
    m.update(written, when(findings.enters, written + 1));
    m.write(history, findings.enters, written, word);
    let word = m.read("stored_word", history, reading.address);
    let sample = Complex::unpack(m, "stored", word, 0, findings.sample.re.ty());

    let gain = gain(m, found[1], &reading);
    let exact = scale(m, model, sample, gain, &reading);
    let scaled = take(m, exact, &model.scaled);

    m.section("The carrier offset. The phase is in turns, so it wraps by itself.");
    let phase = m.declare("phase", unsigned(PHASE_BITS), "").at(scaled.re.stage() - 2);
    m.update(phase, wrapping(when(reading.surveys, 0).when(reading.gives, phase + frequency), phase.ty()));
    let phasor = phasor(m, &model.phasors, phase);
    let corrected = product(m, scaled, (phasor, Factor::Conjugate), &model.corrected);
    let [start, overrun] = [("start_field", reading.marks[0]), ("overrun_field", reading.marks[1])]
        .map(|(name, mark)| m.wire(name, "", mark.as_number(0)));
    Corrected {
        fields: vec![corrected.re, corrected.im, start, overrun, timestamp, level, frequency],
        valid: reading.gives,
        last: reading.ends_block,
        keeps_up: reading.keeps_up,
    }
}
