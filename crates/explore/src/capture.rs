//! Input frames of any number, and passes over them in bounded memory.

use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use ofdmgen_link::runner::Threads;
use tempfile::SpooledTempFile;

use crate::{Error, Frame, Result};

/// A capture up to this size needs no file.
const MEMORY_BYTES: usize = 8 << 20;
/// A job of a pass takes about this many numbers: enough to outweigh its read, and few enough to share a short input.
const JOB_VALUES: usize = 1 << 13;
/// The jobs whose results wait in memory together.
const JOBS_AT_ONCE: usize = 128;

/// Frames of one length that can be read in any order.
pub(crate) trait Frames: Sync {
    fn count(&self) -> u64;

    /// The numbers in a frame.
    fn frame_len(&self) -> usize;

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>>;
}

impl Frames for Vec<Frame> {
    fn count(&self) -> u64 {
        self.len() as u64
    }

    fn frame_len(&self) -> usize {
        self.first().map_or(0, Vec::len)
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>> {
        Ok(self[range.start as usize..range.end as usize].to_vec())
    }
}

/// Runs `job` on each run of frames, and gives its results to `gather` in order, so that threads change no sum.
pub(crate) fn scan<T: Send>(
    frames: &dyn Frames,
    threads: Threads<'_>,
    job: impl Fn(&[Frame]) -> Result<T> + Sync,
    mut gather: impl FnMut(T),
) -> Result<()> {
    let step = (JOB_VALUES / frames.frame_len().max(1)).max(1);
    let mut runs = (0..frames.count()).step_by(step).map(|first| first..frames.count().min(first + step as u64));
    loop {
        let batch = Vec::from_iter(runs.by_ref().take(JOBS_AT_ONCE));
        if batch.is_empty() {
            return Ok(());
        }
        threads.map(&batch, |run| job(&frames.read(run.clone())?))?.into_iter().for_each(&mut gather);
    }
}

/// The same with a job for each frame. `gather` gets the frame's index too.
pub(crate) fn scan_each<T: Send>(
    frames: &dyn Frames,
    threads: Threads<'_>,
    job: impl Fn(&Frame) -> Result<T> + Sync,
    mut gather: impl FnMut(u64, T),
) -> Result<()> {
    let mut indices = 0..;
    let gather_run = |run: Vec<T>| run.into_iter().zip(&mut indices).for_each(|(result, index)| gather(index, result));
    scan(frames, threads, |run| run.iter().map(&job).collect(), gather_run)
}

/// The user's input frames, for [`explore_capture`](crate::explore_capture). A long capture is kept in a temporary file,
/// at eight bytes a number.
pub struct Capture {
    /// Its cursor rests at the end.
    store: Mutex<BufWriter<SpooledTempFile>>,
    count: u64,
    frame_len: usize,
}

fn failed(error: io::Error) -> Error {
    let cause =
        format!("the samples cannot be kept in a temporary file in {}: {error}", std::env::temp_dir().display());
    ofdmgen_model::Error::new(cause).help("set TMPDIR to a folder with room for eight bytes a number").into()
}

impl Default for Capture {
    fn default() -> Self {
        Self { store: Mutex::new(BufWriter::new(SpooledTempFile::new(MEMORY_BYTES))), count: 0, frame_len: 0 }
    }
}

impl Capture {
    /// Adds a frame: the data, and then the values of each load.
    pub fn push(&mut self, frame: &[f64]) -> Result<()> {
        if frame.is_empty() || self.count > 0 && frame.len() != self.frame_len {
            return Err(Error::Length { what: "input values", expected: self.frame_len.max(1), found: frame.len() });
        } else if !frame.iter().all(|value| value.is_finite()) {
            return Err(Error::Invalid(format!("frame {} of the input is not finite", self.count)));
        }
        let store = self.store.get_mut().unwrap_or_else(PoisonError::into_inner);
        frame.iter().try_for_each(|value| store.write_all(&value.to_le_bytes())).map_err(failed)?;
        self.frame_len = frame.len();
        self.count += 1;
        Ok(())
    }

    /// The frames so far.
    pub fn frames(&self) -> u64 {
        self.count
    }

    fn read_bytes(&self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut store = self.store.lock().unwrap_or_else(PoisonError::into_inner);
        store.seek(SeekFrom::Start(start))?;
        let read = store.get_mut().read_exact(bytes);
        store.seek(SeekFrom::End(0)).and(read)
    }
}

impl Frames for Capture {
    fn count(&self) -> u64 {
        self.count
    }

    fn frame_len(&self) -> usize {
        self.frame_len
    }

    fn read(&self, range: Range<u64>) -> Result<Vec<Frame>> {
        let frame_bytes = self.frame_len * size_of::<f64>();
        let mut bytes = vec![0; (range.end - range.start) as usize * frame_bytes];
        self.read_bytes(range.start * frame_bytes as u64, &mut bytes).map_err(failed)?;
        let frame = |bytes: &[u8]| bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        Ok(bytes.chunks(frame_bytes).map(frame).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_capture_leaves_the_memory_and_comes_back_in_order() {
        let frame = |index: u64| Vec::from_iter((0..100).map(|place| (100 * index + place) as f64));
        let mut capture = Capture::default();
        for index in 0..12_000 {
            capture.push(&frame(index)).unwrap();
            if index % 5000 == 1 {
                assert_eq!(capture.read(0..1).unwrap(), [frame(0)]);
            }
        }
        assert!(capture.store.lock().unwrap().get_ref().is_rolled());
        let mut seen = 0;
        let check = |index, read| {
            assert_eq!((index, read), (seen, frame(seen)));
            seen += 1;
        };
        scan_each(&capture, Threads::new(3, &|| false), |frame| Ok(frame.clone()), check).unwrap();
        assert_eq!(seen, 12_000);
        assert!(capture.push(&[0.0]).is_err() && capture.push(&[f64::NAN; 100]).is_err());
    }
}
