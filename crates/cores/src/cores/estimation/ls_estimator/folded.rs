//! The folded architecture, whose model derives it: a pass for each DFT bin, and two real multipliers for each receive
//! antenna.
//!
//! ```text
//!                          ┌────────────────────── unit ──────────────────────┐
//! derotator ─▶ F banks ─▶  │ Σ ±z, ±jz ─▶ y[d] ± y[-d] ─▶ × twiddle ─▶ accumulate │ ─▶ sum
//!                          └──────────────────────────────────────────────────┘
//! ```
//!
//! Bank m holds the subcarriers around m·Q: offset d in word 2d, and offset -d in word 2d + 1. So a pass reads the
//! words in order, and each pair of steps gives one cosine term and one sine term. `unroll` lanes take different bins
//! from the same reads. `transform` has three times the banks, and joins three such sums into y.

use std::rc::Rc;

use ofdmgen_fixed::Fixed;
use ofdmgen_model::Signal;
use ofdmgen_model::cores::estimation::ls_estimator::{self, Params};
use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::{Datapath, derotator, twiddles};
use crate::blocks::{
    Complex, Counter, FrameBuffer, Input, Position, Reads, Step, WriteAddress, Writes, accumulate, indexed, quantize,
    round_term, times_constant,
};

pub(super) struct Folded<'a> {
    pub(super) params: &'a Params,
    pub(super) model: &'a ls_estimator::Folded,
}

/// a + b, or a - b if `minus`, in the next stage.
fn add_or_subtract(m: &mut Module, name: &str, a: Net, b: Net, minus: Expr) -> Net {
    let sum = m.add_or_subtract(name, a, b, minus);
    m.stage(name, "", sum)
}

