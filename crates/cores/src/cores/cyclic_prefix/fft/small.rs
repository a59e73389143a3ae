//! The small architecture: one frame of memory, which passes log₂ N times through one butterfly and its twiddle.
//!
//! ```text
//! x ─▶ load ─▶ memory ─┬─▶ result ─▶ y
//!                ▲     ▼
//!              work ◀─ half_sum
//! ```
//!
//! A pass reads a value a cycle, with the two of a butterfly one after the other, and writes each result in its place.
//! The address is thus the count rotated left by log₂ of the span: each step adds the span, with the carry brought round.

use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::cyclic_prefix::fft::{Fft, Order, Step};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::butterflies::Butterflies;
use super::flow::{Flow, LAST, pack, unpack};
use super::layout::{Layout, mirrored, number};
use super::readout::Readout;
use super::twiddles::{self, FORMULA, Twiddle};
use super::{block, roots};
use crate::blocks::Counter;

/// Which pass it is. No net belongs to a pipeline.
struct Pass {
    /// High in the cycle before the first read.
    starts: Net,
    /// How far apart the two values of a butterfly are.
    span: Net,
    /// A one for each bit of the butterfly's number that is a bit of its twiddle's angle.
    angle_mask: Net,
}

impl Pass {
    /// An address that follows the values of a pass, each of which comes with `step`.
    fn address(&self, m: &mut Module, name: &str, step: Net) -> Net {
        let bits = self.span.ty().width();
        let address = m.register(name, Type::index(1 << bits), 0, "");
        let sum = m.wire(&format!("{name}_sum"), "", address + self.span);
        let next = sum.bits(0, bits, false) + sum.bits(bits, 1, false);
        m.update(address, when(self.starts, 0).when(step.untimed(), next));
        address
    }

    /// The values after the butterfly and the twiddle.
    fn compute(&self, m: &mut Module, x: &Flow, model: &Fft, [sums, products]: [&Step; 2]) -> Flow {
        let size = model.form.size;
        let butterflies = Butterflies { span: 1, turns: false, min_size: size };
        let x = butterflies.place(m, x, Layout::of(&model.form), sums);
        let purpose = format!("Multiplies each difference a + jb by its twiddle c + jd, and each sum by 1:{FORMULA}");
        let mask = vec![("angle_mask".to_owned(), self.angle_mask)];
        x.through_with(m, (products.signal.name, &purpose), mask, |m, x| {
            m.section("The twiddle");
            let mask = m.input_untimed("angle_mask", self.angle_mask.ty(), "the bits of the angle in this pass");
            let digit = |bit: u32| {
                let is_set = x.position.bit(0) & x.position.bit(bit + 1) & mask.bit(bit);
                m.stage(&format!("angle_bit{bit}"), "", is_set).as_number(0)
            };
            let digits = Vec::from_iter((0..mask.ty().width()).map(digit));
            let angle = number(m, "angle", digits);
            let angle = m.wire("angle", "", angle);
            let factors = roots::by_angle(m, "", (&model.twiddles, size), (angle, &Vec::from_iter(0..size / 2)));
            twiddles::multiply(m, &x, &[Twiddle::Stored(factors.into())], products)
        })
    }
}

/// The address of the sample in a row of the input.
fn load_address(m: &mut Module, position: Net, model: &Fft) -> Expr {
    match model.form.input_order {
        Order::Natural => position.into(),
        Order::BitReversed => mirrored(m, "load", position, 0),
        Order::Centered => position + model.form.size / 2,
    }
}

