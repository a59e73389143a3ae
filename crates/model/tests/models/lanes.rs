//! The fast way against the plain model, for every core: frame by frame, many frames at once, and in batches.

use ofdmgen_fixed::{Overflow, Rounding};
use ofdmgen_model::{
    Arithmetic, Batch, BatchRunner, CoreModel, Design, Frame, Model, Monitor, SignalKind, Signature, each_core,
    stimulus,
};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use crate::design;

/// The cores whose presets all have a tape.
const WITH_TAPES: [&str; 18] = [
    "comb-estimator",
    "convert",
    "cordic",
    "cp-combiner",
    "datapath",
    "demapper",
    "equalizer",
    "fft",
    "matrix-vector",
    "mimo-detector",
    "nco",
    "phase-tracker",
    "prp-canceller",
    "prp-estimator",
    "prp-modulator",
    "prp-overlap-add",
    "soft-mapper",
    "vector-product",
];
/// The FFT records its tape only once it has had so many frames.
const FFT_FRAMES: usize = 300;

type Given = Vec<(usize, Frame<i128>)>;

/// Moves most formats a little from their defaults, so that values round and overflow. A few become very wide.
fn with_random_formats(mut design: Design, rng: &mut Rng) -> Option<Box<dyn Model>> {
    let mut model = design.model().ok()?;
    let input_widths = [4..=9, 4..=9, 10..=18, 28..=34][rng.random_range(0..4)].clone();
    for name in Vec::from_iter(model.signature().signals.iter().map(|signal| signal.name)) {
        let Some(signal) = model.signature().signal(name).filter(|_| rng.random_ratio(3, 4)) else { continue };
        let usual = signal.format();
        let (int_bits, width) = match signal.kind {
            SignalKind::Computed => {
                (usual.int_bits() + rng.random_range(-3..=1), usual.width() as i32 + rng.random_range(-7..=2))
            }
            _ => (usual.int_bits(), rng.random_range(input_widths.clone())),
        };
        let sign = if usual.is_signed() != rng.random_ratio(1, 20) { 's' } else { 'u' };
        let format = format!("{sign}{int_bits}.{}", width.clamp(1, 64) - int_bits);
        let rounding = Rounding::ALL[rng.random_range(0..Rounding::ALL.len())];
        let overflow = Overflow::ALL[rng.random_range(0..Overflow::ALL.len())];
        let setting =
            format!("formats.{name}={{ format = '{format}', rounding = '{rounding}', overflow = '{overflow}' }}");
        let changed = design.clone().with(&setting).unwrap();
        if let Ok(built) = changed.model() {
            (design, model) = (changed, built);
        }
    }
    Some(model)
}

/// Frames of every kind, with loads that change, and then as many under the loads of one frame.
fn sequence(model: &dyn Model, rng: &mut Rng) -> Vec<Frame<i128>> {
    let signature = model.signature();
    let mut frames = stimulus::frames(model, rng.random());
    if signature.core == "fft" && model.has_tape() {
        frames = frames.iter().cycle().take(FFT_FRAMES).cloned().collect();
    } else if !signature.loads.is_empty() {
        let data = signature.input.frame_len();
        let loads = frames[rng.random_range(0..frames.len())][data..].to_vec();
        frames.extend(Vec::from_iter(frames.iter().map(|frame| [&frame[..data], &loads].concat())));
    }
    stimulus::in_sequence(model, &frames, rng.random())
}

/// Runs of random lengths, from one frame to more than a block of lanes.
fn pieces<'a>(mut frames: &'a [Frame<i128>], rng: &mut Rng) -> Vec<&'a [Frame<i128>]> {
    let mut pieces = Vec::new();
    while !frames.is_empty() {
        let most = [3, 12, 80][rng.random_range(0..3)];
        pieces.extend(frames.split_off(..rng.random_range(1..=most).min(frames.len())));
    }
    pieces
}

