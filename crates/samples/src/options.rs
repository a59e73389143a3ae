//! What the user can say about a file that does not speak for itself.

use std::{path::Path, str::FromStr};

/// Settles what a file leaves open. The default takes everything from the file and its name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The type of the file, whatever its name. Messages call this `--input-format`.
    pub format: Option<FileFormat>,
    /// The decimal mark in text. Messages call this `--decimal`.
    pub decimal: Option<Decimal>,
    /// Whether a first row of numbers names the columns, as `0,1` does in text from pandas. Messages call this
    /// `--header`.
    pub header: Option<bool>,
    /// The array to take from a MATLAB or `.npz` file, the sheet of a workbook, or the recording of an archive. Arrays
    /// that are listed as `I,Q` are joined. Messages call this `--variable`.
    pub variable: Option<String>,
    /// The columns of a text file that hold `re0, im0, re1, ...`, by name or by number from 1. A name may end in the
    /// bits to take, as `tdata[15:0]` does. Messages call this `--columns`.
    pub columns: Vec<String>,
    /// Columns that must all be 1 for a row to count. Messages call this `--valid`.
    pub valid: Vec<String>,
    /// Exchanges the real and imaginary parts. Messages call this `--swap-iq`.
    pub swap_iq: bool,
    /// The numbers run on as `re0, im0, re1, ...`, whatever the rows of the file. Messages call this `--interleaved`.
    pub interleaved: bool,
    /// Each number is a sample with no imaginary part. Messages call this `--real`.
    pub real: bool,
    /// Leaves the integers of binary files unscaled. Messages call this `--raw-input`.
    pub raw_codes: bool,
    /// The radix of the words in a text file. Messages call this `--radix`.
    pub radix: Option<Radix>,
    /// The width of those words. Messages call this `--word-bits`.
    pub word_bits: Option<u32>,
    /// What their bits mean, if not two's complement. Messages call this `--coding`.
    pub coding: Option<Coding>,
    /// How a word holds both parts of a sample. Messages call this `--packed`.
    pub packing: Option<Packing>,
    /// The rows that the caller can answer, such as one frame. A pipe is not waited on for more than these before the
    /// first is given.
    pub frame_rows: Option<usize>,
}

impl ReadOptions {
    /// A flag, if any is given, that says that the file is text with words of bits.
    pub(crate) fn word_flag(&self) -> Option<&'static str> {
        let flags = [
            self.radix.map(|_| "--radix"),
            self.word_bits.map(|_| "--word-bits"),
            self.coding.map(|_| "--coding"),
            self.packing.map(|_| "--packed"),
            self.valid.first().map(|_| "--valid"),
        ];
        flags.into_iter().flatten().next()
    }
}

/// A type of sample file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Lines of numbers, with any usual separator.
    Text,
    /// Interleaved little-endian 32-bit floats.
    Cf32,
    /// Interleaved little-endian 16-bit integers.
    Ci16,
    /// A NumPy array.
    Npy,
    /// A MATLAB file of version 5 to 7.
    Mat,
    /// A SigMF recording: a data file and its metadata, or an archive of them.
    Sigmf,
    /// Interleaved signed bytes, as from a HackRF.
    Cs8,
    /// Interleaved unsigned bytes, as from an RTL-SDR.
    Cu8,
    /// WAV or RF64, with I and Q as channels.
    Wav,
    /// A zip archive of NumPy arrays.
    Npz,
    /// An Excel workbook.
    Xlsx,
    /// Words for Verilog's `$readmemh` or `$readmemb`.
    Mem,
    /// A Xilinx coefficient file.
    Coe,
    /// An Intel memory initialisation file.
    Mif,
}

impl FileFormat {
    /// The type that a file's name implies, if it implies one.
    pub fn from_extension(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
    }

    /// Whether it is samples alone, with nothing to know it by.
    pub(crate) fn is_raw(self) -> bool {
        matches!(self, Self::Cf32 | Self::Ci16 | Self::Cs8 | Self::Cu8)
    }
}

impl FromStr for FileFormat {
    type Err = String;

    /// Takes a format's name or any of its file extensions.
    fn from_str(name: &str) -> Result<Self, String> {
        match name.trim_start_matches('.').to_ascii_lowercase().as_str() {
            "text" | "csv" | "txt" | "tsv" => Ok(Self::Text),
            "cf32" | "fc32" | "cfile" => Ok(Self::Cf32),
            "ci16" | "sc16" | "cs16" => Ok(Self::Ci16),
            "npy" => Ok(Self::Npy),
            "mat" => Ok(Self::Mat),
            "sigmf" | "sigmf-data" | "sigmf-meta" => Ok(Self::Sigmf),
            "cs8" | "ci8" | "sc8" => Ok(Self::Cs8),
            "cu8" | "uc8" => Ok(Self::Cu8),
            "wav" | "wave" | "rf64" => Ok(Self::Wav),
            "npz" => Ok(Self::Npz),
            "xlsx" | "xlsm" => Ok(Self::Xlsx),
            "mem" | "hex" | "vmem" | "memh" => Ok(Self::Mem),
            "coe" => Ok(Self::Coe),
            "mif" => Ok(Self::Mif),
            _ => Err(format!(
                "unknown file format `{name}`; \
                 choose text, cf32, ci16, cs8, cu8, wav, npy, npz, mat, sigmf, xlsx, mem, coe or mif"
            )),
        }
    }
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `0.5`
    Point,
    /// `0,5`
    Comma,
}

impl FromStr for Decimal {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "point" | "dot" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(format!("unknown decimal mark `{name}`; choose point or comma")),
        }
    }
}

/// The base in which a text file writes its words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Radix {
    /// `110000000000`
    Binary,
    /// `6000`
    Octal,
    /// `-1024`, or `3072` for the same 12 bits.
    Decimal,
    /// `c00`
    Hexadecimal,
}

impl FromStr for Radix {
    type Err = String;

    /// Also takes the names that Vivado and Quartus use.
    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "bin" | "binary" | "2" => Ok(Self::Binary),
            "oct" | "octal" | "8" => Ok(Self::Octal),
            "dec" | "decimal" | "signed" | "unsigned" | "uns" | "10" => Ok(Self::Decimal),
            "hex" | "hexadecimal" | "16" => Ok(Self::Hexadecimal),
            _ => Err(format!("unknown radix `{name}`; choose hex, bin, oct or dec")),
        }
    }
}

/// What the bits of a word mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// The top bit has a negative weight.
    #[default]
    TwosComplement,
    /// No word is negative.
    Unsigned,
    /// The middle of the range is zero, as from many converters.
    OffsetBinary,
}

impl FromStr for Coding {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "signed" | "twos-complement" => Ok(Self::TwosComplement),
            "unsigned" => Ok(Self::Unsigned),
            "offset" | "offset-binary" => Ok(Self::OffsetBinary),
            _ => Err(format!("unknown coding `{name}`; choose signed, unsigned or offset-binary")),
        }
    }
}

/// Which half of a word holds the real part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// `{I, Q}`
    RealHigh,
    /// `{Q, I}`, as on the AXI4-Stream ports of most cores.
    RealLow,
}

impl FromStr for Packing {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().as_str() {
            "i-high" | "q-low" | "iq" => Ok(Self::RealHigh),
            "i-low" | "q-high" | "qi" => Ok(Self::RealLow),
            _ => Err(format!("unknown packing `{name}`; choose i-high or i-low")),
        }
    }
}
