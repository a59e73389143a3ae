//! Tables of numbers as text.
//!
//! The first rows decide the separator, the header and the columns. Every later row is held to that decision, so a
//! wrong guess ends in an error and not in wrong samples.

mod cells;
mod columns;
mod header;
mod lines;
mod names;
mod number;
mod survey;

use std::ops::Range;

use cells::{Separator, filled};
use columns::{Column, Layout};
use lines::{Line, Lines};
use number::{Mark, complex_parts, parse_real};
use survey::Survey;

use crate::error::{Fault, Place, counted, quoted};
use crate::input::Input;
use crate::options::ReadOptions;
use crate::source::{RealSamples, Shape, Source};

/// `wanted` names the columns of a real table.
pub(crate) fn open(
    input: Input,
    shape: Shape,
    wanted: &[&str],
    options: &ReadOptions,
) -> Result<Box<dyn Source>, Fault> {
    let mut lines = Lines::new(input)?;
    let survey = Survey::read(&mut lines, wanted, options)?;
    let Layout { columns, real_samples } = Layout::new(&survey, shape, wanted)?;

    // Spreadsheets separate with semicolons where the comma is the decimal mark.
    let unknown = Mark::Unknown { doubt_point: survey.separator == Separator::Semicolon };
    let mut mark = options.decimal.map_or(unknown, Mark::Given);
    for (cell, column) in survey.cells().iter().flat_map(|row| row.iter().zip(&columns)) {
        if matches!(column, Column::Real(_) | Column::Complex(_)) {
            mark.learn(cell);
        }
    }

    let numbers = Numbers { mark, literals: String::new(), spans: vec![0..0; shape.numbers()], count: None };
    let ahead = survey.rows.into_iter();
    let table =
        Table { ahead, lines, line: Line::default(), row_line: 0, separator: survey.separator, columns, numbers };
    Ok(if real_samples { Box::new(RealSamples(table)) } else { Box::new(table) })
}

struct Table {
    /// The rows that the survey has taken from `lines`.
    ahead: std::vec::IntoIter<Line>,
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
        match self.ahead.next() {
            Some(line) => self.line = line,
            None if self.lines.read_row(&mut self.line)? => {}
            None => return Ok(false),
        }
        self.row_line = self.line.number;
        self.numbers.literals.clear();
        let mut cells = self.separator.split(&self.line.text);
        for (index, &column) in self.columns.iter().enumerate() {
            let outcome = cells.next().map(|cell| self.numbers.read_cell(cell, column, values));
            if let Err(cause) = outcome.unwrap_or_else(|| Err("the value is missing".to_owned())) {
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
    fn read_cell(&mut self, cell: &str, column: Column, values: &mut [f64]) -> Result<(), String> {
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
                _ => Err(format!("{} breaks the count of what seemed to be an index; is a row missing?", quoted(cell))),
            },
            Column::Empty if !cell.is_empty() => Err(format!("{} is in a column that was empty above", quoted(cell))),
            Column::Empty | Column::Ignored => Ok(()),
        }
    }

    fn read_real(&mut self, text: &str, position: usize, values: &mut [f64]) -> Result<(), String> {
        self.mark.learn(text);
        let start = self.literals.len();
        values[position] = parse_real(text, self.mark, &mut self.literals)?;
        self.spans[position] = start..self.literals.len();
        Ok(())
    }
}
