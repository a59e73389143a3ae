//! What a search found.

use ofdmgen_fixed::Quantizer;
use ofdmgen_link::runner::Point;
use ofdmgen_link::study::Simulation;
use ofdmgen_model::{Design, Signal, Signature};

use crate::Histogram;

/// A loss or an SQNR in decibels, with its 95% interval.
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
    /// False for a constant factor, whose bits do not count.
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
    /// Set if the target was not met.
    pub limit: Option<Limit>,
    /// The cost of the designs.
    pub cost: f64,
    /// Their loss or SQNR.
    pub confirmed: Interval,
    /// The frames that it was measured on.
    pub confirmation_frames: u64,
    /// Whether none of those had been used before. Only a short input file can make this false.
    pub unseen: bool,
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
    fn counted(&self) -> impl Iterator<Item = &ExploredSignal> {
        self.designs.iter().flat_map(|design| &design.signals).filter(|signal| signal.counted)
    }

    /// The sum of the chosen widths, without constant factors.
    pub fn total_bits(&self) -> u32 {
        self.counted().map(|signal| signal.chosen.format().width()).sum()
    }

    /// The same for the designs that were given.
    pub fn given_bits(&self) -> u32 {
        self.counted().map(|signal| signal.given.format.width()).sum()
    }
}
