//! Finds the cheapest word lengths that meet a target, for any core and any link.
//!
//! 1. The cores' inputs are cached, and each signal's range on them sets its integer bits.
//! 2. Replaying those inputs through a candidate gives the noise at its output, which is cheap to measure.
//! 3. A search finds the cheapest formats within a budget for that noise.
//! 4. Trials of the real criterion correct the budget.
//! 5. Frames that the search never saw give the [`Verdict`], or else every frame of the user's input does.
//!
//! ```
//! use ofdmgen_explore::{Host, Options, Verdict, explore_design};
//! use ofdmgen_model::Design;
//!
//! let design = Design::parse("mean.toml", "version = 1\ncore = 'vector-product'\nparams.length = 2")?;
//! let found = explore_design(&design, 30.0, None, &Options::default(), &Host::default())?;
//! assert!(found.verdict == Verdict::Met && found.confirmed.low >= 30.0 && found.total_bits() < 80);
//! # Ok::<(), ofdmgen_explore::Error>(())
//! ```

mod audit;
mod capture;
mod conversions;
mod cost;
mod criterion;
mod exploration;
mod explorer;
mod journal;
mod limit_cycle;
mod options;
mod pins;
mod playback;
mod proxy;
mod ranges;
mod replay;
mod scan;
mod search;
mod space;
mod verdict;
mod wires;

pub use capture::Capture;
pub use cost::{Cost, Estimate, Family};
pub use criterion::LossTarget;
pub use exploration::{
    Comparison, Confirmation, Exploration, ExploredDesign, ExploredSignal, FrameResult, InputCheck, Interval, Limit,
    Overflows,
};
pub use explorer::explore_accepted;
pub use explorer::{explore_capture, explore_design, explore_study};
pub use ofdmgen_link::{Error, Result};
pub use options::{Cluster, Host, Method, Options, Pin};
pub use ranges::Histogram;
pub use verdict::{CONFIDENCE, Verdict};

/// One input frame of a core, not yet quantised.
type Frame = ofdmgen_model::Frame<f64>;
