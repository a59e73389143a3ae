//! The start of a text file: where its numbers begin, and what separates them.

use super::cells::{Separator, filled};
use super::header::{self, Header};
use super::lines::{Line, Lines};
use super::names::Role;
use super::number::{is_not_finite, is_number};
use super::word::is_in;
use crate::error::{Fault, quoted};
use crate::limits;
use crate::options::Decimal;
use crate::remedy::Remedy;
use crate::request::Request;

/// Rows read ahead to judge the columns by.
const SAMPLE_ROWS: usize = 256;

pub(super) struct Survey {
    pub(super) separator: Separator,
    pub(super) header: Option<Header>,
    /// The first rows of numbers; never empty.
    pub(super) rows: Vec<Line>,
}

impl Survey {
    pub(super) fn read(lines: &mut Lines, request: &Request<'_>) -> Result<Self, Fault> {
        let options = request.options;
        let mut line = Line::default();
        let (mut titles, mut title_bytes) = (Vec::new(), 0);
        let mut named: Option<Header> = None;
        let separator = loop {
            if titles.len() > limits::TITLE_LINES || title_bytes > limits::LINE_BYTES {
                return Err(too_many_titles(&titles));
            }
            if !lines.read(&mut line)? {
                return Err(no_rows(&titles));
            }
            if !line.is_comment {
                if let Some(separator) = row_separator(&line.text, named.as_ref(), options.decimal) {
                    break separator;
                }
                title_bytes += line.text.len();
                titles.push(line.clone());
            }
            // A remark does not displace a true header.
            if !line.is_comment || named.as_ref().is_none_or(|header| header.line.is_comment) {
                let chosen = Header::choosing(&line, &options.columns);
                let wanted = || Header::naming(&line, request.names);
                named = chosen.or_else(wanted).or_else(|| Header::naming_parts(&line)).or(named);
            }
        };

        let first_cells = separator.cells(&line.text);
        // The second row tells whether the first is a header, or the only one. A pipe is waited on for that.
        let may_be_header = options.header.unwrap_or_else(|| header::counts(&first_cells) || first_cells[0].is_empty());
        let needs_second = !options.interleaved && (may_be_header || first_cells.len() > 2 * request.shape.numbers());
        let mut rows = vec![line.clone()];
        if (needs_second || options.header == Some(true)) && lines.read_row(&mut line)? {
            rows.push(line);
        }
        lines.read_ahead(&mut rows, SAMPLE_ROWS)?;

        let mut survey = Self { separator, header: None, rows };
        let cells = survey.cells();
        if cells[0].len() > limits::LINE_CELLS && !options.interleaved {
            let cause = format!("a line holds at most {} cells", limits::LINE_CELLS);
            return Err(survey.rows[0].fault(cause).with(Remedy::LongLine));
        }
        let header = header::find(&titles, named, separator, &cells)?;
        if header.is_none() && header::is_numbered(&survey.rows[0], &cells, options.header)? {
            survey.header = Some(Header::new(&survey.rows.remove(0), separator));
        } else {
            survey.header = header;
        }
        if survey.rows.is_empty() { Err(no_rows(&[])) } else { Ok(survey) }
    }

    /// The cells of each row; none is without a cell.
    pub(super) fn cells(&self) -> Vec<Vec<&str>> {
        self.rows.iter().map(|row| self.separator.cells(&row.text)).collect()
    }
}

/// The separator under which `line` is a row of numbers, or a row of the table that `named` heads.
fn row_separator(line: &str, named: Option<&Header>, decimal: Option<Decimal>) -> Option<Separator> {
    let is_allowed = |separator| separator != Separator::Comma || decimal != Some(Decimal::Comma) || line.contains('"');
    // A lone `i` is a number too, but more often a name.
    let is_plain_number = |cell: &str| is_not_finite(cell) || (cell.contains(char::is_numeric) && is_number(cell));
    let all_numbers = |&separator: &Separator| {
        let mut cells = separator.split(line).filter(|cell| !cell.is_empty());
        is_allowed(separator) && cells.all(is_number) && separator.split(line).any(is_plain_number)
    };
    let under_header = || {
        let header = named.filter(|header| !header.line.is_comment)?;
        let cells = header.separator.cells(line);
        let mut parts = header
            .names
            .iter()
            .zip(&cells)
            .filter(|(name, _)| matches!(name.role, Role::Real | Role::Imaginary | Role::Wanted));
        (filled(&cells) <= header.names.len() && parts.any(|(_, cell)| is_plain_number(cell)))
            .then_some(header.separator)
    };
    Separator::candidates(line).find(all_numbers).or_else(under_header)
}

fn no_rows(titles: &[Line]) -> Fault {
    let mut below_first = titles.iter().skip(1).chain(titles.first());
    let Some(line) = below_first.find(|line| Header::naming_parts(line).is_none()) else {
        return Fault::new("the file holds no samples");
    };
    line.fault(format!("the file holds no samples in decimal, only lines such as {}", quoted(&line.text)))
        .with(remedy(line))
}

fn too_many_titles(titles: &[Line]) -> Fault {
    let last = titles.last().expect("a limit was passed");
    let cause = format!(
        "found no row of numbers within the limit of {} title lines and {} bytes (a comment after # does not count)",
        limits::TITLE_LINES,
        limits::LINE_BYTES
    );
    last.fault(cause).with(remedy(last))
}

/// What a line that is no row of numbers may be instead: words in another radix, or raw bytes.
fn remedy(line: &Line) -> Option<Remedy> {
    let mut words = line.text.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
    let strange = line.text.chars().filter(|character| !character.is_ascii() || character.is_control()).count();
    if words.all(|word| is_in(16, word)) {
        Some(Remedy::Radix)
    } else {
        (4 * strange > line.text.chars().count() || !line.text.contains(' ')).then_some(Remedy::Format)
    }
}
