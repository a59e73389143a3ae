//! Choosing the samples among the variables of a MATLAB or `.npz` file.

use super::array::Array;
use crate::arrange::{Joined, SideBySide};
use crate::error::{Fault, counted, listed, quoted};
use crate::options::ReadOptions;
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::{Shape, Source};
use crate::text::pair_names;

/// What scripts call the sample rate, in lower case and without underscores.
const RATE_NAMES: [&str; 4] = ["fs", "samplerate", "samprate", "samplingrate"];

/// A numeric array with a name.
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) array: Array,
    /// Where its file has it.
    pub(crate) position: u64,
}

type Opened = Result<Box<dyn Source>, Fault>;

/// Opens the named variables, or else the only array, or else two whose names say I and Q.
pub(crate) fn open(
    variables: &[Variable],
    request: &mut Request<'_>,
    mut open_one: impl FnMut(&Variable, &mut Request<'_>) -> Opened,
) -> Opened {
    request.refuse_text_options()?;
    if let Some(rate) = sample_rate(variables, &mut open_one) {
        request.declare_rate(rate);
    }
    match choose(variables, request.options)?[..] {
        [only] => open_one(only, request),
        ref several => join(several, request, open_one),
    }
}

fn sample_rate(variables: &[Variable], mut open: impl FnMut(&Variable, &mut Request<'_>) -> Opened) -> Option<f64> {
    let is_rate = |variable: &&Variable| {
        variable.array.is_scalar() && RATE_NAMES.contains(&variable.name.to_lowercase().replace('_', "").as_str())
    };
    let [only] = variables.iter().filter(is_rate).collect::<Vec<_>>()[..] else { return None };
    let mut rate = [0.0];
    open(only, &mut Request::new(Shape::Real(1), &[], &ReadOptions::default())).ok()?.read_row(&mut rate).ok()?;
    Some(rate[0])
}

fn choose<'a>(variables: &'a [Variable], options: &ReadOptions) -> Result<Vec<&'a Variable>, Fault> {
    // Scalars, such as a sample rate, are passed over. Complex and large arrays are the likeliest, so they come first.
    let mut arrays: Vec<_> = variables.iter().filter(|variable| variable.array.elements() > 1).collect();
    if arrays.is_empty() {
        arrays.extend(variables);
    }
    if arrays.is_empty() {
        let cause = "the file holds no numeric array; save the samples outside any struct, cell, table or fi object";
        return Err(Fault::new(cause));
    }
    arrays.sort_by_key(|variable| std::cmp::Reverse((variable.array.complex, variable.array.elements())));
    let names = Vec::from_iter(arrays.iter().map(|variable| variable.name.as_str()));
    let refusal = |cause: String| Fault::new(cause).with(Remedy::Variable(listed(&names)));

    let wanted: Vec<&str> = match &options.variable {
        Some(list) => list.split(',').map(str::trim).collect(),
        None => options.columns.iter().map(String::as_str).collect(),
    };
    if !wanted.is_empty() {
        let find = |name: &str| {
            let found = variables.iter().find(|variable| variable.name == name);
            found.ok_or_else(|| refusal(format!("no numeric array is named {}", quoted(name))))
        };
        return wanted.into_iter().map(find).collect();
    }
    match pair_names(&names) {
        _ if arrays.len() == 1 => Ok(arrays),
        Some(order) if order.len() == arrays.len() => Ok(order.into_iter().map(|index| arrays[index]).collect()),
        Some(order) => {
            let parts = quoted(format!("{},{}", names[order[0]], names[order[1]]));
            Err(refusal(format!("the file holds several arrays, of which {parts} would join as I and Q")))
        }
        None => Err(refusal("the file holds several arrays".to_owned())),
    }
}

/// Complex arrays are antennas. Real ones are I and Q in turn, unless the samples or the table are real.
fn join(
    chosen: &[&Variable],
    request: &Request<'_>,
    mut open_one: impl FnMut(&Variable, &mut Request<'_>) -> Opened,
) -> Opened {
    let first = chosen[0];
    if let Some(other) = chosen.iter().find(|other| !other.array.is_like(&first.array)) {
        let (first, other) = (quoted(&first.name), quoted(&other.name));
        return Err(Fault::new(format!("{first} and {other} differ in size or in being complex, so they cannot join")));
    }
    let are_parts = matches!(request.shape, Shape::Complex(_)) && !first.array.complex && !request.options.real;
    let group = if are_parts { 2 } else { 1 };
    let groups = chosen.len() / group;
    let shape = match request.shape {
        Shape::Complex(channels) => Shape::Complex(channels / groups),
        Shape::Real(columns) => Shape::Real(columns / groups),
    };
    if groups * group != chosen.len() || groups * shape.numbers() != request.shape.numbers() {
        return Err(Fault::new(request.shape.mismatch(&counted(chosen.len(), "variable"))));
    }

    let options = ReadOptions { real: !first.array.complex, interleaved: false, ..request.options.clone() };
    let mut open = |variable| open_one(variable, &mut Request::new(shape, &[], &options));
    let mut sources = Vec::new();
    for variables in chosen.chunks(group) {
        sources.push(match *variables {
            [real, imaginary] => {
                Box::new(Joined { real: open(real)?, imaginary: open(imaginary)?, imaginary_row: Vec::new() })
            }
            _ => open(variables[0])?,
        });
    }
    Ok(Box::new(SideBySide(sources)))
}
