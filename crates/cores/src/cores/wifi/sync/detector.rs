//! The model's search, at a sample a clock and with no multiplier.
//!
//! ```text
//! sample ─▶ less its mean ─▶ angle ─┬─▶ lag 16 ─▶ short ─▶ 160 later ─┐
//!                              │    ├─▶ lag 64 ─▶ long ───────────────┼─▶ score ─▶ record
//!                            level  └─▶ less the rough offset ─▶ matched
//! ```

use ofdmgen_fixed::Range;
use ofdmgen_model::Model;
use ofdmgen_model::cores::wifi::Synchroniser;
use ofdmgen_model::cores::wifi::standard::FFT_SIZE;
use ofdmgen_model::cores::wifi::sync::detector::*;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use crate::blocks::bits::{magnitude, number_of, shifted_down, signed, unsigned, whole, wrapping};
use crate::blocks::{Complex, add_tree, delayed, polar};

/// A register that each sample updates at this stage. [`after`] gives its value with that sample.
fn state(m: &mut Module, name: &str, ty: Type, comment: &str, stage: u32) -> Net {
    m.register(name, ty, 0, comment).at(stage)
}

fn after(state: Net) -> Net {
    state.at(state.stage() + 1)
}

/// The sum of the last `span` values of each net.
fn moving_sums(m: &mut Module, names: &[&str], values: &[Net], valid: Net, span: usize) -> Vec<Net> {
    let oldest = delayed(m, &format!("{}_terms", names[0]), values, valid, span);
    let sum = |((name, value), oldest): ((&&str, &Net), Expr)| {
        let change = m.stage(&format!("{name}_change"), "", *value - oldest);
        let sum = state(m, name, Type::holding(value.ty().range().summed(span)), "", change.stage());
        m.update(sum, when(valid, sum + change));
        after(sum)
    };
    names.iter().zip(values).zip(oldest).map(sum).collect()
}

/// The angle of each sample without its mean, and the level.
fn angle_and_level(m: &mut Module, search: &Search, sample: Complex, valid: Net) -> (Net, Net) {
    m.section("The sample without the mean of the last 16, and its angle");
    let codes = sample.map(|part, suffix| m.wire(&format!("code_{suffix}"), "", part.bits(0, part.ty().width(), true)));
    let sums = moving_sums(m, &["sum_re", "sum_im"], &codes.parts(), valid, PERIOD);
    let centred = codes.zip(Complex { re: sums[0], im: sums[1] }, |code, sum, suffix| {
        m.stage(&format!("centred_{suffix}"), "", code - shifted_down(sum, PERIOD.ilog2()))
    });
    let (length, angle) = polar(m, "sample", &search.of_sample, centred);

    m.section("The level");
    let lengths = moving_sums(m, &["lengths"], &[length], valid, LEVEL_SPAN)[0];
    let part = m.stage("level_part", "", shifted_down(lengths, 9) - shifted_down(lengths, 11));
    let level = m.stage("level_wide", "", wrapping(part + shifted_down(lengths, 8), unsigned(18)));
    let level = when(level.below(1 << 16), level).otherwise(0xffff).typed(unsigned(16));
    (m.wire("angle", "", angle.bits(1, ANGLE_BITS, false)), m.stage("level_now", "", level))
}

/// The products of each sample with the one `lag` before it.
fn products(m: &mut Module, search: &Search, angle: Net, valid: Net, lag: usize) -> [Net; 2] {
    let earlier = delayed(m, &format!("angle_{lag}_ago"), &[angle], valid, lag).remove(0);
    let turn = m.stage(&format!("turn{lag}"), "", wrapping(angle - earlier, angle.ty()));
    let peak = search.products[0][0];
    let ty = Type::holding(Range::new(whole(-peak), whole(peak)));
    let table =
        m.rom(&format!("products{lag}"), "The phasor of each angle.", ty.width(), search.products.iter().copied());
    let word = m.read(&format!("product{lag}_word"), table, turn);
    Complex::unpack(m, &format!("product{lag}"), word, 0, ty).parts()
}

/// The angle of `short` when it was last near its peak.
fn rough_offset(m: &mut Module, short: Net, angle: Net, valid: Net) -> Net {
    m.section("The rough offset holds from the end of the short field on.");
    let stage = short.stage().max(angle.stage());
    let peak = state(m, "peak", short.ty(), "of short, which sinks slowly", stage);
    let ticks = state(m, "ticks", Type::index(PEAK_DECAY), "", stage);
    m.update(ticks, when(valid, ticks + 1));
    m.update(peak, when(valid & !short.below(peak), short).when(valid & ticks.equals(PEAK_DECAY - 1), peak - 1));
    let bar = m.stage("near_peak", "", peak.scaled(2) - peak);
    let rough = state(m, "rough", angle.ty(), "turns in 16 samples", bar.stage());
    m.update(rough, when(valid & !short.scaled(2).below(bar), angle));
    after(rough)
}

