//! The rows of a frame, from a file or from an array in memory.

use std::path::{Path, PathBuf};

use ofdmgen_model::{Lengths, Stream};
use ofdmgen_samples::{ArrayReader, ArrayView, Error, ReadOptions, Reader};

use crate::failure::Failure;

/// A double holds every integer up to this.
const EXACT_INTEGERS: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
const ROWS_AT_ONCE: usize = 4096;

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
    Array(ArrayReader<'a>),
}

pub(super) struct Rows<'a> {
    origin: Origin<'a>,
    explain: Explain,
    stream: &'a Stream,
    raw_codes: bool,
    /// The numbers of the latest frame, unless it was text.
    values: Vec<f64>,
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
        let origin = match (samples, stream.has_reals()) {
            (Samples::File(path), true) => Reader::open_real(path, &columns, options).map(Origin::File),
            (Samples::File(path), false) => Reader::open(path, columns.len() / 2, options).map(Origin::File),
            (Samples::Array(array), true) => ArrayReader::open_real(*array, columns.len(), options).map(Origin::Array),
            (Samples::Array(array), false) => ArrayReader::open(*array, columns.len() / 2, options).map(Origin::Array),
        };
        Ok(Self { origin: origin.map_err(explain)?, explain, stream, raw_codes: options.raw_codes, values: Vec::new() })
    }

    /// Warnings of what had to be guessed to open the samples.
    pub(super) fn guesses(&mut self) -> Vec<String> {
        let warnings = match &mut self.origin {
            Origin::File(reader) => reader.warnings(),
            Origin::Array(reader) => reader.warnings(),
        };
        warnings.into_iter().map(|warning| (self.explain)(warning).to_string()).collect()
    }

    /// Appends a frame to `frame`, and gives false at the end. `whole` may append all of a binary frame at once. Where it
    /// declines, `each` makes a number from its column, its value and its text.
    pub(super) fn next<S, T>(
        &mut self,
        beats: usize,
        (state, frame): (&mut S, &mut Vec<T>),
        whole: impl FnOnce(&mut S, &[f64], &mut Vec<T>) -> bool,
        mut each: impl FnMut(&mut S, usize, f64, Option<&str>) -> T,
    ) -> Result<bool, Failure> {
        let Self { explain, stream, raw_codes, ref mut values, .. } = *self;
        let wanted = beats * stream.lanes;
        let width = stream.columns().len();
        let fraction = |values: &[f64]| raw_codes.then(|| values.iter().position(|value| value.fract() != 0.0))?;
        match &mut self.origin {
            Origin::File(reader) => {
                // The rows so far, and the numbers among `values`. A row of text goes straight to the frame.
                let (mut rows, mut binary) = (0, 0);
                while rows < wanted {
                    // A frame of any length may be far shorter than it could be.
                    let room = binary + (wanted - rows).min(ROWS_AT_ONCE) * width;
                    values.resize(values.len().max(room), 0.0);
                    // A raw code that is not whole must be found in its row.
                    let at_hand = if raw_codes { 0 } else { reader.rows_at_hand(&mut values[binary..room]) };
                    rows += at_hand;
                    binary += at_hand * width;
                    if at_hand > 0 {
                        continue;
                    }
                    let row = match reader.next_row().map_err(explain)? {
                        Some(row) => row,
                        None if rows == 0 => return Ok(false),
                        None if stream.lengths == Lengths::Any => break,
                        None => return Err(cut_short(&reader.place(), rows, wanted)),
                    };
                    if let Some(value) = fraction(row.values()).map(|index| row.values()[index]) {
                        return Err(no_code(&reader.place(), value));
                    }
                    let numbers = &row.values()[..width];
                    if row.text(0).is_some() {
                        let columns = numbers.iter().enumerate();
                        frame.extend(columns.map(|(column, value)| each(state, column, *value, row.text(column))));
                    } else {
                        values[binary..binary + width].copy_from_slice(numbers);
                        binary += width;
                    }
                    rows += 1;
                }
                if binary > 0 && !whole(state, &values[..binary], frame) {
                    let columns = values[..binary].iter().zip((0..width).cycle());
                    frame.extend(columns.map(|(value, column)| each(state, column, *value, None)));
                }
            }
            Origin::Array(reader) => {
                match reader.rows_left() {
                    0 => return Ok(false),
                    rows if rows < wanted && stream.lengths != Lengths::Any => {
                        return Err(cut_short(&reader.end(), rows, wanted));
                    }
                    _ => reader.take(wanted, values).map_err(explain)?,
                }
                if let Some(index) = fraction(values) {
                    return Err(no_code(&reader.place_of(index), values[index]));
                }
                let may_have_text = reader.text(0).is_some();
                if may_have_text || !whole(state, values, frame) {
                    let number = |((index, value), column): ((usize, &f64), usize)| {
                        let text = if value.abs() < EXACT_INTEGERS { None } else { reader.text(index) };
                        each(state, column, *value, text.as_deref())
                    };
                    frame.extend(values.iter().enumerate().zip((0..width).cycle()).map(number));
                }
            }
        }
        Ok(true)
    }
}
