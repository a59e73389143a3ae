//! Rows that follow each other in a stream of bytes.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};

use super::element::{Element, are_finite, check_finite};
use crate::error::{Fault, Place, counted};
use crate::input::Stream;
use crate::source::Source;

/// Bytes that are not samples, and the number of rows before them.
pub(crate) struct Gap {
    pub(crate) row: u64,
    pub(crate) bytes: u64,
}

pub(crate) struct Interleaved {
    stream: Stream,
    element: Element,
    declared_rows: Option<u64>,
    gaps: VecDeque<Gap>,
    /// A row that straddles the end of the stream's buffer.
    straddling: Vec<u8>,
    row: u64,
}

impl Interleaved {
    pub(crate) fn new(stream: Stream, element: Element) -> Self {
        Self { stream, element, declared_rows: None, gaps: VecDeque::new(), straddling: Vec::new(), row: 0 }
    }

    /// Makes any other number of rows an error.
    pub(crate) fn with_rows(self, rows: u64) -> Self {
        Self { declared_rows: Some(rows), ..self }
    }

    /// Skips `gaps`, which are in the order of the file.
    pub(crate) fn with_gaps(self, gaps: VecDeque<Gap>) -> Self {
        Self { gaps, ..self }
    }

    fn skip_gaps(&mut self) -> Result<(), Fault> {
        while let Some(&Gap { bytes, .. }) = self.gaps.front().filter(|gap| gap.row == self.row) {
            if io::copy(&mut self.stream.by_ref().take(bytes), &mut io::sink())? < bytes {
                return Err(Place::Row(self.row + 1).fault("the file ends within the header bytes before this row"));
            }
            self.gaps.pop_front();
        }
        Ok(())
    }
}

impl Source for Interleaved {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        self.skip_gaps()?;
        let place = Place::Row(self.row + 1);
        let buffer = self.stream.fill_buf()?;
        match (buffer.is_empty(), self.declared_rows) {
            (true, Some(rows)) if self.row < rows => {
                return Err(place.fault(format!("the file is cut short: it declares {}", counted(rows, "row"))));
            }
            (true, _) => return Ok(false),
            (false, Some(rows)) if self.row == rows => {
                return Err(place.fault("more data follows the array; save one array in each file"));
            }
            (false, _) => {}
        }

        let row_bytes = values.len() * self.element.bytes();
        if let Some(bytes) = buffer.get(..row_bytes) {
            self.element.decode(bytes, &mut *values);
            self.stream.consume(row_bytes);
        } else {
            self.straddling.clear();
            let found = self.stream.by_ref().take(row_bytes as u64).read_to_end(&mut self.straddling)?;
            if found < row_bytes {
                return Err(place.fault(format!(
                    "the row has {found} of its {row_bytes} bytes; \
                     the file is cut short, or has another type or number of channels"
                )));
            }
            self.element.decode(&self.straddling, &mut *values);
        }
        self.row += 1;
        check_finite(values, place).map(|()| true)
    }

    fn read_rows(&mut self, values: &mut [f64], width: usize) -> usize {
        let row_bytes = width * self.element.bytes();
        let ends = self.declared_rows.into_iter().chain(self.gaps.front().map(|gap| gap.row));
        let at_hand = (values.len() / width).min(self.stream.buffer().len() / row_bytes);
        let mut rows = ends.fold(at_hand as u64, |rows, end| rows.min(end.saturating_sub(self.row))) as usize;
        let values = &mut values[..rows * width];
        self.element.decode(&self.stream.buffer()[..rows * row_bytes], &mut *values);
        if !are_finite(values) {
            rows = values.chunks(width).take_while(|row| are_finite(row)).count();
        }
        self.stream.consume(rows * row_bytes);
        self.row += rows as u64;
        rows
    }

    fn place(&self) -> Place {
        Place::Row(self.row)
    }
}
