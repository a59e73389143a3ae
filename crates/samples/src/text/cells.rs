//! Splitting a line into cells.
//!
//! A CSV parser would not do: it knows neither runs of spaces, nor `(1,2)` and `1 + 2i` as single cells.

use crate::limits;

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Semicolon,
    Tab,
    Bar,
    Comma,
    /// Any run of spaces and tabs.
    Spaces,
}

impl Separator {
    /// The separators that `line` might use. A comma comes late, since beside any other it is a decimal mark.
    pub(super) fn candidates(line: &str) -> impl Iterator<Item = Self> {
        [Self::Semicolon, Self::Tab, Self::Bar, Self::Comma, Self::Spaces]
            .into_iter()
            .filter(move |&separator| separator == Self::Spaces || line.bytes().any(|byte| separator.matches(byte)))
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Semicolon => byte == b';',
            Self::Tab => byte == b'\t',
            Self::Bar => byte == b'|',
            Self::Comma => byte == b',',
            Self::Spaces => byte == b' ' || byte == b'\t',
        }
    }

    /// The cells of `line`, without the spaces and quotes around them.
    pub(super) fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut rest = Some(match self {
            Self::Semicolon | Self::Tab => line,
            // MATLAB source ends each row with a semicolon.
            Self::Bar | Self::Comma | Self::Spaces => line.trim_ascii().trim_end_matches(';').trim_ascii_end(),
        });
        std::iter::from_fn(move || {
            let text = rest?;
            let (cell, after) = text.split_at(self.cell_length(text));
            rest = after.get(1..).map(|after| if self == Self::Spaces { after.trim_ascii_start() } else { after });
            Some(unquote(cell.trim_ascii()))
        })
    }

    /// All the cells of `line`, or one more than the limit.
    pub(super) fn cells(self, line: &str) -> Vec<&str> {
        self.split(line).take(limits::LINE_CELLS + 1).collect()
    }

    fn cell_length(self, text: &str) -> usize {
        let bytes = text.as_bytes();
        let (mut closer, mut after_sign) = (None, false);
        for (index, &byte) in bytes.iter().enumerate() {
            // The spaces of `1 + 2i` part nothing, nor do those with which Octave pads the imaginary part.
            if self == Self::Spaces && byte == b' ' {
                after_sign |= matches!(bytes[..index], [.., b' ', b'+' | b'-']);
                if after_sign || matches!(bytes[index..], [b' ', b'+' | b'-', b' ', ..]) {
                    continue;
                }
            }
            after_sign = false;
            match (byte, closer) {
                (_, Some(awaited)) => closer = (byte != awaited).then_some(awaited),
                (b'"', _) => closer = Some(b'"'),
                (b'(', _) => closer = Some(b')'),
                _ if self.matches(byte) => return index,
                _ => {}
            }
        }
        bytes.len()
    }
}

fn unquote(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'"', .., b'"'] | [b'\'', .., b'\''] => cell[1..cell.len() - 1].trim_ascii(),
        _ => cell,
    }
}

/// The number of cells up to the last that is not empty.
pub(super) fn filled(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}
