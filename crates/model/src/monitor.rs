//! What a model reports beside its output: overflows, status flags and, on request, every value.

use ofdmgen_fixed::{ComplexFixed, Fixed, Quantized};

use crate::{Flag, Signal, Signature};

/// Counts the overflows of each signal, and the frames that raise each status flag, while a model runs.
#[derive(Debug, Clone, PartialEq)]
pub struct Monitor {
    overflows: Vec<(&'static str, u64)>,
    raised: Vec<(&'static str, u64)>,
    /// Each signal's values, or nothing at all unless the monitor records.
    recorded: Vec<Vec<f64>>,
    trace: Option<Trace>,
}

/// The raw values that a design has computed, in order.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Trace {
    /// For each of the signature's signals. Inputs and tables have none.
    pub signals: Vec<Vec<i128>>,
    /// For each wire of a graph, its beats.
    pub wires: Vec<Vec<i128>>,
}

impl Monitor {
    /// A monitor for the signals of one design, with every count at zero.
    pub fn new(signature: &Signature) -> Self {
        let overflows = signature.signals.iter().map(|signal| (signal.name, 0)).collect();
        Self { overflows, raised: Vec::new(), recorded: Vec::new(), trace: None }
    }

    /// A monitor that keeps the value of every signal and wire under [`Arithmetic::Plain`](crate::Arithmetic::Plain).
    #[doc(hidden)]
    pub fn tracing(signature: &Signature) -> Self {
        let trace = Trace { signals: vec![Vec::new(); signature.signals.len()], wires: Vec::new() };
        Self { trace: Some(trace), ..Self::new(signature) }
    }

    pub(crate) fn is_tracing(&self) -> bool {
        self.trace.is_some()
    }

    /// What has been traced since the last call.
    #[doc(hidden)]
    pub fn take_trace(&mut self) -> Trace {
        let take = |trace: &mut Trace| Trace {
            signals: trace.signals.iter_mut().map(std::mem::take).collect(),
            wires: std::mem::take(&mut trace.wires),
        };
        self.trace.as_mut().map(take).unwrap_or_default()
    }

    pub(crate) fn trace_wire(&mut self, wire: usize, beats: &[i128]) {
        if let Some(Trace { wires, .. }) = &mut self.trace {
            wires.resize(wires.len().max(wire + 1), Vec::new());
            wires[wire].extend(beats);
        }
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
        match self {
            Self { trace: Some(_), .. } => Self::tracing(signature),
            Self { recorded, .. } if recorded.is_empty() => Self::new(signature),
            _ => Self::recording(signature),
        }
    }

    /// Takes over what a part's monitor has seen. `outer` has each of the part's signals as this design knows it.
    pub(crate) fn absorb(&mut self, part: &mut Self, outer: &[Option<Signal>]) {
        for (inner, signal) in outer.iter().enumerate() {
            let Some(signal) = signal else { continue };
            self.count(signal, std::mem::take(&mut part.overflows[inner].1));
            if let Some(recorded) = self.recorded.get_mut(signal.index) {
                recorded.append(&mut part.recorded[inner]);
            }
            if let Some((trace, own)) = self.trace.as_mut().zip(part.trace.as_mut()) {
                trace.signals[signal.index].append(&mut own.signals[inner]);
            }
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

    /// How many frames have raised each of these flags.
    pub(crate) fn raised_each(&self, flags: &[Flag]) -> Vec<u64> {
        flags.iter().map(|flag| self.raised(flag.name)).collect()
    }

    /// Each signal that has overflowed, and how often.
    pub fn overflows(&self) -> impl Iterator<Item = (&'static str, u64)> + '_ {
        self.overflows.iter().copied().filter(|(_, count)| *count > 0)
    }

    /// The overflows of each signal.
    pub(crate) fn counts(&self) -> impl Iterator<Item = u64> + '_ {
        self.overflows.iter().map(|(_, count)| *count)
    }

    pub(crate) fn total_overflows(&self) -> u64 {
        self.counts().sum()
    }

    /// Adds the counts of another monitor of the same design.
    pub(crate) fn add(&mut self, other: &Self) {
        self.overflows.iter_mut().zip(other.counts()).for_each(|((_, own), count)| *own += count);
        for (flag, frames) in &other.raised {
            match self.raised.iter_mut().find(|(name, _)| name == flag) {
                Some((_, own)) => *own += frames,
                None => self.raised.push((flag, *frames)),
            }
        }
    }

    /// The value that `signal` takes from the exact result of its operands.
    pub(crate) fn take(&mut self, signal: &Signal, exact: Fixed) -> Fixed {
        if exact.is_symbolic() {
            return exact.quantised(signal.quantizer, signal.index, (!signal.can_overflow).then_some(signal.range));
        }
        let Quantized { value, raw, overflowed, .. } = signal.quantizer.apply(exact);
        let recorded = if self.recorded.is_empty() { 0.0 } else { exact.to_f64() };
        self.note(signal, recorded, raw, overflowed);
        value
    }

    /// The same, and whether it overflowed. No tape can follow this.
    pub(crate) fn take_checked(&mut self, signal: &Signal, exact: Fixed) -> Quantized {
        self.take(signal, exact);
        signal.quantizer.apply(exact)
    }

    /// Counts, records and traces a value that `signal` has taken from `exact`.
    #[inline]
    pub(crate) fn note(&mut self, signal: &Signal, exact: f64, raw: i128, overflowed: bool) {
        if overflowed {
            self.count(signal, 1);
        }
        if let Some(recorded) = self.recorded.get_mut(signal.index) {
            recorded.push(exact);
        }
        self.trace(signal, raw);
    }

    #[inline]
    pub(crate) fn trace(&mut self, signal: &Signal, raw: i128) {
        if let Some(trace) = &mut self.trace {
            trace.signals[signal.index].push(raw);
        }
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
