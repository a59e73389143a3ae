//! Scratch files and fixtures.

use std::fs;
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use ofdmgen_samples::{ReadOptions, Reader};
use tempfile::TempDir;

/// What every file in `fixtures/two-antennas` holds.
pub(crate) const TWO_ANTENNAS: [f64; 12] = [0.5, -0.25, -1.0, 0.0, 0.0, 0.125, 0.75, 0.5, -0.375, 0.875, -0.0625, -1.0];

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

pub(crate) struct Scratch(pub(crate) TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}

pub(crate) fn options(set: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    set(&mut options);
    options
}

/// All the numbers of a file, or the message without the file's folder. Many rows at once must give the same.
pub(crate) fn read_with(path: &Path, channels: usize, options: &ReadOptions) -> Result<Vec<f64>, String> {
    let folder = format!("{}{}", path.parent().unwrap().display(), std::path::MAIN_SEPARATOR);
    let message = |error: ofdmgen_samples::Error| error.to_string().replace(&folder, "");
    let read = |rows_at_once: usize| {
        let mut reader = Reader::open(path, channels, options).map_err(message)?;
        let mut values = Vec::new();
        let mut more = vec![0.0; 2 * channels * rows_at_once];
        while let Some(row) = reader.next_row().map_err(message)? {
            values.extend(row.values());
            let rows = reader.rows_at_hand(&mut more);
            values.extend(&more[..2 * channels * rows]);
        }
        Ok(values)
    };
    let in_batches = read(5);
    // A pipe can be read only once.
    if path.is_file() {
        assert_eq!(read(0), in_batches);
    }
    in_batches
}

/// The warnings of a file that opens, a line each.
pub(crate) fn warnings(name: &str, bytes: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    let mut reader = Reader::open(&Scratch::new().file(name, bytes), 1, options).unwrap();
    reader.warnings().iter().map(|warning| format!("{warning}\n")).collect()
}

/// One antenna from a file with this name and content.
pub(crate) fn read_as(
    name: &str,
    bytes: impl AsRef<[u8]>,
    set: impl FnOnce(&mut ReadOptions),
) -> Result<Vec<f64>, String> {
    read_with(&Scratch::new().file(name, bytes), 1, &options(set))
}

pub(crate) fn names(list: &str) -> Vec<String> {
    list.split(',').map(str::to_owned).collect()
}

pub(crate) fn zipped(members: &[(impl AsRef<str>, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let quickly = zip::write::SimpleFileOptions::default().compression_level(Some(2));
    for (name, bytes) in members {
        zip.start_file(name.as_ref(), quickly).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(crate) fn unzipped(path: &Path) -> Vec<(String, Vec<u8>)> {
    let mut zip = zip::ZipArchive::new(fs::File::open(path).unwrap()).unwrap();
    let count = zip.len();
    let member = |index| {
        let mut member = zip.by_index(index).unwrap();
        let mut bytes = Vec::new();
        std::io::copy(&mut member, &mut bytes).unwrap();
        (String::from_utf8(member.name_raw().to_vec()).unwrap(), bytes)
    };
    (0..count).map(member).collect()
}

pub(crate) fn read(path: &Path, channels: usize) -> Result<Vec<f64>, String> {
    read_with(path, channels, &ReadOptions::default())
}

pub(crate) fn read_bytes(name: &str, bytes: impl AsRef<[u8]>, channels: usize) -> Result<Vec<f64>, String> {
    read(&Scratch::new().file(name, bytes), channels)
}

#[track_caller]
pub(crate) fn assert_refused(outcome: Result<Vec<f64>, String>, parts: &[&str]) {
    let message = outcome.expect_err(parts[0]);
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
