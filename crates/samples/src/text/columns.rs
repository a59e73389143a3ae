//! Which columns of a text table hold the samples.

use super::cells::filled;
use super::names::{self, Name, Role};
use super::number::{complex_parts, is_number};
use super::picks::taken_in_order;
use super::probe;
use super::survey::Survey;
use super::word::is_in;
use crate::arrange::Arrangement;
use crate::error::{Cause, Fault, counted, quoted};
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::Shape;

/// What is done with a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    /// The number at this position in the row.
    Real(usize),
    /// The numbers at this position and the next.
    Complex(usize),
    /// Named as something other than a sample.
    Ignored,
    /// Taken for an index only because it counts up by one, and so held to that.
    Counter,
    /// Empty at the start of the file, and held to that.
    Empty,
}

pub(super) struct Layout {
    pub(super) columns: Vec<Column>,
    pub(super) arrangement: Arrangement,
}

/// The header, which may be empty, and the first rows.
struct Sample<'a> {
    names: &'a [Name],
    rows: Vec<Vec<&'a str>>,
    width: usize,
}

/// The columns that hold the samples, in order.
struct Choice {
    used: Vec<usize>,
    counter: Option<usize>,
    is_complex: bool,
    arrangement: Arrangement,
    /// Nothing but their order says which is which.
    by_position: bool,
}

pub(super) fn is_complex(cell: &str) -> bool {
    complex_parts(cell).is_some() && is_number(cell)
}

impl Layout {
    pub(super) fn new(survey: &Survey, request: &mut Request<'_>) -> Result<Self, Fault> {
        let rows = survey.cells();
        let names = survey.header.as_ref().map_or(&[][..], |header| &header.names);
        let line = survey.header.as_ref().map_or(&survey.rows[0], |header| &header.line);
        let width = if names.is_empty() { width_without_header(&rows) } else { names.len() };
        let sample = Sample { names, rows, width };
        let choice = if request.options.columns.is_empty() { sample.choose(request) } else { sample.take(request) };
        let choice = choice.map_err(|cause| line.fault(cause))?;

        if choice.used.iter().all(|&column| sample.holds_bit_strings(column)) {
            return Err(survey.rows[0].fault("the numbers look like strings of bits").with(Remedy::Radix));
        }
        let used_names =
            Vec::from_iter(choice.used.iter().filter_map(|&column| Some(names.get(column)?.text.as_str())));
        if choice.by_position && !used_names.iter().all(|name| name.is_empty() || is_number(name)) {
            request.warnings.push(taken_in_order(line, &used_names));
        } else if choice.by_position && sample.holds_seconds(choice.used[0]) {
            let cause = "the first column is taken as samples, but rises like a time";
            request.warnings.push(line.fault(cause).with(Remedy::Columns));
        }

        let unused = |column| if sample.is_empty(column) { Column::Empty } else { Column::Ignored };
        let mut columns: Vec<_> = (0..width).map(unused).collect();
        if let Some(counter) = choice.counter {
            columns[counter] = Column::Counter;
        }
        for (position, &column) in choice.used.iter().enumerate() {
            columns[column] = if choice.is_complex { Column::Complex(2 * position) } else { Column::Real(position) };
        }
        Ok(Self { columns, arrangement: choice.arrangement })
    }
}