/// The rows of the output, and the cycles from the last sample until they are read.
fn engine(m: &mut Module, x: &Flow, model: &Fft) -> (Flow, usize) {
    let (form, layout) = (&model.form, Layout::of(&model.form));
    let (size, ty) = (form.size, x.position.ty());
    let [loads, load_position] = [x.valid, x.position].map(Net::untimed);
    let sample = pack(m, "x_word", &x.data, None).untimed();
    let ram = m.ram("frame", "One frame, which each pass replaces.", sample.ty().width(), size);

    m.section("The passes. Each starts once the last has been written.");
    let pass = Pass {
        starts: m.register("pass_starts", Type::bit(), false, ""),
        span: m.declare("span", ty, "between the two values of a butterfly"),
        angle_mask: m.declare("angle_mask", Type::index(size / 2), ""),
    };
    let pass_ends = m.declare("pass_ends", Type::bit(), "its last value is ready");
    let is_loaded = m.wire("is_loaded", "", loads & load_position.equals(size - 1));
    let finished = m.stage("finished", "", pass_ends.as_valid() & pass.span.bit(0));
    m.update(pass.starts, is_loaded | pass_ends & !pass.span.bit(0));
    m.update(pass.span, when(is_loaded, size / 2).when(pass_ends, pass.span.bits(1, ty.width() - 1, false)));
    m.update(pass.angle_mask, when(is_loaded, size / 2 - 1).when(pass_ends, pass.angle_mask.scaled(1)));
    let computing = m.register("computing", Type::bit(), false, "a pass reads a value");
    let count = Counter::new(m, "count", size, "of the values of a pass");
    count.run(m, computing, false);
    m.update(computing, when(pass.starts, true).when(count.at_end, false));
    let readout = Readout::new(m, form, finished.at(0), None);

    m.section("Reading");
    let source = pass.address(m, "source", computing);
    let bin = if form.order == Order::BitReversed { readout.row.into() } else { mirrored(m, "row", readout.row, 0) };
    let address = m.stage("read_address", "", when(computing.as_data(), source).otherwise(bin));
    let word = m.read("y_word", ram, address);
    // The memory holds what the twiddles give, which may be more than the samples.
    let work = model.steps[0].signal;
    let (data, _) = unpack(m, true, "y", word, work.format().into());
    let data = Vec::from_iter(data.into_iter().map(|part| part.within(work.range)));
    let (valid, position) = (computing.at(0), count.value.at(0));
    let operands = Flow { valid, position, data: data.clone(), overflow: None, marks: Vec::new(), limit: None };
    let mut results = pass.compute(m, &operands, model, [&model.steps[1], &model.steps[2]]);
    if let Some(block) = &model.block {
        results = block::survey(m, &results, block);
    }

    m.section("Writing");
    let writes = results.valid.untimed();
    let is_last = m.wire("is_last_result", "", results.is_last(layout));
    m.assign(pass_ends, writes & is_last.untimed());
    let target = pass.address(m, "target", writes);
    let place = load_address(m, load_position, model);
    let result = pack(m, "result_word", &results.data, None).untimed();
    let enable = m.stage("write_enable", "", loads | writes);
    let address = m.stage("write_address", "", when(loads, place).otherwise(target).typed(ty));
    let word = m.stage("write_word", "", when(loads, sample).otherwise(result));
    m.write(ram, enable, address, word);

    m.section("What is known of the whole frame goes with each of its rows.");
    let overflow = x.overflow.or(results.overflow).map(|_| {
        let raised = |valid: Net, flag: Option<Net>| flag.map_or(false.into(), |flag| valid & flag.untimed());
        let flag = m.register("overflowed", Type::bit(), false, "");
        let stays = flag & !(loads & load_position.equals(0));
        m.update(flag, Value::from(stays | raised(loads, x.overflow) | raised(writes, results.overflow)));
        flag.as_data().at(0)
    });
    let marks = [x.held_marks(m, x.valid), results.held_marks(m, results.valid)].concat();
    let marks = marks.into_iter().map(|(name, mark)| (name, mark.at(0))).chain([(LAST, readout.last)]).collect();
    // The butterfly holds its last value back by a cycle, and the next pass starts a cycle after that is ready.
    let cycles = 1 + size.ilog2() as usize * (size + results.valid.stage() as usize + 2);
    (Flow { valid: readout.reading, position: readout.row, data, overflow, marks, limit: None }, cycles)
}

/// Gives the flow of the output, and the cycles from the last sample until its first row is read.
pub(super) fn place(m: &mut Module, x: &Flow, model: &Fft) -> (Flow, usize) {
    let layout = Layout::of(&model.form);
    let copy = |m: &mut Module, x: &Flow, name: &str, step: &Step| {
        twiddles::scale(m, x, layout, (name, step), (Fixed::new(1, 0), false))
    };
    let x = copy(m, x, "load", &model.steps[0]);
    let purpose = "Stores a frame, takes it through one butterfly for each stage, and gives its rows.";
    let mut cycles = 0;
    let y = x.through(m, ("passes", purpose), |m, x| {
        let y;
        (y, cycles) = engine(m, &x, model);
        y
    });
    let result = model.steps.last().filter(|_| model.block.is_none());
    (result.map_or(y.clone(), |step| copy(m, &y, step.signal.name, step)), cycles)
}
