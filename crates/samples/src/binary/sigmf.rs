//! SigMF: raw samples in one file, described by JSON in another.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::element::{Element, Kind};
use super::interleaved::{Gap, Interleaved};
use crate::encoding::decode_text;
use crate::error::{Error, Fault, counted, quoted};
use crate::input::{buffered, is_stdin};
use crate::limits;
use crate::source::{RealSamples, Shape, Source};

#[derive(Deserialize)]
struct Metadata {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:num_channels")]
    channels: Option<u64>,
    #[serde(rename = "core:dataset")]
    dataset: Option<PathBuf>,
    #[serde(rename = "core:offset", default)]
    offset: u64,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: u64,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:sample_start")]
    sample_start: u64,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
}

/// The two files of a recording.
pub(crate) struct Recording {
    pub(crate) data: PathBuf,
    pub(crate) meta: PathBuf,
}

impl Recording {
    /// The recording that has `path` as one of its files, or as their common stem.
    pub(crate) fn at(path: &Path) -> Self {
        let file = |extension: &str| match path.extension() {
            Some(given) if given.eq_ignore_ascii_case(extension) => path.to_owned(),
            _ => path.with_extension(extension),
        };
        Self { data: file("sigmf-data"), meta: file("sigmf-meta") }
    }
}

pub(crate) fn is_archive(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sigmf"))
}

/// The source, and the name of the data file that its places refer to.
pub(crate) fn open(path: &Path, shape: Shape) -> Result<(Box<dyn Source>, String), Error> {
    let blame = |file: &Path, fault: Fault| fault.in_file(&file.display().to_string());
    if is_stdin(path) {
        return Err(Fault::new("a SigMF recording is two files; give the name of either").in_file("standard input"));
    }
    if is_archive(path) {
        return Err(blame(
            path,
            Fault::new("this is a SigMF archive; unpack it with tar, and give the .sigmf-meta file"),
        ));
    }
    let Recording { data, meta } = Recording::at(path);
    let in_meta = |fault| blame(&meta, fault);
    let metadata = Metadata::read(&meta).map_err(in_meta)?;
    let (element, real_samples) = metadata.global.element(shape).map_err(in_meta)?;
    let gaps = metadata.gaps().map_err(in_meta)?;
    let data = match &metadata.global.dataset {
        Some(name) if name.file_name() == Some(name.as_os_str()) => meta.with_file_name(name),
        Some(_) => {
            return Err(in_meta(Fault::new("core:dataset must name a file beside the metadata")));
        }
        None => data,
    };

    let samples = samples(&data, metadata.global.trailing_bytes).map_err(|fault| blame(&data, fault))?;
    let rows = Interleaved::new(buffered(samples), element).with_gaps(gaps);
    Ok((if real_samples { Box::new(RealSamples(rows)) } else { Box::new(rows) }, data.display().to_string()))
}

fn samples(data: &Path, trailing_bytes: u64) -> Result<impl Read + use<>, Fault> {
    let file = File::open(data)?;
    let bytes = if trailing_bytes == 0 { u64::MAX } else { file.metadata()?.len().saturating_sub(trailing_bytes) };
    Ok(file.take(bytes))
}

impl Metadata {
    fn read(path: &Path) -> Result<Self, Fault> {
        let file = File::open(path)?;
        if file.metadata()?.len() > limits::SIGMF_META_BYTES {
            return Err(Fault::new(format!("SigMF metadata holds at most {} bytes", limits::SIGMF_META_BYTES)));
        }
        let mut bytes = Vec::new();
        file.take(limits::SIGMF_META_BYTES).read_to_end(&mut bytes)?;
        let text = decode_text(&bytes).map_err(Fault::new)?;
        serde_json::from_str(&text).map_err(|error| Fault::new(format!("this is not SigMF metadata: {error}")))
    }

    fn gaps(&self) -> Result<VecDeque<Gap>, Fault> {
        if !self.captures.is_sorted_by_key(|capture| capture.sample_start) {
            return Err(Fault::new("the captures are not in order of core:sample_start"));
        }
        // Some writers count samples from core:offset, and others from the start of the file.
        let counts_from_offset = self.captures.iter().all(|capture| capture.sample_start >= self.global.offset);
        let origin = if counts_from_offset { self.global.offset } else { 0 };
        let with_headers = self.captures.iter().filter(|capture| capture.header_bytes > 0);
        Ok(with_headers
            .map(|capture| Gap { row: capture.sample_start - origin, bytes: capture.header_bytes })
            .collect())
    }
}

impl Global {
    /// The type of one component, and whether the samples lack imaginary parts.
    fn element(&self, shape: Shape) -> Result<(Element, bool), Fault> {
        let (element, complex) = parse_datatype(&self.datatype.trim().to_ascii_lowercase()).ok_or_else(|| {
            Fault::new(format!(
                "core:datatype {} is not a SigMF type such as cf32_le or ci16_be",
                quoted(&self.datatype)
            ))
        })?;
        let channels = self.channels.unwrap_or(1);
        match shape {
            Shape::Complex(needed) if needed as u64 == channels => Ok((element.scaled_as(element), !complex)),
            Shape::Real(needed) if needed as u64 == channels && !complex => Ok((element, false)),
            _ => {
                let found = counted(channels, if complex { "complex channel" } else { "real channel" });
                Err(Fault::new(shape.mismatch(&found)))
            }
        }
    }
}

fn parse_datatype(datatype: &str) -> Option<(Element, bool)> {
    let (number, order) = datatype.split_once('_').unwrap_or((datatype, ""));
    let (kind, bytes) = match number.strip_prefix(['c', 'r'])? {
        "f64" => (Kind::Float, 8),
        "f32" => (Kind::Float, 4),
        "i32" => (Kind::Signed, 4),
        "i16" => (Kind::Signed, 2),
        "i8" => (Kind::Signed, 1),
        "u32" => (Kind::Unsigned, 4),
        "u16" => (Kind::Unsigned, 2),
        "u8" => (Kind::Unsigned, 1),
        _ => return None,
    };
    if !matches!((order, bytes), ("le" | "be", _) | ("", 1)) {
        return None;
    }
    Some((Element::new(kind, bytes, order == "be")?, number.starts_with('c')))
}

/// The metadata of a `cf32_le` recording.
pub(crate) fn metadata(channels: usize) -> String {
    let document = serde_json::json!({
        "global": {
            "core:datatype": "cf32_le",
            "core:num_channels": channels,
            "core:recorder": "ofdmgen",
            "core:version": "1.2.0",
        },
        "captures": [{ "core:sample_start": 0 }],
        "annotations": [],
    });
    format!("{document:#}\n")
}
