//! SigMF: raw samples in one file, described by JSON in another.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use super::element::{Element, Kind};
use super::interleaved::{Gap, Interleaved};
use crate::arrange::Arrangement;
use crate::encoding::decode_text;
use crate::error::{Error, Fault, counted, quoted};
use crate::input::buffered;
use crate::limits;
use crate::request::Request;
use crate::source::{Shape, Source};

#[derive(Deserialize)]
pub(crate) struct Metadata {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:num_channels")]
    channels: Option<Count>,
    #[serde(rename = "core:sample_rate", default)]
    sample_rate: Number,
    #[serde(rename = "core:dataset")]
    dataset: Option<PathBuf>,
    #[serde(rename = "core:offset", default)]
    offset: Count,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: Count,
}

#[derive(Deserialize)]
struct Capture {
    /// SDRangel leaves out every field that is zero.
    #[serde(rename = "core:sample_start", default)]
    sample_start: Count,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: Count,
    /// SDRangel may change its rate from one capture to the next.
    #[serde(rename = "sdrangel:sample_rate", default)]
    sample_rate: Number,
}

/// A number, which some recorders put in quotes. Anything else counts as absent.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(from = "Value")]
struct Number(Option<f64>);

impl From<Value> for Number {
    fn from(value: Value) -> Self {
        Self(value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()))
    }
}

/// A whole number, which MATLAB and others write as `0.0`.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(try_from = "Value")]
struct Count(u64);

impl TryFrom<Value> for Count {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let exact = value.as_u64();
        let whole = Number::from(value).0.filter(|number| number.fract() == 0.0 && *number >= 0.0);
        exact.or(whole.map(|number| number as u64)).map(Self).ok_or("expected a whole number")
    }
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
pub(crate) fn open(path: &Path, request: &mut Request<'_>) -> Result<(Box<dyn Source>, String), Error> {
    let blame = |file: &Path, fault: Fault| fault.in_file(&file.display().to_string());
    let Recording { data, meta } = Recording::at(path);
    let in_meta = |fault| blame(&meta, fault);
    let metadata = File::open(&meta).map_err(Fault::from).and_then(Metadata::read).map_err(in_meta)?;
    let data = match &metadata.global.dataset {
        Some(name) if name.file_name() == Some(name.as_os_str()) => meta.with_file_name(name),
        Some(_) => {
            return Err(in_meta(Fault::new("core:dataset must name a file beside the metadata")));
        }
        None => data,
    };
    let samples = File::open(&data).map_err(|error| blame(&data, error.into()))?;
    let bytes = samples.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
    Ok((metadata.source(samples, bytes, request).map_err(in_meta)?, data.display().to_string()))
}

impl Metadata {
    pub(crate) fn read(file: impl Read) -> Result<Self, Fault> {
        let mut bytes = Vec::new();
        if file.take(limits::SIGMF_META_BYTES + 1).read_to_end(&mut bytes)? as u64 > limits::SIGMF_META_BYTES {
            return Err(Fault::new(format!("SigMF metadata holds at most {} bytes", limits::SIGMF_META_BYTES)));
        }
        let text = decode_text(&bytes).map_err(Fault::new)?;
        serde_json::from_str(&text).map_err(|error| Fault::new(format!("this is not SigMF metadata: {error}")))
    }

    /// The rows in `data`, which has so many `bytes` unless it is a pipe.
    pub(crate) fn source(
        &self,
        data: impl Read + 'static,
        bytes: Option<u64>,
        request: &mut Request<'_>,
    ) -> Result<Box<dyn Source>, Fault> {
        request.refuse_text_options()?;
        request.refuse_columns()?;
        self.declare_rate(request);
        let (element, arrangement) = self.global.layout(request)?;
        let samples = data.take(bytes.map_or(u64::MAX, |bytes| bytes.saturating_sub(self.global.trailing_bytes.0)));
        Ok(arrangement.apply(Interleaved::new(buffered(samples), element).with_gaps(self.gaps()?)))
    }

    fn declare_rate(&self, request: &mut Request<'_>) {
        let mut rates = self.captures.iter().filter_map(|capture| capture.sample_rate.0).filter(|rate| *rate > 0.0);
        let Some(rate) = rates.next().or(self.global.sample_rate.0) else { return };
        request.declare_rate(rate);
        if let Some(other) = rates.find(|other| *other != rate) {
            request
                .warnings
                .push(Fault::new(format!("the sample rate changes from {rate} to {other} in the recording")));
        }
    }

    fn gaps(&self) -> Result<VecDeque<Gap>, Fault> {
        if !self.captures.is_sorted_by_key(|capture| capture.sample_start.0) {
            return Err(Fault::new("the captures are not in order of core:sample_start"));
        }
        // Some writers count samples from core:offset, and others from the start of the file.
        let offset = self.global.offset.0;
        let origin = if self.captures.iter().all(|capture| capture.sample_start.0 >= offset) { offset } else { 0 };
        let with_headers = self.captures.iter().filter(|capture| capture.header_bytes.0 > 0);
        Ok(with_headers
            .map(|capture| Gap { row: capture.sample_start.0 - origin, bytes: capture.header_bytes.0 })
            .collect())
    }
}

impl Global {
    /// The type of one component, and how the components make a row.
    fn layout(&self, request: &Request<'_>) -> Result<(Element, Arrangement), Fault> {
        let (element, complex) = parse_datatype(&self.datatype.trim().to_ascii_lowercase()).ok_or_else(|| {
            Fault::new(format!(
                "core:datatype {} is not a SigMF type such as cf32_le or ci16_be",
                quoted(&self.datatype)
            ))
        })?;
        let channels = self.channels.map_or(1, |channels| channels.0);
        let arrangement = match request.shape {
            _ if complex && request.options.real => {
                return Err(Fault::new("the metadata declares complex samples, so --real does not apply"));
            }
            Shape::Complex(needed) if needed as u64 == channels && (complex || request.options.interleaved) => {
                Arrangement::AsStored
            }
            Shape::Complex(needed) if needed as u64 == channels => Arrangement::Real,
            Shape::Real(needed) if needed as u64 == channels && !complex => Arrangement::AsStored,
            shape => {
                let found = counted(channels, if complex { "complex channel" } else { "real channel" });
                return Err(Fault::new(shape.mismatch(&found)));
            }
        };
        Ok((element.for_request(element, request), arrangement))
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
