//! Real and complex numbers as programs and people spell them.

use super::word::is_in;
use crate::error::{Cause, quoted};
use crate::limits;
use crate::options::Decimal;
use crate::remedy::Remedy;

/// What is known of the decimal mark of a file.
#[derive(Clone, Copy, Debug)]
pub(super) enum Mark {
    /// By the user. The other mark then groups thousands.
    Given(Decimal),
    /// In a number that could be read in no other way.
    Seen(Decimal),
    /// `1,234` could be either. So could `1.234`, where the file hints at a country of decimal commas.
    Unknown { doubt_point: bool },
}

impl Mark {
    /// Takes note of the mark in `cell`, if it is the first that cannot be a thousands separator.
    pub(super) fn learn(&mut self, cell: &str) {
        let Self::Unknown { .. } = self else { return };
        let (real, imaginary) = complex_parts(cell).unwrap_or((cell, ""));
        for part in [real, imaginary] {
            let digits = split_sign(part).1;
            match digits.bytes().rfind(|byte| matches!(byte, b'.' | b',')) {
                Some(mark) if is_grouped(digits, mark) || !is_number(cell) => {}
                Some(b'.') => return *self = Self::Seen(Decimal::Point),
                Some(_) => return *self = Self::Seen(Decimal::Comma),
                None => {}
            }
        }
    }
}

/// The real and imaginary parts of `1+2i`, `(1+2j)`, `1 - 2i`, `2i`, `-i` or `(1,2)`. Neither is checked.
pub(super) fn complex_parts(cell: &str) -> Option<(&str, &str)> {
    let bracketed = cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')).map(str::trim_ascii);
    let text = bracketed.unwrap_or(cell);
    let Some(unit) = text.bytes().rposition(|byte| matches!(byte, b'i' | b'j' | b'I' | b'J')) else {
        return bracketed?.split_once(',').map(|(real, imaginary)| (real.trim_ascii(), imaginary.trim_ascii()));
    };
    // Julia's unit is `im`.
    if !matches!(&text[unit + 1..], "" | "m") {
        return None;
    }
    let text = &text[..unit];
    let text = text.strip_suffix('*').unwrap_or(text).trim_ascii_end();
    let bytes = text.as_bytes();
    let joins_parts = |&index: &usize| matches!(bytes[index], b'+' | b'-') && !b"eEdD+".contains(&bytes[index - 1]);
    let (real, imaginary) = match (1..bytes.len()).rfind(joins_parts) {
        Some(sign) => (text[..sign].trim_ascii_end(), &text[sign..]),
        None => ("0", text),
    };
    Some(match imaginary {
        "" | "+" => (real, "1"),
        "-" => (real, "-1"),
        // `1+-2j` is what a format of `%f+%fj` gives.
        _ if imaginary.starts_with("+-") => (real, &imaginary[1..]),
        _ => (real, imaginary),
    })
}

/// Whether `cell` is a number under either decimal mark, or stands in for one that is missing.
pub(super) fn is_number(cell: &str) -> bool {
    let is_real = |text: &str| {
        let reads = |decimal| normalise(text, Mark::Given(decimal), &mut String::new()).is_ok();
        is_not_finite(text) || reads(Decimal::Point) || reads(Decimal::Comma)
    };
    is_real(cell) || complex_parts(cell).is_some_and(|(real, imaginary)| is_real(real) && is_real(imaginary))
}

pub(super) fn is_not_finite(text: &str) -> bool {
    const WORDS: [&str; 11] =
        ["nan", "inf", "infinity", "\u{221e}", "na", "n/a", "<na>", "null", "none", "nan(ind)", "1.#inf"];
    let word = split_sign(text).1;
    WORDS.iter().any(|known| word.eq_ignore_ascii_case(known)) || is_spreadsheet_error(text)
}

/// Whether `text` starts as `#N/A`, `#DIV/0!` or a cell too narrow for its number do. Those are not comments.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let code = rest.split([',', ';', '\t', ' ']).next().unwrap_or(rest);
    let is_code = code.ends_with(['!', '?']) && code.starts_with(|first: char| first.is_ascii_uppercase());
    let is_overflow = rest.starts_with('#') && rest.trim_start_matches('#').starts_with([',', ';']);
    (is_code && !code.contains(char::is_lowercase)) || matches!(code, "N/A" | "NV") || is_overflow
}

