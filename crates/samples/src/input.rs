//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use crate::error::Fault;

/// Enough to hold any magic number, and to tell text from binary data.
const HEAD_BYTES: u64 = 512;

pub(crate) type Stream = BufReader<Box<dyn Read>>;

pub(crate) fn buffered(bytes: impl Read + 'static) -> Stream {
    BufReader::with_capacity(1 << 16, Box::new(bytes))
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// An open file whose first bytes can be examined, even if it is a pipe.
pub(crate) struct Input {
    head: Vec<u8>,
    /// `None` for standard input.
    file: Option<File>,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Fault> {
        let file = if is_stdin(path) { None } else { Some(File::open(path)?) };
        let mut head = Vec::new();
        match &file {
            Some(file) => file.take(HEAD_BYTES).read_to_end(&mut head)?,
            None => io::stdin().take(HEAD_BYTES).read_to_end(&mut head)?,
        };
        Ok(Self { head, file })
    }

    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    /// A second handle, if the input can seek. It shares its position with the stream, so use one at a time.
    pub(crate) fn regular_file(&self) -> io::Result<Option<File>> {
        match &self.file {
            Some(file) if file.metadata()?.is_file() => file.try_clone().map(Some),
            _ => Ok(None),
        }
    }

    pub(crate) fn into_stream(self) -> Stream {
        let head = Cursor::new(self.head);
        match self.file {
            Some(file) => buffered(head.chain(file)),
            None => buffered(head.chain(io::stdin())),
        }
    }
}

/// Copies a stream to a nameless temporary file, where it can be read out of order without filling memory.
pub(crate) fn spool(mut stream: impl Read) -> Result<File, Fault> {
    let mut file =
        tempfile::tempfile().map_err(|error| Fault::new(format!("no temporary file can be made: {error}")))?;
    io::copy(&mut stream, &mut file)?;
    file.rewind()?;
    Ok(file)
}
