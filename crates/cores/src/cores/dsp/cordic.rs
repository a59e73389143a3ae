//! ```text
//! s_axis ─▶ input ─▶ into the right half-plane ─▶ a stage for each step ─▶ × gain ─▶ output ─▶ m_axis
//! ```

use ofdmgen_model::Model;
use ofdmgen_model::cores::dsp::Polar;
use ofdmgen_rtl::{Module, Type, when};

use crate::Timing;
use crate::blocks::{Pacing, quantize_in_stages, rotator_steps, stream, times_constant};
use crate::core::{Hardware, Manner};

impl Hardware for Polar {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let purpose = "Turns each sample onto the real axis. Its length there is the magnitude, and the turns add up to the angle.";
        let (mut m, ports) = stream::top(purpose, self.signature());
        m.set_stalls(true);
        let input = ports.input(&mut m, &["sample"], Pacing::Pipeline);
        let (sample, rotator) = (input.data[0], &self.rotator);
        let is_zero = m.stage("is_zero", "it has no angle", sample.re.equals(0) & sample.im.equals(0));

        m.section("The left half of the plane starts with half a turn.");
        let left = m.wire("left", "", sample.re.is_negative());
        let vector = Type::holding(rotator.vector_range);
        let z = sample.map(|x, part| m.stage(&format!("z0_{part}"), "", when(left, -x).otherwise(x).typed(vector)));
        let start = when(!left, 0).when(sample.im.is_negative(), -rotator.half_turn).otherwise(rotator.half_turn);
        let angle = m.stage("angle0", "", start.typed(Type::holding(rotator.angle_range)));
        let (z, angle) = rotator_steps(&mut m, rotator, z, angle, |z, _| z.im.is_negative());

        m.section("The steps have lengthened the sample, which a constant undoes.");
        let length = times_constant(&mut m, "length", z.re, rotator.gain);
        let magnitude = quantize_in_stages(&mut m, "magnitude", length, &self.magnitude);
        let angle = m.stage("angle_exact", "", when(is_zero, 0).otherwise(angle));
        let angle = quantize_in_stages(&mut m, "angle", angle, &self.angle);
        let stages = ports.output_fields(&mut m, &[magnitude, angle], input.valid, input.restart, &[]);
        (m, super::pipeline_timing(&self.signature().input, stages, 1))
    }
}
