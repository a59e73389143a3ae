//! The rows of a frame, from a file or from an array in memory.

use std::path::{Path, PathBuf};

use ofdmgen_model::{Lengths, Stream};
use ofdmgen_samples::{ArrayReader, ArrayView, Error, ReadOptions, Reader};

use crate::failure::Failure;

/// A double holds every integer up to this.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Where samples come from.
#[derive(Debug, Clone)]
pub enum Samples<'a> {
    /// `-` is standard input.
    File(PathBuf),
    Array(ArrayView<'a>),
}

impl Samples<'_> {
    /// What messages call them.
    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Array(array) => Path::new(array.name),
        }
    }
}

/// Fits the advice of an error to the flags that apply to its file.
pub(super) type Explain = fn(Error) -> Error;

enum Origin<'a> {
    File(Reader),
    /// With the numbers of the latest frame.
    Array(ArrayReader<'a>, Vec<f64>),
}

pub(super) struct Rows<'a> {
    origin: Origin<'a>,
    explain: Explain,
    stream: &'a Stream,
    raw_codes: bool,
}

fn no_code(place: &str, value: f64) -> Failure {
    Failure::Input(format!(
        "{place}: {value} is not a whole number, so it is no raw code; \
         to write codes but read values, give --raw-output alone"
    ))
}

fn cut_short(place: &str, rows: usize, whole: usize) -> Failure {
    Failure::Input(format!("{place}: the last frame is cut short: it has {rows} of {whole} rows"))
}

impl<'a> Rows<'a> {
    pub(super) fn open(
        samples: &Samples<'a>,
        stream: &'a Stream,
        options: &ReadOptions,
        explain: Explain,
    ) -> Result<Self, Failure> {
        let columns = Vec::from_iter(stream.columns().iter().map(|field| field.name.as_str()));
        let in_memory = |reader| Origin::Array(reader, Vec::new());
        let origin = match (samples, stream.has_reals()) {
            (Samples::File(path), true) => Reader::open_real(path, &columns, options).map(Origin::File),
            (Samples::File(path), false) => Reader::open(path, columns.len() / 2, options).map(Origin::File),
            (Samples::Array(array), true) => ArrayReader::open_real(*array, columns.len(), options).map(in_memory),
            (Samples::Array(array), false) => ArrayReader::open(*array, columns.len() / 2, options).map(in_memory),
        };
        Ok(Self { origin: origin.map_err(explain)?, explain, stream, raw_codes: options.raw_codes })
    }

    /// Warnings of what had to be guessed to open the samples.
    pub(super) fn guesses(&mut self) -> Vec<String> {
        let warnings = match &mut self.origin {
            Origin::File(reader) => reader.warnings(),
            Origin::Array(reader, _) => reader.warnings(),
        };
        warnings.into_iter().map(|warning| (self.explain)(warning).to_string()).collect()
    }

    /// Reads a frame into `state`. `whole` may make all of an array's frame at once. Where it declines, `each` makes a
    /// number from its column, its value and its text.
    pub(super) fn next<S, T>(
        &mut self,
        beats: usize,
        state: &mut S,
        whole: impl FnOnce(&mut S, &[f64]) -> Option<Vec<T>>,
        mut each: impl FnMut(&mut S, usize, f64, Option<&str>) -> T,
    ) -> Result<Option<Vec<T>>, Failure> {
        let Self { explain, stream, raw_codes, .. } = *self;
        let wanted = beats * stream.lanes;
        let width = stream.columns().len();
        let fraction = |values: &[f64]| raw_codes.then(|| values.iter().position(|value| value.fract() != 0.0))?;
        match &mut self.origin {
            Origin::File(reader) => {
                let mut frame = Vec::with_capacity(stream.frame_len());
                for rows in 0..wanted {
                    let row = match reader.next_row().map_err(explain)? {
                        Some(row) => row,
                        None if rows == 0 => return Ok(None),
                        None if stream.lengths == Lengths::Any => break,
                        None => return Err(cut_short(&reader.place(), rows, wanted)),
                    };
                    if let Some(value) = fraction(row.values()).map(|index| row.values()[index]) {
                        return Err(no_code(&reader.place(), value));
                    }
                    // A binary row has no text, so one question settles it.
                    let is_text = row.text(0).is_some();
                    let text = |column| if is_text { row.text(column) } else { None };
                    let values = row.values()[..width].iter().enumerate();
                    frame.extend(values.map(|(column, value)| each(state, column, *value, text(column))));
                }
                Ok(Some(frame))
            }
            Origin::Array(reader, values) => {
                match reader.rows_left() {
                    0 => return Ok(None),
                    rows if rows < wanted && stream.lengths != Lengths::Any => {
                        return Err(cut_short(&reader.end(), rows, wanted));
                    }
                    _ => reader.take(wanted, values).map_err(explain)?,
                }
                if let Some(index) = fraction(values) {
                    return Err(no_code(&reader.place_of(index), values[index]));
                }
                let may_have_text = reader.text(0).is_some();
                let made = if may_have_text { None } else { whole(state, values) };
                let number = |((index, value), column): ((usize, &f64), usize)| {
                    let text = if value.abs() < EXACT_INTEGERS { None } else { reader.text(index) };
                    each(state, column, *value, text.as_deref())
                };
                Ok(made.or_else(|| Some(values.iter().enumerate().zip((0..width).cycle()).map(number).collect())))
            }
        }
    }
}
