//! Random programs on tapes, against the same programs on exact values, on each instruction set that the machine has.

use ofdmgen_fixed::tape::{Sink, Source, Tally, Tape, Word};
use ofdmgen_fixed::{Fixed, Format, InstructionSet, Overflow, Quantizer, Rounding};
use proptest::prelude::*;
use proptest::test_runner::{Config, TestRunner};

use crate::seeded;

/// A kind of operation, its three operands among the values so far, and the signal that takes its result.
type Step = (usize, [usize; 3], Quantizer);

const KINDS: usize = 10;

fn format() -> impl Strategy<Value = Format> {
    let width = prop_oneof![4 => 1..=18i32, 1 => 29..=34i32];
    (any::<bool>(), -2..8i32, width)
        .prop_map(|(signed, int_bits, width)| Format::new(signed, int_bits, width - int_bits).unwrap())
}

fn step() -> impl Strategy<Value = Step> {
    let modes = (0..Rounding::ALL.len(), 0..Overflow::ALL.len());
    let quantizer =
        (format(), modes).prop_map(|(format, (a, b))| Quantizer::new(format, Rounding::ALL[a], Overflow::ALL[b]));
    (0..KINDS, [0..64usize, 0..64, 0..64], quantizer)
}

/// The result of each step. `take` quantises that of the step at a place.
fn compute(steps: &[Step], inputs: &[Fixed], mut take: impl FnMut(usize, Fixed) -> Fixed) -> Vec<Fixed> {
    let mut values = inputs.to_vec();
    for (place, (kind, operands, quantizer)) in steps.iter().enumerate() {
        let [a, b, c] = operands.map(|operand| values[operand % values.len()]);
        let exact = match kind {
            0 => a + b,
            1 => a - b.scaled(-1),
            2 => a * b - c * a,
            3 => (a + b) * (c + a) - a * a - b * c,
            4 => a.min(b).max(-c).abs(),
            5 => a.if_negative(b, c.if_zero(a, Fixed::new(3, 1))),
            6 => a.quotient(b.abs() + Fixed::new(1, 3), quantizer.format.frac_bits()),
            7 => a.scaled(1).look_up(&[5, -9, 0, 77], 2),
            8 => (0..).zip(&values).map(|(n, value)| *value * Fixed::new(5 * n - 9, 4)).sum(),
            _ => a.round(1, quantizer.rounding) + b,
        };
        values.push(take(place, exact));
    }
    values.split_off(inputs.len())
}

/// The raw outputs and the overflows of each step, and the units in which the first step has overflowed.
type Outcome = (Vec<i64>, Vec<u64>, Vec<usize>);

fn on_tape<W: Word>(tape: &Tape, set: InstructionSet, raw: &[i64], [inputs, steps]: [usize; 2]) -> Outcome {
    let units = raw.len() / inputs;
    let words = Vec::from_iter(raw.iter().copied().map(W::truncate));
    let mut output = vec![W::default(); units * steps];
    let watched = (0..steps).map(|step| step == 0).collect();
    let mut tally = Tally { counts: vec![0; steps], watched, marked: Vec::new() };
    tape.run(set, units, &[Source::records(&words, inputs)], &mut [Sink::records(&mut output, steps)], &mut tally);
    (output.into_iter().map(Into::into).collect(), tally.counts, tally.marked)
}

fn exactly(steps: &[Step], formats: &[Format], raw: &[i64]) -> Outcome {
    let (mut output, mut counts, mut marked) = (Vec::new(), vec![0; steps.len()], Vec::new());
    for (unit, raw) in raw.chunks(formats.len()).enumerate() {
        let inputs = Vec::from_iter(raw.iter().zip(formats).map(|(raw, format)| format.value((*raw).into())));
        compute(steps, &inputs, |place, exact| {
            let result = steps[place].2.apply(exact);
            output.push(result.raw as i64);
            counts[place] += u64::from(result.overflowed);
            marked.extend((result.overflowed && place == 0).then_some(unit));
            result.value
        });
    }
    (output, counts, marked)
}

#[test]
fn random_programs_give_the_exact_bits_and_counts() {
    let (formats, steps) = (prop::collection::vec(format(), 1..20), prop::collection::vec(step(), 1..20));
    let draws = prop::collection::vec(any::<u64>(), 1..100);
    let [narrow, wide] = [(); 2].map(|()| std::cell::Cell::new(0));
    let result =
        TestRunner::new(Config { cases: 600, ..seeded() }).run(&(formats, steps, draws), |(formats, steps, draws)| {
            let tape = Tape::record(|inputs| {
                let inputs = Vec::from_iter(formats.iter().map(|format| inputs.one(format.range())));
                let results = compute(&steps, &inputs, |place, exact| exact.quantised(steps[place].2, place, None));
                results.into_iter().zip(steps.iter().map(|step| step.2.format.frac_bits())).collect()
            });
            let Some(tape) = tape else { return Ok(()) };
            let value = |draw: u64, format: &Format| match draw % 8 {
                0 => format.min_raw(),
                1 => format.max_raw(),
                _ => format.min_raw() + i128::from(draw >> (64 - format.width())),
            };
            let unit =
                |draw: u64| (0..).zip(&formats).map(move |(n, format)| value(draw.rotate_left(7 * n), format) as i64);
            let raw = Vec::from_iter(draws.into_iter().flat_map(unit));
            let expected = exactly(&steps, &formats, &raw);
            let is_narrow =
                formats.iter().chain(steps.iter().map(|step| &step.2.format)).all(|format| format.width() < 32);
            for set in InstructionSet::available() {
                let run = if is_narrow { on_tape::<i32> } else { on_tape::<i64> };
                prop_assert_eq!(&run(&tape, set, &raw, [formats.len(), steps.len()]), &expected, "{}", set.name());
            }
            [&wide, &narrow][usize::from(is_narrow)].update(|programs| programs + 1);
            Ok(())
        });
    result.unwrap();
    assert!(narrow.get() > 50 && wide.get() > 50, "{narrow:?} {wide:?}");
}

#[test]
fn there_is_no_tape_for_a_branch_or_for_more_than_64_bits() {
    let has_tape = |format: &str, compute: fn(Fixed) -> Fixed| {
        let range = format.parse::<Format>().unwrap().range();
        Tape::record(|inputs| vec![(compute(inputs.one(range)), 0)]).is_some()
    };
    assert!(has_tape("s32.0", |x| x * x));
    assert!(!has_tape("s33.0", |x| x * x));
    assert!(!has_tape("s8.1", |x| x));
    assert!(!has_tape("s8.0", |x| if x.is_negative() { -x } else { x }));
    assert!(!has_tape("s8.0", |x| if x > Fixed::new(1, 0) { -x } else { x }));
    assert!(!has_tape("s8.0", |x| Fixed::new(x.raw().unwrap(), 0)));
    assert!(!has_tape("s8.0", |x| Fixed::from_f64(x.to_f64()).unwrap()));
    assert!(!has_tape("s8.0", |x| Quantizer::nearest("s4.0".parse().unwrap()).apply(x).value));
}
