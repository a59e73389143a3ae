//! A small Viterbi decoder for SIGNAL and HT-SIG: four butterflies, and so eight cycles for a bit.
//!
//! In turn t, lane l takes the states 4t + l and 32 + 4t + l to the states 8t + 2l and 8t + 2l + 1. The eight results of
//! a turn are one word of costs. The next step first needs word 4, which is written just in time.

use ofdmgen_model::cores::coding::Code;
use ofdmgen_model::cores::wifi::sources;
use ofdmgen_model::cores::wifi::standard::{DATA_CARRIERS, Header, HtSignal, Rate};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::control::HELD;
use super::headers::REPLAY_LATENCY;
use super::{flag_input, output};
use crate::blocks::bits::{bit_at, number_of, packed, parity, unsigned, wrapping};
use crate::cores::coding::survivors::{cost_type, decision};

const LANES: usize = 4;
const TURNS: usize = 8;
/// The cycles for a bit on the way back: an address, a word, and a register.
const STEP_BACK: usize = 3;

/// A turn, at stage 0.
struct Turn {
    valid: Net,
    step: Net,
    turn: Net,
}

/// The cost of each label in this turn, if the turn's own part of a label is left out of it.
fn label_costs(m: &mut Module, code: &Code, llr: Net, at: &Turn) -> [Net; 4] {
    m.section("Both LLRs of a step are fetched in its first two turns.");
    let places = sources(Rate::LOWEST);
    let carriers = places.as_flattened().iter().flatten().map(|source| source.carrier);
    let addresses = (0..2)
        .flat_map(|symbol| carriers.clone().map(move |carrier| [(symbol * DATA_CARRIERS.len() + carrier) as i64]));
    let ty = Type::index(HELD);
    let table = m.rom("places", "Where each coded bit is held.", ty.width(), addresses);
    let is_second = m.wire("is_second", "", at.turn.bit(0));
    let coded = number_of(m, "coded_bit", &[is_second, at.step]);
    let word = m.read("place", table, coded);
    output(m, "wanted", "", word.field(0, ty));
    let llr = m.wire("fetched", "", llr.bits(0, llr.ty().width(), true)).at(word.stage() + REPLAY_LATENCY);
    let earlier = m.delay_to(llr, llr.stage() + 1).at(llr.stage());
    let has_both = m.wire("has_both", "", at.turn.equals(1));
    // The first turn finds them so many stages after its own start.
    let stage = llr.stage() + 2;
    let pair = [("llr_a", earlier), ("llr_b", llr)].map(|(name, fetched)| {
        let kept = m.declare(name, llr.ty(), "").at(llr.stage());
        m.update(kept, when(has_both, fetched));
        kept.at(stage)
    });

    m.section("Labels are linear, so the turn only inverts some of their bits.");
    let parts = [0, 1].map(|place| {
        let changes = |bit: &u32| code.label((2 * LANES) << bit) >> place & 1 == 1;
        let is_inverted = m.wire(
            &format!("inverts{place}"),
            "",
            parity((0..TURNS.ilog2()).filter(changes).map(|bit| at.turn.bit(bit))),
        );
        [is_inverted.into(), !is_inverted]
            .into_iter()
            .enumerate()
            .map(|(bit, costs): (usize, Expr)| {
                m.stage(&format!("cost{place}_of_{bit}"), "", when(costs, pair[place]).otherwise(0))
            })
            .collect::<Vec<_>>()
    });
    std::array::from_fn(|label| m.stage(&format!("label{label}"), "", parts[0][label & 1] + parts[1][label >> 1]))
}

/// The decisions of a turn's eight states.
fn butterflies(m: &mut Module, code: &Code, labels: [Net; 4], cost: Type, at: &Turn) -> Net {
    m.section("The costs of the lower states and of the upper ones, each for an even and an odd step");
    let stage = labels[0].stage();
    let [step, turn] = [at.step, at.turn].map(|net| m.delay_to(net, stage - 1));
    let address = |m: &mut Module, name: &str, word: Expr, is_odd: Expr| {
        let fields = [m.wire(&format!("{name}_word"), "", word), m.wire(&format!("{name}_is_odd"), "", is_odd)];
        number_of(m, name, &fields)
    };
    let read_address = address(m, "read_address", turn.bits(1, 2, false), step.bit(0));
    let is_first = m.stage("is_first_step", "", step.equals(0));
    let is_high = m.stage("is_high", "the upper four of a word", turn.bit(0));
    let word_width = 2 * LANES as u32 * cost.width();
    let halves = ["lower", "upper"].map(|name| {
        let ram = m.ram(&format!("{name}_costs"), "Eight states in a word.", word_width, TURNS);
        let word = m.read(&format!("{name}_word"), ram, read_address);
        let before = |lane: usize| {
            let [low, high] = [lane, LANES + lane].map(|place| word.field(place as u32 * cost.width(), cost));
            m.wire(&format!("{name}{lane}"), "", when(is_first, 0).when(is_high, high).otherwise(low))
        };
        (ram, Vec::from_iter((0..LANES).map(before)))
    });

    m.section("Add, compare and select. The first steps have no choice.");
    let has_choice = m.wire("has_choice", "", !at.step.below(code.memory()));
    let (mut decisions, mut survivors) = (Vec::new(), Vec::new());
    for state in 0..2 * LANES {
        let rivals = [0, 1].map(|oldest| {
            let sum = labels[code.label(state + oldest * code.states())] + halves[oldest].1[state / 2];
            m.stage(&format!("rival{state}_{oldest}"), "", wrapping(sum, cost))
        });
        let choice = decision(m, &format!("decision{state}"), rivals, has_choice);
        survivors.push(m.stage(&format!("survivor{state}"), "", when(choice, rivals[1]).otherwise(rivals[0])));
        decisions.push(choice);
    }
    let word = m.wire("survivors", "", packed(&survivors));
    let [valid, step, turn] = [at.valid, at.step, at.turn].map(|net| m.delay_to(net, word.stage()));
    let write_address = address(m, "write_address", turn.bits(0, 2, false), !step.bit(0));
    for ((ram, _), is_own) in halves.into_iter().zip([!turn.bit(2), turn.bit(2)]) {
        m.write(ram, valid & is_own, write_address, word);
    }
    m.stage("decisions", "", packed(&decisions))
}

