//! Binary sample files.
//!
//! The NumPy, MATLAB and WAV headers are parsed here because the data behind them must stream, and because every size that
//! they declare must be checked before it is allocated.

mod array;
mod element;
pub(crate) mod in_memory;
mod interleaved;
pub(crate) mod mat;
pub(crate) mod npy;
mod planar;
pub(crate) mod sigmf;
pub(crate) mod wav;
pub(crate) mod workspace;

pub(crate) use element::{Element, are_finite};
pub(crate) use interleaved::Interleaved;
