//! The bytes of a file or of standard input.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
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
    rest: Box<dyn Read>,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Fault> {
        let mut rest: Box<dyn Read> =
            if is_stdin(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        let mut head = Vec::new();
        rest.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self { head, rest })
    }

    pub(crate) fn head(&self) -> &[u8] {
        &self.head
    }

    pub(crate) fn into_stream(self) -> Stream {
        buffered(Cursor::new(self.head).chain(self.rest))
    }
}
