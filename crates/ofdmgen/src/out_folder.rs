//! Writes a set of files into a folder without losing anything that is the user's.
//!
//! A manifest in the folder lists what ofdmgen wrote, with a checksum. Those files may be replaced, though one that has
//! been edited since is first renamed. Any other file is replaced only when forced.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use tempfile::NamedTempFile;

use crate::console;
use crate::failure::Failure;

const MANIFEST: &str = ".ofdmgen-files";
const MANIFEST_HEADER: &str = "ofdmgen manifest 1";

/// FNV-1a. It only has to tell files apart.
pub(crate) fn checksum(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3))
}

/// A complete copy of what `target` is to hold, beside it.
fn stage(target: &Path, contents: &[u8]) -> Result<NamedTempFile, Failure> {
    let attempt = || {
        let folder = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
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
        "{}: this file exists, and ofdmgen did not write it\nhelp: --force replaces it",
        path.display()
    ))
}

/// Writes one file, unless it would replace something else and `force` is not set.
pub(crate) fn write_file(path: &Path, contents: &str, force: bool) -> Result<(), Failure> {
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
pub(crate) struct OutFolder {
    path: PathBuf,
    force: bool,
    written: BTreeMap<String, u64>,
}

impl OutFolder {
    pub(crate) fn open(path: &Path, force: bool) -> Self {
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
    pub(crate) fn earlier(&self) -> impl Iterator<Item = &str> {
        self.written.keys().map(String::as_str).filter(|name| self.path.join(name).is_file())
    }

    /// Fails as [`Self::write`] would if one of `files` is in the way, and writes nothing.
    pub(crate) fn check<T: AsRef<[u8]>>(&self, files: &[(String, T)]) -> Result<(), Failure> {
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
    pub(crate) fn write<T: AsRef<[u8]>>(
        mut self,
        files: &[(String, T)],
        outdated: impl Fn(&str) -> bool,
    ) -> Result<(), Failure> {
        let kept = |name: &str| files.iter().any(|(new, _)| new == name);
        let stale: Vec<String> =
            self.earlier().filter(|name| outdated(name) && !kept(name)).map(str::to_owned).collect();
        let changed = self.changed(files)?;
        let staged = changed.iter().map(|(name, contents)| stage(&self.path.join(name), contents.as_ref()));
        let staged: Vec<NamedTempFile> = staged.collect::<Result<_, _>>()?;

        for name in changed.iter().map(|(name, _)| *name).chain(&stale) {
            self.save_if_edited(name)?;
        }
        // The manifest goes first, so that the files of a run that is killed here still count as ofdmgen's.
        self.written.extend(files.iter().map(|(name, contents)| (name.clone(), checksum(contents.as_ref()))));
        self.written.retain(|name, _| !stale.contains(name));
        let lines: String = self.written.iter().map(|(name, sum)| format!("{sum:016x} {name}\n")).collect();
        write_file(&self.path.join(MANIFEST), &format!("{MANIFEST_HEADER}\n{lines}"), true)?;
        for ((name, _), file) in changed.iter().zip(staged) {
            let target = self.path.join(name);
            file.persist(&target).map_err(Failure::at(&target))?;
        }
        stale
            .iter()
            .map(|name| self.path.join(name))
            .try_for_each(|path| fs::remove_file(&path).map_err(Failure::at(&path)))
    }

    fn save_if_edited(&self, name: &str) -> Result<(), Failure> {
        let path = self.path.join(name);
        let edited = |sum: &u64| fs::read(&path).is_ok_and(|contents| checksum(&contents) != *sum);
        if self.force || !self.written.get(name).is_some_and(edited) {
            return Ok(());
        }
        let copies = (1..).map(|n| self.path.join(format!("{name}.edited{n}")));
        let copy = copies.into_iter().find(|copy| !copy.exists()).unwrap_or_default();
        fs::copy(&path, &copy).map_err(Failure::at(&copy))?;
        console::warn(format_args!("{} had been edited; your version is now {}", path.display(), copy.display()));
        Ok(())
    }
}
