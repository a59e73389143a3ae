//! From the counters of a tape to a monitor and to the flags of frames.

use ofdmgen_fixed::InstructionSet;
use ofdmgen_fixed::tape::{Sink, Source, Tally, Tape};

use crate::{FrameEnd, Monitor, OVERFLOW, Signature};

/// The signals whose overflows raise the flag `overflow`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Watch {
    Nothing,
    /// By its index.
    Signal(usize),
    Every,
}

impl Watch {
    fn covers(self, index: usize) -> bool {
        self == Self::Every || self == Self::Signal(index)
    }

    /// Their overflows so far.
    pub(super) fn count(self, monitor: &Monitor) -> u64 {
        monitor.counts().enumerate().filter(|(index, _)| self.covers(*index)).map(|(_, count)| count).sum()
    }
}

/// The overflows of some runs. A signal's index is its counter.
pub(crate) struct Overflows<'a> {
    signature: &'a Signature,
    pub(crate) tally: Tally,
}

impl<'a> Overflows<'a> {
    pub(crate) fn new(signature: &'a Signature, watch: Watch) -> Self {
        let signals = signature.signals.len();
        let watched = (0..signals).map(|index| watch.covers(index)).collect();
        Self { signature, tally: Tally { counts: vec![0; signals], watched, marked: Vec::new() } }
    }

    pub(crate) fn run(&mut self, tape: &Tape, units: usize, sources: &[Source<'_>], sinks: &mut [Sink<'_>]) {
        tape.run(InstructionSet::best(), units, sources, sinks, &mut self.tally);
    }

    /// The units of the last run in which a watched signal has overflowed.
    pub(crate) fn marked(&self) -> &[usize] {
        &self.tally.marked
    }

    /// Raises `overflow` in the frames that hold the values at these places.
    pub(crate) fn flag_frames(
        &self,
        places: impl Iterator<Item = usize>,
        frames: &mut [FrameEnd],
        monitor: &mut Monitor,
    ) {
        let Some(bit) = self.signature.flags.iter().position(|flag| flag.name == OVERFLOW.name) else { return };
        for place in places {
            let frame = &mut frames[frames.partition_point(|frame| frame.end <= place)];
            monitor.flag(&OVERFLOW, frame.flags == 0);
            frame.flags = 1 << bit;
        }
    }

    pub(crate) fn report(self, monitor: &mut Monitor) {
        let counted = self.signature.signals.iter().zip(self.tally.counts).filter(|(_, count)| *count > 0);
        counted.for_each(|(signal, count)| monitor.count(signal, count));
    }
}