/// Fills the empty module `m`. It asks for each `llr` by its address `wanted`, and has the `bits` when it `ends`.
pub(super) fn header_decoder(mut m: Module, llr: Type) -> Module {
    m.describe("Decodes SIGNAL or HT-SIG, with four butterflies.");
    let code = &Code::wifi();
    let starts = flag_input(&mut m, "starts", "");
    let is_long = flag_input(&mut m, "is_long", "the header is HT-SIG");
    let llr = m.input_untimed("llr", llr, "");

    m.section("The way forward");
    let count = m.declare("count", Type::index(HtSignal::BITS * TURNS), "the step, and the turn within it");
    let last_step = m.wire("last_step", "", when(is_long, HtSignal::BITS - 1).otherwise(Header::BITS - 1));
    let runs = m.register("runs", Type::bit(), false, "");
    let turn = m.wire("turn", "", count.bits(0, TURNS.ilog2(), false));
    let step = m.wire("step", "", count.bits(TURNS.ilog2(), last_step.ty().width(), false));
    let arrives = m.wire("arrives", "", runs & step.equals(last_step) & turn.equals(TURNS - 1));
    m.update(runs, starts | runs & !arrives);
    m.update(count, when(runs & !arrives, count + 1).otherwise(0));
    let at = Turn { valid: runs.at(0), step: step.at(0), turn: turn.at(0) };
    let labels = label_costs(&mut m, code, llr, &at);
    let decisions = butterflies(&mut m, code, labels, cost_type(code, llr.ty().width()), &at);
    let ram = m.ram("history", "The decisions of each turn.", decisions.ty().width(), HtSignal::BITS * TURNS);
    let [valid, step, turn, turns_back] =
        [at.valid, at.step, at.turn, arrives.at(0)].map(|net| m.delay_to(net, decisions.stage()));
    let address = number_of(&mut m, "history_address", &[turn, step]);
    m.write(ram, valid, address, decisions);

    m.section("The way back, from state 0. A decision is the bit of six steps before.");
    let turns_back = turns_back.untimed();
    let back = m.register("back", Type::index(HtSignal::BITS), 0, "the step");
    let state = m.register("state", unsigned(code.memory() as u32), 0, "");
    let goes_back = m.register("goes_back", Type::bit(), false, "");
    let beat = m.declare("beat", Type::index(STEP_BACK), "");
    let moves = m.wire("moves", "", goes_back & beat.equals(STEP_BACK - 1));
    m.update(beat, when(goes_back & !moves, beat + 1).otherwise(0));
    let own_turn = m.wire("own_turn", "", state.bits(3, 3, false));
    let address = number_of(&mut m, "back_address", &[own_turn, back]);
    let word = m.read("history_word", ram, address).untimed();
    let word = m.stage("choices", "", word);
    let bit = bit_at(&mut m, "choice", word.into(), &[0, 1, 2].map(|bit| state.bit(bit)));
    let bit = m.wire("choice", "", bit);
    let newer = m.wire("newer_bits", "", state.bits(1, code.memory() as u32 - 1, false));
    let earlier = number_of(&mut m, "earlier_state", &[newer, bit]);
    m.update(state, when(turns_back, 0).when(moves, earlier));
    m.update(back, when(turns_back, last_step).when(moves, back - 1));
    let is_home = m.wire("is_home", "", moves & back.equals(code.memory()));
    m.update(goes_back, turns_back | goes_back & !is_home);
    let width = (HtSignal::BITS - code.memory()) as u32;
    let bits = m.register("bits", unsigned(width), 0, "the first lowest");
    m.output(bits);
    let later = m.wire("later_bits", "", bits.bits(0, width - 1, false));
    let longer = number_of(&mut m, "longer", &[bit, later]);
    m.update(bits, when(moves, longer));
    let ends = m.stage("ends", "", is_home);
    m.output(ends);
    m
}
