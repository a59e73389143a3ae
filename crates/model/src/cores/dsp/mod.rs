//! The cores that act on each beat as it comes: the user's equations, and two that equations cannot express well.

mod cordic;
pub mod datapath;
mod nco;

pub use cordic::Polar;
pub use datapath::Datapath;
pub use nco::Nco;

use super::frame_lengths;
use crate::file::Section;
use crate::signature::Key;
use crate::{Design, Error, Stream, stimulus};

const BEATS: Key = frame_lengths::KEY;

/// The lengths that frames have in turn: the design's, or those of the wire that feeds it. By default they have any.
fn read_lengths(design: &Design, params: &Section<'_>) -> Result<Vec<usize>, Error> {
    Ok(frame_lengths::given(params)?.or(design.feeds.first().map(frame_lengths::of)).unwrap_or_default())
}

fn random_lengths(pick: &mut dyn FnMut(usize) -> usize) -> &'static str {
    ["", "beats = 1\n", "beats = 6\n", "beats = [3, 1, 4]\n"][pick(4)]
}

/// A frame of Gaussian noise, which is rectified where a field has no sign.
fn noise(stream: &Stream, seed: u64) -> Vec<f64> {
    let mut gaussian = stimulus::gaussians(seed);
    stream.formats().map(|format| if format.is_signed() { gaussian().re } else { gaussian().re.abs() }).collect()
}
