use ofdmgen_rtl::{Expr, Module, Net, Type, when};

/// Counts from 0 up to a modulus and starts again.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Counter {
    pub(crate) value: Net,
    /// Whether `value` is the last. It is a register, which keeps the comparison out of the enables that it feeds.
    pub(crate) at_end: Net,
    modulus: usize,
}

impl Counter {
    /// Declares the registers, which [`Self::run`] then drives.
    pub(crate) fn new(m: &mut Module, name: &str, modulus: usize, comment: &str) -> Self {
        let value = m.register(name, Type::index(modulus), 0, comment);
        let at_end = m.register(&format!("{name}_at_end"), Type::bit(), modulus == 1, "");
        Self { value, at_end, modulus }
    }

    /// Counts where `step` is high. `restart` goes back to 0, and takes precedence.
    pub(crate) fn run(self, m: &mut Module, step: impl Into<Expr>, restart: impl Into<Expr>) {
        let Some(before_last) = self.modulus.checked_sub(2) else {
            // There is nothing to count, so no register is needed.
            m.assign(self.value, 0);
            return m.assign(self.at_end, true);
        };
        let step = step.into();
        let wraps = restart.into() | step.clone() & self.at_end;
        m.update(self.value, when(wraps.clone(), 0).when(step.clone(), self.value + 1));
        m.update(self.at_end, when(wraps, false).when(step, self.value.equals(before_last)));
    }
}

/// A count of at most `most`, which each flag moves by one.
pub(crate) fn tally(m: &mut Module, name: &str, most: usize, up: Net, down: Net) -> Net {
    let count = m.register(name, Type::index(most + 1), 0, "");
    m.update(count, when(up & !down, count + 1).when(down & !up, count - 1));
    count
}

/// How many of two places are taken.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Occupancy {
    pub(crate) any: Net,
    pub(crate) both: Net,
    /// What the flag for both places will be after this cycle.
    pub(crate) both_next: Net,
}

impl Occupancy {
    pub(crate) fn new(m: &mut Module, [any, both]: [&str; 2], push: Net, pop: Net) -> Self {
        let any = m.register(any, Type::bit(), false, "at least one frame");
        let both_next = m.declare(&format!("{both}_next"), Type::bit(), "");
        let both = m.register(both, Type::bit(), false, "two frames");
        m.assign(both_next, when(push ^ pop, push & any).otherwise(both));
        m.update(any, when(push ^ pop, push | both));
        m.update(both, both_next);
        Self { any, both, both_next }
    }
}

/// Which of two halves is written and which is read. Each changes after its flag.
pub(crate) fn halves(m: &mut Module, written: Net, read: Net) -> [Net; 2] {
    [("write_half", written), ("read_half", read)].map(|(name, turn)| {
        let half = m.register(name, Type::bit(), false, "");
        m.update(half, when(turn, !half));
        half
    })
}
