//! What becomes of an engine's sums. They leave the lanes one a cycle, so one shifter and one rounder serve them all.

use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::array::engine::{Engine, Operation, Scale};
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::control::{Decoder, Issue, solves};
use super::select;
use crate::blocks::{Complex, Counter};

/// A stream of sums or results.
#[derive(Clone, Copy)]
pub(super) struct Results {
    pub(super) value: Complex,
    pub(super) valid: Net,
    /// The antenna.
    pub(super) row: Net,
    pub(super) column: Net,
    /// The value is valid, and is the instruction's last.
    pub(super) last: Net,
}

impl Results {
    pub(super) fn untimed(self) -> Self {
        let [valid, row, column, last] = [self.valid, self.row, self.column, self.last].map(Net::untimed);
        Self { value: self.value.map(|part, _| part.untimed()), valid, row, column, last }
    }
}

/// The results of the lanes' sums, all at one stage, which counts from the first sum's leaving the lanes.
pub(super) fn finish(m: &mut Module, engine: &Engine, sums: &[Complex], at: (&Decoder<'_>, &Issue)) -> Results {
    let (decoder, issue) = at;
    let mut serial = serialise(m, engine, sums, issue);
    if engine.program.iter().any(|instruction| instruction.operation == Operation::Recall) {
        serial.value = recall(m, engine, decoder, serial);
    }
    let mut value = serial.value;
    if solves(engine) {
        value = add_diagonal(m, engine, decoder, serial);
        let exponent = measure(m, engine, decoder, Results { value, ..serial });
        value = shift(m, engine, decoder, value, exponent);
    }

    m.section("Rounding");
    let quantizer = engine.result.quantizer;
    let value = value.map(|sum, part| {
        let exact = m.wire(&format!("exact_{part}"), "", sum.scaled(sum.ty().range().frac_bits() - engine.point));
        let rounded = m.round(&format!("rounded_{part}"), exact, quantizer.format.frac_bits(), quantizer.rounding);
        let rounded = m.stage(&format!("rounded_{part}"), "", rounded);
        let result = m.quantize(&format!("result_{part}"), rounded, quantizer);
        m.stage(&format!("result_{part}"), engine.result.name, result)
    });
    let [valid, row, column, last] =
        [serial.valid, serial.row, serial.column, serial.last].map(|net| m.delay_to(net, value.re.stage()));
    Results { value, valid, row, column, last }
}

fn serialise(m: &mut Module, engine: &Engine, sums: &[Complex], issue: &Issue) -> Results {
    m.section("Whole sums move along a row of registers, and leave at its head.");
    let whole = m.delay_to(issue.last, sums[0].re.stage()).untimed();
    let mut behind: Option<Complex> = None;
    for (lane, sum) in sums.iter().enumerate().rev() {
        behind = Some(sum.zip(behind.unwrap_or(*sum), |sum, next, part| {
            let value =
                if behind.is_some() { when(whole, sum.untimed()).otherwise(next) } else { sum.untimed().into() };
            m.stage(&format!("held{lane}_{part}"), "", value)
        }));
    }
    let valid = m.register("leaving", Type::bit(), false, "a sum is at the head");
    let lane = Counter::new(m, "leaving_lane", sums.len(), "that it came from");
    let row = Counter::new(m, "leaving_row", engine.antennas, "its antenna");
    let column = m.register("leaving_column", issue.column.ty(), 0, "");
    let last = m.wire("leaving_last", "", valid & row.at_end & column.equals(issue.last_column.clone()));
    m.update(valid, whole | valid & !lane.at_end);
    lane.run(m, valid, false);
    row.run(m, valid, false);
    m.update(column, when(last, 0).when(valid & row.at_end, column + 1));
    let [valid, row, column, last] = [valid, row.value, column, last].map(|net| net.at(0));
    Results { value: behind.expect("there is a lane").map(|part, _| part.at(0)), valid, row, column, last }
}

/// The sums of this instruction, or if it recalls, those of the one before.
fn recall(m: &mut Module, engine: &Engine, decoder: &Decoder<'_>, sums: Results) -> Complex {
    m.section("A matrix of sums is kept, so that it can be normalised without a second pass.");
    let recalls = decoder.is(m, "recalls", "the sums are those of the instruction before", Operation::Recall);
    let entries = engine.antennas * engine.antennas;
    let entry = Counter::new(m, "entry", entries, "of the matrix");
    entry.run(m, sums.valid.untimed(), sums.last.untimed());
    let ty = sums.value.re.ty();
    let ram = m.ram("kept_sums", "Each word is an exact sum.", 2 * ty.width(), entries);
    m.write(ram, sums.valid.untimed() & !recalls, entry.value, Complex::pack(&[sums.value]));
    let word = m.read("kept_word", ram, entry.value.at(0));
    Complex::unpack(m, "kept", word, 0, ty).zip(sums.value, |kept, fresh, part| {
        m.stage(&format!("chosen_{part}"), "", when(recalls, kept).otherwise(fresh).typed(ty))
    })
}

fn add_diagonal(m: &mut Module, engine: &Engine, decoder: &Decoder<'_>, sums: Results) -> Complex {
    m.section("A constant on the diagonal");
    let mut constants: Vec<i64> = engine.program.iter().map(|instruction| instruction.diagonal).chain([0]).collect();
    constants.sort_unstable();
    constants.dedup();
    let place = |diagonal| constants.partition_point(|constant| *constant < diagonal);
    let choice =
        decoder.number(m, "diagonal", "which constant, or 0 for none", |instruction| place(instruction.diagonal));
    let choice = m.wire("choice", "", when(sums.row.equals(sums.column), choice).otherwise(0));
    let ty = sums.value.re.ty();
    let constants = constants.iter().map(|constant| Fixed::new((*constant).into(), ty.range().frac_bits()));
    let addend = m.stage("addend", "", select(choice, constants));
    let re = m.stage("total_re", "", Value::from(sums.value.re + addend).typed(ty));
    Complex { re, im: m.delay_to(sums.value.im, re.stage()) }
}

/// The exponent of the latest instruction that measured. Also adds the output `failed`.
fn measure(m: &mut Module, engine: &Engine, decoder: &Decoder<'_>, sums: Results) -> Net {
    m.section("The exponent: the bits by which the largest sum is too long");
    let point = engine.point.unsigned_abs();
    let size = sums.value.map(|sum, part| {
        let top = m.wire(&format!("top_{part}"), "", sum.bits(point, sum.ty().width() - point, true));
        let ty = Type::index((1 << (top.ty().width() - 1)) + 1);
        m.stage(&format!("size_{part}"), "", when(top.bit(top.ty().width() - 1), -top).otherwise(top).typed(ty))
    });
    let size = m.stage("larger", "", when(size.re.below(size.im), size.im).otherwise(size.re));
    let valid = m.delay_to(sums.valid, size.stage()).untimed();
    let last = m.delay_to(sums.last, size.stage() + 2).untimed();
    let peak = m.register("peak", size.ty(), 0, "of the instruction so far");
    m.update(peak, when(last, 0).when(valid & peak.below(size.untimed()), size.untimed()));
    let bits = (0..peak.ty().width()).rev();
    let length = bits.fold(Value::default(), |value, bit| value.when(peak.bit(bit), bit as usize + 1)).otherwise(0);
    let length = m.stage("peak_length", "", length);
    let exponent = m.register("exponent", length.ty(), 0, "of the instruction before");
    m.update(exponent, when(last, length));

    let checks = decoder.flag(m, "checks", "the sums must be small", |instruction| instruction.scale == Scale::Check);
    let failed = m.register("failed", Type::bit(), false, "the sums of the latest check were not small");
    m.update(failed, when(last & checks, !length.below(engine.tolerance as usize + 1)));
    m.output(failed);
    exponent
}

fn shift(m: &mut Module, engine: &Engine, decoder: &Decoder<'_>, sums: Complex, exponent: Net) -> Complex {
    m.section("The shift, two bits of its distance in each stage");
    let scale = |scale| match scale {
        Scale::Shift(bits) | Scale::Normalise(bits) => bits as usize,
        Scale::Measure | Scale::Check => 0,
    };
    let fixed = decoder.number(m, "offset", "the shift, besides any exponent", |instruction| scale(instruction.scale));
    let normalises = decoder.flag(m, "normalises", "the exponent adds to the shift", |instruction| {
        matches!(instruction.scale, Scale::Normalise(_))
    });
    let distance = m.stage("distance", "", when(normalises, fixed.clone() + exponent).otherwise(fixed));
    let (width, bits) = (Type::holding(engine.sums()).width(), distance.ty().width());
    (0..bits).step_by(2).rev().fold(sums, |sums, low| {
        let digit = m.wire(&format!("digit{low}"), "", distance.bits(low, (bits - low).min(2), false));
        sums.map(|sum, part| {
            let dropped = (0..1 << digit.ty().width()).map(|digit: u32| (digit << low).min(width - 1));
            let options = dropped.map(|dropped| sum.bits(dropped, width - dropped, true));
            m.stage(&format!("shifted{low}_{part}"), "", select(digit, options))
        })
    })
}
