//! A stage of radix R = 3 or 5, over blocks of R parts.
//!
//! ```text
//! x ─┬─▶ R - 1 memories ─▶ butterfly ─┬─▶ R - 1 memories ─▶ y
//!    └───── last part ─────▶          └───── first part ───▶
//! ```
//!
//! All parts but the last wait. As that arrives, the first part of the results leaves. The others follow at once,
//! whatever the input does, so the stage keeps the timing of a binary one.

use ofdmgen_fixed::{Fixed, Rounding};
use ofdmgen_model::cores::cyclic_prefix::fft::{Step, Twiddles};
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use super::flow::{Flow, aligned, each, pack, unpack};
use super::layout::Layout;
use super::twiddles::times;
use crate::blocks::{Counter, select};

/// Where a value lies in its block, a stage after the value.
pub(super) struct Digits {
    /// In cycles, within the part.
    pub(super) offset: Net,
    pub(super) ends_part: Net,
    pub(super) part: Net,
}

impl Digits {
    /// They are no bit fields of the position, so they are counted from the start of each frame.
    pub(super) fn follow(m: &mut Module, x: &Flow, radix: usize, cycles: usize) -> Self {
        m.section("The place of the value in its block");
        let restart = m.wire("starts_frame", "", x.valid & x.position.equals(0));
        let offset = Counter::new(m, "offset", cycles, "within the part");
        let part = Counter::new(m, "part", radix, "of the block");
        offset.run(m, x.valid, restart);
        part.run(m, x.valid & offset.at_end, restart);
        Self { offset: offset.value.at(1), ends_part: offset.at_end.as_data().at(1), part: part.value.at(1) }
    }
}

/// Stores `parts` at one offset while `enable` is high, and gives those at `wanted`.
fn shelf(m: &mut Module, name: &str, depth: usize, [enable, offset, word]: [Net; 3], wanted: Net) -> Net {
    let [enable, offset, word] = aligned(m, &[enable, offset, word])[..] else { unreachable!("three nets go in") };
    if depth == 1 {
        let register = m.declare(&format!("{name}_word"), word.ty(), "").at(word.stage());
        m.update(register, when(enable, word));
        return register;
    }
    let ram = m.ram(&format!("{name}_values"), "One part of a block.", word.ty().width(), depth);
    m.write(ram, enable, offset, word);
    m.read(&format!("{name}_word"), ram, wanted)
}

/// For one real part of the points: result 0, and A and B for each pair of results A ± jB.
fn halves(m: &mut Module, suffix: &str, x: &[Net], roots: &[[Fixed; 2]]) -> (Net, Vec<[Net; 2]>) {
    let named = |stem: &str| format!("{stem}_{suffix}");
    let stage = |m: &mut Module, stem: &str, value: Expr| m.stage(&named(stem), "", value);
    let pair = |m: &mut Module, r: usize| {
        let (early, late) = (x[r], x[x.len() - r]);
        (stage(m, &format!("sum{r}"), early + late), stage(m, &format!("difference{r}"), early - late))
    };
    let (s1, t1) = pair(m, 1);
    let [[c1, d1], [c2, d2]] = *roots else {
        let [cosine, sine] = roots[0];
        let part = times(m, &named("cosine_part"), s1, cosine);
        let even = stage(m, "even1", x[0] + part);
        return (stage(m, "total", x[0] + s1), vec![[even, times(m, &named("odd1"), t1, sine)]]);
    };
    // Winograd's form, with four multipliers: c1 + c2 is -1/2, and the sines make a rotation.
    let (s2, t2) = pair(m, 2);
    let [sum, spread, both] =
        [("sum", s1 + s2), ("spread", s1 - s2), ("differences", t1 + t2)].map(|(stem, value)| stage(m, stem, value));
    let [mean, swing, shared, first, second] = [
        ("mean_part", sum, (c1 + c2).scaled(-1)),
        ("swing", spread, (c1 - c2).scaled(-1)),
        ("shared_product", both, d1),
        ("first_product", t2, d2 - d1),
        ("second_product", t1, d1 + d2),
    ]
    .map(|(stem, operand, constant)| times(m, &named(stem), operand, constant));
    let mean = stage(m, "mean", x[0] + mean);
    let pairs = vec![
        [stage(m, "even1", mean + swing), stage(m, "odd1", shared + first)],
        [stage(m, "even2", mean - swing), stage(m, "odd2", second - shared)],
    ];
    (stage(m, "total", x[0] + sum), pairs)
}

