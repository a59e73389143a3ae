//! The last step of [`Mean`]: `estimate` = `accumulator` · `scale`.
//!
//! Sums come only once a pass, so they queue in a shift register for as few scaling lanes as keep up: usually one.
//! The constant is a few shifts and additions, and takes no DSP block.
//!
//! ```text
//! sums ─▶ queue ─▶ Σ ±2ⁿ·x ─▶ quantise ─▶ gather a beat ─▶ estimates
//! ```

use std::rc::Rc;

use num_traits::Zero;
use ofdmgen_fixed::{Fixed, Rounding};
use ofdmgen_model::blocks::Mean;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::{Beats, Complex, Counter, indexed, quantize, quantize_in_stages};

/// The shape of a scaler.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scaler<'a> {
    mean: &'a Mean,
    /// Output beats from one pass.
    beats: usize,
    /// Real numbers in a beat.
    words: usize,
    lanes: usize,
    rounds_apart: bool,
}

/// How the scaler tells the pass that ends a frame.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FinalPass {
    pub(crate) flag: Net,
    /// It may have fewer beats than the others.
    pub(crate) beats: usize,
}

/// The canonical signed digits of a number, highest first: whether each is negative, and its exponent.
pub(crate) fn signed_digits(value: Fixed) -> Vec<(bool, i32)> {
    let mut rest = value.reduced();
    let mut digits = Vec::new();
    while !rest.is_zero() {
        // Of the lowest bit and its negative, the one that leaves a multiple of four.
        let lowest = Fixed::new(1, rest.frac_bits());
        let is_negative = rest - rest.round(rest.frac_bits() - 2, Rounding::Floor) != lowest;
        digits.push((is_negative, -rest.frac_bits()));
        rest = (if is_negative { rest + lowest } else { rest - lowest }).reduced();
    }
    digits.reverse();
    digits
}

/// `x` times the digits, up to the sign of the first, with a register after each level of adders.
fn shift_and_add(m: &mut Module, name: &str, x: Net, digits: &[(bool, i32)], start: usize) -> Expr {
    if let [(_, exponent)] = digits {
        return x.scaled(*exponent);
    }
    let (high, low) = digits.split_at(digits.len().next_power_of_two() / 2);
    let (a, b) = (shift_and_add(m, name, x, high, start), shift_and_add(m, name, x, low, start + high.len()));
    let name = format!("{name}_digits_{start}_to_{}", start + digits.len() - 1);
    m.stage(&name, "", if high[0].0 == low[0].0 { a + b } else { a - b }).into()
}

/// `x` times a constant that is not negative, with no multiplier. Helper nets start with `name`.
pub(crate) fn times_constant(m: &mut Module, name: &str, x: Net, constant: Fixed) -> Net {
    let digits = signed_digits(constant);
    // A product with zero still reads `x`, so that an overflow in it reaches the flag.
    let zero = || when(x.equals(0), 0).otherwise(0);
    let exact = if digits.is_empty() { zero() } else { shift_and_add(m, name, x, &digits, 0).into() };
    m.wire(&format!("{name}_exact"), "", exact)
}

impl<'a> Scaler<'a> {
    /// A scaler for `beats` beats of `channels` complex sums, which come at most once in `cycles`.
    pub(crate) fn new(mean: &'a Mean, beats: usize, channels: usize, cycles: usize) -> Self {
        let words = 2 * channels;
        let keeps_up = |lanes: &usize| words.is_multiple_of(*lanes) && beats * words / lanes <= cycles;
        Self { mean, beats, words, lanes: (1..words).find(keeps_up).unwrap_or(words), rounds_apart: false }
    }

    /// The same, which if `apart` rounds and limits in a stage each. Wide sums need that to reach 100 MHz on an ECP5.
    pub(crate) fn rounding_apart(self, apart: bool) -> Self {
        Self { rounds_apart: apart, ..self }
    }

    fn cycles_per_beat(&self) -> usize {
        self.words / self.lanes
    }

    /// The fewest cycles from one pass to the next.
    pub(crate) fn period(&self) -> usize {
        self.beats * self.cycles_per_beat()
    }

    /// How long after its first beat a pass with `beats` beats gives its last.
    pub(crate) fn cycles_after_first_beat(&self, beats: usize) -> usize {
        (beats - 1) * self.cycles_per_beat()
    }

    /// Places the scaler. `sums` lie beat after beat. Without `final_pass`, every pass ends a frame.
    pub(crate) fn place(&self, m: &mut Module, sums: &[Complex], done: Net, final_pass: Option<FinalPass>) -> Beats {
        let module = Rc::new(self.module(m, sums[0], final_pass.map(|pass| pass.beats)));
        m.section("From sums to estimates");
        let mut connections = vec![("done".to_owned(), done)];
        connections.extend(final_pass.map(|pass| ("final_pass".to_owned(), pass.flag)));
        connections.extend(sums.iter().enumerate().flat_map(|(index, sum)| sum.ports(&self.sum_name(index))));
        let scaler = m.instance("scaler", &module, connections);
        let data = (0..self.words / 2).map(|channel| Complex::of(&scaler, &self.estimate_name(channel)));
        Beats { data: data.collect(), valid: scaler["valid"], last: scaler["last"] }
    }

