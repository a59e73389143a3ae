//! Places registers by a model of delays: logic is chained until the next piece would not fit the clock's period.
//!
//! The delays are in picoseconds, with routing, and are those of a Lattice ECP5. Faster devices have time to spare.

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::dsp::datapath::only_value;
use ofdmgen_rtl::{Expr, Module, Net, Value};

/// From the clock to a register's output, and from its input to the clock.
const REGISTER: u32 = 1500;
pub(super) const MULTIPLEXER: u32 = 1200;
pub(super) const MULTIPLIER: u32 = 7500;
/// From the clock to the output of a block RAM.
pub(super) const TABLE: u32 = 6500;

/// An adder or a comparator for results within `range`.
pub(super) fn adder(range: Range) -> u32 {
    1200 + 30 * range.width(false)
}

/// A value of each beat.
#[derive(Debug, Clone, Copy)]
pub(super) enum Source {
    Constant(Fixed),
    /// `net` · 2^`exponent`, which settles `delay` into its cycle.
    Net {
        net: Net,
        exponent: i32,
        delay: u32,
    },
}

impl Source {
    /// The output of a register.
    pub(super) fn registered(net: Net) -> Self {
        Self::Net { net, exponent: 0, delay: 0 }
    }

    pub(super) fn range(self) -> Range {
        match self {
            Self::Constant(value) => Range::point(value),
            Self::Net { net, exponent, .. } => net.ty().range().scaled(exponent),
        }
    }

    pub(super) fn scaled(self, by: i32) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(value.scaled(by)),
            Self::Net { net, exponent, delay } => Self::Net { net, exponent: exponent + by, delay },
        }
    }

    /// The same value, known to lie within `range`.
    pub(super) fn within(self, range: Range) -> Self {
        let Self::Net { net, exponent, delay } = self else { return self };
        let grid = net.ty().range().frac_bits();
        // Its values lie on its own grid, so none is lost where the bounds move down to that.
        Self::Net {
            net: net.within(range.scaled(-exponent).round(grid, ofdmgen_fixed::Rounding::Floor)),
            exponent,
            delay,
        }
    }

    /// A constant, if it has one value only.
    pub(super) fn simplified(self) -> Self {
        only_value(self.range()).map_or(self, |value| Self::Constant(value.reduced()))
    }

    /// Its stage, and its delay within that.
    pub(super) fn arrival(self) -> (u32, u32) {
        if let Self::Net { net, delay, .. } = self { (net.stage(), delay) } else { (0, 0) }
    }

    /// The first stage at which it can come from a register.
    pub(super) fn settled_stage(self) -> u32 {
        let (stage, delay) = self.arrival();
        stage + u32::from(delay > 0)
    }
}

impl From<Source> for Expr {
    fn from(source: Source) -> Self {
        match source {
            Source::Constant(value) => value.into(),
            Source::Net { net, exponent, .. } => net.scaled(exponent),
        }
    }
}

/// A module whose beats `valid` marks.
pub(super) struct Pipeline<'a> {
    pub(super) m: &'a mut Module,
    pub(super) valid: Net,
    /// The clock's.
    period: u32,
    /// Whether the logic that is being placed is a part of a recursion.
    pub(super) in_loop: bool,
}

impl<'a> Pipeline<'a> {
    pub(super) fn new(m: &'a mut Module, valid: Net, clock_mhz: f64) -> Self {
        let period = (1e6 / clock_mhz).min(1e9) as u32;
        Self { m, valid, period, in_loop: false }
    }

    /// The delay that the logic of one stage may have. A recursion is small, and each of its stages costs throughput.
    /// Other logic spreads over the chip, and its stages cost only registers, so it leaves half for the longer routes.
    pub(super) fn budget(&self) -> u32 {
        self.period.saturating_sub(REGISTER) / if self.in_loop { 1 } else { 2 }
    }

    /// The value at a stage that is not before its own.
    pub(super) fn at(&mut self, source: Source, stage: u32) -> Source {
        match source {
            Source::Net { net, exponent, .. } if net.stage() < stage => {
                Source::Net { net: self.m.delay_to(net, stage), exponent, delay: 0 }
            }
            _ => source,
        }
    }

    /// The value as a net with no exponent, which is called `name` if it must be made.
    pub(super) fn net(&mut self, name: &str, source: Source) -> Net {
        match source {
            Source::Net { net, exponent: 0, .. } => net,
            _ => self.m.wire(name, "", Expr::from(source)),
        }
    }

    /// A net that `build` drives from the operands, with logic whose delay is `cost`.
    pub(super) fn logic<const N: usize>(
        &mut self,
        name: &str,
        operands: [Source; N],
        cost: u32,
        build: impl FnOnce(&mut Self, [Source; N]) -> Value,
    ) -> Source {
        let (mut stage, mut delay) = operands.into_iter().map(Source::arrival).fold((self.valid.stage(), 0), Ord::max);
        if delay > 0 && cost > 0 && delay + cost > self.budget() {
            (stage, delay) = (stage + 1, 0);
        }
        let operands = operands.map(|operand| self.at(operand, stage));
        let value = build(self, operands);
        Source::Net { net: self.m.wire(name, "", value).at(stage), exponent: 0, delay: delay + cost }
    }
}
