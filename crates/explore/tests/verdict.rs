//! Verdicts, held against a truth that the tests measure for themselves.

use std::sync::atomic::{AtomicBool, Ordering};

use ofdmgen_explore::{CONFIDENCE, Error, Host, LossTarget, Method, Options, Verdict, explore_design, explore_study};
use ofdmgen_link::links::presets;
use ofdmgen_link::runner::Threads;
use ofdmgen_link::study::Core;
use ofdmgen_model::{Design, stimulus};

type Frames = Vec<Vec<f64>>;
/// The gain of the frame with an index.
type Gain = fn(u64) -> f64;

fn design(core: &str, tables: &str) -> Design {
    Design::parse("test.toml", &format!("version = 1\ncore = '{core}'\n{tables}")).unwrap()
}

fn sqnr_db(design: &Design, frames: impl IntoIterator<Item = Vec<f64>>) -> f64 {
    let core = Core::from(design.model().unwrap());
    let mut signal = 0.0;
    let mut noise = 0.0;
    for frame in frames {
        for (fixed, float) in core.run(&frame).unwrap().into_iter().zip(core.reference(&frame).unwrap()) {
            signal += float * float;
            noise += (fixed - float) * (fixed - float);
        }
    }
    10.0 * (signal / noise).log10()
}

fn frames(design: &Design, count: u64, gain: Gain) -> Frames {
    let model = design.model().unwrap();
    let frame = |index| model.realistic_frame(index).into_iter().map(|value| value * gain(index)).collect();
    (0..count).map(frame).collect()
}

fn seeded(seed: u64) -> Options {
    let mut options = Options::default();
    options.seed = seed;
    options
}

/// With every format pinned there is one true SQNR, and the target lies just above it.
#[test]
fn a_design_that_just_misses_is_seldom_called_met() {
    const SEEDS: u64 = 20;
    let given = design("vector-product", "params = { length = 64, multipliers = 4 }\nformats.sample = 's1.6'");
    let model = given.model().unwrap();
    let stimulus = |seed| stimulus::scaled(model.signature(), &model.realistic_frame(seed), 0.9);
    // Its standard error is 0.03 dB, and that of a first look 0.2 dB.
    let truth = sqnr_db(&given, (1 << 50..).take(40_000).map(stimulus));
    let explore = |seed, target| {
        let mut options = seeded(seed);
        options.pins = model.signature().signals.iter().map(|signal| signal.name.parse().unwrap()).collect();
        explore_design(&given, target, None, &options, &Host::default()).unwrap()
    };
    let results = Vec::from_iter((0..SEEDS).map(|seed| explore(seed, truth + 0.06)));
    let wrong = results.iter().filter(|found| found.verdict == Verdict::Met).count();
    assert!(wrong as f64 <= (1.0 - CONFIDENCE) * SEEDS as f64, "{wrong} of {SEEDS}");
    let fooled = results.iter().filter(|found| found.confirmations[0].result.value >= truth + 0.06).count();
    assert!(fooled >= 3, "the first look's value alone should often be wrong, not {fooled} times");

    let open = results.iter().find(|found| found.verdict == Verdict::Undecided).unwrap();
    let looks = Vec::from_iter(open.confirmations.iter().map(|look| look.frames / open.confirmations[0].frames));
    assert!(looks == [1, 2, 4, 8] && open.limit.is_some(), "{looks:?}");
    assert_eq!(explore(0, truth - 0.7).verdict, Verdict::Met);
    assert_eq!(explore(0, truth + 0.7).verdict, Verdict::Missed);
}

#[test]
fn the_target_holds_over_inputs_whose_frames_differ() {
    let given = design("fft", "params.size = 8");
    let cases: [(&str, f64, Gain); 5] = [
        ("a loud first frame", 40.0, |index| if index == 0 { 1.0 } else { 0.05 }),
        ("a loud last frame", 15.0, |index| if index == 2999 { 30.0 } else { 1.0 }),
        ("one burst in silence", 40.0, |index| if (1701..1704).contains(&index) { 1.0 } else { 0.0 }),
        ("a period of two", 30.0, |index| if index % 2 == 1 { 1.0 } else { 0.01 }),
        ("a fade", 20.0, |index| 0.997f64.powi(index as i32)),
    ];
    for (seed, (name, target, gain)) in (0..).zip(cases) {
        let input = frames(&given, 3000, gain);
        let found = explore_design(&given, target, Some(input.clone()), &seeded(seed), &Host::default()).unwrap();
        let truth = sqnr_db(&found.designs[0].design, input);
        assert_eq!((found.verdict, found.confirmation_frames), (Verdict::Met, 3000), "{name}");
        assert!((truth - found.confirmed.value).abs() < 1e-6, "{name}: {truth} against {:?}", found.confirmed);
        assert!((target..target + 3.0).contains(&truth), "{name}: {truth}");
    }
}