impl Sample<'_> {
    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(column).copied())
    }

    fn is_empty(&self, column: usize) -> bool {
        self.names.get(column).is_none_or(Name::is_blank) && self.cells(column).all(str::is_empty)
    }

    fn role(&self, column: usize) -> Role {
        self.names.get(column).map_or(Role::Unknown, |name| name.role)
    }

    fn has_complex(&self, columns: &[usize]) -> bool {
        columns.iter().any(|&column| self.cells(column).any(is_complex))
    }

    fn holds_bit_strings(&self, column: usize) -> bool {
        const NARROWEST_SAMPLE: usize = 8;
        let length = self.cells(column).next().map_or(0, str::len);
        length >= NARROWEST_SAMPLE && self.cells(column).all(|cell| cell.len() == length && is_in(2, cell))
    }

    /// Whether the column rises in even steps of less than a millisecond, as an oscilloscope's time does.
    fn holds_seconds(&self, column: usize) -> bool {
        const CONVINCING_ROWS: usize = 16;
        const LONGEST_STEP: f64 = 1e-3;
        let times: Vec<f64> = self.cells(column).map_while(|cell| cell.replace(',', ".").parse().ok()).collect();
        let [first, second, ..] = times[..] else { return false };
        let step = second - first;
        // Printing with few digits makes the steps uneven.
        let is_even = times.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() < step / 2.0);
        times.len() >= CONVINCING_ROWS && step < LONGEST_STEP && is_even
    }

    /// The columns that the user has chosen.
    fn take(&self, request: &Request<'_>) -> Result<Choice, Cause> {
        let texts = Vec::from_iter(self.names.iter().map(|name| name.text.as_str()));
        let mut used = Vec::new();
        for wanted in &request.options.columns {
            let column = probe::find(&texts, self.width, wanted)?;
            if used.contains(&column) {
                return Err(Cause::new(format!("the column {} is chosen twice", quoted(wanted)), Remedy::Columns));
            }
            used.push(column);
        }
        let is_complex = matches!(request.shape, Shape::Complex(_)) && self.has_complex(&used);
        let numbers = used.len() * (1 + usize::from(is_complex));
        let one_each = (!is_complex && request.shape == Shape::Complex(numbers)).then_some(Arrangement::Real);
        let arrangement = Arrangement::of(numbers, request.shape, request.options).or(one_each);
        let found = || Cause::new(request.shape.mismatch(&counted(used.len(), "chosen column")), Remedy::Columns);
        Ok(Choice { arrangement: arrangement.ok_or_else(found)?, used, counter: None, is_complex, by_position: false })
    }

    /// The columns that the header and the numbers point to.
    fn choose(&self, request: &Request<'_>) -> Result<Choice, Cause> {
        let Request { shape, names: wanted, options, .. } = *request;
        let names = self.names;
        let mut used: Vec<_> = (0..self.width).filter(|&column| !self.is_empty(column)).collect();
        let named = names::by_name(names, wanted);
        let mut is_complex = false;
        let mut is_real = false;
        let mut by_position = false;
        match shape {
            Shape::Complex(_) if names::has_both_parts(names) && !options.real => {
                used = names::pairs(names).map_err(|cause| Cause::new(cause, Remedy::Columns))?;
            }
            Shape::Complex(channels) => {
                used.retain(|&column| self.role(column) != Role::Index || self.has_complex(&[column]));
                is_complex = !options.real && self.has_complex(&used);
                let is_declared_real = |&column: &usize| names.get(column).is_some_and(Name::declares_real);
                is_real = options.real || (!is_complex && used.len() == channels && used.iter().all(is_declared_real));
                by_position = !is_complex && !is_real;
                if by_position {
                    check_positional(used.iter().map(|&column| self.role(column)).collect(), channels)?;
                }
            }
            // Here `time` may well be data, so a name makes an index only of a column too many.
            Shape::Real(needed) => {
                let is_index = |column: usize| {
                    self.role(column) == Role::Index && (used.len() > needed || names[column].is_blank())
                };
                if let Some(named) = &named {
                    used.clone_from(named);
                } else if used.first().is_some_and(|&first| is_index(first)) {
                    used.remove(0);
                }
                by_position = named.is_none() && needed > 1 && !names.is_empty();
            }
        }

        let needed = if is_complex || is_real { shape.numbers() / 2 } else { shape.numbers() };
        let counter = (used.len() == needed + 1 && counts_up(self.cells(used[0]))).then(|| used.remove(0));
        if used.len() != needed {
            return Err(self.mismatch(shape, &used, is_complex));
        }
        for (name, own) in used.iter().filter_map(|column| names.get(*column)).zip(wanted) {
            if let Some(other) =
                wanted.iter().find(|other| name.means(other)).filter(|_| named.is_none() && !name.means(own))
            {
                let name = quoted(&name.text);
                let advice = format!("put it in the place of `{other}`, or name every column");
                return Err(format!("{name} stands where `{own}` belongs; {advice}").into());
            }
            name.check_unit(own)?;
        }
        let arrangement = if is_real { Arrangement::Real } else { Arrangement::AsStored };
        Ok(Choice { used, counter, is_complex, arrangement, by_position })
    }

    fn mismatch(&self, shape: Shape, used: &[usize], is_complex: bool) -> Cause {
        let is_index = |column: &usize| self.role(*column) == Role::Index && !used.contains(column);
        let index = (0..self.width).filter(is_index).map(|column| &self.names[column]).find(|name| !name.is_blank());
        let aside = index.map_or(String::new(), |name| format!(" beside the index {}", quoted(&name.text)));
        let found = counted(used.len(), if is_complex { "complex value" } else { "column" }) + &aside;
        let cause = shape.mismatch(&found);
        let rows = self.rows.len();
        match shape {
            Shape::Complex(channels) if !is_complex && used.len() == channels => {
                Cause::new(cause + ", and the header does not name the columns `real`", Remedy::Layout)
            }
            Shape::Complex(_) if rows == 1 || used.len() == 1 => Cause::new(cause, Remedy::Layout),
            Shape::Complex(channels) if (rows == channels || rows == 2 * channels) && used.len() > 2 * channels + 1 => {
                (cause + "; the table may need transposing").into()
            }
            _ => Cause::new(cause, (used.len() > shape.numbers() / 2).then_some(Remedy::Columns)),
        }
    }
}

/// Empty cells that end the first row are missing values if the second row fills them, and padding if not.
fn width_without_header(rows: &[Vec<&str>]) -> usize {
    filled(&rows[0]).max(rows.get(1).map_or(0, |second| filled(second)).min(rows[0].len()))
}

/// Refuses to read columns as `re, im` pairs when their names say otherwise.
fn check_positional(roles: Vec<Role>, channels: usize) -> Result<(), Cause> {
    if roles.contains(&Role::Polar) {
        return Err("the header names a magnitude or a phase; convert the samples to real and imaginary parts".into());
    }
    let mut from_last = roles.iter().rev().zip([Role::Real, Role::Imaginary].into_iter().cycle());
    if roles.len() >= 2 * channels && from_last.any(|(&role, misplaced)| role == misplaced) {
        return Err(Cause::new("the header does not pair each real part with an imaginary part", Remedy::Columns));
    }
    Ok(())
}

fn counts_up<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let counts: Option<Vec<_>> = cells.map(count).collect();
    counts.is_some_and(|counts| match counts[..] {
        [only] => only == 0 || only == 1,
        // A later break is reported at its own line.
        [first, second, ..] => second == first + 1,
        [] => false,
    })
}

/// A whole number, even if `numpy.savetxt` has written it as `1.000e+00`.
pub(super) fn count(cell: &str) -> Option<i64> {
    let value: f64 = if cell.contains(',') { cell.replace(',', ".").parse() } else { cell.parse() }.ok()?;
    (value.fract() == 0.0 && value.abs() < 1e15).then_some(value as i64)
}