impl Folded<'_> {
    /// Q.
    fn span(&self) -> usize {
        self.params.subcarriers / self.model.banks()
    }

    /// The subcarriers come in order: up through the offsets 0 to Q/2 of one bank, then down through the negative
    /// offsets of the next.
    fn write_address(&self, m: &mut Module, valid: Net, restart: Net) -> WriteAddress {
        let (top, mirrored) = (self.span() / 2, (self.span() - 1) / 2);
        let distance = m.register("distance", Type::index(top + 1), 0, "from the centre of the sector");
        let behind = m.register("behind", Type::bit(), false, "the offset is negative");
        let turns =
            m.wire("turns", "this is the last subcarrier of its sector", valid & !behind & distance.equals(top));
        let next = when(restart, 0).when(turns, mirrored).when(valid & behind, distance - 1).when(valid, distance + 1);
        m.update(distance, next);
        m.update(behind, when(restart, false).when(turns, mirrored > 0).when(valid & distance.equals(1), false));
        let word = m.wire("word", "", distance.scaled(1) + behind.as_number(0));
        if self.model.banks() == 1 {
            return WriteAddress { banks: vec![true.into()], word };
        }
        let sector = Counter::new(m, "sector", self.model.banks(), "");
        sector.run(m, turns, restart);
        WriteAddress { banks: (0..self.model.banks()).map(|bank| sector.value.equals(bank)).collect(), word }
    }

    /// y = Σ zₘ · j^(m·turns), over the banks. Each net's name starts with `prefix`.
    fn fold_sectors(m: &mut Module, prefix: &str, z: &[Complex], turns: Net) -> Complex {
        let [quarter, half] = [0, 1].map(|bit| turns.bit(bit));
        let mut pair = |name: &str, a: Complex, b: Complex, minus: &Expr| {
            a.zip(b, |a, b, part| add_or_subtract(m, &format!("{prefix}{name}_{part}"), a, b, minus.clone()))
        };
        let (near, far) = match *z {
            [z0, z1] => return pair("y", z0, z1, &half),
            [z0, z1, z2, z3] => (pair("even_banks", z0, z2, &quarter), pair("odd_banks", z1, z3, &quarter)),
            _ => return z[0],
        };
        let swapped = Complex { re: far.im, im: far.re };
        let far = far.zip(swapped, |own, other, part| {
            m.wire(&format!("{prefix}turned_{part}"), "", when(quarter.clone(), other).otherwise(own))
        });
        Complex {
            re: add_or_subtract(m, &format!("{prefix}y_re"), near.re, far.re, quarter ^ half.clone()),
            im: add_or_subtract(m, &format!("{prefix}y_im"), near.im, far.im, half),
        }
    }

    /// One bin of a DFT of three points.
    fn fold_thirds(m: &mut Module, [a, b, c]: [Complex; 3], thirds: Net, (sine, term): &(Fixed, Signal)) -> Complex {
        let plain = m.wire("plain", "the three are just added", thirds.equals(0));
        let middle = a.zip(b.zip(c, |b, c, part| m.stage(&format!("pair_{part}"), "", b + c)), |a, pair, part| {
            m.stage(&format!("middle_{part}"), "", when(plain, a + pair).otherwise(a - pair.scaled(-1)))
        });
        let side = b.zip(c, |b, c, part| {
            let name = format!("third_term_{part}");
            let difference = m.stage(&format!("difference_{part}"), "", b - c);
            let exact = times_constant(m, &name, difference, *sine);
            let value = quantize(m, &name, exact, term);
            let value = m.stage(&name, "", value);
            m.stage(&format!("side_{part}"), "", when(plain, 0).otherwise(value))
        });
        Complex {
            re: add_or_subtract(m, "y_re", middle.re, side.im, thirds.equals(1)),
            im: add_or_subtract(m, "y_im", middle.im, side.re, thirds.equals(2)),
        }
    }

    /// y\[d\] + y\[-d\] at an even step, and j(y\[d\] - y\[-d\]) at the odd step after it.
    fn fold_mirror(m: &mut Module, y: Complex, odd: Net, unpaired: Net) -> Complex {
        let next = y.map(|y, part| m.stage(&format!("next_{part}"), "y, a step ahead", when(unpaired, 0).otherwise(y)));
        let now = next.map(|y, part| m.stage(&format!("now_{part}"), "", y));
        let stage = now.re.stage();
        let before = now.map(|y, part| m.stage(&format!("before_{part}"), "y, a step ago", y).at(stage));
        let next = next.map(|y, _| y.at(stage));
        // At the odd step, `before` is y[d] and `now` is y[-d].
        let mut part = |part: &str, even_operands: [Net; 2], odd_operands: [Net; 2]| {
            let [a, b] = [0, 1].map(|side| {
                let name = format!("{}_{part}", ["left", "right"][side]);
                m.stage(&name, "", when(odd, odd_operands[side]).otherwise(even_operands[side]))
            });
            add_or_subtract(m, &format!("folded_{part}_exact"), a, b, odd.into())
        };
        Complex {
            re: part("re", [now.re, next.re], [now.im, before.im]),
            im: part("im", [now.im, next.im], [before.re, now.re]),
        }
    }

    /// The module that turns the banks' samples into the operand of the multipliers.
    fn fold(&self, parent: &Module, like: Complex) -> Module {
        let (sectors, signal) = (self.model.banks(), &self.model.folded);
        let purpose = "Adds the samples that share a twiddle. With y = sum over the banks of z[bank] * j^(bank * turns), \
                       an even step gives y + next y, and the odd step after it j * (previous y - y).";
        let mut m = parent.child("fold", purpose);
        let z: Vec<_> =
            (0..sectors).map(|n| Complex::inputs(&mut m, &indexed("z", &[("bank", n, sectors)]), like, "")).collect();
        let turns = m.input("turns", Type::index(4), "quarter turns from one bank to the next");
        let odd = m.input("odd", Type::bit(), "the step is the second of its pair");
        let unpaired = m.input("unpaired", Type::bit(), "the banks hold nothing for this step");
        m.section("Across the banks");
        let y = match &self.model.thirds {
            None => Self::fold_sectors(&mut m, "", &z, turns),
            Some(constants) => {
                m.describe(&format!("{purpose} The banks are summed in three groups, which `thirds` turns."));
                let thirds = m.input("thirds", Type::index(3), "thirds of a turn from one group to the next");
                let groups = [0, 1, 2].map(|group| {
                    let banks = Vec::from_iter(self.model.group(group).map(|bank| z[bank]));
                    Self::fold_sectors(&mut m, &format!("group{group}_"), &banks, turns)
                });
                m.section("Across the groups");
                Self::fold_thirds(&mut m, groups, thirds, constants)
            }
        };
        m.section("Across the pair of steps");
        Self::fold_mirror(&mut m, y, odd, unpaired)
            .map(|exact, part| {
                let name = format!("folded_{part}");
                let value = quantize(&mut m, &name, exact, signal);
                m.stage(&name, "", value)
            })
            .output(&mut m);
        m
    }

    fn unit(&self, parent: &Module, folded: Complex, twiddle: Net) -> Module {
        let signal = &self.model.mean.accumulator;
        let mut m = parent.child("unit", "The sum of twiddle * folded over a pass.");
        let step = Step::inputs(&mut m);
        let twiddle = m.input("twiddle", twiddle.ty(), "real");
        m.section("The terms. A DSP block can absorb the registers around it, or a placer can put them beside it.");
        let twiddle = m.delay_to(twiddle, 1);
        let term = Complex::inputs(&mut m, "folded", folded, "").map(|folded, part| {
            let term = m.stage(&format!("term_{part}"), "", twiddle * folded);
            let term = m.delay_to(term, term.stage() + 1);
            round_term(&mut m, &format!("rounded_{part}"), term, signal)
        });
        accumulate(&mut m, term, step, signal);
        m
    }
}

