//! Zip archives: NumPy's `.npz`, Excel's `.xlsx`, Vivado's `.ila` and zipped SigMF.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::{choose, data_member, npz, stem, workbook};
use crate::binary::sigmf::Metadata;
use crate::error::Fault;
use crate::input::Input;
use crate::request::Request;
use crate::source::Source;
use crate::{limits, text};

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";
/// The table in a file that Vivado's `write_hw_ila_data` saves.
const ILA_TABLE: &str = "waveform.csv";

pub(super) struct Zip {
    archive: ZipArchive<File>,
    pub(super) file: File,
    pub(super) members: Vec<String>,
}

fn damaged(error: impl Display) -> Fault {
    Fault::new(format!("the zip archive is damaged: {}", error.to_string().replace(char::is_control, " ")))
}

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let mut zip = Zip::new(input.into_file()?)?;
    if zip.members.iter().any(|member| member.ends_with("workbook.xml")) {
        text::open(Input::of_file(workbook::sheet_as_text(zip, request)?)?, request)
    } else if zip.members.iter().any(|member| stem(member, ".npy").is_some()) {
        npz::open(zip, request)
    } else if let Some(table) = zip.members.iter().position(|member| member == ILA_TABLE) {
        text::open(Input::of_member(zip.member(table)?)?, request)
    } else if zip.members.iter().any(|member| stem(member, ".sigmf-meta").is_some()) {
        recording(zip, request)
    } else {
        Err(Fault::new("this zip archive is no .npz, .xlsx, .ila or SigMF file; unpack it, or save a sheet as .xlsx"))
    }
}

fn recording(mut zip: Zip, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let members = zip.members.iter().enumerate();
    let (indices, names): (Vec<_>, Vec<_>) =
        members.filter_map(|(index, member)| Some((index, stem(member, ".sigmf-meta")?))).unzip();
    let meta = indices[choose("recording", &names, request.options.variable.as_deref())?];
    let metadata = Metadata::read(zip.member(meta)?)?;
    let data_name = data_member(&zip.members[meta]);
    let data = zip.members.iter().position(|member| *member == data_name);
    let data = zip.member(data.ok_or_else(|| Fault::new("the archive has metadata but no samples"))?)?;
    let bytes = data.bytes;
    metadata.source(data, Some(bytes), request)
}

impl Zip {
    fn new(file: File) -> Result<Self, Fault> {
        let mut archive = ZipArchive::new(file.try_clone()?).map_err(damaged)?;
        let count = archive.len();
        if count > limits::ARCHIVE_MEMBERS {
            return Err(Fault::new(format!("an archive holds at most {} files", limits::ARCHIVE_MEMBERS)));
        }
        let name = |index| {
            let member = archive.by_index_raw(index).map_err(damaged)?;
            Ok(String::from_utf8_lossy(member.name_raw()).into_owned())
        };
        let members = (0..count).map(name).collect::<Result<_, Fault>>()?;
        Ok(Self { archive, file, members })
    }

    /// The crate's own reader borrows the archive, so it could neither outlive it nor be read beside another.
    pub(super) fn member(&mut self, index: usize) -> Result<Member, Fault> {
        let entry = self.archive.by_index_raw(index).map_err(damaged)?;
        let position = entry.data_start().ok_or_else(|| damaged("a member has no start"))?;
        let stored = Positioned { file: self.file.try_clone()?, position }.take(entry.compressed_size());
        let unpacked: Box<dyn Read> = match entry.compression() {
            _ if entry.encrypted() => return Err(Fault::new("the zip archive is encrypted; unpack it")),
            CompressionMethod::Stored => Box::new(stored),
            CompressionMethod::Deflated => Box::new(DeflateDecoder::new(stored)),
            _ => return Err(Fault::new("the zip archive uses another method than deflate; unpack it")),
        };
        Ok(Member {
            unpacked: CrcReader::new(unpacked.take(entry.size())),
            bytes: entry.size(),
            checksum: entry.crc32(),
        })
    }
}

/// A member that is unpacked as it is read, to no more than the size that it declares.
pub(super) struct Member {
    unpacked: CrcReader<io::Take<Box<dyn Read>>>,
    bytes: u64,
    checksum: u32,
}

impl Read for Member {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.unpacked.read(buffer)?;
        let is_whole = self.unpacked.get_ref().limit() == 0;
        let has_ended = is_whole || (count == 0 && !buffer.is_empty());
        if has_ended && !(is_whole && self.unpacked.crc().sum() == self.checksum) {
            return Err(io::Error::other("a member of the zip archive does not match its size and checksum"));
        }
        Ok(count)
    }
}

/// A place of its own in a file whose position others share.
struct Positioned {
    file: File,
    position: u64,
}

impl Read for Positioned {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.position))?;
        let count = self.file.read(buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}
