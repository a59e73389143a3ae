use fixed::types::{I4F4, I8F8, I16F16, I32F32, I64F64, I128F0, U3F5, U32F32};
use ofdmgen_fixed::{Fixed, Format, Overflow, Rounding};
use proptest::prelude::*;

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn wrapping_and_saturating_operators(a: i64, b: i64, shift in 0..64u32) {
        let (a, b) = (I32F32::from_bits(a), I32F32::from_bits(b >> shift));
        let (x, y) = (Fixed::from(a), Fixed::from(b));
        let wrap = |exact: Fixed| exact.to_typed::<I32F32>(Rounding::Floor, Overflow::Wrap).unwrap();
        let saturate = |exact: Fixed| exact.to_typed::<I32F32>(Rounding::Floor, Overflow::Saturate).unwrap();
        prop_assert_eq!(wrap(x * y), a.wrapping_mul(b));
        prop_assert_eq!(wrap(x + y), a.wrapping_add(b));
        prop_assert_eq!(saturate(x * y), a.saturating_mul(b));
        prop_assert_eq!(saturate(x - y), a.saturating_sub(b));
        prop_assert_eq!(saturate(-x), a.saturating_neg());
    }

    #[test]
    fn rounding_to_integers(bits: i8) {
        let a = I8F8::from_num(I4F4::from_bits(bits));
        let round = |rounding| Fixed::from(a).round(0, rounding);
        prop_assert_eq!(round(Rounding::Floor), a.floor().into());
        prop_assert_eq!(round(Rounding::TowardZero), a.round_to_zero().into());
        prop_assert_eq!(round(Rounding::HalfAway), a.round().into());
        prop_assert_eq!(round(Rounding::HalfEven), a.round_ties_even().into());
    }

    #[test]
    fn conversions(bits: i32, double in -20.0..20.0f64, wide: u64) {
        let a = I16F16::from_bits(bits >> 10);
        prop_assert_eq!(Fixed::from(a).to_typed(Rounding::Floor, Overflow::Wrap), Ok(U3F5::wrapping_from_num(a)));
        let nearest = Fixed::from_f64(double).unwrap().to_typed(Rounding::HalfEven, Overflow::Saturate);
        prop_assert_eq!(nearest, Ok(I4F4::saturating_from_num(double)));
        let wide = U32F32::from_bits(wide);
        prop_assert_eq!(Fixed::from(wide).to_typed(Rounding::HalfOdd, Overflow::Wrap), Ok(wide));
        prop_assert_eq!(Fixed::from(wide).to_string().parse::<I64F64>(), Ok(I64F64::from_num(wide)));
    }
}

#[test]
fn a_128_bit_type_is_refused() {
    assert!(Format::of::<I128F0>().is_err());
}