/// How many of the flags are high.
fn count_ones(m: &mut Module, name: &str, flags: &[Expr]) -> Net {
    let count = |(group, flags): (usize, &[Expr])| {
        let [a, b, c] = [0, 1, 2].map(|place| flags.get(place).cloned().unwrap_or(false.into()));
        let odd = m.stage(&format!("{name}{group}_odd"), "", a.clone() ^ b.clone() ^ c.clone());
        let most = m.stage(&format!("{name}{group}_most"), "", a.clone() & b.clone() | (a | b) & c);
        number_of(m, &format!("{name}{group}"), &[odd, most])
    };
    let counts = Vec::from_iter(flags.chunks(3).enumerate().map(count));
    add_tree(m, name, &counts).within(Range::new(whole(0), whole(flags.len() as i64)))
}

fn matched(m: &mut Module, search: &Search, angle: Net, rough: Net, valid: Net) -> Net {
    m.section("The last 64 quadrants, without the rough offset");
    let turn_bits = OFFSET_BITS + PERIOD.ilog2();
    let turned = state(m, "turned", unsigned(turn_bits), "", rough.stage());
    m.update(turned, when(valid, turned + rough));
    let steady = angle - after(turned).bits(turn_bits - ANGLE_BITS, ANGLE_BITS, false);
    let steady = m.stage("steady", "", wrapping(steady, unsigned(ANGLE_BITS)));
    let taps = FFT_SIZE as u32;
    let [odd, high] = [("odd_quadrants", ANGLE_BITS - 2), ("high_quadrants", ANGLE_BITS - 1)].map(|(name, bit)| {
        let line = state(m, name, unsigned(taps), "the newest lowest", steady.stage());
        let next = Expr::concat([(steady.bits(bit, 1, false), 1), (line.bits(0, taps - 1, false), taps - 1)]);
        let next = m.wire(&format!("{name}_next"), "", next);
        m.update(line, when(valid, next.bits(0, taps, false)));
        after(line)
    });

    m.section("Less the quadrants of the long symbol: how many lie to the left, and how many below");
    let is_below = |tap: u32, quadrant: usize| high.bit(tap) ^ (quadrant >= 2) ^ (!odd.bit(tap) & (quadrant % 2 == 1));
    let below = Vec::from_iter((0..).zip(&search.quadrants).map(|(tap, quadrant)| is_below(tap, *quadrant)));
    // To lie to the left is to lie below, a quarter turn on.
    let left = Vec::from_iter((0..).zip(&search.quadrants).map(|(tap, quadrant)| is_below(tap, (quadrant + 3) % 4)));
    let now = [("left", left), ("below", below)].map(|(name, flags)| {
        let count = count_ones(m, name, &flags);
        m.stage(&format!("{name}_excess"), "", count - FFT_SIZE / 2)
    });

    m.section("Both symbols together");
    let mut earlier = delayed(m, "first_symbol", &now, valid, FFT_SIZE).into_iter();
    let [re, im] = [("re", now[0]), ("im", now[1])].map(|(part, now)| {
        let both = m.stage(&format!("both_{part}"), "", now + earlier.next().expect("there are two"));
        m.stage(&format!("both_{part}_size"), "", magnitude(both))
    });
    let is_wide = m.wire("is_wide", "", im.below(re));
    let larger = m.stage("larger", "", when(is_wide, re).otherwise(im));
    let smaller = m.stage("smaller", "", when(is_wide, im).otherwise(re));
    let size = m.stage("match_size", "", larger + shifted_down(smaller, 1));
    let before = delayed(m, "match_size_before", &[size], valid, 1).remove(0);
    let pair = m.stage("match_pair", "", size + before);
    let before = delayed(m, "match_pair_before", &[pair], valid, 1).remove(0);
    m.stage("matched", "", pair + before)
}

fn output(m: &mut Module, name: &str, comment: &str, value: impl Into<Value>) {
    let net = m.wire(name, comment, value);
    m.output(net);
}

