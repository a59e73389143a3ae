//! Where the rows of one stream go: to a file or stdout, or else into the JSON document.

use std::fmt;
use std::path::Path;

use ofdmgen_fixed::{Fixed, Format};
use ofdmgen_model::Stream;
use ofdmgen_samples::{Value, Writer, Written};

use super::{extend_scaled, steps};
use crate::failure::Failure;
use crate::json_list::JsonList;
use crate::out_folder::OutFile;

/// So many doubles stay in the cache on their way to a file.
const VALUES_AT_ONCE: usize = 2048;

/// An output value, which text files get with every digit.
struct Exact {
    raw: i128,
    format: Format,
    /// The value of the last bit.
    lsb: f64,
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.format.value(self.raw).fmt(f)
    }
}

impl Value for Exact {
    fn to_f64(&self) -> f64 {
        // One instruction converts an i64, where an i128 takes a library call.
        i64::try_from(self.raw).map_or_else(|_| self.format.value(self.raw).to_f64(), |raw| raw as f64 * self.lsb)
    }

    fn fits_f64(&self) -> bool {
        self.format.width() <= f64::MANTISSA_DIGITS
            || Fixed::from_f64(self.to_f64()) == Some(self.format.value(self.raw))
    }
}

/// An output value in units of its last bit.
struct Code(i128);

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Value for Code {
    fn to_f64(&self) -> f64 {
        self.0 as f64
    }

    fn fits_f64(&self) -> bool {
        self.to_f64() as i128 == self.0
    }
}

/// The columns of a file, and the format of each.
#[derive(Debug, Clone)]
pub struct Columns {
    pub names: Vec<String>,
    formats: Vec<Format>,
    are_pairs: bool,
}

impl Columns {
    pub fn of(stream: &Stream) -> Self {
        Self {
            names: stream.columns().iter().map(|field| field.name.clone()).collect(),
            formats: stream.columns().iter().map(|field| field.format).collect(),
            are_pairs: !stream.has_reals(),
        }
    }

    pub(super) fn one(name: &str, format: Format) -> Self {
        Self { names: vec![name.to_owned()], formats: vec![format], are_pairs: false }
    }
}

/// How files are written.
#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub raw_codes: bool,
    pub force: bool,
}

enum Target {
    /// The claim is there unless it is stdout.
    File(Writer, Option<OutFile>),
    Json(JsonList),
}

pub struct Sink {
    columns: Columns,
    raw_codes: bool,
    target: Target,
    /// Values on their way to a binary file.
    doubles: Vec<f64>,
}

/// What a sink has made.
pub(super) enum Finished {
    File(Written),
    Json(JsonList),
}

impl Sink {
    /// `-` is stdout.
    pub fn file(path: &Path, columns: Columns, style: Style) -> Result<Self, Failure> {
        let claim = (path != Path::new("-")).then(|| OutFile::claim(path, style.force)).transpose()?;
        let writer = match columns.are_pairs {
            true => Writer::create(path, columns.names.len() / 2)?,
            false => Writer::create_real(path, &Vec::from_iter(columns.names.iter().map(String::as_str)))?,
        };
        let writer = if style.raw_codes { writer.with_raw_codes() } else { writer };
        Ok(Self { columns, raw_codes: style.raw_codes, target: Target::File(writer, claim), doubles: Vec::new() })
    }

    pub fn json(columns: Columns, style: Style) -> Self {
        Self { columns, raw_codes: style.raw_codes, target: Target::Json(JsonList::default()), doubles: Vec::new() }
    }

    pub(super) fn flush(&mut self) -> Result<(), Failure> {
        match &mut self.target {
            Target::File(writer, _) => Ok(writer.flush()?),
            Target::Json(_) => Ok(()),
        }
    }

    fn write<T: Value>(&mut self, values: &[T]) -> Result<(), Failure> {
        for row in values.chunks(self.columns.names.len()) {
            match &mut self.target {
                Target::File(writer, _) => writer.write_row(row)?,
                Target::Json(rows) => {
                    rows.push(format_args!("[{}]", Vec::from_iter(row.iter().map(T::to_string)).join(", ")))?;
                }
            }
        }
        Ok(())
    }

    /// The unrounded values of the reference, in the same unit as those of the model.
    pub(super) fn write_float(&mut self, values: &[f64]) -> Result<(), Failure> {
        let unit = |format: &Format| if self.raw_codes { format.value(1).to_f64() } else { 1.0 };
        let units = Vec::from_iter(self.columns.formats.iter().map(unit));
        self.write(&Vec::from_iter(values.iter().zip(units.iter().cycle()).map(|(value, unit)| value / unit)))
    }

    pub fn write_raw(&mut self, beats: &[i128]) -> Result<(), Failure> {
        if self.raw_codes {
            return self.write(&Vec::from_iter(beats.iter().copied().map(Code)));
        }
        let formats = Vec::from_iter(self.columns.formats.iter().map(|format| (*format, format.value(1).to_f64())));
        let values = beats.iter().zip(formats.iter().cycle()).map(|(&raw, &(format, lsb))| Exact { raw, format, lsb });
        self.write(&values.collect::<Vec<_>>())
    }

    /// The same for the values of a batch.
    pub(super) fn write_words(&mut self, words: &[i32]) -> Result<(), Failure> {
        let steps = steps(self.columns.formats.iter().copied(), self.raw_codes);
        match &mut self.target {
            Target::File(writer, _) if !writer.is_text() => {
                for rows in words.chunks(steps.len() * VALUES_AT_ONCE.div_ceil(steps.len())) {
                    self.doubles.clear();
                    extend_scaled(&mut self.doubles, rows.iter().copied().map(f64::from), &steps);
                    writer.write_rows(&self.doubles)?;
                }
                Ok(())
            }
            _ => self.write_raw(&Vec::from_iter(words.iter().copied().map(i128::from))),
        }
    }

    pub(super) fn finish(self) -> Result<Finished, Failure> {
        match self.target {
            Target::File(writer, claim) => {
                let written = writer.finish()?;
                claim.map(OutFile::record).transpose()?;
                Ok(Finished::File(written))
            }
            Target::Json(rows) => Ok(Finished::Json(rows)),
        }
    }
}
