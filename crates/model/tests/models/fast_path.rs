//! The fast paths against the plain models, on each instruction set that the machine has.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use num_complex::Complex64;
use ofdmgen_fixed::{InstructionSet, Overflow, Rounding};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use ofdmgen_model::equalizer::Equalizer;
use ofdmgen_model::ls_estimator::LsEstimator;
use ofdmgen_model::prp::PrpCanceller;
use ofdmgen_model::vector_product::VectorProduct;
use ofdmgen_model::{CoreModel, Design, Model, Monitor, SignalKind, stimulus};

use crate::ls_estimator::{flat, gaussian, received};

/// Holds each of `fast_paths` to the plain model, and returns the number of frames with an overflow.
fn compare<M: Model>(fast_paths: &[M], frames: &[Vec<i128>], design: &str) -> usize {
    let overflowed = frames.iter().filter(|frame| {
        let mut expected = Monitor::new(fast_paths[0].signature());
        let output = fast_paths[0].run_plain(frame, &mut expected).unwrap();
        for (index, fast_path) in fast_paths.iter().enumerate() {
            let mut monitor = Monitor::new(fast_path.signature());
            assert!(fast_path.run(frame, &mut monitor).unwrap() == output, "outputs differ on set {index}:\n{design}");
            assert_eq!(monitor, expected, "set {index}:\n{design}");
        }
        expected.overflows().next().is_some()
    });
    overflowed.count()
}

fn on_each_set(model: &LsEstimator) -> Vec<LsEstimator> {
    InstructionSet::available().into_iter().map(|set| model.clone().with_instruction_set(set)).collect()
}

/// Uniform samples, each at full scale or up to `halvings` halvings below it.
fn mixed_frame(model: &dyn Model, halvings: u32, rng: &mut Rng) -> Vec<i128> {
    let sample = |format: ofdmgen_fixed::Format| {
        rng.random_range(format.min_raw()..=format.max_raw()) >> if rng.random_bool(0.03) { 0 } else { halvings }
    };
    model.signature().frame_formats().map(sample).collect()
}

/// The seeded stimulus, then its corners at lower levels, where they meet the bounds of quiet runs.
fn frames(model: &dyn Model, rng: &mut Rng) -> Vec<Vec<i128>> {
    let mut frames = stimulus::frames(model, rng.random());
    frames.drain(..frames.len() - 7);
    for corner in [2, 4, 4] {
        let level = rng.random_range(1..256);
        frames.push(frames[corner].iter().map(|raw| raw * level / 256).collect());
    }
    frames.extend((1..4).map(|halvings| mixed_frame(model, halvings, rng)));
    frames
}

/// Gives each signal in turn random modes and a format near its default, and returns the design's text.
fn with_random_formats<M: CoreModel>(head: &str, rng: &mut Rng) -> Option<(M, String)> {
    let build = |text: &str| M::new(&Design::parse("test", text).unwrap()).ok();
    let mut text = format!("version = 1\ncore = \"{}\"\nname = \"fast_path\"\n[params]\n{head}[formats]\n", M::NAME);
    let width = [3, 4, 6, 7, 8, 9, 12, 18, 26, 40][rng.random_range(0..10)];
    let shared = rng.random_bool(0.5).then(|| Rounding::ALL[rng.random_range(0..8)]);
    let mut model = build(&text)?;
    for index in 0..model.signature().signals.len() {
        let signal = model.signature().signals[index];
        if signal.name == "seed" {
            continue;
        }
        let (mut int_bits, mut frac_bits) = (signal.format().int_bits(), signal.format().frac_bits());
        if signal.kind == SignalKind::Computed {
            int_bits += [0, 0, 0, 1, -1, -1, -2, -3][rng.random_range(0..8)];
            frac_bits += [0, 0, 0, 1, 2, -1, -1, -2, -3, -9][rng.random_range(0..10)];
        } else {
            frac_bits = width + rng.random_range(-1..=1) - int_bits;
        }
        frac_bits = frac_bits.clamp(1 - int_bits, 64 - int_bits);
        let sign = if rng.random_bool(0.02) { 'u' } else { 's' };
        let rounding = shared.unwrap_or(Rounding::ALL[rng.random_range(0..8)]);
        let overflow = Overflow::ALL[rng.random_range(0..3)];
        let modes = format!("rounding = \"{rounding}\", overflow = \"{overflow}\"");
        text += &format!("{} = {{ format = \"{sign}{int_bits}.{frac_bits}\", {modes} }}\n", signal.name);
        model = build(&text)?;
    }
    Some((model, text))
}

