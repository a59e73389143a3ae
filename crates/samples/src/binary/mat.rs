//! MATLAB's level 5 MAT-file, which versions 5 to 7 write.
//!
//! After a header, each variable is one tagged element, compressed or not. Inside it are elements for its class, its
//! dimensions, its name, all its real parts and all its imaginary parts.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use flate2::read::ZlibDecoder;

use super::array::Array;
use super::element::{Element, Kind};
use super::planar::{Planar, Plane};
use super::workspace::{self, Variable};
use crate::error::Fault;
use crate::input::{Input, spool};
use crate::limits;
use crate::request::Request;
use crate::source::Source;

const HEADER_BYTES: usize = 128;
const MI_MATRIX: u32 = 14;
const MI_COMPRESSED: u32 = 15;
/// Strings, tables and other objects, which have no dimensions before their name.
const OPAQUE_CLASS: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;
const LOGICAL_FLAG: u32 = 0x200;

pub(crate) fn has_magic(head: &[u8]) -> bool {
    matches!(head.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI" | b"\0\x02IM" | b"\x02\0MI"))
        && head[..4].iter().all(u8::is_ascii_graphic)
}

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    const ADVICE: &str = "save it again with save(..., '-v7')";
    let order = match input.head().get(124..HEADER_BYTES) {
        Some(b"\0\x01IM") => Order { big_endian: false },
        Some(b"\x01\0MI") => Order { big_endian: true },
        _ if has_magic(input.head()) => {
            return Err(Fault::new(format!("MATLAB 7.3 files are HDF5; {ADVICE}")));
        }
        _ => {
            return Err(Fault::new(format!("this is not a MATLAB file of version 5 to 7; {ADVICE}")));
        }
    };
    let mut file = input.into_file()?;
    let variables = order.variables(&mut file)?;
    workspace::open(&variables, request, |variable, request| open_variable(file.try_clone()?, order, variable, request))
}

fn open_variable(
    mut file: File,
    order: Order,
    variable: &Variable,
    request: &mut Request<'_>,
) -> Result<Box<dyn Source>, Fault> {
    let table = variable.array.as_table(request)?;

    file.seek(SeekFrom::Start(variable.position))?;
    let tag = order.tag(&mut file)?;
    if tag.data_type == MI_COMPRESSED {
        let mut inflated = ZlibDecoder::new(file.take(tag.bytes));
        let bytes = order.tag(&mut inflated)?.bytes;
        // Asking for a byte more than there is makes the decoder reach its checksum.
        file = spool(inflated.take(bytes + 1))?;
    }
    order.variable(&mut file, variable.position)?;

    let mut parts = Vec::new();
    for _ in 0..=u8::from(variable.array.complex) {
        let tag = order.tag(&mut file)?;
        let element = order.storage(tag.data_type).ok_or_else(damaged)?.for_request(variable.array.class, request);
        if table.rows.checked_mul((table.columns * element.bytes()) as u64) != Some(tag.bytes) {
            return Err(damaged());
        }
        parts.push(Plane { offset: file.stream_position()?, element });
        file.seek_relative(tag.padded_bytes as i64)?;
    }
    let column_planes = |column: u64| {
        let skipped = column * table.rows;
        parts.iter().map(move |part| Plane { offset: part.offset + skipped * part.element.bytes() as u64, ..*part })
    };
    let planes = (0..table.columns as u64).flat_map(column_planes).collect();
    Ok(table.arrangement.apply(Planar::new(file, planes, 1, table.rows)?))
}

fn damaged() -> Fault {
    Fault::new("the MATLAB file is damaged")
}

struct Tag {
    data_type: u32,
    bytes: u64,
    padded_bytes: u64,
}

/// Reads the structure of a file in its byte order.
#[derive(Clone, Copy)]
struct Order {
    big_endian: bool,
}

