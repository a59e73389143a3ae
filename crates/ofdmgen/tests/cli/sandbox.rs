//! A scratch folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

#[derive(Debug)]
pub(crate) struct Output {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Output {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub(crate) fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{self:#?}");
        self
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:#?}"))
    }

    /// Asserts the exit status, and that stderr has each of `parts`.
    #[track_caller]
    pub(crate) fn says(&self, status: i32, parts: &[&str]) {
        assert!(self.status == status && parts.iter().all(|part| self.stderr.contains(part)), "{parts:?}: {self:#?}");
    }
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    /// Its name has a space, a quote and an accent, as users' folders do.
    pub(crate) fn new() -> Self {
        Self(tempfile::Builder::new().prefix("it's a café ").tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Writes a shell script that can be run.
    pub(crate) fn script(&self, name: &str, body: &str) {
        // A shell writes it: a file that this process held open could not be run while another test forks.
        let write = r#"mkdir -p "${1%/*}" && printf '#!/bin/sh\n%s\n' "$0" >"$1" && chmod +x "$1""#;
        assert!(Command::new("sh").args(["-c", write, body]).arg(self.path(name)).status().unwrap().success());
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ofdmgen"));
        command.args(args).current_dir(self.0.path());
        command
    }

    pub(crate) fn ofdmgen(&self, args: &[&str]) -> Output {
        Output::of(&mut self.command(args))
    }

    /// The same, with the arguments split at spaces.
    pub(crate) fn run(&self, line: &str) -> Output {
        self.ofdmgen(&line.split(' ').collect::<Vec<_>>())
    }
}

/// Runs a command that needs no files.
pub(crate) fn ofdmgen(args: &[&str]) -> Output {
    Sandbox::new().ofdmgen(args)
}

/// The text of every file but the pictures under a folder, by its relative path.
pub(crate) fn tree(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            files.extend(tree(&entry.path()).into_iter().map(|(path, text)| (name.join(path), text)));
        } else if name.extension().is_none_or(|extension| extension != "png") {
            files.insert(name, fs::read_to_string(entry.path()).unwrap());
        }
    }
    files
}
