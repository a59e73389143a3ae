//! What a search found.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Point;
use ofdmgen_link::study::Simulation;
use ofdmgen_model::{Design, Signal, Signature};
use serde::{Deserialize, Serialize};

use crate::{Histogram, Verdict};

/// A loss or an SQNR in decibels, with an interval of at least 95%.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The value.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// One look at one candidate, on the way to the verdict.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Confirmation {
    /// The sum of the candidate's widths.
    pub total_bits: u32,
    /// Its frames so far.
    pub frames: u64,
    /// Its loss or SQNR, with an interval that allows for every look.
    pub result: Interval,
    /// What follows from that.
    pub verdict: Verdict,
}

/// One frame of the user's input, judged by the output frames that it completes.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct FrameResult {
    /// Its place, counted from 0.
    pub index: u64,
    /// Its own SQNR.
    pub sqnr_db: f64,
    /// Its part of the whole input's noise, from 0 to 1.
    pub noise_fraction: f64,
}

/// The overflows of one signal on the user's input. For an input signal they are the values that were clipped.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overflows {
    /// Its name.
    pub signal: String,
    /// The values that overflowed.
    pub count: u64,
    /// The frames that held any.
    pub frames: u64,
    /// The first [`Self::LISTED`] of those frames, counted from 0.
    pub first_frames: Vec<u64>,
}

impl Overflows {
    /// The most frames that are listed, so that memory stays bounded.
    pub const LISTED: usize = 1000;

    pub(crate) fn none(signal: &str) -> Self {
        Self { signal: signal.to_owned(), count: 0, frames: 0, first_frames: Vec::new() }
    }

    pub(crate) fn add(&mut self, frame: u64, count: u64) {
        self.count += count;
        self.frames += 1;
        if self.first_frames.len() < Self::LISTED {
            self.first_frames.push(frame);
        }
    }
}

/// The result on every frame of the user's input.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct InputCheck {
    /// The frames of the input.
    pub frames: u64,
    /// The one with the lowest SQNR, which is often a quiet one.
    pub worst_frame: FrameResult,
    /// The one with the most noise.
    pub noisiest_frame: FrameResult,
    /// Those whose own SQNR is under the target. The target is for all frames together.
    pub frames_below_target: u64,
    /// Each signal that overflowed, in the order of computation.
    pub overflows: Vec<Overflows>,
}

/// Why the target was not met.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Limit {
    /// The signal that does the most harm, after its role if there are several.
    pub signal: String,
    /// What the choice would reach with that signal set free, if a pin is what holds it.
    pub unpinned_db: Option<f64>,
}

/// One signal of one core.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ExploredSignal {
    /// The signal with its chosen format.
    pub chosen: Signal,
    /// Its format and modes in the design that was given.
    pub given: Quantizer,
    /// Whether the user fixed its format or its width.
    pub pinned: bool,
    /// In a study, the signal whose format it has since a wire joins them, as `role.signal`.
    pub follows: Option<String>,
    /// False for a constant factor, whose bits do not count, and for an input whose bits count at the source of its wire.
    pub counted: bool,
    /// Its values on the cached inputs. A table has none.
    pub histogram: Histogram,
    /// Fraction bits, and the loss or SQNR that the replays forecast for them while all other signals are wide.
    pub sensitivity: Vec<(i32, f64)>,
}

/// One core.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ExploredDesign {
    /// Its role in the study, or else the name of its core.
    pub role: &'static str,
    /// The design with the chosen formats.
    pub design: Design,
    /// Its signature.
    pub signature: Signature,
    /// Its signals, in the order of computation.
    pub signals: Vec<ExploredSignal>,
    /// For a system, the conversions of the given design that are gone, since a wire now has one format.
    pub removed_conversions: Vec<Signal>,
}

impl ExploredDesign {
    fn counted(&self) -> impl Iterator<Item = &ExploredSignal> {
        self.signals.iter().filter(|signal| signal.counted)
    }

    /// The sum of the chosen widths that count.
    pub fn total_bits(&self) -> u32 {
        self.counted().map(|signal| signal.chosen.format().width()).sum()
    }

    /// The same for the design that was given, with its conversions.
    pub fn given_bits(&self) -> u32 {
        let conversions = self.removed_conversions.iter().map(Signal::format);
        self.counted().map(|signal| signal.given.format).chain(conversions).map(|format| format.width()).sum()
    }
}

/// Fixed point beside floating point.
pub enum Comparison {
    /// A study's curves.
    Curves {
        /// Where the reference meets the operating point.
        snr_db: f64,
        /// The study with the chosen designs, and its reference and fixed-point receivers.
        simulation: Box<Simulation>,
        /// The curves' points.
        points: Vec<Point>,
    },
    /// The first values of a design's output.
    Outputs {
        /// The column that they are from.
        field: String,
        /// Each in floating point, and in fixed point.
        pairs: Vec<[f64; 2]>,
    },
}

/// The result. If the target was not met, the designs are the best that were tried.
#[non_exhaustive]
pub struct Exploration {
    /// Each core.
    pub designs: Vec<ExploredDesign>,
    /// Whether they meet the target, at [`CONFIDENCE`](crate::CONFIDENCE). On the user's input it is certain.
    pub verdict: Verdict,
    /// Set unless the verdict is "met". If it is "undecided", this only names the most sensitive signal.
    pub limit: Option<Limit>,
    /// The cost of the designs.
    pub cost: f64,
    /// Whether they keep the given formats, since nothing cheaper was shown to meet the target.
    pub is_given: bool,
    /// Their loss or SQNR, with the interval that gave the verdict.
    pub confirmed: Interval,
    /// The frames that it was measured on.
    pub confirmation_frames: u64,
    /// Whether none of those had been used before. It is false for the user's input, all of which counts.
    pub unseen: bool,
    /// Set if a study's frames were too few, to about as many as would do.
    pub frames_needed: Option<u64>,
    /// Set for the user's input.
    pub input: Option<InputCheck>,
    /// Every look at every candidate, in order.
    pub confirmations: Vec<Confirmation>,
    /// The cost and the result of each candidate that had a trial.
    pub trials: Vec<(f64, Interval)>,
    /// Costs, and what the replays forecast for a good choice at each.
    pub front: Vec<(f64, f64)>,
    /// The candidates for which one core's cached inputs were replayed.
    pub replays: u64,
    /// The frames that cores ran outside a link.
    pub core_frames: u64,
    /// The frames of the whole link, for every purpose.
    pub link_frames: u64,
    /// Fixed point beside floating point.
    pub comparison: Comparison,
    /// What the user should know.
    pub warnings: Vec<String>,
}

impl Exploration {
    /// The sum of the chosen widths, without constant factors. A wire counts once.
    pub fn total_bits(&self) -> u32 {
        self.designs.iter().map(ExploredDesign::total_bits).sum()
    }

    /// The same for the designs that were given.
    pub fn given_bits(&self) -> u32 {
        self.designs.iter().map(ExploredDesign::given_bits).sum()
    }
}
