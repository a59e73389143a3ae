//! How a beat lies in `tdata`, and in the vector files: each field is extended to whole bytes, the first one lowest.

use std::fmt::Write;

use ofdmgen_model::{Error, Frame, Signature, Stream};
use ofdmgen_rtl::{BenchField, BenchPort};

/// The prefix of each stream's ports, and its frames.
pub fn ports(signature: &Signature) -> Vec<(String, &Stream)> {
    [signature.input_ports(), signature.output_ports()].concat()
}

/// What the port and the files of an output have after the names of those of `m_axis`.
pub fn suffix(output: Option<&str>) -> String {
    output.map_or(String::new(), |name| format!("_{name}"))
}

/// Whether the vector files mark each beat with `tlast` and `tuser`. They do unless the frames can just be counted.
pub fn is_marked(signature: &Signature) -> bool {
    !signature.is_stateless() || signature.tag_bits > 0 || !signature.further_outputs.is_empty()
}

/// The lines of a frame in a vector file. `start` goes before each that is marked.
pub(crate) fn frame_lines(signature: &Signature, stream: &Stream, values: &[i128], tag: u32, start: &str) -> String {
    let beats = to_hex(stream, values);
    if !is_marked(signature) {
        return beats;
    }
    let digits = signature.tag_bits.div_ceil(4) as usize;
    let tag = if digits > 0 { format!("{tag:0digits$x} ") } else { String::new() };
    let last = values.len() / stream.fields.len() - 1;
    beats.lines().enumerate().map(|(index, beat)| format!("{start}{} {tag}{beat}\n", u8::from(index == last))).collect()
}

/// Where each field of a beat lies.
pub fn layout(stream: &Stream) -> BenchPort {
    let mut low = 0;
    let fields = stream.fields.iter().map(|field| {
        let width = field.format.width().next_multiple_of(8);
        low += width;
        BenchField { name: field.name.clone(), low: low - width, width, signed: field.format.is_signed() }
    });
    BenchPort { fields: fields.collect(), beats: stream.beats_of(0) }
}

/// Raw beats as lines of hexadecimal `tdata`.
pub fn to_hex(stream: &Stream, beats: &[i128]) -> String {
    let fields = layout(stream).fields;
    let mut text = String::new();
    for beat in beats.chunks(fields.len()) {
        for (raw, field) in beat.iter().zip(&fields).rev() {
            let _ = write!(text, "{:01$x}", raw & ((1 << field.width) - 1), field.width as usize / 4);
        }
        text.push('\n');
    }
    text
}

/// Turns a model's frames into what a testbench sends: the data, and a load only where its values change.
#[derive(Debug)]
pub struct Encoder<'a> {
    signature: &'a Signature,
    loaded: Vec<Vec<i128>>,
    frames: usize,
}

impl<'a> Encoder<'a> {
    /// Starts from reset.
    pub fn new(signature: &'a Signature) -> Self {
        Self { signature, loaded: signature.loads.iter().map(|load| load.reset.clone()).collect(), frames: 0 }
    }

    /// The next frame's lines of `stimulus.hex`, and those of each load's file, which start with the frame's number.
    pub fn encode(&mut self, frame: &Frame<i128>) -> Result<(String, Vec<String>), Error> {
        let (data, loads) = self.signature.split(&frame.values)?;
        self.signature.check_frame(self.frames, data.len(), frame.tag)?;
        let mut texts = vec![String::new(); loads.len()];
        for (index, values) in loads.into_iter().enumerate() {
            if self.signature.loads[index].every_frame || self.loaded[index] != values {
                self.loaded[index].copy_from_slice(values);
                for beat in to_hex(&self.signature.loads[index].stream, values).lines() {
                    let _ = writeln!(texts[index], "{:08x} {beat}", self.frames);
                }
            }
        }
        self.frames += 1;
        Ok((frame_lines(self.signature, &self.signature.input, data, frame.tag, ""), texts))
    }
}

/// The raw beats in lines of hexadecimal `tdata`.
pub fn from_hex(stream: &Stream, text: &str) -> Result<Vec<i128>, Error> {
    let port = layout(stream);
    let digits = port.width() as usize / 4;
    let mut beats = Vec::new();
    for (index, line) in text.lines().map(str::trim).enumerate() {
        for field in &port.fields {
            let end = digits - field.low as usize / 4;
            let hex = line.get(end - field.width as usize / 4..end).filter(|_| line.len() == digits);
            let bits = hex.and_then(|hex| u64::from_str_radix(hex, 16).ok());
            let bits =
                bits.ok_or_else(|| Error::new(format!("line {} is not {digits} hexadecimal digits", index + 1)))?;
            let spare = if field.signed { 128 - field.width } else { 0 };
            beats.push(i128::from(bits) << spare >> spare);
        }
    }
    Ok(beats)
}
