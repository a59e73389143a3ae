//! Writes files into a folder without losing anything that is the user's.
//!
//! A manifest in the folder lists what ofdmgen wrote, with a checksum. Those files may be replaced, though one that has
//! been edited since is first renamed. Any other file is replaced only when forced.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Component, Path, PathBuf};

use crc32fast::Hasher as Crc32;
use ofdmgen_samples::FileFormat;
use tempfile::NamedTempFile;

use crate::Warn;
use crate::failure::Failure;

const MANIFEST: &str = ".ofdmgen-files";
const MANIFEST_HEADER: &str = "ofdmgen manifest 1";

/// FNV-1a. It only has to notice an edit.
pub struct Checksum(pub u64);

impl Checksum {
    pub const START: Self = Self(0xcbf2_9ce4_8422_2325);

    pub fn add(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3));
    }
}

impl Write for Checksum {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn checksum(bytes: &[u8]) -> u64 {
    let mut sum = Checksum::START;
    sum.add(bytes);
    sum.0
}

/// For a streamed output, on which FNV would take longer than the model: its length above its CRC-32.
fn stream_checksum(path: &Path) -> io::Result<u64> {
    let (mut file, mut crc, mut length) = (BufReader::with_capacity(1 << 16, fs::File::open(path)?), Crc32::new(), 0);
    while let bytes @ [_, ..] = file.fill_buf()? {
        let read = bytes.len();
        crc.update(bytes);
        file.consume(read);
        length += read as u64;
    }
    Ok(length << u32::BITS | u64::from(crc.finalize()))
}

/// Whether a file has a checksum of the manifest, which may be of either kind.
fn is_unchanged(path: &Path, sum: u64) -> io::Result<bool> {
    let mut fnv = Checksum::START;
    Ok(stream_checksum(path)? == sum || io::copy(&mut fs::File::open(path)?, &mut fnv).map(|_| fnv.0)? == sum)
}

/// The folder that `path` lies in.
fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A complete copy of what `target` is to hold, beside it.
fn stage(target: &Path, contents: &[u8]) -> Result<NamedTempFile, Failure> {
    let attempt = || {
        let folder = parent(target);
        fs::create_dir_all(folder)?;
        // Opened in the ordinary way, since a temporary file's permissions would keep it private.
        let mut file =
            tempfile::Builder::new().prefix(".ofdmgen-").make_in(folder, |path| fs::File::create_new(path))?;
        file.write_all(contents).map(|()| file)
    };
    attempt().map_err(Failure::at(target))
}

fn refusal(path: &Path) -> Failure {
    Failure::Input(format!(
        "{}: this file exists, and ofdmgen did not write it as it is now\nhelp: --force replaces it",
        path.display()
    ))
}

/// Writes one file, unless it would replace something else and `force` is not set.
pub fn write_file(path: &Path, contents: &str, force: bool) -> Result<(), Failure> {
    if path.exists() && !path.is_file() {
        return fs::write(path, contents).map_err(Failure::at(path));
    }
    if !force && fs::read(path).is_ok_and(|old| !old.is_empty() && old != contents.as_bytes()) {
        return Err(Failure::Input(format!("{}: this file exists\nhelp: --force replaces it", path.display())));
    }
    stage(path, contents.as_bytes())?.persist(path).map(drop).map_err(Failure::at(path))
}

/// A folder that a command writes to.
#[derive(Debug)]
pub struct OutFolder {
    path: PathBuf,
    force: bool,
    written: BTreeMap<String, u64>,
}

impl OutFolder {
    pub fn open(path: &Path, force: bool) -> Self {
        let manifest = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
        let entry = |line: &str| {
            let (sum, name) = line.split_once(' ')?;
            // The manifest decides what may be removed, so it must not reach outside the folder.
            let inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
            Some((name.to_owned(), u64::from_str_radix(sum, 16).ok()?)).filter(|_| inside)
        };
        Self { path: path.to_owned(), force, written: manifest.lines().filter_map(entry).collect() }
    }

    /// The files from earlier runs that are still there.
    pub fn earlier(&self) -> impl Iterator<Item = &str> {
        self.written.keys().map(String::as_str).filter(|name| self.path.join(name).is_file())
    }

    /// Fails as [`Self::write`] would if one of `files` is in the way, and writes nothing.
    pub fn check<T: AsRef<[u8]>>(&self, files: &[(String, T)]) -> Result<(), Failure> {
        self.changed(files).map(drop)
    }

    fn changed<'a, T: AsRef<[u8]>>(&self, files: &'a [(String, T)]) -> Result<Vec<(&'a String, &'a T)>, Failure> {
        let mut changed = Vec::new();
        for (name, contents) in files {
            let target = self.path.join(name);
            if target.exists() && fs::read(&target).map_err(Failure::at(&target))? == contents.as_ref() {
                continue;
            }
            if target.exists() && !self.force && !self.written.contains_key(name) {
                return Err(refusal(&target));
            }
            changed.push((name, contents));
        }
        Ok(changed)
    }

