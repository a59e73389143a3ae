//! Writing rows to a file in the format that its extension names.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crate::binary::{are_finite, npy, sigmf};
use crate::destination::Destination;
use crate::error::{Error, Fault, Place, counted};
use crate::options::FileFormat;
use crate::source::Shape;

/// A real number that can be written. Text files take its [`Display`] form, and binary files its double.
pub trait Value: Display {
    /// The nearest double.
    fn to_f64(&self) -> f64;

    /// Whether [`to_f64`](Self::to_f64) loses nothing. A type with more than 53 significant bits overrides this, so
    /// that [`Written::rounded`] counts the loss.
    fn fits_f64(&self) -> bool {
        true
    }
}

impl Value for f64 {
    fn to_f64(&self) -> f64 {
        *self
    }
}

/// What went into a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// Rows written.
    pub rows: u64,
    /// Components beyond the range of the file type, which were saturated.
    pub clipped: u64,
    /// Components within that range that the file type could not hold exactly.
    pub rounded: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Integer {
    I16,
    I8,
    /// With zero in the middle of its range.
    U8,
}

impl Integer {
    fn full_scale(self) -> Encoding {
        Encoding::Integer { integer: self, scale: if self == Self::I16 { 32768.0 } else { 128.0 } }
    }

    /// Appends the nearest code in range, and gives it.
    fn push(self, code: f64, bytes: &mut Vec<u8>) -> f64 {
        match self {
            Self::I16 => bytes.extend((code as i16).to_le_bytes()),
            Self::I8 => bytes.extend((code as i8).to_le_bytes()),
            Self::U8 => bytes.push((code + 128.0) as u8),
        }
        if self == Self::I16 { f64::from(code as i16) } else { f64::from(code as i8) }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Text(char),
    /// Little-endian, with this many codes for a value of one.
    Integer {
        integer: Integer,
        scale: f64,
    },
    F32,
    Npy,
}

impl Encoding {
    fn of(path: &Path) -> Result<Self, Fault> {
        match (FileFormat::from_extension(path), path.extension()) {
            (_, Some(extension)) if extension.eq_ignore_ascii_case("tsv") => Ok(Self::Text('\t')),
            (Some(FileFormat::Text), _) | (_, None) => Ok(Self::Text(',')),
            (Some(FileFormat::Ci16), _) => Ok(Integer::I16.full_scale()),
            (Some(FileFormat::Cs8), _) => Ok(Integer::I8.full_scale()),
            (Some(FileFormat::Cu8), _) => Ok(Integer::U8.full_scale()),
            (Some(FileFormat::Cf32), _) => Ok(Self::F32),
            (Some(FileFormat::Sigmf), _) if !sigmf::is_archive(path) => Ok(Self::F32),
            (Some(FileFormat::Npy), _) => Ok(Self::Npy),
            _ => Err(Fault::new(
                "this type of file cannot be written; end the name in .csv, .cf32, .ci16, .cs8, .cu8, .npy or .sigmf-meta",
            )),
        }
    }

    /// The same as [`Self::push`] for each value. Floats that lose nothing take vectorised loops.
    fn push_all(self, values: &[f64], bytes: &mut Vec<u8>, written: &mut Written) -> io::Result<()> {
        let lost_bits = |value: &f64| f64::from(*value as f32).to_bits() ^ value.to_bits();
        match self {
            Self::Npy => bytes.extend(values.iter().flat_map(|value| value.to_le_bytes())),
            Self::F32 if values.iter().map(lost_bits).fold(0, |any, bits| any | bits) == 0 => {
                bytes.extend(values.iter().flat_map(|value| (*value as f32).to_le_bytes()));
            }
            _ => values.iter().try_for_each(|value| self.push(value, bytes, written))?,
        }
        Ok(())
    }

    /// Appends a finite value, and counts what it loses.
    fn push(self, value: &impl Value, bytes: &mut Vec<u8>, written: &mut Written) -> io::Result<()> {
        let wanted = value.to_f64();
        let (stored, clipped) = match self {
            Self::Text(separator) => return write!(bytes, "{value}{separator}"),
            Self::Integer { integer, scale } => {
                let nearest = (wanted * scale).round_ties_even();
                let saturated = integer.push(nearest, bytes);
                (saturated / scale, saturated != nearest)
            }
            Self::Npy => {
                bytes.extend(wanted.to_le_bytes());
                (wanted, false)
            }
            Self::F32 => {
                let nearest = wanted as f32;
                let saturated = nearest.clamp(f32::MIN, f32::MAX);
                bytes.extend(saturated.to_le_bytes());
                (f64::from(saturated), saturated != nearest)
            }
        };
        written.clipped += u64::from(clipped);
        written.rounded += u64::from(!clipped && (stored != wanted || !value.fits_f64()));
        Ok(())
    }
}

/// Writes rows of complex values. A file appears under its name only on [`finish`](Self::finish).
pub struct Writer {
    name: String,
    shape: Shape,
    encoding: Encoding,
    destination: Destination,
    sigmf_meta: Option<Destination>,
    /// Bytes on their way to the destination: the header at first, then each row.
    pending: Vec<u8>,
    written: Written,
}

impl Writer {
    /// Starts a file with `channels` complex values in each row, in the format that its extension names.
    ///
    /// The path `-` is standard output, as CSV.
    pub fn create(path: &Path, channels: usize) -> Result<Self, Error> {
        Self::with_shape(path, Shape::Complex(channels), &[])
    }

    /// The same for real numbers, in columns with these names. Only text and NumPy files hold them.
    pub fn create_real(path: &Path, columns: &[&str]) -> Result<Self, Error> {
        Self::with_shape(path, Shape::Real(columns.len()), columns)
    }

