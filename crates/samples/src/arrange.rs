//! Sources that rearrange the numbers of other sources.

use crate::error::{Fault, Place, counted};
use crate::options::ReadOptions;
use crate::source::{Shape, Source};

/// How the numbers that a file has in a row become the row that the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrangement {
    AsStored,
    /// Each number is a sample with no imaginary part.
    Real,
    /// The numbers run on, whatever their rows of this width.
    Interleaved {
        width: usize,
    },
    /// The same for real samples.
    RealInTurn {
        width: usize,
    },
}

impl Arrangement {
    /// What the options, or else the count alone, make of `width` real numbers in a row.
    pub(crate) fn of(width: usize, shape: Shape, options: &ReadOptions) -> Option<Self> {
        match shape {
            _ if width == 0 => None,
            Shape::Complex(channels) if options.real && width == channels => Some(Self::Real),
            Shape::Complex(_) if options.real => options.interleaved.then_some(Self::RealInTurn { width }),
            _ if width == shape.numbers() => Some(Self::AsStored),
            _ => options.interleaved.then_some(Self::Interleaved { width }),
        }
    }

    /// For a file that gives its numbers one at a time.
    pub(crate) fn one_by_one(shape: Shape, options: &ReadOptions) -> Self {
        match shape {
            Shape::Complex(_) if options.real => Self::RealInTurn { width: 1 },
            _ => Self::Interleaved { width: 1 },
        }
    }

    pub(crate) fn apply(self, stored: impl Source + 'static) -> Box<dyn Source> {
        match self {
            Self::AsStored => Box::new(stored),
            Self::Real => Box::new(RealSamples(stored)),
            Self::Interleaved { width } => Box::new(Regrouped::new(stored, width)),
            Self::RealInTurn { width } => Box::new(RealSamples(Regrouped::new(stored, width))),
        }
    }
}

/// Gives each number of a real source an imaginary part of zero.
struct RealSamples<S>(S);

impl<S: Source> Source for RealSamples<S> {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let channels = values.len() / 2;
        let found = self.0.read_row(&mut values[..channels])?;
        for channel in (0..channels).rev() {
            values[2 * channel] = values[channel];
            values[2 * channel + 1] = 0.0;
        }
        Ok(found)
    }

    fn place(&self) -> Place {
        self.0.place()
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.0.literal(index / 2).map(|real| if index % 2 == 1 { "0" } else { real })
    }
}

/// Cuts the numbers of a source into rows of another width.
struct Regrouped<S> {
    stored: S,
    stored_row: Vec<f64>,
    used: usize,
    literals: Vec<String>,
}

impl<S> Regrouped<S> {
    fn new(stored: S, width: usize) -> Self {
        Self { stored, stored_row: vec![0.0; width], used: width, literals: Vec::new() }
    }
}

impl<S: Source> Source for Regrouped<S> {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let needed = values.len();
        for (index, value) in values.iter_mut().enumerate() {
            if self.used == self.stored_row.len() {
                match self.stored.read_row(&mut self.stored_row)? {
                    true => self.used = 0,
                    false if index == 0 => return Ok(false),
                    false => {
                        let cause = format!("the last beat has {index} of its {}", counted(needed, "number"));
                        return Err(self.place().fault(cause));
                    }
                }
            }
            *value = self.stored_row[self.used];
            if let Some(literal) = self.stored.literal(self.used) {
                self.literals.resize(needed, String::new());
                literal.clone_into(&mut self.literals[index]);
            }
            self.used += 1;
        }
        Ok(true)
    }

    fn place(&self) -> Place {
        self.stored.place()
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.literals.get(index).map(String::as_str)
    }
}

/// Exchanges the parts of each complex value.
pub(crate) struct Swapped(pub(crate) Box<dyn Source>);

impl Source for Swapped {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let found = self.0.read_row(values)?;
        values.chunks_exact_mut(2).for_each(<[f64]>::reverse);
        Ok(found)
    }

    fn place(&self) -> Place {
        self.0.place()
    }

    fn literal(&self, index: usize) -> Option<&str> {
        self.0.literal(index ^ 1)
    }
}

/// Puts sources of the same length and width side by side.
pub(crate) struct SideBySide(pub(crate) Vec<Box<dyn Source>>);

impl Source for SideBySide {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        let width = values.len() / self.0.len();
        let mut found = true;
        for (source, values) in self.0.iter_mut().zip(values.chunks_exact_mut(width)) {
            found &= source.read_row(values)?;
        }
        Ok(found)
    }

    fn place(&self) -> Place {
        self.0[0].place()
    }
}

/// Joins two sources of real samples, of the same length, as real and imaginary parts.
pub(crate) struct Joined {
    pub(crate) real: Box<dyn Source>,
    pub(crate) imaginary: Box<dyn Source>,
    pub(crate) imaginary_row: Vec<f64>,
}

impl Source for Joined {
    fn read_row(&mut self, values: &mut [f64]) -> Result<bool, Fault> {
        self.imaginary_row.resize(values.len(), 0.0);
        let found = self.real.read_row(values)? & self.imaginary.read_row(&mut self.imaginary_row)?;
        for (value, imaginary) in values.chunks_exact_mut(2).zip(self.imaginary_row.chunks_exact(2)) {
            value[1] = imaginary[0];
        }
        Ok(found)
    }

    fn place(&self) -> Place {
        self.real.place()
    }
}
