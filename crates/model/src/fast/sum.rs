use ofdmgen_fixed::Range;

use super::FastSignal;
use crate::{Monitor, Signal};

/// A signal that is the sum of two values, whose binary points may differ.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FastSum {
    shifts: [u32; 2],
    signal: FastSignal,
}

impl FastSum {
    pub(crate) fn new(signal: Signal, [a, b]: [Range; 2]) -> Option<Self> {
        let lined_up = (a + b).union(a).union(b);
        let shifts = [a, b].map(|term| lined_up.frac_bits().abs_diff(term.frac_bits()));
        Some(Self {
            shifts,
            signal: FastSignal::new(signal, lined_up).filter(|_| shifts.iter().all(|shift| *shift < 63))?,
        })
    }

    #[inline(always)]
    pub(crate) fn take(&self, a: i64, b: i64, monitor: &mut Monitor) -> i64 {
        self.signal.take((a << self.shifts[0]) + (b << self.shifts[1]), 1, monitor)
    }
}
