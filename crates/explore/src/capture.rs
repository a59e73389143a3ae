//! The user's input frames, kept for many passes in bounded memory.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

use crate::scan::Frames;
use crate::{Error, Frame, Result};

/// A capture up to this size needs no file.
const MEMORY_BYTES: usize = 8 << 20;

/// Words of eight bytes that grow at the end, and can be read anywhere. The cursor rests at the end.
struct Spool(Mutex<BufWriter<SpooledTempFile>>);

fn failed(error: io::Error) -> Error {
    let cause =
        format!("the samples cannot be kept in a temporary file in {}: {error}", std::env::temp_dir().display());
    ofdmgen_model::Error::new(cause).help("set TMPDIR to a folder with room for eight bytes a number").into()
}

impl Default for Spool {
    fn default() -> Self {
        Self(Mutex::new(BufWriter::new(SpooledTempFile::new(MEMORY_BYTES))))
    }
}

impl Spool {
    fn extend(&mut self, words: impl IntoIterator<Item = u64>) -> Result<()> {
        let store = self.0.get_mut().unwrap_or_else(PoisonError::into_inner);
        words.into_iter().try_for_each(|word| store.write_all(&word.to_le_bytes())).map_err(failed)
    }

    fn read(&self, words: Range<u64>) -> Result<Vec<u64>> {
        let mut bytes = vec![0; (words.end - words.start) as usize * size_of::<u64>()];
        let mut store = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        store.seek(SeekFrom::Start(words.start * size_of::<u64>() as u64)).map_err(failed)?;
        let read = store.get_mut().read_exact(&mut bytes);
        store.seek(SeekFrom::End(0)).and(read).map_err(failed)?;
        Ok(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect())
    }
}

/// The words that the index has for a frame: where its numbers start and end, and its tag.
const ENTRY_WORDS: usize = 3;

/// The user's input frames, for [`explore_capture`](crate::explore_capture). A long capture is kept in temporary files,
/// at eight bytes a number.
#[derive(Default)]
pub struct Capture {
    numbers: Spool,
    index: Spool,
    number_count: u64,
    count: u64,
}

impl Capture {
    /// Adds a frame as long as the others: the data, and then the values of each load.
    pub fn push(&mut self, frame: &[f64]) -> Result<()> {
        if self.count > 0 && frame.len() != self.frame_len() {
            return Err(Error::Length { what: "input values", expected: self.frame_len(), found: frame.len() });
        }
        self.push_tagged(frame, 0)
    }

    /// Adds a frame of any length, with its `tuser`.
    pub fn push_tagged(&mut self, frame: &[f64], tag: u32) -> Result<()> {
        if frame.is_empty() {
            return Err(Error::Length { what: "input values", expected: self.frame_len().max(1), found: 0 });
        } else if !frame.iter().all(|value| value.is_finite()) {
            return Err(Error::Invalid(format!("frame {} of the input is not finite", self.count)));
        }
        let end = self.number_count + frame.len() as u64;
        self.numbers.extend(frame.iter().map(|value| value.to_bits()))?;
        self.index.extend([self.number_count, end, tag.into()])?;
        self.number_count = end;
        self.count += 1;
        Ok(())
    }

    /// The frames so far.
    pub fn frames(&self) -> u64 {
        self.count
    }
}

impl Frames for Capture {
    fn count(&self) -> u64 {
        self.count
    }

    fn frame_len(&self) -> usize {
        (self.number_count / self.count.max(1)) as usize
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>> {
        let index = self.index.read(range.start * ENTRY_WORDS as u64..range.end * ENTRY_WORDS as u64)?;
        let entries = index.as_chunks::<ENTRY_WORDS>().0;
        let Some(([first, ..], [_, last, _])) = entries.first().zip(entries.last()) else { return Ok(Vec::new()) };
        let mut numbers = self.numbers.read(*first..*last)?.into_iter().map(f64::from_bits);
        let frame = |[start, end, tag]: &[u64; ENTRY_WORDS]| {
            Frame::tagged(numbers.by_ref().take((end - start) as usize).collect(), *tag as u32)
        };
        Ok(entries.iter().map(frame).collect())
    }
}

#[cfg(test)]
mod tests {
    use ofdmgen_link::runner::Threads;

    use super::*;
    use crate::scan::Input;

    #[test]
    fn a_long_capture_leaves_the_memory_and_comes_back_in_order() {
        let frame = |index: u64| Vec::from_iter((0..100).map(|place| (100 * index + place) as f64));
        let mut capture = Capture::default();
        for index in 0..12_000 {
            capture.push(&frame(index)).unwrap();
            if index % 5000 == 1 {
                assert_eq!(capture.read(0..1).unwrap(), [frame(0).into()]);
            }
        }
        assert!(capture.numbers.0.lock().unwrap().get_ref().is_rolled());
        let mut seen = 0;
        let check = |index, read| {
            assert_eq!((index, read), (seen, frame(seen)));
            seen += 1;
        };
        let input = Input { frames: &capture, run_len: 1 };
        input.scan_each(Threads::new(3, &|| false), || (), |(), frame| Ok(frame.values.clone()), check).unwrap();
        assert_eq!(seen, 12_000);
        assert!(capture.push(&[0.0]).is_err() && capture.push(&[f64::NAN; 100]).is_err());
    }
}