    /// Writes `files`, and removes the earlier ones for which `outdated` holds. Nothing changes until every file is
    /// ready.
    pub fn write<T: AsRef<[u8]>>(
        mut self,
        files: &[(String, T)],
        outdated: impl Fn(&str) -> bool,
        warn: Warn<'_>,
    ) -> Result<(), Failure> {
        let kept = |name: &str| files.iter().any(|(new, _)| new == name);
        let stale: Vec<String> =
            self.earlier().filter(|name| outdated(name) && !kept(name)).map(str::to_owned).collect();
        let changed = self.changed(files)?;
        let staged = changed.iter().map(|(name, contents)| stage(&self.path.join(name), contents.as_ref()));
        let staged: Vec<NamedTempFile> = staged.collect::<Result<_, _>>()?;

        for name in changed.iter().map(|(name, _)| *name).chain(&stale) {
            self.save_if_edited(name, warn)?;
        }
        // The manifest goes first, so that the files of a run that is killed here still count as ofdmgen's.
        self.written.extend(files.iter().map(|(name, contents)| (name.clone(), checksum(contents.as_ref()))));
        self.written.retain(|name, _| !stale.contains(name));
        self.save_manifest()?;
        for ((name, _), file) in changed.iter().zip(staged) {
            let target = self.path.join(name);
            file.persist(&target).map_err(Failure::at(&target))?;
        }
        stale
            .iter()
            .map(|name| self.path.join(name))
            .try_for_each(|path| fs::remove_file(&path).map_err(Failure::at(&path)))
    }

    fn save_manifest(&self) -> Result<(), Failure> {
        let lines: String = self.written.iter().map(|(name, sum)| format!("{sum:016x} {name}\n")).collect();
        write_file(&self.path.join(MANIFEST), &format!("{MANIFEST_HEADER}\n{lines}"), true)
    }

    fn save_if_edited(&self, name: &str, warn: Warn<'_>) -> Result<(), Failure> {
        let path = self.path.join(name);
        let edited = |sum: &u64| is_unchanged(&path, *sum).is_ok_and(|same| !same);
        if self.force || !self.written.get(name).is_some_and(edited) {
            return Ok(());
        }
        let copies = (1..).map(|n| self.path.join(format!("{name}.edited{n}")));
        let copy = copies.into_iter().find(|copy| !copy.exists()).unwrap_or_default();
        fs::copy(&path, &copy).map_err(Failure::at(&copy))?;
        warn(format!("{} had been edited; your version is now {}", path.display(), copy.display()));
        Ok(())
    }
}

/// An output that a command streams to, and that the manifest of its folder then lists.
#[derive(Debug)]
pub struct OutFile {
    /// A SigMF recording is two files.
    paths: Vec<PathBuf>,
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl OutFile {
    /// Refuses a file that holds anything but what ofdmgen last wrote there, unless `force` is set.
    pub fn claim(path: &Path, force: bool) -> Result<Self, Failure> {
        let is_sigmf = FileFormat::from_extension(path) == Some(FileFormat::Sigmf);
        let paths = if is_sigmf {
            ["sigmf-meta", "sigmf-data"].map(|part| path.with_extension(part)).to_vec()
        } else {
            vec![path.to_owned()]
        };
        let folder = OutFolder::open(parent(path), force);
        for path in
            paths.iter().filter(|path| !force && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0))
        {
            if folder.written.get(&file_name(path)).is_none_or(|sum| !is_unchanged(path, *sum).unwrap_or(false)) {
                return Err(refusal(path));
            }
        }
        Ok(Self { paths })
    }

    /// Notes the finished output as ofdmgen's. A device such as `/dev/stdout`, or a link to one, needs no note.
    pub fn record(self) -> Result<(), Failure> {
        for path in self.paths.iter().filter(|path| path.is_file() && !path.starts_with("/dev")) {
            let sum = stream_checksum(path).map_err(Failure::at(path))?;
            // Runs side by side in one folder must not lose each other's entries. Not every system can lock a folder.
            let _lock = fs::File::open(parent(path)).and_then(|folder| folder.lock().map(|()| folder));
            let mut folder = OutFolder::open(parent(path), false);
            folder.written.insert(file_name(path), sum);
            folder.save_manifest()?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_is_known_by_either_checksum_until_it_is_edited() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        // FNV-1a, which the first release wrote for streams too, and the CRC's own check value.
        for sum in ["06d5573923c6cdfc", "00000009cbf43926"] {
            fs::write(folder.path().join(MANIFEST), format!("{MANIFEST_HEADER}\n{sum} out.csv\n")).unwrap();
            fs::write(&path, "123456789").unwrap();
            assert!(OutFile::claim(&path, false).is_ok(), "{sum}");
            fs::write(&path, "123456780").unwrap();
            assert!(OutFile::claim(&path, false).is_err(), "{sum}");
        }
    }
}
