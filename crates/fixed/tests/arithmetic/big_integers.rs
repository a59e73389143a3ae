use num_bigint::BigInt;
use num_traits::{Signed, Zero};
use ofdmgen_fixed::{Fixed, Format, Overflow, Quantizer, Rounding};
use proptest::prelude::*;
use proptest::sample::select;

/// Quantises `numerator / denominator` by comparing distances to the two neighbours, with no bit tricks.
fn oracle(numerator: BigInt, denominator: BigInt, quantizer: Quantizer) -> (i128, bool) {
    let format = quantizer.format;
    let numerator = numerator << format.frac_bits().max(0);
    let denominator = denominator << (-format.frac_bits()).max(0);
    let mut below = &numerator / &denominator;
    if &below * &denominator > numerator {
        below -= 1;
    }
    let above: BigInt = &below + 1;
    let distance = |n: &BigInt| (n * &denominator - &numerator).abs();
    let (inner, outer) = if numerator.is_negative() { (&above, &below) } else { (&below, &above) };
    let (even, odd) = if below.bit(0) { (&above, &below) } else { (&below, &above) };
    let rounded = match quantizer.rounding {
        _ if distance(&below).is_zero() => &below,
        Rounding::Floor => &below,
        Rounding::TowardZero => inner,
        _ if distance(&below) < distance(&above) => &below,
        _ if distance(&below) > distance(&above) => &above,
        Rounding::HalfUp => &above,
        Rounding::HalfDown => &below,
        Rounding::HalfAway => outer,
        Rounding::HalfZero => inner,
        Rounding::HalfEven => even,
        Rounding::HalfOdd => odd,
    };
    let span = BigInt::from(1) << format.width();
    let min: BigInt = if format.is_signed() { -&span / 2 } else { BigInt::zero() };
    let max: BigInt = &min + &span - 1;
    let result = match quantizer.overflow {
        Overflow::Wrap => ((rounded - &min) % &span + &span) % &span + &min,
        Overflow::Saturate => rounded.clone().clamp(min, max),
        Overflow::SaturateSymmetric => rounded.clone().clamp(min.max(-&max), max),
    };
    (i128::try_from(&result).unwrap(), result != *rounded)
}

fn format() -> impl Strategy<Value = Format> {
    let width = prop_oneof![1..=8, 1..=64, Just(64)];
    (any::<bool>(), width, prop_oneof![-4..=12, -79..=80])
        .prop_filter_map("binary point", |(signed, width, frac)| Format::new(signed, width - frac, frac).ok())
}

fn quantizer() -> impl Strategy<Value = Quantizer> {
    (format(), select(&Rounding::ALL[..]), select(&Overflow::ALL[..])).prop_map(|(f, r, o)| Quantizer::new(f, r, o))
}

fn value() -> impl Strategy<Value = Fixed> {
    format().prop_flat_map(|format| {
        let (min, max) = (format.min_raw(), format.max_raw());
        prop_oneof![3 => min..=max, 1 => Just(min), 1 => Just(max)].prop_map(move |raw| format.value(raw))
    })
}

/// The value times 2^80, which is whole for every format.
fn whole(value: Fixed) -> BigInt {
    BigInt::from(value.raw().unwrap()) << (80 - value.frac_bits())
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn products_sums_and_differences(a in value(), b in value(), c in value(), quantizer in quantizer()) {
        let unit = BigInt::from(1) << 80u32;
        for (exact, numerator) in [
            (a, whole(a) * &unit),
            (a * b, whole(a) * whole(b)),
            (a + b - c, (whole(a) + whole(b) - whole(c)) * &unit),
            (a * b + -c, whole(a) * whole(b) - whole(c) * &unit),
        ] {
            let got = quantizer.apply(exact);
            prop_assert_eq!((got.raw, got.overflowed), oracle(numerator, &unit * &unit, quantizer));
        }
        prop_assert_eq!(a.cmp(&b), whole(a).cmp(&whole(b)));
    }

    #[test]
    fn decimal_literals(digits: i128, tens in -60..20i32, gain in -9..9i128, quantizer in quantizer()) {
        let power = |n: i32| BigInt::from(10).pow(n.max(0).unsigned_abs());
        let got = quantizer.apply_decimal(&format!("{digits}e{tens}"), Fixed::new(gain, 2)).unwrap();
        let numerator = BigInt::from(digits) * gain * power(tens);
        prop_assert_eq!((got.raw, got.overflowed), oracle(numerator, power(-tens) * 4, quantizer));
    }

    #[test]
    fn doubles(value in prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, quantizer in quantizer()) {
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(value);
        let numerator = (BigInt::from(mantissa) * sign) << exponent.max(0);
        let got = quantizer.apply_f64(value).unwrap();
        prop_assert_eq!((got.raw, got.overflowed), oracle(numerator, BigInt::from(1) << (-exponent).max(0), quantizer));
        prop_assert_eq!(Fixed::from_f64(value).unwrap().to_f64(), value);
    }

    #[test]
    fn printed_values_read_back_in_every_mode(value in value(), quantizer in quantizer()) {
        let read = quantizer.apply_decimal(&value.to_string(), Fixed::new(1, 0)).unwrap();
        prop_assert_eq!(read, quantizer.apply(value));
    }
}

#[test]
fn every_small_case() {
    for (signed, int_bits, frac_bits) in [(true, 1, 0), (false, 1, 0), (true, 2, 1), (false, 0, 2), (true, 5, -2)] {
        for (rounding, overflow) in Rounding::ALL.into_iter().flat_map(|r| Overflow::ALL.map(|o| (r, o))) {
            let quantizer = Quantizer::new(Format::new(signed, int_bits, frac_bits).unwrap(), rounding, overflow);
            for raw in -300..300 {
                let got = quantizer.apply(Fixed::new(raw, 4));
                assert_eq!((got.raw, got.overflowed), oracle(raw.into(), 16.into(), quantizer), "{raw} {quantizer:?}");
            }
        }
    }
}
