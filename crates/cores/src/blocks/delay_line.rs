//! The earlier values of a signal. They move on with each beat, not with each cycle, and are zero after reset.
//!
//! ```text
//! x ─▶ x_z1 ─▶ x_z2 ─▶ RAM ─▶ x_z100
//! ```

use std::collections::BTreeSet;

use ofdmgen_rtl::{Expr, Module, Net, Type, when};

use super::Counter;
use super::bits::{number_of, unpacked};

/// So many beats between two values that are read go to a RAM.
const LEAST_IN_RAM: usize = 16;

/// A register for each delay that is not within a RAM.
pub(crate) struct DelayLine {
    name: String,
    pub(crate) taps: Vec<(usize, Net)>,
}

impl DelayLine {
    /// Declares the registers, which [`Self::drive`] then fills. `delays` are those that are read.
    pub(crate) fn new(m: &mut Module, name: &str, ty: Type, delays: &BTreeSet<usize>) -> Self {
        let mut taps = Vec::new();
        for (before, &delay) in std::iter::once(&0).chain(delays).zip(delays) {
            let first = if delay - before > LEAST_IN_RAM { delay } else { before + 1 };
            taps.extend((first..=delay).map(|delay| (delay, m.register(&format!("{name}_z{delay}"), ty, 0, ""))));
        }
        Self { name: name.to_owned(), taps }
    }

    /// `valid` is at the stage of `value`.
    pub(crate) fn drive(&self, m: &mut Module, value: Net, valid: Net) {
        let valid = valid.untimed();
        let mut before = (0, value.untimed());
        for &(delay, register) in &self.taps {
            let next = match delay - before.0 - 1 {
                0 => when(valid, before.1),
                beats => when(valid, self.through_ram(m, before.1, beats, valid)),
            };
            m.update(register, next);
            before = (delay, register);
        }
    }

    /// `value` as it was so many beats ago. The word that a beat replaces is read in the cycles before it comes.
    fn through_ram(&self, m: &mut Module, value: Net, beats: usize, valid: Net) -> Net {
        let name = |part: &str| format!("{}_{part}", self.name);
        let width = value.ty().width();
        let ram = m.ram(&name("ram"), &format!("{beats} beats of delay."), width, beats);
        let oldest = Counter::new(m, &name("oldest"), beats, "the word that the next beat replaces");
        oldest.run(m, valid, false);
        let is_full = m.register(&name("is_full"), Type::bit(), false, "every word has been written since reset");
        m.update(is_full, when(valid & oldest.at_end, true));
        let word = m.wire(&name("write_data"), "", Expr::concat([(value.into(), width)]));
        m.write(ram, valid, oldest.value, word);
        let next = when(!valid, oldest.value).when(oldest.at_end, 0).otherwise(oldest.value + 1);
        let address = m.wire(&name("read_address"), "", next.typed(oldest.value.ty()));
        let word = m.read(&name("read_data"), ram, address).untimed();
        m.wire(&name("stored"), "", when(is_full, word.field(0, value.ty())).otherwise(0).typed(value.ty()))
    }
}

/// Nets of one stage as they were so many beats ago, at that stage.
pub(crate) fn delayed(m: &mut Module, name: &str, values: &[Net], valid: Net, beats: usize) -> Vec<Expr> {
    let word = number_of(m, &format!("{name}_newest"), values);
    let line = DelayLine::new(m, name, word.ty(), &BTreeSet::from([beats]));
    let valid = m.delay_to(valid, word.stage());
    line.drive(m, word, valid);
    let (_, oldest) = line.taps[line.taps.len() - 1];
    unpacked(oldest.at(word.stage()), values)
}
