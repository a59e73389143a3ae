//! The model's smoother, in place: the neighbours of a carrier wait in a shift register, so its result can take its word.

use ofdmgen_model::cores::wifi::Demodulator;
use ofdmgen_model::cores::wifi::demodulator::smoother::{BELOW, EDGE, TAPS, first_weight};
use ofdmgen_model::cores::wifi::standard::FFT_SIZE;
use ofdmgen_rtl::{Module, Type, when};

use super::super::take;
use super::{flag_input, output};
use crate::blocks::bits::{number_of, unsigned, wrapping};
use crate::blocks::{Complex, add_tree, select};

/// The taps that are weighed in one cycle. With three, it takes about as long as SIGNAL does to decode.
const LANES: usize = 3;
const TURNS: usize = TAPS / LANES;
/// The cycles from an address to its word.
const READ_LATENCY: u32 = 2;

/// Fills the empty module `m`. It reads `raw` at `neighbour`, and `writes` its result `smooth` to `target`.
pub(super) fn smoother(mut m: Module, model: &Demodulator) -> Module {
    m.describe("Replaces each carrier of the channel by a weighted sum of its neighbours.");
    let starts = flag_input(&mut m, "starts", "");
    let is_ht = flag_input(&mut m, "is_ht", "the band has the carriers of 802.11n");
    let format = model.signals.channel.format();
    let raw = Complex::from_fn(|part| m.input_untimed(&format!("raw_{part}"), format, "").at(READ_LATENCY));

    m.section("Each step takes in one neighbour. The first have no result yet, and the last lie beyond the band.");
    let lead = TAPS - 1 - BELOW as usize;
    let carriers = 2 * EDGE as usize + 1;
    let count = m.declare("count", Type::index(FFT_SIZE * TURNS), "the step, and the turn within it");
    let runs = m.register("runs", Type::bit(), false, "");
    m.update(runs, starts | runs & !count.equals((carriers + lead) * TURNS - 1));
    m.update(count, when(runs, count + 1).otherwise(0));
    let turn = m.wire("turn", "", count.bits(0, TURNS.ilog2(), false)).at(0);
    let step = m.wire("step", "", count.bits(TURNS.ilog2(), FFT_SIZE.ilog2(), false)).at(0);
    let runs = runs.at(0);
    let bin = unsigned(FFT_SIZE.ilog2());
    output(&mut m, "neighbour", "", wrapping(step + (FFT_SIZE - EDGE as usize), bin));
    let shifts = m.wire("shifts", "", runs & turn.equals(0));
    let is_outside = m.wire("is_outside", "", !step.below(carriers));
    let has_result = m.wire("has_result", "", runs & turn.equals(TURNS - 1) & !step.below(lead));

    let weights = &model.weights.table;
    let row = |address: usize| -> [i64; LANES] {
        let (is_ht, step, turn) = (address >= FFT_SIZE * TURNS, address / TURNS % FFT_SIZE, address % TURNS);
        let carrier = step as i32 - lead as i32 - EDGE;
        let weight = |lane| weights.raw()[first_weight(carrier, is_ht) + turn * LANES + lane];
        std::array::from_fn(|lane| if carrier.abs() <= EDGE { weight(lane) } else { 0 })
    };
    let weight_format = weights.signal().format();
    let table =
        m.rom("weights", "For each band, step and turn.", weight_format.width(), (0..2 * FFT_SIZE * TURNS).map(row));
    let late_count = m.delay_to(count.at(0), READ_LATENCY);
    let address = number_of(&mut m, "weight_address", &[late_count, is_ht]);
    let word = m.read("weight_word", table, address);
    let weights =
        Vec::from_iter((0..LANES as u32).map(|lane| {
            m.stage(&format!("weight{lane}"), "", word.field(lane * weight_format.width(), weight_format))
        }));

    let exact = raw.map(|newest, part| {
        m.section(&format!("The part {part}"));
        let taps =
            Vec::from_iter((0..TAPS).map(|tap| m.declare(&format!("tap{tap}_{part}"), format, "").at(READ_LATENCY)));
        for pair in taps.windows(2) {
            m.update(pair[0], when(starts, 0).when(shifts, pair[1]));
        }
        m.update(taps[TAPS - 1], when(starts | shifts & is_outside, 0).when(shifts, newest));
        let term = |(lane, weight): (usize, &_)| {
            let options = taps.iter().skip(lane).step_by(LANES).map(|tap| tap.at(READ_LATENCY + 1));
            let tap = m.stage(&format!("lane{lane}_{part}"), "", select(turn, options).typed(format));
            m.stage(&format!("term{lane}_{part}"), "", tap * *weight)
        };
        let terms = Vec::from_iter(weights.iter().enumerate().map(term));
        let terms = add_tree(&mut m, &format!("terms_{part}"), &terms);
        let sum =
            m.declare(&format!("sum_{part}"), Type::holding(terms.ty().range().summed(TURNS)), "").at(terms.stage());
        let kept = m.wire(&format!("kept_{part}"), "", when(shifts, 0).otherwise(sum));
        m.update(sum, kept + terms);
        sum.at(terms.stage() + 1)
    });

    m.section("The result");
    let result = take(&mut m, exact, &model.signals.channel);
    let stage = result.re.stage();
    result.map(|part, suffix| output(&mut m, &format!("smooth_{suffix}"), "", part));
    let writes = m.delay_to(has_result, stage);
    let writes = output(&mut m, "writes", "", writes);
    let target = m.declare("target", bin, "");
    m.output(target);
    m.update(target, when(starts, FFT_SIZE - EDGE as usize).when(writes, target + 1));
    let is_busy = m.register("is_busy", Type::bit(), false, "");
    m.output(is_busy);
    m.update(is_busy, starts | is_busy & !(writes & target.equals(EDGE as usize)));
    m
}
