//! Numbers in equations. They are exact: 0.1 is a tenth.

use num_integer::Integer;
use ofdmgen_fixed::Fixed;

use super::Mistake;

/// With as many places to either side of the point, a literal fits an `i128`.
const MAX_DIGITS: usize = 30;

/// `numerator / denominator`, times j if it is imaginary.
#[derive(Debug, Clone, Copy)]
pub(super) struct Literal {
    pub(super) numerator: Fixed,
    /// A power of five.
    pub(super) denominator: i128,
    pub(super) is_imaginary: bool,
}

impl Literal {
    /// `text` is a number token.
    pub(super) fn parse(text: &str, at: usize) -> Result<Self, Mistake> {
        let too_long = || {
            let cause = format!("written out, this number has more than {MAX_DIGITS} digits");
            Mistake::new(at, cause, "put it among `constants`, which are rounded to their formats")
        };
        let real = text.trim_end_matches('j');
        let (digits, exponent) = real.split_once(['e', 'E']).unwrap_or((real, "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let fraction = fraction.trim_end_matches('0');
        let exponent = i64::from(exponent.parse::<i16>().map_err(|_| too_long())?) - fraction.len() as i64;
        let digits = format!("{whole}{fraction}");
        let significant = digits.trim_start_matches('0').len() as i64;
        if significant + exponent.max(0) > MAX_DIGITS as i64 || -exponent > MAX_DIGITS as i64 {
            return Err(too_long());
        }
        let mantissa: i128 = digits.parse().unwrap_or(0);
        let [above, below] = [exponent, -exponent].map(|power| 5i128.pow(power.max(0) as u32));
        let common = mantissa.gcd(&below);
        Ok(Self {
            numerator: Fixed::new(mantissa / common * above, -exponent as i32).reduced(),
            denominator: below / common,
            is_imaginary: real.len() < text.len(),
        })
    }

    /// Its value, if that is a whole number.
    pub(super) fn whole(self) -> Option<i64> {
        let is_whole = !self.is_imaginary && self.denominator == 1 && self.numerator.frac_bits() <= 0;
        let raw = self.numerator.round(0, ofdmgen_fixed::Rounding::Floor).raw().filter(|_| is_whole)?;
        raw.try_into().ok()
    }
}
