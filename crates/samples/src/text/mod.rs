//! Tables of numbers as text.

use std::io::BufRead;

use crate::error::{Fault, Place, counted, quoted};
use crate::input::{Input, Stream};
use crate::source::{Shape, Source};

pub(crate) fn open(input: Input) -> Result<Box<dyn Source>, Fault> {
    crate::encoding::detect(input.head()).map_err(Fault::new)?;
    Ok(Box::new(Table { stream: input.into_stream(), line: 0, literals: Vec::new() }))
}

struct Table {
    stream: Stream,
    line: u64,
    literals: Vec<String>,
}

impl Source for Table {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        for text in (&mut self.stream).lines() {
            let text = text?;
            self.line += 1;
            if text.trim().is_empty() || (self.line == 1 && text.starts_with(char::is_alphabetic)) {
                continue;
            }
            self.literals =
                text.split([',', ' ']).filter(|cell| !cell.is_empty()).map(str::to_owned).collect();
            if self.literals.len() != values.len() {
                let found = counted(self.literals.len(), "column");
                return Err(
                    Place::Line(self.line).fault(Shape::Complex(values.len() / 2).mismatch(&found))
                );
            }
            for (index, (value, cell)) in values.iter_mut().zip(&self.literals).enumerate() {
                let place = Place::Cell { line: self.line, column: index + 1 };
                let number = cell.parse().ok().filter(|number: &f64| number.is_finite());
                *value = number
                    .ok_or_else(|| place.fault(format!("{} is not a number", quoted(cell))))?;
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn place(&self) -> Place {
        Place::Line(self.line)
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.literals.get(index).map(String::as_str)
    }
}
