//! ```text
//! s_axis ─▶ input ─┬─ sample ───────────────────────────────────────▶ - ─▶ output ─▶ m_axis
//!                  └─ data ─▶ history ─▶ products ─▶ adder tree ─▶ sum ┘
//! s_axis_channel ─▶ store ─▶ taps ─────────┘
//! ```
//!
//! A sample of a head or a tail takes ⌈D / `unroll`⌉ steps, during which the input waits. Any other takes one.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::prp::{Layout, PrpCanceller};
use ofdmgen_rtl::{Module, Net, Type, Value, when};

use super::{Place, only_where, taken_as};
use crate::Timing;
use crate::blocks::{Beats, Complex, Counter, Input, Pacing, multiplier, registered, select_complex, stream};
use crate::core::Hardware;

/// The stage at which the history and the taps hold what a beat brought.
const STORED: u32 = 3;

impl Hardware for PrpCanceller {
    fn hardware(&self) -> (Module, Timing) {
        let layout @ Layout { postfix: taps, blocks, .. } = self.layout;
        let purpose = format!(
            "PRP-OFDM interference canceller: convolves the estimated data with {taps} taps, and subtracts that from \
             the head and the tail of each block."
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let steps = taps.div_ceil(self.unroll);
        let lanes = taps.div_ceil(steps);
        let busy = (steps > 1).then(|| m.register("busy", Type::bit(), false, "a sample has steps left"));
        let pacing = busy.map_or(Pacing::Pipeline, |pause| Pacing::Paused { pause });
        let (input, port) = ports.followed_input(&mut m, &["sample", "data"], pacing);
        let place = Place::follow(&mut m, layout, port);
        let overlaps = m.wire("overlaps", "a postfix lies here", place.in_head | place.in_tail);
        let channel = ports.load_at(&mut m, (0, &["channel"]), &input, place.offset).data[0];
        let mut operands = store(&mut m, self, &input, place, channel);
        if lanes * steps > taps {
            let zero = |like: Net, part: &str| m.wire(&format!("no_tap_{part}"), "", Value::from(0).typed(like.ty()));
            let padding = [channel.map(zero), operands[1][0]];
            operands.iter_mut().zip(padding).for_each(|(operands, padding)| operands.resize(lanes * steps, padding));
        }

        let (mut sample, mut cancels, mut valid, mut last) = (input.data[0], overlaps, input.valid, input.restart);
        let step = busy.map(|busy| {
            m.section(&format!("A sample under a postfix takes {steps} steps, and is held for as long."));
            let step = Counter::new(&mut m, "step", steps, "");
            let stepping = m.wire("stepping", "", port.taken & overlaps.untimed() | busy);
            step.run(&mut m, stepping, false);
            m.update(busy, stepping & !step.at_end);
            valid =
                m.wire("valid", "the last step", when(stepping, step.at_end).otherwise(port.taken)).as_valid().at(0);
            cancels = stepping.as_data().at(0);
            last = held(&mut m, "held_last", input.restart, input.valid);
            sample = sample.map(|part, name| held(&mut m, &format!("held_{name}"), part, input.valid));
            m.delay_to(step.value.at(0), STORED)
        });

        m.section("The terms");
        let product = Rc::new(multiplier(m.child("product", ""), &self.product));
        let term = |lane: usize| {
            let [tap, data] = [("tap", &operands[0]), ("data", &operands[1])].map(|(name, all)| {
                let own = &all[lane * steps..][..steps];
                step.map_or(own[0], |step| select_complex(&mut m, &format!("lane{lane}_{name}"), step, own))
            });
            Complex::multiply(&mut m, &format!("lane{lane}"), &product, tap, data)
        };
        let terms: Vec<Complex> = (0..lanes).map(term).collect();

        m.section("Their exact sum");
        let sum = Complex::sum(&mut m, "terms", &terms).map(|total, part| {
            let Some(step) = step else { return total };
            let ty = Type::holding(total.ty().range().summed(steps));
            let sum = m.declare(&format!("sum_{part}"), ty, "over the steps").at(total.stage());
            let opens = m.wire(&format!("opens_{part}"), "", step.equals(0));
            m.update(sum, when(opens, total).otherwise(sum + total).typed(ty));
            sum.at(total.stage() + 1)
        });
        let interference = taken_as(&mut m, "interference", sum, &self.interference);
        let interference = only_where(&mut m, "subtrahend", cancels, interference);
        let cleaned = sample.zip(interference, |sample, interference, part| {
            registered(&mut m, &format!("cleaned_{part}"), sample - interference, &self.cleaned)
        });
        let stages = ports.output(&mut m, &Beats { data: vec![cleaned], valid, last });
        (m, Timing::exact(stages + steps - 1, layout.samples() + blocks * 2 * taps * (steps - 1)))
    }
}

/// A register that keeps `value` from one valid beat to the next.
fn held(m: &mut Module, name: &str, value: Net, valid: Net) -> Net {
    let register = m.declare(name, value.ty(), "");
    m.update(register.at(value.stage()), when(valid, value));
    register.at(value.stage() + 1)
}

/// The taps, and the data that each of them meets, at the stage [`STORED`].
///
/// Each head brings tap n with its sample n, which is the first that needs it. Until then that tap meets a zero.
fn store(m: &mut Module, model: &PrpCanceller, input: &Input, place: Place, channel: Complex) -> [Vec<Complex>; 2] {
    let taps = model.layout.postfix;
    m.section("The taps");
    let opens = m.stage("frame_opens", "", input.valid & input.first);
    // A tap of an earlier load adds nothing, but the sum of its parts could still overflow.
    let clears = opens & model.signature().flags_every_overflow();
    let arrives = m.stage("tap_arrives", "", input.valid & place.in_head);
    let tap = |l: usize| {
        channel.map(|value, part| {
            let tap = m.register(&format!("tap{l}_{part}"), value.ty(), 0, "");
            m.update(tap.at(STORED - 1), when(arrives & place.offset.equals(l), value).when(clears.clone(), 0));
            tap.at(STORED)
        })
    };
    let channel: Vec<Complex> = (0..taps).map(tap).collect();

    m.section("The latest estimates, newest first. A tail shifts zeros in, and a frame starts with zeros.");
    let in_data = m.wire("in_data", "", !place.in_tail);
    let mut newer = only_where(m, "newest", in_data, input.data[1]);
    let older = |l: usize| {
        newer = newer.map(|value, part| {
            let register = m.declare(&format!("history{l}_{part}"), value.ty(), "").at(STORED - 1);
            let cleared = if l == 0 { Value::default() } else { when(opens, 0) };
            m.update(register, cleared.when(input.valid, value));
            register
        });
        newer.map(|register, _| register.at(STORED))
    };
    [channel, (0..taps).map(older).collect()]
}
