//! `--tags` and `--frame-lengths`: what a file of samples does not say of its frames.

use std::path::Path;

use ofdmgen_model::file::parse_pattern;
use ofdmgen_model::{Error, Lengths, Signature};
use ofdmgen_samples::{ReadOptions, read_real_table};

use crate::failure::Failure;

/// The most entries of a list on the command line.
const MAX_LIST: usize = 1 << 20;
/// The longest frame, which is held in memory.
const MAX_BEATS: u32 = 1 << 24;

/// A whole number for each frame.
#[derive(Debug, Clone)]
pub(crate) struct PerFrame {
    values: Vec<u32>,
    /// The file that has them, if they do not repeat.
    file: Option<String>,
}

impl PerFrame {
    fn repeating(values: impl IntoIterator<Item = usize>) -> Self {
        Self { values: values.into_iter().map(|value| value as u32).collect(), file: None }
    }

    fn read(flag: &str, column: &str, text: &str, range: std::ops::RangeInclusive<u32>) -> Result<Self, Failure> {
        let refusal = |cause: String| Failure::Input(format!("{flag} {text}: {cause}"));
        let file = Path::new(text).is_file().then(|| text.to_owned());
        let numbers = match file {
            Some(_) => read_real_table(Path::new(text), &[column], &ReadOptions::default())
                .map_err(ofdmgen_samples::Error::without_flags)?,
            None => {
                let list = parse_pattern(&text.into(), MAX_LIST)
                    .map_err(|cause| refusal(format!("this is no file, and {cause}")))?;
                list.into_iter().map(|number| number as f64).collect()
            }
        };
        let whole = |number: f64| match number.fract() == 0.0
            && (f64::from(*range.start())..=f64::from(*range.end())).contains(&number)
        {
            true => Ok(number as u32),
            false => Err(refusal(format!("{number} is not a whole number from {} to {}", range.start(), range.end()))),
        };
        Ok(Self { values: numbers.into_iter().map(whole).collect::<Result<_, _>>()?, file })
    }

    /// That of a frame, unless it lies beyond the end of a file.
    pub(crate) fn get(&self, frame: u64) -> Option<u32> {
        let len = self.values.len() as u64;
        self.values.get(if self.file.is_some() { frame } else { frame % len } as usize).copied()
    }

    /// Checks that a file covers the frames so far, and at the end of the input that it has no more.
    pub(crate) fn check_count(&self, frames: u64, is_final: bool) -> Result<(), Failure> {
        let rows = self.values.len() as u64;
        match &self.file {
            Some(file) if frames > rows || is_final && frames < rows => {
                let found = if frames > rows { "more".to_owned() } else { frames.to_string() };
                Err(Failure::Input(format!(
                    "{file}: it has {rows} rows, but the input has {found} frames; give a row for each"
                )))
            }
            _ => Ok(()),
        }
    }
}

/// The length and the tag of each frame.
#[derive(Debug, Clone)]
pub struct Framing {
    pub(crate) lengths: PerFrame,
    pub(crate) tags: PerFrame,
}

impl Framing {
    /// Frames with the lengths that a stream asks for, and no tags.
    pub(crate) fn of(stream: &ofdmgen_model::Stream) -> Self {
        Self { lengths: PerFrame::repeating(stream.pattern().iter().copied()), tags: PerFrame::repeating([0]) }
    }

    /// `tags` and `frame_lengths` are each a list that frames take in turn, or the name of a file.
    pub fn read(signature: &Signature, tags: Option<&str>, frame_lengths: Option<&str>) -> Result<Self, Failure> {
        let mut framing = Self::of(&signature.input);
        if let Some(text) = frame_lengths {
            if signature.input.lengths != Lengths::Any {
                let unit = if signature.input.lanes > 1 { "beats" } else { "rows" };
                let cause =
                    format!("--frame-lengths: this design takes frames of {} {unit}", signature.input.length_text());
                return Err(Failure::Input(cause));
            }
            framing.lengths = PerFrame::read("--frame-lengths", "length", text, 1..=MAX_BEATS)?;
        }
        match (tags, signature.tag_bits) {
            (Some(_), 0) => {
                Err(Error::new("--tags: this design has no tuser").help("`--set tag_bits=N` gives it one"))?
            }
            (Some(text), bits) => {
                framing.tags = PerFrame::read("--tags", "tag", text, 0..=u32::MAX >> (u32::BITS - bits))?
            }
            (None, _) => {}
        }
        Ok(framing)
    }
}
