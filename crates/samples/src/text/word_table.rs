//! Rows of words: the export of a logic analyser, or a plain table in a radix that the user gives.

use super::cells::{Separator, filled};
use super::export::{Heading, is_bookkeeping};
use super::lines::{Line, Lines};
use super::picks::{self, Pick};
use super::probe::{self, leaf, split_range};
use super::word::is_unknown;
use crate::arrange::Arrangement;
use crate::error::{Cause, Fault, Place, counted, listed, quoted};
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::Source;

/// Rows that are read ahead. A capture may start with a long silence, which shows no radix.
const SAMPLE_ROWS: usize = 4096;

pub(super) fn open(mut lines: Lines, heading: &Heading, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let mut sample = Vec::new();
    lines.read_ahead(&mut sample, SAMPLE_ROWS)?;
    let rows: Vec<_> = sample.iter().map(|row| heading.separator.cells(&row.text)).collect();
    let first_row = rows.first().ok_or_else(|| Fault::new("the file holds no samples"))?;
    let names = Vec::from_iter(heading.names.iter().map(String::as_str));
    let width = if names.is_empty() { filled(first_row) } else { names.len() };

    let in_header = |cause: Cause| heading.line.fault(cause);
    let picks = picks::choose(heading, width, &rows, request).map_err(in_header)?;
    let arrangement = Arrangement::of(picks.len(), request.shape, request.options);
    let arrangement = arrangement.ok_or_else(|| in_header(mismatch(&names, &picks, request)))?;

    let high = |name: &String| probe::find(&names, width, name).map(|column| Gate { column, is_high: true });
    let mut gates = request.options.valid.iter().map(high).collect::<Result<Vec<_>, _>>().map_err(in_header)?;
    let known_rows =
        rows.iter().filter(|row| row.len() >= width && !picks.iter().any(|pick| is_unknown(row[pick.column])));
    let known_rows: Vec<_> = known_rows.map(Vec::as_slice).collect();
    if gates.is_empty() {
        request.warnings.extend(ignored_strobe(heading, &known_rows));
    }
    if let Some(clock) = clock(heading, &known_rows, &picks) {
        let cause = format!("each sample has a row for both levels of {}, so one is kept", quoted(names[clock.column]));
        request.warnings.push(heading.line.fault(cause));
        gates.push(clock);
    }

    lines.put_back(sample);
    Ok(arrangement.apply(WordTable {
        lines,
        line: Line::default(),
        row_line: 0,
        separator: heading.separator,
        width,
        literals: vec![String::new(); picks.len()],
        picks,
        gates,
        skips_unknown_ends: heading.is_signaltap(),
    }))
}

fn mismatch(names: &[&str], picks: &[Pick], request: &Request<'_>) -> Cause {
    let mut found = counted(picks.len(), "number");
    let picked = Vec::from_iter(picks.iter().filter_map(|pick| names.get(pick.column).copied()));
    if !picked.is_empty() {
        found += &format!(": {}", listed(&picked));
    }
    let is_short = (1..request.shape.numbers()).contains(&picks.len());
    Cause::new(request.shape.mismatch(&found), if is_short { Remedy::WordLayout } else { Remedy::Columns })
}

/// A column of one bit, and the level at which a row holds a sample.
struct Gate {
    column: usize,
    is_high: bool,
}

fn level(cell: &str) -> Option<bool> {
    match cell {
        "1" | "Active" | "TRUE" | "true" => Some(true),
        "0" | "Inactive" | "FALSE" | "false" => Some(false),
        _ => None,
    }
}