fn batch(signature: &Signature, frames: &[Frame<i128>]) -> Batch {
    let words = |values: &[i128]| Vec::from_iter(values.iter().map(|raw| i32::try_from(*raw).unwrap()));
    let split = Vec::from_iter(frames.iter().map(|frame| signature.split(&frame.values).unwrap()));
    let mut batch = Batch::after_reset(signature);
    for ((data, _), frame) in split.iter().zip(frames) {
        batch.values.extend(words(data));
        batch.end_frame(frame.tag);
    }
    for (place, load) in batch.loads.iter_mut().enumerate() {
        let is_shared = split.iter().all(|(_, loads)| loads[place] == split[0].1[place]);
        *load = split
            .iter()
            .take(if is_shared { 1 } else { split.len() })
            .flat_map(|(_, loads)| words(loads[place]))
            .collect();
    }
    batch
}

fn in_batches(model: &dyn Model, pieces: &[&[Frame<i128>]]) -> (Given, Monitor) {
    let mut runner = BatchRunner::new(model).unwrap();
    let mut batches = Vec::from_iter(pieces.iter().map(|piece| (batch(model.signature(), piece), Vec::new())));
    let half = batches.len() / 2;
    batches[..half].iter_mut().for_each(|(input, outputs)| runner.run(input, outputs).unwrap());
    runner.run_each(&mut batches[half..]).unwrap();
    let mut given = Given::new();
    for (output, batch) in batches.iter().flat_map(|(_, outputs)| outputs.iter().enumerate()) {
        for (values, end) in batch.iter() {
            let mut frame = Frame::tagged(values.iter().copied().map(i128::from).collect(), end.tag);
            frame.flags = end.flags;
            given.push((output, frame));
        }
    }
    (given, runner.monitor().clone())
}

/// Each signal's overflows and each flag's frames.
fn counts(signature: &Signature, monitor: &Monitor) -> Vec<(&'static str, u64)> {
    monitor.overflows().chain(signature.flags.iter().map(|flag| (flag.name, monitor.raised(flag.name)))).collect()
}

/// Tells whether anything has overflowed.
fn compare(model: &dyn Model, frames: &[Frame<i128>], rng: &mut Rng) -> bool {
    let signature = model.signature();
    let design = signature.resolved_file();
    let one_by_one = |arithmetic| {
        let (mut process, mut monitor) = (model.start(arithmetic), Monitor::new(signature));
        let given = Vec::from_iter(frames.iter().map(|frame| process.step(frame, &mut monitor).unwrap()));
        (given, counts(signature, &monitor), monitor.overflows().count())
    };
    let plain = one_by_one(Arithmetic::Plain);
    assert!(one_by_one(Arithmetic::Fast) == plain, "frame by frame:\n{design}");
    let (expected, expected_counts, overflowed) = plain;

    let (mut process, mut monitor) = (model.start(Arithmetic::Fast), Monitor::new(signature));
    let given = pieces(frames, rng).into_iter().flat_map(|piece| process.step_all(piece, &mut monitor).unwrap());
    assert!(Vec::from_iter(given) == expected, "many at once:\n{design}");
    assert_eq!(counts(signature, &monitor), expected_counts, "many at once:\n{design}");

    if signature.fits_batches() {
        let (mut given, monitor) = in_batches(model, &pieces(frames, rng));
        let mut expected = expected.concat();
        [&mut given, &mut expected].iter_mut().for_each(|frames| frames.sort_by_key(|(output, _)| *output));
        assert!(given == expected, "in batches:\n{design}");
        assert_eq!(counts(signature, &monitor), expected_counts, "in batches:\n{design}");
    }
    overflowed > 0
}

