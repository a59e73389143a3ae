//! z\[k\] = conj(c₀\[k\]) · r\[k\], on the way into the folded architecture's buffer.

use std::rc::Rc;

use ofdmgen_model::cores::estimation::ls_estimator::{Derotation, Folded, Params};
use ofdmgen_rtl::{Module, Type};

use super::antenna_names;
use crate::blocks::{Complex, Input, Writes, complex_table, multiplier, quantize, quarter_turns};

/// Places the derotator. It never stalls: the input takes no beat that the buffer has no room for.
pub(super) fn place(m: &mut Module, params: &Params, model: &Folded, input: &Input) -> Writes {
    let (samples, results) = (antenna_names("sample", params), antenna_names("derotated", params));
    let module = Rc::new(module(params, model, input.data[0]));
    m.section("The pilot of antenna 0 is taken out.");
    let data = input.data.iter().zip(&samples).flat_map(|(sample, name)| sample.ports(name));
    let derotator = m.instance("derotator", &module, data.chain([("index".to_owned(), input.index)]));
    let data: Vec<Complex> = results.iter().map(|name| Complex::of(&derotator, name)).collect();
    let [valid, last, restart] =
        [input.valid, input.last, input.restart].map(|flag| m.delay_to(flag, data[0].re.stage()));
    Writes { data, valid, last, restart }
}

fn module(params: &Params, model: &Folded, like: Complex) -> Module {
    let mut m = Module::new("derotator", "derotated = conj(pilot of antenna 0) * sample");
    // The index runs a cycle ahead of its sample, which is the time that the table takes.
    let index = m.input_untimed("index", Type::index(params.subcarriers), "of the next cycle's subcarrier");
    let samples: Vec<_> =
        antenna_names("sample", params).iter().map(|name| Complex::inputs(&mut m, name, like, "")).collect();
    let results = antenna_names("derotated", params);
    match &model.derotation {
        Derotation::Multiplied { pilots, product } => {
            let words: Vec<[i64; 2]> = pilots.raw().chunks(2).map(|pilot| [pilot[0], pilot[1]]).collect();
            let pilot = complex_table(&mut m, "pilot", "pilot", pilots.signal().format(), &words, index.at(0));
            let pilot = pilot.map(|part, _| part.at(part.stage() - 1));
            let product = Rc::new(multiplier(m.child("product", ""), product));
            for (name, sample) in results.iter().zip(samples) {
                Complex::multiply(&mut m, name, &product, pilot, sample).output(&mut m);
            }
        }
        Derotation::QuarterTurns { diagonal, turns } => {
            let words = turns.iter().map(|turns| [*turns as i64]);
            let rom = m.rom("turns_table", "The power of j that undoes each pilot.", 2, words);
            let word = m.read("turns_word", rom, index).at(0);
            let turns = m.stage("turns", "", word.bits(0, 2, false));
            for (name, sample) in results.iter().zip(samples) {
                m.section(&format!("{name} = sample * {}j^turns", if *diagonal { "(1 - j)/2 * " } else { "" }));
                let sample = if *diagonal { eighth_turn(&mut m, name, sample) } else { sample };
                quarter_turns(&mut m, name, sample, turns)
                    .map(|exact, part| {
                        let name = format!("{name}_{part}");
                        let value = quantize(&mut m, &name, exact, &model.derotated);
                        m.step(!model.derotated.lossless, &name, "", value)
                    })
                    .output(&mut m);
            }
        }
    }
    m
}

/// r · (1 - j)/2.
fn eighth_turn(m: &mut Module, name: &str, r: Complex) -> Complex {
    Complex {
        re: m.stage(&format!("{name}_half_sum"), "", r.re.scaled(-1) + r.im.scaled(-1)),
        im: m.stage(&format!("{name}_half_difference"), "", r.im.scaled(-1) - r.re.scaled(-1)),
    }
}
