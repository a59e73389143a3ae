//! ```text
//! s_axis ─▶ input ─▶ turn ─▶ + ─┬─▶ buffer ─▶ product ─▶ sum ─▶ output ─▶ m_axis
//!          α table ───┘      ▲  ▼               ▲
//!                            sums        matrix table ◀─ s_axis_noise
//! ```
//!
//! The sums take a sample a clock. One multiplier then applies the matrix while the next frame arrives.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::prp::PrpEstimator;
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::{Place, look_up, taken_as, turn, turns_of};
use crate::Timing;
use crate::blocks::axis::Framing;
use crate::blocks::{
    Beats, Complex, Counter, FrameBuffer, Input, Pacing, Reads, Schedule, WriteAddress, Writes, accumulator,
    add_to_sum, halves, multiplier, round_term, stream,
};
use crate::core::Hardware;

impl Hardware for PrpEstimator {
    fn hardware(&self) -> (Module, Timing) {
        let (layout, taps) = (self.window.layout, self.window.layout.postfix);
        let purpose = format!(
            "PRP-OFDM channel estimator: removes alpha, adds up the heads and tails of {} blocks, and turns that sum \
             into {taps} taps with a stored matrix.",
            layout.blocks
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        let finished = m.declare("finished", Type::bit(), "the sum has been read for the last time");
        let available = m.declare("available", Type::bit(), "the buffer holds a whole sum");
        let (input, port) = ports.followed_input(&mut m, &["sample"], Pacing::Buffer { finished });
        let writes = fold(&mut m, self, &input, port);
        let matrix = (!self.thresholds.is_empty()).then(|| {
            let noise = ports.load::<&str>(&mut m, (0, &[]), &input).reals[0];
            matrix_start(&mut m, self, (noise, input.last), finished)
        });

        m.set_stalls(true);
        let schedule = Schedule { passes: taps, steps: taps, period: taps };
        let walk = schedule.place(&mut m, available, finished);
        let buffer = FrameBuffer { purpose: "A frame is the sum of a window.", banks: 1, words: taps };
        let address = |m: &mut Module, valid, restart| {
            let word = Counter::new(m, "write_word", taps, "");
            word.run(m, valid, restart);
            WriteAddress { banks: vec![true.into()], word: word.value }
        };
        let folded = buffer.place(&mut m, &writes, Reads { word: walk.step, finished, available }, address)[0][0];

        m.section("A row of the matrix times the sum");
        let entry = Counter::new(&mut m, "entry", taps * taps, "within the matrix");
        entry.run(&mut m, walk.flags.valid.untimed(), false);
        let address = matrix.map_or(entry.value.at(0), |start| m.stage("address", "", start + entry.value.at(0)));
        let coefficient = look_up(&mut m, &self.coefficients, address);
        let product = Rc::new(multiplier(m.child("product", ""), &self.product));
        let term = Complex::multiply(&mut m, "term", &product, coefficient, folded);
        let module = Rc::new(accumulator(&m, term, &self.row_sum));
        let row = m.instance("row", &module, walk.flags.ports().into_iter().chain(term.ports("term")));
        let estimate = taken_as(&mut m, "estimate", Complex::of(&row, "sum"), &self.estimate);
        let last = m.wire("last", "", row["done"] & walk.final_pass);
        let stages = ports.output(&mut m, &Beats { data: vec![estimate], valid: row["done"], last });

        // The buffer is read from the cycle after its last write. Each of its halves is away for a whole round trip.
        let delay = writes.last.stage() as usize + schedule.span();
        let interval = layout.samples().max(schedule.span()).max((layout.samples() + delay + 1).div_ceil(2));
        (m, Timing::exact(delay + stages, interval))
    }
}

/// Adds up the heads and tails. The whole sums come out during the last tail.
fn fold(m: &mut Module, model: &PrpEstimator, input: &Input, port: Framing) -> Writes {
    let (window, layout, signal) = (&model.window, model.window.layout, &model.accumulator);
    let place = Place::follow(m, layout, port);
    let (block, first_block) = place.blocks(m, layout, port);

    m.section("conj(alpha) * sample");
    let back = |turns: u8| (4 - turns) % 4;
    let before = (0..layout.blocks).map(|block| back(window.turns_before(block).unwrap_or(0)));
    let head = turns_of(m, "head_turns", "conj(alpha) of the block before", before, block.value);
    let tail = turns_of(m, "tail_turns", "conj(alpha)", window.turns.iter().copied().map(back), block.value);
    let turns = m.stage("turns", "", when(place.in_head, head).otherwise(tail));
    let term = turn(m, "unweighted", input.data[0], turns);
    let term = term.map(|term, part| round_term(m, &format!("rounded_{part}"), term, signal));

    m.section("The running sums. Each is written back three cycles after it is read.");
    let opens = m.stage(
        "opens",
        "the term starts its sum",
        first_block & if window.burst { place.in_tail } else { place.in_head },
    );
    let counts = m.wire("counts", "a sample of a head or a tail", input.valid & (place.in_head | place.in_tail));
    let ram = m.ram("sums", "Each word is a running sum.", 2 * signal.format().width(), layout.postfix);
    let offset = m.delay_to(place.offset, term.re.stage() - 2);
    let word = m.read("sum_word", ram, offset);
    let stored = Complex::from_fn(|part| {
        let kept = word.field(if part == "re" { 0 } else { signal.format().width() }, signal.format());
        m.stage(&format!("kept_{part}"), "", when(opens, 0).otherwise(kept).typed(signal.format()))
    });
    let sum = stored.zip(term, |kept, term, part| {
        let name = format!("accumulator_{part}");
        let total = add_to_sum(m, &name, kept, term, signal);
        m.stage(&name, "", total).within(signal.range)
    });
    let stage = sum.re.stage();
    let [enable, address] = [counts, offset].map(|net| m.delay_to(net, stage));
    let word = m.wire("write_data", "", Complex::pack(&[sum]));
    m.write(ram, enable, address, word);

    m.section("The whole sums");
    let folded = taken_as(m, "folded", sum, &model.folded);
    let closes =
        m.wire("closes", "the term completes its sum", input.valid & place.in_tail & block.at_end.as_data().at(0));
    let [valid, last, restart] = [closes, input.last, input.restart].map(|flag| m.delay_to(flag, folded.re.stage()));
    Writes { data: vec![folded], valid, last, restart }
}

/// Where the matrix for the frame that is read starts in the table, at stage 1.
fn matrix_start(m: &mut Module, model: &PrpEstimator, (noise, last): (Net, Net), finished: Net) -> Net {
    m.section("The noise selects a matrix. The choice waits as long as its frame's sum does.");
    let (entries, count) = (model.window.layout.postfix.pow(2), model.thresholds.len());
    let cases = model.thresholds.iter().enumerate().map(|(below, least)| (noise.below(*least), below * entries));
    let start = cases.fold(Value::default(), |value, (condition, start)| value.when(condition, start));
    let ty = Type::index(count * entries + 1);
    let start = m.stage("selected", "where the matrix starts", start.otherwise(count * entries).typed(ty));
    let (last, start) = (m.delay_to(last, start.stage()).untimed(), start.untimed());
    let [write_half, read_half] = halves(m, last, finished);
    let [even, odd] = [("even", !write_half), ("odd", write_half.into())].map(|(name, chosen)| {
        let slot = m.register(&format!("start_{name}"), ty, 0, "");
        m.update(slot, when(last & chosen, start));
        slot
    });
    m.set_stalls(true);
    m.stage("start", "", when(read_half.as_data().at(0), odd).otherwise(even))
}
