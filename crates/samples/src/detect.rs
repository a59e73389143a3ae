//! Which format a file is in, when the user has not said.

use crate::binary::{mat, npy};
use crate::encoding;
use crate::error::Fault;
use crate::options::FileFormat;

/// Files that users may well try, and what to do with them instead.
const FOREIGN: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "this is a zip archive, such as .npz or .xlsx; save one array as .npy, or one sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "this is an Excel workbook; save the sheet as CSV"),
    (b"\x1f\x8b\x08", "the file is compressed; unpack it, or pipe it through gunzip to standard input"),
    (b"\x89HDF", "this is an HDF5 file; save the samples as .npy, or as .mat with '-v7'"),
    (b"Octave-1-", "this is Octave's own binary format; save it again with save -v7"),
];

/// Takes a magic number over the format that the extension has `named`, and refuses a name that the content belies.
pub(crate) fn format(named: Option<FileFormat>, head: &[u8]) -> Result<FileFormat, Fault> {
    if head.starts_with(npy::MAGIC) {
        return Ok(FileFormat::Npy);
    }
    if mat::has_magic(head) {
        return Ok(FileFormat::Mat);
    }
    if let Some(raw @ (FileFormat::Cf32 | FileFormat::Ci16)) = named {
        if is_lines_of_numbers(head) {
            return Err(Fault::new("the name says raw samples but the content is text; settle it with --input-format"));
        }
        return Ok(raw);
    }
    if let Some((_, cause)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Fault::new(*cause));
    }
    Ok(match named {
        // Octave's `save` writes text by default, and so does MATLAB's with `-ascii`, whatever the name.
        Some(FileFormat::Mat) if head.starts_with(b"# ") || is_lines_of_numbers(head) => FileFormat::Text,
        Some(format) => format,
        None => FileFormat::Text,
    })
}

fn is_lines_of_numbers(head: &[u8]) -> bool {
    // Fewer bytes than this could be printable by chance.
    const CONVINCING: usize = 16;
    let head = encoding::without_utf8_mark(head);
    head.len() >= CONVINCING
        && head.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace())
        && head.contains(&b'\n')
        && head.iter().any(u8::is_ascii_digit)
}
