//! ```text
//! s_axis ─▶ input ─▶ descrambler ─▶ even and odd pilots in RAM ─▶ × ─▶ accumulate ─▶ even ± odd ─▶ m_axis
//!                        ▲                      ▲                 ▲                      │
//! s_axis_seed ─▶ store ──┘     sequencer ─▶ table of passes ─▶ weights                   └─▶ |·|² ─▶ noise
//! ```
//!
//! A pass walks over a window, a pair of pilots in each cycle. Each comb and antenna has two complex multipliers.

use std::rc::Rc;

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::estimation::comb_estimator::{CombEstimator, Params, Pass};
use ofdmgen_model::{Model, Signal};
use ofdmgen_rtl::{Module, Net, Type, when};

use crate::Timing;
use crate::blocks::{
    Complex, Counter, Fold, FrameBuffer, Occupancy, Pacing, Position, Reads, Schedule, Sum, Term, WriteAddress, Writes,
    accumulator, complex_table, descramble, indexed, multiplier, quantize_in_stages, stream,
};
use crate::core::Hardware;

impl Hardware for CombEstimator {
    fn hardware(&self) -> (Module, Timing) {
        let params = &self.params;
        let purpose = format!(
            "Channel estimator for comb pilots: {} ports and {} receive antennas, with a window of {} pilots.",
            params.offsets.len(),
            params.rx,
            params.window
        );
        let (mut m, ports) = stream::top(&purpose, self.signature());
        let walked = m.declare("walked", Type::bit(), "the sequencer takes a frame's last step");
        let finished = m.declare("finished", Type::bit(), "that step reads the buffer");
        let names = Vec::from_iter((0..params.rx).map(|rx| indexed("sample", &[("rx", rx, params.rx)])));
        let input = ports.input(&mut m, &names, Pacing::Buffer { finished });
        let input = descramble(&mut m, &ports, &self.descrambler, input);
        let writes = Writes { data: input.data, valid: input.valid, last: input.last, restart: input.restart };
        // The sequencer runs ahead of the reads, so it counts the frames for itself.
        let available = Occupancy::new(&mut m, ["one_waits", "two_wait"], writes.last.untimed(), walked).any;

        m.set_stalls(true);
        let schedule = Schedule { passes: self.weights.passes.len(), steps: params.steps(), period: params.steps() };
        let position = schedule.place(&mut m, available, walked);
        let last = m.wire("last", "of the frame", position.flags.last & position.final_pass);
        m.section("Where each pass finds its pilots and its weights");
        let word = address(&mut m, self, "pair", position, |pass| pass.pair);
        let row = address(&mut m, self, "weight", position, |pass| pass.row * params.steps());
        let reads_last = m.delay_to(last, word.stage()) & m.advance();
        m.assign(finished, reads_last);
        let reads = Reads { word, finished, available: m.declare("stored", Type::bit(), "") };
        let purpose = "Each comb has a bank for its even pilots, and one for its odd ones.";
        let buffer = FrameBuffer { purpose, banks: 2 * params.combs.len(), words: params.pairs() };
        let pilots = buffer.place(&mut m, &writes, reads, |m, valid, restart| write_address(m, params, valid, restart));

        let estimates = estimates(&mut m, self, &pilots, row, position);
        let mut fields = Vec::from_iter(estimates.iter().flat_map(|estimate| estimate.parts()));
        let is_carrier = m.wire(
            "is_carrier",
            "the passes before are for the noise",
            !position.pass.below(self.weights.noise_passes),
        );
        fields.extend(
            self.noise.map(|signal| noise_power(&mut m, self, &signal, &estimates, position, [is_carrier, last])),
        );
        let valid = m.wire("valid", "", position.flags.last & is_carrier);
        let pipeline = ports.output_fields(&mut m, &fields, valid, last, &[]);

        let last_step = writes.last.stage() as usize + schedule.span();
        // A half of the buffer is free two cycles after its last read, and serves every other frame.
        let round_trip = params.carriers + last_step + word.stage() as usize + 1;
        (m, Timing::exact(last_step + pipeline, schedule.span().max(round_trip.div_ceil(2))))
    }
}

fn write_address(m: &mut Module, params: &Params, valid: Net, restart: Net) -> WriteAddress {
    let place = Counter::new(m, "place", 2 * params.spacing, "among the carriers of a pair of pilots");
    let pair = Counter::new(m, "pair", params.pairs(), "");
    place.run(m, valid, restart);
    pair.run(m, valid & place.at_end, restart);
    let places = params.combs.iter().flat_map(|comb| [comb.offset, comb.offset + params.spacing]);
    WriteAddress { banks: places.map(|own| place.value.equals(own)).collect(), word: pair.value }
}

