//! ```text
//! s_axis ─▶ input ─▶ engine ─┬─▶ gains ─────────────────▶ keep or clear ─▶ output ─▶ m_axis
//!                            └─▶ power ─┬─▶ powers ────────▶ peak? ─┘
//!                                       └─▶ strongest ─▶ limit ─┘
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::CsiCorrelator;
use ofdmgen_rtl::{Memory, Module, Net, Type, when};

use super::by_antenna;
use super::engine::{self, Feed, Role};
use super::profile::{Powers, Profile, energy};
use super::results::Results;
use crate::Timing;
use crate::blocks::{Beats, Complex, Pacing, Schedule, stream};
use crate::core::{Hardware, Manner};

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
            engine::place(&mut m, Role::Alone, &self.engine, self.shape.unroll, Feed::of(&input, &input.data));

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
        let keep = profile.keeps(&mut m, position.step, position.flags.last);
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
    let (energy, ty) = energy(m, results.value, model.engine.result.format(), model.shape.antennas);
    let first = m.wire("first_antenna", "", results.row.equals(0));
    let whole = m.wire("last_antenna", "", results.valid & results.row.equals(model.shape.antennas - 1));
    let power = m.register("power", ty, 0, "").at(energy.stage());
    m.update(power, when(!results.valid, power).when(first, energy).otherwise(power + energy));
    let powers = Powers { power: power.at(power.stage() + 1), lag: results.column, valid: whole, last: results.last };
    Profile::of(m, powers, model.shape.lags, model.power_ratio, finished)
}
