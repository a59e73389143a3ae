//! WAV files as SDR programs record them, with I on the left channel and Q on the right.
//!
//! `hound` would not do: it knows neither RF64, which they use beyond 4 GB, nor a length that was never filled in.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use super::element::{Element, Kind};
use super::interleaved::Interleaved;
use crate::arrange::Arrangement;
use crate::error::{Fault, counted};
use crate::input::{Input, buffered};
use crate::remedy::Remedy;
use crate::request::Request;
use crate::source::{Shape, Source};

const PCM: u16 = 1;
const IEEE_FLOAT: u16 = 3;
/// The true format then starts the identifier at `SUBFORMAT`.
const EXTENSIBLE: u16 = 0xfffe;
const SUBFORMAT: usize = 24;
/// All that is needed of any chunk but the samples lies within this many bytes.
const CHUNK_START: u64 = 40;
const RIFF_HEADER: u64 = 12;
const CHUNK_HEADER: u64 = 8;

pub(crate) fn has_magic(head: &[u8]) -> bool {
    matches!(head.get(..4), Some(b"RIFF" | b"RF64" | b"BW64")) && head.get(8..12) == Some(b"WAVE")
}

struct Header {
    format: Format,
    data_offset: u64,
    /// `None` if the recorder could not know.
    data_bytes: Option<u64>,
}

struct Format {
    element: Element,
    channels: usize,
    sample_rate: u32,
}

pub(crate) fn open(input: Input, request: &mut Request<'_>) -> Result<Box<dyn Source>, Fault> {
    if !has_magic(input.head()) {
        return Err(Fault::new("this is not a little-endian WAV file").with(Remedy::Format));
    }
    let header;
    let samples = if input.is_pipe() {
        let mut stream = input.into_stream();
        header = Header::read(&mut stream)?;
        buffered(stream.take(header.data_bytes.unwrap_or(u64::MAX)))
    } else {
        let mut file = input.into_file()?;
        header = Header::read(&mut file)?;
        let bytes = header.true_length(&mut file, request)?;
        file.seek(SeekFrom::Start(header.data_offset))?;
        buffered(file.take(bytes))
    };

    let Format { element, channels, sample_rate } = header.format;
    request.declare_rate(sample_rate.into());
    let is_mono = channels == 1 && request.shape == Shape::Complex(1);
    let arrangement = match Arrangement::of(channels, request.shape, request.options) {
        Some(arrangement) => arrangement,
        None if is_mono => {
            let cause = "the file has one channel, which is taken as real samples";
            request.warnings.push(Fault::new(cause).with(Remedy::Layout));
            Arrangement::Real
        }
        None => return Err(Fault::new(request.shape.mismatch(&counted(channels, "channel"))).with(Remedy::Layout)),
    };
    Ok(arrangement.apply(Interleaved::new(samples, element.for_request(element, request))))
}

fn damaged() -> Fault {
    Fault::new("the WAV header is damaged")
}

fn bytes_at<const N: usize>(chunk: &[u8], offset: usize) -> Result<[u8; N], Fault> {
    chunk.get(offset..).and_then(|rest| rest.first_chunk().copied()).ok_or_else(damaged)
}

impl Header {
    /// Reads as far as the samples.
    fn read(stream: &mut impl Read) -> Result<Self, Fault> {
        stream.read_exact(&mut [0; RIFF_HEADER as usize])?;
        let mut offset = RIFF_HEADER;
        let mut format = None;
        let mut rf64_bytes = None;
        loop {
            let mut header = [0; CHUNK_HEADER as usize];
            stream.read_exact(&mut header)?;
            offset += CHUNK_HEADER;
            let length = u32::from_le_bytes(bytes_at(&header, 4)?);
            if header.starts_with(b"data") {
                let declared = rf64_bytes.or((length != u32::MAX).then_some(length.into()));
                let data_bytes = declared.filter(|&bytes| bytes > 0);
                return Ok(Self { format: format.ok_or_else(damaged)?, data_offset: offset, data_bytes });
            }

            let padded = u64::from(length).next_multiple_of(2);
            let mut chunk = stream.take(padded);
            let mut start = Vec::new();
            chunk.by_ref().take(CHUNK_START).read_to_end(&mut start)?;
            io::copy(&mut chunk, &mut io::sink())?;
            offset += padded;
            match &header[..4] {
                b"fmt " => format = Some(Format::parse(&start)?),
                b"ds64" => rf64_bytes = Some(u64::from_le_bytes(bytes_at(&start, 8)?)),
                _ => {}
            }
        }
    }

    /// A recorder that is killed leaves a stale length, and one that passes 4 GB may let it wrap.
    fn true_length(&self, file: &mut File, request: &mut Request<'_>) -> Result<u64, Fault> {
        let present = file.metadata()?.len().saturating_sub(self.data_offset);
        let Some(declared) = self.data_bytes else { return Ok(present) };
        if declared <= present && ends_in_chunks(file, self.data_offset + declared.next_multiple_of(2))? {
            return Ok(declared);
        }
        let cause = format!("the header declares {declared} bytes of samples, but {present} follow; those are read");
        request.warnings.push(Fault::new(cause));
        Ok(present)
    }
}

/// Whether nothing but tags and the like follows `offset`.
fn ends_in_chunks(file: &mut File, offset: u64) -> Result<bool, Fault> {
    let rest = file.metadata()?.len().saturating_sub(offset);
    if rest < CHUNK_HEADER {
        return Ok(true);
    }
    let mut header = [0; CHUNK_HEADER as usize];
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(&mut header)?;
    let is_named = header[..4].iter().all(|&byte| byte.is_ascii_alphanumeric() || b" _".contains(&byte));
    let fits = u64::from(u32::from_le_bytes(bytes_at(&header, 4)?)) <= rest;
    Ok((is_named && fits) || header.starts_with(b"ID3") || header.starts_with(b"TAG"))
}

impl Format {
    fn parse(chunk: &[u8]) -> Result<Self, Fault> {
        let short = |offset| bytes_at(chunk, offset).map(u16::from_le_bytes);
        let code = if short(0)? == EXTENSIBLE { short(SUBFORMAT)? } else { short(0)? };
        let channels = usize::from(short(2)?);
        let sample_rate = u32::from_le_bytes(bytes_at(chunk, 4)?);
        // Fewer valid bits lie at the top of their bytes, so the scale is that of the bytes.
        let bytes = usize::from(short(14)?).div_ceil(8);
        let kind = match code {
            PCM if bytes == 1 => Kind::Unsigned,
            PCM => Kind::Signed,
            IEEE_FLOAT => Kind::Float,
            _ => return Err(Fault::new(format!("WAV format {code} is compressed; save the file as PCM or as floats"))),
        };
        if channels == 0 || usize::from(short(12)?) != channels * bytes {
            return Err(damaged());
        }
        Ok(Self { element: Element::new(kind, bytes, false).ok_or_else(damaged)?, channels, sample_rate })
    }
}
