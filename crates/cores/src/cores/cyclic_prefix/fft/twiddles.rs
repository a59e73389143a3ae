//! Multiplies each value a + jb by the twiddle c + jd of its place, or by a real constant.
//!
//! The sums of c and d come with the twiddle. That leaves three multipliers with one adder each, which is the shape of a
//! DSP block, where the general complex multiplier has five adders. The result is exact.

use num_traits::Zero;
use ofdmgen_fixed::Fixed;
use ofdmgen_model::cores::cyclic_prefix::fft::{Step, Twiddles, frequencies};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::flow::{Flow, suffix};
use super::layout::{Layout, Place, number};
use super::odd::Digits;
use super::roots::{self, Factors};
use crate::blocks::signed_digits;

/// The most entries of a table that is kept whole. It takes fewer LUTs than the logic that would unfold it.
const WHOLE_TABLE: usize = 256;

pub(super) const FORMULA: &str = "\n  re = c(a + b) + b(-c - d)\n  im = c(a + b) + a(d - c)";

/// The twiddle of one lane.
pub(super) enum Twiddle {
    Constant([Fixed; 2]),
    Stored(Box<Factors<Net>>),
}

/// `x` times a constant: a multiplier and its register, unless a shift does it.
pub(super) fn times(m: &mut Module, name: &str, x: Net, constant: Fixed) -> Net {
    match signed_digits(constant)[..] {
        [] => m.wire(name, "", 0).at(x.stage()),
        [(false, exponent)] => m.wire(name, "", x.scaled(exponent)),
        [(true, exponent)] => m.stage(name, "", Expr::from(0) - x.scaled(exponent)),
        _ => m.stage(name, "", x * constant.reduced()),
    }
}

/// The real and the imaginary part of one product, whose nets' names end in `suffixes`.
fn product(m: &mut Module, [a, b]: [Net; 2], twiddle: &Twiddle, suffixes: &[String; 2]) -> [Expr; 2] {
    let names = suffixes.each_ref().map(|suffix| format!("product_{suffix}"));
    let shared = |stem: &str| format!("{stem}_{}", suffixes[0]).trim_end_matches("_re").to_owned();
    match *twiddle {
        Twiddle::Constant([c, d]) if d.is_zero() => [(0, a), (1, b)].map(|(n, x)| times(m, &names[n], x, c).into()),
        Twiddle::Constant([c, d]) if c.is_zero() => {
            [(0, b, -d), (1, a, d)].map(|(n, x, factor)| times(m, &names[n], x, factor).into())
        }
        Twiddle::Constant(twiddle) => {
            let [c, re, im] = roots::factors(twiddle);
            let sum = m.stage(&shared("part_sum"), "a + b", a + b);
            let shared = times(m, &shared("shared_product"), sum, c);
            [(0, b, re), (1, a, im)].map(|(n, x, factor)| times(m, &names[n], x, factor) + shared)
        }
        Twiddle::Stored(ref factors) => {
            let [c, re, im] = **factors;
            let [a, b] = [a, b].map(|part| m.delay_to(part, c.stage() - 1));
            let sum = m.stage(&shared("part_sum"), "a + b", a + b);
            let shared = m.stage(&shared("shared_product"), "", sum * c);
            [(0, b, re), (1, a, im)].map(|(n, x, factor)| m.stage(&names[n], "", x * factor) + shared)
        }
    }
}

/// The products with each lane's twiddle, in the format of the step.
pub(super) fn multiply(m: &mut Module, x: &Flow, twiddles: &[Twiddle], step: &Step) -> Flow {
    m.section("The products, and their sums");
    let count = x.data.len();
    let mut data = Vec::new();
    for part in (0..count).step_by(2) {
        let suffixes = [part, part + 1].map(|part| suffix(part, count));
        let twiddle = &twiddles[part * twiddles.len() / count];
        for (value, suffix) in
            product(m, [x.data[part], x.data[part + 1]], twiddle, &suffixes).into_iter().zip(&suffixes)
        {
            data.push(m.stage(&format!("exact_{suffix}"), "", Value::from(value).typed(Type::holding(step.exact))));
        }
    }
    x.with(data).quantised(m, "y", &step.signal)
}

