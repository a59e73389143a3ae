//! Telling the header of a table from its titles, and from damaged rows.

use super::cells::{Separator, filled};
use super::lines::Line;
use super::names::{Name, Role, by_name, has_both_parts, read_names};
use super::number::is_number;
use super::probe;
use super::word::is_in;
use crate::error::{Fault, quoted};
use crate::remedy::Remedy;

pub(super) struct Header {
    pub(super) line: Line,
    pub(super) names: Vec<Name>,
    pub(super) separator: Separator,
}

impl Header {
    pub(super) fn new(line: &Line, separator: Separator) -> Self {
        // As in `# columns: re im`.
        let text = if line.is_comment { line.text.rsplit(':').next().unwrap_or_default() } else { &line.text };
        let cells = separator.cells(text);
        let names = read_names(&cells[..filled(&cells)]);
        Self { line: line.clone(), names, separator }
    }

    /// `line` as a header, if it names real and imaginary parts.
    pub(super) fn naming_parts(line: &Line) -> Option<Self> {
        Separator::candidates(&line.text)
            .map(|separator| Self::new(line, separator))
            .find(|header| has_both_parts(&header.names))
            .filter(|header| !line.is_comment || header.is_plain())
    }

    /// `line` as a header, if it has a column of its own for each of the `wanted` names.
    pub(super) fn naming(line: &Line, wanted: &[&str]) -> Option<Self> {
        let mark = |mut header: Self| {
            let columns = by_name(&header.names, wanted).filter(|_| wanted.len() > 1)?;
            columns.into_iter().for_each(|column| header.names[column].role = Role::Wanted);
            Some(header)
        };
        let header = Separator::candidates(&line.text).find_map(|separator| mark(Self::new(line, separator)));
        header.filter(|header| !line.is_comment || header.is_plain())
    }

    /// `line` as a header, if it names each of the columns that the user has `chosen`.
    pub(super) fn choosing(line: &Line, chosen: &[String]) -> Option<Self> {
        let mark = |mut header: Self| {
            let texts = Vec::from_iter(header.names.iter().map(|name| name.text.as_str()));
            let columns: Vec<_> = chosen.iter().map(|name| probe::find(&texts, 0, name).ok()).collect::<Option<_>>()?;
            columns.into_iter().for_each(|column| header.names[column].role = Role::Wanted);
            Some(header)
        };
        let mut separators = Separator::candidates(&line.text).filter(|_| !chosen.is_empty());
        separators.find_map(|separator| mark(Self::new(line, separator)))
    }

    /// Whether every name is understood, as the words of a title or a remark would not be.
    fn is_plain(&self) -> bool {
        self.names.iter().all(|name| name.role != Role::Unknown)
    }

    fn fits(&self, row: &[&str]) -> bool {
        (filled(row)..=row.len()).contains(&self.names.len())
    }

    /// R's `write.table` and pandas' `to_string` leave the index column without even an empty name.
    fn lacks_index(&self, rows: &[Vec<&str>]) -> bool {
        let counts_from = |first: usize| rows.iter().zip(first..).all(|(row, index)| row[0].parse() == Ok(index));
        self.names.len() + 1 == filled(&rows[0]) && (counts_from(0) || counts_from(1))
    }
}

