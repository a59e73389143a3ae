//! Reading rows from a file of any format.

use std::path::Path;

use num_complex::Complex64;

use crate::arrange::{Arrangement, Swapped};
use crate::binary::{Element, Interleaved, mat, npy, sigmf, wav};
use crate::container::{tar, zip};
use crate::error::{Error, Fault};
use crate::input::{Input, is_stdin};
use crate::options::{FileFormat, ReadOptions};
use crate::request::Request;
use crate::source::{Shape, Source};
use crate::{detect, limits, text};

/// Streams the rows of a sample file in bounded memory.
pub struct Reader {
    name: String,
    source: Box<dyn Source>,
    values: Vec<f64>,
    has_rows: bool,
    warnings: Vec<Error>,
    sample_rate: Option<f64>,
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
        Self::for_request(path, Request::new(Shape::Complex(channels), &[], options))
    }

    /// Opens a file that has a real number for each of `columns` in each row. Integers are not scaled.
    ///
    /// A header that has those names may list them in any order, among others. A name may end in a unit, as `delay_ns`
    /// does; the header need not repeat it, but must not name another.
    pub fn open_real(path: &Path, columns: &[&str], options: &ReadOptions) -> Result<Self, Error> {
        Self::for_request(path, Request::new(Shape::Real(columns.len()), columns, options))
    }

    fn for_request(path: &Path, mut request: Request<'_>) -> Result<Self, Error> {
        let (source, name) = open_source(path, &mut request)?;
        Ok(Self {
            source: if request.options.swap_iq { Box::new(Swapped(source)) } else { source },
            values: vec![0.0; request.shape.numbers()],
            has_rows: false,
            warnings: request.warnings.into_iter().map(|warning| warning.in_file(&name)).collect(),
            sample_rate: request.sample_rate,
            name,
        })
    }

    /// Takes the guesses that opening the file needed. Each says what settles it.
    pub fn warnings(&mut self) -> Vec<Error> {
        std::mem::take(&mut self.warnings)
    }

    /// Samples a second, if the file declares them: in SigMF metadata, in a WAV header, or as a variable such as `fs`.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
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

    /// Fills the start of `values` with further rows, and gives their number. That is several times quicker than one by one.
    ///
    /// It takes only rows of a binary file that are already in memory. After 0, [`next_row`](Self::next_row) goes on.
    pub fn rows_at_hand(&mut self, values: &mut [f64]) -> usize {
        let rows = self.source.read_rows(values, self.values.len());
        self.has_rows |= rows > 0;
        rows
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
fn open_source(path: &Path, request: &mut Request<'_>) -> Result<(Box<dyn Source>, String), Error> {
    let name = if is_stdin(path) { "standard input".to_owned() } else { path.display().to_string() };
    let blame = |fault: Fault| fault.in_file(&name);
    request.shape.check().map_err(blame)?;
    if request.options.swap_iq && matches!(request.shape, Shape::Real(_)) {
        return Err(blame(Fault::new("--swap-iq needs complex samples, and these rows have real columns")));
    }
    let named = request.options.format.or_else(|| FileFormat::from_extension(path));
    if named == Some(FileFormat::Sigmf) && !is_stdin(path) && !sigmf::is_archive(path) {
        return sigmf::open(path, request);
    }
    let input = Input::open(path, |head| detect::is_settled(named, head)).map_err(blame)?;
    let format = request.options.format.map_or_else(|| detect::format(named, input.head()), Ok).map_err(blame)?;
    Ok((open_as(format, input, request).map_err(blame)?, name))
}

fn open_as(format: FileFormat, input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    if format.is_raw() || matches!(format, FileFormat::Wav | FileFormat::Npy) {
        request.refuse_text_options()?;
        request.refuse_columns()?;
    }
    match format {
        FileFormat::Text => text::open(input, request),
        FileFormat::Mem | FileFormat::Coe | FileFormat::Mif => text::memory::open(input, format, request),
        FileFormat::Cf32 => open_raw(input, Element::F32, request),
        FileFormat::Ci16 => open_raw(input, Element::I16, request),
        FileFormat::Cs8 => open_raw(input, Element::I8, request),
        FileFormat::Cu8 => open_raw(input, Element::U8, request),
        FileFormat::Wav => wav::open(input, request),
        FileFormat::Npy => npy::open(input, request),
        FileFormat::Mat => mat::open(input, request),
        FileFormat::Npz | FileFormat::Xlsx => zip::open(input, request),
        FileFormat::Sigmf => tar::open(input, request),
    }
}

fn open_raw(input: Input, element: Element, request: &Request<'_>) -> Result<Box<dyn Source>, Fault> {
    if let Shape::Real(_) = request.shape {
        return Err(Fault::new(request.shape.mismatch("raw complex samples")));
    }
    let arrangement = if request.options.real { Arrangement::Real } else { Arrangement::AsStored };
    Ok(arrangement.apply(Interleaved::new(input.into_stream(), element.for_request(element, request))))
}
