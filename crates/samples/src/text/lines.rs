//! Lines of text, whatever their encoding and line ends, with comments told apart.

use std::collections::VecDeque;
use std::io::BufRead;

use encoding_rs::{UTF_8, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::number::is_spreadsheet_error;
use crate::encoding;
use crate::error::{Cause, Fault, Place};
use crate::input::{Input, Stream, buffered};
use crate::limits;
use crate::options::ReadOptions;
use crate::remedy::Remedy;

#[derive(Clone, Default)]
pub(super) struct Line {
    pub(super) number: u64,
    /// Without its comment, or the comment alone if that is all the line has.
    pub(super) text: String,
    pub(super) is_comment: bool,
}

impl Line {
    pub(super) fn fault(&self, cause: impl Into<Cause>) -> Fault {
        Place::Line(self.number).fault(cause)
    }
}

pub(super) struct Lines {
    stream: Stream,
    bytes: Vec<u8>,
    number: u64,
    after_carriage_return: bool,
    octave_variables: usize,
    /// Lines that were read ahead and put back.
    returned: VecDeque<Line>,
    /// The rows that are worth waiting for when reading ahead. Beyond them, a pipe gives only what has arrived.
    awaited_rows: usize,
    /// Whether a line beyond the limit comes in pieces, which share its number.
    cuts_long_lines: bool,
    /// What follows the last cut.
    remainder: Option<Vec<u8>>,
}

/// What to do when a pipe has no whole line yet.
#[derive(Clone, Copy, PartialEq)]
enum IfPending {
    Wait,
    Stop,
}

impl Lines {
    pub(super) fn new(input: Input, options: &ReadOptions) -> Result<Self, Fault> {
        // A line of interleaved numbers may hold a whole frame.
        let frame_rows = options.frame_rows.map(|rows| if options.interleaved { 1 } else { rows });
        let awaited_rows = frame_rows.filter(|_| input.is_pipe()).unwrap_or(usize::MAX);
        let stream = match encoding::detect(input.head()).map_err(Fault::new)? {
            Some((utf16, _)) if utf16 != UTF_8 => {
                buffered(DecodeReaderBytesBuilder::new().encoding(Some(utf16)).build(input.into_stream()))
            }
            _ => input.into_stream(),
        };
        Ok(Self {
            stream,
            bytes: Vec::new(),
            number: 0,
            after_carriage_return: false,
            octave_variables: 0,
            returned: VecDeque::new(),
            awaited_rows,
            cuts_long_lines: false,
            remainder: None,
        })
    }

    /// For numbers that run on, where the end of a line means nothing.
    pub(super) fn cutting_long_lines(self) -> Self {
        Self { cuts_long_lines: true, ..self }
    }

    /// Reads the next line as it is, or returns false at the end.
    pub(super) fn read_verbatim(&mut self, line: &mut Line) -> Result<bool, Fault> {
        let found = self.read_bytes()?;
        if found {
            line.number = self.number;
            decode(&self.bytes, line)?;
        }
        Ok(found)
    }

    /// Reads the next line that is not empty, or returns false at the end.
    pub(super) fn read(&mut self, line: &mut Line) -> Result<bool, Fault> {
        self.read_filled(line, IfPending::Wait)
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

    /// Adds rows to judge the table by, until there are `most`.
    pub(super) fn read_ahead(&mut self, rows: &mut Vec<Line>, most: usize) -> Result<(), Fault> {
        const MOST_BYTES: usize = 1 << 18;
        let mut bytes: usize = rows.iter().map(|row| row.text.len()).sum();
        let mut line = Line::default();
        while rows.len() < most && (rows.len() < 2 || bytes < MOST_BYTES) {
            let if_pending = if rows.len() < self.awaited_rows { IfPending::Wait } else { IfPending::Stop };
            if !self.read_filled(&mut line, if_pending)? {
                break;
            }
            if !line.is_comment {
                bytes += line.text.len();
                rows.push(line.clone());
            }
        }
        Ok(())
    }

    /// Makes `lines` the next to be read.
    pub(super) fn put_back(&mut self, lines: Vec<Line>) {
        lines.into_iter().rev().for_each(|line| self.returned.push_front(line));
    }

    fn read_filled(&mut self, line: &mut Line, if_pending: IfPending) -> Result<bool, Fault> {
        if let Some(returned) = self.returned.pop_front() {
            *line = returned;
            return Ok(true);
        }
        while (if_pending == IfPending::Wait || self.has_whole_line()) && self.read_verbatim(line)? {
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

    fn has_whole_line(&self) -> bool {
        let buffer = self.stream.buffer();
        let rest = buffer.strip_prefix(b"\n").filter(|_| self.after_carriage_return).unwrap_or(buffer);
        memchr::memchr2(b'\n', b'\r', rest).is_some()
    }

    fn read_bytes(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        let number = self.number + u64::from(self.remainder.is_none());
        if let Some(remainder) = self.remainder.take() {
            self.bytes = remainder;
        }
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
            self.number = number;
            if self.bytes.len() + part.len() > limits::LINE_BYTES {
                return self.cut_long_line().map(|()| true);
            }
            self.bytes.extend_from_slice(part);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let is_finished = end.is_some() || buffer.is_empty();
            let taken = part.len() + usize::from(end.is_some());
            self.stream.consume(taken);
            if is_finished {
                return Ok(true);
            }
        }
    }

    fn cut_long_line(&mut self) -> Result<(), Fault> {
        check_is_text(&self.bytes, self.number)?;
        let Some(cut) = last_separator(&self.bytes).filter(|_| self.cuts_long_lines) else {
            let remedy = if self.bytes.is_ascii() { Remedy::LongLine } else { Remedy::Format };
            let cause = format!("a line holds at most {} bytes", limits::LINE_BYTES);
            return Err(Place::Line(self.number).fault(cause).with(remedy));
        };
        self.remainder = Some(self.bytes.split_off(cut + 1));
        self.bytes.pop();
        Ok(())
    }
}

/// Where the end of a long line can be cut between two cells. A comma may be a decimal mark, and `1 + 2i` is one cell.
fn last_separator(bytes: &[u8]) -> Option<usize> {
    let start = bytes.len().saturating_sub(2 * limits::NUMBER_CHARACTERS);
    let tail = &bytes[start..];
    let between_cells = |window: &[u8]| match *window {
        [_, b' ', b'+' | b'-', b' '] => false,
        [before, b' ', after, _] => (before.is_ascii_alphanumeric() || before == b')') && after != b',',
        _ => false,
    };
    let comma = |window: &[u8]| matches!(window, [_, b',', b' '] | [b'i' | b'j' | b')', b',', _]);
    let found = memchr::memrchr2(b';', b'\t', tail)
        .or_else(|| tail.windows(3).rposition(comma).map(|before| before + 1))
        .or_else(|| tail.windows(4).rposition(between_cells).map(|before| before + 1))
        .or_else(|| memchr::memrchr(b',', tail));
    found.map(|position| start + position)
}

fn check_is_text(bytes: &[u8], line: u64) -> Result<(), Fault> {
    if bytes.iter().any(|&byte| byte < b'\t') {
        return Err(Place::Line(line).fault("this is not text").with(Remedy::Format));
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
