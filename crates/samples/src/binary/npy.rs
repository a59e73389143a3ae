//! NumPy's `.npy`: a magic string, a Python dictionary that describes one array, then its data.

use std::io::Read;

use super::array::Array;
use super::element::{Element, Kind};
use super::interleaved::Interleaved;
use super::planar::{Planar, Plane};
use crate::error::{Fault, quoted};
use crate::input::{Input, spool};
use crate::limits;
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::{Shape, Source};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    if !input.head().starts_with(MAGIC) {
        return Err(Fault::new("this is not a NumPy file, such as numpy.save writes").with(Remedy::Format));
    }
    let file = input.regular_file()?;
    let mut stream = input.into_stream();
    let header = Header::read(&mut stream)?;
    let array = header.array()?;
    let by_column = entry(&header.dictionary, "fortran_order").and_then(parse_bool).ok_or_else(damaged)?;

    let table = array.as_table(request)?;
    let element = array.class.for_request(array.class, request);
    if !by_column || table.columns == 1 {
        return Ok(table.arrangement.apply(Interleaved::new(stream, element).with_rows(table.rows)));
    }

    let depth = 1 + usize::from(array.complex);
    let column_bytes = table.rows.saturating_mul((depth * element.bytes()) as u64);
    let bytes = column_bytes.saturating_mul(table.columns as u64);
    let (file, start) = match file {
        Some(file) => (file, header.data_offset),
        // One byte more shows whether anything follows the array.
        None if bytes <= limits::SPOOLED_BYTES => (spool(stream.take(bytes + 1))?, 0),
        None => {
            let cause =
                format!("a Fortran-order array in a pipe or archive has at most {} bytes", limits::SPOOLED_BYTES);
            return Err(Fault::new(cause + "; save it as a .npy file"));
        }
    };
    let offset = |column: usize| column_bytes.saturating_mul(column as u64).saturating_add(start);
    if file.metadata()?.len() > offset(table.columns) {
        return Err(Fault::new("more data follows the array; save one array in each file"));
    }
    let planes = (0..table.columns).map(|column| Plane { offset: offset(column), element }).collect();
    Ok(table.arrangement.apply(Planar::new(file, planes, depth, table.rows)?))
}

fn damaged() -> Fault {
    Fault::new("the NumPy header is damaged")
}

pub(crate) struct Header {
    dictionary: String,
    data_offset: u64,
}

impl Header {
    pub(crate) fn read(stream: &mut impl Read) -> Result<Self, Fault> {
        let mut start = [0; 8];
        stream.read_exact(&mut start)?;
        let length_bytes = match start[6] {
            1 => 2,
            2 | 3 => 4,
            version => {
                return Err(Fault::new(format!("version {version} of the NumPy format is unknown")));
            }
        };
        let mut length = [0; 4];
        stream.read_exact(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length) as usize;
        if length > limits::NPY_HEADER_BYTES {
            let cause = format!("a NumPy header holds at most {} bytes, not {length}", limits::NPY_HEADER_BYTES);
            return Err(Fault::new(cause));
        }
        let mut header = vec![0; length];
        stream.read_exact(&mut header)?;
        let dictionary = String::from_utf8_lossy(&header).replace('"', "'");
        Ok(Self { dictionary, data_offset: (start.len() + length_bytes + length) as u64 })
    }

    pub(crate) fn array(&self) -> Result<Array, Fault> {
        // NumPy's own bound.
        const DIMENSIONS: usize = 64;
        let (class, complex) = parse_dtype(entry(&self.dictionary, "descr").ok_or_else(damaged)?)?;
        let dimensions = entry(&self.dictionary, "shape").and_then(parse_shape);
        let dimensions = dimensions.filter(|sizes| sizes.len() <= DIMENSIONS).ok_or_else(damaged)?;
        Ok(Array { dimensions, complex, class })
    }
}

/// The rest of the dictionary, from the value of `key` on.
fn entry<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
}

fn parse_bool(text: &str) -> Option<bool> {
    (text.starts_with("True") || text.starts_with("False")).then(|| text.starts_with("True"))
}

fn parse_shape(text: &str) -> Option<Vec<u64>> {
    let sizes = text.strip_prefix('(')?.split_once(')')?.0.trim_end().split_terminator(',');
    // Python 2 put an L after long integers.
    sizes.map(|size| size.trim().trim_end_matches('L').parse().ok()).collect()
}

/// The type of one component, and whether the array is complex.
pub(super) fn parse_dtype(text: &str) -> Result<(Element, bool), Fault> {
    let Some((dtype, _)) = text.strip_prefix('\'').and_then(|text| text.split_once('\'')) else {
        return Err(Fault::new("the array has named fields; save a plain complex array"));
    };
    let parse = || {
        let code = dtype.strip_prefix(['<', '>', '|', '='])?;
        let (letter, bytes) = code.split_at_checked(1)?;
        let bytes: usize = bytes.parse().ok()?;
        let (kind, bytes) = match letter {
            "c" if bytes.is_multiple_of(2) => (Kind::Float, bytes / 2),
            "f" => (Kind::Float, bytes),
            "i" => (Kind::Signed, bytes),
            "u" => (Kind::Unsigned, bytes),
            _ => return None,
        };
        Some((Element::new(kind, bytes, dtype.starts_with('>'))?, letter == "c"))
    };
    parse()
        .ok_or_else(|| Fault::new(format!("an array of type {} cannot be read; use .astype(complex)", quoted(dtype))))
}

/// The header of a `complex128` array. Its length is fixed, so that the count of rows can be filled in last.
pub(crate) fn header(rows: u64, shape: Shape) -> Vec<u8> {
    let (descr, channels) = match shape {
        Shape::Complex(channels) => ("<c16", channels),
        Shape::Real(columns) => ("<f8", columns),
    };
    // With the ten bytes before it, a multiple of 64 as the format asks.
    const LENGTH: u16 = 118;
    let shape = if channels == 1 { format!("({rows},)") } else { format!("({rows}, {channels})") };
    let dictionary = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}");
    let padded = format!("{dictionary:0$}\n", usize::from(LENGTH) - 1);
    [MAGIC, &[1, 0], &LENGTH.to_le_bytes(), padded.as_bytes()].concat()
}