    fn with_shape(path: &Path, shape: Shape, columns: &[&str]) -> Result<Self, Error> {
        let row = (shape, columns);
        if path.as_os_str() == "-" {
            return Ok(Self::new("output", row, Encoding::Text(','), Destination::stream(Box::new(io::stdout()))));
        }
        let name = path.display().to_string();
        let start = || {
            shape.check()?;
            let encoding = Encoding::of(path)?;
            if matches!((shape, encoding), (Shape::Real(_), Encoding::Integer { .. } | Encoding::F32)) {
                return Err(Fault::new("this type of file holds complex samples alone; end the name in .csv or .npy"));
            }
            if FileFormat::from_extension(path) != Some(FileFormat::Sigmf) {
                return Ok(Self::new(&name, row, encoding, Destination::create(path)?));
            }
            let recording = sigmf::Recording::at(path);
            let sigmf_meta = Some(Destination::create(&recording.meta)?);
            Ok(Self { sigmf_meta, ..Self::new(&name, row, encoding, Destination::create(&recording.data)?) })
        };
        start().map_err(|fault: Fault| fault.in_file(&name))
    }

    /// Starts CSV on a stream such as standard output. The writer does its own buffering.
    pub fn csv(stream: Box<dyn Write>, channels: usize) -> Self {
        Self::new("output", (Shape::Complex(channels), &[]), Encoding::Text(','), Destination::stream(stream))
    }

    fn new(name: &str, (shape, columns): (Shape, &[&str]), encoding: Encoding, destination: Destination) -> Self {
        let pending = match encoding {
            Encoding::Text(separator) => {
                let names: Vec<_> = match shape {
                    Shape::Complex(channels) => (0..channels).map(|n| format!("re{n}{separator}im{n}")).collect(),
                    Shape::Real(_) => columns.iter().map(|name| (*name).to_owned()).collect(),
                };
                (names.join(&separator.to_string()) + "\n").into_bytes()
            }
            Encoding::Npy => npy::header(0, shape),
            Encoding::Integer { .. } | Encoding::F32 => Vec::new(),
        };
        Self {
            name: name.to_owned(),
            shape,
            encoding,
            destination,
            sigmf_meta: None,
            pending,
            written: Written::default(),
        }
    }

    /// Stores each value in a file of integers as it is, where by default 1 is their full scale.
    #[must_use]
    pub fn with_raw_codes(mut self) -> Self {
        if let Encoding::Integer { scale, .. } = &mut self.encoding {
            *scale = 1.0;
        }
        self
    }

    /// Sends the rows so far to a pipe or a device. A file still appears only on [`finish`](Self::finish).
    pub fn flush(&mut self) -> Result<(), Error> {
        self.destination.flush().map_err(|error| Fault::from(error).in_file(&self.name))
    }

    /// Writes the components `re0, im0, re1, ...` of one row. They must be finite.
    pub fn write_row<T: Value>(&mut self, row: &[T]) -> Result<(), Error> {
        self.push_row(row).map_err(|fault| fault.in_file(&self.name))
    }

    /// Whether it takes the [`Display`] form of a value, and not its double.
    pub fn is_text(&self) -> bool {
        matches!(self.encoding, Encoding::Text(_))
    }

    /// Writes row after row, which for a binary file is several times quicker than one by one.
    pub fn write_rows(&mut self, values: &[f64]) -> Result<(), Error> {
        let width = self.shape.numbers();
        if self.is_text() || !values.len().is_multiple_of(width) || !are_finite(values) {
            return values.chunks(width).try_for_each(|row| self.write_row(row));
        }
        self.written.rows += (values.len() / width) as u64;
        let pushed = self.encoding.push_all(values, &mut self.pending, &mut self.written);
        let sent = pushed.and_then(|()| self.destination.write_all(&self.pending));
        self.pending.clear();
        sent.map_err(|error| Fault::from(error).in_file(&self.name))
    }

    fn push_row<T: Value>(&mut self, row: &[T]) -> Result<(), Fault> {
        let place = Place::Row(self.written.rows + 1);
        let shape = self.shape;
        if row.len() != shape.numbers() {
            return Err(place.fault(shape.mismatch(&counted(row.len(), "number"))));
        }
        if let Some(value) = row.iter().find(|value| !value.to_f64().is_finite()) {
            return Err(place.fault(format!("{value} is not a finite number")));
        }
        for value in row {
            self.encoding.push(value, &mut self.pending, &mut self.written)?;
        }
        if let (Encoding::Text(_), Some(last_separator)) = (self.encoding, self.pending.last_mut()) {
            *last_separator = b'\n';
        }
        self.destination.write_all(&self.pending)?;
        self.pending.clear();
        self.written.rows += 1;
        Ok(())
    }

    /// Completes the file and puts it in place of any earlier one.
    pub fn finish(self) -> Result<Written, Error> {
        let (name, written) = (self.name.clone(), self.written);
        self.commit().map(|()| written).map_err(|error| Fault::from(error).in_file(&name))
    }

    fn commit(mut self) -> io::Result<()> {
        self.destination.write_all(&self.pending)?;
        if self.encoding == Encoding::Npy {
            self.destination.rewind()?;
            self.destination.write_all(&npy::header(self.written.rows, self.shape))?;
        }
        if let Some(meta) = &mut self.sigmf_meta {
            meta.write_all(sigmf::metadata(self.shape.numbers() / 2).as_bytes())?;
        }
        self.destination.commit()?;
        self.sigmf_meta.map_or(Ok(()), Destination::commit)
    }
}
