//! Tables of numbers as text.
//!
//! The first rows decide the separator, the header and the columns. Every later row is held to that decision, so a
//! wrong guess ends in an error and not in wrong samples.

mod cells;
mod columns;
mod export;
mod flat;
mod header;
mod lines;
pub(crate) mod memory;
mod names;
mod number;
mod picks;
mod probe;
mod survey;
mod word;
mod word_table;

use std::ops::Range;

use cells::{Separator, filled};
use columns::{Column, Layout};
use export::Heading;
pub(crate) use export::is_value;
use flat::Flat;
use lines::{Line, Lines};
use names::Role;
pub(crate) use names::pair_names;
use number::{Mark, complex_parts, parse_real};
use survey::Survey;

use crate::arrange::Arrangement;
use crate::error::{Cause, Fault, Place, counted, quoted};
use crate::input::Input;
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::{Shape, Source};

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let options = request.options;
    let runs_on = options.interleaved && options.columns.is_empty();
    let mut lines = Lines::new(input, options)?;
    if runs_on {
        lines = lines.cutting_long_lines();
    }
    if let Some(heading) = Heading::read(&mut lines, options)? {
        return word_table::open(lines, &heading, request);
    }
    let survey = Survey::read(&mut lines, request)?;

    // Spreadsheets separate with semicolons where the comma is the decimal mark.
    let unknown = Mark::Unknown { doubt_point: survey.separator == Separator::Semicolon };
    let mut mark = options.decimal.map_or(unknown, Mark::Given);
    let names_parts = survey.header.as_ref().is_some_and(|header| names::has_both_parts(&header.names));
    if (runs_on && !names_parts) || is_row_vector(&survey, request) {
        return Ok(open_flat(lines, survey, mark, request));
    }

    let Layout { columns, arrangement } = Layout::new(&survey, request)?;
    for (cell, column) in survey.cells().iter().flat_map(|row| row.iter().zip(&columns)) {
        if matches!(column, Column::Real(_) | Column::Complex(_)) {
            mark.learn(cell);
        }
    }
    let numbers_in = |column: &Column| match column {
        Column::Real(_) => 1,
        Column::Complex(_) => 2,
        _ => 0,
    };
    let spans = vec![0..0; columns.iter().map(numbers_in).sum()];
    let numbers = Numbers { mark, literals: String::new(), spans, count: None };
    lines.put_back(survey.rows);
    Ok(arrangement.apply(Table {
        lines,
        line: Line::default(),
        row_line: 0,
        separator: survey.separator,
        columns,
        numbers,
    }))
}

/// Whether the file is one line, too long to be a beat with a few more antennas or columns.
fn is_row_vector(survey: &Survey, request: &Request<'_>) -> bool {
    let [row] = &survey.cells()[..] else { return false };
    let is_undescribed = survey.header.is_none() && request.options.columns.is_empty();
    is_undescribed && matches!(request.shape, Shape::Complex(_)) && filled(row) > 2 * request.shape.numbers()
}

fn open_flat(mut lines: Lines, survey: Survey, mut mark: Mark, request: &mut Request<'_>) -> Box<dyn Source> {
    let options = request.options;
    let cells = survey.cells().concat();
    cells.iter().for_each(|cell| mark.learn(cell));
    let takes_complex = matches!(request.shape, Shape::Complex(_)) && !options.real;
    let is_complex = takes_complex && cells.iter().any(|cell| columns::is_complex(cell));
    if !is_complex && !options.interleaved && !options.real {
        let cause = "the file is one line of numbers, which are taken as I, Q, I, Q and so on";
        request.warnings.push(survey.rows[0].fault(cause).with(Remedy::Layout));
    }
    let names = survey.header.as_ref().map_or(&[][..], |header| &header.names);
    let index = names.iter().position(|name| name.role == Role::Index).filter(|_| names.len() > 1);
    lines.put_back(survey.rows);
    let flat = Flat { lines, separator: survey.separator, mark, is_complex, index, cursor: Default::default() };
    Arrangement::one_by_one(request.shape, options).apply(flat)
}

struct Table {
    lines: Lines,
    line: Line,
    /// The line of the last row, which `line` moves past at the end of the file.
    row_line: u64,
    separator: Separator,
    columns: Vec<Column>,
    numbers: Numbers,
}

impl Table {
    fn check_width(&self) -> Result<(), Fault> {
        let cells = self.separator.cells(&self.line.text);
        if (filled(&cells)..=cells.len()).contains(&self.columns.len()) {
            return Ok(());
        }
        let (found, width) = (counted(filled(&cells), "column"), self.columns.len());
        Err(self.line.fault(format!("the row has {found}, but the table has {width}: {}", quoted(&self.line.text))))
    }
}

impl Source for Table {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        if !self.lines.read_row(&mut self.line)? {
            return Ok(false);
        }
        self.row_line = self.line.number;
        self.numbers.literals.clear();
        let mut cells = self.separator.split(&self.line.text);
        for (index, &column) in self.columns.iter().enumerate() {
            let outcome = cells.next().map(|cell| self.numbers.read_cell(cell, column, values));
            if let Err(cause) = outcome.unwrap_or_else(|| Err("the value is missing".into())) {
                // A wrong width is the better explanation, where there is one.
                self.check_width()?;
                return Err(Place::Cell { line: self.row_line, column: index + 1 }.fault(cause));
            }
        }
        if cells.any(|cell| !cell.is_empty()) {
            return Err(self.check_width().err().unwrap_or_else(|| self.line.fault("the row has too many columns")));
        }
        Ok(true)
    }

    fn place(&self) -> Place {
        if self.row_line == 0 { Place::File } else { Place::Line(self.row_line) }
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.numbers.literals.get(self.numbers.spans.get(index)?.clone())
    }
}

/// The numbers of the last row, and what reading them has shown about the file.
struct Numbers {
    mark: Mark,
    literals: String,
    spans: Vec<Range<usize>>,
    count: Option<i64>,
}

impl Numbers {
    fn read_cell(&mut self, cell: &str, column: Column, values: &mut [f64]) -> Result<(), Cause> {
        match column {
            Column::Real(position) => self.read_real(cell, position, values),
            Column::Complex(position) => {
                let (real, imaginary) = complex_parts(cell).unwrap_or((cell, "0"));
                self.mark.learn(cell);
                self.read_real(real, position, values)?;
                self.read_real(imaginary, position + 1, values)
            }
            Column::Counter => match (self.count, columns::count(cell)) {
                (previous, Some(count)) if previous.is_none_or(|previous| count == previous + 1) => {
                    self.count = Some(count);
                    Ok(())
                }
                _ => Err(format!("{} breaks the count of what seemed to be an index; is a row missing?", quoted(cell))
                    .into()),
            },
            Column::Empty if !cell.is_empty() => {
                Err(format!("{} is in a column that was empty above", quoted(cell)).into())
            }
            Column::Empty | Column::Ignored => Ok(()),
        }
    }

    fn read_real(&mut self, text: &str, position: usize, values: &mut [f64]) -> Result<(), Cause> {
        self.mark.learn(text);
        let start = self.literals.len();
        values[position] = parse_real(text, self.mark, &mut self.literals)?;
        self.spans[position] = start..self.literals.len();
        Ok(())
    }
}
