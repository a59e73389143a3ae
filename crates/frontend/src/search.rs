//! What a word-length search takes from the user: its choices by name, and the samples.

use std::path::Path;

use ofdmgen_explore::{Capture, Cost, Family, Method, Options};
use ofdmgen_model::Frame;

use crate::Warn;
use crate::failure::Failure;
use crate::input::Frames;

/// Fewer frames than this show no tail, from which to tell the ranges of other data.
const FEW_FRAMES: u64 = 16;

/// Where integer bits come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ranges {
    Measured,
    WorstCase,
}

impl Ranges {
    pub fn name(self) -> &'static str {
        match self {
            Self::Measured => "measured",
            Self::WorstCase => "worst-case",
        }
    }
}

pub fn method_name(method: Method) -> &'static str {
    if method == Method::OneAtATime { "one-at-a-time" } else { "joint" }
}

/// What is minimised. A family implies the area.
pub fn cost(is_area: bool, family: Option<Family>) -> Cost {
    let default = Family::ALL.into_iter().find(|family| is_area && family.name() == "xc7");
    family.or(default).map_or(Cost::Bits, Cost::Fpga)
}

/// Every frame of the input, which `visit` sees too. A load that the user has not given is pinned in `options`.
pub fn capture(
    (frames, path): (&mut Frames<'_>, &Path),
    options: &mut Options,
    mut visit: impl FnMut(&Frame<f64>) -> Result<(), Failure>,
    warn: Warn<'_>,
) -> Result<Capture, Failure> {
    let mut capture = Capture::default();
    while let Some(frame) = frames.next_tagged(Frames::next_f64)? {
        visit(&frame)?;
        capture.push_tagged(&frame.values, frame.tag).map_err(Failure::at(path))?;
    }
    let count = capture.frames();
    if count == 0 {
        return Err(Failure::at(path)("there are no samples"));
    } else if count < FEW_FRAMES {
        warn(format!("{}: {count} frames say little about the ranges of other data", path.display()));
    }
    for load in frames.loads_not_given() {
        warn(format!("there is no --load {}=FILE, so it keeps its formats, and {}", load.role, load.after_reset));
        options.pins.splice(0..0, load.stream.fields.iter().filter_map(|field| field.signal.parse().ok()));
    }
    Ok(capture)
}
