use ofdmgen_fixed::{Fixed, Format, Range, Rounding};

fn small_formats() -> Vec<Format> {
    let counts = (-1..=3).flat_map(|int_bits| (-1..=3).map(move |frac_bits| (int_bits, frac_bits)));
    let formats = counts.flat_map(|(i, f)| [Format::new(true, i, f), Format::new(false, i, f)]);
    formats.flatten().filter(|format| format.width() <= 3).collect()
}

fn values(format: Format) -> impl Iterator<Item = Fixed> {
    (format.min_raw()..=format.max_raw()).map(move |raw| format.value(raw))
}

fn assert_tight(range: Range, results: impl Iterator<Item = Fixed>) {
    let results: Vec<Fixed> = results.collect();
    assert_eq!((range.min(), range.max()), (*results.iter().min().unwrap(), *results.iter().max().unwrap()));
    let (signed, width) = (range.is_signed(), range.width(false));
    assert!(Range::of_bits(signed, width, range.frac_bits()).contains(range));
    assert!(width == 1 || !Range::of_bits(signed, width - 1, range.frac_bits()).contains(range));
}

#[test]
fn result_ranges_are_sufficient_and_minimal() {
    for a in small_formats() {
        assert_tight(-a.range(), values(a).map(|x| -x));
        for rounding in Rounding::ALL {
            assert_tight(a.range().round(0, rounding), values(a).map(|x| x.round(0, rounding)));
        }
        for b in small_formats() {
            let pairs = || values(a).flat_map(|x| values(b).map(move |y| (x, y)));
            assert_tight(a.range() + b.range(), pairs().map(|(x, y)| x + y));
            assert_tight(a.range() - b.range(), pairs().map(|(x, y)| x - y));
            assert_tight(a.range() * b.range(), pairs().map(|(x, y)| x * y));
        }
    }
}
