//! From carriers and their channel to soft bits. Each core [folds](crate::blocks::Fold) its work over its `interval`.

mod demapper;
mod mimo_detector;
mod phase_tracker;

use ofdmgen_model::Signal;
use ofdmgen_model::cores::detection::Sizes;
use ofdmgen_rtl::{Module, Net};

use crate::blocks::{indexed, quantize_in_stages};

const PARTS: [&str; 2] = ["re", "im"];

/// `stem` for each stream.
fn stream_names(stem: &str, sizes: Sizes) -> Vec<String> {
    (0..sizes.streams).map(|stream| indexed(stem, &[("s", stream, sizes.streams)])).collect()
}

/// Finishes a unit's exact sum as a value of `signal`.
fn as_value_of(signal: &Signal) -> impl FnOnce(&mut Module, Net) -> Net + '_ {
    move |m, exact| quantize_in_stages(m, "result", exact, signal)
}
