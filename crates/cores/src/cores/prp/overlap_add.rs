//! ```text
//! s_axis ─▶ input ─┬─▶ delay of N ─────────▶ + ─▶ output ─▶ m_axis
//!                  └─▶ tail ───────────────▶ +
//! s_axis_channel ─▶ store ─▶ product ─▶ sums ─▶ echo ─▶ turn ─▶ -
//!                 postfix table ─┘                α table ─┘
//! ```
//!
//! The input waits twice a frame: after its first beat, while one multiplier computes the echo, and after its last,
//! while the rest of the last block leaves the delay line.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::prp::{Layout, PrpOverlapAdd};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::tail_weights::tail_weight;
use super::{Place, for_each_tail, look_up, only_where, taken_as, turn, turns_of};
use crate::Timing;
use crate::blocks::{Beats, Complex, Counter, Pacing, Position, Schedule, accumulator, multiplier, registered, stream};
use crate::core::Hardware;

impl Hardware for PrpOverlapAdd {
    fn hardware(&self) -> (Module, Timing) {
        let (window, layout @ Layout { size, postfix, .. }) = (&self.window, self.window.layout);
        let purpose = format!(
            "PRP-OFDM overlap-add: adds each block's tail of {postfix} samples to its head, less the echoes of the \
             postfixes, which leaves {size} samples for the FFT."
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let pause = m.declare("pause", Type::bit(), "the input waits");
        let (input, port) = ports.followed_input(&mut m, &["sample"], Pacing::Paused { pause });
        let place = Place::follow(&mut m, layout, port);
        let (block, first_block) = place.blocks(&mut m, layout, port);

        m.section("The two pauses");
        let computing = m.register("computing", Type::bit(), false, "the echo is computed");
        let computed = m.declare("computed", Type::bit(), "");
        let opens = port.taken & !port.ends & first_block.untimed() & place.position.value.equals(0);
        m.update(computing, when(opens, true).when(computed, false));
        let (flushing, flushed): (Expr, Expr) = if size > postfix {
            let flushing = m.register("flushing", Type::bit(), false, "the last block leaves the delay line");
            let left = Counter::new(&mut m, "flush", size - postfix, "");
            left.run(&mut m, flushing, false);
            m.update(flushing, when(port.completes, true).when(left.at_end & flushing, false));
            (flushing.into(), flushing & left.at_end)
        } else {
            (false.into(), port.completes.into())
        };
        m.assign(pause, computing | flushing.clone());
        let cut = m.wire("cut", "tlast ends the frame early", port.ends & !port.completes);
        let due = !first_block.untimed() & (place.position.value.below(size - postfix) | cut);
        let valid =
            m.wire("valid", "the step gives a beat", port.taken & (place.in_tail.untimed() | due) | flushing.clone());
        let last = m.wire("last", "", cut | flushed).at(0);

        m.section("The delay line. Each step reads a word, and then replaces it.");
        let slot = Counter::new(&mut m, "slot", size, "");
        slot.run(&mut m, port.taken | flushing, false);
        let (sample, slot) = (input.data[0], slot.value.at(0));
        let word = m.wire("write_data", "", Complex::pack(&[sample]));
        let line = m.ram("delay_line", "Each word is a sample.", word.ty().width(), size);
        let address = m.delay_to(slot, 1);
        m.write(line, input.valid, address, word);
        let word = m.read("delayed_word", line, slot);
        let delayed = Complex::unpack(&mut m, "delayed", word, 0, sample.re.ty());
        let tail = only_where(&mut m, "tail", place.in_tail, sample);
        // MMSE must take the echo out of the tail before it adds that.
        let overlapped = match self.weights {
            None => delayed.zip(tail, |delayed, tail, part| m.stage(&format!("overlapped_{part}"), "", delayed + tail)),
            Some(_) => delayed,
        };

        let schedule = Schedule { passes: postfix, steps: postfix, period: postfix };
        let walk = schedule.place(&mut m, computing, computed);
        let channel = ports.load_at(&mut m, (0, &["channel"]), &input, walk.step).data[0];
        let [early, late] = echoes(&mut m, self, walk, channel, place.offset);

        m.section("The echo of this block's postfix, and that of the one before");
        let turns = turns_of(&mut m, "own_turns", "alpha", window.turns.iter().copied(), block.value);
        let early = only_where(&mut m, "early", place.in_tail, early);
        let own = turn(&mut m, "own", early, turns);
        let before = (0..layout.blocks).map(|block| window.turns_before(block).unwrap_or(0));
        let turns = turns_of(&mut m, "previous_turns", "alpha of the block before", before, block.value);
        let preceded = if window.burst { m.wire("preceded", "", place.in_tail & !first_block) } else { place.in_tail };
        let late = only_where(&mut m, "late", preceded, late);
        let previous = turn(&mut m, "previous", late, turns);
        let both = match &self.weights {
            None => own.zip(previous, |own, previous, part| m.stage(&format!("echoes_{part}"), "", own + previous)),
            Some(weights) => {
                let noise = ports.load::<&str>(&mut m, (1, &[]), &input).reals[0];
                let weight = tail_weight(&mut m, (weights, layout), (walk, channel, noise), place);
                m.section("The weighted tail");
                let data = tail.zip(own, |tail, own, part| {
                    registered(&mut m, &format!("tail_data_{part}"), tail - own, &weights.tail)
                });
                let weighted = data.map(|data, part| m.stage(&format!("weighted_{part}"), "", weight * data));
                weighted.zip(previous, |weighted, previous, part| {
                    m.stage(&format!("correction_{part}"), "", previous - weighted)
                })
            }
        };
        let folded = overlapped.zip(both, |overlapped, both, part| {
            registered(&mut m, &format!("folded_{part}"), overlapped - both, &self.folded)
        });

        let stages = ports.output(&mut m, &Beats { data: vec![folded], valid: valid.as_valid().at(0), last });
        let flush = size - postfix;
        (m, Timing::exact(stages + flush, layout.samples() + schedule.span() + flush))
    }
}

/// Computes and stores the echo, and gives its samples `offset` and D + `offset`.
///
/// Pass n takes each tap l with sample (n - l) mod D of the postfix. Up to l = n that is a term of echo\[n\], and
/// after it one of echo\[D + n\].
fn echoes(m: &mut Module, model: &PrpOverlapAdd, walk: Position, channel: Complex, offset: Net) -> [Complex; 2] {
    let length = model.window.layout.postfix;
    m.section("The channel convolved with the postfix");
    let wraps = m.stage("wraps", "the term falls in the next block's head", walk.pass.below(walk.step));
    let distance = m.stage("distance", "", walk.pass - walk.step);
    let lag = m.stage("lag", "", when(wraps, distance + length).otherwise(distance).typed(Type::index(length)));
    let postfix = look_up(m, &model.postfix, lag);
    let product = Rc::new(multiplier(m.child("product", ""), &model.product));
    let term = Complex::multiply(m, "term", &product, channel, postfix);
    let wraps = m.delay_to(wraps, term.re.stage());
    let halves = [("early", m.wire("stays", "", !wraps)), ("late", wraps)];
    let module = Rc::new(accumulator(m, term, &model.accumulator));
    let sums = halves.map(|(half, counts)| {
        let term = only_where(m, &format!("{half}_term"), counts, term);
        let sum = m.instance(half, &module, walk.flags.ports().into_iter().chain(term.ports("term")));
        (taken_as(m, &format!("{half}_echo"), Complex::of(&sum, "sum"), &model.echo), sum["done"])
    });

    m.section("The echo waits here for each tail.");
    let word = m.wire("echo_data", "", Complex::pack(&sums.map(|(echo, _)| echo)));
    let about = ("echo", "Each word is echo[n] and echo[D + n].");
    let word = for_each_tail(m, about, model.window.layout, [sums[0].1, walk.pass, word], offset);
    [("stored_early", 0), ("stored_late", 1)].map(|(name, index)| {
        Complex::unpack(m, name, word, index, model.echo.format().into()).map(|part, _| part.within(model.echo.range))
    })
}
