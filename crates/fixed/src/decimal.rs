//! Exact conversion between binary fractions and decimal text.

use std::fmt;

use ethnum::I256;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use crate::{Error, Fixed};

/// Beyond any double's exponent, and small enough that 10^exponent stays cheap.
const MAX_EXPONENT: u32 = 5000;

fn big(raw: I256) -> BigInt {
    BigInt::from_signed_bytes_le(&raw.to_le_bytes())
}

/// The digits of a literal as an integer, and the power of ten that goes with them.
fn split(text: &str) -> Option<(BigInt, i32)> {
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let unsigned = whole.strip_prefix(['-', '+']).unwrap_or(whole);
    if !unsigned.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)?;
    Some((format!("{whole}{fraction}").parse().ok()?, exponent.checked_sub(fraction.len().try_into().ok()?)?))
}

/// A value that every format with `frac_bits` fraction bits quantises just as it would `text` · `gain`.
///
/// It has the half bit, a sticky bit for everything below that, and the sign in place of everything far above.
pub(crate) fn parse(text: &str, gain: Fixed, frac_bits: i32) -> Result<Fixed, Error> {
    let (digits, tens) = split(text.trim()).ok_or_else(|| Error::NotANumber(text.to_owned()))?;
    let twos = frac_bits + 1 - gain.frac_bits;
    let power = |tens: i32, twos: i32| BigInt::from(10).pow(tens.max(0).unsigned_abs()) << twos.max(0);
    let (numerator, denominator) = (digits * big(gain.raw) * power(tens, twos), power(-tens, -twos));

    let sticky = (&numerator % &denominator).signum();
    let quarters: BigInt = (numerator / denominator) * 2 + sticky;
    let raw = i128::try_from(&quarters).unwrap_or_else(|_| {
        let low_bits = &quarters & ((BigInt::one() << 80) - 1);
        i128::try_from((quarters.signum() << 100) + low_bits).expect("101 bits fit")
    });
    Ok(Fixed::new(raw, frac_bits + 2))
}

/// Every digit of the value, with no exponent and no trailing zeros.
impl fmt::Display for Fixed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { raw, frac_bits, .. } = self.reduced();
        let places = frac_bits.max(0).unsigned_abs();
        // x / 2ⁿ = x · 5ⁿ / 10ⁿ. Most signals fit the short way.
        let short = || u128::try_from(raw.unsigned_abs()).ok()?.checked_mul(5u128.checked_pow(places)?);
        let digits = match short() {
            Some(digits) if frac_bits >= 0 => digits.to_string(),
            _ => ((big(raw).abs() * BigInt::from(5).pow(places)) << (-frac_bits).max(0)).to_string(),
        };
        let places = places as usize;
        let mut text = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        if !places.is_zero() {
            text.insert(text.len() - places, '.');
        }
        f.pad_integral(!raw.is_negative(), "", &text)
    }
}