/// A pass's first address, from a table, plus the step.
fn address(
    m: &mut Module,
    model: &CombEstimator,
    name: &str,
    position: Position,
    first: impl Fn(&Pass) -> usize,
) -> Net {
    let firsts = Vec::from_iter(model.weights.passes.iter().map(first));
    let ty = Type::index(firsts.iter().copied().fold(0, usize::max) + 1);
    let comment = format!("The first {name} of each pass.");
    let rom = m.rom(&format!("first_{name}_table"), &comment, ty.width(), firsts.iter().map(|first| [*first as i64]));
    let word = m.read(&format!("first_{name}_word"), rom, position.pass);
    let first = m.stage(&format!("first_{name}"), "", word.field(0, ty));
    m.stage(&format!("{name}_address"), "", first + position.step)
}

/// For each antenna, each port's estimate.
fn estimates(
    m: &mut Module,
    model: &CombEstimator,
    pilots: &[Vec<Complex>],
    row: Net,
    position: Position,
) -> Vec<Complex> {
    let Params { rx: antennas, combs, offsets, .. } = &model.params;
    let product = Rc::new(multiplier(m.child("product", ""), &model.product));
    let pairs = model.coefficients.raw().as_chunks::<2>().0;
    let mut adder = None;
    let mut estimates = vec![None; antennas * offsets.len()];
    for (comb, ports) in combs.iter().map(|comb| &comb.ports).enumerate() {
        let [even, odd] = [(0, "even"), (1, "odd")].map(|(parity, stem)| {
            m.section(&format!("The {stem} pilots of comb {comb}"));
            let stem = indexed(stem, &[("comb", comb, combs.len())]);
            let windows = pairs.chunks(model.params.window).skip(comb).step_by(combs.len());
            let words = Vec::from_iter(windows.flatten().copied().skip(parity).step_by(2));
            let format = model.coefficients.signal().format();
            let weight = complex_table(m, &format!("{stem}_weight"), "weight", format, &words, row);
            let sum = |rx: usize| {
                let label = indexed(&stem, &[("rx", rx, *antennas)]);
                let term =
                    Complex::multiply(m, &format!("{label}_term"), &product, weight, pilots[2 * comb + parity][rx]);
                let adder = adder.get_or_insert_with(|| Rc::new(accumulator(m, term, &model.accumulator)));
                let operands = term.ports("term").into_iter().chain(position.flags.ports());
                Complex::of(&m.instance(&label, adder, operands), "sum")
            };
            Vec::from_iter((0..*antennas).map(sum))
        });
        m.section("Their sum, and under a cover code their difference");
        for (rx, (cover, port)) in (0..*antennas).flat_map(|rx| ports.iter().enumerate().map(move |port| (rx, port))) {
            let stem = indexed("estimate", &[("rx", rx, *antennas), ("port", *port, offsets.len())]);
            estimates[rx * offsets.len() + port] = Some(even[rx].zip(odd[rx], |even, odd, part| {
                let exact =
                    m.stage(&format!("{stem}_{part}_exact"), "", if cover == 0 { even + odd } else { even - odd });
                quantize_in_stages(m, &format!("{stem}_{part}"), exact, &model.estimate).within(model.estimate.range)
            }));
        }
    }
    estimates.into_iter().flatten().collect()
}

/// The mean square of the first port of each comb, over the passes before the carriers.
fn noise_power(
    m: &mut Module,
    model: &CombEstimator,
    signal: &Signal,
    estimates: &[Complex],
    position: Position,
    [is_carrier, last]: [Net; 2],
) -> Net {
    m.section("The noise power");
    let Params { combs, offsets, .. } = &model.params;
    let mut fold = Fold::new(model.params.steps(), position.flags.last);
    let firsts = estimates.chunks(offsets.len()).flat_map(|ports| combs.iter().map(|comb| ports[comb.ports[0]]));
    let square = |(n, part)| Term { factors: [fold.hold(&format!("residual{n}"), part); 2], minus: false };
    let terms = Vec::from_iter(firsts.flat_map(Complex::parts).enumerate().map(square));
    let peak = model.estimate.range.peak();
    let count = terms.len() * model.weights.noise_passes;
    let sum = Sum { name: "energy".to_owned(), addend: None, terms };
    let energy = fold.sums(m, ("squarer", "A sum of squares."), &[sum], |m, exact| m.wire("result", "", exact));
    let energy = fold.together(m, &energy)[0];

    let ty = Type::holding(Range::new(Fixed::new(0, energy.ty().range().frac_bits()), peak * peak).summed(count));
    let total = m.register("energy_total", ty, 0, "of this frame").at(energy.stage());
    let counts = m.wire("measures_noise", "", position.flags.last & !is_carrier);
    m.update(total, when(last, 0).when(counts, total + energy));
    let mean = m.stage("noise_exact", "", total.scaled(-model.weights.noise_shift));
    quantize_in_stages(m, "noise", mean, signal)
}
