//! How a beat lies in `tdata`, and in the vector files: each field is extended to whole bytes, the first one lowest.

use std::fmt::Write;

use ofdmgen_model::{Error, Signature, Stream};
use ofdmgen_rtl::{BenchField, BenchPort};

/// The prefix of each stream's ports, and its frames.
pub fn ports(signature: &Signature) -> Vec<(String, &Stream)> {
    let loads = signature.loads.iter().map(|load| (format!("s_axis_{}", load.role), &load.stream));
    let [input, output] = [("s_axis".to_owned(), &signature.input), ("m_axis".to_owned(), &signature.output)];
    [input].into_iter().chain(loads).chain([output]).collect()
}

/// Where each field of a beat lies.
pub fn layout(stream: &Stream) -> BenchPort {
    let mut low = 0;
    let fields = stream.fields.iter().map(|field| {
        let width = field.format.width().next_multiple_of(8);
        low += width;
        BenchField { name: field.name.clone(), low: low - width, width, signed: field.format.is_signed() }
    });
    BenchPort { fields: fields.collect(), beats: stream.beats }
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
    pub fn encode(&mut self, frame: &[i128]) -> Result<(String, Vec<String>), Error> {
        let (data, loads) = self.signature.split(frame)?;
        let mut texts = vec![String::new(); loads.len()];
        for (index, values) in loads.into_iter().enumerate() {
            if self.loaded[index] != values {
                self.loaded[index].copy_from_slice(values);
                for beat in to_hex(&self.signature.loads[index].stream, values).lines() {
                    let _ = writeln!(texts[index], "{:08x} {beat}", self.frames);
                }
            }
        }
        self.frames += 1;
        Ok((to_hex(&self.signature.input, data), texts))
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
