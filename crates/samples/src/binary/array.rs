//! How a NumPy or MATLAB array maps to rows.

use super::element::Element;
use crate::error::{Fault, counted};
use crate::source::{RealSamples, Shape, Source};

/// An array as its file declares it.
pub(crate) struct Array<'a> {
    pub(crate) dimensions: &'a [u64],
    pub(crate) complex: bool,
    pub(crate) class: Element,
}

/// An array as a table of the shape that the caller needs.
pub(crate) struct Table {
    pub(crate) rows: u64,
    pub(crate) columns: usize,
    shape: Shape,
    class: Element,
    real_samples: bool,
}

impl Array<'_> {
    pub(crate) fn as_table(&self, shape: Shape) -> Result<Table, Fault> {
        let (rows, columns) = match *self.dimensions {
            _ if self.dimensions.contains(&0) => {
                return Err(Fault::new("the array holds no samples"));
            }
            [] => (1, 1),
            [rows] => (rows, 1),
            [rows, columns] => (rows, columns),
            _ => {
                let found = self.dimensions.len();
                return Err(Fault::new(format!("the array has {found} dimensions; reshape it to a row for each beat")));
            }
        };
        if matches!(shape, Shape::Complex(_)) && self.class.is_integer() && self.class.bytes() == 8 {
            // NumPy's default for whole numbers, such as pilots of 1 and -1, which scaling would turn into nothing.
            return Err(Fault::new("64-bit integers have no plain full scale; save the array as floats or as int16"));
        }
        let table = |rows, columns| {
            let real_samples = self.match_columns(columns, shape)?;
            Some(Table { rows, columns: columns as usize, shape, class: self.class, real_samples })
        };
        let row_vector = || if rows == 1 { table(columns, 1) } else { None };
        table(rows, columns).or_else(row_vector).ok_or_else(|| self.mismatch(rows, columns, shape))
    }

    /// If `columns` give `shape`, whether they do so as samples with no imaginary parts.
    fn match_columns(&self, columns: u64, shape: Shape) -> Option<bool> {
        match (shape, self.complex) {
            (Shape::Complex(channels), true) => (columns == channels as u64).then_some(false),
            (Shape::Real(_), true) => None,
            (_, false) if columns == shape.numbers() as u64 => Some(false),
            (Shape::Real(_), false) => None,
            // An even count could be the pairs of half as many antennas, and integers could be interleaved I and Q.
            (Shape::Complex(channels), false) => {
                (columns == channels as u64 && channels % 2 == 1 && !self.class.is_integer()).then_some(true)
            }
        }
    }

    fn mismatch(&self, rows: u64, columns: u64, shape: Shape) -> Fault {
        let found = counted(columns, if self.complex { "complex value" } else { "real column" });
        let advice = if !self.complex && shape == Shape::Complex(columns as usize) {
            "; if these are real samples, save them with a complex type"
        } else if self.match_columns(rows, shape).is_some() {
            "; the array may need transposing"
        } else {
            ""
        };
        Fault::new(format!("{} (the array is {rows} by {columns}){advice}", shape.mismatch(&found)))
    }
}

impl Table {
    /// The stored element with its scale: samples are fractions of full scale, and real tables hold plain values.
    pub(crate) fn scale(&self, stored: Element) -> Element {
        match self.shape {
            Shape::Complex(_) => stored.scaled_as(self.class),
            Shape::Real(_) => stored,
        }
    }

    pub(crate) fn source(&self, stored: impl Source + 'static) -> Box<dyn Source> {
        if self.real_samples { Box::new(RealSamples(stored)) } else { Box::new(stored) }
    }
}
