//! The load `config`: the size and the direction of the frames that follow it.

use ofdmgen_fixed::Format;

use super::{Direction, Form};
use crate::formats::Formats;
use crate::{Flag, Load, Stream};

pub(super) const SIGNALS: [&str; 2] = ["log2_size", "inverse"];

/// With a size that is chosen at run time, `tlast` alone ends a frame.
pub const WRONG_LENGTH: Flag =
    Flag { name: "wrong_length", meaning: "the input frame was padded with zeros, or cut, to fit the size" };

/// What one frame gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Config {
    pub(super) size: usize,
    pub(super) inverse: bool,
}

impl Config {
    /// What the loaded values mean. With none, it is what holds after reset.
    pub(super) fn of(form: &Form, mut loaded: impl Iterator<Item = f64>) -> Self {
        let bits = form.has_run_time_size().then(|| loaded.next()).flatten();
        let size = bits.map_or(form.size, |bits| 2f64.powf(bits.round()) as usize).clamp(form.min_size, form.size);
        let inverse = match form.direction {
            Direction::RunTime => loaded.next().is_some_and(|inverse| inverse > 0.5),
            direction => direction == Direction::Inverse,
        };
        Self { size, inverse }
    }

    /// The values that load it.
    pub(super) fn values(self, form: &Form) -> Vec<f64> {
        let bits = form.has_run_time_size().then_some(self.size.ilog2().into());
        bits.into_iter().chain((form.direction == Direction::RunTime).then_some(self.inverse.into())).collect()
    }

    /// The real and the imaginary part as the steps see them, and back.
    pub(super) fn exchanged<T>(self, [re, im]: [T; 2]) -> [T; 2] {
        if self.inverse { [im, re] } else { [re, im] }
    }
}

/// The load, if anything is chosen at run time.
pub(super) fn declare(formats: &mut Formats<'_>, form: &Form) -> Option<Load> {
    let fields = [
        (form.has_run_time_size(), (SIGNALS[0], "log2 of a frame's size, which is kept from min_size to size"), 5),
        (form.direction == Direction::RunTime, (SIGNALS[1], "1 for the inverse transform, 0 for the forward one"), 1),
    ];
    let declare = |(_, label, bits)| formats.settled(label, Format::new(false, bits, 0).expect("it is a format"), None);
    let signals = Vec::from_iter(fields.into_iter().filter(|(is_used, ..)| *is_used).map(declare));
    let stream = Stream::real(&signals, 1, "The one beat applies to the frames that start after it.");
    let after_reset = match (form.has_run_time_size(), form.direction) {
        (false, Direction::RunTime) => "the transform is the forward one",
        (true, Direction::RunTime) => "the transform is the forward one of the largest size",
        (true, _) => "the size is the largest",
        (false, _) => return None,
    };
    Some(Load::new("config", stream, &Config::of(form, std::iter::empty()).values(form), after_reset))
}