/// The header of `rows`, given the `titles` above them and the last line there that has `named` both parts.
pub(super) fn find(
    titles: &[Line],
    named: Option<Header>,
    separator: Separator,
    rows: &[Vec<&str>],
) -> Result<Option<Header>, Fault> {
    let with_index = |mut header: Header| {
        if header.lacks_index(rows) {
            header.names.insert(0, Name::new(""));
        }
        header
    };
    let damaged = |line: &Line| {
        let cell = separator.split(&line.text).find(|cell| !cell.is_empty() && !is_number(cell)).unwrap_or(&line.text);
        if is_in(16, cell) {
            return line.fault(format!("{} is not a number in decimal", quoted(cell))).with(Remedy::Radix);
        }
        line.fault(format!("{} is not a number; if this line is a title, start it with #", quoted(cell)))
    };

    // One such line could be a header like `a,b`.
    let mut hexadecimal = titles.iter().filter(|line| {
        let cells = separator.cells(&line.text);
        filled(&cells) == filled(&rows[0]) && cells.iter().all(|cell| cell.is_empty() || is_in(16, cell))
    });
    if let (Some(first), Some(_)) = (hexadecimal.next(), hexadecimal.next()) {
        return Err(damaged(first));
    }

    if let Some(header) = named.map(with_index) {
        let fits = header.fits(&rows[0]);
        if (fits && header.separator == separator) || (header.is_plain() && (fits || !header.line.is_comment)) {
            let mut below = titles.iter().filter(|line| line.number > header.line.number);
            return below
                .find(|line| !is_units_or_rule(line, separator))
                .map_or(Ok(Some(header)), |line| Err(damaged(line)));
        }
        let first_part = header.names.iter().find(|name| matches!(name.role, Role::Real | Role::Imaginary));
        let is_last = titles.last().is_none_or(|line| line.number <= header.line.number);
        if is_last && first_part.is_some_and(|name| name.role == Role::Imaginary) {
            return Err(header.line.fault("this line names the imaginary part first, but has no name for each column"));
        }
    }

    let is_damaged_row = |line: &&Line| resembles_row(line, separator, &rows[0]);
    let last = titles.last().filter(|line| !is_damaged_row(line));
    if let Some(header) =
        last.map(|line| with_index(Header::new(line, separator))).filter(|header| header.fits(&rows[0]))
    {
        return Ok(Some(header));
    }
    titles.iter().find(is_damaged_row).map_or(Ok(None), |line| Err(damaged(line)))
}

/// `[V],[V]` or `---- ----` under a header.
pub(super) fn is_units_or_rule(line: &Line, separator: Separator) -> bool {
    let is_unit =
        |cell: &str| matches!(cell, "" | "-") || (cell.starts_with(['[', '(']) && !cell.contains(char::is_numeric));
    separator.split(&line.text).all(is_unit)
        || (line.text.contains("---") && !line.text.contains(char::is_alphanumeric))
}

/// Whether to skip `line` as a title might lose a sample, or the scale factor that MATLAB prints above a matrix.
fn resembles_row(line: &Line, separator: Separator, row: &[&str]) -> bool {
    let cells = separator.cells(&line.text);
    let has_number = cells.iter().any(|cell| cell.len() > 1 && is_number(cell) || cell.parse::<u8>().is_ok());
    let starts_as_number =
        line.text.trim_start_matches([' ', '\t', '"', '(', '[', '+', '-', '.']).starts_with(char::is_numeric);
    let has_word = line.text.split(|character: char| !character.is_alphabetic()).any(|word| word.len() > 2);
    (has_number && (filled(&cells) == filled(row) || is_number(cells[0]))) || (starts_as_number && !has_word)
}

pub(super) fn counts(cells: &[&str]) -> bool {
    cells.iter().enumerate().all(|(index, cell)| *cell == index.to_string())
}

/// Whether the first row is the `0,1` that pandas puts above columns that have no names.
pub(super) fn is_numbered(line: &Line, rows: &[Vec<&str>], stated: Option<bool>) -> Result<bool, Fault> {
    if let Some(stated) = stated {
        return Ok(stated);
    }
    let [first, second, ..] = rows else { return Ok(false) };
    if first[0].is_empty() && !second[0].is_empty() && counts(&first[1..]) {
        return Ok(true);
    }
    // A program that writes `0.0` below would not have written a sample as `0`.
    if counts(first) && rows[1..].iter().flatten().all(|cell| cell.parse::<i64>().is_err()) {
        let cause =
            format!("{} could be a row of samples or the column numbers that pandas writes", quoted(&line.text));
        return Err(line.fault(cause).with(Remedy::Header));
    }
    Ok(false)
}
