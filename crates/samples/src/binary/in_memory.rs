//! A NumPy array in memory, read by the rules for its `.npy` file.

use super::array::Array;
use super::element::{Element, are_finite, check_finite};
use super::npy::parse_dtype;
use crate::arrange::Arrangement;
use crate::error::{Error, Fault, Place, counted};
use crate::options::ReadOptions;
use crate::request::Request;
use crate::source::Shape;

/// An array whose last index runs fastest.
#[derive(Debug, Clone, Copy)]
pub struct ArrayView<'a> {
    /// What messages call it.
    pub name: &'a str,
    /// NumPy's code for its type, such as `<c16`.
    pub dtype: &'a str,
    /// Its shape.
    pub dimensions: &'a [u64],
    /// Its elements.
    pub bytes: &'a [u8],
}

/// Gives an array's rows many at a time, which is several times quicker than one by one.
pub struct ArrayReader<'a> {
    name: &'a str,
    element: Element,
    /// The rows that were taken last.
    taken: &'a [u8],
    rest: &'a [u8],
    /// The numbers in a row that is given.
    width: usize,
    /// Each stored number is a sample with no imaginary part.
    is_real: bool,
    rows: u64,
    warnings: Vec<Error>,
}

impl<'a> ArrayReader<'a> {
    /// As [`Reader::open`](crate::Reader::open).
    pub fn open(array: ArrayView<'a>, channels: usize, options: &ReadOptions) -> Result<Self, Error> {
        Self::new(array, Request::new(Shape::Complex(channels), &[], options)).map_err(|f| f.in_file(array.name))
    }

    /// As [`Reader::open_real`](crate::Reader::open_real).
    pub fn open_real(array: ArrayView<'a>, columns: usize, options: &ReadOptions) -> Result<Self, Error> {
        Self::new(array, Request::new(Shape::Real(columns), &[], options)).map_err(|f| f.in_file(array.name))
    }

    fn new(array: ArrayView<'a>, mut request: Request<'_>) -> Result<Self, Fault> {
        request.shape.check()?;
        let (class, complex) = parse_dtype(&format!("'{}'", array.dtype))?;
        let table = Array { dimensions: array.dimensions.to_vec(), complex, class }.as_table(&mut request)?;
        let reader = Self {
            name: array.name,
            element: class.for_request(class, &request),
            taken: &[],
            rest: array.bytes,
            width: request.shape.numbers(),
            is_real: matches!(table.arrangement, Arrangement::Real | Arrangement::RealInTurn { .. }),
            rows: 0,
            warnings: request.warnings.into_iter().map(|warning| warning.in_file(array.name)).collect(),
        };
        match array.bytes.len() % reader.row_bytes() / class.bytes() {
            0 => Ok(reader),
            found => {
                let needed = counted(reader.stored_width(), "number");
                Err(Fault::new(format!("the last beat has {found} of its {needed}")))
            }
        }
    }

    fn stored_width(&self) -> usize {
        if self.is_real { self.width / 2 } else { self.width }
    }

    fn row_bytes(&self) -> usize {
        self.stored_width() * self.element.bytes()
    }

    /// As [`Reader::warnings`](crate::Reader::warnings).
    pub fn warnings(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.warnings)
    }

    /// The rows that have not been taken.
    pub fn rows_left(&self) -> usize {
        self.rest.len() / self.row_bytes()
    }

    /// Replaces `values` by the numbers of the next rows, which are fewer at the end. All are finite.
    pub fn take(&mut self, rows: usize, values: &mut Vec<f64>) -> Result<(), Error> {
        let rows = rows.min(self.rows_left());
        (self.taken, self.rest) = self.rest.split_at(rows * self.row_bytes());
        self.rows += rows as u64;
        values.resize(rows * self.width, 0.0);
        if self.is_real {
            values.fill(0.0);
            self.element.decode(self.taken, values.iter_mut().step_by(2));
        } else {
            self.element.decode(self.taken, values.iter_mut());
        }
        if are_finite(values) {
            return Ok(());
        }
        let mut rows = values.chunks(self.width).zip((0..).step_by(self.width));
        rows.try_for_each(|(row, index)| check_finite(row, self.row_of(index))).map_err(|f| f.in_file(self.name))
    }

    fn row_of(&self, index: usize) -> Place {
        let first = self.rows - (self.taken.len() / self.row_bytes()) as u64;
        Place::Row(first + (index / self.width) as u64 + 1)
    }

    /// The array and the row of a number among those taken last.
    pub fn place_of(&self, index: usize) -> String {
        self.row_of(index).in_file(self.name)
    }

    /// The array and its last row.
    pub fn end(&self) -> String {
        Place::Row(self.rows + self.rows_left() as u64).in_file(self.name)
    }

    /// A number among those taken last with every digit, if it is an integer of more bits than a double has.
    pub fn text(&self, index: usize) -> Option<String> {
        let stored = if self.is_real { index.is_multiple_of(2).then_some(index / 2)? } else { index };
        Some(self.element.long_integer(&self.taken[stored * self.element.bytes()..])?.to_string())
    }
}
