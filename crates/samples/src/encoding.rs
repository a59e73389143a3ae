//! Character encodings of text files.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes a text file in UTF-8 or UTF-16, with or without a byte-order mark, or else in Windows-1252.
///
/// The mark is dropped and line ends are kept. Text in another ASCII-based code page keeps its ASCII characters.
///
/// # Errors
///
/// The cause, if the bytes are not text or break the encoding that they declare.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark) =
        detect(bytes)?.unwrap_or_else(|| (if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }, 0));
    match encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if text.contains('\0') => Err("the file holds binary data, not text".to_owned()),
        Some(text) => Ok(text.into_owned()),
        None => Err(format!("the file starts as {} but is damaged; save it again as UTF-8", encoding.name())),
    }
}

pub(crate) fn without_utf8_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// The encoding that the start of a file shows, if any, and the length of its byte-order mark.
pub(crate) fn detect(head: &[u8]) -> Result<Option<(&'static Encoding, usize)>, String> {
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err("the file is in UTF-32; save it as UTF-8".to_owned());
    }
    Ok(Encoding::for_bom(head).or_else(|| unmarked_utf16(head).map(|encoding| (encoding, 0))))
}

/// Without a mark, UTF-16 shows as mostly ASCII characters with a zero beside each.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly_ascii = |low: usize| {
        let is_ascii =
            |unit: &&[u8]| unit[1 - low] == 0 && (unit[low].is_ascii_graphic() || unit[low].is_ascii_whitespace());
        4 * head.chunks_exact(2).filter(is_ascii).count() > 3 * (head.len() / 2)
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find_map(|(low, encoding)| mostly_ascii(low).then_some(encoding))
}
