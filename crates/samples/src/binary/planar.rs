//! Rows gathered from arrays that are stored column by column.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use super::element::{Element, check_finite};
use crate::error::{Fault, Place, counted};
use crate::source::Source;

/// Numbers gathered at a time, so that each seek is followed by a long read.
const BLOCK_NUMBERS: usize = 1 << 18;

/// Where a column starts in the file.
pub(crate) struct Plane {
    pub(crate) offset: u64,
    pub(crate) element: Element,
}

pub(crate) struct Planar {
    file: File,
    planes: Vec<Plane>,
    /// Numbers that each plane gives to a row: 2 where real and imaginary parts lie side by side.
    depth: usize,
    rows: u64,
    row: u64,
    block: Vec<f64>,
    used: usize,
}

impl Planar {
    pub(crate) fn new(file: File, planes: Vec<Plane>, depth: usize, rows: u64) -> Result<Self, Fault> {
        let length = file.metadata()?.len();
        let fits = |plane: &Plane| {
            plane.offset.saturating_add(rows.saturating_mul((depth * plane.element.bytes()) as u64)) <= length
        };
        if !planes.iter().all(fits) {
            return Err(Fault::new(format!("the file is cut short: it declares {}", counted(rows, "row"))));
        }
        Ok(Self { file, planes, depth, rows, row: 0, block: Vec::new(), used: 0 })
    }

    fn gather(&mut self) -> Result<(), Fault> {
        let width = self.planes.len() * self.depth;
        let rows = (self.rows - self.row).min((BLOCK_NUMBERS / width) as u64) as usize;
        self.block.resize(rows * width, 0.0);
        self.used = 0;
        let mut bytes = Vec::new();
        for (index, plane) in self.planes.iter().enumerate() {
            let stride = self.depth * plane.element.bytes();
            bytes.resize(rows * stride, 0);
            self.file.seek(SeekFrom::Start(plane.offset + self.row * stride as u64))?;
            self.file.read_exact(&mut bytes)?;
            let columns = index * self.depth..(index + 1) * self.depth;
            plane.element.decode(&bytes, self.block.chunks_exact_mut(width).flat_map(|row| &mut row[columns.clone()]));
        }
        Ok(())
    }
}

impl Source for Planar {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        if self.row == self.rows {
            return Ok(false);
        }
        if self.used == self.block.len() {
            self.gather()?;
        }
        values.copy_from_slice(&self.block[self.used..][..values.len()]);
        self.used += values.len();
        self.row += 1;
        check_finite(values, self.place()).map(|()| true)
    }

    fn place(&self) -> Place {
        Place::Row(self.row)
    }
}
