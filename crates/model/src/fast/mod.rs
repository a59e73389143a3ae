//! Twins of the [`blocks`](crate::blocks) in machine integers. Each `new` gives `None` if 64 bits are too few.

mod mean;
mod product;

pub(crate) use mean::FastMean;
use ofdmgen_fixed::Range;
use ofdmgen_fixed::lanes::LaneQuantizer;
pub(crate) use product::FastProduct;

use crate::{Monitor, Signal};

/// Whether every signal of a design fits a machine integer, with a bit to spare for a negation.
pub(crate) fn fits(signals: &[Signal]) -> bool {
    signals.iter().all(|signal| signal.format().width() < 63)
}

/// A signal that takes raw values from a known range.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FastSignal {
    pub(crate) signal: Signal,
    pub(crate) lanes: LaneQuantizer,
}

impl FastSignal {
    pub(crate) fn new(signal: Signal, exact: Range) -> Option<Self> {
        Some(Self { signal, lanes: LaneQuantizer::new(signal.quantizer, exact, signal.can_overflow)? })
    }

    /// The fast path of [`Monitor::take`], for a value that the plain model computes `times` times.
    #[inline(always)]
    pub(crate) fn take(&self, exact: i64, times: usize, monitor: &mut Monitor) -> i64 {
        let mut overflows = 0;
        let raw = self.lanes.apply(exact, &mut overflows);
        self.report(overflows * times as u64, monitor);
        raw
    }

    /// The same for a core that has no plain model, so that a trace still has the signal.
    #[inline(always)]
    pub(crate) fn take_traced(&self, exact: i64, monitor: &mut Monitor) -> i64 {
        let raw = self.take(exact, 1, monitor);
        monitor.trace(&self.signal, raw.into());
        raw
    }

    #[inline(always)]
    pub(crate) fn report(&self, overflows: u64, monitor: &mut Monitor) {
        if overflows > 0 {
            monitor.count(&self.signal, overflows);
        }
    }
}
