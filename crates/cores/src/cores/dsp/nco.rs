//! ```text
//! frequency ─▶ phase ─┐
//! sample, or 1 ───────┴─▶ within a quarter turn ─▶ a stage for each step ─▶ × gain ─▶ output ─▶ m_axis
//! ```

use ofdmgen_fixed::{Fixed, Rounding};
use ofdmgen_model::Model;
use ofdmgen_model::cores::dsp::Nco;
use ofdmgen_rtl::{Module, Type, when};

use crate::Timing;
use crate::blocks::{Complex, Pacing, quantize_in_stages, rotator_steps, stream, times_constant};
use crate::core::{Hardware, Manner};

impl Hardware for Nco {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let what = if self.is_mixer { "each sample" } else { "the number 1" };
        let (mut m, ports) =
            stream::top(&format!("Turns {what} by a phase that grows with each beat."), self.signature());
        m.set_stalls(true);
        let rotator = &self.rotator;
        let input = ports.input(&mut m, &["sample"][..usize::from(self.is_mixer)], Pacing::Pipeline);
        let (sample, frequency) = if self.is_mixer {
            (input.data[0], ports.load(&mut m, (0, &[""; 0]), &input).reals[0])
        } else {
            let [re, im] = [("unit_re", rotator.short_unit()), ("unit_im", Fixed::new(0, 0))];
            let unit = Complex { re: m.wire(re.0, "the steps lengthen it to 1", re.1), im: m.wire(im.0, "", im.1) };
            (unit, input.reals[0])
        };

        m.section("The phase is in turns, so it wraps by itself.");
        let phase = m.register("phase", self.phase, 0, "of this beat").at(input.valid.stage());
        m.update(phase, when(input.valid, phase + frequency).typed(self.phase));
        let angle = m.round("angle", phase, rotator.angle_range.frac_bits(), Rounding::Floor);
        let angle = m.wire("angle", "", angle);

        m.section("An angle beyond a quarter turn starts with half a turn.");
        let top = angle.ty().width() - 1;
        let is_wide = m.wire("is_wide", "", angle.bit(top) ^ angle.bit(top - 1));
        let vector = Type::holding(rotator.vector_range);
        let z = sample.map(|x, part| m.stage(&format!("z0_{part}"), "", when(is_wide, -x).otherwise(x).typed(vector)));
        let rest = when(!is_wide, angle)
            .when(angle.is_negative(), angle + rotator.half_turn)
            .otherwise(angle - rotator.half_turn);
        let rest = m.stage("angle0", "what is left to turn", rest.typed(Type::holding(rotator.angle_range)));
        let (z, _) = rotator_steps(&mut m, rotator, z, rest, |_, angle| !angle.is_negative());

        m.section(if self.is_mixer {
            "The steps have lengthened the sample, which a constant undoes."
        } else {
            "The result"
        });
        let result = z.map(|x, part| {
            let exact =
                if self.is_mixer { times_constant(&mut m, &format!("turned_{part}"), x, rotator.gain) } else { x };
            quantize_in_stages(&mut m, &format!("result_{part}"), exact, &self.result)
        });
        let stages = ports.output_fields(&mut m, &result.parts(), input.valid, input.restart, &[]);
        (m, super::pipeline_timing(&self.signature().input, stages, 1))
    }
}
