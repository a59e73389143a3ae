//! ```text
//! s_axis ─▶ input ─▶ engine ─┬─▶ gains ─────────────────▶ keep or clear ─▶ output ─▶ m_axis
//!                            └─▶ power ─┬─▶ powers ────────▶ peak? ─┘
//!                                       └─▶ strongest ─▶ limit ─┘
//! ```

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::Model;
use ofdmgen_model::cores::array::CsiCorrelator;
use ofdmgen_rtl::{Expr, Memory, Module, Net, Type, Value, when};

use super::results::Results;
use super::{by_antenna, engine};
use crate::Timing;
use crate::blocks::{Beats, Complex, Pacing, Schedule, add_tree, stream};
use crate::core::{Hardware, Manner};

/// The power of every lag.
struct Profile {
    /// Each word is a power, and above it whether that is higher than the one before.
    powers: Memory,
    ty: Type,
    /// The least power of a path, unless the threshold is zero.
    limit: Option<Net>,
    /// All of this is ready.
    ready: Net,
}

impl Hardware for CsiCorrelator {
    fn manner(&self) -> Manner {
        Manner::GAPLESS
    }

    fn hardware(&self) -> (Module, Timing) {
        let purpose = "The paths of a channel at each antenna: the correlation with the training signal, at the lags \
                       where its power is a local maximum and reaches a threshold.";
        let (mut m, ports) = stream::top(purpose, self.signature());
        let (antennas, lags) = (self.shape.antennas, self.shape.lags);
        let finished = m.declare("finished", Type::bit(), "the output port takes the last lag");
        let input = ports.input(&mut m, &by_antenna("sample", antennas), Pacing::Single { finished });
        let engine::Placed { results, cycles, .. } =
            engine::place(&mut m, &self.engine, self.shape.unroll, &input, &input.data);

        m.section("The gains wait until the strongest lag is known.");
        let (names, format) = (by_antenna("gain", antennas), self.engine.result.format());
        let word = m.wire("gain_word", "", Complex::pack(&[results.value]));
        let store = |(antenna, name): (usize, &String)| {
            let ram = m.ram(&format!("{name}_store"), "A word for each lag.", word.ty().width(), lags);
            m.write(ram, results.valid & results.row.equals(antenna), results.column, word);
            ram
        };
        let gains: Vec<Memory> = names.iter().enumerate().map(store).collect();
        let profile = profile(&mut m, self, results, finished);
        let walked = m.declare("walked", Type::bit(), "the last lag is read");
        let available = m.register("available", Type::bit(), false, "there are lags to send");
        m.update(available, when(profile.ready.untimed(), true).when(walked, false));

        m.set_stalls(true);
        let position = Schedule { passes: 1, steps: lags, period: lags }.place(&mut m, available, walked);
        m.section("A lag is a path if the power rises to it, not beyond it, and reaches the limit.");
        let word = m.read("profile_word", profile.powers, position.step);
        let power = m.stage("lag_power", "", word.field(0, profile.ty));
        let rises = m.stage("lag_rises", "", word.bit(profile.ty.width()));
        // The next lag is one stage behind.
        let next_rises =
            m.wire("next_rises", "", word.at(power.stage()).bit(profile.ty.width()) & !position.flags.last);
        let reaches = profile.limit.map_or(true.into(), |limit| !power.below(limit.untimed()));
        let keep = m.stage("keep", "", rises & !next_rises & reaches).as_data();
        let address = m.delay_to(position.step, 1);
        let path = |(name, ram): (&String, &Memory)| {
            let word = m.read(&format!("{name}_word"), *ram, address);
            let gain = Complex::unpack(&mut m, name, word, 0, format.into());
            gain.map(|gain, part| {
                m.wire(&format!("{name}_kept_{part}"), "", when(keep, gain).otherwise(0).typed(format))
            })
        };
        let data = names.iter().zip(&gains).map(path).collect();
        let (last, advance) = (m.delay_to(position.flags.last, keep.stage()), m.advance());
        m.assign(finished, last.untimed() & advance);
        let sending = ports.output(&mut m, &Beats { data, valid: position.flags.valid, last });
        let latency = cycles + profile.ready.stage() as usize + lags + sending;
        (m, Timing::exact(latency, latency - 1 + self.signature().input.beats))
    }
}

fn profile(m: &mut Module, model: &CsiCorrelator, results: Results, finished: Net) -> Profile {
    m.section("The power of each lag, summed over the antennas");
    let squares = results.value.map(|gain, part| {
        let operand = m.stage(&format!("operand_{part}"), "", gain);
        m.stage(&format!("square_{part}"), "", operand * operand)
    });
    let format = model.engine.result.format();
    let square = format.range().peak() * format.range().peak();
    let bounds = Range::new(Fixed::new(0, square.frac_bits()), square + square);
    let energy = m.stage("energy", "", Value::from(squares.re + squares.im).typed(Type::holding(bounds)));
    let ty = Type::holding(bounds.summed(model.shape.antennas));
    let first = m.wire("first_antenna", "", results.row.equals(0));
    let whole = m.wire("last_antenna", "", results.valid & results.row.equals(model.shape.antennas - 1));
    let power = m.register("power", ty, 0, "").at(energy.stage());
    m.update(power, when(!results.valid, power).when(first, energy).otherwise(power + energy));
    let stage = power.stage() + 1;
    let [whole, lag] = [whole, results.column].map(|net| m.delay_to(net, stage).untimed());
    let power = power.untimed();

    let previous = m.register("previous", ty, 0, "the power of the lag before");
    let strongest = m.register("strongest", ty, 0, "the highest so far");
    m.update(previous, when(finished, 0).when(whole, power));
    m.update(strongest, when(finished, 0).when(whole & strongest.below(power), power));
    let rises = m.wire("rises", "", previous.below(power));
    let word = m.wire("profile_entry", "", Expr::concat([(power.into(), ty.width()), (rises.as_number(0), 1)]));
    let powers =
        m.ram("profile", "For each lag its power, and whether that has risen.", ty.width() + 1, model.shape.lags);
    m.write(powers, whole, lag, word);

    m.section("The limit is the strongest power times the square of the threshold, by shifts and sums.");
    let strongest = strongest.at(stage + 1);
    let bits = (0..=CsiCorrelator::RATIO_BITS).filter(|bit| model.power_ratio >> bit & 1 == 1);
    let term = |bit: u32| {
        m.wire(&format!("limit_term{bit}"), "", strongest.scaled(bit as i32 - CsiCorrelator::RATIO_BITS as i32))
    };
    let terms: Vec<Net> = bits.map(term).collect();
    let limit = (!terms.is_empty()).then(|| add_tree(m, "limit", &terms));
    Profile { powers, ty, limit, ready: m.delay_to(results.last, limit.unwrap_or(strongest).stage()) }
}
