//! How a NumPy or MATLAB array maps to rows.

use super::element::Element;
use crate::arrange::Arrangement;
use crate::error::{Fault, counted};
use crate::limits;
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::Shape;

/// An array as its file declares it.
pub(crate) struct Array {
    pub(crate) dimensions: Vec<u64>,
    pub(crate) complex: bool,
    pub(crate) class: Element,
}

/// An array as a table that gives the shape that the caller needs.
pub(crate) struct Table {
    pub(crate) rows: u64,
    pub(crate) columns: usize,
    pub(crate) arrangement: Arrangement,
}

impl Array {
    pub(crate) fn elements(&self) -> u64 {
        self.dimensions.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    pub(crate) fn is_scalar(&self) -> bool {
        self.elements() == 1
    }

    /// A row and a column of the same length are alike.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let sizes = |array: &Self| Vec::from_iter(array.dimensions.iter().copied().filter(|&size| size != 1));
        self.complex == other.complex && sizes(self) == sizes(other)
    }

    pub(crate) fn as_table(&self, request: &mut Request<'_>) -> Result<Table, Fault> {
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
        let is_scaled = matches!(request.shape, Shape::Complex(_)) && !request.options.raw_codes;
        if is_scaled && self.class.is_integer() && self.class.bytes() == 8 {
            // NumPy's default for whole numbers, such as pilots of 1 and -1, which scaling would turn into nothing.
            return Err(Fault::new("64-bit integers have no plain full scale").with(Remedy::RawCodes));
        }
        let table = |rows, columns| {
            Some(Table { rows, columns: columns as usize, arrangement: self.arrangement(columns, request)? })
        };
        let row_vector = || if rows == 1 { table(columns, 1) } else { None };
        let table = table(rows, columns).or_else(row_vector).ok_or_else(|| self.mismatch(rows, columns, request))?;

        let could_be_pairs = table.columns == 1 && table.rows.is_multiple_of(2);
        if table.arrangement == Arrangement::Real && could_be_pairs && !request.options.real {
            let cause = "the array is a flat list of real numbers, which are taken as real samples";
            request.warnings.push(Fault::new(cause).with(Remedy::Layout));
        }
        Ok(table)
    }

    /// How rows of `columns` give the shape, if they do.
    fn arrangement(&self, columns: u64, request: &Request<'_>) -> Option<Arrangement> {
        let columns = usize::try_from(columns).ok().filter(|&columns| columns <= limits::ROW_NUMBERS)?;
        let Request { shape, options, .. } = *request;
        match shape {
            Shape::Complex(_) if self.complex && !options.real => Arrangement::of(2 * columns, shape, options),
            _ if self.complex => None,
            // An even count could be the pairs of half as many antennas, and integers could be interleaved I and Q.
            _ => Arrangement::of(columns, shape, options).or_else(|| {
                let is_plain = shape == Shape::Complex(columns) && columns % 2 == 1 && !self.class.is_integer();
                is_plain.then_some(Arrangement::Real)
            }),
        }
    }

    fn mismatch(&self, rows: u64, columns: u64, request: &Request<'_>) -> Fault {
        let found = counted(columns, if self.complex { "complex value" } else { "real column" });
        let cause = format!("{} (the array is {rows} by {columns})", request.shape.mismatch(&found));
        if rows == 1 || columns == 1 {
            Fault::new(cause).with(Remedy::Layout)
        } else if !self.complex && request.shape == Shape::Complex(columns as usize) {
            Fault::new(cause + ", and no complex type").with(Remedy::Layout)
        } else if self.arrangement(rows, request).is_some() {
            Fault::new(cause + "; the array may need transposing")
        } else {
            Fault::new(cause)
        }
    }
}
