//! Which columns in a table of words hold the samples, and how each is written.

use std::collections::HashMap;

use super::export::{Heading, is_bookkeeping, radix_named};
use super::lines::Line;
use super::names::{Name, Role, pair_names};
use super::probe::{self, BitRange, leaf, split_range};
use super::word::{self, Field, digits, is_in, is_unknown};
use crate::error::{Cause, Fault, listed, quoted};
use crate::options::Radix;
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::Shape;

/// One number of a row.
pub(super) struct Pick {
    pub(super) column: usize,
    /// The column of each bit, from the top, if the export has them. They are the same in every radix.
    pub(super) bit_columns: Option<Vec<usize>>,
    pub(super) field: Field,
}

/// A column, or some of its bits.
struct Choice {
    column: usize,
    slice: Option<BitRange>,
}

pub(super) fn choose(
    heading: &Heading,
    width: usize,
    rows: &[Vec<&str>],
    request: &mut Request<'_>,
) -> Result<Vec<Pick>, Cause> {
    let names = Vec::from_iter(heading.names.iter().map(String::as_str));
    let options = request.options;
    let choices: Vec<Choice> = if options.columns.is_empty() {
        by_header(heading, &names, width, request).into_iter().map(|column| Choice { column, slice: None }).collect()
    } else {
        options.columns.iter().map(|wanted| by_name(&names, width, wanted)).collect::<Result<_, _>>()?
    };

    let bus = |column: usize| names.get(column).and_then(|name| split_range(name).1);
    let declared_width = |column: usize| options.word_bits.or(bus(column).map(BitRange::width));
    let words = |column: usize| {
        rows.iter().filter_map(move |row| row.get(column).copied()).filter(|word| !word.is_empty() && !is_unknown(word))
    };
    let by_name: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let bit_columns = |column: usize| -> Option<Vec<usize>> {
        let signal = split_range(names.get(column)?).0;
        bus(column)?.numbers().iter().map(|bit| by_name.get(format!("{signal}[{bit}]").as_str()).copied()).collect()
    };
    let declared_radix = |column: usize| match (options.radix, heading.radices.get(column)) {
        _ if bit_columns(column).is_some() => Ok(Some(Radix::Binary)),
        (None, Some(Some(name))) => radix_named(name).map(Some).ok_or_else(|| {
            let cause = format!("{} is in the radix {}, which shows no number", quoted(names[column]), quoted(name));
            Cause::new(cause, Remedy::Radix)
        }),
        (radix, _) => Ok(radix),
    };

    let radices = choices.iter().map(|choice| declared_radix(choice.column)).collect::<Result<Vec<_>, _>>()?;
    let undeclared = choices.iter().zip(&radices).filter(|(_, radix)| radix.is_none());
    let evidence =
        undeclared.flat_map(|(choice, _)| words(choice.column).map(|word| (word, declared_width(choice.column))));
    let inferred = infer_radix(&evidence.collect::<Vec<_>>(), request);

    let mut picks = Vec::new();
    for (Choice { column, slice }, radix) in choices.into_iter().zip(radices) {
        let radix = radix.unwrap_or(inferred);
        let word_bits = match declared_width(column) {
            None => word::width_of(&words(column).collect::<Vec<_>>(), radix, request)?,
            declared => declared,
        };
        let slice = slice.map(|slice| slice.within(bus(column)).ok_or("the chosen bits lie outside the bus"));
        let fields = Field::all_in(radix, word_bits, slice.transpose()?, options)?;
        picks.extend(fields.into_iter().map(|field| Pick { column, bit_columns: bit_columns(column), field }));
    }
    Ok(picks)
}

fn by_name(names: &[&str], width: usize, wanted: &str) -> Result<Choice, Cause> {
    match (probe::find(names, width, wanted), split_range(wanted.trim())) {
        (Ok(column), _) => Ok(Choice { column, slice: None }),
        (Err(_), (signal, slice @ Some(_))) => Ok(Choice { column: probe::find(names, width, signal)?, slice }),
        (Err(cause), _) => Err(cause),
    }
}