impl Order {
    fn word(self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn tag(self, stream: &mut impl Read) -> io::Result<Tag> {
        let mut read_word = || {
            let mut bytes = [0; 4];
            stream.read_exact(&mut bytes).map(|()| self.word(bytes))
        };
        let first = read_word()?;
        // Up to four bytes of data may share a tag's eight, with their count in the upper half of the type.
        if (1..=4).contains(&(first >> 16)) {
            return Ok(Tag { data_type: first & 0xffff, bytes: u64::from(first >> 16), padded_bytes: 4 });
        }
        let bytes = u64::from(read_word()?);
        Ok(Tag { data_type: first, bytes, padded_bytes: bytes.next_multiple_of(8) })
    }

    fn field(self, stream: &mut impl Read) -> Result<Vec<u8>, Fault> {
        let tag = self.tag(stream)?;
        if tag.padded_bytes > limits::MAT_FIELD_BYTES as u64 {
            return Err(damaged());
        }
        let mut bytes = vec![0; tag.padded_bytes as usize];
        stream.read_exact(&mut bytes)?;
        bytes.truncate(tag.bytes as usize);
        Ok(bytes)
    }

    fn words(self, stream: &mut impl Read) -> Result<Vec<u32>, Fault> {
        Ok(self.field(stream)?.as_chunks().0.iter().map(|&bytes| self.word(bytes)).collect())
    }

    /// Reads a variable as far as its data. `None` is anything but a full numeric array.
    fn variable(self, stream: &mut impl Read, position: u64) -> Result<Option<Variable>, Fault> {
        let flags = *self.words(stream)?.first().ok_or_else(damaged)?;
        let dimensions = if flags & 0xff == OPAQUE_CLASS { Vec::new() } else { self.words(stream)? };
        let name = String::from_utf8_lossy(&self.field(stream)?).into_owned();
        // The nameless variable is MATLAB's own store for objects.
        let class = self.class(flags & 0xff).filter(|_| flags & LOGICAL_FLAG == 0 && !name.is_empty());
        let dimensions = dimensions.into_iter().map(u64::from).collect();
        let complex = flags & COMPLEX_FLAG != 0;
        Ok(class.map(|class| Variable { name, array: Array { dimensions, complex, class }, position }))
    }

    fn variables(self, file: &mut File) -> Result<Vec<Variable>, Fault> {
        let length = file.metadata()?.len();
        let mut variables = Vec::new();
        let mut offset = HEADER_BYTES as u64;
        while offset < length {
            if variables.len() == limits::MAT_VARIABLES {
                return Err(Fault::new(format!("a MATLAB file holds at most {} variables", limits::MAT_VARIABLES)));
            }
            file.seek(SeekFrom::Start(offset))?;
            let tag = self.tag(file)?;
            let mut content = Read::take(&*file, tag.bytes);
            variables.push(match tag.data_type {
                MI_MATRIX => self.variable(&mut content, offset)?,
                MI_COMPRESSED => {
                    let mut inflated = ZlibDecoder::new(content);
                    self.tag(&mut inflated)?;
                    self.variable(&mut inflated, offset)?
                }
                _ => return Err(damaged()),
            });
            offset += 8 + tag.bytes;
        }
        if offset > length {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        Ok(variables.into_iter().flatten().collect())
    }

    /// The type that MATLAB shows, from its `mx` code.
    fn class(self, code: u32) -> Option<Element> {
        // The `mi` code of each class from mxDOUBLE on.
        const STORAGE: [u32; 10] = [9, 7, 1, 2, 3, 4, 5, 6, 12, 13];
        self.storage(*STORAGE.get(code.checked_sub(6)? as usize)?)
    }

    /// The type in the file, from its `mi` code. Doubles that are whole numbers are often stored as small integers.
    fn storage(self, code: u32) -> Option<Element> {
        let (kind, bytes) = match code {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return None,
        };
        Element::new(kind, bytes, self.big_endian)
    }
}
