//! Reading rows from a file of any format.

use std::path::Path;

use num_complex::Complex64;

use crate::binary::{Element, Interleaved, mat, npy, sigmf};
use crate::error::{Error, Fault};
use crate::input::{Input, is_stdin};
use crate::options::{FileFormat, ReadOptions};
use crate::source::{Shape, Source};
use crate::{detect, limits, text};

/// Streams the rows of a sample file in bounded memory.
pub struct Reader {
    name: String,
    source: Box<dyn Source>,
    values: Vec<f64>,
    has_rows: bool,
}

/// One beat of a stream.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    values: &'a [f64],
    source: &'a dyn Source,
}

impl<'a> Row<'a> {
    /// The components `re0, im0, re1, ...`, all finite. Integers in binary files are scaled to [-1, 1).
    pub fn values(&self) -> &'a [f64] {
        self.values
    }

    /// Component `index` with every digit that a text file gave it, as `-?digits[.digits][e[-]digits]`.
    ///
    /// `None` for binary files.
    pub fn text(&self, index: usize) -> Option<&'a str> {
        self.source.literal(index)
    }
}

impl Reader {
    /// Opens a file that has `channels` complex values in each row. The path `-` is standard input.
    pub fn open(path: &Path, channels: usize, options: &ReadOptions) -> Result<Self, Error> {
        Self::with_shape(path, (Shape::Complex(channels), &[]), options)
    }

    /// Opens a file that has a real number for each of `columns` in each row. Integers are not scaled.
    ///
    /// A header that has those names may list them in any order, among others. A name may end in a unit, as `delay_ns`
    /// does; the header need not repeat it, but must not name another.
    pub fn open_real(path: &Path, columns: &[&str], options: &ReadOptions) -> Result<Self, Error> {
        Self::with_shape(path, (Shape::Real(columns.len()), columns), options)
    }

    fn with_shape(path: &Path, (shape, names): (Shape, &[&str]), options: &ReadOptions) -> Result<Self, Error> {
        let (source, name) = open_source(path, shape, names, options)?;
        Ok(Self { name, source, values: vec![0.0; shape.numbers()], has_rows: false })
    }

    /// The next row, or `None` after the last. A file with no rows at all is an error.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>, Error> {
        match self.source.read_row(&mut self.values) {
            Ok(true) => {
                self.has_rows = true;
                Ok(Some(Row { values: &self.values, source: self.source.as_ref() }))
            }
            Ok(false) if self.has_rows => Ok(None),
            Ok(false) => Err(Fault::new("the file holds no samples").in_file(&self.name)),
            Err(fault) => Err(fault.in_file(&self.name)),
        }
    }

    /// The file and place of the last row read, such as `received.csv:65` or `capture.cf32, row 64`.
    pub fn place(&self) -> String {
        self.source.place().in_file(&self.name)
    }

    fn into_table(mut self) -> Result<Vec<f64>, Error> {
        let mut table = Vec::new();
        while let Some(row) = self.next_row()? {
            if table.len() + row.values.len() > limits::TABLE_NUMBERS {
                let cause = format!("a table holds at most {} numbers", limits::TABLE_NUMBERS);
                return Err(self.source.place().fault(cause).in_file(&self.name));
            }
            table.extend_from_slice(row.values);
        }
        Ok(table)
    }
}

/// Reads a whole table of complex values, such as pilots, row after row.
pub fn read_all(path: &Path, channels: usize, options: &ReadOptions) -> Result<Vec<Complex64>, Error> {
    let table = Reader::open(path, channels, options)?.into_table()?;
    Ok(table.chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1])).collect())
}

/// Reads a whole table of real values, such as a delay profile, row after row. Integers are not scaled.
pub fn read_real_table(path: &Path, columns: &[&str], options: &ReadOptions) -> Result<Vec<f64>, Error> {
    Reader::open_real(path, columns, options)?.into_table()
}

/// The source, and the name of its file in messages.
fn open_source(
    path: &Path,
    shape: Shape,
    names: &[&str],
    options: &ReadOptions,
) -> Result<(Box<dyn Source>, String), Error> {
    let name = if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() };
    let blame = |fault: Fault| fault.in_file(&name);
    shape.check().map_err(blame)?;
    let named = options.format.or_else(|| FileFormat::from_extension(path));
    if named == Some(FileFormat::Sigmf) {
        return sigmf::open(path, shape);
    }
    let input = Input::open(path).map_err(blame)?;
    let raw = |input: Input, element| -> Result<Box<dyn Source>, Fault> {
        match shape {
            Shape::Complex(_) => Ok(Box::new(Interleaved::new(input.into_stream(), element))),
            Shape::Real(_) => Err(Fault::new(shape.mismatch("raw complex samples"))),
        }
    };
    let source = match options.format.map_or_else(|| detect::format(named, input.head()), Ok).map_err(blame)? {
        FileFormat::Text => text::open(input, shape, names, options),
        FileFormat::Cf32 => raw(input, Element::CF32),
        FileFormat::Ci16 => raw(input, Element::CI16),
        FileFormat::Npy => npy::open(input, shape),
        FileFormat::Mat => mat::open(input, shape, options.variable.as_deref()),
        FileFormat::Sigmf => unreachable!("SigMF is known by name alone, and was opened above"),
    };
    Ok((source.map_err(blame)?, name))
}