fn random_designs<M: CoreModel>() {
    let rng = &mut Rng::seed_from_u64(21);
    let has_tapes = WITH_TAPES.contains(&M::NAME);
    let wanted = match M::NAME {
        "datapath" => 150,
        "system" => 40,
        _ if has_tapes => 40,
        _ => 4,
    };
    let (mut designs, mut with_tape, mut overflowed) = (0, 0, 0);
    while designs < wanted {
        let options = if rng.random() { "overflow_flag = true\n" } else { "" };
        let params = M::random_params(&mut |n| rng.random_range(0..n));
        let text = format!("version = 1\ncore = '{}'\n{options}[params]\n{params}", M::NAME);
        let Some(model) = with_random_formats(Design::parse("random", &text).unwrap(), rng) else { continue };
        let has_overflowed = compare(&*model, &sequence(&*model, rng), rng);
        designs += 1;
        with_tape += usize::from(model.has_tape());
        overflowed += usize::from(model.has_tape() && has_overflowed);
    }
    assert!(
        !has_tapes || with_tape >= wanted / 4 && overflowed >= wanted / 8,
        "{}: {with_tape}, {overflowed}",
        M::NAME
    );
}

#[test]
fn random_designs_of_every_core_equal_the_plain_model() {
    each_core!(random_designs);
}

fn presets<M: CoreModel>() {
    let rng = &mut Rng::seed_from_u64(22);
    for preset in M::presets().iter().filter(|_| WITH_TAPES.contains(&M::NAME)) {
        let model = preset.design().model().unwrap();
        assert!(model.has_tape(), "{}", preset.name);
        let mut frames = sequence(&*model, rng);
        frames.truncate(if M::NAME == "comb-estimator" { 2 } else { FFT_FRAMES });
        compare(&*model, &frames, rng);
    }
}

#[test]
fn presets_have_tapes_that_equal_the_plain_model() {
    each_core!(presets);
}

#[test]
fn a_datapath_keeps_its_past_through_long_frames() {
    let equations = "a = x[-3000] - x[-1] + x\\nb = b[-2500] / 2 + a[-40]\\ny = b * a[-5000]";
    let params = format!("inputs = {{ x = 'real' }}\nequations = \"{equations}\"\ndecimate = 3");
    let model = design("datapath", &params, "x = 's1.9'\nb = 's2.9'\ny = 's1.9'").model().unwrap();
    let rng = &mut Rng::seed_from_u64(23);
    let mut frame = |beats: usize| Frame::from(Vec::from_iter((0..beats).map(|_| rng.random_range(-512..512))));
    let frames = [7000, 1, 2048, 100, 4097, 31].map(&mut frame);
    assert!(model.has_tape() && compare(&*model, &frames, rng));
}

#[test]
fn bad_batches_are_refused() {
    let model = design("equalizer", "carriers = 2", "sample = 's1.3'").model().unwrap();
    let refusal = |change: fn(&mut Batch)| {
        let mut batch = Batch::after_reset(model.signature());
        batch.values.extend([7, -8, 0, 0]);
        batch.end_frame(0);
        change(&mut batch);
        BatchRunner::new(&*model).unwrap().run(&batch, &mut Vec::new()).err().map(|error| error.to_string())
    };
    let refuses = |change, cause: &str| assert!(refusal(change).is_some_and(|text| text.contains(cause)), "{cause}");
    assert_eq!(refusal(|_| ()), None);
    assert_eq!(refusal(Batch::clear), None);
    refuses(|batch| batch.values[2] = 8, "the raw value 8 does not fit s1.3");
    refuses(|batch| batch.values.push(0), "the frames end after 4 of 5 values");
    refuses(|batch| batch.end_frame(0), "not 0 numbers");
    refuses(|batch| batch.frames[0].tag = 1, "the tag 1 does not fit");
    refuses(|batch| batch.loads.clear(), "the design has 1 loads, not 0");
    refuses(|batch| batch.loads[0].push(0), "`channel` takes 4 values");
    refuses(|batch| batch.loads[0][0] = 1 << 15, "does not fit s2.14");

    let wide = design("equalizer", "carriers = 2", "sample = 's1.32'").model().unwrap();
    assert!(BatchRunner::new(&*wide).is_err_and(|error| error.to_string().contains("32-bit")));
}
