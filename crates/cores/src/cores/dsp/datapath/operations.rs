//! The operations that are no sums: comparisons, choices and tables.

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Range, Rounding};
use ofdmgen_model::Table;
use ofdmgen_model::cores::dsp::datapath::{extremes, is_equal, is_less, magnitudes};
use ofdmgen_rtl::{Expr, Type, Value, when};

use super::pipeline::{MULTIPLEXER, Pipeline, Source, TABLE, adder};

fn flag(holds: bool) -> Source {
    Source::Constant(Fixed::new(holds.into(), 0))
}

/// Whether a number is other than zero.
fn is_set(condition: Source) -> Expr {
    match condition {
        Source::Net { net, .. } if net.ty().width() == 1 => net.bit(0),
        _ => !Expr::from(condition).equals(0),
    }
}

fn below(a: Source, b: Source) -> Expr {
    match (a, b) {
        (Source::Net { net, .. }, Source::Constant(limit)) if limit.is_zero() => net.is_negative(),
        _ => Expr::from(a).below(b),
    }
}

impl Pipeline<'_> {
    pub(super) fn less(&mut self, name: &str, [a, b]: [Source; 2]) -> Source {
        let is_sign = matches!(b, Source::Constant(limit) if limit.is_zero());
        let cost = if is_sign { 0 } else { adder(a.range().union(b.range())) };
        let build = |_: &mut Self, [a, b]: [Source; 2]| when(below(a, b), 1).otherwise(0);
        is_less(a.range(), b.range()).map_or_else(|| self.logic(&format!("{name}_less"), [a, b], cost, build), flag)
    }

    pub(super) fn equal(&mut self, name: &str, [a, b]: [Source; 2]) -> Source {
        let cost = adder(a.range().union(b.range()));
        let build = |_: &mut Self, [a, b]: [Source; 2]| when(Expr::from(a).equals(b), 1).otherwise(0);
        is_equal(a.range(), b.range()).map_or_else(|| self.logic(&format!("{name}_equal"), [a, b], cost, build), flag)
    }

    /// `a` unless the condition is zero, and else `b`.
    pub(super) fn choice(&mut self, name: &str, [condition, a, b]: [Source; 3]) -> Source {
        if let Some(is_zero) = is_equal(condition.range(), Range::point(Fixed::zero())) {
            return if is_zero { b } else { a };
        }
        let cost = MULTIPLEXER * if condition.range().width(false) > 1 { 2 } else { 1 };
        let build = |_: &mut Self, [condition, a, b]: [Source; 3]| when(is_set(condition), a).otherwise(b);
        self.logic(&format!("{name}_choice"), [condition, a, b], cost, build)
    }

    pub(super) fn extreme(&mut self, name: &str, is_max: bool, [a, b]: [Source; 2]) -> Source {
        let is_lower = self.less(name, [a, b]);
        let chosen = self.choice(name, if is_max { [is_lower, b, a] } else { [is_lower, a, b] });
        chosen.within(extremes(a.range(), b.range(), if is_max { Ord::max } else { Ord::min }))
    }

    pub(super) fn magnitude(&mut self, name: &str, x: Source) -> Source {
        let range = x.range();
        let Source::Net { net, exponent, delay } = x else { return Source::Constant(range.peak()) };
        if !range.is_signed() {
            return x;
        }
        let ty = Type::holding(magnitudes(net.ty().range()));
        let build = |pipeline: &mut Self, [x]: [Source; 1]| {
            let x = pipeline.net(name, x);
            when(x.is_negative(), -x).otherwise(x).typed(ty)
        };
        let unscaled = Source::Net { net, exponent: 0, delay };
        self.logic(&format!("{name}_abs"), [unscaled], adder(range) + MULTIPLEXER, build).scaled(exponent)
    }

    /// The entry at `index`, which is rounded down and held within the entries.
    pub(super) fn look_up(&mut self, name: &str, table: &Table, entries: &[i64], index: Source) -> Source {
        let signal = table.signal();
        let floor = |pipeline: &mut Self, [index]: [Source; 1]| {
            let index = pipeline.net(&format!("{name}_index"), index);
            pipeline.m.round(&format!("{name}_index"), index, 0, Rounding::Floor)
        };
        let index = self.logic(&format!("{name}_index"), [index], 0, floor);
        let index = self.extreme(name, true, [index, Source::Constant(Fixed::zero())]);
        let index = self.extreme(name, false, [index, Source::Constant(Fixed::new(entries.len() as i128 - 1, 0))]);
        if let Source::Constant(place) = index.simplified() {
            return Source::Constant(signal.format().value(entries[place.to_f64() as usize].into()));
        }
        // Between beats the index may be anything, so every address has a word.
        let depth = entries.len().next_power_of_two();
        let typed = |_: &mut Self, [index]: [Source; 1]| Value::from(index).typed(Type::index(depth));
        let address = self.logic(&format!("{name}_address"), [index], MULTIPLEXER, typed);
        let address = self.net(name, address);
        let words = entries.iter().copied().chain(std::iter::repeat(0)).take(depth).map(|entry| [entry]);
        let comment = format!("Each word is from `{}`, in {}.", signal.name, signal.format());
        let rom = self.m.rom(&format!("{}_table", signal.name), &comment, signal.format().width(), words);
        let word = self.m.read(&format!("{name}_word"), rom, address);
        let entry = self.m.wire(&format!("{name}_entry"), "", word.field(0, signal.format()));
        Source::Net { net: entry, exponent: 0, delay: TABLE }.within(signal.range)
    }
}
