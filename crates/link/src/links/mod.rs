//! The links that a study can name. Each is a module with a [`LinkKind`], and a line in [`LINKS`].

mod cp_ofdm;
mod mimo_ls;
mod pre_fft_array;
mod prp_ofdm;
mod wifi;

use crate::setup::Preset;
pub use crate::setup::{FIXED, LinkKind, Role};

/// Every link. A line here is all that the commands need.
pub const LINKS: &[LinkKind] = &[
    cp_ofdm::KIND,
    mimo_ls::KIND,
    pre_fft_array::KIND,
    prp_ofdm::KIND,
    wifi::KIND, //
];

/// The algorithm of [`FIXED`] in floating point, in a link whose usual receivers all differ from it.
const FLOAT: &str = "float";

/// The built-in studies of every link.
pub fn presets() -> Vec<Preset> {
    LINKS.iter().flat_map(LinkKind::presets).collect()
}
