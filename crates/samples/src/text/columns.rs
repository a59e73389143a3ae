//! Which columns of a text table hold the samples.

use super::cells::filled;
use super::names::{self, Name, Role};
use super::number::{complex_parts, is_number};
use super::survey::Survey;
use crate::error::{Fault, counted, quoted};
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
    /// The header names real parts alone.
    pub(super) real_samples: bool,
}

impl Layout {
    pub(super) fn new(survey: &Survey, shape: Shape, wanted: &[&str]) -> Result<Self, Fault> {
        let rows = survey.cells();
        let names = survey.header.as_ref().map_or(&[][..], |header| &header.names);
        let line = survey.header.as_ref().map_or(&survey.rows[0], |header| &header.line);
        Self::choose(names, &rows, shape, wanted).map_err(|cause| line.fault(cause))
    }

    fn choose(names: &[Name], rows: &[Vec<&str>], shape: Shape, wanted: &[&str]) -> Result<Self, String> {
        let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column).copied());
        let width = if names.is_empty() { width_without_header(rows) } else { names.len() };
        let is_empty = |column| names.get(column).is_none_or(Name::is_blank) && cells(column).all(str::is_empty);
        let mut columns: Vec<_> =
            (0..width).map(|column| if is_empty(column) { Column::Empty } else { Column::Ignored }).collect();
        let mut used: Vec<_> = (0..width).filter(|&column| columns[column] == Column::Ignored).collect();
        let role = |column: usize| names.get(column).map_or(Role::Unknown, |name| name.role);
        let is_complex = |cell: &str| complex_parts(cell).is_some() && is_number(cell);

        let (mut complex, mut real_samples, named) = (false, false, names::by_name(names, wanted));
        match shape {
            Shape::Complex(_) if names::has_both_parts(names) => used = names::pairs(names)?,
            Shape::Complex(channels) => {
                used.retain(|&column| role(column) != Role::Index || cells(column).any(is_complex));
                complex = used.iter().any(|&column| cells(column).any(is_complex));
                real_samples = !complex
                    && used.len() == channels
                    && used.iter().all(|&column| names.get(column).is_some_and(Name::declares_real));
                if !complex && !real_samples {
                    check_positional(used.iter().map(|&column| role(column)).collect(), channels)?;
                }
            }
            // Here `time` may well be data, so a name makes an index only of a column too many.
            Shape::Real(needed) => {
                let is_index =
                    |column: usize| role(column) == Role::Index && (used.len() > needed || names[column].is_blank());
                if let Some(named) = &named {
                    used.clone_from(named);
                } else if used.first().is_some_and(|&first| is_index(first)) {
                    used.remove(0);
                }
            }
        }

        let needed = if complex || real_samples { shape.numbers() / 2 } else { shape.numbers() };
        if used.len() == needed + 1 && counts_up(cells(used[0])) {
            columns[used.remove(0)] = Column::Counter;
        }
        if used.len() != needed {
            let index = (0..width)
                .find(|column| role(*column) == Role::Index && !names[*column].is_blank() && !used.contains(column));
            let aside =
                index.map_or(String::new(), |column| format!(" beside the index {}", quoted(&names[column].text)));
            let found = counted(used.len(), if complex { "complex value" } else { "column" }) + &aside;
            return Err(shape.mismatch(&found) + advice(shape, used.len(), complex, rows.len()));
        }
        for (name, own) in used.iter().filter_map(|column| names.get(*column)).zip(wanted) {
            if let Some(other) =
                wanted.iter().find(|other| name.means(other)).filter(|_| named.is_none() && !name.means(own))
            {
                return Err(format!(
                    "{} stands where `{own}` belongs; put it in the place of `{other}`, or name every column",
                    quoted(&name.text)
                ));
            }
            name.check_unit(own)?;
        }
        for (position, column) in used.into_iter().enumerate() {
            columns[column] = if complex { Column::Complex(2 * position) } else { Column::Real(position) };
        }
        Ok(Self { columns, real_samples })
    }
}

/// Empty cells that end the first row are missing values if the second row fills them, and padding if not.
fn width_without_header(rows: &[Vec<&str>]) -> usize {
    filled(&rows[0]).max(rows.get(1).map_or(0, |second| filled(second)).min(rows[0].len()))
}

/// Refuses to read columns as `re, im` pairs when their names say otherwise.
fn check_positional(roles: Vec<Role>, channels: usize) -> Result<(), String> {
    if roles.contains(&Role::Polar) {
        return Err(
            "the header names a magnitude or a phase; convert the samples to real and imaginary parts".to_owned()
        );
    }
    let mut from_last = roles.iter().rev().zip([Role::Real, Role::Imaginary].into_iter().cycle());
    if roles.len() >= 2 * channels && from_last.any(|(&role, misplaced)| role == misplaced) {
        return Err("the header does not pair each real part with an imaginary part; name them re0,im0,...".to_owned());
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

fn advice(shape: Shape, found: usize, complex: bool, rows: usize) -> &'static str {
    match shape {
        Shape::Complex(channels) if !complex && found == channels => {
            "; if these are real samples, name the columns real0, real1 and so on"
        }
        Shape::Complex(channels) if (rows == channels || rows == 2 * channels) && found > 2 * channels + 1 => {
            "; the table may need transposing"
        }
        _ => "",
    }
}
