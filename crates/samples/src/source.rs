//! What every file format provides to the reader.

use crate::error::{Fault, Place, counted};
use crate::limits;

/// What the caller needs in each row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Complex(usize),
    Real(usize),
}

impl Shape {
    /// Real numbers in a row.
    pub(crate) fn numbers(self) -> usize {
        match self {
            Self::Complex(channels) => channels.saturating_mul(2),
            Self::Real(columns) => columns,
        }
    }

    pub(crate) fn check(self) -> Result<(), Fault> {
        match self.numbers() {
            1..=limits::ROW_NUMBERS => Ok(()),
            numbers => Err(Fault::new(format!("a row holds 1 to {} numbers, not {numbers}", limits::ROW_NUMBERS))),
        }
    }

    /// The cause to report when the file has `found` in each row.
    pub(crate) fn mismatch(self, found: &str) -> String {
        let needed = match self {
            Self::Complex(channels) => {
                format!("{} ({} columns as re,im pairs)", counted(channels, "complex value"), self.numbers())
            }
            Self::Real(columns) => counted(columns, "real column"),
        };
        format!("expected {needed} in each row, found {found}")
    }
}

/// A stream of rows.
pub(crate) trait Source {
    /// Fills `values` with the next row, or returns false at the end.
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault>;

    /// Fills the start of `values` with the sound rows of `width` numbers that are at hand, and gives their number. It never
    /// waits, and leaves any fault to [`Self::read_row`].
    fn read_rows(&mut self, _values: &mut [f64], _width: usize) -> usize {
        0
    }

    /// The place of the last row read.
    fn place(&self) -> Place;

    /// A number of the last row as a decimal literal, if the file is text.
    fn literal(&self, _index: usize) -> Option<&str> {
        None
    }
}
