//! ```text
//! s_axis ─▶ input ─┬─▶ two frames in RAM ──────────────────────────▶ × ─▶ output ─▶ m_axis
//!                  └─▶ ± ─▶ accumulate ─▶ CORDIC ─▶ two phasors ─────┘
//! s_axis_pilots ─▶ store ─┘
//! ```
//!
//! A frame is read once its phasors are known, while the next comes in.

use std::rc::Rc;

use ofdmgen_model::Model;
use ofdmgen_model::cores::detection::PhaseTracker;
use ofdmgen_rtl::{Expr, Instance, Module, Net, Type, when};

use super::{PARTS, as_value_of, stream_names};
use crate::Timing;
use crate::blocks::{
    Complex, Fold, Input, Job, Occupancy, Pacing, Schedule, Step, Sum, accumulator, cordic, halves, stream,
};
use crate::core::Hardware;

impl Hardware for PhaseTracker {
    fn hardware(&self) -> (Module, Timing) {
        let sizes = self.sizes;
        let purpose =
            format!("Turns each of {} streams back by the phase of its pilots, in each frame.", sizes.streams);
        let (mut m, ports) = stream::top(&purpose, self.signature());
        m.set_stalls(true);
        let full = m.register("full", Type::bit(), false, "both halves of the RAM hold a frame");
        let finished = m.declare("finished", Type::bit(), "the older has been read for the last time");
        let names = stream_names("symbol", sizes);
        let (input, port) = ports.followed_input(&mut m, &names, Pacing::Paused { pause: full });
        let held = Occupancy::new(&mut m, ["holds_one", "holds_two"], port.completes, finished);
        m.update(full, held.both_next);
        let pilots = ports.load(&mut m, (0, &stream_names("pilot", sizes)), &input).data;
        let (phasors, found) = find_phasors(&mut m, self, &input, &pilots);

        m.section("A frame is read when it has its phasors.");
        let available = Occupancy::new(&mut m, ["one_ready", "two_ready"], found.untimed(), finished).any;
        let [write_half, read_half] = halves(&mut m, input.last.untimed(), finished);
        let phasors = keep_phasors(&mut m, &phasors, found, read_half);
        let schedule = Schedule { passes: sizes.carriers, steps: 1, period: sizes.interval };
        let position = schedule.place(&mut m, available, finished);
        let stored = store(&mut m, &input, sizes.carriers, write_half, (position.pass, read_half));

        m.section("symbol * phasor");
        let mut fold = Fold::new(sizes.interval, position.flags.valid);
        let (mut products, mut sinrs) = (Vec::new(), Vec::new());
        for (stream, name) in names.iter().enumerate() {
            let symbol = fold.hold_pair(name, Complex { re: stored[2 * stream], im: stored[2 * stream + 1] });
            let terms = fold.hold_pair(&format!("{name}_phasor"), phasors[stream]).times(symbol);
            let sum = |part: usize| Sum {
                name: format!("{name}_turned_{}", PARTS[part]),
                addend: None,
                terms: terms[part].into(),
            };
            products.extend([0, 1].map(sum));
            sinrs.push(fold.hold(&format!("{name}_sinr"), stored[2 * sizes.streams + stream]));
        }
        let corrected =
            fold.sums(&mut m, ("turner", "A part of symbol * phasor."), &products, as_value_of(&self.corrected));
        let fields = fold.together(&mut m, &[corrected, sinrs].concat());
        let last = m.wire("last", "", position.flags.last & position.final_pass);
        let pipeline = ports.output_fields(&mut m, &fields, position.flags.valid, last, &[]);

        let last_step = found.stage() as usize + schedule.span();
        // A half of the RAM is free in the cycle after that step, and serves every other frame.
        let round_trip = sizes.carriers + last_step;
        (m, Timing::exact(last_step + pipeline, (sizes.carriers * sizes.interval).max(round_trip.div_ceil(2))))
    }
}

