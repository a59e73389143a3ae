//! The user's samples as frames for a design.

mod frames;
mod framing;
mod loads;
mod quantise;

pub use frames::{Frames, Source};
pub use framing::Framing;
pub use loads::LoadFile;
