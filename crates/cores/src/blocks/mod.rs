//! Hardware that several cores share.

mod accumulator;
pub(crate) mod axis;
pub(crate) mod bits;
mod complex;
mod cordic;
mod counter;
mod delay_line;
mod descrambler;
pub(crate) mod divider;
mod fold;
mod frame_buffer;
mod load;
mod multiplier;
mod quantize;
mod scaler;
mod select;
mod sequencer;
mod skid;
pub(crate) mod stream;
mod sums;
mod table;
mod vectoring;

pub(crate) use accumulator::{Step, accumulate, accumulator, add_to_sum, add_tree, round_term};
pub(crate) use complex::Complex;
pub(crate) use cordic::{cordic, rotator_steps};
pub(crate) use counter::{Counter, Occupancy, halves, tally};
pub(crate) use delay_line::{DelayLine, delayed};
pub(crate) use descrambler::{descramble, quarter_turns};
pub(crate) use fold::{Fold, Held, Job};
pub(crate) use frame_buffer::{FrameBuffer, Reads, WriteAddress, Writes};
pub(crate) use multiplier::multiplier;
pub(crate) use quantize::{quantize, quantize_in_stages, registered};
pub(crate) use scaler::{FinalPass, Scaler, signed_digits, times_constant};
pub(crate) use select::{select, select_complex};
pub(crate) use sequencer::{Position, Schedule};
pub(crate) use skid::Skid;
pub(crate) use stream::{Beats, Input, Pacing};
pub(crate) use sums::{Pair, Sum, Term, dsp_fields};
pub(crate) use table::complex_table;
pub(crate) use vectoring::polar;

/// `stem`, with a suffix such as `_rx1` for each dimension that has more than one entry.
pub(crate) fn indexed(stem: &str, indices: &[(&str, usize, usize)]) -> String {
    let varying = indices.iter().filter(|(_, _, count)| *count > 1);
    varying.fold(stem.to_owned(), |name, (dimension, index, _)| format!("{name}_{dimension}{index}"))
}
