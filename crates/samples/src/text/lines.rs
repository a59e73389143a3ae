//! Lines of text, whatever their encoding and line ends, with comments told apart.

use std::io::BufRead;

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::number::is_spreadsheet_error;
use crate::encoding;
use crate::error::{Fault, Place};
use crate::input::{Input, Stream, buffered};
use crate::limits;

#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    /// Without its comment, or the comment alone if that is all the line has.
    pub(super) text: String,
    pub(super) is_comment: bool,
}

impl Line {
    pub(super) fn fault(&self, cause: impl Into<String>) -> Fault {
        Place::Line(self.number).fault(cause)
    }
}

pub(super) struct Lines {
    stream: Stream,
    bytes: Vec<u8>,
    number: u64,
    after_carriage_return: bool,
    octave_variables: usize,
}

impl Lines {
    pub(super) fn new(input: Input) -> Result<Self, Fault> {
        let stream = match encoding::detect(input.head()).map_err(Fault::new)? {
            Some((utf16, _)) if utf16 != UTF_8 => {
                buffered(DecodeReaderBytesBuilder::new().encoding(Some(utf16)).build(input.into_stream()))
            }
            _ => input.into_stream(),
        };
        Ok(Self { stream, bytes: Vec::new(), number: 0, after_carriage_return: false, octave_variables: 0 })
    }

    /// Reads the next line that is not empty, or returns false at the end.
    pub(super) fn read(&mut self, line: &mut Line) -> Result<bool, Fault> {
        while self.read_bytes()? {
            line.number = self.number;
            decode(&self.bytes, line)?;
            split_comment(line);
            if line.is_comment && line.text.starts_with("name: ") {
                self.octave_variables += 1;
            } else if line.is_comment && line.text.starts_with("type: ") && self.octave_variables > 1 {
                return Err(line.fault("a second Octave variable starts here; save only the samples, or use save -v7"));
            }
            // A spreadsheet writes an empty row as its separators.
            if !line.text.bytes().all(|byte| b" \t,;|\"".contains(&byte)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads the next line that is neither empty nor a comment.
    pub(super) fn read_row(&mut self, line: &mut Line) -> Result<bool, Fault> {
        while self.read(line)? {
            if !line.is_comment {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_bytes(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        if std::mem::take(&mut self.after_carriage_return) && self.stream.fill_buf()?.starts_with(b"\n") {
            self.stream.consume(1);
        }
        loop {
            let buffer = self.stream.fill_buf()?;
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let part = &buffer[..end.unwrap_or(buffer.len())];
            if self.bytes.len() + part.len() > limits::LINE_BYTES {
                check_is_text(&self.bytes, self.number + 1)?;
                let cause = format!("a line holds at most {} bytes; put each beat on its own", limits::LINE_BYTES);
                return Err(Place::Line(self.number + 1).fault(cause));
            }
            self.bytes.extend_from_slice(part);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let (finished, taken) = (end.is_some() || buffer.is_empty(), part.len() + usize::from(end.is_some()));
            self.stream.consume(taken);
            if finished {
                self.number += 1;
                return Ok(true);
            }
        }
    }
}

fn check_is_text(bytes: &[u8], line: u64) -> Result<(), Fault> {
    if bytes.iter().any(|&byte| byte < b'\t') {
        return Err(Place::Line(line).fault("this is not text; for raw samples give --input-format cf32 or ci16"));
    }
    Ok(())
}

/// Numbers are ASCII in every code page, so a wrong guess at one can only change a title or a name.
fn decode(bytes: &[u8], line: &mut Line) -> Result<(), Fault> {
    line.text.clear();
    let is_plain = bytes.iter().fold(true, |plain, byte| plain & matches!(byte, b' '..=b'~' | b'\t'));
    let text = match str::from_utf8(bytes) {
        Ok(text) if is_plain => {
            line.text.push_str(text);
            return Ok(());
        }
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(encoding::without_utf8_mark(bytes)).0,
    };
    check_is_text(bytes, line.number)?;
    // DOS ends a file with control-Z.
    line.text.extend(text.trim_end_matches('\x1a').chars().filter_map(|character| match character {
        '\u{feff}' | '\u{200b}' => None,
        '\u{2212}' | '\u{2013}' => Some('-'),
        '\t' => Some('\t'),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    }));
    Ok(())
}

fn split_comment(line: &mut Line) {
    line.is_comment = false;
    let text = &line.text;
    let comment = memchr::memchr3_iter(b'#', b'%', b'/', text.as_bytes()).find(|&start| {
        let (before, rest) = text.split_at(start);
        if is_spreadsheet_error(rest) || (rest.starts_with('/') && !rest.starts_with("//")) {
            return false;
        }
        // Asking for words keeps the sign of `50 %` from passing as a comment.
        let has_words = || rest[1..].trim_start().starts_with(char::is_alphabetic);
        before.trim_ascii().is_empty() || (before.ends_with([' ', '\t']) && (!rest.starts_with('%') || has_words()))
    });
    match comment {
        Some(start) if text[..start].trim_ascii().is_empty() => {
            line.text = text[start..].trim_start_matches(['#', '%', '/']).trim().to_owned();
            line.is_comment = true;
        }
        Some(start) => line.text.truncate(start),
        None => {}
    }
}
