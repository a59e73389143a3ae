//! Rows that follow each other in a stream of bytes.

use std::io::{BufRead, Read};

use super::Element;
use crate::error::{Fault, Place};
use crate::input::Stream;
use crate::source::Source;

pub(crate) struct Interleaved {
    stream: Stream,
    element: Element,
    bytes: Vec<u8>,
    row: u64,
}

impl Interleaved {
    pub(crate) fn new(stream: Stream, element: Element, numbers: usize) -> Self {
        Self { stream, element, bytes: vec![0; numbers * element.bytes()], row: 0 }
    }
}

impl Source for Interleaved {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        if self.stream.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.row += 1;
        self.stream
            .read_exact(&mut self.bytes)
            .map_err(|_| Place::Row(self.row).fault("the row is cut short"))?;
        for (value, bytes) in values.iter_mut().zip(self.bytes.chunks_exact(self.element.bytes())) {
            *value = self.element.decode(bytes);
            if !value.is_finite() {
                return Err(self.place().fault(format!("{value} is not a finite number")));
            }
        }
        Ok(true)
    }

    fn place(&self) -> Place {
        Place::Row(self.row)
    }
}