/// Appends the literal of a real number to `literals`, and returns its value or else the cause.
pub(super) fn parse_real(text: &str, mark: Mark, literals: &mut String) -> Result<f64, Cause> {
    let start = literals.len();
    let (problem, remedy) = match normalise(text, mark, literals).map(|()| literals[start..].parse::<f64>()) {
        Ok(Ok(value)) if value.is_finite() => return Ok(value),
        Ok(_) => ("is too large", None),
        Err(_) if text.is_empty() => return Err("the value is missing".into()),
        Err(_) if is_not_finite(text) => ("is not a finite number", None),
        Err(_) if complex_parts(text).is_some() && is_number(text) => ("is complex, in a column of real numbers", None),
        Err(Flaw::Mark(problem)) => (problem, Some(Remedy::Decimal)),
        Err(Flaw::Spelling(problem)) => (problem, is_in(16, text).then_some(Remedy::Radix)),
    };
    Err(Cause::new(format!("{} {problem}", quoted(text)), remedy))
}

/// What is wrong with a number.
enum Flaw {
    /// Knowing the decimal mark would settle it.
    Mark(&'static str),
    Spelling(&'static str),
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.as_bytes().first() {
        Some(&sign @ (b'+' | b'-')) => (sign == b'-', text[1..].trim_ascii_start()),
        _ => (false, text),
    }
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// Whether `digits` is a whole number with `mark` between its thousands.
fn is_grouped(digits: &str, mark: u8) -> bool {
    let (first, rest) = split_digits(digits);
    let is_group = |group: &[u8]| group.len() == 4 && group[0] == mark && group[1..].iter().all(u8::is_ascii_digit);
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && !rest.is_empty()
        && rest.as_bytes().chunks(4).all(is_group)
}

/// Appends `text` as `-?digits[.digits][e[-]digits]`, or says what is wrong with it.
fn normalise(text: &str, mark: Mark, literals: &mut String) -> Result<(), Flaw> {
    const NOT_A_NUMBER: Flaw = Flaw::Spelling("is not a number");
    const AMBIGUOUS: Flaw = Flaw::Mark("could have a decimal mark or a thousands separator");
    if text.len() > limits::NUMBER_CHARACTERS {
        return Err(Flaw::Spelling("is too long for a number"));
    }
    let (negative, unsigned) = split_sign(text);
    let (point, group) = match mark {
        Mark::Unknown { doubt_point } if is_grouped(unsigned, b',') || (doubt_point && is_grouped(unsigned, b'.')) => {
            return Err(AMBIGUOUS);
        }
        Mark::Given(Decimal::Comma) | Mark::Seen(Decimal::Comma) => (',', '.'),
        _ => ('.', ','),
    };

    let (mut whole, mut rest) = split_digits(unsigned);
    if negative {
        literals.push('-');
    }
    if rest.starts_with(group) {
        (whole, rest) = unsigned.split_at(unsigned.find([point, 'e', 'E']).unwrap_or(unsigned.len()));
        // In `1,234.5` the number speaks for itself.
        let may_group = matches!(mark, Mark::Given(_)) || rest.starts_with(point);
        match mark {
            _ if may_group && is_grouped(whole, group as u8) => literals.extend(whole.split(group)),
            Mark::Given(_) => return Err(Flaw::Spelling("is not a number with the mark that --decimal gives")),
            _ if is_grouped(whole, group as u8) => {
                return Err(Flaw::Mark("seems to group thousands"));
            }
            _ => return Err(Flaw::Spelling("is not a number with the decimal mark of the others")),
        }
    } else {
        literals.push_str(if whole.is_empty() { "0" } else { whole });
    }

    let (fraction, rest) = rest.strip_prefix(point).map_or(("", rest), split_digits);
    // `1.` is a number, but `1,` is a number and a separator.
    if fraction.is_empty() && (whole.is_empty() || unsigned.ends_with(',')) {
        return Err(NOT_A_NUMBER);
    }
    if !fraction.is_empty() {
        literals.push('.');
        literals.push_str(fraction);
    }

    if rest.is_empty() {
        return Ok(());
    }
    // Fortran marks the exponent of a double with D.
    let (negative, exponent) = split_sign(rest.strip_prefix(['e', 'E', 'd', 'D']).ok_or(NOT_A_NUMBER)?);
    if exponent.is_empty() || !split_digits(exponent).1.is_empty() {
        return Err(NOT_A_NUMBER);
    }
    let exponent = exponent.trim_start_matches('0');
    if exponent.len() > limits::EXPONENT_DIGITS {
        return Err(Flaw::Spelling("has too long an exponent"));
    }
    if !exponent.is_empty() {
        literals.push_str(if negative { "e-" } else { "e" });
        literals.push_str(exponent);
    }
    Ok(())
}
