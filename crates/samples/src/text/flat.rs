//! Text whose numbers run on, whatever its lines.

use std::collections::VecDeque;

use super::cells::Separator;
use super::lines::{Line, Lines};
use super::number::{Mark, complex_parts, parse_real};
use crate::error::{Fault, Place};
use crate::source::Source;

/// Gives one number at a time: each cell, or both parts of each if they are complex.
pub(super) struct Flat {
    pub(super) lines: Lines,
    pub(super) separator: Separator,
    pub(super) mark: Mark,
    pub(super) is_complex: bool,
    /// The column that the header names as an index.
    pub(super) index: Option<usize>,
    pub(super) cursor: Cursor,
}

#[derive(Default)]
pub(super) struct Cursor {
    line: Line,
    /// What is left of the line, each with its column.
    numbers: VecDeque<(usize, Box<str>)>,
    place: Option<Place>,
    literal: String,
}

impl Flat {
    fn split_line(&mut self) {
        let Cursor { line, numbers, .. } = &mut self.cursor;
        let cells = self.separator.split(&line.text).enumerate().skip_while(|(_, cell)| cell.is_empty());
        for (column, cell) in cells.filter(|(column, _)| Some(*column) != self.index) {
            if self.is_complex && !cell.is_empty() {
                let (real, imaginary) = complex_parts(cell).unwrap_or((cell, "0"));
                numbers.extend([(column, real.into()), (column, imaginary.into())]);
            } else {
                numbers.push_back((column, cell.into()));
            }
        }
        while numbers.back().is_some_and(|(_, cell)| cell.is_empty()) {
            numbers.pop_back();
        }
    }
}

impl Source for Flat {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let (column, text) = loop {
            match self.cursor.numbers.pop_front() {
                Some(number) => break number,
                None if self.lines.read_row(&mut self.cursor.line)? => self.split_line(),
                None => return Ok(false),
            }
        };
        let place = *self.cursor.place.insert(Place::Cell { line: self.cursor.line.number, column: column + 1 });
        self.mark.learn(&text);
        self.cursor.literal.clear();
        values[0] = parse_real(&text, self.mark, &mut self.cursor.literal).map_err(|cause| place.fault(cause))?;
        Ok(true)
    }

    fn place(&self) -> Place {
        self.cursor.place.unwrap_or(Place::File)
    }

    fn literal(&self, _index: usize) -> Option<&str> {
        Some(&self.cursor.literal)
    }
}