#[test]
fn a_pinned_width_gives_up_its_room_for_the_tail_before_the_target() {
    let given = design("fft", "params.size = 8");
    let quiet = frames(&given, 300, |_| 0.05);
    let input = [quiet, vec![vec![0.9; 16]]].concat();
    // Eight bits that just hold the loud frame, and next to no other noise.
    let best = sqnr_db(&given.clone().with("formats.sample=s1.7").unwrap(), input.clone());
    let mut options = seeded(0);
    options.pins = vec!["sample=8".parse().unwrap()];
    let found = explore_design(&given, best - 2.0, Some(input), &options, &Host::default()).unwrap();
    let sample = found.designs[0].signature.signal("sample").unwrap().format();
    assert_eq!((found.verdict, sample.to_string().as_str()), (Verdict::Met, "s1.7"));
}

#[test]
fn noise_that_a_few_frames_carry_takes_every_look_and_a_warning() {
    let given = ofdmgen_cores::preset("equalizer-64-zf").unwrap();
    let results = [0, 1, 2].map(|seed| explore_design(&given, 30.0, None, &seeded(seed), &Host::default()).unwrap());
    for found in &results {
        assert_ne!(found.verdict, Verdict::Missed);
        assert_eq!(found.confirmation_frames, 8 * found.confirmations[0].frames);
        assert!(found.warnings.iter().any(|warning| warning.contains("a few frames")), "{:?}", found.warnings);
    }
    // One deep fade in the confirming frames leaves a seed undecided.
    assert!(results.iter().filter(|found| found.verdict == Verdict::Met).count() >= 2);
}

/// A frame that the channel all but wipes out is no louder than the others, so no sample of the frames favours it.
#[test]
#[ignore = "slow; CI runs it"]
fn the_search_learns_from_the_noisiest_frames() {
    let given = design("equalizer", "params.carriers = 4");
    let data = given.model().unwrap().signature().input.frame_len();
    let frame = |index: u32| {
        let gain = if index % 1000 == 617 { 1.0 / 300.0 } else { 1.0 };
        let angle = |place: usize| f64::from(index) * 0.37 + place as f64 * 1.1;
        let pairs = (0..data).flat_map(|place| [angle(place).cos(), angle(place).sin()]);
        Vec::from_iter(pairs.map(|value| 0.7 * gain * value))
    };
    let input = Frames::from_iter((0..6000).map(frame));
    let has_learnt = AtomicBool::new(false);
    let progress = |line: &str| _ = has_learnt.fetch_or(line.contains("noisiest frames"), Ordering::Relaxed);
    let mut host = Host::default();
    host.progress = &progress;
    let found = explore_design(&given, 35.0, Some(input.clone()), &seeded(0), &host).unwrap();
    let truth = sqnr_db(&found.designs[0].design, input);
    assert!(has_learnt.into_inner() && found.verdict == Verdict::Met && (35.0..39.0).contains(&truth), "{truth}");
    assert_eq!(found.input.unwrap().worst_frame.index % 1000, 617);
}

#[test]
#[ignore = "slow; CI runs it"]
fn a_design_that_passes_never_comes_back_dearer() {
    let wide = design("vector-product", "params.length = 8");
    let input = frames(&wide, 200, |_| 1.0);
    let joint = seeded(0);
    // The first signals take all of the allowance, so this method often finds more bits.
    let mut baseline = seeded(0);
    baseline.method = Method::OneAtATime;
    let explore = |design: &Design, target, options| {
        let found = explore_design(design, target, Some(input.clone()), options, &Host::default()).unwrap();
        assert_eq!(found.verdict, Verdict::Met);
        found
    };
    let mut kept = 0;
    for target in [27.0, 35.0, 43.0] {
        let lean = explore(&wide, target, &joint);
        let again = explore(&lean.designs[0].design, target, &baseline);
        assert!(again.total_bits() <= lean.total_bits(), "{target}");
        kept += u32::from(again.is_given);
        let stricter = explore(&lean.designs[0].design, target + 10.0, &joint);
        assert!(!stricter.is_given && stricter.total_bits() > lean.total_bits(), "{target}");
    }
    assert!(kept > 0);
}

/// Journals of the first release hold another receiver's frames under `reference`, which must not pass for these.
#[test]
fn a_link_is_judged_against_its_own_algorithm() {
    for (name, settings) in [("array-8", &[][..]), ("prp-64qam", &["params.blocks=10", "params.modulation=qpsk"])] {
        let preset = presets().into_iter().find(|preset| preset.name == name).unwrap();
        let study = settings.iter().fold(preset.study(), |study, setting| study.with(setting).unwrap());
        let mut target = LossTarget::new(0.5, study.kind().unwrap().operating_point);
        target.frames = 200;
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let has_measured = || std::fs::read_to_string(&path).is_ok_and(|text| text.lines().count() > 1);
        let names_float = AtomicBool::new(false);
        let progress = |line: &str| _ = names_float.fetch_or(line.contains("`float` reaches"), Ordering::Relaxed);
        let mut host = Host::default();
        host.threads = Threads::new(1, &has_measured);
        host.journal = Some(path.clone());
        host.progress = &progress;
        assert!(matches!(explore_study(&study, target, &seeded(0), &host), Err(Error::Interrupted)), "{name}");
        let journal = std::fs::read_to_string(&path).unwrap();
        assert!(names_float.into_inner() && journal.contains(" reference/float\""), "{journal}");
    }
}
