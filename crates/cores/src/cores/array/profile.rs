//! The power of each lag, and which lags it marks as paths.

use ofdmgen_fixed::{Fixed, Format, Range};
use ofdmgen_model::cores::array::CsiCorrelator;
use ofdmgen_rtl::{Expr, Memory, Module, Net, Type, Value, when};

use crate::blocks::{Complex, add_tree};

/// |gain|², and the type of its sum over the antennas.
pub(super) fn energy(m: &mut Module, gain: Complex, format: Format, antennas: usize) -> (Net, Type) {
    let squares = gain.map(|gain, part| {
        let operand = m.stage(&format!("operand_{part}"), "", gain);
        m.stage(&format!("square_{part}"), "", operand * operand)
    });
    let square = format.range().peak() * format.range().peak();
    let bounds = Range::new(Fixed::new(0, square.frac_bits()), square + square);
    let energy = m.stage("energy", "", Value::from(squares.re + squares.im).typed(Type::holding(bounds)));
    (energy, Type::holding(bounds.summed(antennas)))
}

/// The lags' powers in turn. Nothing comes later than `power`.
#[derive(Clone, Copy)]
pub(super) struct Powers {
    pub(super) power: Net,
    pub(super) lag: Net,
    pub(super) valid: Net,
    pub(super) last: Net,
}

/// The power of every lag.
pub(super) struct Profile {
    /// Each word is a power, and above it whether that is higher than the one before.
    powers: Memory,
    ty: Type,
    /// The least power of a path, unless the threshold is zero.
    limit: Option<Net>,
    /// All of this is ready.
    pub(super) ready: Net,
}

impl Profile {
    /// `power_ratio` is that of [`CsiCorrelator`]. `finished` clears the profile for the next frame.
    pub(super) fn of(m: &mut Module, given: Powers, lags: usize, power_ratio: u32, finished: Net) -> Self {
        let stage = given.power.stage();
        let [whole, lag] = [given.valid, given.lag].map(|net| m.delay_to(net, stage).untimed());
        let power = given.power.untimed();
        let ty = power.ty();

        let previous = m.register("previous", ty, 0, "the power of the lag before");
        let strongest = m.register("strongest", ty, 0, "the highest so far");
        m.update(previous, when(finished, 0).when(whole, power));
        m.update(strongest, when(finished, 0).when(whole & strongest.below(power), power));
        let rises = m.wire("rises", "", previous.below(power));
        let word = m.wire("profile_entry", "", Expr::concat([(power.into(), ty.width()), (rises.as_number(0), 1)]));
        let powers = m.ram("profile", "For each lag its power, and whether that has risen.", ty.width() + 1, lags);
        m.write(powers, whole, lag, word);

        m.section("The limit is the strongest power times the square of the threshold, by shifts and sums.");
        let strongest = strongest.at(stage + 1);
        let bits = (0..=CsiCorrelator::RATIO_BITS).filter(|bit| power_ratio >> bit & 1 == 1);
        let term = |bit: u32| {
            m.wire(&format!("limit_term{bit}"), "", strongest.scaled(bit as i32 - CsiCorrelator::RATIO_BITS as i32))
        };
        let terms: Vec<Net> = bits.map(term).collect();
        let limit = (!terms.is_empty()).then(|| add_tree(m, "limit", &terms));
        Self { powers, ty, limit, ready: m.delay_to(given.last, limit.unwrap_or(strongest).stage()) }
    }

    /// Whether `lag` is a path. The lags must come in successive steps, up to the `last`.
    pub(super) fn keeps(&self, m: &mut Module, lag: Net, last: Net) -> Net {
        m.section("A lag is a path if the power rises to it, not beyond it, and reaches the limit.");
        let word = m.read("profile_word", self.powers, lag);
        let power = m.stage("lag_power", "", word.field(0, self.ty));
        let rises = m.stage("lag_rises", "", word.bit(self.ty.width()));
        // The next lag is one stage behind.
        let next_rises = m.wire("next_rises", "", word.at(power.stage()).bit(self.ty.width()) & !last);
        let reaches = self.limit.map_or(true.into(), |limit| !power.below(limit.untimed()));
        m.stage("keep", "", rises & !next_rises & reaches).as_data()
    }
}
