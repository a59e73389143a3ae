//! Which format a file is in, when the user has not said.

use crate::binary::{mat, npy, wav};
use crate::container::{tar, zip};
use crate::encoding;
use crate::error::Fault;
use crate::options::FileFormat;
use crate::remedy::Remedy;

/// Files that users may well try, and what to do with them instead.
const FOREIGN: [(&[u8], &str); 5] = [
    (b"\xd0\xcf\x11\xe0", "this is an old or encrypted Excel workbook; save it as .xlsx, or the sheet as CSV"),
    (b"\x1f\x8b\x08", "the file is compressed; unpack it, or pipe it through gunzip to standard input"),
    (b"\xfd7zXZ\0", "the file is compressed; unpack it, or pipe it through unxz to standard input"),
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
    if wav::has_magic(head) {
        return Ok(FileFormat::Wav);
    }
    if let Some(raw) = named.filter(|named| named.is_raw()) {
        if is_lines_of_numbers(head) {
            return Err(Fault::new("the name says raw samples but the content is text").with(Remedy::Format));
        }
        return Ok(raw);
    }
    if head.starts_with(zip::MAGIC) {
        // Its members tell which kind of zip archive it is.
        return Ok(FileFormat::Npz);
    }
    if tar::has_magic(head) {
        return Ok(FileFormat::Sigmf);
    }
    if let Some((_, cause)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Fault::new(*cause));
    }
    // Without its zeros, UTF-16 shows its keywords too.
    let text = String::from_utf8_lossy(head).replace('\0', "").to_ascii_lowercase();
    Ok(match named {
        // Octave's `save` writes text by default, and so does MATLAB's with `-ascii`, whatever the name.
        Some(FileFormat::Mat) if head.starts_with(b"# ") || is_lines_of_numbers(head) => FileFormat::Text,
        None | Some(FileFormat::Text | FileFormat::Mem) if sets(&text, "memory_initialization_radix") => {
            FileFormat::Coe
        }
        None | Some(FileFormat::Text | FileFormat::Mem) if sets(&text, "data_radix") => FileFormat::Mif,
        Some(FileFormat::Mem) if has_signs_or_fractions(&text) => FileFormat::Text,
        Some(format) => format,
        None => FileFormat::Text,
    })
}

fn sets(text: &str, keyword: &str) -> bool {
    text.lines().any(|line| line.trim_start_matches(|first: char| !first.is_ascii_graphic()).starts_with(keyword))
}

/// `$readmemh` knows neither, so such a file is a plain table whatever its name.
fn has_signs_or_fractions(text: &str) -> bool {
    let before_block_comment = text.split("/*").next().unwrap_or_default();
    let mut code = before_block_comment.split(['\n', '\r']).filter_map(|line| line.split(['/', '#']).next());
    code.any(|code| code.as_bytes().windows(2).any(|pair| matches!(pair, [b'-' | b'.', b'0'..=b'9'])))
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

/// Whether more bytes could not change the format, so that a pipe need not be waited for.
pub(crate) fn is_settled(named: Option<FileFormat>, head: &[u8]) -> bool {
    let is_text = head.iter().all(|&byte| byte >= b'\t') && head.iter().any(|byte| matches!(byte, b'\n' | b'\r'));
    named.is_some_and(FileFormat::is_raw) || is_text || head.starts_with(npy::MAGIC) || wav::has_magic(head)
}
