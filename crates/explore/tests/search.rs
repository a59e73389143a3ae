//! The search on designs, held against exhaustive search and against data of the tests' own.

use ofdmgen_explore::{Cost, Exploration, Family, Host, Options, explore_design};
use ofdmgen_link::study::Core;
use ofdmgen_model::{Design, SignalKind, stimulus};

fn design(core: &str, params: &str) -> Design {
    Design::parse("test.toml", &format!("version = 1\ncore = '{core}'\nparams = {{ {params} }}")).unwrap()
}

fn build(design: &Design) -> Box<dyn ofdmgen_model::Model> {
    design.model().unwrap()
}

/// Frames at their natural level, which unlike generated stimulus have a long tail.
fn frames(design: &Design, seeds: std::ops::Range<u64>) -> Vec<Vec<f64>> {
    let model = build(design);
    seeds.map(|seed| model.realistic_frame(seed)).collect()
}

fn explore(design: &Design, sqnr_db: f64, input: Option<Vec<Vec<f64>>>, options: &Options) -> Exploration {
    let is_generated = input.is_none();
    let found = explore_design(design, sqnr_db, input, options, &Host::default()).unwrap();
    assert!(found.limit.is_none() && found.unseen == is_generated, "{:?}", found.limit);
    found
}

fn pinning(pins: &[&str]) -> Options {
    let mut options = Options::default();
    options.pins = pins.iter().map(|pin| pin.parse().unwrap()).collect();
    options
}

fn energy(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum()
}

fn errors<'a>(core: &'a Core, frames: &'a [Vec<f64>]) -> impl Iterator<Item = f64> + 'a {
    let error =
        |frame: &Vec<f64>| core.run(frame).unwrap().into_iter().zip(core.reference(frame).unwrap()).map(|(a, b)| a - b);
    frames.iter().map(move |frame| energy(error(frame)))
}

fn sqnr_db(design: &Design, frames: &[Vec<f64>]) -> f64 {
    let core = Core::from(build(design));
    let signal = energy(frames.iter().flat_map(|frame| core.reference(frame).unwrap()));
    10.0 * (signal / errors(&core, frames).sum::<f64>()).log10()
}

#[test]
fn it_comes_within_one_bit_of_exhaustive_search() {
    const FREE: [&str; 4] = ["coefficient", "sample", "cross_product", "estimate"];
    const WIDTHS: std::ops::RangeInclusive<i32> = 3..=10;
    let pins = ["real=s8.16", "imag=s8.16", "accumulator=s9.16"];
    let small = design("vector-product", "length = 2, multipliers = 4");
    let small = pins.iter().fold(small, |design, pin| design.with(&format!("formats.{pin}")).unwrap());
    let (input, float) = (frames(&small, 0..2000), Core::from(build(&small)));
    let signal = energy(input.iter().flat_map(|frame| float.reference(frame).unwrap()));

    for target in [20.0, 23.0] {
        let found = explore(&small, target, Some(input.clone()), &pinning(&pins));
        let chosen = FREE.map(|name| found.designs[0].signature.signal(name).unwrap().format());
        let bits: i32 = chosen.iter().map(|format| format.width() as i32).sum();
        assert!(chosen.iter().all(|format| WIDTHS.contains(&(format.width() as i32))), "{chosen:?}");
        assert!(sqnr_db(&found.designs[0].design, &input) >= target);

        // Every design with two bits fewer, each signal with any width, and the integer bits found or one more or less.
        let mut designs = vec![(small.clone(), 0)];
        for (place, (name, format)) in FREE.iter().zip(chosen).enumerate() {
            let left = (FREE.len() - 1 - place) as i32;
            let formats =
                Vec::from_iter(WIDTHS.flat_map(|width| (-1..=1).map(move |more| (format.int_bits() + more, width))));
            let extend = |(design, used): &(Design, i32)| {
                let fits =
                    |width: i32| (left * WIDTHS.start()..=left * WIDTHS.end()).contains(&(bits - 2 - used - width));
                let with = |&(int, width): &(i32, i32)| {
                    (design.clone().with(&format!("formats.{name}=s{int}.{}", width - int)).unwrap(), used + width)
                };
                Vec::from_iter(formats.iter().filter(|(_, width)| fits(*width)).map(with))
            };
            designs = designs.iter().flat_map(extend).collect();
        }
        assert!(designs.len() > 5000, "{}", designs.len());
        let allowed = signal / 10f64.powf(target / 10.0);
        for (design, _) in designs {
            let (core, mut noise) = (Core::from(build(&design)), 0.0);
            // Twice the allowance of the frames so far, once there are fifty, is a sure miss.
            let misses = (1..).zip(errors(&core, &input)).any(|(count, error)| {
                noise += error;
                noise > allowed * (2.0 * f64::from(count.max(50)) / input.len() as f64).min(1.0)
            });
            assert!(misses, "{bits} bits were found, but this has two fewer:\n{}", core.signature().resolved_file());
        }
    }
}

