//! The frames that come out of a run: their files, and what the report says of them.

use std::collections::BTreeMap;

use ofdmgen_model::{Batch, Frame, Lengths, Signature};
use serde::Serialize;

use super::sink::{Finished, Sink};
use crate::Warn;
use crate::failure::Failure;
use crate::json_list::JsonList;

/// The most frames that the report lists anything for, which keeps memory bounded.
const MAX_LISTED: usize = 100_000;

/// The frames that raised a status flag.
#[derive(Default)]
struct Raised {
    count: u64,
    /// The first of them, counted from 0.
    frames: Vec<u64>,
}

/// What the JSON document says of the frames on `m_axis`.
#[derive(Default, Serialize)]
pub struct Summary {
    pub output_frames: u64,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub flags: BTreeMap<&'static str, Vec<u64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tags: Vec<u32>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    frame_lengths: Vec<usize>,
}

pub struct Outputs<'a> {
    signature: &'a Signature,
    /// One for each output that is written. `m_axis` always is.
    sinks: Vec<Option<Sink>>,
    /// The input is a pipe, whose writer may wait for each frame's answer before it sends the next.
    pub(super) is_live: bool,
    raised: Vec<Raised>,
    summary: Summary,
}

impl<'a> Outputs<'a> {
    pub fn new(signature: &'a Signature, sinks: Vec<Option<Sink>>, is_live: bool) -> Self {
        let raised = signature.flags.iter().map(|_| Raised::default()).collect();
        Self { signature, sinks, is_live, raised, summary: Summary::default() }
    }

    /// Takes the next frame of an output. `write` is the method of [`Sink`] for its kind of number.
    pub fn take<T>(
        &mut self,
        (output, frame): (usize, &Frame<T>),
        write: fn(&mut Sink, &[T]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let Some(sink) = &mut self.sinks[output] else { return Ok(()) };
        write(sink, &frame.values)?;
        if self.is_live {
            sink.flush()?;
        }
        if output == 0 {
            self.note(frame.values.len(), frame.tag, frame.flags);
        }
        Ok(())
    }

    /// The same for the frames of a batch.
    pub(super) fn take_batch(&mut self, output: usize, batch: &Batch) -> Result<(), Failure> {
        self.sinks[output].iter_mut().try_for_each(|sink| sink.write_words(&batch.values))?;
        if output == 0 {
            batch.iter().for_each(|(values, end)| self.note(values.len(), end.tag, end.flags));
        }
        Ok(())
    }

    fn note(&mut self, len: usize, tag: u32, flags: u64) {
        let (summary, stream) = (&mut self.summary, &self.signature.output);
        for (_, raised) in (0..).zip(&mut self.raised).filter(|(bit, _)| flags >> bit & 1 == 1) {
            raised.count += 1;
            raised.frames.extend((raised.frames.len() < MAX_LISTED).then_some(summary.output_frames));
        }
        if summary.output_frames < MAX_LISTED as u64 {
            summary.tags.extend((self.signature.tag_bits > 0).then_some(tag));
            summary.frame_lengths.extend((stream.lengths != Lengths::Fixed).then_some(len / stream.columns().len()));
        }
        summary.output_frames += 1;
    }

    /// Closes the files and warns. Gives the rows too, if they belong in the JSON document. `is_exact` is false for
    /// floating point, whose rounding is no news.
    pub fn finish(
        mut self,
        is_exact: bool,
        raw_codes: bool,
        warn: Warn<'_>,
    ) -> Result<(Summary, Option<JsonList>), Failure> {
        for (flag, Raised { count, frames }) in self.signature.flags.iter().zip(self.raised).filter(|_| is_exact) {
            if let Some(first) = frames.first() {
                warn(super::flag_warning(flag.name, count, self.summary.output_frames, *first));
            }
            self.summary.flags.insert(flag.name, frames);
        }
        let mut rows = None;
        for sink in self.sinks.into_iter().flatten() {
            let written = match sink.finish()? {
                Finished::File(written) => written,
                Finished::Json(list) => {
                    rows = Some(list);
                    continue;
                }
            };
            let changes = [(written.clipped, "clipped"), (if is_exact { written.rounded } else { 0 }, "rounded")];
            for (count, what) in changes.into_iter().filter(|(count, _)| *count > 0) {
                let codes = if raw_codes { "" } else { ", and --raw-output writes their codes" };
                warn(format!(
                    "{count} output values were {what} to fit the file's type; CSV holds them exactly{codes}"
                ));
            }
        }
        Ok((self.summary, rows))
    }
}
