//! ```text
//! s_axis ─▶ input ─▶ engine ─▶ a register for each weight ─▶ output ─▶ m_axis
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::array::{ArrayWeights, Weight};
use ofdmgen_rtl::{Module, Net, Type, when};

use super::by_antenna;
use super::engine::{self, Feed, Placed, Role};
use super::results::Results;
use crate::Timing;
use crate::blocks::{Complex, Pacing, stream};
use crate::core::Hardware;

impl Hardware for ArrayWeights {
    fn hardware(&self) -> (Module, Timing) {
        let purpose = "The weights of an antenna array, from its paths and from samples of the training field.";
        let (mut m, ports) = stream::top(purpose, self.signature());
        let antennas = self.shape.antennas;
        let finished = m.declare("finished", Type::bit(), "the output port takes the weights");
        let input = ports.input(&mut m, &by_antenna("sample", antennas), Pacing::Single { finished });

        m.section("The beat, in the format of the engine's memory");
        let words = engine::as_words(&mut m, "word", &self.engine, &input.data);
        let placed = engine::place(&mut m, Role::Alone, &self.engine, self.shape.unroll, Feed::of(&input, &words));
        let results = placed.results;

        m.section("The weights arrive one by one, and wait for the output.");
        let weight = rounded(&mut m, results, &self.weight);
        let [valid, last] = [results.valid, results.last].map(|flag| m.delay_to(flag, 1).untimed());
        let mut fields: Vec<Net> = Vec::new();
        by_antenna("held", antennas).iter().rev().fold(weight, |behind, name| {
            let held = behind.map(|behind, part| {
                let held = m.declare(&format!("{name}_{part}"), behind.ty(), "");
                m.update(held, when(valid, behind.untimed()));
                held
            });
            fields.splice(..0, held.parts());
            held
        });
        let full = m.register("full", Type::bit(), false, "they are all there");
        let advance = m.advance();
        m.assign(finished, full & advance);
        m.update(full, when(last, true).when(advance, false));

        m.section("The status");
        let singular = singular(&mut m, &placed, finished);
        let last = m.wire("only_beat", "", true);
        ports.output_fields(&mut m, &fields, full, last, &[singular]);
        let latency = placed.cycles + 3;
        (m, Timing::exact(latency, latency - 1 + self.signature().input.beats))
    }
}

/// The weights, one stage after the engine's results.
pub(super) fn rounded(m: &mut Module, results: Results, weight: &Weight) -> Complex {
    results.value.map(|result, part| {
        let value = m.quantize(&format!("weight_{part}"), result.within(weight.normalised), weight.signal.quantizer);
        m.stage(&format!("weight_{part}"), "", value)
    })
}

/// The flag `singular`, from one cycle after the last result until `finished`.
pub(super) fn singular(m: &mut Module, engine: &Placed, finished: Net) -> Net {
    let results = engine.results.untimed();
    let nonzero = m.register("nonzero", Type::bit(), false, "a weight is not zero");
    let is_zero = results.value.re.equals(0) & results.value.im.equals(0);
    m.update(nonzero, when(finished, false).when(results.valid & !is_zero, true));
    m.wire("unusable", "", engine.failed.expect("the program has a check").untimed() | !nonzero)
}