impl Datapath for Folded<'_> {
    fn summary(&self) -> String {
        "With the pilot taken out, each tap of each transmit antenna is one DFT bin. A pass adds the subcarriers that \
         share a twiddle before it multiplies."
            .to_owned()
    }

    fn steps(&self) -> usize {
        2 * (self.span() / 2 + 1)
    }

    fn beats(&self) -> usize {
        self.params.unroll.min(self.params.unknowns())
    }

    fn load(&self, m: &mut Module, input: &Input) -> Writes {
        derotator::place(m, self.params, self.model, input)
    }

    fn compute(&self, m: &mut Module, writes: &Writes, reads: Reads, position: Position) -> (Vec<Complex>, Net) {
        let (antennas, lanes) = (self.params.rx, self.beats());
        let purpose = format!(
            "Bank m has the subcarriers around {} m: offset d in word 2d, and offset -d in word 2d + 1.",
            self.span()
        );
        let buffer = FrameBuffer { purpose: &purpose, banks: self.model.banks(), words: self.steps() };
        let z = buffer.place(m, writes, reads, |m, valid, restart| self.write_address(m, valid, restart));

        m.section("Steps come in pairs. An offset that is its own mirror has nothing in its second step.");
        let odd = m.wire("odd", "", position.step.bit(0));
        let at_edge = position.flags.last.as_data() & self.span().is_multiple_of(2);
        let unpaired = m.wire("unpaired", "", position.step.equals(1) | at_edge);
        let connections = [("pass", position.pass), ("first", position.flags.first), ("odd", odd)];
        let tables = m.instance("tables", &Rc::new(twiddles::module(m, self.params, self.model, lanes)), connections);
        let table = |stem: &str, lane: usize| tables[indexed(stem, &[("lane", lane, lanes)])];

        m.section("For each receive antenna, the folding and the multipliers");
        let (fold, mut unit) = (Rc::new(self.fold(m, z[0][0])), None);
        let mut place = |(lane, rx): (usize, usize)| {
            let label = |stem| indexed(stem, &[("lane", lane, lanes), ("rx", rx, antennas)]);
            let banks =
                z.iter().enumerate().flat_map(|(n, bank)| bank[rx].ports(&indexed("z", &[("bank", n, z.len())])));
            let controls = [("turns", table("turns", lane)), ("odd", odd), ("unpaired", unpaired)];
            let controls = controls.into_iter().chain(self.model.thirds.map(|_| ("thirds", table("thirds", lane))));
            let folded =
                m.instance(&label("fold"), &fold, banks.chain(controls.map(|(port, net)| (port.to_owned(), net))));
            let (folded, twiddle) = (Complex::of(&folded, "folded"), table("twiddle", lane));
            let unit = unit.get_or_insert_with(|| Rc::new(self.unit(m, folded, twiddle)));
            let operands = folded.ports("folded").into_iter().chain([("twiddle".to_owned(), twiddle)]);
            m.instance(&label("unit"), unit, operands.chain(position.flags.ports()))
        };
        let units: Vec<_> =
            (0..lanes).flat_map(|lane| (0..antennas).map(move |rx| (lane, rx))).map(&mut place).collect();
        (units.iter().map(|unit| Complex::of(unit, "sum")).collect(), units[0]["done"])
    }
}
