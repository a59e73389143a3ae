//! The hardware of a [`Descrambler`]. It never stalls, since it lies before a buffer that has room for its beats.
//!
//! ```text
//! s_axis_seed ─▶ store ─▶ jump ahead ─▶ two shift registers ─▶ turns ─┐
//! samples ────────────────────────────────────────────────────────▶ turn ─▶ descrambled
//! ```

use std::rc::Rc;

use ofdmgen_model::blocks::{Descrambler, GOLD_BITS, GOLD_TAPS, Scrambling, gold_states};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::stream::Ports;
use super::{Complex, Counter, Input, indexed, multiplier, quantize_in_stages};

/// The input as if it had come without its scrambling. The core's first load says what that is.
pub(crate) fn descramble(m: &mut Module, ports: &Ports<'_>, model: &Descrambler, input: Input) -> Input {
    let name = |rx: usize| indexed("descrambled", &[("rx", rx, input.data.len())]);
    let samples = input.data.iter().copied().enumerate();
    let data: Vec<Complex> = match &model.scrambling {
        Scrambling::Loaded(product) => {
            let pilot = ports.load(m, (0, &["pilot"]), &input).data[0];
            m.section("conj(pilot) * sample");
            let product = Rc::new(multiplier(m.child("descrambler", ""), product));
            samples.map(|(rx, sample)| Complex::multiply(m, &name(rx), &product, pilot, sample)).collect()
        }
        &Scrambling::Gold { first, spacing } => {
            let seed = ports.load::<&str>(m, (0, &[]), &input).reals[0];
            m.section("Quarter turns undo the Gold sequence.");
            let flags = [("valid", input.valid), ("first", input.first), ("restart", input.restart), ("seed", seed)];
            let turns = m.instance("gold", &Rc::new(gold(seed.ty(), first, spacing)), flags)["turns"];
            let turned = |(rx, sample)| {
                let name = name(rx);
                let exact = quarter_turns(m, &name, sample, turns);
                exact.map(|exact, part| quantize_in_stages(m, &format!("{name}_{part}"), exact, &model.descrambled))
            };
            samples.map(turned).collect()
        }
    };
    let stage = data[0].re.stage();
    let [valid, first, last, restart] =
        [input.valid, input.first, input.last, input.restart].map(|flag| m.delay_to(flag, stage));
    let index = m.delay_to(input.index, stage - 1);
    Input { data, valid, first, last, restart, index, ..input }
}

/// The sum modulo 2 of the bits of `word` that `mask` has.
fn parity(word: Net, mask: u32) -> Expr {
    (0..GOLD_BITS).filter(|bit| mask >> bit & 1 == 1).fold(false.into(), |sum, bit| sum ^ word.bit(bit))
}

/// A word of flags, the first lowest.
fn word_of(m: &mut Module, name: &str, flags: impl Iterator<Item = Expr>) -> Vec<(Expr, u32)> {
    flags.enumerate().map(|(bit, flag)| (m.wire(&format!("{name}{bit}"), "", flag).as_number(0), 1)).collect()
}

/// Its output `turns` is the power of j that undoes the pilot of each carrier.
fn gold(seed: Type, first_pilot: usize, spacing: usize) -> Module {
    let purpose = format!(
        "The Gold sequence of 3GPP TS 38.211, 5.2.1, from pilot {first_pilot} on. It moves on after {spacing} carriers."
    );
    let mut m = Module::new("gold", &purpose);
    let valid = m.input_valid("valid", "a carrier is taken");
    let first = m.input("first", Type::bit(), "it starts a frame");
    let restart = m.input_valid("restart", "it ends a frame, whole or cut short");
    let seed = m.input("seed", seed, "c_init");

    m.section("Each bit of x2 at the first pilot is a sum of bits of the seed.");
    let columns = Vec::from_iter((0..GOLD_BITS).map(|bit| gold_states(1 << bit, 2 * first_pilot)));
    let row = |bit: u32| columns.iter().rev().fold(0, |mask, [_, x2]| mask << 1 | x2 >> bit & 1);
    let jumped = word_of(&mut m, "jumped", (0..GOLD_BITS).map(|bit| parity(seed, row(bit))));
    let x2_start = m.stage("x2_start", "", Expr::concat(jumped));
    let x1_start = Expr::concat([((columns[0][0] as usize).into(), GOLD_BITS)]);

    m.section("A pilot takes two bits of each register.");
    let [valid, first, restart] = [valid, first, restart].map(|flag| m.delay_to(flag, 1));
    let place = Counter::new(&mut m, "place", spacing, "among the carriers that share a pilot");
    place.run(&mut m, valid, restart);
    let [x1, x2] =
        [("x1", x1_start, GOLD_TAPS[0]), ("x2", x2_start.into(), GOLD_TAPS[1])].map(|(name, start, taps)| {
            let next = m.declare(&format!("{name}_next"), Type::word(GOLD_BITS), "for the next carrier");
            let state = m.wire(name, "", when(first, start).otherwise(next));
            let fresh = word_of(&mut m, &format!("{name}_fresh"), (0..2).map(|step| parity(state, taps << step)));
            let kept = (state.field(2, Type::word(GOLD_BITS - 2)), GOLD_BITS - 2);
            m.update(
                next,
                when(valid & place.at_end, Expr::concat([kept].into_iter().chain(fresh))).when(valid, state),
            );
            state
        });
    let [real, imaginary] = [("real", 0), ("imaginary", 1)]
        .map(|(part, bit)| m.wire(&format!("{part}_negative"), "that part of the pilot", x1.bit(bit) ^ x2.bit(bit)));
    let odd = m.wire("odd", "", real ^ imaginary);
    let turns = m.stage("turns", "", real.as_number(-1) + odd.as_number(0));
    m.output(turns);
    m
}

/// z · j^`turns`.
pub(crate) fn quarter_turns(m: &mut Module, name: &str, z: Complex, turns: Net) -> Complex {
    let mut part = |part: &str, own: Net, other: Net, negated| {
        let chosen = m.wire(&format!("{name}_{part}_chosen"), "", when(turns.bit(0), other).otherwise(own));
        m.stage(&format!("{name}_{part}_exact"), "", when(negated, -chosen).otherwise(chosen))
    };
    Complex { re: part("re", z.re, z.im, turns.bit(0) ^ turns.bit(1)), im: part("im", z.im, z.re, turns.bit(1)) }
}
