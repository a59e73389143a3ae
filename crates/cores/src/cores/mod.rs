//! The cores, by family. `ofdmgen-model` has their models under the same names.

mod array;
mod coding;
mod cyclic_prefix;
mod detection;
mod dsp;
mod estimation;
mod glue;
mod prp;
mod wifi;
