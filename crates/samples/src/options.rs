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
    /// The variable to take from a MATLAB file. Messages call this `--variable`.
    pub variable: Option<String>,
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
    /// A SigMF recording: a data file and its metadata.
    Sigmf,
}

impl FileFormat {
    /// The type that a file's name implies, if it implies one.
    pub fn from_extension(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok()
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
            _ => Err(format!("unknown file format `{name}`; choose text, cf32, ci16, npy, mat or sigmf")),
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
