//! Every measurement, by a key that says what was measured. A search that resumes takes the same path, and finds its
//! measurements here.
//!
//! The file has a line of JSON for each. A kill can tear only the last line, which is then measured again.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{Error, Result};

/// A key keeps its meaning for good, so that later releases can resume. A measurement of a new kind takes a new key.
const HEADER: &str = "{\"ofdmgen-journal\":1}\n";

/// What measurements took.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Work {
    pub(crate) replays: u64,
    pub(crate) core_frames: u64,
    pub(crate) link_frames: u64,
}

#[derive(Default)]
struct State {
    known: HashMap<String, Value>,
    /// Work counts once, whether it was done in this run or an earlier one.
    counted: HashSet<String>,
    work: Work,
    file: Option<(PathBuf, File)>,
}

pub(crate) struct Journal(Mutex<State>);

fn failed(path: &Path) -> impl FnOnce(io::Error) -> Error {
    move |error| Error::Checkpoint { path: path.to_owned(), reason: error.to_string() }
}

fn read(path: &Path) -> io::Result<State> {
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let (mut file, mut bytes) = (File::options().read(true).append(true).create(true).open(path)?, Vec::new());
    file.read_to_end(&mut bytes)?;
    if HEADER.as_bytes().starts_with(&bytes) {
        file.write_all(&HEADER.as_bytes()[bytes.len()..])?;
    } else if !bytes.starts_with(HEADER.as_bytes()) {
        return Err(io::Error::other("it is damaged, or of another version; remove it to start afresh"));
    } else if !bytes.ends_with(b"\n") {
        file.write_all(b"\n")?;
    }
    let known = bytes.split(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()).collect();
    Ok(State { known, file: Some((path.to_owned(), file)), ..State::default() })
}

impl Journal {
    pub(crate) fn open(path: Option<&Path>) -> Result<Self> {
        let state = path.map(|path| read(path).map_err(failed(path))).transpose()?;
        Ok(Self(Mutex::new(state.unwrap_or_default())))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn len(&self) -> usize {
        self.state().known.len()
    }

    pub(crate) fn work(&self) -> Work {
        self.state().work
    }

    pub(crate) fn count(&self, key: &str, work: Work) {
        let mut state = self.state();
        if state.counted.insert(key.to_owned()) {
            state.work.replays += work.replays;
            state.work.core_frames += work.core_frames;
            state.work.link_frames += work.link_frames;
        }
    }

    /// The value under `key`, which `measure` supplies if it is new.
    pub(crate) fn recall<T: Serialize + DeserializeOwned>(
        &self,
        key: String,
        work: Work,
        measure: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.count(&key, work);
        if let Some(known) = self.state().known.get(&key).and_then(|value| T::deserialize(value).ok()) {
            return Ok(known);
        }
        let measured = measure()?;
        let (value, mut state) = (json!(measured), self.state());
        if let Some((path, file)) = &mut state.file {
            file.write_all(format!("{}\n", json!([key, value])).as_bytes()).map_err(failed(path))?;
        }
        state.known.insert(key, value);
        Ok(measured)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_cut_anywhere_gives_the_right_values() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let fill = |measured: &mut u32| {
            let journal = Journal::open(Some(&path)).unwrap();
            for value in [0.1_f64, 1234.5] {
                let measure = || Ok(value).inspect(|_| *measured += 1);
                assert_eq!(journal.recall(value.to_string(), Work::default(), measure).unwrap(), value);
            }
        };
        fill(&mut 0);
        let whole = fs::read(&path).unwrap();
        for length in 0..=whole.len() {
            fs::write(&path, &whole[..length]).unwrap();
            let mut again = 0;
            fill(&mut 0);
            fill(&mut again);
            assert_eq!(again, 0);
        }
        fs::write(&path, "notes").unwrap();
        assert!(Journal::open(Some(&path)).is_err_and(|error| error.to_string().contains("damaged")));
    }
}
