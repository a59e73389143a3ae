//! Words of bits, as hardware tools write them, and the numbers in them.

use std::fmt::Write;

use super::number::{Mark, parse_real};
use crate::error::{Cause, Fault, quoted};
use crate::limits;
use crate::options::{Coding, Packing, Radix, ReadOptions};
use crate::remedy::Remedy;
use crate::request::Request;

/// Where a number lies in a word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    radix: Radix,
    /// `None` for decimals that stand for themselves.
    bits: Option<Bits>,
    coding: Coding,
    mark: Mark,
}

#[derive(Clone, Copy, Debug)]
struct Bits {
    /// The width of the whole word.
    word: u32,
    lowest: u32,
    count: u32,
}

/// `None` for decimals, whose digits are no groups of bits.
fn digit_bits(radix: Radix) -> Option<u32> {
    match radix {
        Radix::Binary => Some(1),
        Radix::Octal => Some(3),
        Radix::Hexadecimal => Some(4),
        Radix::Decimal => None,
    }
}

fn radix_name(radix: Radix) -> &'static str {
    match radix {
        Radix::Binary => "binary",
        Radix::Octal => "octal",
        Radix::Hexadecimal => "hexadecimal",
        Radix::Decimal => "decimal",
    }
}

/// The digits of a word, without `0x`, a final `h`, or Verilog's underscores.
pub(super) fn digits(text: &str) -> impl DoubleEndedIterator<Item = char> {
    let bare = text.strip_prefix("0x").or(text.strip_suffix(['h', 'H']));
    bare.unwrap_or(text).chars().filter(|&digit| digit != '_')
}

pub(super) fn is_in(base: u32, text: &str) -> bool {
    digits(text).next().is_some() && digits(text).all(|digit| digit.is_digit(base))
}

/// Whether `text` is a word that was not driven or not captured, such as `XXX`.
pub(super) fn is_unknown(text: &str) -> bool {
    let is_undriven = |digit: char| matches!(digit, 'x' | 'X' | 'z' | 'Z' | 'U');
    digits(text).any(is_undriven) && digits(text).all(|digit| digit.is_ascii_hexdigit() || is_undriven(digit))
}

/// The width of `words` that declare none, from their number of digits.
pub(super) fn width_of(words: &[&str], radix: Radix, request: &mut Request<'_>) -> Result<Option<u32>, Cause> {
    let Some(digit_bits) = digit_bits(radix) else { return Ok(None) };
    let sound = || words.iter().filter(|word| is_in(1 << digit_bits, word));
    let mut lengths = sound().map(|word| digits(word).count());
    // With no sound word, the first one is about to be refused.
    let length = lengths.next().unwrap_or(1);
    if radix == Radix::Octal || lengths.any(|other| other != length) {
        return Err(Cause::new("the digits do not show which bit is the sign", Remedy::WordBits));
    }
    let width = u32::try_from(length).unwrap_or(u32::MAX).saturating_mul(digit_bits);

    // Narrower words that are padded with zeros have their negative values just below a power of two.
    let values = sound().filter_map(|word| u64::from_str_radix(&String::from_iter(digits(word)), 1 << digit_bits).ok());
    let largest = values.max().unwrap_or(0);
    let used = u64::BITS - largest.leading_zeros();
    const NARROWEST_SAMPLE: u32 = 8;
    let seems_padded = (NARROWEST_SAMPLE..width).contains(&used) && largest >> (used - 2) == 0b11;
    if seems_padded && request.options.coding.is_none() && request.options.packing.is_none() {
        let cause = format!("the words are taken to have {width} bits, but the first ones use only {used}");
        request.warnings.push(Fault::new(cause).with(Remedy::WordBits));
    }
    Ok(Some(width))
}