/// The twiddle of one lane after two binary stages.
fn of_lane(m: &mut Module, (position, lane): (Net, usize), layout: Layout, table: (&Twiddles, usize)) -> Twiddle {
    let (twiddles, block) = table;
    let prefix = if layout.lanes > 1 { format!("lane{lane}_") } else { String::new() };
    let places = Vec::from_iter((0..block.ilog2()).map(|bit| layout.place(bit)));
    // The bits of the position that tell the place in a block lie side by side.
    let timed = places.iter().filter_map(|place| if let Place::Position(bit) = place { Some(*bit) } else { None });
    let (low, bits) = (timed.clone().min().unwrap_or(0), timed.count() as u32);
    let angle = |address: usize| {
        let digit = |place: &Place| match place {
            Place::Lane(bit) => lane >> bit & 1,
            Place::Position(bit) => address >> (bit - low) & 1,
        };
        let place = places.iter().rev().fold(0, |place, bit| 2 * place + digit(bit));
        frequencies(4)[place / (block / 4)] * (place % (block / 4))
    };
    let angles = Vec::from_iter((0..1 << bits).map(angle));
    if angles.iter().all(|angle| *angle == angles[0]) {
        return Twiddle::Constant(twiddles.get(angles[0], block));
    }
    if angles.len() <= WHOLE_TABLE {
        let entries = Vec::from_iter(angles.iter().map(|angle| twiddles.get(*angle, block)));
        return Twiddle::Stored(roots::by_place(m, &prefix, &entries, position.bits(low, bits, false)).into());
    }
    let (offset, quarter) = places.split_at(places.len() - 2);
    let offset = number(m, &format!("{prefix}offset"), offset.iter().map(|place| place.digit(lane, position)));
    let offset = m.wire(&format!("{prefix}offset"), "n", offset);
    let [twice, once] = [(0, "twice", offset.scaled(1)), (1, "once", offset.into())].map(|(bit, name, term)| {
        m.wire(&format!("{prefix}{name}"), "", when(quarter[bit].flag(lane, position), term).otherwise(0))
    });
    let angle = m.stage(&format!("{prefix}angle"), "n q", Value::from(once + twice).typed(Type::index(block)));
    Twiddle::Stored(roots::by_angle(m, &prefix, table, (angle, &angles)).into())
}

/// The twiddle after a stage of radix 3 or 5.
fn of_odd_stage(m: &mut Module, x: &Flow, layout: Layout, table: (&Twiddles, usize), radix: usize) -> Twiddle {
    let span = table.1 / radix;
    let digits = Digits::follow(m, x, radix, layout.cycles_of(span));
    m.section("The twiddle");
    let angle = m.register("angle", Type::index(table.1), 0, "n q").at(1);
    let is_first_turn = match layout.turns.ilog2() {
        0 => true.into(),
        bits => digits.offset.bits(0, bits, false).equals(0),
    };
    let valid = m.delay_to(x.valid, 1);
    let moves = m.wire("moves", "n has changed", valid & is_first_turn);
    m.update(angle, when(moves & digits.offset.equals(0), 0).when(moves, angle + digits.part));
    let angles = Vec::from_iter((0..radix).flat_map(|q| (0..span).map(move |n| n * q)));
    Twiddle::Stored(roots::by_angle(m, "", table, (angle.at(2), &angles)).into())
}

pub(super) fn place(
    m: &mut Module,
    x: &Flow,
    layout: Layout,
    (step, twiddles): (&Step, &Twiddles),
    (radix, block): (usize, usize),
) -> Flow {
    let purpose = format!(
        "Multiplies a + jb by the twiddle c + jd = exp(-j 2 pi n q / {block}), where n is the offset within one of the \
         {radix} parts of a block, and q is {:?} for those parts:{FORMULA}",
        frequencies(radix)
    );
    x.through(m, (step.signal.name, &purpose), |m, x| {
        let twiddles = if radix == 4 {
            m.section("The twiddle");
            (0..layout.lanes).map(|lane| of_lane(m, (x.position, lane), layout, (twiddles, block))).collect()
        } else {
            vec![of_odd_stage(m, &x, layout, (twiddles, block), radix)]
        };
        multiply(m, &x, &twiddles, step)
    })
}

/// A module called `name` for a step that multiplies by `factor`, and negates the odd bins if it `alternates`.
pub(super) fn scale(
    m: &mut Module,
    x: &Flow,
    layout: Layout,
    (name, step): (&str, &Step),
    (factor, alternates): (Fixed, bool),
) -> Flow {
    let signs = if alternates { " Odd bins change sign, which moves sample 0 to the middle of the input." } else { "" };
    let purpose = format!("Multiplies by {}, for `{}`.{signs}", factor.scaled(step.exponent), step.signal.name);
    x.through(m, (name, &purpose), |m, x| {
        let is_odd = |lane: usize| {
            let top = layout.index_bits();
            let odd_digits =
                if layout.size.is_power_of_two() { false.into() } else { layout.place(top).flag(lane, x.position) };
            layout.place(top - 1).flag(lane, x.position) ^ odd_digits
        };
        let data = x.map(|part, x, suffix| {
            let scaled = times(m, &format!("scaled_{suffix}"), x, factor.scaled(step.exponent));
            let negates = if alternates { is_odd(part / layout.lane_len()) } else { false.into() };
            let value = when(negates, -scaled).otherwise(scaled).typed(Type::holding(step.exact));
            m.step(alternates, &format!("exact_{suffix}"), "", value)
        });
        x.with(data).quantised(m, "y", &step.signal)
    })
}