/// The probes whose names pair as I and Q, or else all that could be samples.
fn by_header(heading: &Heading, names: &[&str], width: usize, request: &mut Request<'_>) -> Vec<usize> {
    if names.is_empty() {
        return (0..width).collect();
    }
    let is_gate = |column: usize| {
        request.options.valid.iter().any(|gate| probe::find(names, width, gate).is_ok_and(|gate| gate == column))
    };
    let is_probe = |&column: &usize| !is_bookkeeping(names[column]) && !names[column].is_empty() && !is_gate(column);
    let probes: Vec<usize> = (0..width).filter(is_probe).collect();
    let is_bus = |column: &usize| split_range(names[*column]).1.is_some_and(|range| range.width() > 1);
    let buses: Vec<usize> = probes.iter().copied().filter(is_bus).collect();

    let is_complex = matches!(request.shape, Shape::Complex(_)) && !request.options.real;
    if is_complex && request.options.packing.is_none() {
        let paired = |columns: &[usize], name: fn(&str) -> &str| {
            let order = pair_names(&Vec::from_iter(columns.iter().map(|&column| name(names[column]))))?;
            Some(order.into_iter().map(|index| columns[index]).collect())
        };
        let by_path = || paired(&buses, |name| split_range(name).0);
        if let Some(columns) = paired(&buses, leaf).or_else(by_path).or_else(|| paired(&probes, leaf)) {
            return columns;
        }
    }
    let is_data = |&column: &usize| Name::new(names[column]).role != Role::Index;
    let columns = if buses.is_empty() { probes.into_iter().filter(is_data).collect() } else { buses };
    if columns.len() > 1 && request.options.packing.is_none() && !request.options.real {
        let used = Vec::from_iter(columns.iter().map(|&column| names[column]));
        request.warnings.push(taken_in_order(&heading.line, &used));
    }
    columns
}

/// The warning for a header that does not say which column is which.
pub(super) fn taken_in_order(header: &Line, names: &[&str]) -> Fault {
    let cause = format!("the names {} are not understood, so the columns are taken in that order", listed(names));
    header.fault(cause).with(Remedy::Columns)
}

/// The radix that the spelling of some words shows, each given with its width if that is known.
fn infer_radix(words: &[(&str, Option<u32>)], request: &mut Request<'_>) -> Radix {
    let length = |word: &str| digits(word).count() as u32;
    let all_fill = |digit_bits: u32| {
        let fills = |&(word, width): &(&str, Option<u32>)| {
            width.is_some_and(|width| length(word) == width.div_ceil(digit_bits))
        };
        words.iter().all(|entry| is_in(1 << digit_bits, entry.0) && fills(entry))
    };
    // A decimal has fewer than one digit for each three bits, and one more. A spreadsheet drops leading zeros.
    let is_long = |&(word, width): &(&str, Option<u32>)| width.is_some_and(|width| length(word) > width / 3 + 1);
    let is_padded = words.iter().any(|(word, _)| word.len() > 1 && word.starts_with('0') && is_in(16, word));
    let has_letters = words.iter().any(|(word, _)| is_in(16, word) && !word.bytes().all(|byte| byte.is_ascii_digit()));
    let has_width = words.iter().any(|(_, width)| width.is_some());
    let all_hexadecimal = words.iter().all(|(word, _)| is_in(16, word));

    if words.iter().all(|(word, _)| is_in(2, word)) && (words.iter().any(is_long) || (is_padded && !has_width)) {
        Radix::Binary
    } else if all_hexadecimal && (has_letters || (is_padded && (all_fill(4) || !has_width))) {
        Radix::Hexadecimal
    } else if is_padded && all_fill(3) {
        Radix::Octal
    } else {
        if all_fill(4) && !words.is_empty() {
            let cause = "the file names no radix, and its first words are taken as decimals but could be hexadecimal";
            request.warnings.push(Fault::new(cause).with(Remedy::Radix));
        }
        Radix::Decimal
    }
}
