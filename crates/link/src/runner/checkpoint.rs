//! Finished work as a JSON file, replaced by renaming so that a kill leaves the old or the new one.

use std::error::Error as StdError;
use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Plan, Point};
use crate::{Error, Result};

/// Raise this with any change to the layout, the batches or the frames' generators.
const VERSION: u64 = 1;

/// The points that have been simulated on one link, under any plans.
///
/// A run starts each point from the most work that it would have passed through anyway, so its result is that of a
/// fresh run. Other work stays in the file.
#[derive(Debug)]
pub struct Checkpoint {
    path: PathBuf,
    fingerprint: String,
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Entry {
    seed: u64,
    /// The error count that would have stopped it.
    frame_errors: Option<u64>,
    point: Point,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    version: u64,
    fingerprint: String,
    entries: Vec<Entry>,
}

impl Checkpoint {
    /// Reads the file at `path`, or else creates it. `fingerprint` must change with anything that changes an outcome.
    pub fn open(path: &Path, fingerprint: &str) -> Result<Self> {
        let mut checkpoint = Self { path: path.to_owned(), fingerprint: fingerprint.to_owned(), entries: Vec::new() };
        let entries = match fs::read(path) {
            Ok(bytes) => checkpoint.parse(&bytes).map_err(|cause| format!("{cause}; remove it to start afresh").into()),
            Err(error) if error.kind() == ErrorKind::NotFound => checkpoint.write(Vec::new()),
            Err(error) => Err(error.into()),
        };
        checkpoint.entries = entries.map_err(|reason| checkpoint.failed(&*reason))?;
        Ok(checkpoint)
    }

    fn parse(&self, bytes: &[u8]) -> std::result::Result<Vec<Entry>, String> {
        let damaged = |error| format!("it is damaged: {error}");
        let document: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
        if document["version"] != VERSION {
            return Err(format!("its version is {}, not {VERSION}", document["version"]));
        }
        match serde_json::from_value(document).map_err(damaged)? {
            Contents { fingerprint, .. } if fingerprint != self.fingerprint => {
                Err("it belongs to another study".into())
            }
            Contents { entries, .. } if entries.iter().all(|entry| entry.point.is_consistent()) => Ok(entries),
            _ => Err("it is damaged: its counts do not match its frames".into()),
        }
    }

    /// The furthest point that `plan` passes through on its way from `empty`.
    pub(super) fn resume(&self, plan: &Plan, empty: &Point) -> Option<Point> {
        let on_the_way = |entry: &&Entry| {
            // With enough errors, it may have run past the stop, unless it had a stop at least as early.
            let overshot = plan.frame_errors.is_some_and(|count| {
                entry.point.fewest_frame_errors() >= count && entry.frame_errors.is_none_or(|own| own > count)
            });
            let continues = entry.seed == plan.seed && empty.clone().merge(&entry.point).is_ok();
            continues && entry.point.frames.end <= plan.frames.end && !overshot
        };
        let points = self.entries.iter().filter(on_the_way).map(|entry| &entry.point);
        points.max_by_key(|point| point.frames.end).cloned()
    }

    /// Writes the file with `points` in place of the `first` that they grew from, and returns its entries.
    pub(super) fn save(&self, plan: &Plan, first: &[Point], points: &[Point]) -> Result<Vec<Entry>> {
        let mut entries = self.entries.clone();
        for (first, point) in first.iter().zip(points).filter(|(first, point)| first != point) {
            entries.retain(|entry| entry.seed != plan.seed || entry.point != *first);
            entries.push(Entry { seed: plan.seed, frame_errors: plan.frame_errors, point: point.clone() });
        }
        self.write(entries).map_err(|reason| self.failed(&*reason))
    }

    fn write(&self, entries: Vec<Entry>) -> std::result::Result<Vec<Entry>, Box<dyn StdError>> {
        let contents = Contents { version: VERSION, fingerprint: self.fingerprint.clone(), entries };
        // A rename is atomic only within one file system.
        let folder = self.path.parent().unwrap_or(&self.path);
        fs::create_dir_all(folder)?;
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(&serde_json::to_vec(&contents)?)?;
        file.as_file().sync_all()?;
        file.persist(&self.path)?;
        Ok(contents.entries)
    }

    fn failed(&self, reason: &dyn StdError) -> Error {
        Error::Checkpoint { path: self.path.clone(), reason: reason.to_string() }
    }
}