/// The warning for a probe such as `tvalid` that is sometimes low.
fn ignored_strobe(heading: &Heading, rows: &[&[&str]]) -> Option<Fault> {
    let is_strobe = |&(column, name): &(usize, &String)| {
        let lower = leaf(name).to_ascii_lowercase();
        let is_named = ["valid", "vld", "strobe", "stb"].iter().any(|word| lower.contains(word));
        is_named && rows.iter().any(|row| level(row[column]) == Some(false))
    };
    let (_, name) = heading.names.iter().enumerate().find(is_strobe)?;
    let cause = format!("every row is taken as a sample, though {} is 0 in some", quoted(name));
    Some(heading.line.fault(cause).with(Remedy::Valid(leaf(name).replace(char::is_control, " "))))
}

/// SignalTap's own clock, if it is drawn: it alternates, and the samples change at only one of its levels.
fn clock(heading: &Heading, rows: &[&[&str]], picks: &[Pick]) -> Option<Gate> {
    const CONVINCING_ROWS: usize = 8;
    if !heading.is_signaltap() || rows.len() < CONVINCING_ROWS {
        return None;
    }
    let is_clock = |&(column, name): &(usize, &String)| {
        let lower = name.to_ascii_lowercase();
        let is_named = (lower.contains("clk") || lower.contains("clock")) && !is_bookkeeping(name);
        let alternates =
            |pair: &[&[&str]]| level(pair[0][column]).is_some_and(|was| level(pair[1][column]) == Some(!was));
        is_named && split_range(name).1.is_none() && rows.windows(2).all(alternates)
    };
    let (column, _) = heading.names.iter().enumerate().find(is_clock)?;
    let holds = |pair: &[&[&str]]| picks.iter().all(|pick| pair[0][pick.column] == pair[1][pick.column]);
    let changes_only_at =
        |is_high: &bool| rows.windows(2).all(|pair| level(pair[1][column]) == Some(*is_high) || holds(pair));
    [true, false].into_iter().find(changes_only_at).map(|is_high| Gate { column, is_high })
}

struct WordTable {
    lines: Lines,
    line: Line,
    /// The line of the last row of samples.
    row_line: u64,
    separator: Separator,
    width: usize,
    picks: Vec<Pick>,
    gates: Vec<Gate>,
    /// SignalTap draws unknown values before its buffer, and may do so after it.
    skips_unknown_ends: bool,
    literals: Vec<String>,
}

impl Source for WordTable {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let mut hole = None;
        'rows: while self.lines.read_row(&mut self.line)? {
            let line = &self.line;
            let cells = self.separator.cells(&line.text);
            let cell = |column: usize| Place::Cell { line: line.number, column: column + 1 };
            if !(filled(&cells)..=cells.len()).contains(&self.width) {
                let found = counted(filled(&cells), "column");
                return Err(line.fault(format!("the row has {found}, but the table has {}", self.width)));
            }
            if self.skips_unknown_ends && self.picks.iter().all(|pick| is_unknown(cells[pick.column])) {
                hole = hole.or((self.row_line > 0).then_some(line.number));
                continue;
            }
            if let Some(hole) = hole {
                return Err(Place::Line(hole).fault("the capture has a gap of unknown values; export one segment"));
            }
            for &Gate { column, is_high } in &self.gates {
                let no_level = || cell(column).fault(format!("{} is neither 0 nor 1", quoted(cells[column])));
                if level(cells[column]).ok_or_else(no_level)? != is_high {
                    continue 'rows;
                }
            }
            for ((pick, value), literal) in self.picks.iter().zip(values).zip(&mut self.literals) {
                let bits: Option<String> =
                    pick.bit_columns.as_ref().map(|bits| bits.iter().map(|&bit| cells[bit]).collect());
                let word = bits.as_deref().unwrap_or(cells[pick.column]);
                *value = pick.field.read(word, literal).map_err(|cause| cell(pick.column).fault(cause))?;
            }
            self.row_line = line.number;
            return Ok(true);
        }
        Ok(false)
    }

    fn place(&self) -> Place {
        if self.row_line == 0 { Place::File } else { Place::Line(self.row_line) }
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.literals.get(index).map(String::as_str)
    }
}