/// Each stream's phasor, and the flag that comes with them.
fn find_phasors(m: &mut Module, model: &PhaseTracker, input: &Input, pilots: &[Complex]) -> (Vec<Complex>, Net) {
    let step = Step { valid: input.valid, first: input.first, last: input.last };
    let names = stream_names("correlation", model.sizes);
    let mut adder = None;
    let mut sums = Vec::new();
    for ((name, pilot), symbol) in names.iter().zip(pilots).zip(&input.data) {
        m.section("The sum of conj(a + jb) * (c + jd), where a and b are the pilot's signs");
        let mut signed = |suffix: &str, sign: Net, x: Net| {
            m.stage(&format!("{name}_{suffix}"), "", when(sign.equals(0), 0).when(sign.is_negative(), -x).otherwise(x))
        };
        let re = signed("ac", pilot.re, symbol.re) + signed("bd", pilot.im, symbol.im);
        let im = signed("ad", pilot.re, symbol.im) - signed("bc", pilot.im, symbol.re);
        let term = Complex {
            re: m.stage(&format!("{name}_term_re"), "", re),
            im: m.stage(&format!("{name}_term_im"), "", im),
        };
        let adder = adder.get_or_insert_with(|| Rc::new(accumulator(m, term, &model.correlation)));
        sums.push(m.instance(name, adder, term.ports("term").into_iter().chain(step.ports())));
    }

    m.section("The streams take turns on a CORDIC.");
    let done = sums[0]["done"];
    let mut fold = Fold::new(model.sizes.carriers.min(model.sizes.streams), done);
    let job = |(name, sum): (&String, &Instance)| {
        Job::new(name.clone(), PARTS.map(|part| fold.hold(&format!("{name}_{part}"), sum[format!("sum_{part}")])))
    };
    let jobs = Vec::from_iter(names.iter().zip(&sums).map(job));
    let unit = |parent: &Module, types: &[Type]| cordic(parent.child("cordic", ""), &model.cordic, types);
    let phasors = fold.share(m, "cordic", (&PARTS, &["phasor_re", "phasor_im"]), &jobs, unit);
    let parts = fold.together(m, &phasors.concat());
    let found = m.delay_to(done, parts[0].stage());
    (parts.chunks(2).map(|pair| Complex { re: pair[0], im: pair[1] }).collect(), found)
}

/// Keeps the phasors of two frames. Gives those of the frame that is read, at stage 1.
fn keep_phasors(m: &mut Module, phasors: &[Complex], found: Net, read_half: Net) -> Vec<Complex> {
    let half = m.register("phasor_half", Type::bit(), false, "for the next phasors");
    m.update(half, when(found, !half));
    let keep = |(stream, phasor): (usize, &Complex)| {
        phasor.map(|part, suffix| {
            let [first, second] = [("a", !half), ("b", half.into())].map(|(copy, chosen)| {
                let kept = m.declare(&format!("phasor{stream}{copy}_{suffix}"), part.ty(), "");
                m.update(kept, when(found & chosen, part));
                kept
            });
            m.stage(&format!("phasor{stream}_{suffix}"), "", when(read_half, second).otherwise(first)).at(1)
        })
    };
    phasors.iter().enumerate().map(keep).collect()
}

/// The fields of the stored beat at an index, two stages later.
fn store(m: &mut Module, input: &Input, beats: usize, write_half: Net, (index, read_half): (Net, Net)) -> Vec<Net> {
    m.section("The beats wait here.");
    let fields = Vec::from_iter(input.data.iter().flat_map(|symbol| symbol.parts()).chain(input.reals.iter().copied()));
    let word = m.wire("write_data", "", Expr::concat(fields.iter().map(|field| ((*field).into(), field.ty().width()))));
    let ram = m.double_buffer("frames", "Each word is a beat; the halves are interleaved.", word.ty().width(), beats);
    let written = m.delay_to(input.index, word.stage());
    let write_address = m.wire("write_address", "", written.scaled(1) + write_half.as_number(0));
    m.write(ram, input.valid, write_address, word);
    let read_address = m.wire("read_address", "", index.scaled(1) + read_half.as_number(0));
    let word = m.read("read_data", ram, read_address);
    let mut low = 0;
    let stored = |(place, field): (usize, &Net)| {
        low += field.ty().width();
        m.stage(&format!("stored{place}"), "", word.field(low - field.ty().width(), field.ty()))
    };
    fields.iter().enumerate().map(stored).collect()
}
