//! The lines above the rows in a table of words, such as Vivado's ILA and Quartus's SignalTap export.
//!
//! ```text
//! Sample in Buffer,Sample in Window,TRIGGER,rx_i[11:0],rx_q[11:0]
//! Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX
//!
//! Groups:
//! rx_i[11..0] =, rx_i[11], ..., rx_i[0], hex
//! Data:
//! time unit: ns, rx_i[11..0], rx_i[11], ..., rx_i[0], ...
//! ```

use super::cells::{Separator, filled};
use super::header::is_units_or_rule;
use super::lines::{Line, Lines};
use super::number::is_number;
use super::probe::split_range;
use super::word::{is_in, is_unknown};
use crate::error::Fault;
use crate::limits;
use crate::options::{Radix, ReadOptions};
use crate::remedy::Remedy;

const SIGNALTAP_TIME: &str = "time unit";
/// The columns that the analysers add to the probes.
const BOOKKEEPING: [&str; 4] = ["sample in buffer", "sample in window", "trigger", "gap"];

pub(super) struct Heading {
    pub(super) separator: Separator,
    /// Empty if the table has no header.
    pub(super) names: Vec<String>,
    /// What the file calls the radix of each column, where it says.
    pub(super) radices: Vec<Option<String>>,
    /// The header, or else the first row.
    pub(super) line: Line,
}

pub(super) fn is_bookkeeping(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    BOOKKEEPING.contains(&name.as_str()) || name.starts_with(SIGNALTAP_TIME)
}

/// The radix that a tool's name for one means, such as `HEX` or `signed decimal`.
pub(super) fn radix_named(name: &str) -> Option<Radix> {
    name.split([' ', '_', '(', ')']).rev().find_map(|word| word.parse().ok().filter(|_| !is_number(word)))
}

/// Quartus has bars in its names, so they separate last.
fn separator_of(line: &str) -> Separator {
    let mut candidates = Separator::candidates(line);
    let plain = candidates.find(|separator| !matches!(separator, Separator::Bar | Separator::Spaces));
    plain.unwrap_or(if line.contains(" | ") { Separator::Bar } else { Separator::Spaces })
}

/// Whether `cell` is a number or a word of bits.
pub(crate) fn is_value(cell: &str) -> bool {
    is_in(16, cell) || is_unknown(cell) || (cell.contains(char::is_numeric) && is_number(cell))
}

/// Whether the line is a row of samples. Under a header, some probes may show text.
fn is_row(line: &Line, header: Option<&Line>) -> bool {
    let cells = separator_of(&header.unwrap_or(line).text).cells(&line.text);
    let mut cells = cells.into_iter().filter(|cell| !cell.is_empty());
    if header.is_some() { cells.any(is_value) } else { cells.all(is_value) }
}

fn is_radix_row(line: &Line) -> bool {
    let mut cells = separator_of(&line.text).split(&line.text).filter(|cell| !cell.is_empty());
    let is_labelled = line.text.to_ascii_lowercase().contains("radix -");
    is_labelled || cells.all(|cell| !is_value(cell) && cell.parse::<Radix>().is_ok())
}

/// Whether the line names the probes of an analyser, or any bus with its bits. A group of SignalTap does not count.
fn names_probes(line: &Line) -> bool {
    let cells = separator_of(&line.text).cells(&line.text);
    let is_probe = |cell: &&str| split_range(cell).1.is_some() || cell.eq_ignore_ascii_case(BOOKKEEPING[0]);
    let has_time = cells.iter().any(|cell| cell.to_ascii_lowercase().starts_with(SIGNALTAP_TIME)) && filled(&cells) > 2;
    (has_time || cells.iter().any(is_probe)) && !cells.iter().any(|cell| cell.ends_with('='))
}

/// Whether `line` has the cells to be a row under `header`.
fn fits(header: &Line, line: &Line) -> bool {
    let separator = separator_of(&header.text);
    let cells = separator.cells(&line.text);
    (filled(&cells)..=cells.len()).contains(&filled(&separator.cells(&header.text)))
}

impl Heading {
    /// Reads up to the first row, if the header or the options show a table of words. Otherwise it takes no line.
    pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Result<Option<Self>, Fault> {
        let is_stated =
            options.word_flag().is_some() || options.columns.iter().any(|name| split_range(name).1.is_some());
        let mut seen: Vec<Line> = Vec::new();
        let mut titles: Vec<Line> = Vec::new();
        let mut bytes = 0;
        let mut line = Line::default();
        while titles.len() <= limits::TITLE_LINES && bytes <= 2 * limits::LINE_BYTES && lines.read(&mut line)? {
            bytes += line.text.len() + size_of::<Line>();
            seen.push(line.clone());
            if line.is_comment {
                continue;
            }
            let under_probes = titles.last().filter(|last| names_probes(last));
            if under_probes.is_some_and(|header| is_units_or_rule(&line, separator_of(&header.text))) {
                continue;
            }
            let header = titles.last().filter(|last| names_probes(last) || (is_stated && fits(last, &line)));
            if header.is_some() && is_radix_row(&line) {
                return Ok(Some(Self::new(&titles, Some(&line))));
            }
            if header.is_some_and(|header| fits(header, &line) && is_row(&line, Some(header)))
                && (header.is_some_and(names_probes) || !has_names(&line, options))
            {
                lines.put_back(vec![line]);
                return Ok(Some(Self::new(&titles, None)));
            }
            if is_row(&line, None) && !(is_stated && options.header == Some(true) && header.is_none()) {
                if !is_stated {
                    break;
                }
                lines.put_back(vec![line.clone()]);
                let separator = separator_of(&line.text);
                return Ok(Some(Self { separator, names: Vec::new(), radices: Vec::new(), line }));
            }
            titles.push(line.clone());
        }
        if is_stated {
            return Err(Fault::new("found no row of words").with(Remedy::Format));
        }
        lines.put_back(seen);
        Ok(None)
    }

    /// The header is the last of the `titles`.
    fn new(titles: &[Line], radix_row: Option<&Line>) -> Self {
        let (line, above) = titles.split_last().expect("a header");
        let separator = separator_of(&line.text);
        let cells = separator.cells(&line.text);
        let names: Vec<_> = cells[..filled(&cells)].iter().map(|name| (*name).to_owned()).collect();
        let mut radices = vec![None; names.len()];
        for (radix, cell) in radices.iter_mut().zip(radix_row.iter().flat_map(|row| separator.split(&row.text))) {
            *radix = Some(cell.to_owned());
        }
        for group in above.iter().map(|line| separator.cells(&line.text)) {
            let [first, .., last] = group[..filled(&group)] else { continue };
            let bus = first.strip_suffix('=').and_then(|bus| names.iter().position(|name| name == bus.trim_end()));
            if let Some(bus) = bus.filter(|_| !last.contains('[') && radix_named(last).is_some()) {
                radices[bus] = Some(last.to_owned());
            }
        }
        Self { separator, names, radices, line: line.clone() }
    }

    pub(super) fn is_signaltap(&self) -> bool {
        self.names.iter().any(|name| name.to_ascii_lowercase().starts_with(SIGNALTAP_TIME))
    }
}

/// Whether a line under a title is itself the header, though a name such as `adc` reads as a word.
fn has_names(line: &Line, options: &ReadOptions) -> bool {
    let cells = separator_of(&line.text).cells(&line.text);
    let is_wanted = |cell: &&str| !is_number(cell) && options.columns.iter().any(|name| name == cell);
    cells.iter().any(is_wanted) || !cells.iter().any(|cell| cell.contains(char::is_numeric)) && !is_row(line, None)
}