impl Field {
    /// The numbers in a word: one, or two if it is packed. `slice` is the lowest of the bits to take, and their count.
    pub(super) fn all_in(
        radix: Radix,
        word_bits: Option<u32>,
        slice: Option<(u32, u32)>,
        options: &ReadOptions,
    ) -> Result<Vec<Self>, Cause> {
        let mark = options.decimal.map_or(Mark::Unknown { doubt_point: false }, Mark::Given);
        let field = |bits| Self { radix, bits, coding: options.coding.unwrap_or_default(), mark };
        let Some(word) = word_bits else {
            let needs_bits =
                slice.is_some() || options.packing.is_some() || options.coding == Some(Coding::OffsetBinary);
            if needs_bits {
                return Err(Cause::new("decimals do not show their width", Remedy::WordBits));
            }
            return Ok(vec![field(None)]);
        };
        if !(1..=limits::WORD_BITS).contains(&word) {
            return Err(format!("a word has 1 to {} bits, not {word}", limits::WORD_BITS).into());
        }
        let (lowest, count) = slice.unwrap_or((0, word));
        if lowest.saturating_add(count) > word {
            return Err(format!("the chosen bits lie outside the word, which has {word}").into());
        }
        let low = Bits { word, lowest, count: count / 2 };
        let high = Bits { lowest: lowest + low.count, ..low };
        let parts = match options.packing {
            None => vec![Bits { word, lowest, count }],
            Some(_) if count % 2 == 1 => {
                return Err(Cause::new(format!("a word of {count} bits has no halves"), Remedy::WordBits));
            }
            Some(Packing::RealHigh) => vec![high, low],
            Some(Packing::RealLow) => vec![low, high],
        };
        if parts[0].count > limits::FIELD_BITS {
            let cause = format!("a number has at most {} bits, not {}", limits::FIELD_BITS, parts[0].count);
            return Err(Cause::new(cause, Remedy::WordLayout));
        }
        Ok(parts.into_iter().map(Some).map(field).collect())
    }

    /// The number in the word `text`, which also replaces `literal`, in decimal.
    pub(super) fn read(&self, text: &str, literal: &mut String) -> Result<f64, Cause> {
        literal.clear();
        let Some(bits) = self.bits else { return parse_real(text, self.mark, literal) };
        let too_wide = || Cause::new(format!("{} does not fit in {} bits", quoted(text), bits.word), Remedy::WordBits);
        let pattern = match digit_bits(self.radix) {
            _ if text.is_empty() => return Err("the value is missing".into()),
            _ if is_unknown(text) => return Err(format!("{} has unknown bits", quoted(text)).into()),
            Some(digit_bits) if is_in(1 << digit_bits, text) => bits.of_digits(text, digit_bits),
            Some(_) => {
                return Err(Cause::new(format!("{} is not {}", quoted(text), radix_name(self.radix)), Remedy::Radix));
            }
            None => {
                let value = parse_real(text, self.mark, literal)?;
                // Vivado can show a probe as a fixed-point number.
                if value.fract() != 0.0 && bits.count == bits.word {
                    return Ok(value);
                }
                let integer = literal.parse().ok().or((value.fract() == 0.0).then_some(value as i128));
                integer.and_then(|integer| bits.of_integer(integer))
            }
        };
        let pattern = i128::from(pattern.ok_or_else(too_wide)?);
        let half_range = 1 << (bits.count - 1);
        let code = match self.coding {
            Coding::TwosComplement => (pattern ^ half_range) - half_range,
            Coding::Unsigned => pattern,
            Coding::OffsetBinary => pattern - half_range,
        };
        literal.clear();
        write!(literal, "{code}").expect("a string takes any text");
        Ok(code as f64)
    }
}

impl Bits {
    /// These bits of a word, unless it has more than its width beside zeros or copies of its sign.
    fn of_digits(self, text: &str, digit_bits: u32) -> Option<u64> {
        let values = digits(text).rev().filter_map(|digit| digit.to_digit(16));
        let bits = values.flat_map(|digit| (0..digit_bits).map(move |bit| digit >> bit & 1 == 1));
        let mut pattern = 0;
        let mut is_padded = true;
        let mut is_extended = true;
        for (position, bit) in (0..).zip(bits) {
            if (self.lowest..self.lowest + self.count).contains(&position) {
                pattern |= u64::from(bit) << (position - self.lowest);
            }
            is_padded &= position < self.word || !bit;
            is_extended &= position + 1 < self.word || bit;
        }
        (is_padded || is_extended).then_some(pattern)
    }

    /// These bits of a word that is written as a signed or an unsigned number.
    fn of_integer(self, integer: i128) -> Option<u64> {
        let shifted = |bits: u32| integer >> bits.min(i128::BITS - 1);
        let fits = if integer < 0 { shifted(self.word - 1) == -1 } else { shifted(self.word) == 0 };
        let is_exact = integer != i128::MAX && integer != i128::MIN;
        (fits && is_exact).then(|| (shifted(self.lowest) & ((1 << self.count) - 1)) as u64)
    }
}
