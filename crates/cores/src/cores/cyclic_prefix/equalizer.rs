//! ```text
//! s_axis ─▶ input ─────────▶ conj(h) · sample ─────▶ divider ─▶ output ─▶ m_axis
//! s_axis_channel ─▶ store ─┴─▶ |h|² ─┬─▶ + ────────────┘          ▲
//! s_axis_noise ─▶ store ─────────────│───┘                        │
//!                                    └────────────────────────────┘
//! ```

use std::rc::Rc;

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::Model;
use ofdmgen_model::cores::cyclic_prefix::equalizer::Equalizer;
use ofdmgen_rtl::Module;

use crate::Timing;
use crate::blocks::divider::divider;
use crate::blocks::{Complex, Pacing, multiplier, registered, stream};
use crate::core::{Hardware, Manner};

impl Hardware for Equalizer {
    fn manner(&self) -> Manner {
        Manner::ALWAYS_READY
    }

    fn hardware(&self) -> (Module, Timing) {
        let divisor = if self.divisor.is_some() { "(|channel|^2 + noise)" } else { "|channel|^2" };
        let purpose = format!("Equaliser: symbol = conj(channel) * sample / {divisor}, or 0 where the divisor is 0.");
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let input = ports.input(&mut m, &["sample"], Pacing::Pipeline);
        let channel = ports.load(&mut m, (0, &["channel"]), &input).data[0];

        m.section("conj(channel) * sample");
        let product = Rc::new(multiplier(m.child("product", ""), &self.product));
        let matched = Complex::multiply(&mut m, "matched", &product, channel, input.data[0]);

        m.section("The power of the channel");
        let squares = channel.map(|part, name| {
            let operand = m.delay_to(part, part.stage() + 1);
            m.stage(&format!("square_{name}"), "", operand * operand)
        });
        let power = m.wire("square_sum", "", squares.re + squares.im);
        let peak = self.product.operands[0].range.peak();
        let square = peak * peak;
        let bounds = Range::new(Fixed::new(0, square.frac_bits()), square + square);
        let power = registered(&mut m, "power", power.within(bounds), &self.power);
        let divisor = self.divisor.map_or(power, |signal| {
            let noise = ports.load::<&str>(&mut m, (1, &[]), &input).reals[0];
            m.section("The divisor");
            registered(&mut m, "divisor", power + noise, &signal)
        });

        m.section("The division");
        let module = m.child("divider", "Divides both parts by one divisor, a bit of the quotient in each stage.");
        let module = divider(module, &[("re", matched.re.ty()), ("im", matched.im.ty())], divisor.ty(), &self.symbol);
        let symbol =
            m.instance("divider", &Rc::new(module), [("re", matched.re), ("im", matched.im), ("divisor", divisor)]);
        let overflow = stream::any_in_frame(&mut m, "clipped", symbol["clipped"], input.valid, input.restart);

        let fields = [symbol["quotient_re"], symbol["quotient_im"], power];
        // A divisor of zero discards the dividend, whose overflow then leaves no trace in the quotient.
        let latency = ports.output_watching(&mut m, &fields, &matched.parts(), input.valid, input.restart, &[overflow]);
        (m, Timing::exact(latency, self.signature().input.beats))
    }
}
