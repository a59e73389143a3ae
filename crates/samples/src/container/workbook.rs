//! Excel workbooks. A sheet is written out as text, so it follows the same rules as one that was saved as CSV.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use calamine::{DataRef, Reader, SheetType, Xlsx};

use super::choose;
use super::zip::Zip;
use crate::error::Fault;
use crate::input::spool;
use crate::request::Request;
use crate::{limits, text};

type Workbook = Xlsx<BufReader<File>>;

/// Excel's own bounds on a sheet.
const ROWS: u32 = 1 << 20;
const COLUMNS: u32 = 1 << 14;

fn damaged(error: impl Display) -> Fault {
    Fault::new(format!("the workbook is damaged: {}", error.to_string().replace(char::is_control, " ")))
}

/// The chosen sheet, or else the only one with numbers, with tabs between them. Its lines are the sheet's rows.
pub(super) fn sheet_as_text(mut zip: Zip, request: &Request<'_>) -> Result<File, Fault> {
    check_size(&mut zip)?;
    let mut file = zip.file;
    file.rewind()?;
    let mut workbook: Workbook = Xlsx::new(BufReader::new(file)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    if sheets.len() > zip.members.len() {
        return Err(damaged("it names more sheets than it has"));
    }
    let wanted = request.options.variable.as_deref();
    let mut names = Vec::new();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        if wanted.is_some() || has_numbers(&mut workbook, &sheet.name)? {
            names.push(sheet.name.as_str());
        }
    }
    if names.is_empty() {
        return Err(Fault::new("the workbook holds no samples"));
    }
    let sheet = names[choose("sheet", &names, wanted)?];

    let mut text = spool(io::empty())?;
    write_sheet(&mut workbook, sheet, &mut BufWriter::new(&text))?;
    text.rewind()?;
    Ok(text)
}

/// The parser keeps strings and styles in memory, so their true size is measured first.
fn check_size(zip: &mut Zip) -> Result<(), Fault> {
    let plausible = zip.file.metadata()?.len().saturating_mul(limits::WORKBOOK_RATIO).max(limits::SMALL_WORKBOOK_BYTES);
    let mut sheet_room = limits::SHEET_BYTES.min(plausible);
    let mut other_room = limits::WORKBOOK_PART_BYTES.min(plausible);
    for index in 0..zip.members.len() {
        let room = if zip.members[index].contains("worksheets/") { &mut sheet_room } else { &mut other_room };
        let bytes = io::copy(&mut zip.member(index)?.take(*room + 1), &mut io::sink()).map_err(damaged)?;
        *room = room.checked_sub(bytes).ok_or_else(too_large)?;
    }
    Ok(())
}

fn too_large() -> Fault {
    Fault::new("the workbook unpacks to more than is safe to read; save the sheet as CSV")
}

/// Numbers may be stored as text, as complex and hexadecimal ones must be.
fn has_numbers(workbook: &mut Workbook, sheet: &str) -> Result<bool, Fault> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        if text::is_value(cell_text(cell.get_value()).trim()) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn write_sheet(workbook: &mut Workbook, sheet: &str, text: &mut impl Write) -> Result<(), Fault> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut last: Option<(u32, u32)> = None;
    let mut bytes = 0;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if row >= ROWS || column >= COLUMNS || last.is_some_and(|last| (row, column) <= last) {
            return Err(damaged("its cells are out of order"));
        }
        let (last_row, last_column) = last.replace((row, column)).unwrap_or_default();
        let tabs = if row == last_row { column - last_column } else { column };
        let gap = "\n".repeat((row - last_row) as usize) + &"\t".repeat(tabs as usize);
        let content = cell_text(cell.get_value());
        // One long shared string may be named by any number of cells.
        bytes += (gap.len() + content.len()) as u64;
        if bytes > limits::SHEET_BYTES {
            return Err(too_large());
        }
        write!(text, "{gap}{content}")?;
    }
    Ok(text.flush()?)
}

fn cell_text(value: &DataRef<'_>) -> String {
    let on_one_line = |text: &str| text.replace(char::is_control, " ");
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => on_one_line(text),
        DataRef::SharedString(text) => on_one_line(text),
        DataRef::Bool(truth) => truth.to_string(),
        // No number, so that a value which Excel took for a date cannot pass as a sample.
        DataRef::DateTime(_) => "(date)".to_owned(),
        DataRef::Error(_) => "#VALUE!".to_owned(),
        DataRef::Empty => String::new(),
    }
}
