//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use crate::error::Fault;

/// Enough to hold any magic number, and to tell text from binary data.
const HEAD_BYTES: usize = 512;
const BUFFER_BYTES: usize = 1 << 16;

pub(crate) type Stream = BufReader<Box<dyn Read>>;

pub(crate) fn buffered(bytes: impl Read + 'static) -> Stream {
    BufReader::with_capacity(BUFFER_BYTES, Box::new(bytes))
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// An open file whose first bytes can be examined, even if it is a pipe.
pub(crate) struct Input {
    /// What has been read. From a pipe, it is whatever had arrived.
    start: Vec<u8>,
    rest: Rest,
}

enum Rest {
    File(File),
    /// Bytes that may be slow to come.
    Pipe(Box<dyn Read>),
    /// Bytes that are unpacked as they are read.
    Member(Box<dyn Read>),
}

impl Input {
    /// Waits for the head of the file, or for as much of it as `is_enough`.
    pub(crate) fn open(path: &Path, is_enough: impl Fn(&[u8]) -> bool) -> Result<Self, Fault> {
        let mut pipe: Box<dyn Read> = if is_stdin(path) {
            Box::new(io::stdin())
        } else {
            let file = File::open(path)?;
            if file.metadata()?.is_file() {
                return Self::of_file(file);
            }
            Box::new(file)
        };
        Ok(Self { start: read_start(&mut pipe, is_enough)?, rest: Rest::Pipe(pipe) })
    }

    /// A regular file, which must be at its start.
    pub(crate) fn of_file(file: File) -> Result<Self, Fault> {
        Ok(Self { start: read_start(&file, |_| false)?, rest: Rest::File(file) })
    }

    pub(crate) fn of_member(mut member: impl Read + 'static) -> Result<Self, Fault> {
        Ok(Self { start: read_start(&mut member, |_| false)?, rest: Rest::Member(Box::new(member)) })
    }

    pub(crate) fn head(&self) -> &[u8] {
        &self.start[..self.start.len().min(HEAD_BYTES)]
    }

    pub(crate) fn is_pipe(&self) -> bool {
        matches!(self.rest, Rest::Pipe(_))
    }

    /// A second handle, if the input can seek. It shares its position with the stream, so use one at a time.
    pub(crate) fn regular_file(&self) -> io::Result<Option<File>> {
        match &self.rest {
            Rest::File(file) => file.try_clone().map(Some),
            _ => Ok(None),
        }
    }

    /// The whole input as a file that can seek, at its start.
    pub(crate) fn into_file(self) -> Result<File, Fault> {
        match self.rest {
            Rest::File(mut file) => Ok(file.rewind().map(|()| file)?),
            _ => spool(self.into_stream()),
        }
    }

    pub(crate) fn into_stream(self) -> Stream {
        let start = Cursor::new(self.start);
        match self.rest {
            Rest::File(file) => buffered(start.chain(file)),
            Rest::Pipe(rest) | Rest::Member(rest) => buffered(start.chain(rest)),
        }
    }
}

fn read_start(mut bytes: impl Read, is_enough: impl Fn(&[u8]) -> bool) -> io::Result<Vec<u8>> {
    let mut start = vec![0; BUFFER_BYTES];
    let mut filled = 0;
    while filled < HEAD_BYTES && (filled == 0 || !is_enough(&start[..filled])) {
        match bytes.read(&mut start[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.truncate(filled);
    Ok(start)
}

/// Copies a stream to a nameless temporary file, where it can be read out of order without filling memory.
pub(crate) fn spool(mut stream: impl Read) -> Result<File, Fault> {
    let mut file =
        tempfile::tempfile().map_err(|error| Fault::new(format!("no temporary file can be made: {error}")))?;
    io::copy(&mut stream, &mut file)?;
    file.rewind()?;
    Ok(file)
}
