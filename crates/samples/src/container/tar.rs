//! SigMF archives: tar files with the two files of each recording. The samples are read where they lie.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::{choose, data_member, stem};
use crate::binary::sigmf::Metadata;
use crate::error::Fault;
use crate::input::Input;
use crate::limits;
use crate::request::Request;
use crate::source::Source;

pub(crate) fn has_magic(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar") && head.contains(&0)
}

struct Member {
    name: String,
    offset: u64,
    bytes: u64,
}

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    if !has_magic(input.head()) {
        return Err(Fault::new("this is not a SigMF archive; give a .sigmf file, or the .sigmf-meta file by its name"));
    }
    let file = input.into_file()?;
    let members = members(&file).map_err(|error| {
        Fault::new(format!("the archive is damaged: {}", error.to_string().replace(char::is_control, " ")))
    })?;
    let (metas, names): (Vec<_>, Vec<_>) =
        members.iter().filter_map(|member| Some((member, stem(&member.name, ".sigmf-meta")?))).unzip();
    let meta = metas[choose("recording", &names, request.options.variable.as_deref())?];
    let metadata = Metadata::read(meta.content(file.try_clone()?)?)?;
    let data_name = data_member(&meta.name);
    let data = members.iter().find(|member| member.name == data_name);
    let data = data.ok_or_else(|| Fault::new("the archive has metadata but no samples"))?;
    metadata.source(data.content(file)?, Some(data.bytes), request)
}

impl Member {
    fn content(&self, mut file: File) -> io::Result<io::Take<File>> {
        if self.offset.saturating_add(self.bytes) > file.metadata()?.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        file.seek(SeekFrom::Start(self.offset))?;
        Ok(file.take(self.bytes))
    }
}

fn members(file: &File) -> io::Result<Vec<Member>> {
    let mut archive = tar::Archive::new(Rationed { file, bytes_left: limits::TAR_HEADER_BYTES });
    let mut members = Vec::new();
    for entry in archive.entries_with_seek()? {
        let entry = entry?;
        if entry.header().entry_type().is_file() {
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            members.push(Member { name, offset: entry.raw_file_position(), bytes: entry.size() });
        }
    }
    Ok(members)
}

/// Bounds what is read of the headers, since long names are gathered in memory at whatever size they claim.
struct Rationed<'a> {
    file: &'a File,
    bytes_left: usize,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.file.read(buffer)?;
        let too_many = || io::Error::other(format!("its headers exceed {} bytes", limits::TAR_HEADER_BYTES));
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(too_many)?;
        Ok(bytes)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
