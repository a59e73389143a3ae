//! The cores that act on each beat as it comes.

mod cordic;
mod datapath;
mod nco;

use ofdmgen_model::Stream;

use crate::Timing;

/// The timing of a pipeline of so many stages, which takes a beat in every `interval` cycles.
fn pipeline_timing(input: &Stream, stages: usize, interval: usize) -> Timing {
    let pattern = input.pattern();
    Timing::exact(stages, (pattern.iter().sum::<usize>() * interval).div_ceil(pattern.len()))
}
