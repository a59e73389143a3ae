use ofdmgen_fixed::{ComplexFixed, Fixed, Format, Overflow, Quantizer, Range};

use crate::{Flag, Signature};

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

/// Counts the overflows of each signal, and the frames that raise each status flag, while a model runs.
#[derive(Debug, Clone, PartialEq)]
pub struct Monitor {
    overflows: Vec<(&'static str, u64)>,
    raised: Vec<(&'static str, u64)>,
    /// Each signal's values, or nothing at all unless the monitor records.
    recorded: Vec<Vec<f64>>,
}

impl Monitor {
    /// A monitor for the signals of one design, with every count at zero.
    pub fn new(signature: &Signature) -> Self {
        let overflows = signature.signals.iter().map(|signal| (signal.name, 0)).collect();
        Self { overflows, raised: Vec::new(), recorded: Vec::new() }
    }

    /// A monitor that also keeps every value that [`Model::run_plain`](crate::Model::run_plain) computes.
    #[doc(hidden)]
    pub fn recording(signature: &Signature) -> Self {
        Self { recorded: vec![Vec::new(); signature.signals.len()], ..Self::new(signature) }
    }

    /// The values of a computed signal so far, before they were rounded and brought into range.
    #[doc(hidden)]
    pub fn recorded(&self, signal: &Signal) -> &[f64] {
        self.recorded.get(signal.index).map_or(&[], Vec::as_slice)
    }

    /// A monitor for a part of this one's design, which records if this one does.
    pub(crate) fn for_part(&self, signature: &Signature) -> Self {
        if self.recorded.is_empty() { Self::new(signature) } else { Self::recording(signature) }
    }

    pub(crate) fn record(&mut self, signal: &Signal, values: impl IntoIterator<Item = f64>) {
        if let Some(recorded) = self.recorded.get_mut(signal.index) {
            recorded.extend(values);
        }
    }

    /// How many frames have raised the flag with this name.
    pub fn raised(&self, flag: &str) -> u64 {
        self.raised.iter().find(|(name, _)| *name == flag).map_or(0, |(_, frames)| *frames)
    }

    /// Gives a flag its value for this frame. A model calls it once a frame.
    pub(crate) fn flag(&mut self, flag: &Flag, raised: bool) {
        match self.raised.iter_mut().find(|(name, _)| *name == flag.name) {
            Some((_, frames)) => *frames += u64::from(raised),
            None => self.raised.extend(raised.then_some((flag.name, 1))),
        }
    }

    /// Each signal that has overflowed, and how often.
    pub fn overflows(&self) -> impl Iterator<Item = (&'static str, u64)> + '_ {
        self.overflows.iter().copied().filter(|(_, count)| *count > 0)
    }

    /// The value that `signal` takes from the exact result of its operands.
    pub(crate) fn take(&mut self, signal: &Signal, exact: Fixed) -> Fixed {
        self.record(signal, std::iter::once_with(|| exact.to_f64()));
        let result = signal.quantizer.apply(exact);
        if result.overflowed {
            self.count(signal, 1);
        }
        result.value
    }

    /// The same for both parts of a complex value.
    pub(crate) fn take_complex(&mut self, signal: &Signal, re: Fixed, im: Fixed) -> ComplexFixed {
        ComplexFixed::new(self.take(signal, re), self.take(signal, im))
    }

    /// One step of a running sum. The term is first rounded to the sum's fraction bits.
    pub(crate) fn accumulate(&mut self, signal: &Signal, sum: ComplexFixed, term: ComplexFixed) -> ComplexFixed {
        let round = |part: Fixed| part.round(signal.format().frac_bits(), signal.quantizer.rounding);
        self.take_complex(signal, sum.re + round(term.re), sum.im + round(term.im))
    }

    pub(crate) fn count(&mut self, signal: &Signal, overflows: u64) {
        if self.overflows.len() <= signal.index {
            self.overflows.resize(signal.index + 1, ("", 0));
        }
        let entry = &mut self.overflows[signal.index];
        *entry = (signal.name, entry.1 + overflows);
    }
}
