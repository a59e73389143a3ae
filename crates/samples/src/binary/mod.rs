//! Binary sample files.

mod element;
mod interleaved;

pub(crate) use element::Element;
pub(crate) use interleaved::Interleaved;