/// Cyclic shifts of a sequence of QPSK on the axes, or of any phases.
fn pilots(size: usize, tx: usize, rng: &mut Rng) -> String {
    let phases = if rng.random() { 4 } else { 1000 };
    let row = |k: usize| {
        let first = f64::from(rng.random_range(0..phases)) / f64::from(phases);
        let pilot = |i: usize| Complex64::cis(TAU * (first + (size / tx * i * k) as f64 / size as f64));
        (0..tx).map(pilot).map(|z| format!("{:.15},{:.15}", z.re, z.im)).collect::<Vec<_>>().join(",") + "\n"
    };
    (0..size).map(row).collect()
}

#[test]
fn random_estimators_equal_the_plain_model() {
    let (rng, folder) = (&mut Rng::seed_from_u64(1), tempfile::tempdir().unwrap());
    let (mut widths, mut overflowed, mut quiet) = (BTreeMap::new(), 0, 0);
    for case in 0..600 {
        let architecture = ["matrix", "factored", "folded"][case % 3];
        let (tx, rx) = (rng.random_range(1..=3), rng.random_range(1..=2));
        let size = rng.random_range(tx..=if case % 10 == 0 { 70 } else { 20 });
        let (last, unroll) = (rng.random_range(0..size / tx), rng.random_range(1..=5));
        let mut head = format!(
            "architecture = \"{architecture}\"\ntx = {tx}\nrx = {rx}\nsubcarriers = {size}\ntaps = \"0..{last}\"\n\
             unroll = {unroll}\nmultipliers = {}\n",
            rng.random_range(3..=4)
        );
        if rng.random() {
            let path = folder.path().join("pilots.csv");
            std::fs::write(&path, pilots(size, tx, rng)).unwrap();
            head += &format!("pilots = '{}'\n", path.display());
        }
        let Some((model, text)) = with_random_formats::<LsEstimator>(&head, rng) else { continue };
        *widths.entry((architecture, model.lane_bits())).or_insert(0) += 1;
        quiet += usize::from(model.has_quiet_path());
        overflowed += compare(&on_each_set(&model), &frames(&model, rng), &text);
    }
    assert!(widths.len() == 12 && widths.values().all(|designs| *designs >= 5), "{widths:?}");
    assert!(overflowed > 1000 && quiet > 50, "{overflowed} frames overflowed; {quiet} designs have quiet runs");
}

#[test]
fn scrambled_estimators_with_a_response_equal_the_plain_model() {
    let rng = &mut Rng::seed_from_u64(7);
    let mut overflowed = 0;
    for case in 0..60 {
        let (architecture, scrambling) = (["matrix", "factored", "folded"][case % 3], ["gold", "loaded"][case % 2]);
        let head = format!(
            "architecture = '{architecture}'\nscrambling = '{scrambling}'\ntx = 2\nrx = 2\nsubcarriers = 8\n\
             taps = '-1..1'\nresponse = '-2..3'\n"
        );
        let Some((model, text)) = with_random_formats::<LsEstimator>(&head, rng) else { continue };
        overflowed += compare(std::slice::from_ref(&model), &frames(&model, rng), &text);
    }
    assert!(overflowed > 20, "{overflowed} frames overflowed");
}