    fn sum_name(&self, index: usize) -> String {
        let channels = self.words / 2;
        indexed("sum", &[("beat", index / channels, self.beats), ("ch", index % channels, channels)])
    }

    fn estimate_name(&self, channel: usize) -> String {
        indexed("estimate", &[("ch", channel, self.words / 2)])
    }

    fn module(&self, parent: &Module, like: Complex, final_beats: Option<usize>) -> Module {
        let digits = signed_digits(self.mean.scale);
        let terms: Vec<String> =
            digits.iter().map(|(minus, n)| format!("{} 2^{n}", if *minus { "-" } else { "+" })).collect();
        let purpose = format!(
            "Multiplies each sum by the constant `scale`, {} at a time, and gathers the results into beats.\n  scale = 0 {}",
            self.lanes,
            terms.join(" ")
        );
        let mut m = parent.child("scaler", &purpose.replace("= 0 + ", "= "));
        let done = m.input_valid("done", "the sums are whole").untimed();
        let final_pass = final_beats.map(|_| m.input("final_pass", Type::bit(), "they end a frame").untimed());
        let sum = |index| Complex::inputs(&mut m, &self.sum_name(index), like, "").parts();
        let sums: Vec<Net> = (0..self.beats * self.words / 2).flat_map(sum).collect();

        m.section("The queue");
        let queue: Vec<Net> = (0..sums.len()).map(|n| m.declare(&format!("queue{n}"), like.re.ty(), "")).collect();
        for (n, (place, sum)) in queue.iter().zip(sums).enumerate() {
            let load = when(done, sum);
            m.update(*place, queue.get(n + self.lanes).map_or(load.clone(), |behind| load.otherwise(*behind)));
        }
        let (beat_done, frame_done) = self.control(&mut m, done, final_pass.zip(final_beats));

        m.section("accumulator * scale");
        let mut scale = |lane: usize| {
            let name = indexed("scaled", &[("lane", lane, self.lanes)]);
            let exact = times_constant(&mut m, &name, queue[lane].at(1), self.mean.scale);
            if self.rounds_apart {
                return quantize_in_stages(&mut m, &name, exact, &self.mean.estimate);
            }
            let value = quantize(&mut m, &name, exact, &self.mean.estimate);
            m.stage(&name, "estimate", value)
        };
        let scaled: Vec<Net> = (0..self.lanes).map(&mut scale).collect();

        m.section("A beat is whole when its first word has shifted furthest.");
        let ready = scaled[0].stage().max(1);
        let stage = ready + self.cycles_per_beat() as u32 - 1;
        for word in (0..self.words).rev() {
            let name = format!("{}_{}", self.estimate_name(word / 2), ["re", "im"][word % 2]);
            let newest = scaled[word % self.lanes].at(ready + (word / self.lanes) as u32);
            let value = m.delay_to(newest, stage);
            let estimate = m.wire(&name, "", Value::from(value).typed(value.ty()));
            m.output(estimate);
        }
        for (name, comment, flag) in [("valid", "a beat is whole", beat_done), ("last", "it ends a frame", frame_done)]
        {
            let flag = m.delay_to(flag.at(self.cycles_per_beat() as u32), stage);
            let flag = m.wire(name, comment, flag);
            m.output(flag);
        }
        m
    }

    /// Flags for when the head of the queue holds the last words of a beat, and of a frame.
    fn control(&self, m: &mut Module, done: Net, final_pass: Option<(Net, usize)>) -> (Net, Net) {
        let busy = m.register("busy", Type::bit(), false, "the queue holds sums");
        let slot = Counter::new(m, "slot", self.cycles_per_beat(), "within the beat");
        let beat_done = m.wire("beat_done", "", busy & slot.at_end);
        slot.run(m, busy, false);

        let ends_frame = final_pass.map_or(true.into(), |(flag, _)| {
            let ends_frame = m.declare("ends_frame", Type::bit(), "");
            m.update(ends_frame, when(done, flag));
            Expr::from(ends_frame)
        });
        let last_beat = if self.beats == 1 {
            true.into()
        } else {
            let left = m.declare("beats_left", Type::index(self.beats), "after this one");
            let short = final_pass.filter(|(_, beats)| *beats < self.beats);
            let load = short.map_or(Value::default(), |(flag, beats)| when(done & flag, beats - 1));
            m.update(left, load.when(done, self.beats - 1).when(beat_done, left - 1));
            left.equals(0)
        };
        m.update(busy, when(done, true).when(beat_done & last_beat.clone(), false));
        (beat_done, m.wire("frame_done", "", beat_done & last_beat & ends_frame))
    }
}
