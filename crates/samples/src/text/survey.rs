//! The start of a text file: where its numbers begin, and what separates them.

use super::cells::{Separator, filled};
use super::header::{self, Header};
use super::lines::{Line, Lines};
use super::names::Role;
use super::number::{is_not_finite, is_number};
use crate::error::{Fault, quoted};
use crate::limits;
use crate::options::{Decimal, ReadOptions};

/// Rows read ahead to judge the columns by, and a bound on their size.
const SAMPLE_ROWS: usize = 256;
const SAMPLE_BYTES: usize = 1 << 18;

pub(super) struct Survey {
    pub(super) separator: Separator,
    pub(super) header: Option<Header>,
    /// The first rows of numbers; never empty.
    pub(super) rows: Vec<Line>,
}

impl Survey {
    pub(super) fn read(lines: &mut Lines, wanted: &[&str], options: &ReadOptions) -> Result<Self, Fault> {
        let mut line = Line::default();
        let (mut titles, mut title_bytes) = (Vec::new(), 0);
        let mut named: Option<Header> = None;
        let separator = loop {
            if titles.len() > limits::TITLE_LINES || title_bytes > limits::LINE_BYTES || !lines.read(&mut line)? {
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
                named = Header::naming(&line, wanted).or_else(|| Header::naming_parts(&line)).or(named);
            }
        };

        let mut bytes = line.text.len();
        let mut rows = vec![line.clone()];
        while (rows.len() < 2 || (rows.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES)) && lines.read_row(&mut line)? {
            bytes += line.text.len();
            rows.push(line.clone());
        }

        let mut survey = Self { separator, header: None, rows };
        let cells = survey.cells();
        if cells[0].len() > limits::LINE_CELLS {
            let cause = format!("a line holds at most {} cells; put each beat on its own", limits::LINE_CELLS);
            return Err(survey.rows[0].fault(cause));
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
    match below_first.find(|line| line.text.contains(char::is_numeric) && Header::naming_parts(line).is_none()) {
        Some(line) => line.fault(format!("found no row of numbers, only lines such as {}", quoted(&line.text))),
        None => Fault::new("the file holds no samples"),
    }
}
