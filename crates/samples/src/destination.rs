//! Output that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

const BUFFER_BYTES: usize = 1 << 16;

/// A file that replaces what is at its path only once it is committed.
pub struct Destination(Kind);

enum Kind {
    /// A temporary file that takes the place of `target` on commit, and is removed otherwise.
    Staged { file: BufWriter<NamedTempFile>, target: PathBuf },
    /// A device, pipe or other stream, which cannot be replaced.
    InPlace(BufWriter<Box<dyn Write>>),
}

impl Destination {
    pub(crate) fn stream(stream: Box<dyn Write>) -> Self {
        Self(Kind::InPlace(BufWriter::with_capacity(BUFFER_BYTES, stream)))
    }

    /// Starts the file. A device or a pipe is written in place.
    pub fn create(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file() || names_descriptor(path)) {
            // Appending keeps what the shell has already put in a redirected stream.
            return Ok(Self::stream(Box::new(File::options().append(true).open(path)?)));
        }
        if existing.as_ref().is_some_and(|metadata| metadata.permissions().readonly()) {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
        }
        // A symbolic link stays, and the file behind it is replaced.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(io::ErrorKind::InvalidInput)?;
        // Opened as any new file is, since a temporary file would be private to its owner.
        let file = tempfile::Builder::new().prefix(".ofdmgen-").make_in(folder, |path| File::create_new(path))?;
        if let Some(metadata) = existing {
            file.as_file().set_permissions(metadata.permissions())?;
        }
        Ok(Self(Kind::Staged { file: BufWriter::with_capacity(BUFFER_BYTES, file), target }))
    }

    /// Appends bytes.
    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.0 {
            Kind::Staged { file, .. } => file.write_all(bytes),
            Kind::InPlace(stream) => stream.write_all(bytes),
        }
    }

    /// Passes on what a reader could be waiting for.
    pub(crate) fn flush(&mut self) -> io::Result<()> {
        match &mut self.0 {
            Kind::Staged { .. } => Ok(()),
            Kind::InPlace(stream) => stream.flush(),
        }
    }

    /// Goes back to the start, to write a header again.
    pub(crate) fn rewind(&mut self) -> io::Result<()> {
        match &mut self.0 {
            Kind::Staged { file, .. } => file.rewind(),
            Kind::InPlace(_) => Err(io::Error::other("this format needs a regular file, not a pipe or device")),
        }
    }

    /// Puts the file in its place.
    pub fn commit(self) -> io::Result<()> {
        match self.0 {
            Kind::Staged { file, target } => Ok(file.into_inner()?.persist(target).map(drop)?),
            Kind::InPlace(mut stream) => stream.flush(),
        }
    }
}

/// These paths look like regular files when the shell has redirected the descriptor to one.
fn names_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|prefix| path.starts_with(prefix))
}
