use ofdmgen_fixed::{ComplexFixed, Fixed, Format, Overflow, Quantizer, Range};

/// Where a signal's values come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalKind {
    /// A port. Samples are rounded half-even and saturated before they reach it.
    Input,
    /// A constant or a table of them, rounded half-even and saturated when the design is built.
    Table,
    /// Computed by the core, under the signal's own modes.
    Computed,
}

/// A named quantity with a format: one key of a design's `[formats]`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Signal {
    /// Its key in `[formats]`.
    pub name: &'static str,
    /// What it holds.
    pub meaning: &'static str,
    /// Where its values come from.
    pub kind: SignalKind,
    /// Its format and modes.
    pub quantizer: Quantizer,
    /// Bounds on its values over all inputs.
    pub range: Range,
    /// False if no input can make it overflow.
    pub can_overflow: bool,
    /// True if it always equals the exact result of its operands.
    pub lossless: bool,
    /// Whether the design sets the format, as opposed to leaving it to the default.
    pub explicit: bool,
    /// The integer bits with which no input could make it overflow.
    pub(crate) worst_case_int_bits: i32,
    pub(crate) index: usize,
}

impl Signal {
    /// Its format.
    #[inline]
    pub fn format(&self) -> Format {
        self.quantizer.format
    }

    /// A quantizer that gives the same results for less: it wraps where no overflow can occur.
    #[doc(hidden)]
    pub fn cheapest_quantizer(&self) -> Quantizer {
        let mut quantizer = self.quantizer;
        if !self.can_overflow {
            quantizer.overflow = Overflow::Wrap;
        }
        quantizer
    }
}

/// Constants in the format of a signal. Complex ones lie real part first.
#[derive(Debug, Clone)]
pub struct Table {
    pub(crate) signal: Signal,
    pub(crate) raw: Vec<i64>,
}

impl Table {
    /// The signal whose format the entries have.
    pub fn signal(&self) -> Signal {
        self.signal
    }

    /// The entries, in units of the last bit.
    pub fn raw(&self) -> &[i64] {
        &self.raw
    }

    pub(crate) fn real(&self, index: usize) -> Fixed {
        self.signal.format().value(self.raw[index].into())
    }

    pub(crate) fn complex(&self, index: usize) -> ComplexFixed {
        ComplexFixed::new(self.real(2 * index), self.real(2 * index + 1))
    }
}
