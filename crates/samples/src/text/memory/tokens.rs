//! The words and marks of a memory file, without its comments.

use crate::error::{Fault, Place, quoted};
use crate::limits;
use crate::text::lines::{Line, Lines};

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) text: String,
    pub(super) line: u64,
}

impl Token {
    pub(super) fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub(super) fn fault(&self, problem: &str) -> Fault {
        Place::Line(self.line).fault(format!("{} {problem}", quoted(&self.text)))
    }
}

/// How a format marks its comments.
#[derive(Clone, Copy)]
pub(super) struct Comments {
    pub(super) to_line_end: &'static [&'static str],
    /// What opens a block, and what closes it.
    pub(super) block: (&'static str, &'static str),
}

pub(super) struct Tokens {
    lines: Lines,
    line: Line,
    /// The bytes of `line` that have been taken.
    taken: usize,
    pub(super) comments: Comments,
    returned: Option<Token>,
}

impl Tokens {
    pub(super) fn new(lines: Lines, comments: Comments) -> Self {
        Self { lines, line: Line::default(), taken: 0, comments, returned: None }
    }

    pub(super) fn next(&mut self) -> Result<Option<Token>, Fault> {
        if let Some(token) = self.returned.take() {
            return Ok(Some(token));
        }
        let (opener, closer) = self.comments.block;
        loop {
            // A spreadsheet puts quotes around a line that has a comma.
            let rest = self.rest_of_line().trim_start_matches([' ', '\t', '"']);
            let start = self.line.text.len() - rest.len();
            if rest.is_empty() || self.comments.to_line_end.iter().any(|mark| rest.starts_with(mark)) {
                if !self.next_line()? {
                    return Ok(None);
                }
            } else if rest.starts_with(opener) {
                self.taken = start + opener.len();
                self.skip_past(closer)?;
            } else {
                let token = Token { text: first_token(rest).to_owned(), line: self.line.number };
                self.taken = start + token.text.len();
                let is_short = token.text.len() <= limits::WORD_BITS as usize;
                return if is_short { Ok(Some(token)) } else { Err(token.fault("is too long for a word")) };
            }
        }
    }

    /// The next token, where the file must not end.
    pub(super) fn require(&mut self) -> Result<Token, Fault> {
        self.next()?.ok_or_else(|| Fault::new("the file is cut short"))
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), Fault> {
        let token = self.require()?;
        if token.is(text) { Ok(()) } else { Err(token.fault(&format!("stands where `{text}` belongs"))) }
    }

    pub(super) fn put_back(&mut self, token: Token) {
        self.returned = Some(token);
    }

    pub(super) fn rest_of_line(&self) -> &str {
        &self.line.text[self.taken..]
    }

    pub(super) fn skip_line(&mut self) {
        self.taken = self.line.text.len();
    }

    fn next_line(&mut self) -> Result<bool, Fault> {
        let found = self.lines.read_verbatim(&mut self.line)?;
        self.taken = if found { 0 } else { self.line.text.len() };
        Ok(found)
    }

    fn skip_past(&mut self, closer: &str) -> Result<(), Fault> {
        let opened = Place::Line(self.line.number);
        loop {
            if let Some(end) = self.rest_of_line().find(closer) {
                self.taken += end + closer.len();
                return Ok(());
            }
            if !self.next_line()? {
                return Err(opened.fault("the comment that starts here is never closed"));
            }
        }
    }
}

/// A word, or else one mark.
fn first_token(text: &str) -> &str {
    let ends_word = |&(index, character): &(usize, char)| {
        !(character.is_alphanumeric() || "_.+-@".contains(character)) || text[index..].starts_with("--")
    };
    match text.char_indices().find(ends_word) {
        Some((0, mark)) => &text[..mark.len_utf8()],
        Some((end, _)) => &text[..end],
        None => text,
    }
}