/// Keeps the best score, and gives what it came with.
fn keep_record(m: &mut Module, [score, is_candidate, valid]: [Net; 3], [level, frequency]: [Net; 2]) -> u32 {
    m.section("A preamble ends at a score that no higher one has followed.");
    let stage = is_candidate.stage().max(frequency.stage());
    let start = m
        .register("start", unsigned(32), (1 << 32) - DELAY, "of a preamble that the sample before would find")
        .at(stage);
    m.update(start, when(valid, start + 1));
    let is_awake = m.register("is_awake", Type::bit(), false, "enough samples have come since reset").at(stage);
    m.update(is_awake, when(valid & start.bits(0, EARLIEST.ilog2(), false).equals(EARLIEST - DELAY - 1), true));
    let record = state(m, "best_score", score.ty(), "", stage);
    let age = m.register("age", Type::index(HOLD + 1), HOLD, "the samples since it was set").at(stage);
    let may_lead = m.wire("may_lead", "", is_candidate & is_awake | age.below(WAIT));
    let is_better = m.wire("is_better", "", valid & may_lead & record.below(score));
    let lowered = shifted_down(record, 1) + shifted_down(record, 3);
    let next = when(is_better, score).when(valid & age.equals(STRICT_HOLD), lowered).when(valid & age.equals(HOLD), 0);
    m.update(record, next);
    m.update(age, when(is_better, 0).when(valid & !age.equals(HOLD), age + 1));
    for (name, now) in [("level", level), ("frequency", frequency)] {
        let kept = m.declare(name, now.ty(), "").at(stage);
        m.update(kept, when(is_better, now));
        m.output(after(kept));
    }
    output(m, "timestamp", "", after(start));
    let finds = m.stage("finds", "the sample that passes finds a preamble", valid & !is_better & age.equals(WAIT - 1));
    m.output(finds);
    finds.stage()
}

/// Fills the empty module `m`.
pub(super) fn detector(mut m: Module, model: &Synchroniser) -> Module {
    m.describe("Finds the ends of preambles, from the angles of the samples alone.");
    let search = &model.search;
    let format = model.signature().input.fields[0].format;
    let valid = m.input_valid("valid", "");
    let sample = Complex::from_fn(|part| m.input(&format!("sample_{part}"), format, ""));
    let overrun = m.input("overrun_before", Type::bit(), "samples were lost before this one");
    let sample = sample.map(|part, suffix| m.stage(&format!("entering_{suffix}"), "", part));
    sample.output(&mut m);
    let enters = m.delay_to(valid, 1);
    output(&mut m, "enters", "", enters);
    let (angle, level) = angle_and_level(&mut m, search, sample, valid);

    m.section("How well the samples match those 16 and 64 before them");
    let terms = [PERIOD, FFT_SIZE].map(|lag| products(&mut m, search, angle, valid, lag));
    let sums = moving_sums(&mut m, &["short_re", "short_im", "long_re", "long_im"], terms.as_flattened(), valid, SPAN);
    let [(short, short_angle), (long, long_angle)] = [("short", &search.of_short, 0), ("long", &search.of_long, 2)]
        .map(|(name, steps, first)| {
            let (length, angle) = polar(&mut m, name, steps, Complex { re: sums[first], im: sums[first + 1] });
            (m.wire(name, "", shifted_down(length, DROPPED_BITS)), angle)
        });
    let rough = rough_offset(&mut m, short, short_angle, valid);
    let matched = matched(&mut m, search, angle, rough, valid);

    m.section("The score, and the offset");
    let since = delayed(&mut m, "short_since", &[short], valid, FFT_SIZE).remove(0);
    let since = m.wire("short_since", "", since);
    let short_field = delayed(&mut m, "short_field", &[since], valid, LONG_FIELD - FFT_SIZE).remove(0);
    let periods = m.stage("periods", "", long + short_field);
    let thrice_long = m.stage("thrice_long", "", long.scaled(2) - long);
    let stays_short =
        m.stage("stays_short", "", thrice_long.below(short.scaled(2)) | thrice_long.below(since.scaled(2)));
    let score = m.stage("score", "", periods + matched);
    let is_candidate = m.stage(
        "is_candidate",
        "",
        !score.below(whole(LEAST_SCORE)) & !matched.below(whole(LEAST_MATCHED)) & !stays_short,
    );
    let rest = m.stage("fine", "", wrapping(long_angle - rough.scaled(2), signed(OFFSET_BITS)));
    let frequency = m.stage("frequency_now", "", wrapping(rough.scaled(2) + rest, signed(OFFSET_BITS + 2)));
    let stage = keep_record(&mut m, [score, is_candidate, valid], [level, frequency]);
    let [passes, overrun] = [valid, overrun].map(|flag| m.delay_to(flag, stage));
    output(&mut m, "passes", "a sample has been searched", passes);
    output(&mut m, "overruns", "samples were lost before it", passes & overrun);
    m
}
