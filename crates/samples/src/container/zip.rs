//! Zip archives: NumPy's `.npz`, Excel's `.xlsx`, Vivado's `.ila` and zipped SigMF.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;

use zip::ZipArchive;

use super::{choose, data_member, npz, stem, workbook};
use crate::binary::sigmf::Metadata;
use crate::error::Fault;
use crate::input::{Input, spool};
use crate::request::Request;
use crate::source::Source;
use crate::{limits, text};

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";
/// The table in a file that Vivado's `write_hw_ila_data` saves.
const ILA_TABLE: &str = "waveform.csv";

pub(super) struct Zip {
    archive: ZipArchive<File>,
    pub(super) members: Vec<String>,
    /// The length of the file.
    pub(super) bytes: u64,
}

pub(super) fn damaged(error: impl Display) -> Fault {
    Fault::new(format!("the zip archive is damaged: {}", error.to_string().replace(char::is_control, " ")))
}

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    let mut zip = Zip::new(input.into_file()?)?;
    if zip.members.iter().any(|member| member.ends_with("workbook.xml")) {
        text::open(Input::of_file(workbook::sheet_as_text(zip, request)?)?, request)
    } else if zip.members.iter().any(|member| stem(member, ".npy").is_some()) {
        npz::open(zip, request)
    } else if let Some(table) = zip.members.iter().position(|member| member == ILA_TABLE) {
        text::open(Input::of_file(zip.unpack(table)?)?, request)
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
    let data = zip.unpack(data.ok_or_else(|| Fault::new("the archive has metadata but no samples"))?)?;
    let bytes = data.metadata()?.len();
    metadata.source(data, Some(bytes), request)
}

impl Zip {
    fn new(file: File) -> Result<Self, Fault> {
        let bytes = file.metadata()?.len();
        let mut archive = ZipArchive::new(file).map_err(damaged)?;
        let count = archive.len();
        if count > limits::ARCHIVE_MEMBERS {
            return Err(Fault::new(format!("an archive holds at most {} files", limits::ARCHIVE_MEMBERS)));
        }
        let name = |index| {
            let member = archive.by_index_raw(index).map_err(damaged)?;
            Ok(String::from_utf8_lossy(member.name_raw()).into_owned())
        };
        let members = (0..count).map(name).collect::<Result<_, Fault>>()?;
        Ok(Self { archive, members, bytes })
    }

    pub(super) fn member(&mut self, index: usize) -> Result<impl Read, Fault> {
        self.archive.by_index(index).map_err(damaged)
    }

    /// A member as a temporary file, with its checksum checked.
    pub(super) fn unpack(&mut self, index: usize) -> Result<File, Fault> {
        let file = spool(self.member(index)?.take(limits::UNPACKED_BYTES + 1))?;
        if file.metadata()?.len() > limits::UNPACKED_BYTES {
            return Err(Fault::new(format!("a member unpacks to at most {} bytes", limits::UNPACKED_BYTES)));
        }
        Ok(file)
    }

    pub(super) fn into_file(self) -> File {
        self.archive.into_inner()
    }
}