#[test]
fn fresh_data_lies_between_1_db_under_and_3_db_over() {
    let cases = [
        ("vector-product", "length = 8", 25.0),
        ("vector-product", "length = 8", 60.0),
        ("vector-product", "length = 4, multipliers = 4", 110.0),
        ("ls-estimator", "tx = 2, subcarriers = 24, taps = '0..2'", 40.0),
        ("fft", "size = 16", 45.0),
        ("soft-mapper", "modulation = '16qam', symbols = 8", 40.0),
    ];
    for (core, params, target) in cases {
        let given = design(core, params);
        let found = explore(&given, target, Some(frames(&given, 0..300)), &Options::default());
        let fresh = sqnr_db(&found.designs[0].design, &frames(&given, 5000..6000));
        assert!((target - 1.0..=target + 3.0).contains(&fresh), "{core} for {target} dB: {fresh} dB");
    }
}

#[test]
fn generated_stimulus_fills_the_input_and_pins_hold() {
    let given = design("vector-product", "length = 8");
    let found = explore(&given, 35.0, None, &pinning(&["sample=12", "vector-product.estimate=s2.13", "real"]));
    let (model, signature) = (build(&given), &found.designs[0].signature);
    let format = |name| signature.signal(name).unwrap().format();
    assert_eq!((format("sample").width(), format("estimate").to_string()), (12, "s2.13".to_owned()));
    assert_eq!(format("real"), model.signature().signal("real").unwrap().format());
    let fresh = frames(&given, 1 << 50..(1 << 50) + 1000)
        .into_iter()
        .map(|frame| stimulus::scaled(model.signature(), &frame, 0.9));
    let fresh = sqnr_db(&found.designs[0].design, &Vec::from_iter(fresh));
    assert!((34.0..=38.0).contains(&fresh), "{fresh}");
}

#[test]
fn worst_case_ranges_cannot_overflow_and_have_no_bit_to_spare() {
    let (given, mut options) = (design("vector-product", "length = 8"), Options::default());
    options.worst_case = true;
    let found = explore(&given, 30.0, Some(frames(&given, 0..100)), &options);
    for signal in found.designs[0].signature.signals.iter().filter(|signal| signal.kind == SignalKind::Computed) {
        let (name, format) = (signal.name, signal.format());
        let smaller = format!("formats.{name}.format=s{}.{}", format.int_bits() - 1, format.frac_bits());
        let smaller = build(&found.designs[0].design.clone().with(&smaller).unwrap());
        assert!(!signal.can_overflow && smaller.signature().signal(name).unwrap().can_overflow, "{name}");
    }
}

#[test]
fn searching_modes_undoes_a_costly_truncation() {
    let given = design("vector-product", "length = 32").with("formats.rounding=floor").unwrap();
    let (input, mut options) = (frames(&given, 0..100), Options::default());
    let truncating = explore(&given, 40.0, Some(input.clone()), &options).total_bits();
    options.modes = true;
    let free = explore(&given, 40.0, Some(input), &options).total_bits();
    assert!(free + 3 <= truncating, "{free} against {truncating}");
}

#[test]
#[ignore = "slow; CI runs it"]
fn the_fpga_cost_stays_below_the_step_of_a_dsp_block() {
    let (given, ecp5) = (design("vector-product", "length = 4, multipliers = 4"), Family::ALL[2]);
    let estimate = |cost| {
        let mut options = Options::default();
        options.cost = cost;
        let found = explore(&given, 106.8, None, &options);
        ecp5.estimate(&ofdmgen_cores::Core::new(&found.designs[0].design).unwrap().resources())
    };
    let (by_bits, by_area) = (estimate(Cost::Bits), estimate(Cost::Fpga(ecp5)));
    assert!(by_area.dsps < by_bits.dsps && by_area.area < by_bits.area, "{by_area:?} against {by_bits:?}");
}

#[test]
fn the_parts_of_a_composed_core_are_measured_and_searched() {
    let kind = ofdmgen_cores::cores().iter().find(|kind| kind.name == "cp-receiver").unwrap();
    let given = Design::parse("small.toml", &kind.random_design(&mut |_| 0)).unwrap();
    let found = explore(&given, 25.0, Some(frames(&given, 0..64)), &Options::default());
    let mut computed = found.designs[0].signals.iter().filter(|signal| signal.chosen.kind == SignalKind::Computed);
    assert!(computed.all(|signal| signal.histogram.peak() > 0.0));
    assert!(3 * found.total_bits() < 2 * found.given_bits(), "{} of {}", found.total_bits(), found.given_bits());
}
