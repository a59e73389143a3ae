//! The cores, by family. `ofdmgen-cores` has their hardware under the same names.

pub mod array;
pub mod coding;
pub mod cyclic_prefix;
pub mod detection;
pub mod dsp;
pub mod estimation;
mod frame_lengths;
pub mod glue;
pub mod prp;
pub mod system;
pub mod wifi;