#[test]
fn presets_equal_the_plain_model() {
    let rng = &mut Rng::seed_from_u64(2);
    for preset in LsEstimator::presets() {
        let model = LsEstimator::new(&preset.design()).unwrap();
        // Only true geometry has wider formats than the paper, and `transform` has no fast path.
        let bits = if preset.name.ends_with("-true") { 64 } else { 32 };
        assert_eq!(model.lane_bits(), (!preset.name.ends_with("-transform")).then_some(bits), "{}", preset.name);
        let signs = model.signature().input.formats().zip(model.worst_case_signs());
        let worst = signs.map(|(format, sign)| if sign { format.max_raw() } else { format.min_raw() } / 3).collect();
        let frames = [stimulus::realistic(&model, 1), mixed_frame(&model, 1, rng), worst];
        compare(&on_each_set(&model), &frames, &preset.name);
    }
}

#[test]
fn random_vector_products_equal_the_plain_model() {
    let (rng, mut overflowed) = (&mut Rng::seed_from_u64(3), 0);
    for _ in 0..200 {
        let (length, unroll, multipliers) = (rng.random_range(1..30), rng.random_range(1..6), rng.random_range(3..=4));
        let head = format!("length = {length}\nunroll = {unroll}\nmultipliers = {multipliers}\n");
        let Some((model, text)) = with_random_formats::<VectorProduct>(&head, rng) else { continue };
        let frames = frames(&model, rng);
        overflowed += compare(&[model], &frames, &text);
    }
    assert!(overflowed > 300, "{overflowed}");
}

/// Random designs of a core, of which most must have the fast path and some must not.
fn compare_random_designs<M: CoreModel>(has_twin: fn(&M) -> bool) {
    let (rng, mut fast_paths, mut overflowed) = (&mut Rng::seed_from_u64(5), [0; 2], 0);
    for _ in 0..200 {
        let head = M::random_params(&mut |n| rng.random_range(0..n));
        let Some((model, text)) = with_random_formats::<M>(&head, rng) else { continue };
        fast_paths[usize::from(has_twin(&model))] += 1;
        let frames = frames(&model, rng);
        overflowed += compare(&[model], &frames, &text);
    }
    assert!(fast_paths[0] > 2 && fast_paths[1] > 50 && overflowed > 200, "{fast_paths:?} {overflowed}");
    assert!(M::presets().iter().all(|preset| has_twin(&M::new(&preset.design()).unwrap())));
}

#[test]
fn random_equalizers_and_cancellers_equal_the_plain_model() {
    compare_random_designs(Equalizer::has_tape);
    compare_random_designs(PrpCanceller::has_tape);
}

#[test]
fn bad_frames_are_refused_as_by_the_plain_model() {
    let model = LsEstimator::new(&LsEstimator::presets()[0].design()).unwrap();
    let (monitor, len) = (&mut Monitor::new(model.signature()), model.signature().input.frame_len());
    for frame in [vec![], vec![0; len + 1], vec![1 << 64; len], [vec![0; len - 1], vec![64]].concat()] {
        let message = model.run(&frame, monitor).unwrap_err().to_string();
        assert_eq!(message, model.run_plain(&frame, monitor).unwrap_err().to_string());
    }
}

#[test]
fn the_reference_recovers_a_channel_alike_on_each_set() {
    let model = LsEstimator::new(&LsEstimator::presets()[6].design()).unwrap();
    let mut rng = Rng::seed_from_u64(4);
    let taps: Vec<_> = (0..model.params().unknowns() * model.params().rx).map(|_| gaussian(&mut rng)).collect();
    let frame = flat(&received(&model, &taps));
    let estimate = model.reference(&frame).unwrap();
    assert!(estimate.chunks(2).zip(&taps).all(|(z, tap)| (Complex64::new(z[0], z[1]) - tap).norm() < 1e-12));
    assert!(on_each_set(&model).iter().all(|model| model.reference(&frame).unwrap() == estimate));
}