/// The exact results, one part of the block after the other.
fn butterfly(m: &mut Module, points: &[Vec<Net>], twiddles: &Twiddles, step: &Step) -> Vec<Net> {
    m.section("The butterfly. Results q and R - q are A + jB and A - jB.");
    let (radix, count) = (points.len(), points[0].len());
    let roots = Vec::from_iter((1..=radix / 2).map(|n| twiddles.get(n, radix)));
    let of_part = |part: usize| {
        let points = Vec::from_iter(points.iter().map(|point| point[part]));
        halves(m, &super::flow::suffix(part, count), &points, &roots)
    };
    let halves = Vec::from_iter((0..count).map(of_part));
    let result = |q: usize| {
        each(count, |part, suffix| {
            let name = format!("result{q}_{suffix}");
            let value = q.min(radix - q).checked_sub(1).map_or(halves[part].0, |pair| {
                let (even, odd) = (halves[part].1[pair][0], halves[part ^ 1].1[pair][1]);
                m.stage(
                    &format!("{name}_sum"),
                    "",
                    if (part % 2 == 0) == (2 * q < radix) { even - odd } else { even + odd },
                )
            });
            // The halved constants bring a last bit that is always zero here.
            let exact = m.round(&name, value, step.exact.frac_bits(), Rounding::Floor);
            m.wire(&name, "", exact.typed(Type::holding(step.exact)))
        })
    };
    (0..radix).flat_map(result).collect()
}

/// Gives the first part of `results` as it comes, and then the others.
fn scatter(m: &mut Module, results: &Flow, digits: &Digits, (radix, cycles): (usize, usize)) -> Flow {
    m.section("The first part of the results leaves as it is made. The others follow at once.");
    let (stage, count) = (results.data[0].stage(), results.data.len() / radix);
    let [computes, ends_part] = [results.valid, digits.ends_part].map(|flag| m.delay_to(flag, stage));
    let drains = m.register("drains", Type::bit(), false, "a stored result leaves").at(stage);
    let drained = Counter::new(m, "drained", cycles, "results of this part that have left");
    let drained_parts = Counter::new(m, "drained_parts", radix - 1, "");
    drained.run(m, drains, false);
    drained_parts.run(m, drains & drained.at_end, false);
    m.update(drains, when(computes & ends_part, true).when(drained.at_end & drained_parts.at_end, false));
    let position = m.declare("position", results.position.ty(), "of the value that leaves").at(stage);
    m.update(position, when(computes, results.position - (radix - 1) * cycles).when(drains, position + 1));

    let store = |(q, parts): (usize, &[Net])| {
        let word = pack(m, &format!("later{q}"), parts, None);
        let word = shelf(m, &format!("later{q}"), cycles, [computes, digits.offset, word], drained.value.at(stage));
        unpack(m, true, &format!("later{q}"), word, results.ty()).0
    };
    let later = Vec::from_iter(results.data.chunks(count).enumerate().skip(1).map(store));
    let data = each(count, |part, suffix| {
        let stored = select(drained_parts.value.at(stage), later.iter().map(|parts| parts[part]));
        let stored = m.wire(&format!("stored_{suffix}"), "", stored.typed(results.ty()));
        let value = when(drains.as_data(), stored).otherwise(results.data[part]);
        m.stage(&format!("y_{suffix}"), "", value.typed(results.ty()))
    });
    Flow {
        valid: m.stage("gives", "a value leaves", computes | drains),
        position: position.at(stage + 1),
        data,
        overflow: results.overflow.map(|flag| m.stage("flagged", "", flag & !drains.as_data())),
        marks: results.held_marks(m, computes),
        limit: None,
    }
}

pub(super) fn place(
    m: &mut Module,
    x: &Flow,
    layout: Layout,
    (step, twiddles): (&Step, &Twiddles),
    (radix, span): (usize, usize),
) -> Flow {
    let purpose = format!("Transforms of {radix} points that are {span} apart, over blocks of {}.", radix * span);
    x.through(m, (step.signal.name, &purpose), |m, x| {
        let cycles = layout.cycles_of(span);
        let digits = Digits::follow(m, &x, radix, cycles);

        m.section("All parts of a block but the last wait.");
        let word = pack(m, "x_word", &x.data, x.overflow);
        let mut flags = x.overflow.map(Expr::from);
        let mut points = Vec::new();
        for r in 0..radix - 1 {
            let name = format!("point{r}");
            let enable = m.wire(&format!("{name}_arrives"), "", x.valid & digits.part.equals(r));
            let word = shelf(m, &name, cycles, [enable, digits.offset, word], digits.offset);
            let (parts, flag) = unpack(m, true, &name, word, x.ty());
            flags = flags.zip(flag).map(|(any, flag)| any | flag);
            points.push(parts);
        }
        points.push(x.data.clone());
        let exact = Flow {
            valid: m.wire("computes", "the last point has come", x.valid & digits.part.equals(radix - 1)),
            overflow: flags.map(|any| m.wire("point_flagged", "", Value::from(any))),
            data: butterfly(m, &points, twiddles, step),
            ..x
        };
        let results = exact.quantised(m, "kept", &step.signal);
        scatter(m, &results, &digits, (radix, cycles))
    })
}
