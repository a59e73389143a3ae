//! How many frames a core gives for those that it takes.

use num_integer::Integer;

use crate::{Signature, Stream};

/// Which output frames an input frame gives.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Rate {
    /// One on every output.
    EachFrame,
    /// Frames take the entries in turn. An entry is the output that gets the frame, if any does.
    Pattern(Vec<Option<usize>>),
    /// A frame takes the entry at its tag, or the last if its tag is higher.
    Tags(Vec<Option<usize>>),
    /// The same beats, in frames of the output's lengths.
    Reframe,
    /// As many as it finds in the data, of any length. The flags of its input frames end there.
    Sporadic,
    /// That of a graph with patterns, routes or reframes inside.
    Mixed {
        /// The input frames after which its patterns all start again.
        period: usize,
        /// Whether an output frame can start before the input frame that completes it.
        starts_early: bool,
    },
}

impl Rate {
    pub(crate) fn period(&self, signature: &Signature) -> usize {
        let lengths = signature.input.pattern().len();
        match self {
            Self::EachFrame => signature.output.pattern().len().lcm(&lengths),
            Self::Tags(_) | Self::Sporadic => lengths,
            Self::Pattern(pattern) => pattern.len().lcm(&lengths),
            Self::Reframe => reframe_period(&signature.input, &signature.output),
            Self::Mixed { period, .. } => *period,
        }
    }
}

/// The input frames after which a frame of both streams starts, with both patterns at their beginning.
pub(crate) fn reframe_period(input: &Stream, output: &Stream) -> usize {
    let [taken, given] = [input, output].map(|stream| stream.pattern().iter().sum::<usize>());
    given / given.gcd(&taken) * input.pattern().len()
}
