//! A run's state as a JSON file, replaced by renaming so that a kill leaves the old or the new one.

use std::io::{ErrorKind, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Link, Plan, Point};
use crate::{Error, Result};

/// Raise this with any change to the layout, the batches or the frames' generators.
const VERSION: u64 = 1;

type Failure = Box<dyn std::error::Error>;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    version: u64,
    fingerprint: String,
    receivers: Vec<String>,
    plan: Plan,
    pub(super) points: Vec<Point>,
}

impl Checkpoint {
    /// Resumes from `path`, or starts afresh and shows at once that the file can be written.
    pub(super) fn open(path: Option<&Path>, link: &impl Link, plan: &Plan) -> Result<Self> {
        let receivers = link.receivers();
        let empty = |&snr_db| Point::empty(snr_db, plan.frames.start, receivers.len());
        let points = plan.snrs_db.iter().map(empty).collect();
        let fingerprint = link.fingerprint();
        let mut state = Self { version: VERSION, fingerprint, receivers, plan: plan.clone(), points };
        if let Some(path) = path {
            let opened = match std::fs::read(path) {
                Ok(bytes) => state.resume(&bytes),
                Err(error) if error.kind() == ErrorKind::NotFound => state.write(path),
                Err(error) => Err(error.into()),
            };
            opened.map_err(|reason| failed(path, reason))?;
        }
        Ok(state)
    }

    pub(super) fn save(&self, path: Option<&Path>) -> Result<()> {
        path.map_or(Ok(()), |path| self.write(path).map_err(|reason| failed(path, reason)))
    }

    fn resume(&mut self, bytes: &[u8]) -> std::result::Result<(), Failure> {
        let damaged = |error| format!("it is damaged: {error}");
        let document: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
        if document["version"] != VERSION {
            return Err(format!("its version is {}, not {VERSION}", document["version"]).into());
        }
        let saved: Self = serde_json::from_value(document).map_err(damaged)?;
        for (same, what) in [
            (saved.fingerprint == self.fingerprint, "another study"),
            (saved.receivers == self.receivers, "other receivers"),
            (saved.plan == self.plan, "a run with other SNRs, seed, frames or error count"),
        ] {
            if !same {
                return Err(format!("it belongs to {what}; remove it to start afresh").into());
            }
        }
        let fits = |(point, empty): (&Point, &Point)| {
            empty.clone().merge(point).is_ok() && point.frames.end <= self.plan.frames.end
        };
        if saved.points.len() != self.points.len() || !saved.points.iter().zip(&self.points).all(fits) {
            return Err("it is damaged: its points do not match its plan".into());
        }
        self.points = saved.points;
        Ok(())
    }

    fn write(&self, path: &Path) -> std::result::Result<(), Failure> {
        // A rename is atomic only within one file system.
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        file.write_all(&serde_json::to_vec(self)?)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    }
}

fn failed(path: &Path, reason: Failure) -> Error {
    Error::Checkpoint { path: path.into(), reason: reason.to_string() }
}
