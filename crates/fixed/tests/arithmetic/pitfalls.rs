//! Values that fixed-point libraries are known to get wrong.

use ofdmgen_fixed::Overflow::{Saturate, SaturateSymmetric, Wrap};
use ofdmgen_fixed::Rounding::{Floor, HalfAway, HalfEven, HalfUp};
use ofdmgen_fixed::{Fixed, Format, Overflow, Quantizer, Rounding};

fn raw(exact: Fixed, format: &str, rounding: Rounding, overflow: Overflow) -> i128 {
    Quantizer::new(format.parse().unwrap(), rounding, overflow).apply(exact).raw
}

fn int(value: i128) -> Fixed {
    Fixed::new(value, 0)
}

#[test]
fn negating_the_most_negative_value() {
    assert_eq!(raw(-int(-128), "s9.0", Floor, Wrap), 128);
    assert_eq!(raw(-int(-128), "s8.0", Floor, Saturate), 127);
    assert_eq!(raw(int(-128), "s8.0", Floor, SaturateSymmetric), -127);
}

#[test]
fn leaving_the_range() {
    assert_eq!(raw(int(-9), "s4.0", Floor, Wrap), 7);
    assert_eq!(raw(int(0) - int(1), "u2.0", Floor, Saturate), 0);
}

#[test]
fn wide_values_stay_exact() {
    assert_eq!(raw(int(3 << 39).scaled(-40), "s8.0", HalfEven, Saturate), 2);
    let largest = int(u64::MAX.into());
    assert_eq!((largest * largest).to_string(), "340282366920938463426481119284349108225");
    let quantizer = Quantizer::nearest("s64.0".parse().unwrap());
    assert_eq!(quantizer.apply_decimal("9007199254740993", int(1)).unwrap().raw, (1 << 53) + 1);
}

#[test]
fn ties_and_tiny_values() {
    let minus_half = Fixed::new(-1, 1);
    assert_eq!([HalfUp, HalfAway, HalfEven].map(|mode| raw(minus_half, "s4.0", mode, Wrap)), [0, -1, 0]);
    assert_eq!(raw(Fixed::from_f64(-8.9e-308).unwrap(), "s4.0", Floor, Wrap), -1);
}

#[test]
fn carries_and_mixed_signs() {
    assert_eq!(raw((int(65535) + int(1)).scaled(-1), "u16.0", Floor, Wrap), 32768);
    assert_eq!(int(-1) * int(255), int(-255));
}

#[test]
fn formats_parse_or_say_why_not() {
    for (text, width) in [("s2.5", 7), ("u3.4", 7), ("s0.10", 10), ("s-1.9", 8), ("s10.-2", 8), ("u64.0", 64)] {
        let format: Format = text.parse().unwrap();
        assert_eq!((format.to_string().as_str(), format.width()), (text, width));
    }
    for (text, cause) in [
        ("s0.0", "0 bits wide"),
        ("s33.32", "65 bits wide"),
        ("s2147483647.2147483647", "bits wide"),
        ("s-90.100", "at most 80"),
        ("q2.5", "not a format"),
        ("é", "not a format"),
        ("", "not a format"),
    ] {
        assert!(text.parse::<Format>().unwrap_err().to_string().contains(cause), "{text}");
    }
}

#[test]
fn what_is_not_a_number_is_refused() {
    let quantizer = Quantizer::nearest("s2.5".parse().unwrap());
    assert!(quantizer.apply_f64(f64::NAN).is_err() && quantizer.apply_f64(f64::INFINITY).is_err());
    for text in ["", "-", ".", "1_0", "1.-2", "nan", "1e", "1e999999999"] {
        assert!(quantizer.apply_decimal(text, int(1)).is_err(), "{text}");
    }
}
