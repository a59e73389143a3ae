//! Values that a core is given at run time, and their place in a model's frame.

use ofdmgen_fixed::{Format, Quantizer};

use crate::{Error, Lengths, Signature, Stream};

/// A further input stream, `s_axis_<role>`. What it brings applies to every data frame that starts after it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Load {
    /// Its name in the ports and in `--load`.
    pub role: &'static str,
    /// The beats of one load.
    pub stream: Stream,
    /// The raw values that apply from reset until the first load.
    pub reset: Vec<i128>,
    /// What those are, as words that complete "After reset, ...".
    pub after_reset: &'static str,
    /// Set for a further stream of data, which must bring one frame for each frame of `s_axis`.
    pub every_frame: bool,
}

impl Load {
    /// `reset` holds one beat, which then stands for every beat, or a whole load. It is rounded and saturated.
    pub(crate) fn new(role: &'static str, stream: Stream, reset: &[f64], after_reset: &'static str) -> Self {
        let reset = reset.iter().cycle().zip(stream.formats()).map(|(value, format)| nearest(*value, format)).collect();
        Self { role, stream, reset, after_reset, every_frame: false }
    }

    /// A further stream of data.
    pub(crate) fn with_every_frame(role: &'static str, stream: Stream) -> Self {
        Self { every_frame: true, ..Self::new(role, stream, &[0.0], "each frame waits for its partner here") }
    }
}

/// The raw value nearest to `value`, as for an input.
pub(crate) fn nearest(value: f64, format: Format) -> i128 {
    Quantizer::nearest(format).apply_f64(value).map_or(0, |result| result.raw)
}

impl Signature {
    /// The streams whose numbers make up a model's input frame: the data, then each load.
    pub fn input_streams(&self) -> impl Iterator<Item = &Stream> {
        std::iter::once(&self.input).chain(self.loads.iter().map(|load| &load.stream))
    }

    /// The format of each number in a model's input frame.
    pub fn frame_formats(&self) -> impl Iterator<Item = Format> + '_ {
        self.input_streams().flat_map(Stream::formats)
    }

    /// A model's input frame of `data`, under the values that the loads have after reset.
    pub fn frame_after_reset(&self, data: &[i128]) -> Vec<i128> {
        data.iter().chain(self.loads.iter().flat_map(|load| &load.reset)).copied().collect()
    }

    /// The data beats of a model's input frame, and the values of each load.
    pub fn split<'a, T>(&self, frame: &'a [T]) -> Result<(&'a [T], Vec<&'a [T]>), Error> {
        let loaded = self.loads.iter().map(|load| load.stream.frame_len());
        let total: usize = loaded.clone().sum();
        let mut data = self.input.frame_len();
        if self.input.lengths != Lengths::Fixed {
            data = frame.len().saturating_sub(total);
            self.input.check_len(data)?;
        }
        if frame.len() != data + total {
            let found = frame.len();
            return Err(Error::new(format!("a frame is {data} numbers of data and {total} loaded ones, not {found}")));
        }
        let (data, mut rest) = frame.split_at(data);
        Ok((data, loaded.filter_map(|len| rest.split_off(..len)).collect()))
    }
}
