//! Tables of twiddles c + jd.
//!
//! A short table has an entry for each place in a block. A long one holds an eighth of the circle, and the rest follows
//! by reflections.

use ofdmgen_fixed::{Fixed, Range};
use ofdmgen_model::cores::cyclic_prefix::fft::Twiddles;
use ofdmgen_rtl::{Expr, Module, Net, Type, Value, when};

use crate::blocks::complex_table;

/// The numbers that the three multipliers take for a twiddle: c, -c - d and d - c.
pub(super) type Factors<T> = [T; 3];

const NAMES: Factors<(&str, &str)> = [("shared_factor", "c"), ("re_factor", "-c - d"), ("im_factor", "d - c")];

pub(super) fn factors([c, d]: [Fixed; 2]) -> Factors<Fixed> {
    [c, -c - d, d - c]
}

/// The factors of the entry at `address`. `prefix` starts every name.
pub(super) fn by_place(m: &mut Module, prefix: &str, entries: &[[Fixed; 2]], address: Expr) -> Factors<Net> {
    std::array::from_fn(|column| {
        let (name, meaning) = (format!("{prefix}{}", NAMES[column].0), NAMES[column].1);
        let values = Vec::from_iter(entries.iter().map(|entry| factors(*entry)[column]));
        let zero = Range::point(Fixed::new(0, values[0].frac_bits()));
        let ty = Type::holding(values.iter().copied().map(Range::point).fold(zero, Range::union));
        let comment = format!("{meaning} at each place in a block, in {ty}.");
        let rows = values.iter().map(|value| [value.raw().expect("an entry has few bits") as i64]);
        let rom = m.rom(&format!("{name}_table"), &comment, ty.width(), rows);
        let word = m.read(&format!("{name}_word"), rom, address.clone());
        m.stage(&name, meaning, word.field(0, ty))
    })
}

/// Reflections of the angle n to `circle` / 2ᵏ - n, for k from 0: about the real axis, the imaginary one, and the diagonal.
const REFLECTIONS: [&str; 3] = ["conjugates", "mirrors", "exchanges"];

/// The twiddle at `angle`, as it follows from the entry that the first `reflections` lead to.
fn reflected(twiddles: &Twiddles, circle: usize, angle: usize, reflections: std::ops::Range<usize>) -> [Fixed; 2] {
    let Some(k) = reflections.clone().find(|k| 2 * angle > circle >> k) else { return twiddles.get(angle, circle) };
    let [c, d] = reflected(twiddles, circle, (circle >> k) - angle, k + 1..reflections.end);
    [[c, -d], [-c, d], [-d, -c]][k]
}

/// The factors of exp(-j2π·`angle`/`circle`). `angles` has all that occur.
pub(super) fn by_angle(
    m: &mut Module,
    prefix: &str,
    (twiddles, circle): (&Twiddles, usize),
    (mut angle, angles): (Net, &[usize]),
) -> Factors<Net> {
    // A format that clips +1 but not -1 breaks a symmetry.
    let holds = |count: &usize| {
        angles.iter().all(|angle| reflected(twiddles, circle, *angle, 0..*count) == twiddles.get(*angle, circle))
    };
    let possible = REFLECTIONS.len().min(circle.trailing_zeros() as usize + 1);
    let reflections = (1..=possible).rfind(holds).unwrap_or(0);

    let mut highest = angles.iter().copied().fold(0, usize::max);
    let mut flags: [Expr; 3] = std::array::from_fn(|_| false.into());
    for (k, name) in REFLECTIONS.iter().enumerate().take(reflections) {
        let pivot = circle >> k;
        if highest > pivot / 2 {
            highest = pivot / 2;
            let is_beyond = m.wire(&format!("{prefix}{name}"), "", !angle.below(highest + 1));
            let value = when(is_beyond, Expr::from(pivot) - angle).otherwise(angle);
            angle = m.stage(&format!("{prefix}angle{}", k + 1), "", value.typed(Type::index(highest + 1)));
            flags[k] = is_beyond.into();
        }
    }
    let signal = twiddles.table.signal();
    let raw = |n| twiddles.get(n, circle).map(|part| part.raw().expect("an entry has few bits") as i64);
    let words = Vec::from_iter((0..=highest).map(raw));
    let entry = complex_table(m, &format!("{prefix}entry"), "twiddle", signal.format(), &words, angle).parts();

    let ty = Type::holding(signal.range.union(-signal.range));
    let [conjugates, mirrors, exchanges] = flags;
    let [c, d] = [(0, "cosine", mirrors), (1, "sine", conjugates)].map(|(part, name, flips)| {
        let chosen = when(exchanges.clone(), entry[1 - part]).otherwise(entry[part]);
        let chosen = m.stage(&format!("{prefix}{name}_chosen"), "", chosen.typed(ty));
        let value = when(flips ^ exchanges.clone(), -chosen).otherwise(chosen);
        m.stage(&format!("{prefix}{name}"), "", value.typed(ty))
    });
    let values: Factors<Value> = [c.into(), (-c - d).into(), (d - c).into()];
    let mut names = NAMES.into_iter();
    values.map(|value| {
        let (name, meaning) = names.next().expect("each has a name");
        m.stage(&format!("{prefix}{name}"), meaning, value)
    })
}
