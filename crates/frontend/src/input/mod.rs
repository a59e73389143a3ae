//! The user's samples as frames for a design.

mod frames;
mod framing;
mod loads;
mod quantise;
mod rows;

pub use frames::{Frames, Input, Piece, Source};
pub use framing::Framing;
pub use loads::LoadFile;
pub use rows::Samples;
