//! A job is all that a machine needs to simulate any shard of a plan. A shard's file holds its job and its results.

use std::fmt::Display;
use std::fs;
use std::path::{Component, Path};
use std::str::FromStr;

use ofdmgen_frontend::failure::Failure;
use ofdmgen_frontend::out_folder::{checksum, write_file};
use ofdmgen_link::runner::{Point, Sharding, Threads};
use ofdmgen_link::study::{Simulation, Study};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::console;

/// Raise this with any change to the files, or to how [`Sharding`] divides a plan.
const VERSION: u64 = 1;
/// More than any scheduler takes in one array.
pub(super) const MAX_SHARDS: u32 = 100_000;

/// `I/N`: shard I of N, counted from 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ShardName {
    pub(crate) number: u32,
    pub(crate) count: u32,
}

impl FromStr for ShardName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('/').and_then(|(number, count)| number.parse().ok().zip(count.parse().ok()));
        let valid = parts.filter(|(number, count)| (1..=*count).contains(number) && *count <= MAX_SHARDS);
        valid
            .map(|(number, count)| Self { number, count })
            .ok_or(format!("expected I/N, with I from 1 to N and N at most {MAX_SHARDS}"))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) name: String,
    fingerprint: String,
    receivers: Vec<String>,
    pub(crate) sharding: Sharding,
    /// The resolved study.
    files: Vec<(String, String)>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub(crate) number: u32,
    pub(crate) job: Job,
    /// The pieces at each SNR.
    pub(crate) points: Vec<Vec<Point>>,
}

fn hash(text: impl Display) -> String {
    format!("{:016x}", checksum(text.to_string().as_bytes()))
}

fn save(path: &Path, kind: &str, contents: &impl Serialize) -> Result<(), Failure> {
    let contents = json!(contents);
    write_file(path, &format!("{}\n", json!({ "version": VERSION, "checksum": hash(&contents), kind: contents })), true)
}

fn load<T: DeserializeOwned>(path: &Path, kind: &str) -> Result<T, Failure> {
    let parse = |bytes: &[u8]| {
        let document: Value = serde_json::from_slice(bytes).map_err(|error| match error.is_eof() {
            true => format!("this {kind} is cut short"),
            false => format!("this is not a {kind} of `ofdmgen sim`: {error}"),
        })?;
        let Some(contents) = document.get(kind) else { return Err(format!("this is not a {kind} of `ofdmgen sim`")) };
        if document["version"] != VERSION {
            return Err(format!(
                "this {kind} has version {}, and this ofdmgen reads version {VERSION}",
                document["version"]
            ));
        } else if document["checksum"] != hash(contents) {
            return Err(format!("this {kind} is damaged: its checksum is wrong"));
        }
        T::deserialize(contents).map_err(|error| format!("this {kind} is damaged: {error}"))
    };
    parse(&fs::read(path).map_err(Failure::at(path))?).map_err(Failure::at(path))
}

impl Job {
    pub(crate) fn new(name: &str, simulation: &Simulation, sharding: Sharding) -> Self {
        let receivers = simulation.receivers().iter().map(|name| (*name).to_owned()).collect();
        Self {
            name: name.to_owned(),
            fingerprint: hash(simulation.fingerprint()),
            receivers,
            sharding,
            files: simulation.files(),
        }
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
        load(path, "job")
    }

    pub(super) fn write(&self, path: &Path) -> Result<(), Failure> {
        save(path, "job", self)
    }

    /// A name that changes with anything that changes a shard.
    pub(super) fn id(&self) -> String {
        hash(json!([self.fingerprint, self.sharding]))
    }

    /// Why a shard of `other` is no shard of this job.
    pub(crate) fn difference(&self, other: &Self) -> Option<&'static str> {
        let (own, theirs) = (&self.sharding, &other.sharding);
        let checks = [
            (self.receivers != other.receivers, "has other receivers"),
            (self.fingerprint != other.fingerprint, "is from another study, or from a release whose results differ"),
            (own.plan.seed != theirs.plan.seed, "has another seed"),
            (own.plan != theirs.plan, "has other SNRs or frames"),
            (own != theirs, "is one of another number of shards"),
        ];
        checks.into_iter().find(|(differs, _)| *differs).map(|(_, cause)| cause)
    }

    /// Builds the link from the job's own copy of the study.
    pub(crate) fn simulation(&self) -> Result<Simulation, Failure> {
        let folder = tempfile::tempdir().map_err(Failure::at(&std::env::temp_dir()))?;
        for (name, text) in &self.files {
            if !Path::new(name).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(Failure::Input(format!("the study in this job has a file outside its folder: {name}")));
            }
            write_file(&folder.path().join(name), text, true)?;
        }
        let receivers = Vec::from_iter(self.receivers.iter().map(String::as_str));
        let simulation = Study::read(&folder.path().join("study.toml"))?.build(&receivers)?;
        if hash(simulation.fingerprint()) != self.fingerprint {
            return Err(Failure::input("this job was made by a release of ofdmgen whose results differ"));
        }
        Ok(simulation)
    }

    pub(crate) fn file_name(&self, number: u32) -> String {
        format!("shard-{number}-of-{}.json", self.sharding.count)
    }

    /// Simulates a shard, and writes its file into `folder`.
    pub(crate) fn run(
        &self,
        simulation: &Simulation,
        number: u32,
        threads: Threads<'_>,
        folder: &Path,
    ) -> Result<(), Failure> {
        let finished = |snr_db| console::note(format_args!("shard {number}: {snr_db} dB is done"));
        let points = self.sharding.run(simulation.link(), number.wrapping_sub(1), threads, finished)?;
        save(&folder.join(self.file_name(number)), "shard", &Shard { number, job: self.clone(), points })
    }
}

impl Shard {
    /// Reads a shard, and checks that it is whole.
    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
        let shard: Self = load(path, "shard")?;
        let Job { sharding, receivers, .. } = &shard.job;
        if sharding.count > MAX_SHARDS {
            return Err(Failure::at(path)("this shard is damaged: it is one of too many"));
        }
        sharding.check(shard.number.wrapping_sub(1), receivers.len(), &shard.points).map_err(Failure::at(path))?;
        Ok(shard)
    }
}
